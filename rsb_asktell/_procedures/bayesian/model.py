"""A Gaussian process over designs and scenarios, observed through means of runs.

Let M and L be Matern 5/2 correlations of two designs, each with a length for every factor, and let
S be 1 for the same scenario. The means of the first n and n' runs have the covariance

    1 + (v1 + v2 S) M + v3 S + (v4 + v5 L + v6 S [same design]) / max(n, n').

The terms in v4 and v5 are the luck that common random numbers share, and v6 is the noise that they
do not. A true mean is the mean of infinitely many runs.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.samples import Bools, Floats, Ints

LEAST_VARIANCE = 1e-8  # Anything less is lost to rounding.
JITTER = 1e-6  # The least noise in any value.

# The priors are normal on the logarithms, and suit values whose variance is 1.
_USUAL_LENGTH = 0.4  # Times the square root of the number of factors.
_USUAL_VARIANCES = (0.0, -2.5, -2.0, -3.0, -3.0, -4.0)
_VARIANCE_SD = 2.0
_LUCK_SD = 0.7  # Of one factor's length in L over that in M, beyond what all factors share.
_LENGTH_RANGE, _VARIANCE_RANGE = (-4.0, 6.0), (-14.0, 6.0)
_EVALUATIONS = 15  # In one fit. The next goes on from there.


@frozen(eq=False)
class Points:
    """Means of runs, one for each row of ``x``."""

    x: Floats  # By factor, the position of the level, from 0 to 1.
    scenarios: Ints
    runs: Floats

    def __getitem__(self, rows: list[int]) -> Points:
        return Points(self.x[rows], self.scenarios[rows], self.runs[rows])


@frozen(eq=False)
class Kernel:
    """The prior covariance."""

    ordered: Bools  # By factor. Levels without an order are all 1 apart.
    parameters: Floats  # The logarithms of the lengths in M, of those in L, and of v1 to v6.

    @classmethod
    def usual(cls, ordered: Bools) -> Kernel:
        """Return the kernel at the medians of the priors."""
        length = math.log(_USUAL_LENGTH * math.sqrt(len(ordered)))
        return cls(ordered, np.append(np.full(2 * len(ordered), length), _USUAL_VARIANCES))

    @property
    def lengths(self) -> Floats:
        """A row for M, and one for L."""
        return np.exp(self.parameters[: 2 * len(self.ordered)]).reshape(2, -1)

    @property
    def variances(self) -> Floats:
        return np.exp(self.parameters[2 * len(self.ordered) :])

    def distances(self, a: Floats, b: Floats, *, for_luck: bool = False) -> Floats:
        """Return the distances between designs, in lengths, times the square root of 5."""
        from scipy.spatial.distance import cdist

        ordered, scales = self.ordered, math.sqrt(5) / self.lengths[int(for_luck)]
        squares: Floats = cdist((a * scales)[:, ordered], (b * scales)[:, ordered], "sqeuclidean")
        for factor in np.flatnonzero(~ordered):
            squares += scales[factor] ** 2 * (a[:, factor, None] != b[:, factor])
        return np.sqrt(squares, out=squares)

    def covariance(self, a: Points, b: Points) -> Floats:
        v1, v2, v3, v4, v5, v6 = self.variances
        distances, same = self.distances(a.x, b.x), _same_scenario(a, b)
        covariance: Floats = 1 + (v1 + v2 * same) * _matern(distances)[0] + v3 * same
        if np.isfinite(a.runs).any() and np.isfinite(b.runs).any():
            alike, _ = _matern(self.distances(a.x, b.x, for_luck=True))
            covariance += (v4 + v5 * alike + v6 * (same & (distances == 0))) * _shared_luck(a, b)
        return covariance


def is_kernel(parameters: tuple[float, ...], n_factors: int) -> bool:
    """Return whether a fit could have come to these parameters."""
    ranges = _ranges(n_factors)
    return len(parameters) == len(ranges) and all(
        low <= parameter <= high for parameter, (low, high) in zip(parameters, ranges, strict=True)
    )


def fitted(start: Kernel, points: Points, values: Floats) -> Kernel:
    """Return a likelier kernel than ``start``."""
    from scipy.optimize import minimize

    best = minimize(
        misfit,
        start.parameters,
        (start.ordered, points, values),
        method="L-BFGS-B",
        jac=True,
        bounds=_ranges(len(start.ordered)),
        options={"maxfun": _EVALUATIONS, "ftol": 1e-3},
    )
    # Rounded, so that the last bits of one machine's arithmetic do not carry over to later rounds.
    return Kernel(start.ordered, best.x.round(2))


def misfit(
    parameters: Floats, ordered: Bools, points: Points, values: Floats
) -> tuple[float, Floats]:
    """Return minus the log posterior density of the parameters, and its gradient."""
    kernel, x = Kernel(ordered, parameters), points.x
    distances = kernel.distances(x, x)
    near, near_decay = _matern(distances)
    alike, alike_decay = _matern(kernel.distances(x, x, for_luck=True))
    same, shared = _same_scenario(points, points), _shared_luck(points, points)
    terms = (near, near * same, same, shared, alike * shared, shared * (same & (distances == 0)))
    covariance = np.ones_like(near)
    for variance, term in zip(kernel.variances, terms, strict=True):
        covariance += variance * term
    inverse, log_determinant = _inverted(covariance)
    weights = inverse @ values

    slopes = (inverse - np.outer(weights, weights)) / 2  # With respect to each covariance.
    v1, v2, _, _, v5, _ = kernel.variances
    by_variance = kernel.variances * [np.vdot(slopes, term) for term in terms]
    pulls = (slopes * (v1 + v2 * same) * near_decay, slopes * v5 * shared * alike_decay)
    by_length = 5 / 3 / kernel.lengths**2 * [_weighted_squares(x, ordered, pull) for pull in pulls]

    offsets = parameters - Kernel.usual(ordered).parameters
    by_prior = _prior_precision(len(ordered)) @ offsets
    value = (values @ weights + log_determinant + offsets @ by_prior) / 2
    return float(value), np.append(by_length, by_variance) + by_prior


class Posterior:
    """What the values at some points say of all others."""

    def __init__(self, kernel: Kernel, points: Points, values: Floats, n_scenarios: int) -> None:
        self._kernel, self._points = kernel, points
        self._inverse, _ = _inverted(kernel.covariance(points, points))
        self._within_scenarios = self._inverse * _same_scenario(points, points)
        self._weights = self._inverse @ values
        self._membership = 1.0 * (points.scenarios[:, None] == np.arange(n_scenarios))

    def true_means(self, x: Floats, minus: Points | None = None) -> tuple[Floats, Floats]:
        """Return the expected true means, by design and scenario, and their standard deviations.

        With ``minus``, which is one true mean, they are those of the differences from it.
        """
        kernel = self._kernel
        v1, v2, v3 = kernel.variances[:3]
        near, _ = _matern(kernel.distances(x, self._points.x))
        # A point's covariance with a true mean has one part in all scenarios, and one in its own.
        # Kept apart, they give all the scenarios for the work of two.
        common, special = 1 + v1 * near, v3 + v2 * near
        prior = np.full((len(x), self._membership.shape[1]), 1 + v1 + v2 + v3)
        if minus is not None:
            common -= kernel.covariance(minus, self._points)
            same = np.arange(prior.shape[1]) == minus.scenarios
            near_minus, _ = _matern(kernel.distances(x, minus.x))
            prior = 2 * (prior - 1 - (v1 + v2 * same) * near_minus - v3 * same)
        means = (common @ self._weights)[:, None] + (special * self._weights) @ self._membership
        solved = common @ self._inverse
        explained = (special * (2 * solved + special @ self._within_scenarios)) @ self._membership
        explained += (common * solved).sum(axis=1, keepdims=True)
        return means, np.sqrt(np.maximum(prior - explained, LEAST_VARIANCE))

    def covariance_with(self, points: Points) -> Callable[[Points], Floats]:
        """Return a function that gives the covariance of these points (rows) with a few others."""
        kernel = self._kernel
        cross = kernel.covariance(points, self._points)

        def covariance(others: Points) -> Floats:
            solved = self._inverse @ kernel.covariance(self._points, others)
            return kernel.covariance(points, others) - cross @ solved

        return covariance


def _ranges(n_factors: int) -> list[tuple[float, float]]:
    return [_LENGTH_RANGE] * (2 * n_factors) + [_VARIANCE_RANGE] * len(_USUAL_VARIANCES)


def _prior_precision(n_factors: int) -> Floats:
    """Return the inverse covariance of the parameters. Lengths in L are likely near those in M."""
    from scipy.linalg import block_diag

    identity = np.eye(n_factors)
    tie = np.linalg.inv(1 + _LUCK_SD**2 * identity)
    of_variances = np.eye(len(_USUAL_VARIANCES)) / _VARIANCE_SD**2
    precision: Floats = block_diag(np.block([[identity + tie, -tie], [-tie, tie]]), of_variances)
    return precision


def _matern(distances: Floats) -> tuple[Floats, Floats]:
    """Return the correlations, and six times their decay with the squared distance."""
    falling = np.exp(-distances)
    decay = (1 + distances) * falling
    return decay + distances * distances * falling / 3, decay


def _weighted_squares(x: Floats, ordered: Bools, weights: Floats) -> Floats:
    """Return for each factor the weighted sum of its squared differences, over all pairs."""
    sums: Floats = 2 * (weights.sum(axis=0) @ x**2 - (x * (weights @ x)).sum(axis=0))
    for factor in np.flatnonzero(~ordered):
        sums[factor] = np.vdot(weights, x[:, factor, None] != x[:, factor])
    return sums


def _same_scenario(a: Points, b: Points) -> Bools:
    same: Bools = a.scenarios[:, None] == b.scenarios
    return same


def _shared_luck(a: Points, b: Points) -> Floats:
    shared: Floats = np.minimum.outer(1 / a.runs, 1 / b.runs)
    return shared


def _inverted(covariance: Floats) -> tuple[Floats, float]:
    """Return the inverse and the log determinant, with as much jitter as that takes."""
    from scipy.linalg.lapack import dpotrf, dpotri

    identity = np.eye(len(covariance))
    for jitter in JITTER * 100.0 ** np.arange(8):
        root, failed = dpotrf(covariance + jitter * identity, lower=True)
        if not failed:
            break
    lower, _ = dpotri(root, lower=True)
    return lower + np.tril(lower, -1).T, 2 * np.log(root.diagonal()).sum()
