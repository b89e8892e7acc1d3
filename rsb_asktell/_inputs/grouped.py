"""Data grouped by value, whether exact, rounded or censored, and their likelihood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np

from rsb_asktell._inputs.data import Bools, Floats, Ints
from rsb_asktell._inputs.families import Family

# A value within this share of a step from a multiple counts as that multiple.
_NEAR = 0.01


@attrs.frozen
class Options:
    """The options of `AmbiguitySet.fit` that change what is fitted."""

    shift: float | Literal["auto"] = 0.0
    rounded_to: float | None = None
    keep_zeros: bool = False


def on_grid(values: Floats, step: float) -> Bools:
    """Return whether each value is a multiple of ``step``."""
    near: Bools = np.abs(values / step - np.rint(values / step)) <= _NEAR
    return near


def snapped(values: Floats, step: float) -> Floats:
    """Return the nearest multiples of ``step``, or the middles between them if all lie there."""
    offset = 0.5 * on_grid(values - step / 2, step).all()
    nearest: Floats = (np.rint(values / step - offset) + offset) * step
    return nearest


def kaplan_meier(observed: Ints, censored: Ints, early: float = 0.0) -> tuple[Floats, Floats]:
    """Return the estimated share of true values above each point, and how many were at risk there.

    ``early`` is the share of a point's censored values that leave before those that were observed.
    """
    at_risk = np.maximum(np.cumsum((observed + censored)[::-1])[::-1] - early * censored, 0.5)
    return np.cumprod(1 - observed / at_risk), at_risk


class GroupedData:
    """Sorted data, grouped by value, for a family of counts or for a continuous one.

    Attributes
    ----------
    step : float
        The width of the cell around each point that its true values lie in; 0 if they are exact.
    points, observed, censored : numpy.ndarray
        The distinct values, and how often each was observed in full, and how often censored.
    limits : numpy.ndarray
        For each point, the number that a value censored there is known to exceed.
    zeros : int
        How many zeros have a probability of their own. They are in none of the arrays.
    """

    def __init__(self, values: Floats, marks: Bools | None, options: Options, counts: bool) -> None:
        self.options, self.counts = options, counts
        self.step = max(options.rounded_to or 0.0, float(counts))
        if self.step > counts:
            values = snapped(values, self.step)
        marks = np.zeros(values.size, np.bool_) if marks is None else marks
        own_zeros = (values == 0) & ~marks & options.keep_zeros
        uninformative = (values == 0) & marks & (values[0] >= 0)  # "At least 0" says nothing.
        self.zeros = int(own_zeros.sum())
        used = ~(own_zeros | uninformative)
        self.values, marks = values[used], marks[used]

        self.points, totals = np.unique(self.values, return_counts=True)
        self.censored = np.bincount(
            self.points.searchsorted(self.values[marks]), minlength=totals.size
        )
        # A censored count is at least itself. Any other limit is as likely rounded up as down.
        self.limits = self.points - self.step / 2 * counts
        if self.step and self.censored[-1:].any():
            # A cap may lie inside the last cell, so its values are censored at the cell's start.
            self.censored[-1], self.limits[-1] = totals[-1], self.points[-1] - self.step / 2
        self.observed = totals - self.censored

    @property
    def complete(self) -> bool:
        """Whether no value is rounded or censored, so that the usual estimators apply."""
        shared_zeros = self.step and self.zeros
        return not (self.step > self.counts or shared_zeros or self.censored.any())

    def likelihood(
        self, family: Family, estimates: Sequence[float], shift: float
    ) -> tuple[float, float]:
        """Return the log-likelihood, and the probability of 0 that makes it largest."""
        from scipy import stats

        scipy_family, given = getattr(stats, family.scipy_name), family.scipy_parameters(*estimates)
        observed, censored = self.observed > 0, self.censored > 0
        total = self.observed[observed] @ self._log_probabilities(
            scipy_family, given, self.points[observed] - shift
        )
        if censored.any():
            total += self.censored[censored] @ scipy_family.logsf(
                self.limits[censored] - shift, **given
            )
        probability = 0.0
        if self.zeros:
            # The family itself may give a count of 0, or a value that is rounded to 0.
            own = (
                np.exp(self._log_probabilities(scipy_family, given, np.array([-shift]))[0])
                if self.step
                else 0
            )
            share = self.zeros / (self.zeros + self.values.size)
            probability = (share - own) / (1 - own) if own < share else 0.0
            total += self.zeros * np.log(max(share, own))
            total += self.values.size * math.log1p(-probability)
        return float(total) if np.isfinite(total) else -math.inf, float(probability)

    def _log_probabilities(self, scipy_family: Any, given: dict[str, float], x: Floats) -> Any:
        log_density = scipy_family.logpmf if self.counts else scipy_family.logpdf
        if self.step <= self.counts:
            return log_density(x, **given)
        edges = x + np.array([[-0.5], [0.5]]) * self.step
        below, above = scipy_family.cdf(edges, **given), scipy_family.sf(edges, **given)
        # Use the cdf in the lower tail and the sf in the upper, and the density if both underflow.
        logs = np.log(np.where(below[1] < 0.5, below[1] - below[0], above[0] - above[1]))
        if (lost := ~np.isfinite(logs)).any():
            logs[lost] = log_density(x[lost], **given) + math.log(self.step)
        return logs
