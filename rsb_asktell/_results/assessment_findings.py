"""The numbers behind an assessment, by index and in arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from attrs import frozen

from rsb_asktell._problem import Definition
from rsb_asktell._procedures import (
    Assess,
    Evidence,
    Floats,
    Range,
    Samples,
    Spread,
    State,
    shares,
    widened,
)
from rsb_asktell._records import Outputs

OBJECTIVE, INPUT = "objective", "input"  # The keys of an objective and an input with no name.


@frozen(eq=False)
class AssessmentFindings:
    """The evidence from the rounds that are complete."""

    definition: Definition
    procedure: Assess
    state: State
    values: Outputs
    samples: Samples
    evidence: Evidence

    @classmethod
    def of(cls, values: Outputs, procedure: Assess, state: State) -> AssessmentFindings:
        values = values.limited_to(state.used)
        samples = values.for_procedure()
        evidence = procedure._evidence(samples)
        return cls(values.definition, procedure, state, values, samples, evidence)

    @property
    def has_data(self) -> bool:
        return bool(self.state.used.any())

    @cached_property
    def forecast(self) -> int | None:
        return self.procedure._expected_total(self.state, self.samples)

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs."""
        scenario = self.definition.scenarios[0][0]
        return list(scenario) if isinstance(scenario, dict) else [INPUT]

    def meets_limits(self, alternative: int) -> bool | None:
        """Return whether an alternative really meets the limits, or None if that is open."""
        if self.evidence.safe[alternative]:
            return True
        return False if self.evidence.broken[alternative] else None

    @property
    def recommended(self) -> int | None:
        """The best safe alternative, but a safe choice gives way only to one shown to be better.

        Without limits, all are safe.
        """
        evidence = self.evidence
        if not evidence.safe.any():
            return None
        if evidence.safe[evidence.choice] and not (evidence.least[evidence.safe] > 0).any():
            return evidence.choice
        candidates = evidence.safe & ((evidence.least > 0) | ~evidence.safe[evidence.choice])
        return int(np.where(candidates, evidence.gain, -np.inf).argmax())

    def verdicts(self, choice: int) -> list[bool | None]:
        """Return whether an alternative really meets each limit, or None where that is open."""
        return [
            True if x.ceilings[choice] <= x.most else False if x.floors[choice] > x.most else None
            for x in self.evidence.limits
        ]

    @cached_property
    def intervals(self) -> dict[str, Range]:
        return self.intervals_of(self.evidence.choice)

    def intervals_of(self, choice: int) -> dict[str, Range]:
        """Return an alternative's real mean of each output that has no NaN, in the user's sign."""
        question, found = self.definition.question, {}
        for name, sign, samples in self._outputs():
            spread = Spread.of(samples, np.array([choice]))
            if math.isnan(spread.mean.item()):
                continue
            spread, half = widened(spread, self.procedure.inputs), self.procedure.alpha / 2
            ends = [sign * spread.lower(half).item(), sign * spread.upper(half).item()]
            # So that no interval seems to settle what the verdict on a limit leaves open.
            for constraint, limit in zip(question.constraints, self.evidence.limits, strict=True):
                if constraint.name == name:
                    if choice != self.evidence.choice:  # Its own runs still have their luck.
                        ends.clear()
                    ends += [
                        constraint._sign * x.item(choice) for x in (limit.floors, limit.ceilings)
                    ]
            drawn = samples.shape.systems(choice)
            possible = np.add(samples.bounds or (-math.inf, math.inf), samples.added(drawn[:1]))
            low, high = sorted((sign * possible).tolist())
            # Nor does it pass 0 for an output that never did, such as a share or a wait.
            if sign > 0 and samples.smallest(drawn).min() >= 0:
                low = max(low, 0)
            found[name] = max(min(ends), low) + 0.0, min(max(ends), high) + 0.0
        return found

    @cached_property
    def shares(self) -> dict[str, float]:
        """Each input's part in what is in doubt, or else in the choice's own means."""
        if not self.has_data:
            return {}
        moving = self._moving(self._in_doubt()) or self._moving(self._of_choice())
        parts = shares(np.array(moving), self.procedure.inputs)
        return dict(zip(self.inputs, parts.tolist(), strict=True))

    def _outputs(self) -> Iterator[tuple[str, float, Samples]]:
        """Yield the name, sign and samples of each output, and first of an unnamed objective."""
        if not self.has_data:
            return
        question, names = self.definition.question, self.values.names
        if question.costs is None and (isinstance(question.objective, dict) or not names):
            yield OBJECTIVE, self.definition.sign, self.samples
        limited = (each.name for each in question.constraints)
        for name in dict.fromkeys((*question.weights, *limited, *names)):
            yield name, 1.0, self.values.named(name)

    def _in_doubt(self) -> Iterator[tuple[Spread, int]]:
        """Yield the difference that sets the regret, and each contender's open limits."""
        evidence = self.evidence
        if evidence.advantage is not None and evidence.regret > 0:
            yield evidence.advantage, int(np.where(evidence.rivals, evidence.most, 0).argmax())
        for each in evidence.limits:
            open_limits = evidence.contenders & (each.ceilings > each.most)
            yield from ((each.spread, place) for place in np.flatnonzero(open_limits).tolist())

    def _of_choice(self) -> Iterator[tuple[Spread, int]]:
        choice = np.array([self.evidence.choice])
        deciding = [self.samples] * (self.evidence.advantage is not None)
        deciding += self.samples.constrained
        for samples in deciding or [samples for _, _, samples in self._outputs()]:
            yield Spread.of(samples, choice), 0

    def _moving(self, rows: Iterator[tuple[Spread, int]]) -> list[Floats]:
        """Return the scores of those that the resamples move by more than rounding or noise."""
        return [
            spread.scores[row]
            for spread, row in rows
            if spread.complete[row]
            and spread.sd[row] > 1e-9 * abs(spread.mean[row])
            and (self.definition.crn or spread.sd[row] > 1.5 * spread.noise[row])
        ]
