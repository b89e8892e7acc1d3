"""A Gaussian process over designs and scenarios, observed through means of runs.

With M the Matern 5/2 correlation of two designs, and S 1 if they share a scenario, the means of
their first n and n' runs have the covariance

    1 + (v1 + v2 S) M + v3 S + (v4 + v5 M + v6 [same design] S) / max(n, n').

The terms in v4 and v5 are the luck that common random numbers share, and v6 is the noise that they
do not. A true mean is the mean of infinitely many runs.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.samples import Bools, Floats, Ints

# The lognormal priors of v1 to v6, for values whose variance is 1.
_LOG_MEDIANS = (0.0, -2.5, -2.0, -3.0, -3.0, -4.0)
RSD = 0.7
LSD = 1.0
LMED = 0.4
_LOG_SD = 2.0
N_VARIANCES = len(_LOG_MEDIANS)
LOG_RANGE = (-14.0, 6.0)  # No parameter's logarithm leaves it.
_SHORTEST = 0.02  # The least length.
_JITTER = 1e-6
_ITERATIONS = 15


@frozen(eq=False)
class Points:
    """Means of runs, one for each row of ``x``."""

    x: Floats  # By factor: a position from 0 to 1, or any number that stands for unordered levels.
    scenarios: Ints
    runs: Floats

    def __getitem__(self, rows):
        return Points(self.x[rows], self.scenarios[rows], self.runs[rows])


@frozen(eq=False)
class Kernel:
    """The prior covariance."""

    ordered: Bools  # By factor. Levels without an order are all 1 apart.
    parameters: Floats  # The logarithms of each factor's length, and then of v1 to v6.

    @classmethod
    def usual(cls, ordered: Bools) -> Kernel:
        """Return the kernel at the medians of the priors."""
        lengths = np.full(len(ordered), math.log(LMED * math.sqrt(len(ordered))))
        return cls(ordered, np.concatenate((lengths, lengths, _LOG_MEDIANS)))

    @property
    def lengths(self) -> Floats:
        return np.exp(self.parameters[:-N_VARIANCES]).reshape(2, -1)

    @property
    def variances(self) -> Floats:
        return np.exp(self.parameters[-N_VARIANCES:])

    def distances(self, a: Floats, b: Floats, part=0) -> Floats:
        """Return the distances between designs, in lengths, times the square root of 5."""
        from scipy.spatial.distance import cdist

        ordered, scales = self.ordered, math.sqrt(5) / self.lengths[part]
        squares: Floats = cdist((a * scales)[:, ordered], (b * scales)[:, ordered], "sqeuclidean")
        for factor in np.flatnonzero(~ordered):
            squares += scales[factor] ** 2 * (a[:, factor, None] != b[:, factor])
        return np.sqrt(squares, out=squares)

    def covariance(self, a: Points, b: Points) -> Floats:
        distances = self.distances(a.x, b.x)
        same = _same_scenario(a, b)
        v1, v2, v3, v4, v5, v6 = self.variances
        covariance: Floats = 1 + (v1 + v2 * same) * _matern(distances) + v3 * same
        if np.isfinite(a.runs).any() and np.isfinite(b.runs).any():
            luck = v4 + v5 * _matern(self.distances(a.x, b.x, 1)) + v6 * (same & (distances == 0))
            covariance += luck * _shared_luck(a, b)
        return covariance


def is_kernel(parameters: tuple[float, ...], n_factors: int) -> bool:
    """Return whether a fit could have come to these parameters."""
    within = all(LOG_RANGE[0] <= parameter <= LOG_RANGE[1] for parameter in parameters)
    return within and len(parameters) == 2 * n_factors + N_VARIANCES


def _matern(distances: Floats) -> Floats:
    correlations: Floats = (1 + distances * (1 + distances / 3)) * np.exp(-distances)
    return correlations


def _matern_with_slope(distances):
    decay = np.exp(-distances)
    slope = (1 + distances) * decay
    return slope + distances * distances * decay / 3, slope


def _same_scenario(a: Points, b: Points) -> Bools:
    same: Bools = a.scenarios[:, None] == b.scenarios
    return same


def _shared_luck(a: Points, b: Points) -> Floats:
    shared: Floats = np.minimum.outer(1 / a.runs, 1 / b.runs)
    return shared


def _inverted(covariance: Floats) -> tuple[Floats, float]:
    """Return the inverse and the log determinant, with as much jitter as that takes."""
    from scipy.linalg.lapack import dpotrf, dpotri

    identity, jitter = np.eye(len(covariance)), _JITTER
    while True:
        root, failed = dpotrf(covariance + jitter * identity, lower=True)
        if not failed:
            lower = dpotri(root, lower=True)[0]
            return lower + np.tril(lower, -1).T, 2 * np.log(root.diagonal()).sum()
        jitter *= 100


def misfit(
    parameters: Floats, ordered: Bools, points: Points, values: Floats
) -> tuple[float, Floats]:
    """Return minus the log posterior density of the parameters, and its gradient."""
    kernel = Kernel(ordered, parameters)
    v1, v2, v3, v4, v5, v6 = kernel.variances
    distances = kernel.distances(points.x, points.x)
    near, near_slope = _matern_with_slope(distances)
    alike, alike_slope = _matern_with_slope(kernel.distances(points.x, points.x, 1))
    same, shared = _same_scenario(points, points), _shared_luck(points, points)
    terms = (near, near * same, same, shared, alike * shared, shared * (same & (distances == 0)))
    covariance = np.ones_like(near)
    for variance, term in zip(kernel.variances, terms):
        covariance += variance * term
    inverse, log_determinant = _inverted(covariance)
    weights = inverse @ values
    slopes = (inverse - np.outer(weights, weights)) / 2  # With respect to each covariance.

    by_variance = kernel.variances * [np.vdot(slopes, term) for term in terms]
    x = points.x
    by_lengths = []
    for pulls in (slopes * (v1 + v2 * same) * near_slope, slopes * shared * alike_slope * v5):
        by_length = 2 * (pulls.sum(axis=0) @ x**2 - (x * (pulls @ x)).sum(axis=0))
        for factor in np.flatnonzero(~ordered):
            by_length[factor] = np.vdot(pulls, x[:, factor, None] != x[:, factor])
        by_lengths.append(by_length)
    by_lengths = by_lengths * (5 / 3 / kernel.lengths**2)
    d = len(ordered)
    precision = np.diag(np.concatenate((np.full(d, LSD**-2), np.zeros(d), [_LOG_SD**-2] * 6)))
    tie = np.linalg.inv(RSD**2 * np.eye(d) + 1)
    precision[:2 * d, :2 * d] += np.block([[tie, -tie], [-tie, tie]])
    offsets = parameters - Kernel.usual(ordered).parameters
    value = (values @ weights + log_determinant + offsets @ precision @ offsets) / 2
    return value, np.append(by_lengths, by_variance) + precision @ offsets


def fitted(start: Kernel, points: Points, values: Floats) -> Kernel:
    """Return a likelier kernel than ``start``, for values of mean 0 and variance 1."""
    from scipy.optimize import minimize

    lengths = [(math.log(_SHORTEST), LOG_RANGE[1])] * (2 * len(start.ordered))
    best = minimize(
        misfit,
        start.parameters,
        (start.ordered, points, values),
        method="L-BFGS-B",
        jac=True,
        bounds=lengths + [LOG_RANGE] * N_VARIANCES,
        options={"maxfun": _ITERATIONS, "ftol": 1e-3},
    )
    return Kernel(start.ordered, best.x.round(2))


class Posterior:
    """What the values at some points say of all others."""

    def __init__(self, kernel: Kernel, points: Points, values: Floats, n_scenarios: int) -> None:
        self.kernel, self._points = kernel, points
        self._inverse, _ = _inverted(kernel.covariance(points, points))
        self._within_scenarios = self._inverse * _same_scenario(points, points)
        self._weights = self._inverse @ values
        self._membership = 1.0 * (points.scenarios[:, None] == np.arange(n_scenarios))

    def covariance_with(self, points: Points, minus: Points | None = None):
        """Return a function that gives the covariances of these points with others."""
        cross = self.kernel.covariance(points, self._points)
        if minus is not None:
            cross -= self.kernel.covariance(minus, self._points)

        def covariance(others: Points) -> Floats:
            prior = self.kernel.covariance(points, others)
            if minus is not None:
                prior -= self.kernel.covariance(minus, others)
            return prior - cross @ (self._inverse @ self.kernel.covariance(self._points, others))

        return covariance

    def true_means(self, x: Floats, minus: Points | None = None) -> tuple[Floats, Floats]:
        """Return the expected true means, by design and scenario, and their standard deviations.

        With ``minus``, which is one true mean, they are those of the differences from it.
        """
        v1, v2, v3 = self.kernel.variances[:3]
        near = _matern(self.kernel.distances(x, self._points.x))
        # A point's covariance with a true mean has one part in all scenarios, and one in its own.
        # Kept apart, they give all the scenarios for the work of two.
        common, special = 1 + v1 * near, v3 + v2 * near
        prior = np.full((len(x), self._membership.shape[1]), 1 + v1 + v2 + v3)
        if minus is not None:
            common -= self.kernel.covariance(minus, self._points)
            same = np.arange(prior.shape[1]) == minus.scenarios
            alike = _matern(self.kernel.distances(x, minus.x))
            prior = 2 * (prior - 1 - (v1 + v2 * same) * alike - v3 * same)
        means = (common @ self._weights)[:, None] + (special * self._weights) @ self._membership
        solved = common @ self._inverse
        explained = (special * (2 * solved + special @ self._within_scenarios)) @ self._membership
        explained += (common * solved).sum(axis=1, keepdims=True)
        return means, np.sqrt(np.maximum(prior - explained, LEAST_VARIANCE))


LEAST_VARIANCE = 1e-8  # Anything less is lost to rounding.
