"""The numbers behind a result, by index and in arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Definition
from rsb_asktell._procedures import (
    BayesianSearch,
    Floats,
    Ints,
    Procedure,
    Proof,
    Samples,
    State,
    find_leader,
    neighbours,
    one_moved,
    prove,
    worst_systems,
)
from rsb_asktell._records import Outputs
from rsb_asktell._results.factors import Factor, along, find_factors

FEW = 10  # An estimate from fewer replications is only rough.


class Means:
    """The sample mean of the objective or of one output in each system. It is NaN without data."""

    def __init__(self, name: str | None, sign: float, samples: Samples) -> None:
        self.name = name  # None for the objective.
        self.sign = sign  # Makes smaller better. The samples and moments are multiplied by it.
        self.samples, self.moments = samples, samples.moments()
        self.n = n = self.moments.n
        self.mean: Floats = np.where(n > 0, sign * self.moments.mean + 0.0, np.nan)
        self.std_error: Floats = np.where(n > 1, self.moments.sd / np.sqrt(n + (n < 1)), np.nan)
        self.worst = worst_systems(samples)  # Each alternative's, among those that were tried.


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
    def on_a_budget(self) -> bool:
        """Whether this is a search that ends with its budget, and not with a proof."""
        return isinstance(self.procedure, BayesianSearch)

    @property
    def simulated(self) -> list[Means]:
        """The simulated outputs that decide: the objective unless it is known, and the limits."""
        if self.costs is None:
            return [self.objective, *self.limits]
        return list(self.limits)

    @cached_property
    def forecast(self) -> int | None:
        """The procedure's guess at the replications in the end."""
        return None if self.state.done else self.procedure._expected_total(self.state, self.samples)

    @cached_property
    def factors(self) -> list[Factor]:
        return find_factors(self.definition)

    @cached_property
    def varies_by_factor(self) -> bool:
        """Whether to show the factors in place of the designs: some differ in one of them alone."""
        factors, focus = self.factors, self.focus
        if focus is None or self.definition.listed_alternatives.names or self.on_a_budget:
            return False
        if self.definition.space:  # Under a fixed total, no factor can move alone.
            question = self.definition.question
            return bool(one_moved(question.grid(), question.designs[focus]))
        return len(factors) > 1 and any(len(along(factors, x, focus)) > 1 for x in factors)

    @cached_property
    def neighbours(self) -> Sequence[int]:
        """In a search, the leader's neighbours, whether they can run or not."""
        goal = self.samples.goal
        if goal.grid is None or self.leader is None:
            return ()
        return neighbours(goal.grid, goal.designs[self.leader], single_levels=goal.single_levels)

    @property
    def neighbours_covered(self) -> int:
        """How many neighbours the proof of a search is about."""
        return len(set(self.neighbours) - self.values.excluded_designs)

    @property
    def leaves_designs_open(self) -> bool:
        """Whether a search's space has designs that are neither neighbours nor excluded."""
        grid = self.samples.goal.grid
        return (
            grid is not None
            and len(self.values.excluded_designs.union(self.neighbours)) + 1 < grid.size
        )

    @property
    def is_settled_by_cost(self) -> bool:
        """Whether known costs decide, with no need for any run."""
        return not self.simulated and not self.values.excluded

    @property
    def is_best_guess(self) -> bool:
        """Whether the answer is only the best that a search's budget could find."""
        return self.on_a_budget and not self.is_settled_by_cost

    @cached_property
    def focus(self) -> int | None:
        """The leader, or with none, the alternative that seems nearest to meeting the limits."""
        if self.leader is not None or not (self.limits and self.n.any()):
            return self.leader
        # A search has only glanced at most designs, so the one that it works from is nearer.
        trusted = ~self.samples.excluded if self.on_a_budget else self.known
        centres = [centre for centre, _ in self.state.centres if trusted[centre]]
        return centres[0] if centres else int(self._excesses.max(axis=0).argmin())

    @cached_property
    def _excesses(self) -> Floats:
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
        systems: Ints = worst[self._excesses.argmax(axis=0), np.arange(worst.shape[1])]
        return systems

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """Whether an alternative's worst case is known. If not, it may be far worse than seen."""
        shape = self.definition.shape
        unsure = shape.greatest((self.n < FEW) & (shape.sizes[shape.owner] > 1))
        return ~(unsure | self.samples.excluded)

    def sign_of(self, output: str | None) -> float | None:
        """Return 1 if less of an output is better, -1 if more is, and None if that is unknown."""
        question = self.definition.question
        if output is None or question.objective is None:  # Then there is only one output.
            return self.definition.sign
        signs = {limit.sign for limit in self.limits if limit.name == output}
        if weight := question.weights.get(output):
            signs.add(math.copysign(1, weight) * self.definition.sign)
        return signs.pop() if len(signs) == 1 else None

    def means(self, output: str | None, sign: float | None = None) -> Means:
        """Return those of the objective or a named output. ``sign`` says which end is the worst."""
        for means in (self.objective, *self.limits):
            if means.name == output and sign in (None, means.sign):
                return means
        names = self.values.names or self.definition.question.deciding
        if output is None or output not in names:
            known = f"Choose from {', '.join(map(repr, names))}" if names else "It has no names"
            raise SettingError(
                f"The study has no output {output!r}. {known}, or leave it out."
                + did_you_mean(output, names)
            )
        sign = sign or self.sign_of(output) or 1.0
        return Means(output, sign, self.values.named(output, sign))
