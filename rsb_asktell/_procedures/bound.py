"""An upper bound on the difference of two means that holds at every sample size at once.

docs/adaptive.md derives it.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from rsb_asktell._procedures.samples import Floats, Ints, Moments

_PRECISION = 2.0  # c, the precision of the half-normal prior on the effect size.
_TABLED = 1024  # Boundaries for fewer replications than this are looked up.


def upper_bound(differences: Moments, beta: float) -> Floats:
    """Return bounds on the true means, each of which ever fails with probability ``beta``."""
    n = np.maximum(differences.n, 1)
    multiple = boundary(n, beta) / np.sqrt(n)
    known = np.isfinite(multiple)
    multiple = _allowing_for_skew(np.where(known, multiple, 0), differences.skewness, n)
    return np.where(known, differences.mean + multiple * differences.sd, np.inf)


def boundary(n: Ints, beta: float) -> Floats:
    """Return b_n: the t at which the mixture of t-tests reaches ``1 / beta``, or infinity."""
    table = _table(beta)
    if n.max(initial=0) < _TABLED:
        return table[n]
    distinct, positions = np.unique(n, return_inverse=True)
    return _solve(distinct, beta)[positions].reshape(n.shape)


@lru_cache(maxsize=64)
def _table(beta: float) -> Floats:
    return _solve(np.arange(_TABLED), beta)


def _solve(counts: Ints, beta: float) -> Floats:
    n = np.maximum(counts, 2).astype(np.float64)
    shrink = n / (n + _PRECISION)
    # M = 1 / beta is solved for the odds r2 / (1 - r2), with F_n held at its last value.
    # F_n is close to 1 and hardly moves, so this converges within a few turns.
    base = np.log(2 * beta) + 0.5 * np.log(_PRECISION / (n + _PRECISION))
    tail = np.ones_like(n)
    for _ in range(100):
        odds = np.expm1(np.minimum(-2 / n * (base + np.log(tail)), 600))
        last, tail = tail, _student(n, np.sqrt(n * odds))
        if np.abs(tail - last).max() < 1e-14:
            break
    r2 = odds / (1 + odds)
    reached = (r2 < shrink) & (counts >= 2)
    squared = np.divide(r2 * (n - 1), shrink - r2, out=np.full_like(n, np.inf), where=reached)
    found: Floats = np.sqrt(squared)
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


def _allowing_for_skew(x: Floats, skewness: Floats, n: Ints) -> Floats:
    """Return the larger of ``x`` and Hall's correction of it, where the skewness is above 0."""
    g = np.maximum(skewness, 0)
    shifted = x + g / (6 * n)
    root = np.cbrt(1 - g * shifted)
    # This is (3 / g) (1 - root), in a form that keeps its digits as g falls to 0.
    corrected: Floats = np.maximum(x, 3 * shifted / (1 + root + root * root))
    return corrected
