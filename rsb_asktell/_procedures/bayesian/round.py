"""A round of a fixed size, as it is being filled."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._procedures.base import State
from rsb_asktell._procedures.grid import Designs
from rsb_asktell._procedures.samples import Ints, apportioned


class Round:
    """The runs that each design will have had in each scenario. There is ``room`` for more."""

    def __init__(self, designs: Designs, spent: Ints, room: int) -> None:
        self._spent, self.room, self.m = spent, room, len(spent) // len(designs)
        self._targets = dict(zip(designs, spent.reshape(-1, self.m).copy(), strict=True))

    def runs_of(self, design: int) -> Ints:
        return self._targets.get(design, np.zeros(self.m, dtype=np.int64))

    def raise_to(self, design: int, scenario: int, runs: int, most: float = math.inf) -> None:
        """Raise a system toward so many runs, as far as there is room, and by ``most``."""
        targets = self.runs_of(design)
        more = int(min(runs - targets[scenario], self.room, most))
        if more > 0:
            targets[scenario] += more
            self._targets[design] = targets
            self.room -= more

    def try_once(self, designs: Designs) -> None:
        """Give one run to each of the designs that has none, with the scenarios in turn."""
        for design in designs:
            if not self.runs_of(design).any():
                self.raise_to(design, len(self._targets) % self.m, 1)

    def level(self, designs: Designs, runs: int, most: int | None = None) -> None:
        """Raise the designs evenly toward so many runs in every scenario, by ``most`` in all."""
        kept = 0 if most is None else max(self.room - most, 0)
        for level in range(1, runs + 1):
            for design in designs:
                for scenario in np.flatnonzero(self.runs_of(design) < level).tolist():
                    self.raise_to(design, scenario, level, self.room - kept)

    def fill(self, systems: list[tuple[int, int]]) -> None:
        """Share out the room that is left among these pairs of a design and a scenario."""
        shares = apportioned(self.room, np.ones(len(systems)))
        for (design, scenario), share in zip(systems, shares, strict=True):
            self.raise_to(design, scenario, self.runs_of(design)[scenario] + share)

    def state(self, leader: int | None) -> State:
        """Return the state that calls for this round, or that is done if there is nothing in it."""
        targets = np.concatenate(list(self._targets.values()))
        used = np.pad(self._spent, (0, len(targets) - len(self._spent)))
        active = targets > used
        done, designs = not active.any(), tuple(self._targets)
        gap = None if done else math.inf
        return State(targets, used, active, leader, done, gap=gap, designs=designs)
