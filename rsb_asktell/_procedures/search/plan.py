"""The next round of a search, as it is being put together."""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.base import State
from rsb_asktell._procedures.samples import Ints, Samples

FIRST_LOOK = 2  # The replications with which a system is first tried.


class Plan:
    """The targets of the next round, in which designs that have not been tried may join."""

    def __init__(self, samples: Samples) -> None:
        assert samples.goal.grid is not None
        self.samples, self.grid = samples, samples.goal.grid
        self.designs = samples.goal.designs
        # Tables have a row for each design, and a column for each scenario.
        self.counts = samples.counts.reshape(samples.shape.k, -1)
        self.targets = self.counts.copy()
        self._places = {design: place for place, design in enumerate(self.designs)}

    @property
    def is_empty(self) -> bool:
        return bool(self.targets.sum() == self.counts.sum())

    def tried(self, designs: Ints) -> Ints:
        """Return the places of those of the designs that have been run."""
        places = np.array([self._places.get(design, -1) for design in designs.tolist()], np.int64)
        return places[(places >= 0) & (places < len(self.counts))]

    def ask(self, designs: Ints, scenarios: Ints | slice, n: int = FIRST_LOOK) -> None:
        """Call for at least ``n`` replications of each design under each of the scenarios."""
        places = [self._places.setdefault(design, len(self._places)) for design in designs.tolist()]
        if new := len(self._places) - len(self.designs):
            self.designs = tuple(self._places)
            self.targets = np.pad(self.targets, ((0, new), (0, 0)))
        rows = self.targets[places]
        rows[:, scenarios] = np.maximum(rows[:, scenarios], n)
        self.targets[places] = rows

    def state(
        self, stage: int, centres: list[tuple[int, int]], leader: int | None, gap: float = np.inf
    ) -> State:
        """Return the state that calls for this round, or that is done if there is nothing in it."""
        targets = self.targets.ravel()
        used = np.pad(self.samples.counts, (0, len(targets) - self.counts.size))
        return State(
            targets,
            used,
            targets > used,
            leader,
            done=self.is_empty,
            position=stage,
            gap=gap,
            designs=self.designs,
            centres=tuple(centres),
        )
