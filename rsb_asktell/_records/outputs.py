"""The observations as procedures and results see them: one output at a time."""

from __future__ import annotations

import numpy as np
from attrs import Factory, evolve, frozen

from rsb_asktell._problem import Definition, Values, Weights
from rsb_asktell._procedures import Floats, Ints, Range, Samples
from rsb_asktell._records.notes import Notes
from rsb_asktell._records.observations import Observations, Run


@frozen(eq=False)
class Outputs:
    """The first ``counts[s]`` values of each system s."""

    definition: Definition
    counts: Ints
    _pool: Values
    _offsets: Ints
    notes: Notes = Factory(Notes)
    # The alternatives that cannot run, with their reasons. They have counts of 0, and what was
    # told of them is set aside, under the places of their systems.
    excluded: dict[int, str] = Factory(dict)
    _set_aside: tuple[Run, ...] = ()
    # The same for those with an infeasible replication that is held, but has not been called for.
    infeasible_beyond: dict[int, str] = Factory(dict)

    @classmethod
    def of(cls, definition: Definition, held: Observations, targets: Ints, notes: Notes) -> Outputs:
        """Return what ``targets`` call for, as far as it is in."""
        shape, numbers = definition.shape, definition.numbers
        counts = np.minimum(held.filled(numbers), targets)
        excluded: dict[int, str] = {}
        beyond: dict[int, str] = {}
        for number, first in sorted(held.first_infeasible.items()):
            if (system := definition.places.get(number)) is not None:
                known = excluded if first < targets[system] else beyond
                for _, reasons in held.within(number, first, first + 1):
                    known.setdefault(shape.owner.item(system), reasons[0])
        set_aside = []
        for alternative in excluded:
            for system in shape.systems(alternative).tolist():
                counts[system] = 0
                pieces = held.within(numbers[system], 0, targets.item(system))
                set_aside += [(system, start, values) for start, values in pieces if len(values)]
        pool, offsets = held.pooled(numbers)
        return cls(definition, counts, pool, offsets, notes, excluded, tuple(set_aside), beyond)

    @property
    def excluded_designs(self) -> set[int]:
        """The numbers of the excluded alternatives, which must be a space's."""
        return {self.definition.question.designs[place] for place in self.excluded}

    @property
    def spent(self) -> Ints:
        """The replications of each system, with those of excluded alternatives."""
        spent = self.counts.copy()
        for system, _, values in self._set_aside:
            spent[system] += len(values)
        return spent

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outputs. There are none for plain numbers, or before any are told."""
        return self._pool.dtype.names or ()

    def limited_to(self, counts: Ints) -> Outputs:
        return evolve(self, counts=np.minimum(self.counts, counts))

    def runs(self) -> list[Run]:
        """Return the values of each system that has any, in the order of the systems' numbers."""
        numbers = self.definition.numbers
        spans = zip(numbers, self._offsets.tolist(), self.counts.tolist(), strict=True)
        runs = [(number, 0, self._pool[at : at + n]) for number, at, n in spans if n]
        runs += [(numbers[system], start, values) for system, start, values in self._set_aside]
        return sorted(runs, key=lambda run: run[:2])

    def named(self, name: str, sign: float = 1.0) -> Samples:
        """Return the samples of one output, or of a constraint's weighted sum, times ``sign``."""
        question = self.definition.question
        for each in question.constraints:
            if isinstance(each.output, dict) and each.name == name:
                return self._weighted(each.output, sign)
        return self._samples(self._column(name), self._offsets, sign, question.bounds_of(name))

    def for_procedure(self) -> Samples:
        """Return the samples of the objective, with those of the constrained outputs."""
        constrained = tuple(
            self._weighted(each._weights, each._sign)
            for each in self.definition.question.constraints
        )
        goal, excluded = self.definition.goal, np.zeros(self.definition.shape.k, dtype=bool)
        excluded[list(self.excluded)] = True
        return evolve(self._objective(), goal=goal, constrained=constrained, excluded=excluded)

    def _objective(self) -> Samples:
        question, shape = self.definition.question, self.definition.shape
        sign = self.definition.sign
        if question.costs is not None:
            # Each alternative's systems share one run of its cost.
            longest = np.maximum.reduceat(self.counts, shape.first)
            offsets = (np.cumsum(longest) - longest)[shape.owner]
            return self._samples(np.repeat(question.costs, longest), offsets, sign, None)
        if question.objective is None:
            only = self._column(next(iter(self.names), ""))
            return self._samples(only, self._offsets, sign, question.bounds_of(None))
        objective = question.objective
        return self._weighted(objective if isinstance(objective, dict) else question.weights, sign)

    def _weighted(self, weights: Weights, sign: float) -> Samples:
        question = self.definition.question
        outputs = question.on_outputs(weights)
        if list(outputs.values()) == [1]:
            pool = self._column(*outputs)
        else:
            terms = (weight * self._column(name) for name, weight in outputs.items())
            pool = sum(terms, np.zeros(len(self._pool)))
        bounds = question.bounds_of_sum(outputs)
        if not question.space or len(outputs) == len(weights):
            return self._samples(pool, self._offsets, sign, bounds)
        n, known = self.counts, question.from_factors(weights)[self.definition.shape.owner]
        offsets = n.cumsum() - n
        pool = pool[(self._offsets - offsets).repeat(n) + np.arange(n.sum())] + known.repeat(n)
        return evolve(self._samples(pool, offsets, sign, bounds), added=sign * known)

    def _column(self, name: str) -> Floats:
        return self._pool[name] if self.names else self._pool

    def _samples(self, pool: Floats, offsets: Ints, sign: float, bounds: Range | None) -> Samples:
        if bounds is not None and sign < 0:
            bounds = -bounds[1], -bounds[0]
        return Samples(self.definition.shape, self.counts, pool, offsets, sign, bounds)
