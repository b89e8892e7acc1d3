"""The Kolmogorov-Smirnov test, also for counts and for rounded and censored data."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._inputs.data import Floats, Ints
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.grouped import GroupedData, kaplan_meier

_MOST_CELLS = 1000


def ks_test(distribution: Distribution, grouped: GroupedData) -> tuple[float, float]:
    """Return the statistic and its p-value, which takes the parameters as known.

    With cells, the distribution functions are compared at their edges only, so ties do not count.
    With censoring, the data's is Kaplan and Meier's estimate, and the distance is scaled down
    where few values are left: see `_distance`.
    """
    from scipy import stats

    if not grouped.step:  # Exact zeros are fitted exactly, so the test is of the other values.
        own, shift, _ = distribution._parts()
        distribution = Distribution(distribution.name, **own, shift=shift)
        if grouped.complete:
            test = stats.ks_1samp(grouped.values, distribution.frozen.cdf)
            return float(test.statistic), float(test.pvalue)

    points, observed, censored = grouped.points, grouped.observed, grouped.censored
    if grouped.step and grouped.zeros:
        place = points.searchsorted(0)
        points = np.insert(points, place, 0)
        observed, censored = (
            np.insert(observed, place, grouped.zeros),
            np.insert(censored, place, 0),
        )
    size = int(observed.sum() + censored.sum())
    edges = (points[:, None] + np.array([-0.5, 0.5]) * grouped.step).ravel()
    # A censored count leaves before its cell, a rounded limit halfway through, an exact one after.
    early = 1.0 if grouped.counts else 0.5 if grouped.step else 0.0
    if grouped.step and censored[-1]:
        edges = edges[:-1]  # The last cell has no end.
    statistic, times = _distance(distribution.frozen.sf(edges), observed, censored, early)

    # Each is an upper bound on the p-value, so the smallest is too.
    bounds = [stats.kstwo.sf(statistic, size)]
    cells = round((points[-1] - points[0]) / grouped.step) + 1 if grouped.step else math.inf
    if censored.any():
        bounds.append(_p_value_censored(times[-1], statistic * math.sqrt(size)))
    elif cells <= _MOST_CELLS:
        every_edge = points[0] + (np.arange(cells + 1) - 0.5) * grouped.step
        bounds.append(_p_value_at_edges(distribution.frozen.cdf(every_edge), statistic, size))
    return statistic, float(min(bounds))


def _distance(
    expected: Floats, observed: Ints, censored: Ints, early: float
) -> tuple[float, Floats]:
    """Return the statistic, given the fit's survival function at both edges of each point.

    Let C be n times the variance of log(estimate). Then (estimate / survival - 1) / (1 + C) is a
    Brownian bridge over sqrt(n), at the time C / (1 + C), which is returned too. Without
    censoring that is the plain difference, and the time is the distribution function.
    """
    after, at_risk = kaplan_meier(observed, censored, early)
    reach = at_risk + early * censored
    before = np.concatenate([[1.0], after[:-1]])
    estimate = np.column_stack([before, after]).ravel()[: expected.size]
    uncensored = np.column_stack([reach, at_risk]) / ((observed + censored).sum() * before[:, None])
    expected = np.maximum(expected, 1e-100)
    variance = np.cumsum(np.diff(1 / expected, prepend=1) / uncensored.ravel()[: expected.size])
    distances = np.abs(estimate - expected) / (expected * (1 + variance))
    return float(distances.max()), variance / (1 + variance)


def _p_value_censored(end: float, distance: float) -> float:
    """Bound the chance that a Brownian bridge strays so far before time ``end``, by reflection."""
    from scipy.special import ndtr

    z = distance / math.sqrt(max(end * (1 - end), 1e-100))
    return float(2 * (ndtr(-z) + math.exp(-2 * distance**2) * ndtr(z * (2 * end - 1))))


def _p_value_at_edges(shares: Floats, distance: float, size: int) -> float:
    """Bound the chance that the data stray so far at some edge, by the sum over the edges."""
    from scipy.stats import binom

    reach = size * distance - 1e-6  # The distance that was seen must count, despite round-off.
    below = binom.cdf(np.floor(size * shares - reach), size, shares)
    above = binom.sf(np.ceil(size * shares + reach) - 1, size, shares)
    return float(np.sum(below + above))
