"""Maximum-likelihood estimates of each family, from sorted exact data that are not constant.

No shift is estimated here: with one, the likelihood is often unbounded, and an optimizer silently
ends on a useless fit. Each estimate is a closed form or the only root of the score.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rsb_asktell._inputs.data import Floats
from rsb_asktell._inputs.triangular import fit_triangular

# A negative binomial whose shape is this many times its mean is practically a Poisson.
POISSON_LIKE = 1e4


def _mean(x: Floats) -> tuple[float, ...]:
    return (x.mean(),)


def _gamma(x: Floats) -> tuple[float, ...]:
    from scipy import stats

    shape, _, scale = stats.gamma.fit(x, floc=0)
    return shape, scale


def _weibull(x: Floats) -> tuple[float, ...]:
    from scipy.optimize import brentq

    logs = np.log(x / x[-1])  # At most 0, so that no power overflows.
    spread = -logs.mean()

    def score(log_shape: float) -> float:
        weights = np.exp(np.exp(log_shape) * logs)
        return float(np.average(logs, weights=weights) + spread - np.exp(-log_shape))

    # The score is negative at shape 1 / (e spread), and rises to the spread.
    start = -np.log(spread)
    shape = np.exp(brentq(score, start - 1, start + 30, xtol=1e-15))
    return shape, x[-1] * np.exp(shape * logs).mean() ** (1 / shape)


def _lognormal(x: Floats) -> tuple[float, ...]:
    logs = np.log(x)
    return logs.mean(), logs.std()


def _pareto(x: Floats) -> tuple[float, ...]:
    return 1 / np.log(x / x[0]).mean(), x[0]


def _normal(x: Floats) -> tuple[float, ...]:
    return x.mean(), x.std()


def _loglogistic(x: Floats) -> tuple[float, ...]:
    from scipy.optimize import brentq

    # SciPy's fit of the logistic can silently stop short of the maximum.
    log_mean, log_sd = _lognormal(x)
    y = (np.log(x) - log_mean) / log_sd

    def middle(shape: float) -> float:
        return float(brentq(lambda m: np.tanh(shape * (y - m) / 2).sum(), y[0], y[-1], xtol=1e-15))

    def score(log_shape: float) -> float:
        z = np.exp(log_shape) * (y - middle(np.exp(log_shape)))
        return float(np.mean(z * np.tanh(z / 2)) - 1)

    # The shape is at least 1 for a standard deviation of 1, and large only beside far outliers.
    shape = np.exp(brentq(score, -1, np.log(4 * x.size), xtol=1e-15))
    return shape / log_sd, np.exp(log_mean + middle(shape) * log_sd)


def _negative_binomial(x: Floats) -> tuple[float, ...]:
    from scipy.optimize import brentq
    from scipy.special import digamma

    mean, (points, counts) = x.mean(), np.unique(x, return_counts=True)

    def score(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return float(counts @ (digamma(points + shape) - digamma(shape))) / x.size - float(
            np.log1p(mean / shape)
        )

    # Without more variance than a Poisson's, the likelihood rises with the shape for ever.
    most = POISSON_LIKE * mean
    if x.var() <= mean or score(np.log(most)) >= 0:
        return mean, most
    # The score is flat and noisy, so that machines would disagree on further digits.
    return mean, float(f"{np.exp(brentq(score, -30, np.log(most))):.6g}")


# Each returns the parameters in the order of FAMILIES.
ESTIMATORS: dict[str, Callable[[Floats], tuple[float, ...]]] = {
    "exponential": _mean,
    "gamma": _gamma,
    "weibull": _weibull,
    "lognormal": _lognormal,
    "pareto": _pareto,
    "triangular": fit_triangular,
    "normal": _normal,
    "loglogistic": _loglogistic,
    "poisson": _mean,
    "negative_binomial": _negative_binomial,
}
