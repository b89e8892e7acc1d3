"""Whether a value is a statistic of other values, and how easily that could be an accident."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

_STATISTICS: dict[str, Callable[[Values], Any]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "count": len,
    "sd": lambda block: np.std(block, ddof=len(block) > 1),
    "deviation": np.std,  # Of a whole population.
    "variance": lambda block: np.var(block, ddof=len(block) > 1),
}
_NOISE = 1e-9  # Of floating point, and of a spreadsheet's ten digits.


def chance(value: float, block: Values, statistic: str) -> float | None:
    """Return roughly how often an honest value would be this ``statistic`` of ``block``.

    That is the step between the values that can occur, over the range that they fall in: high for
    1, 2, 3, and low for 62, 75, 48, 185. None means that ``value`` is not that statistic.
    """
    count = len(block)
    exact = float(_STATISTICS[statistic](block))
    miss = abs(value - exact)
    if not miss <= 0.5 + 0.005 * abs(exact):
        return None
    sample = block[:200].tolist()
    places, data_places = _places(value), max(map(_places, sample))
    if statistic == "sum":  # Each value may have been rounded after they were added.
        rounding = min(10.0 ** -min(places, data_places) * math.sqrt(count), 0.005 * abs(exact))
    else:
        rounding = 0 if statistic in ("min", "max", "count") else 0.5 * 10.0**-places
    if miss > rounding + _NOISE * abs(exact):
        return None

    step = max(_step([value, *sample], max(places, data_places)), 2 * miss)
    if statistic != "sum":
        step = max(step, 2 * rounding)
    if places > data_places:
        step /= (count + 2) ** 2  # An honest value seldom has more decimals than all the others.
    if statistic == "sum" and block.min() >= 0 and exact > 0:
        largest = float(block.max())
        found = step / exact * (largest / exact) ** 2 / (count + 1)
        return min(found, 1e-3 if np.count_nonzero(block) >= 5 and exact > 2 * largest else 1)
    spread = 2.5 * float(block.std())
    ties = np.count_nonzero(block == value) - (statistic in ("min", "max", "median"))
    return min(1.0, max(step / spread, int(ties) / count)) if spread > 0 else 1.0


def running_sums(values: Values) -> Iterator[int]:
    """Yield each position whose value is the sum of the two or more since the last such one."""
    ceiling = values.max() * (1 + _NOISE) if values.min() >= 0 else math.inf
    total, count = 0.0, 0
    for position, value in enumerate(map(float, values)):
        if count >= 2 and math.isclose(value, total, rel_tol=_NOISE):
            yield position
            total, count = 0.0, 0
        else:
            total, count = total + value, count + 1
            if total > ceiling:
                return


def _places(value: float) -> int:
    return max(0, -int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent))


def _step(values: list[float], places: int) -> float:
    """Return the largest number of which all ``values`` are multiples."""
    wholes = (int(Decimal(f"{value:.12g}").scaleb(places)) for value in values)
    return float(Decimal(math.gcd(*wholes)).scaleb(-places))
