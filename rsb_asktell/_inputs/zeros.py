"""A frozen SciPy distribution that is 0 with some probability, and another one otherwise."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from rsb_asktell._inputs.quantiles import Quantile


def freeze_with_zeros(rest: Any, probability: float, quantile: Quantile) -> Any:
    """Return the mixture of 0 and the frozen ``rest``. A density leaves out the mass at 0."""
    # SciPy makes a new instance to freeze one, so the parts must be known to the class itself.

    class Mixture:
        def _cdf(self, x: Any) -> Any:
            return (1 - probability) * rest.cdf(x) + probability * (x >= 0)

        def _sf(self, x: Any) -> Any:
            return (1 - probability) * rest.sf(x) + probability * (x < 0)

        def _ppf(self, u: Any) -> Any:
            return quantile(u)

        def _stats(self) -> tuple[float, float, None, None]:
            mean, variance = rest.stats()
            kept = 1 - probability
            return kept * mean, kept * (variance + probability * mean**2), None, None

        def _munp(self, order: Any) -> Any:
            return (1 - probability) * rest.moment(int(order))

    class Counts(Mixture, stats.rv_discrete):  # type: ignore[misc]
        def _pmf(self, k: Any) -> Any:
            return (1 - probability) * rest.pmf(k) + probability * (k == 0)

    class Continuous(Mixture, stats.rv_continuous):  # type: ignore[misc]
        def _pdf(self, x: Any) -> Any:
            return (1 - probability) * rest.pdf(x)

        def expect(
            self,
            func: Callable[[Any], Any] | None = None,
            args: object = (),
            loc: float = 0,
            scale: float = 1,
            lb: float | None = None,
            ub: float | None = None,
            conditional: bool = False,
            **options: Any,
        ) -> Any:
            """Add the mass at 0, which SciPy's integral over the density would miss."""
            low, high = -np.inf if lb is None else lb, np.inf if ub is None else ub
            at_zero = probability * (low <= 0 <= high)
            total = (1 - probability) * rest.expect(func, lb=lb, ub=ub, **options)
            if func and at_zero:
                total += at_zero * func(0.0)
            within = at_zero + (1 - probability) * (rest.cdf(high) - rest.cdf(low))
            return total / within if conditional else total

    low, high = rest.support()
    name = f"{rest.dist.name}_with_zeros"
    if isinstance(rest.dist, stats.rv_discrete):
        return Counts(a=min(low, 0), name=name)()
    # SciPy gives the lower end of a continuous distribution no mass, so it must lie below 0.
    return Continuous(a=min(low, -math.ulp(0)), b=max(high, 0), name=name)()
