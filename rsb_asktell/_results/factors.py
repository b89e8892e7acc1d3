"""Alternatives that are dicts with the same keys, seen as factors and their levels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from rsb_asktell._problem import Definition, Label, describe, identity
from rsb_asktell._procedures import Ints


@frozen(eq=False)
class Factor:
    """One key of the alternatives, and the values that it takes."""

    name: str
    levels: list[Label]
    ordered: bool  # Whether the levels are numbers. They are then in rising order.
    positions: Ints  # That of each alternative's level.

    @classmethod
    def of(cls, name: str, values: Sequence[Label], given: Sequence[Label] | None = None) -> Factor:
        """Return the factor with each alternative's value. Its levels are those, unless given."""
        levels = list({identity(level): level for level in given or values}.values())
        if ordered := all(type(level) in (int, float) for level in levels):
            levels.sort()
        places = {identity(level): place for place, level in enumerate(levels)}
        return cls(name, levels, ordered, np.array([places[identity(x)] for x in values]))

    def level(self, alternative: int) -> Label:
        return self.levels[self.positions[alternative]]


def find_factors(definition: Definition) -> list[Factor]:
    """Return the factors of the alternatives, or none unless all are dicts with the same keys."""
    designs = definition.alternatives
    if not all(isinstance(each, dict) and each.keys() == designs[0].keys() for each in designs):
        return []
    levels = definition.space._levels if definition.space else {}
    return [
        Factor.of(describe(key), [design[key] for design in designs], levels.get(key))
        for key in designs[0]
    ]


def along(factors: list[Factor], moved: Factor, design: int) -> dict[int, int]:
    """Return the alternatives that differ from a design in ``moved`` alone, and the design itself.

    The keys are the positions of their levels, in rising order.
    """
    same = np.ones(len(moved.positions), dtype=bool)
    for factor in factors:
        if factor is not moved:
            same &= factor.positions == factor.positions[design]
    return dict(sorted((moved.positions.item(i), i) for i in np.flatnonzero(same).tolist()))
