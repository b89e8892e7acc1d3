"""The second stage of a search: more runs of the designs that may yet be better than the centre.

A proof costs many times as much, and most of it is lost when the centre moves. So the centre is
settled first, by plain standard errors.
"""

from __future__ import annotations

import os

import numpy as np
from attrs import evolve

from rsb_asktell._procedures.bounds.limits import MIDWAY, Feasibility
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Moments, Samples
from rsb_asktell._procedures.search.plan import FIRST_LOOK, Plan

T = eval(os.environ.get("T", "{}"))

_DOUBT = T.get("doubt", 2.0)  # The standard errors by which a mean may be wrong.
_THREAT = T.get("threat", 0.7)  # A rival matters if it may be better by this share of delta.
_GROWTH = T.get("growth", 1.6)


class Estimate:
    """Means by design and scenario, minus infinity where untried, and how far they may be off."""

    def __init__(self, moments: Moments, k: int, zero: float, unit: float) -> None:
        n = moments.n
        self.mean: Floats = np.where(n > 0, (moments.mean - zero) / unit, -np.inf).reshape(k, -1)
        # The second term is roughly Student's: few replications may understate the noise.
        error = (
            moments.sd / np.sqrt(np.maximum(n, 1)) * (1 + T.get("stud", 2) / np.maximum(n - 1, 1))
        )
        self.error: Floats = (error / unit).reshape(k, -1)

    def worst(self, errors: float = 0.0) -> Floats:
        """Return each design's worst case, were its means off by so many standard errors."""
        found: Floats = (self.mean + errors * self.error).max(axis=1)
        return found

    def may_be_worst(self, errors: float, above: float = -np.inf) -> Bools:
        """Return the systems that may be their design's worst, and above a level."""
        worst = np.maximum(self.worst(), above)
        found: Bools = self.mean + errors * self.error >= worst[:, None]
        return found


class Race:
    """How the designs that were tried stand against the centre."""

    def __init__(
        self, plan: Plan, centre: int, delta: float, feasibility: Feasibility, loyalty: float
    ) -> None:
        samples, self._plan, self.centre = plan.samples, plan, centre
        k, goal = samples.shape.k, samples.goal
        self._limits = [
            Estimate(_without_luck(own), k, limit.most, limit.tolerance)
            for limit, own in zip(goal.limits, samples.constrained, strict=True)
        ]
        self._objective = None if goal.costs is not None else _against(samples, centre, delta)
        self._feasibility, self._loyalty = feasibility, loyalty
        self.eligible = feasibility.eligible(self._excess(), centre)
        self.better = self.eligible.copy()
        if self.eligible[centre]:
            self.better &= self._loss() < -loyalty
        elif not self.eligible.any():
            self.better = self._excess() < min(
                self._excess()[centre] - 1, 0.9 * self._excess()[centre]
            )

    def _excess(self, errors: float = 0.0) -> Floats:
        """Return by how many tolerances each design breaks a limit, at worst."""
        nothing = np.full(len(self._plan.counts), -np.inf)
        found: Floats = np.max([nothing, *(each.worst(errors) for each in self._limits)], axis=0)
        return found

    def _loss(self, errors: float = 0.0) -> Floats:
        """Return how much worse than the centre each design is, in deltas."""
        if self._objective:
            return self._objective.worst(errors)
        costs = self._plan.samples.goal.costs
        assert costs is not None
        return np.sign(costs - costs[self.centre]) + (costs - costs[self.centre])

    def worst_scenarios(self) -> Ints:
        """Return the scenario in which the centre does worst on each output that decides."""
        estimates = filter(None, [self._objective, *self._limits])
        return np.unique([each.mean[self.centre].argmax() for each in estimates])

    def winner(self) -> int | None:
        """Return the best design that is fairly sure to be a better centre, if there is one."""
        counts, z = self._plan.counts, T.get("move", 1.0)
        ready = self.better & counts.all(axis=1) & (counts.max(axis=1) >= T.get("nmove", 6))
        if not self.eligible.any():
            ready &= self._excess(z) < self._excess()[self.centre]
            return _least(self._excess(), ready)
        ready &= (self._excess(_DOUBT) <= 0) | self._feasibility.met
        if self.eligible[self.centre]:
            caught_up = counts.max(axis=1) >= counts[self.centre].max()
            ready &= np.where(caught_up, self._loss(z), self._loss(T.get("early", 3)) + self._loyalty) < 0
        return _least(self._loss(), ready)

    def run(self, rivals: Ints) -> None:
        """Ask for more runs of what seems better than the centre, and of rivals that may be."""
        plan, centre = self._plan, self.centre
        leading = self.better.copy()
        if not (self._objective and self.eligible[centre]) and leading.any():
            # Runs of the others would be lost if the best of them holds.
            scores = self._loss() if self.eligible.any() else self._excess()
            leading &= scores <= np.sort(scores[leading])[:3].max()
        threats = np.zeros_like(leading)
        threats[rivals] = True
        threats &= (self._excess(-_DOUBT) <= MIDWAY) & ~self._feasibility.ruled_out
        if self.eligible[centre]:
            threats &= self._loss(-_DOUBT) < -_THREAT
        elif self.eligible.any():
            threats[:] = False
        threats &= ~self.better
        threats[centre] = False
        leading[centre] = self.is_unsafe
        chosen = self._deciding(_DOUBT) & leading[:, None] | self._deciding(0) & threats[:, None]
        counts = shared = plan.counts
        if self._objective:  # A comparison rests on the runs that both have.
            own = self._objective.may_be_worst(_DOUBT)[centre]
            shared = np.minimum(counts, counts[centre, own].min())
            shared[centre] = counts[centre]
        further = np.maximum(np.ceil(_GROWTH * shared).astype(np.int64), 6)
        targets = np.where(chosen, further, FIRST_LOOK * leading[:, None])
        if self._objective and chosen.any():
            targets[centre, own] = np.maximum(targets[centre, own], targets[chosen].max())
        plan.targets[: len(counts)] = np.maximum(plan.targets[: len(counts)], targets)

    @property
    def is_unsafe(self) -> bool:
        """Whether the centre seems to meet the limits, but may yet turn out to break one."""
        sure = self._feasibility.met[self.centre] or self._excess(_DOUBT)[self.centre] <= 0
        return bool(self.eligible[self.centre] and not sure)

    def _deciding(self, errors: float) -> Bools:
        """Return the systems on which it may depend how a design does."""
        found = np.zeros(self._plan.counts.shape, dtype=bool)
        if self._objective:
            found |= self._objective.may_be_worst(errors)
        for each in self._limits:
            found |= each.may_be_worst(errors)
        return found & (self._plan.counts > 0)


def _without_luck(samples: Samples) -> Moments:
    """Return each system's moments, less the luck that the busiest one shows in the same runs."""
    systems = np.arange(samples.shape.n_systems)
    busiest = np.full_like(systems, samples.counts.argmax())
    own, apart = samples.moments(), samples.moments(systems, busiest)
    alike = samples.moments(busiest, most=own.n)
    covariance = (own.sd**2 + alike.sd**2 - apart.sd**2) / 2
    slope = np.divide(covariance, alike.sd**2, out=np.zeros(len(systems)), where=alike.sd > 0)
    luck = alike.mean - own.mean[busiest]
    return evolve(own, mean=own.mean - np.clip(slope, 0, T.get("slope", 1)) * luck)


def _against(samples: Samples, centre: int, delta: float) -> Estimate:
    """Return the objective less the centre's in its worst scenario, on the runs that both have."""
    own = samples.shape.systems(centre)
    busiest = np.full_like(own, own[samples.counts[own].argmax()])
    worst = own[samples.moments(own, busiest).mean.argmax()]
    systems = np.arange(samples.shape.n_systems)
    return Estimate(
        samples.moments(systems, np.full_like(systems, worst)), samples.shape.k, 0, delta
    )


def _least(scores: Floats, among: Bools) -> int | None:
    return int(np.where(among, scores, np.inf).argmin()) if among.any() else None
