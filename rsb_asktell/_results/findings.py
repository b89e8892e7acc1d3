"""The numbers behind a result, by index and in arrays."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Constraint, Definition
from rsb_asktell._procedures import (
    Floats,
    Ints,
    Procedure,
    Proof,
    Samples,
    State,
    find_leader,
    prove,
    worst_systems,
)
from rsb_asktell._records import Outputs
from rsb_asktell._results.factors import Factor, find_factors

FEW = 10  # An estimate from fewer replications is only rough.


class Means:
    """The mean of the objective or of one output in each system. It is NaN without data."""

    def __init__(self, name: str | None, sign: float, samples: Samples) -> None:
        self.name = name  # None for the objective.
        self.sign = sign  # Makes smaller better. The samples and moments are multiplied by it.
        self.samples, self.moments = samples, samples.moments()
        self.n = n = self.moments.n
        self.mean: Floats = np.where(n > 0, sign * self.moments.mean + 0.0, np.nan)
        self.std_error: Floats = np.where(n > 1, self.moments.sd / np.sqrt(n + (n < 1)), np.nan)
        self.worst = worst_systems(samples)  # Each alternative's, among those that were tried.


@frozen
class LimitCheck:
    """How an alternative does against one constraint, in the worst of the scenarios tried."""

    constraint: Constraint
    means: Means
    system: int
    met: bool | None  # None while neither is proved.

    @property
    def excess(self) -> float:
        """By how much the mean breaks the limit. It is negative where the limit is met."""
        return self.means.sign * (self.means.mean.item(self.system) - self.constraint.limit)


@frozen(eq=False)
class Findings:
    """The samples that a result rests on, and what they prove."""

    definition: Definition
    procedure: Procedure
    state: State
    values: Outputs
    objective: Means
    limits: tuple[Means, ...]  # One for each constraint.
    leader: int | None
    proof: Proof

    @classmethod
    def of(cls, values: Outputs, procedure: Procedure, state: State) -> Findings:
        """Return the findings in what a procedure has called for, as far as that is in."""
        if state.done:
            values = values.limited_to(state.used)
        definition, samples = values.definition, values.for_procedure()
        constraints = zip(definition.question.constraints, samples.constrained, strict=True)
        limits = tuple(Means(each.name, each._sign, own) for each, own in constraints)
        leader = find_leader(state, samples)
        proof = prove(samples, leader, procedure)
        objective = Means(None, definition.sign, samples)
        return cls(definition, procedure, state, values, objective, limits, leader, proof)

    @property
    def samples(self) -> Samples:
        """Those of the objective, as the procedure sees them."""
        return self.objective.samples

    @property
    def n(self) -> Ints:
        """The replications of each system."""
        return self.samples.counts

    @property
    def costs(self) -> tuple[float, ...] | None:
        return self.definition.question.costs

    @property
    def simulated(self) -> list[Means]:
        """The simulated outputs that decide: the objective unless it is known, and the limits."""
        return [self.objective] * (self.costs is None) + [*self.limits]

    @cached_property
    def forecast(self) -> int | None:
        """The procedure's guess at the replications in the end."""
        return None if self.state.done else self.procedure._expected_total(self.state, self.samples)

    @cached_property
    def factors(self) -> list[Factor]:
        return find_factors(self.definition)

    @cached_property
    def focus(self) -> int | None:
        """The leader, or with none, the alternative that seems nearest to meeting the limits."""
        if self.leader is not None or not (self.limits and self.n.any()):
            return self.leader
        # A search has only glanced at most designs, so the one that it works from is nearer.
        centres = [centre for centre, _ in self.state.centres if self.known[centre]]
        return centres[0] if centres else int(self.excesses.max(axis=0).argmin())

    @cached_property
    def excesses(self) -> Floats:
        """By how many tolerances each alternative (columns) seems to break each limit (rows)."""
        rows = [
            (np.where(means.n > 0, means.moments.mean, np.inf)[means.worst] - limit.most)
            / limit.tolerance
            for limit, means in zip(self.samples.goal.limits, self.limits, strict=True)
        ]
        return np.array(rows).reshape(-1, self.definition.shape.k)

    @cached_property
    def worst(self) -> Ints:
        """Each alternative's worst system: for a known objective, that of its tightest limit."""
        if self.costs is None or not self.limits:
            return self.objective.worst
        worst = np.array([limit.worst for limit in self.limits])
        systems: Ints = worst[self.excesses.argmax(axis=0), np.arange(worst.shape[1])]
        return systems

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """Whether an alternative's worst case is known. If not, it may be far worse than seen."""
        shape = self.definition.shape
        return ~shape.greatest((self.n < FEW) & (shape.sizes[shape.owner] > 1))

    def sign_of(self, output: str | None) -> float | None:
        """Return 1 if less of an output is better, -1 if more is, and None if that is unknown."""
        question = self.definition.question
        if output is None or question.objective is None:  # Then there is only one output.
            return self.definition.sign
        signs = {limit.sign for limit in self.limits if limit.name == output}
        if weight := question.weights.get(output):
            signs.add(math.copysign(1, weight) * self.definition.sign)
        return signs.pop() if len(signs) == 1 else None

    def means(self, output: str | None) -> Means:
        """Return those of the objective, or of a named output."""
        for means in (self.objective, *self.limits):
            if means.name == output:
                return means
        names = self.values.names or self.definition.question.deciding
        if output is None or output not in names:
            known = f"Choose from {', '.join(map(repr, names))}" if names else "It has no names"
            raise SettingError(
                f"The study has no output {output!r}. {known}, or leave it out."
                + did_you_mean(output, names)
            )
        sign = self.sign_of(output) or 1.0
        return Means(output, sign, self.values.named(output, sign))

    def checks(self, alternative: int) -> list[LimitCheck]:
        """Return how an alternative does against each constraint, or nothing without data."""
        own, bounds, found = self.definition.shape.systems(alternative), self.proof.feasibility, []
        for row, constraint in enumerate(self.definition.question.constraints):
            means, most = self.limits[row], self.samples.goal.limits[row].most
            met = True if bounds.ceilings[row, own].max() <= most else None
            met = False if bounds.floors[row, own].max() > most else met
            if self.n[system := means.worst.item(alternative)]:
                found.append(LimitCheck(constraint, means, system, met))
        return found

    def tightest(self, alternative: int) -> LimitCheck:
        """Return the worst of an alternative's `checks`, in tolerances. It must have data."""
        return self.checks(alternative)[self.excesses[:, alternative].argmax()]

    def failing(self, alternative: int) -> LimitCheck | None:
        """Return an alternative's `tightest` check, if it seems to miss or is ruled out by it."""
        if not self.checks(alternative):
            return None
        check, bounds = self.tightest(alternative), self.proof.feasibility
        ruled_out = bounds.ruled_out[alternative] and not bounds.met[alternative]
        return check if check.excess > 0 or ruled_out else None

    def behind(self, systems: Ints, reference: int) -> tuple[Floats, Floats]:
        """Estimate how much worse each system's objective is than one's, with standard errors.

        Under common random numbers only the replications that both have are used. Otherwise the
        luck of a system's few replications would count as a difference.
        """
        means, owner = self.objective, self.definition.shape.owner
        if (costs := self.samples.goal.costs) is not None:
            return costs[owner[systems]] - costs[owner[reference]], np.zeros(len(systems))
        if not self.definition.crn:
            errors = np.hypot(means.std_error[systems], means.std_error[reference])
            return means.sign * (means.mean[systems] - means.mean[reference]), errors
        paired = self.samples.moments(systems, np.full_like(systems, reference))
        errors = np.where(paired.n > 1, paired.sd / np.sqrt(np.maximum(paired.n, 1)), np.nan)
        return np.where(paired.n > 0, paired.mean, np.nan), errors

    def nearest(self) -> Ints:
        """Return the focus, the baseline, and the others that were run, from the nearest on."""
        focus, worst = self.focus or 0, self.objective.worst
        distance = np.abs(self.behind(worst, worst.item(focus))[0])
        if self.leader is None and self.limits:
            distance = self.excesses.max(axis=0)
        everyone = np.arange(len(worst))
        later = (~self.proof.rivals, everyone != self.definition.baseline, everyone != focus)
        order: Ints = np.lexsort((distance, *later))
        return np.compress((self.n[worst[order]] > 0) | (order == focus), order)
