"""What the data prove of a leader, and how each rival is dismissed."""

from __future__ import annotations

from typing import Literal

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.bounds.limits import Feasibility
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Shape


@frozen
class Dismissal:
    """Why a rival is not the choice.

    It is "open" while the data do not settle that, and "distant" if it is no neighbour in a search.
    """

    reason: Literal["objective", "limit", "cost", "open", "distant"]
    # For a limit, the least that its output's mean can be under the witness. Otherwise, the most
    # by which the rival can be better than the leader.
    bound: float
    witness: int | None = None  # The rival's system that shows it.
    own: int | None = None  # The leader's system that comes closest to that one.
    limit: int | None = None


@frozen(eq=False)
class Proof:
    """A gap, and all that it rests on. Arrays have one entry for each alternative."""

    shape: Shape
    leader: int | None
    gap: float  # With no leader: 0 once it is proved that none qualifies, and until then infinite.
    margin: float  # A rival is dismissed if it can be better by no more than this.
    feasibility: Feasibility
    advantages: Floats  # How much better than the leader it can be, at most.
    own: Ints  # The two systems that show that, or -1 if there are none.
    witnesses: Ints
    rivals: Bools  # What the gap speaks of: all but the leader, or in a search its neighbours.
    excluded: Bools  # Those that cannot run, which are no rivals.

    @property
    def proved(self) -> bool:
        """Whether the leader is proved to meet every limit, or with no leader, that none does."""
        return self.gap == 0 if self.leader is None else bool(self.feasibility.met[self.leader])

    @property
    def ceilings(self) -> Floats:
        """The upper bounds on the leader's constrained means, by limit and scenario."""
        own = np.arange(0) if self.leader is None else self.shape.systems(self.leader)
        return self.feasibility.ceilings[:, own]

    @property
    def compared(self) -> Bools:
        """The rivals that stand or fall by a comparison of simulated objectives."""
        return (self.witnesses >= 0) & ~self._by_limit

    @property
    def _by_limit(self) -> Bools:
        return self.feasibility.ruled_out & ~self.excluded & (self.advantages > 0)

    def breaches(self) -> tuple[Ints, Ints]:
        """Return the limit and the system for each rival that is dismissed by a limit."""
        limits, systems = self.feasibility.worst_breaches
        return limits[self._by_limit], systems[self._by_limit]

    def dismissal(self, alternative: int) -> Dismissal | None:
        """Return how an alternative that can run is dismissed, or None for the leader."""
        if alternative == self.leader:
            return None
        if self.leader is not None and not self.rivals[alternative]:
            return Dismissal("distant", np.inf)
        bound = self.advantages.item(alternative)
        if self.feasibility.ruled_out[alternative] and bound > 0:
            limit, system = (each.item(alternative) for each in self.feasibility.worst_breaches)
            floor = self.feasibility.floors.item(limit, system)
            return Dismissal("limit", floor, system, limit=limit)
        if self.witnesses[alternative] < 0 or bound == np.inf:
            return Dismissal("cost" if bound <= self.margin else "open", bound)
        systems = self.witnesses.item(alternative), self.own.item(alternative)
        return Dismissal("objective" if bound <= self.margin else "open", bound, *systems)
