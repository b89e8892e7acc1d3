"""Maximum-likelihood fits of a family, also for shifted, rounded and censored data.

Where there is no closed form, the searches only compare likelihoods and take no derivatives. So
rounding errors, which differ between machines, do not change the estimates.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._inputs.data import Floats
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.estimators import ESTIMATORS, POISSON_LIKE
from rsb_asktell._inputs.families import FAMILIES, SHIFT, ZERO_PROBABILITY
from rsb_asktell._inputs.grouped import GroupedData

Estimates = Sequence[float]

_STARTING_VALUES = 100
_FIRST_STEP = 0.2
_MOST_EVALUATIONS = 3000


def estimate(name: str, grouped: GroupedData, *, rough: bool = False) -> tuple[Distribution, float]:
    """Return the fit and its log-likelihood. A ``rough`` search will do for a resample.

    Raises ArithmeticError, RuntimeError or ValueError if there is none.
    """
    family, asked = FAMILIES[name], grouped.options.shift
    shifted = family.starts_at_zero if asked == "auto" else asked != 0 and name != "normal"
    search = _Search(name, grouped, rough)
    if shifted and asked == "auto":
        estimates, shift = search.with_shift()
    else:
        estimates, shift = search.at(float(asked) if shifted else 0.0)

    # Machines disagree on the last bits, which would make a study resumed elsewhere differ from
    # the stored one. An estimate that is a data point may be an end of the support: keep it exact.
    points = grouped.points - shift
    estimates = [x if x in points else _rounded(x) for x in estimates]
    likelihood, zero_probability = grouped.likelihood(family, estimates, shift)
    parameters = dict(zip(family.parameters, estimates, strict=True))
    if shifted:
        parameters[SHIFT] = shift
    if grouped.options.keep_zeros:
        parameters[ZERO_PROBABILITY] = _rounded(zero_probability)
    return Distribution(name, **parameters), likelihood


def _rounded(x: float) -> float:
    return float(f"{x:.12g}")


class _Search:
    """The search for one family's estimates and shift."""

    def __init__(self, name: str, grouped: GroupedData, rough: bool) -> None:
        self.name, self.grouped, self.rough = name, grouped, rough
        observed = np.flatnonzero(grouped.observed)
        if not observed.size:
            raise ValueError("Every value is censored.")
        self.lowest, self.ties = grouped.points[observed[:2]], grouped.observed[observed[0]]
        # No distribution can start above this.
        self.ceiling = float(self.lowest[0] + grouped.step / 2 * (not grouped.counts))

    def at(self, shift: float) -> tuple[Estimates, float]:
        """Return the estimates for a known shift, and that shift."""
        start = self._as_if_exact(shift)
        if self.grouped.complete:
            return start, shift
        starts = [start]
        if self.name == "triangular":  # Its likelihood has several peaks.
            low, mode, high = start
            low, high = max(low - (high - low) / 10, 0), high + (high - low) / 10
            starts = [(low, peak, high) for peak in (mode, *np.linspace(low, high, 5)[1:-1])]
        maxima = (self._maximize(each, shift, free_shift=False) for each in starts)
        return next(maxima) if self.rough else max(maxima, key=lambda found: self._score(*found))

    def with_shift(self) -> tuple[Estimates, float]:
        """Return the estimates and the shift, which is from 0 to the smallest value."""
        if self.ceiling <= 0:
            return self.at(0.0)
        if self.grouped.counts:
            whole = cache(self.at)
            gap = _grid_search(lambda g: self._score(*whole(self._below(g))), 0.4, self.ceiling)
            return whole(self._below(gap))

        def score(gap: float) -> float:
            shift = self._below(gap)
            return self._score(self._as_if_exact(shift), shift, free_shift=True)

        least = max(self.grouped.step / 100, np.ptp(self.lowest) / 1e4, self.ceiling / 1e9)
        shift = self._below(_grid_search(score, min(least, self.ceiling), self.ceiling))
        if self.grouped.complete:
            return self._as_if_exact(shift), shift
        return self._maximize(self._as_if_exact(shift), shift, free_shift=True)

    def _below(self, gap: float) -> float:
        shift = max(self.ceiling - gap, 0.0)
        return float(round(shift)) if self.grouped.counts else _rounded(shift)

    def _as_if_exact(self, shift: float) -> Estimates:
        """Return the estimates as if the data were exact. For other data they start the search."""
        grouped = self.grouped
        values = grouped.values - shift
        if grouped.complete:
            return ESTIMATORS[self.name](values)
        if grouped.counts:
            return ESTIMATORS[self.name](np.maximum(values, 0))
        values = thinned(values, _STARTING_VALUES)
        floor = -math.inf if self.name == "normal" else 0.0
        # Spread the values evenly over the part of each cell that the family can reach.
        low, high = np.maximum(values - grouped.step / 2, floor), values + grouped.step / 2
        first, end = values.searchsorted(values), values.searchsorted(values, "right")
        spread = low + (high - low) * (np.arange(values.size) - first + 0.5) / (end - first)
        return ESTIMATORS[self.name](spread[high > floor] if high[-1] > floor else spread)

    def _score(self, estimates: Estimates, shift: float, free_shift: bool = False) -> float:
        try:
            score = self.grouped.likelihood(FAMILIES[self.name], estimates, shift)[0]
            if free_shift and not self.grouped.step:
                # The likelihood may grow without bound as the shift nears the smallest value. This
                # factor falls to 0 there faster, and is near 1 a few gaps between values away.
                gaps = self.lowest - shift
                score += self.ties * math.log(gaps[0] / gaps[-1])
        except (ArithmeticError, ValueError):
            return -math.inf
        return score

    def _maximize(
        self, start: Estimates, shift: float, free_shift: bool
    ) -> tuple[Estimates, float]:
        """Return the nearest peak of the likelihood, by Nelder and Mead's simplex."""
        from scipy.optimize import minimize

        def place(z: Floats) -> tuple[Estimates, float]:
            moved = self._below((self.ceiling - shift) * np.exp(z[-1])) if free_shift else shift
            return self._moved(start, z[: len(start)], moved), moved

        z = np.zeros(len(start) + free_shift)
        if self._score(*place(z)) == -math.inf:
            return place(z)  # There is no slope to follow.
        # A simplex can flatten and stall short of the peak: a fresh one goes on from there.
        for size in (_FIRST_STEP,) if self.rough else (_FIRST_STEP, _FIRST_STEP / 100):
            found = minimize(
                lambda z: -self._score(*place(z), free_shift),
                z,
                method="Nelder-Mead",
                options={
                    "initial_simplex": np.vstack([z, z - size * np.eye(z.size)]),
                    "xatol": 1e-3 if self.rough else 1e-6,
                    "fatol": math.inf,
                    "maxfev": _MOST_EVALUATIONS,
                },
            )
            z = found.x
        if not found.success:
            raise RuntimeError("The search did not converge.")
        return place(z)

    def _moved(self, start: Estimates, z: Floats, shift: float) -> Estimates:
        """Return valid parameters for any ``z``, a move from ``start`` on a unitless scale."""
        moved = np.multiply(start, np.exp(z))
        if self.name in ("normal", "lognormal"):
            moved[0] = start[0] + z[0] * start[1]
        elif self.name == "triangular":
            moved = np.maximum(np.sort(start + z * (start[2] - start[0])), 0)
        elif self.name == "pareto":
            moved[1] = min(moved[1], self.ceiling - shift)
        elif self.name == "negative_binomial":
            # Move the excess variance: near a Poisson, the likelihood is flat in the shape.
            excess = abs((1 + start[0] / start[1]) * np.exp(z[1]) - 1)
            moved[1] = moved[0] / max(excess, 1 / POISSON_LIKE)
        return list(moved)


def thinned(ordered: NDArray[Any], most: int) -> NDArray[Any]:
    """Return at most so many of the items, evenly spaced from the first to the last."""
    places = np.linspace(0, ordered.size - 1, min(ordered.size, most))
    return ordered.take(places.round().astype(np.intp))


def _grid_search(score: Callable[[float], float], low: float, high: float) -> float:
    """Return the number from ``low`` to ``high`` with the highest score, on ever finer grids."""
    for count in (9, 5, 5, 5, 5, 5):
        grid = np.geomspace(low, high, count)
        best = int(np.argmax([score(x) for x in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, count - 1)]
    return float(grid[best])
