"""What a study has found, by index and in arrays: the view behind a result and its report."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Constraint, Definition
from rsb_asktell._procedures import (
    Floats,
    Goal,
    Ints,
    Moments,
    Procedure,
    Proof,
    Samples,
    State,
    find_leader,
    prove,
    worst_systems,
)
from rsb_asktell._records import Outputs

FEW = 10  # An estimate from fewer replications is only rough.


@frozen(eq=False)
class Measure:
    """The objective or one output, with the system where each alternative does worst on it."""

    name: str | None  # None for the objective.
    sign: float  # Makes smaller better. It is 1 for an output that decides nothing.
    samples: Samples  # Times the sign, as are the moments.
    moments: Moments
    worst: Ints

    @classmethod
    def of(cls, name: str | None, sign: float, samples: Samples) -> Measure:
        return cls(name, sign, samples, samples.moments(), worst_systems(samples))

    def mean(self, system: int) -> float | None:
        """Return a system's mean in the user's own sign, or None without data."""
        mean = self.moments.mean.item(system)
        return self.sign * mean + 0.0 if self.moments.n[system] and not math.isnan(mean) else None

    def std_error(self, system: int) -> float | None:
        n, sd = self.moments.n.item(system), self.moments.sd.item(system)
        return sd / math.sqrt(n) if n > 1 and not math.isnan(sd) else None


@frozen
class Standing:
    """How an alternative does against one constraint, in the worst of the scenarios tried."""

    constraint: Constraint
    system: int
    mean: float
    std_error: float | None

    @property
    def excess(self) -> float:
        """By how much the mean breaks the limit. It is negative where the limit is met."""
        return self.constraint._sign * (self.mean - self.constraint.limit)


@frozen(eq=False)
class Findings:
    """The samples that a result rests on, and what stands out in them."""

    definition: Definition
    procedure: Procedure
    state: State
    values: Outputs
    objective: Measure
    limits: tuple[Measure, ...]  # One for each constraint.
    leader: int | None
    proof: Proof
    forecast: int | None  # An unfinished procedure's guess at the replications in the end.
    # These are worded from the rest, by the module of warnings.
    costly: str | None = None  # The warning of a huge forecast.
    caveats: tuple[str, ...] = ()  # What a finished study may have missed.
    advice: str | None = None  # How it could have been cheaper.

    @classmethod
    def of(cls, values: Outputs, goal: Goal, procedure: Procedure, state: State) -> Findings:
        """Return the findings in what a procedure has called for, as far as that is in."""
        if state.done:
            values = values.limited_to(state.used)
        definition, samples = values.definition, values.for_procedure(goal)
        constraints = zip(definition.question.constraints, samples.constrained, strict=True)
        limits = tuple(Measure.of(each.output, each._sign, own) for each, own in constraints)
        leader = find_leader(state, samples)
        proof = prove(samples, leader, procedure)
        objective = Measure.of(None, definition.sign, samples)
        forecast = None if state.done else procedure._expected_total(state, samples)
        return cls(definition, procedure, state, values, objective, limits, leader, proof, forecast)

    @property
    def samples(self) -> Samples:
        """Those of the objective, as the procedure sees them."""
        return self.objective.samples

    @property
    def outputs(self) -> Moments:
        """The moments of each system's objective, with smaller as better."""
        return self.objective.moments

    @property
    def worst(self) -> Ints:
        """Each alternative's worst system: for a known objective, that of its tightest limit."""
        if self.definition.question.costs is None or not self.limits:
            return self.objective.worst
        worst = np.array([limit.worst for limit in self.limits])
        systems: Ints = worst[self._excesses().argmax(axis=0), np.arange(worst.shape[1])]
        return systems

    @property
    def fully_known(self) -> NDArray[np.bool_]:
        """Whether all of an alternative's scenarios have more than a rough estimate.

        Where not, its true worst case may be far worse than the one that was seen.
        """
        return np.minimum.reduceat(self.samples.counts, self.definition.shape.first) >= FEW

    def measure(self, output: str | None) -> Measure:
        """Return the objective, or a named output."""
        if output is None:
            return self.objective
        question = self.definition.question
        if output not in (names := self.values.names or question.deciding):
            known = f"Choose from {', '.join(map(repr, names))}" if names else "It has no names"
            raise SettingError(f"The study has no output {output!r}. {known}, or leave it out.")
        for limit in self.limits:
            if limit.name == output:
                return limit
        weight = question.weights.get(output)
        sign = math.copysign(1, weight) * self.definition.sign if weight else 1.0
        return Measure.of(output, sign, self.values.named(output, sign))

    def standings(self, alternative: int) -> list[Standing]:
        """Return how an alternative does against each constraint, or nothing without data."""
        found = []
        for constraint, limit in zip(
            self.definition.question.constraints, self.limits, strict=True
        ):
            system = limit.worst.item(alternative)
            if (mean := limit.mean(system)) is not None:
                found.append(Standing(constraint, system, mean, limit.std_error(system)))
        return found

    def tightest(self, alternative: int) -> Standing:
        """Return the one of its `standings` that is worst, in tolerances. It must have data."""
        return max(
            self.standings(alternative), key=lambda each: each.excess / each.constraint.tolerance
        )

    def closest(self) -> int | None:
        """Return the alternative that seems nearest to meeting every limit, in tolerances."""
        if not (self.limits and self.samples.counts.any()):
            return None
        return int(self._excesses().max(axis=0).argmin())

    def _excesses(self) -> Floats:
        """Return by how many tolerances each alternative (columns) breaks each limit (rows)."""
        rows = []
        for limit, measure in zip(self.samples.goal.limits, self.limits, strict=True):
            means = np.where(measure.moments.n > 0, measure.moments.mean, np.inf)
            rows.append((means[measure.worst] - limit.most) / limit.tolerance)
        return np.array(rows)
