"""Maximum-likelihood estimates of each family, from sorted positive data that are not constant.

No family has a free location: with one, the likelihood is often unbounded, and an optimizer ends
on a useless fit without a word. Each estimate is a closed form or the root of a monotone function.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._inputs.triangular import fit_triangular

Array = NDArray[np.float64]


def _exponential(x: Array) -> tuple[float, ...]:
    return (x.mean(),)


def _gamma(x: Array) -> tuple[float, ...]:
    from scipy import stats

    shape, _, scale = stats.gamma.fit(x, floc=0)
    return shape, scale


def _weibull(x: Array) -> tuple[float, ...]:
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


def _lognormal(x: Array) -> tuple[float, ...]:
    logs = np.log(x)
    return logs.mean(), logs.std()


def _pareto(x: Array) -> tuple[float, ...]:
    return 1 / np.log(x / x[0]).mean(), x[0]


# Each returns the parameters in the order of FAMILIES.
ESTIMATORS: dict[str, Callable[[Array], tuple[float, ...]]] = {
    "exponential": _exponential,
    "gamma": _gamma,
    "weibull": _weibull,
    "lognormal": _lognormal,
    "pareto": _pareto,
    "triangular": fit_triangular,
}
