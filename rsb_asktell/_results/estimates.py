"""The means that people see: each rival's is judged by its difference from the selection's.

A rival has few runs, and its sample mean shares their luck. The selection's further runs have shown
what that luck was, so it is taken out. docs/guides/reports.md has an example.
"""

from __future__ import annotations

import math
import re
from functools import cached_property

import numpy as np
from attrs import frozen

from rsb_asktell._procedures import Bools, Floats, Ints, Samples, runs_to_show_noise, without_luck
from rsb_asktell._results.findings import FEW, Findings, Means
from rsb_asktell._results.numbers import estimate, rounded


@frozen
class Estimate:
    """A mean, with its standard error and the runs behind it."""

    mean: float
    std_error: float
    runs: int

    def __str__(self) -> str:
        """Return the mean with two standard errors, unless its runs are too few to show those."""
        if not self.runs or math.isnan(self.mean):
            return ""
        if self.runs < FEW or math.isnan(self.std_error):
            # Two or three runs may understate their error by far, so they get two digits.
            error = 3 * self.std_error if self.runs > 3 else abs(self.mean) / 3
            return f"roughly {rounded(self.mean, error)}"
        return estimate(self.mean, self.std_error)

    def as_change(self) -> str:
        """Return the same, with a plus sign if the mean is above 0."""
        text = str(self)
        return re.sub(r"(?=\d)", "+", text, count=1) if self.mean > 0 else text


@frozen(eq=False)
class Estimates:
    """The objective or one output in each system, in the user's sign. It is NaN without data."""

    raw: Means
    mean: Floats
    std_error: Floats
    same: Bools  # Whether a rival's runs equal the selection's in the same scenario.
    telling: Bools  # Whether a system's runs are enough, and vary enough, for that to mean much.
    worst: Ints  # Each alternative's worst system, among those that were tried.
    anchor: int | None  # The selection's worst system, unless there is no common luck to take out.

    @classmethod
    def of(cls, raw: Means, findings: Findings) -> Estimates:
        shape, n, focus = raw.samples.shape, raw.n, findings.focus
        mean, error = raw.sign * raw.mean, raw.std_error.copy()
        same = np.zeros(shape.n_systems, dtype=bool)
        telling = n >= runs_to_show_noise(raw.samples, FEW)
        if focus is None or not findings.definition.crn:
            return cls(raw, raw.mean, error, same, telling, raw.worst, None)

        # The selection's worst case stays a sample mean, and its other scenarios go by that.
        anchor = raw.worst.item(focus)
        milder = np.setdiff1d(shape.systems(focus), anchor)
        _adjust(raw.samples, mean, error, milder, np.full_like(milder, anchor))

        # A rival goes by the selection in the same scenario, if that has runs enough.
        rivals = np.flatnonzero((shape.owner != focus) & (n > 0))
        twins = shape.first[focus] + np.minimum(shape.scenario[rivals], shape.sizes[focus] - 1)
        _adjust(raw.samples, mean, error, rivals, np.where(n[twins] >= n[rivals], twins, anchor))
        differences = raw.samples.moments(rivals, twins)
        equal = (differences.n > 0) & (differences.mean == 0) & (differences.sd == 0)
        same[rivals] = equal
        mean[rivals[equal]], error[rivals[equal]] = mean[twins[equal]], error[twins[equal]]
        # Twenty zeros beside twenty zeros say little of a rare event, so they give no error.
        tied = ~telling[rivals] & (differences.sd == 0) & (error[twins] > 0)
        error[rivals[tied]] = np.nan

        possible = _within_reach(raw, mean)
        worst = _worst(raw, possible, same, anchor)
        return cls(raw, raw.sign * possible + 0.0, error, same, telling, worst, anchor)

    @property
    def name(self) -> str | None:
        return self.raw.name

    @property
    def sign(self) -> float:
        return self.raw.sign

    def worst_case(self, alternative: int) -> Estimate:
        system = self.worst.item(alternative)
        return Estimate(
            self.mean.item(system), self.std_error.item(system), self.raw.n.item(system)
        )

    def differences(self, systems: Ints, other: int) -> tuple[Floats, Floats]:
        """Return the means of some systems less that of another, and the standard errors."""
        apart = self.mean[systems] - self.mean[other]
        unpaired = np.hypot(self.std_error[systems], self.std_error[other])
        if self.anchor is None:
            return apart, unpaired
        # One with more runs than the selection keeps its sample mean, so no luck has cancelled.
        outruns = self.raw.n[systems] > self.raw.n[self.anchor]
        return apart, np.where(outruns, unpaired, self.on_shared_runs(systems, other)[1])

    def on_shared_runs(self, systems: Ints, other: int) -> tuple[Floats, Floats]:
        """Return the same from only the runs that both have, if those share their luck."""
        if self.anchor is None:
            return self.differences(systems, other)
        paired = self.raw.samples.moments(systems, np.full_like(systems, other))
        errors = np.where(paired.n > 1, paired.sd / np.sqrt(np.maximum(paired.n, 1)), np.nan)
        return self.sign * paired.mean, errors

    @cached_property
    def unchanged(self) -> Bools:
        """Whether each alternative's runs all equal the selection's, and are enough to tell."""
        any_system = self.raw.samples.shape.greatest
        return any_system(self.telling) & ~any_system((self.raw.n > 0) & ~self.same)


def _adjust(samples: Samples, mean: Floats, error: Floats, systems: Ints, references: Ints) -> None:
    """Take the luck out of the ``mean`` and ``error`` of systems whose reference has their runs."""
    n = samples.counts
    # An output that decides nothing may be NaN.
    usable = (n[systems] > 0) & (n[systems] <= n[references]) & np.isfinite(mean[references])
    systems, references = systems[usable], references[usable]
    level, level_error = mean[references], error[references]
    difference = samples.moments(systems, references)
    reference = samples.moments(references, most=difference.n)
    with np.errstate(over="ignore", invalid="ignore"):  # The two may differ hugely in scale.
        adjusted, adjusted_error = without_luck(
            samples.moments(systems), reference, difference, level, level_error
        )
    # A difference that never varies needs no slope, and may show none.
    constant = difference.sd == 0
    adjusted = np.where(constant, level + difference.mean, adjusted)
    adjusted_error = np.where(constant, level_error, adjusted_error)
    known = np.isfinite(adjusted)
    mean[systems[known]] = adjusted[known]
    known &= difference.n > 1
    error[systems[known]] = adjusted_error[known]


def _within_reach(raw: Means, signed: Floats) -> Floats:
    """Keep estimates within the known bounds, and from passing 0 where no sample mean does."""
    added = raw.samples.added(np.arange(len(signed)))
    low, high = (end + added for end in raw.samples.bounds or (-np.inf, np.inf))
    seen = raw.moments.mean[raw.n > 0]
    if (seen >= 0).all():
        low = np.maximum(low, 0)
    if (seen <= 0).all():
        high = np.minimum(high, 0)
    clipped: Floats = np.clip(signed, low, high)
    return clipped


def _worst(raw: Means, signed: Floats, same: Bools, anchor: int) -> Ints:
    """Return each alternative's highest system, passing over those with few runs if it can."""
    shape, n = raw.samples.shape, raw.n
    judged = (n > 0) & (n >= np.minimum(shape.greatest(n), FEW)[shape.owner])
    scores = np.where(judged, np.nan_to_num(signed, nan=np.inf), -np.inf)
    # The selection's worst scenario is also that of a rival whose runs are all the same.
    differs = shape.greatest((n > 0) & ~same)[shape.owner]
    scores[judged & ~differs & (shape.scenario == shape.scenario[anchor])] = np.inf
    worst = shape.highest(scores)
    worst[shape.owner[anchor]] = anchor
    return worst
