"""The observations as procedures and results see them: one output at a time."""

from __future__ import annotations

import numpy as np
from attrs import Factory, evolve, frozen

from rsb_asktell._problem import Definition, Values
from rsb_asktell._procedures import Floats, Goal, Ints, Range, Samples
from rsb_asktell._records.notes import Notes


@frozen(eq=False)
class Outputs:
    """The first ``counts[s]`` values of each system s."""

    definition: Definition
    counts: Ints
    _pool: Values
    _offsets: Ints
    notes: Notes = Factory(Notes)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outputs. There are none for plain numbers, or before any are told."""
        return self._pool.dtype.names or ()

    def limited_to(self, counts: Ints) -> Outputs:
        return evolve(self, counts=np.minimum(self.counts, counts))

    def named(self, name: str, sign: float = 1.0) -> Samples:
        """Return the samples of one output, times ``sign``."""
        return self._samples(self._column(name), sign, self.definition.question.bounds_of(name))

    def for_procedure(self, goal: Goal) -> Samples:
        """Return the samples of the objective, with those of the constrained outputs."""
        question = self.definition.question
        constrained = tuple(self.named(each.output, each._sign) for each in question.constraints)
        return evolve(self._objective(), goal=goal, constrained=constrained)

    def _objective(self) -> Samples:
        question, shape, sign = (
            self.definition.question,
            self.definition.shape,
            self.definition.sign,
        )
        if question.costs is not None:
            # Each alternative's systems share one run of its cost.
            longest = np.maximum.reduceat(self.counts, shape.first)
            offsets = (np.cumsum(longest) - longest)[shape.owner]
            return Samples(shape, self.counts, np.repeat(question.costs, longest), offsets, sign)
        if isinstance(question.objective, dict):
            terms = (weight * self._column(name) for name, weight in question.weights.items())
            pool = sum(terms, np.zeros(len(self._pool)))
        else:
            pool = self._column(next(iter(question.weights or self.names), ""))
        return self._samples(pool, sign, question.bounds_of_objective())

    def _column(self, name: str) -> Floats:
        return self._pool[name] if self.names else self._pool

    def _samples(self, pool: Floats, sign: float, bounds: Range | None) -> Samples:
        if bounds is not None and sign < 0:
            bounds = -bounds[1], -bounds[0]
        return Samples(self.definition.shape, self.counts, pool, self._offsets, sign, bounds)
