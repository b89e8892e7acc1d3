"""The boundary b_n that a t statistic may be held against at every sample size at once.

docs/adaptive.md derives it.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from rsb_asktell._procedures.samples import Floats, Ints

# Half-normal priors on the effect size, each as its weight and its precision c. The early
# boundary adds one that expects huge effects, which a few replications can show.
_PRIORS = {False: [(1.0, 2.0)], True: [(0.85, 2.0), (0.15, 0.01)]}
_TABLED = 1024  # Boundaries for fewer replications than this are looked up.


def boundary(n: Ints, beta: float, early: bool = False) -> Floats:
    """Return b_n: the t at which the mixture of t-tests reaches ``1 / beta``, or infinity."""
    table = _table(beta, early)
    if n.max(initial=0) < _TABLED:
        return table[n]
    distinct, positions = np.unique(n, return_inverse=True)
    return _solve(distinct, beta, early)[positions].reshape(n.shape)


@lru_cache(maxsize=64)
def _table(beta: float, early: bool) -> Floats:
    return _solve(np.arange(_TABLED), beta, early)


def _solve(counts: Ints, beta: float, early: bool) -> Floats:
    """Solve log M_n = -log beta for u = t^2 / (n - 1 + t^2), by Newton's method."""
    n = np.maximum(counts, 2).astype(np.float64)
    weight, precision = np.array(_PRIORS[early]).T[:, :, None]
    shrink = n / (n + precision)  # One row for each prior, whose r^2 is this times u.
    base = np.log(2 * beta * weight) + 0.5 * np.log(precision / (n + precision))
    # F_n is close to 1 and hardly moves, so it is left out of the first guess and of the slope.
    u = np.minimum((-np.expm1(2 / n * base) / shrink).min(axis=0), 1)
    for _ in range(100):
        r2 = shrink * u
        tails = [_student(n, t) for t in np.sqrt(n * r2 / (1 - r2))]
        terms = np.exp(base - n / 2 * np.log1p(-r2)) * tails
        total = terms.sum(axis=0)
        slope = (terms * n / 2 * shrink / (1 - r2)).sum(axis=0) / total
        last, u = u, np.minimum(u - np.log(total) / slope, 1)
        if np.abs(u / last - 1).max() < 1e-13:
            break
    reached = (u < 1) & (counts >= 2)
    found: Floats = np.sqrt(
        np.divide(u * (n - 1), 1 - u, out=np.full_like(n, np.inf), where=reached)
    )
    return found


def _student(n: Floats, t: Floats) -> Floats:
    """Return F_n(t) for t >= 0. Importing SciPy's would double the time of `rsb status`."""
    nodes, weights = _gauss_legendre()

    def area(end: Floats) -> Floats:
        # With t = sqrt(n) tan(a), the density of a is in proportion to cos(a) ** (n - 1).
        sines = np.sin(end[:, None] * (1 + nodes) / 2)
        densities: Floats = np.exp((n[:, None] - 1) / 2 * np.log1p(-(sines**2)))
        return end * (densities @ weights)

    whole = np.minimum(np.pi / 2, 9 / np.sqrt(n - 1))  # Less than 1e-18 lies beyond.
    return (1 + area(np.minimum(np.arctan(t / np.sqrt(n)), whole)) / area(whole)) / 2


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(32)
