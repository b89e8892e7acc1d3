"""The cheapest way to dismiss each rival: under which scenario, and on which output."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from rsb_asktell._procedures.bounds.means import upper_bound
from rsb_asktell._procedures.samples import Floats, Moments
from rsb_asktell._procedures.steering.contest import Contest
from rsb_asktell._procedures.steering.estimates import Estimates, paired_sd
from rsb_asktell._procedures.steering.outlook import OBJECTIVE

_HOPE = 0.7  # Without shared luck, a witness is chosen as if it were this many errors worse.
_CHANCE_SKEW = 0.7  # A bound is expected to meet this many standard errors of skewness.
_LAST_RESORT = 1e30  # More than any witness costs.
_CORRELATED = 0.3  # From this correlation on, some pairs may share more luck than others.


class Witnesses:
    """The sampled systems of the open rivals, as candidates, and the best one of each rival.

    A candidate is held against each limit, and against the leader's worst scenario. Tables have a
    row for each of these grounds, in multiples of the tolerance or of delta.
    """

    def __init__(self, contest: Contest) -> None:
        shape, n, outlook = contest.samples.shape, contest.samples.counts, contest.outlook
        self.candidates = candidates = ((n > 0) & contest.open_rivals[shape.owner]).nonzero()[0]
        self._n, self._part = n[candidates], shape.part(candidates)
        screen, searching = contest.procedure._screen, bool(contest.samples.goal.grid)
        self._scale = _scale(
            contest.beta, screen or contest.procedure.n0, bool(screen) or searching
        )
        objective = outlook.objective if len(contest.own) else None
        grounds = [*range(len(outlook.limits))] + [OBJECTIVE] * bool(objective)
        self._lead, self._error, self._sd = np.empty((3, len(grounds), len(candidates)))
        for row, each in enumerate(outlook.limits):
            self._lead[row], self._error[row] = each.mean[candidates], each.error[candidates]
            self._sd[row] = np.sqrt(each.noise[candidates])
        self._load = self._paid = own_error = 0.0
        if objective:
            own_error = self._hold_against_leader(contest, objective)

        costs = self._costs(_HOPE * (1 - objective.correlation if objective else 1))
        self.chosen = self._part.highest(-costs.min(axis=0))  # Positions among the candidates.
        rows = costs[:, self.chosen].argmin(axis=0)
        self.systems = candidates[self.chosen]
        self.rivals, self.grounds = shape.owner[self.systems], np.array(grounds)[rows]
        # How much worse each witness seems, and the error of that.
        self.lead, self._own_sd = self._lead[rows, self.chosen], self._sd[rows, self.chosen]
        self.doubt = np.hypot(self._error[rows, self.chosen], own_error * (self.grounds < 0))
        self.needed = self.needed_with(1)

    def needed_with(self, widened: float) -> Floats:
        """Return the replications that each witness needs in all, were its room so much wider."""
        return self._needed(self._own_sd, widened * (self.lead + 1))

    def costs(self, hope: float) -> Floats:
        """Return what each candidate would still cost, were its mean ``hope`` errors higher."""
        found: Floats = self._costs(hope).min(axis=0)
        return found

    def _hold_against_leader(self, contest: Contest, estimates: Estimates) -> float:
        """Fill in the objective's row, and return the error of the leader's worst mean."""
        candidates, means = self.candidates, estimates.mean[contest.own]
        worst = contest.own.item(means.argmax())
        self._lead[-1] = estimates.mean[candidates] - estimates.mean[worst]
        self._error[-1] = estimates.error[candidates]
        self._sd[-1] = np.sqrt(estimates.noise[candidates] + estimates.noise[worst])
        if estimates.correlation > _CORRELATED and len(candidates):
            anchors = candidates[self._part.highest(self._n)][self._part.owner]
            sd = paired_sd(contest.samples, candidates, anchors, worst, contest.delta)
            self._sd[-1] = np.where(np.isnan(sd), self._sd[-1], sd)
        # Past the count of the leader's worst system, it and those near it must keep up, unless
        # other rivals would make them do so anyway.
        near = float(((1 + (estimates.mean[worst] - means)) ** -2.0).sum())
        self._load = near / max(self._part.k, 1) ** 2
        self._paid = contest.samples.counts.item(worst)
        return float(estimates.error[worst])

    def _costs(self, hope: float) -> Floats:
        room = self._lead + hope * self._error + 1
        needed = self._needed(self._sd, room)
        left = np.maximum(needed - self._n, 0.05 * self._n)
        left[-1] += self._load * np.maximum(needed[-1] - max(self._paid, self._scale[1][0]), 0)
        # A scenario with hardly any room is the last resort. Ties go to the one with more room.
        cost = left.round(6) + 1e-3 / np.maximum(room, 0.5)
        return np.where(room >= 0.5, cost, _LAST_RESORT * (1.5 - room))

    def _needed(self, sd: Floats, room: Floats) -> Floats:
        found: Floats = np.interp(sd / np.maximum(room, 0.5), *self._scale)
        return found


@lru_cache(maxsize=64)
def _scale(beta: float, fewest: int, early: bool) -> tuple[Floats, Floats]:
    """Return ratios of sd to room, and the replications at which a bound fits in that room."""
    n = np.unique(np.geomspace(fewest, 1e12, 200).round().astype(np.int64))
    typical = Moments(n, np.zeros(len(n)), np.ones(len(n)), _CHANCE_SKEW * np.sqrt(6 / n))
    widths = upper_bound(typical, beta, early)
    return 1 / widths[widths < np.inf], n[widths < np.inf].astype(np.float64)
