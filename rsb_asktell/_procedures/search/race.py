"""The second stage of a search: more runs of the designs that may yet be better than its centre.

A proof costs many times as much, and most of that is lost when the centre moves. So the centre is
settled first, by plain standard errors.
"""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.bounds.limits import MIDWAY, Feasibility
from rsb_asktell._procedures.bounds.neighbours import PILOT
from rsb_asktell._procedures.samples import Bools, Floats, Ints
from rsb_asktell._procedures.search.means import Means
from rsb_asktell._procedures.search.plan import Plan

_LOYALTY = 0.2  # A design seems better than the centre if it leads by this share of delta,
_THREAT = 0.7  # and a rival is a threat if it may lead by this share.
# In standard errors: how far a mean may be off; the lead on which the centre moves to a design
# that has as many runs; and to one that has fewer.
_DOUBT, _SLIGHT, _CLEAR = 2.0, 0.5, 3.0
_FEWEST = 6  # The runs that follow the pilot. From then on they double.
_FEWEST_SAFE = 24  # The runs from which a design may be taken to meet the limits.
_AT_ONCE = 3  # Where the first to prove itself will do, only so many designs are pursued.
_MANY, _AHEAD = 400, 4  # Past so many runs, a system waits while it has so many times another's.


class Race:
    """How the designs that were tried stand against the centre."""

    def __init__(self, plan: Plan, centre: int, delta: float, feasibility: Feasibility) -> None:
        samples, goal = plan.samples, plan.samples.goal
        self._plan, self._feasibility, self.centre = plan, feasibility, centre
        self._limits = [
            Means.against_limit(own, limit.most, limit.tolerance)
            for limit, own in zip(goal.limits, samples.constrained, strict=True)
        ]
        self._objective = None
        if goal.costs is None:
            self._objective = Means.against_centre(samples, centre, delta)
            self._scores = np.where(samples.excluded, 0, self._objective.worst())
        else:
            self._scores = goal.costs - goal.costs[centre]

        excess = self._excess()
        self._eligible = feasibility.eligible(excess, centre)
        self.leader = centre if self._eligible[centre] else None
        if self.leader is not None:
            self._better = self._eligible & self._leads(_LOYALTY)
        else:
            # Then it is better to come closer, and best to do so at the lowest price.
            violation = np.maximum(excess - MIDWAY, 0)
            gain = violation[centre] - violation
            closer = (gain > max(violation[centre] / 10, 1)) & ~samples.excluded
            self._better = self._eligible | closer
            price = np.maximum(self._scores, 0) + 1e-6 * np.abs(self._scores).max(initial=1e-100)
            self._scores = price / np.maximum(gain, 1e-9)

    @property
    def is_unsafe(self) -> bool:
        """Whether the centre seems to meet the limits, but may yet turn out to break one."""
        return self.leader is not None and not self._safe()[self.centre]

    def worst_scenarios(self) -> Ints:
        """Return the scenario in which the centre does worst on each output that decides."""
        outputs = filter(None, [self._objective, *self._limits])
        return np.unique([each.mean[self.centre].argmax() for each in outputs])

    def winner(self) -> int | None:
        """Return the best design that is sure enough to be a better centre, if there is one."""
        counts = self._plan.counts.max(axis=1)
        ready = self._better & self._plan.counts.all(axis=1) & (counts >= _FEWEST)
        if self.leader is None:
            closer = self._excess(_DOUBT) < self._excess()[self.centre]
            ready &= np.where(self._eligible, self._safe(), closer)
        else:
            caught_up = counts >= counts[self.centre]
            ready &= np.where(caught_up, self._leads(0, _SLIGHT), self._leads(_LOYALTY, _CLEAR))
            ready &= self._safe()
        return int(np.where(ready, self._scores, np.inf).argmin()) if ready.any() else None

    def run(self, rivals: Ints) -> None:
        """Ask for more runs of what seems better than the centre, and of rivals that may be."""
        plan, centre, pursued = self._plan, self.centre, self._better.copy()
        if pursued.any() and (self.leader is None or not self._objective):
            pursued &= self._scores <= np.sort(self._scores[pursued])[:_AT_ONCE].max()
        pursued[centre] = self.is_unsafe
        chosen = self._deciding(_DOUBT) & pursued[:, None]
        chosen[rivals] |= (self._deciding(0) & self._threats()[:, None])[rivals]

        shared = plan.counts.copy()
        if self._objective:  # A comparison rests on the runs that both have.
            own = self._objective.may_be_worst(_DOUBT)[centre]
            others = np.arange(len(shared)) != centre
            shared[others] = np.minimum(shared[others], shared[centre, own].min())
        # Where a design's scenarios take turns to be in doubt, one would double with each of them.
        fewest = shared.min(axis=1, keepdims=True, where=chosen, initial=shared.max())
        chosen &= shared <= np.maximum(_MANY, _AHEAD * fewest)
        targets = np.where(chosen, np.maximum(2 * shared, _FEWEST), PILOT * pursued[:, None])
        if self._objective:
            targets[centre, own] = np.maximum(targets[centre, own], targets[others].max(initial=0))
        plan.raise_to(np.arange(len(targets)), targets)

    def pass_the_pilot(self, places: Ints) -> None:
        """Ask for runs that a proof can use: of the centre's systems, and each rival's worst."""
        wanted = self._deciding(0)
        wanted[self.centre] = True
        self._plan.raise_to(places, _FEWEST * wanted[places])

    def _threats(self) -> Bools:
        """Return the designs that do not seem better than the centre, but may be."""
        found = (self._excess(-_DOUBT) <= MIDWAY) & ~self._feasibility.ruled_out & ~self._better
        if self.leader is None:
            return found & ~self._eligible.any()
        return found & self._leads(_THREAT, -_DOUBT)

    def _leads(self, margin: float, errors: float = 0.0) -> Bools:
        """Return which designs beat the centre by ``margin`` deltas, with ``errors`` against them.

        Any lower known cost does, and so does an equal one with a tolerance more to spare.
        """
        if self._objective:
            return self._objective.worst(errors) < -margin
        safer = self._excess(max(errors, 0)) < self._excess()[self.centre] - 1
        found: Bools = (self._scores < 0) | (self._scores == 0) & safer
        return found

    def _excess(self, errors: float = 0.0) -> Floats:
        """Return by how many tolerances each design breaks a limit, at worst."""
        nothing = np.full(len(self._plan.counts), -np.inf)
        found: Floats = np.max([nothing, *(each.worst(errors) for each in self._limits)], axis=0)
        return found

    def _safe(self) -> Bools:
        """Return the designs that will hardly turn out to break a limit.

        All share the luck of the first runs, so no design is trusted on those alone.
        """
        enough = self._plan.counts.max(axis=1) >= _FEWEST_SAFE
        found: Bools = enough & (self._excess(_DOUBT) <= 0) | self._feasibility.met
        return found

    def _deciding(self, errors: float) -> Bools:
        """Return the systems that may be their design's worst on an output that decides."""
        outputs = filter(None, [self._objective, *self._limits])
        found: Bools = np.any([each.may_be_worst(errors) for each in outputs], axis=0)
        return found
