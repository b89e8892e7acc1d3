"""The levels of a factor that could take any value between two ends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import overload

import numpy as np
from attrs import field, frozen

from rsb_asktell._checks import real_number
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.constraints import checked_number
from rsb_asktell._problem.space import MAX_LEVELS

_STEPS = 100


@frozen(init=False)
class Real(Sequence[float]):
    """The levels of a factor from ``low`` to ``high``, with both ends, to give to a `Space`.

    It is only a way to list levels: no design has a value between two of them.

    Parameters
    ----------
    low, high : float
        The first level and the last.
    step : float, optional
        The distance between levels. The last may be shorter, to end at ``high``. By default there
        are 101 levels, rounded as a person would write them.
    log : bool
        Space the 101 levels by a constant ratio, and not evenly.

    Examples
    --------
    >>> list(Real(0, 0.5, step=0.1))
    [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]
    >>> Real(1, 100, log=True)[:4]
    (1.0, 1.05, 1.1, 1.15)
    """

    low: float
    high: float
    step: float | None
    log: bool
    _levels: tuple[float, ...] = field(repr=False, eq=False)

    def __init__(
        self, low: float, high: float, *, step: float | None = None, log: bool = False
    ) -> None:
        low, high = checked_number("low", low), checked_number("high", high)
        if low >= high:
            raise SettingError(f"low must be below high, but they are {low!r} and {high!r}.")
        if not isinstance(log, bool | np.bool_):
            raise SettingError(f"log must be True or False, not {log!r}.")
        if log and step is not None:
            raise SettingError("With log=True the steps grow, so give either step or log.")
        if log and low <= 0:
            raise SettingError(f"With log=True, low must be above 0, not {low!r}.")
        if step is not None:
            step = real_number("step", step, 0, math.inf, "a number above 0")
        between = _by_ratio(low, high) if log else _evenly(low, high, step)
        levels = tuple(dict.fromkeys([low, *between, high]))
        self.__attrs_init__(low, high, step, bool(log), levels)

    @overload
    def __getitem__(self, index: int) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[float, ...]: ...
    def __getitem__(self, index: int | slice) -> float | tuple[float, ...]:
        return self._levels[index]

    def __len__(self) -> int:
        return len(self._levels)


def _evenly(low: float, high: float, step: float | None) -> Iterator[float]:
    """Yield the levels between the ends. Decimals make three steps of 0.1 exactly 0.3."""
    first = Decimal(repr(low))
    span = Decimal(repr(high)) - first
    stride = span / _STEPS if step is None else Decimal(repr(step))
    count = math.ceil(span / stride - Decimal("1e-6"))  # Three steps of 1 / 3 are enough for 1.
    if count >= MAX_LEVELS:
        raise SettingError(
            f"Steps of {step!r} from {low!r} to {high!r} make {count + 1:,} levels, and a factor "
            f"has at most {MAX_LEVELS:,}: take larger steps."
        )
    digits = 3 if step is None else 12  # Those of the stride that are kept.
    for number in range(1, count):
        yield round(float(first + number * stride), digits - 1 - stride.adjusted()) + 0.0


def _by_ratio(low: float, high: float) -> Iterator[float]:
    """Yield the levels between the ends, each rounded by less than an eighth of its step."""
    growth = math.log1p((high - low) / low) if high < 2 * low else math.log(high) - math.log(low)
    digits = max(math.ceil(math.log10(40 * _STEPS / growth)), 3)
    for level in np.geomspace(low, high, _STEPS + 1)[1:-1].tolist():
        yield min(max(float(f"{level:.{digits}g}"), low), high)
