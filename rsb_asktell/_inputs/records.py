"""What the data say about each true value: that it is this, lies near this, or is at least this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._inputs.families import Family

Array = NDArray[np.float64]
Marks = NDArray[np.bool_]
Counts = NDArray[np.intp]

# A value this near to a multiple, in steps, is that multiple written with too few digits.
_NEAR = 0.01


@attrs.frozen
class Options:
    """The options of `AmbiguitySet.fit` that change what is fitted."""

    shift: float | Literal["auto"] = 0.0
    rounded_to: float | None = None
    keep_zeros: bool = False


def on_grid(values: Array, step: float) -> Marks:
    """Say of each value whether it is a multiple of ``step``."""
    near: Marks = np.abs(values / step - np.rint(values / step)) <= _NEAR
    return near


def snapped(values: Array, step: float) -> Array:
    """Return the nearest multiples of ``step``, or the middles between them if all lie there."""
    offset = 0.5 * on_grid(values - step / 2, step).all()
    nearest: Array = (np.rint(values / step - offset) + offset) * step
    return nearest


def kaplan_meier(seen: Counts, censored: Counts, early: float = 0.0) -> tuple[Array, Array]:
    """Return the estimated share of true values above each point, and how many were at risk there.

    ``early`` is the share of a point's censored values that leave before those that were seen.
    """
    at_risk = np.maximum(np.cumsum((seen + censored)[::-1])[::-1] - early * censored, 0.5)
    return np.cumprod(1 - seen / at_risk), at_risk


class Records:
    """Sorted data, gathered by value, as a family of counts or a continuous one sees them.

    Attributes
    ----------
    step : float
        The width of the cell around each point that its true values lie in; 0 if they are exact.
    points, seen, censored : numpy.ndarray
        The distinct values, and how often each was seen in full and as a lower limit.
    limits : numpy.ndarray
        What the true value exceeds where a point is censored.
    zeros : int
        How many zeros have a probability of their own. They are in none of the arrays.
    """

    def __init__(self, values: Array, marks: Marks | None, options: Options, counts: bool) -> None:
        self.options, self.counts = options, counts
        self.step = max(options.rounded_to or 0.0, float(counts))
        if self.step > counts:
            values = snapped(values, self.step)
        marks = np.zeros(values.size, np.bool_) if marks is None else marks
        apart = (values == 0) & ~marks & options.keep_zeros
        idle = (values == 0) & marks & (values[0] >= 0)  # "At least 0" says nothing.
        self.zeros = int(apart.sum())
        self.values, marks = values[~(apart | idle)], marks[~(apart | idle)]

        self.points, totals = np.unique(self.values, return_counts=True)
        self.censored = np.bincount(
            self.points.searchsorted(self.values[marks]), minlength=totals.size
        )
        # A censored count is at least itself. Any other limit is as likely rounded up as down.
        self.limits = self.points - self.step / 2 * counts
        if self.step and self.censored[-1:].any():
            # A cap cuts the last cell short, and all that is sure of it is where it starts.
            self.censored[-1], self.limits[-1] = totals[-1], self.points[-1] - self.step / 2
        self.seen = totals - self.censored

    @property
    def complete(self) -> bool:
        """Whether every value is known as it is, so that the plain estimates are the likeliest."""
        shared_zeros = self.step and self.zeros
        return not (self.step > self.counts or shared_zeros or self.censored.any())

    def likelihood(
        self, family: Family, estimates: Sequence[float], shift: float
    ) -> tuple[float, float]:
        """Return the log-likelihood, and the probability of 0 that makes it largest."""
        from scipy import stats

        law, given = getattr(stats, family.scipy_name), family.scipy_parameters(*estimates)
        seen, censored = self.seen > 0, self.censored > 0
        total = self.seen[seen] @ self._log_chances(law, given, self.points[seen] - shift)
        if censored.any():
            total += self.censored[censored] @ law.logsf(self.limits[censored] - shift, **given)
        probability = 0.0
        if self.zeros:
            # The family itself may give a count of 0, or a value that is rounded to 0.
            own = np.exp(self._log_chances(law, given, np.array([-shift]))[0]) if self.step else 0
            share = self.zeros / (self.zeros + self.values.size)
            probability = (share - own) / (1 - own) if own < share else 0.0
            total += self.zeros * np.log(max(share, own))
            total += self.values.size * math.log1p(-probability)
        return float(total) if np.isfinite(total) else -math.inf, float(probability)

    def _log_chances(self, law: Any, given: dict[str, float], x: Array) -> Any:
        log_density = law.logpmf if self.counts else law.logpdf
        if self.step <= self.counts:
            return log_density(x, **given)
        edges = x + np.array([[-0.5], [0.5]]) * self.step
        below, above = law.cdf(edges, **given), law.sf(edges, **given)
        # Each tail is precise only in its own function, and far out only in the logarithm.
        logs = np.log(np.where(below[1] < 0.5, below[1] - below[0], above[0] - above[1]))
        if (lost := ~np.isfinite(logs)).any():
            logs[lost] = log_density(x[lost], **given) + math.log(self.step)
        return logs
