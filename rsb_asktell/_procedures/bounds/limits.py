"""What the data prove about the limits: which alternatives meet them, and which are ruled out."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rsb_asktell._procedures.bounds.means import Bounds
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples

# In tolerances from the limit. Below this it is cheaper to prove a limit met than to rule it out.
MIDWAY = -0.5


class Feasibility:
    """Bounds on the constrained means. Tables are by limit, and then by system."""

    def __init__(self, samples: Samples, bounds: list[Bounds], n0: int) -> None:
        shape, limits = samples.shape, samples.goal.limits
        self.bounds = bounds
        self.floors = np.full((len(limits), shape.n_systems), -np.inf)
        self.ceilings = -self.floors
        self._most = np.array([limit.most for limit in limits])[:, None]
        self._tolerance = np.array([limit.tolerance for limit in limits])[:, None]
        self._shape = shape
        # Alternatives that are proved to meet every limit, and those that are excluded, or proved
        # not to meet one clearly.
        self.met: Bools = np.ones(shape.k, dtype=bool)
        self.ruled_out: Bools = samples.excluded
        if self.ruled_out.any():  # One may be left without rivals, and must still be seen to run.
            self.met = ~shape.greatest(samples.counts < n0)
        if not limits:
            return
        for row, own in enumerate(bounds):
            ready = (samples.counts >= own.fewest).nonzero()[0]
            self.floors[row, ready], self.ceilings[row, ready] = own.on_means(ready)
        self.met = ~shape.greatest((self.ceilings > self._most).max(axis=0))
        breached = (self.floors > self._most - self._tolerance).max(axis=0)
        self.ruled_out = samples.excluded | shape.greatest(breached)

    @cached_property
    def worst_breaches(self) -> tuple[Ints, Ints]:
        """For each alternative, the limit and the system whose floor is highest, in tolerances."""
        if not self.bounds:
            return np.zeros_like(self._shape.first), self._shape.first
        with np.errstate(over="ignore"):
            excess = (self.floors - self._most) / self._tolerance
        systems = self._shape.highest(excess.max(axis=0))
        return excess[:, systems].argmax(axis=0), systems

    def eligible(self, excess: Floats, present: int | None = None) -> Bools:
        """Return which alternatives may lead, given how far above a limit each seems, at worst."""
        worst = excess.copy()
        if present is not None:
            worst[present] -= 0.1  # Lest the lead change with every round.
        return self.met | ((worst <= MIDWAY) & ~self.ruled_out)
