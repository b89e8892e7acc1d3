"""Quick quantile functions, for sampling by inversion without ``scipy.stats``.

Each takes a float or an array in (0, 1), and gives the same bits for a number either way. That is
why they use NumPy's functions throughout: those of ``math`` may round differently.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

Quantile = Callable[[Any], Any]

# Stands in for a uniform number of exactly 0, whose quantile may be infinite.
SMALLEST_UNIFORM = 2.0**-54

_LOGIT_LIMIT = 38  # Beyond the logit of every uniform number that is drawn.
_KNOTS_PER_UNIT = 32
_TABULATED_SHAPES = (0.01, 1e4)
_MOST_TABULATED_COUNTS = 100_000


def _exponential() -> Quantile:
    return lambda u: -np.log1p(-u)


def _uniform() -> Quantile:
    return lambda u: u


def _normal() -> Quantile:
    from scipy.special import ndtri

    return lambda u: ndtri(u)


def _lognormal(s: float) -> Quantile:
    from scipy.special import ndtri

    return lambda u: np.exp(s * ndtri(u))


def _weibull(c: float) -> Quantile:
    return lambda u: np.exp(np.log(-np.log1p(-u)) / c)


def _pareto(b: float) -> Quantile:
    return lambda u: np.exp(-np.log1p(-u) / b)


def _loglogistic(c: float) -> Quantile:
    return lambda u: np.exp(np.log(u / (1 - u)) / c)


def _triangular(c: float) -> Quantile:
    return lambda u: np.where(u < c, np.sqrt(c * u), 1 - np.sqrt((1 - c) * (1 - u)))


@lru_cache(maxsize=256)
def _gamma(a: float) -> Quantile:
    """Interpolate log x over logit u, where it is nearly straight, by cubic Hermite pieces.

    The exact inverse takes about a microsecond a value, which would outweigh many a simulation.
    The relative error in x is under 1e-9 / min(a, 1).
    """
    from scipy.special import expit, gammainccinv, gammaincinv

    if not _TABULATED_SHAPES[0] <= a <= _TABULATED_SHAPES[1]:
        return lambda u: gammaincinv(a, u)

    logits = np.linspace(-_LOGIT_LIMIT, _LOGIT_LIMIT, 2 * _LOGIT_LIMIT * _KNOTS_PER_UNIT + 1)
    below, above = expit(logits), expit(-logits)
    left = logits < 0
    x = np.concatenate([gammaincinv(a, below[left]), gammainccinv(a, above[~left])])
    # Where x underflows, the first term of the distribution function's series is exact.
    log_x = (np.log(below) + math.lgamma(a + 1)) / a
    np.log(x, out=log_x, where=x > 1e-100)
    slope = below * above * np.exp(x - a * log_x + math.lgamma(a)) / _KNOTS_PER_UNIT
    rise = np.diff(log_x)
    square = 3 * rise - 2 * slope[:-1] - slope[1:]
    cube = slope[:-1] + slope[1:] - 2 * rise

    def quantile(u: Any) -> Any:
        place = (np.log(u / (1 - u)) + _LOGIT_LIMIT) * _KNOTS_PER_UNIT
        knot = int(place) if isinstance(place, float) else place.astype(np.intp)
        t = place - knot
        return np.exp(log_x[knot] + t * (slope[knot] + t * (square[knot] + t * cube[knot])))

    return quantile


@lru_cache(maxsize=256)
def _poisson(mu: float) -> Quantile:
    from scipy.special import pdtr

    return _counts(lambda k: pdtr(k, mu), mu, mu)


@lru_cache(maxsize=256)
def _negative_binomial(n: float, p: float) -> Quantile:
    from scipy.special import betainc

    return _counts(lambda k: betainc(n, k + 1, p), n * (1 - p) / p, n * (1 - p) / p**2)


def poisson_counts(u: Any, means: Any) -> Any:
    """Return the Poisson quantile of each uniform number, each with a mean of its own."""
    from scipy.special import pdtr

    reach = 10 * np.sqrt(means)
    first, last = np.maximum(means - reach, 0), means + reach + 41
    return _bisect(lambda k: pdtr(k, means), u, first.astype(np.int64), last.astype(np.int64))


def _counts(cdf: Callable[[Any], Any], mean: float, variance: float) -> Quantile:
    """Look each count up in a table, or bisect for it where that would be too long."""
    # Less than the smallest uniform number lies beyond each of these.
    first = max(math.floor(mean - 10 * math.sqrt(variance)), 0)
    last = math.ceil(mean + 10 * math.sqrt(variance) + 40 * variance / mean)
    if last - first <= _MOST_TABULATED_COUNTS:
        table = np.maximum.accumulate(cdf(np.arange(first, last)))
        return lambda u: first + table.searchsorted(u)
    return lambda u: _bisect(cdf, u, np.full(np.shape(u), first), np.full(np.shape(u), last))


def _bisect(cdf: Callable[[Any], Any], u: Any, low: Any, high: Any) -> Any:
    """Return the least count from ``low`` to ``high`` at which ``cdf`` reaches ``u``."""
    for _ in range(int(np.max(high - low, initial=0)).bit_length()):
        middle = (low + high) // 2
        reached = cdf(middle) >= u
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return high


def with_zeros(quantile: Quantile, probability: float) -> Quantile:
    """Return the quantile function of 0 with this probability, and of ``quantile`` otherwise."""

    def rest(u: Any) -> Any:
        return quantile(np.clip(u / (1 - probability), SMALLEST_UNIFORM, 1 - 2 * SMALLEST_UNIFORM))

    def mixed(u: Any) -> Any:
        return np.where(u > probability, np.maximum(rest(u - probability), 0), 0)

    if quantile(SMALLEST_UNIFORM) >= 0:
        return mixed
    return lambda u: np.minimum(rest(u), 0) + mixed(u)  # Negative values rank below the zeros.


# By SciPy's name: from SciPy's shape parameters to the quantile function at location 0, scale 1.
STANDARD_QUANTILES: dict[str, Callable[..., Quantile]] = {
    "expon": _exponential,
    "fisk": _loglogistic,
    "gamma": _gamma,
    "lognorm": _lognormal,
    "nbinom": _negative_binomial,
    "norm": _normal,
    "pareto": _pareto,
    "poisson": _poisson,
    "triang": _triangular,
    "uniform": _uniform,
    "weibull_min": _weibull,
}
