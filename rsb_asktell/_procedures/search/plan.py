"""The next round of a search, as it is being put together."""

from __future__ import annotations

from itertools import compress

import numpy as np

from rsb_asktell._procedures.base import State
from rsb_asktell._procedures.bounds.neighbours import PILOT
from rsb_asktell._procedures.grid import Designs
from rsb_asktell._procedures.samples import Ints, Samples


class Plan:
    """The targets of the next round, in which designs that have not been tried may join.

    A design's *place* is its row in the tables, which have a column for each scenario.
    """

    def __init__(self, samples: Samples) -> None:
        assert samples.goal.grid is not None
        self.samples, self.grid = samples, samples.goal.grid
        self.designs, self.anchor = samples.goal.designs, samples.goal.anchor
        self.counts = samples.counts.reshape(samples.shape.k, -1)
        self._targets = self.counts.copy()
        self._places = {design: place for place, design in enumerate(self.designs)}
        self._excluded = set(compress(self.designs, samples.excluded))

    @property
    def is_empty(self) -> bool:
        return bool(self._targets.sum() == self.counts.sum())

    def tried(self, designs: Designs) -> Ints:
        """Return the places of the designs that earlier rounds have run, and not excluded."""
        places = [self._places.get(design, -1) for design in self._not_excluded(designs)]
        return np.array([place for place in places if 0 <= place < len(self.counts)], np.int64)

    def ask(self, designs: Designs, scenarios: Ints | slice, n: int = PILOT) -> bool:
        """Call for ``n`` runs of each design in these scenarios. Return whether any are lacking."""
        designs = self._not_excluded(designs)
        places = [self._places.setdefault(design, len(self._places)) for design in designs]
        if new := len(self._places) - len(self.designs):
            self.designs = tuple(self._places)
            self._targets = np.pad(self._targets, ((0, new), (0, 0)))
        wanted = np.zeros(self.counts.shape[1], dtype=np.int64)
        wanted[scenarios] = n
        self.raise_to(np.array(places, np.int64), wanted)
        untried = max(places, default=0) >= len(self.counts)
        return untried or bool((self.counts[places] < wanted).any())

    def _not_excluded(self, designs: Designs) -> Designs:
        return [design for design in designs if design not in self._excluded]

    def raise_to(self, places: Ints, targets: Ints) -> None:
        self._targets[places] = np.maximum(self._targets[places], targets)

    def state(
        self, stage: int, centres: list[tuple[int, int]], leader: int | None, gap: float = np.inf
    ) -> State:
        """Return the state that calls for this round, or that is done if there is nothing in it."""
        targets = self._targets.ravel()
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
            anchor=self.anchor,
            centres=tuple(centres),
        )
