"""The cheapest way to dismiss each rival: under which scenario, and on which output."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from rsb_asktell._procedures.bound import upper_bound
from rsb_asktell._procedures.samples import Floats, Moments
from rsb_asktell._procedures.standing import Standing

OBJECTIVE = -1  # The ground of a dismissal that is not one of the limits.
_HOPE = 0.7  # A witness is chosen as if its mean were this many errors higher.
_CHANCE_SKEW = 0.7  # A bound is expected to meet this many standard errors of skewness.


class Witnesses:
    """The sampled systems of the open rivals, as candidates, and the best one of each rival.

    Tables have a row for each ground of dismissal and a column for each candidate. Their values
    are in multiples of delta, or of the limit's tolerance.
    """

    def __init__(self, standing: Standing) -> None:
        shape, n, outlook = standing.samples.shape, standing.samples.counts, standing.outlook
        procedure = standing.procedure
        self.candidates = candidates = ((n > 0) & standing.open_rivals[shape.owner]).nonzero()[0]
        self._n = n[candidates]
        self._scale = _scale(standing.beta, procedure.n0, procedure._screen)

        # A candidate is held against a limit, or against the leader's worst scenario.
        against = [(ground, each, 0.0, 0.0, 0.0) for ground, each in enumerate(outlook.limits)]
        if (each := outlook.objective) and len(standing.own):
            worst = standing.own[each.mean[standing.own].argmax()]
            against.append(
                (OBJECTIVE, each, each.mean[worst], each.error[worst], each.noise[worst])
            )
        self._lead, self._error, self._doubt, self._sd = np.zeros(
            (4, len(against), len(candidates))
        )
        for row, (_, each, level, error, noise) in enumerate(against):
            self._lead[row], self._error[row] = (
                each.mean[candidates] - level,
                each.error[candidates],
            )
            self._doubt[row] = np.hypot(self._error[row], error)
            self._sd[row] = np.sqrt(each.noise[candidates] + noise)

        costs = self._costs(_HOPE)
        self.chosen = self._rows = np.arange(0)  # Positions among the candidates.
        if len(candidates):
            self.chosen = shape.part(candidates).highest(-costs.min(axis=0))
            self._rows = costs[:, self.chosen].argmin(axis=0)
        self.systems = candidates[self.chosen]
        self.rivals = shape.owner[self.systems]
        self.grounds = np.array([ground for ground, *_ in against], dtype=np.int64)[self._rows]
        self.lead = self._lead[self._rows, self.chosen]  # How much worse each witness seems,
        self.doubt = self._doubt[self._rows, self.chosen]  # and the error of that.

    def needed(self, widened: float = 1.0) -> Floats:
        """Return the replications that each witness needs in all, were its room so much wider."""
        return self._needed(self._sd[self._rows, self.chosen], widened * (self.lead + 1))

    def costs(self, hope: float) -> Floats:
        """Return what each candidate would still need, were its mean ``hope`` errors higher."""
        found: Floats = self._costs(hope).min(axis=0)
        return found

    def _costs(self, hope: float) -> Floats:
        room = self._lead + hope * self._error + 1
        left = np.maximum(self._needed(self._sd, room) - self._n, 0.05 * self._n)
        # No count is enough for a scenario without room. The choice of leader sees to it that
        # every rival has one with at least this much. The last term parts ties.
        return np.where(room >= 0.5, left.round(6) + 1e-3 / np.maximum(room, 0.5), np.inf)

    def _needed(self, sd: Floats, room: Floats) -> Floats:
        found: Floats = np.interp(sd / np.maximum(room, 0.5), *self._scale)
        return found


@lru_cache(maxsize=64)
def _scale(beta: float, n0: int, screen: int | None) -> tuple[Floats, Floats]:
    """Return ratios of sd to room, and the replications at which a bound fits in that room."""
    n = np.unique(np.geomspace(screen or n0, 1e12, 200).round().astype(np.int64))
    typical = Moments(n, np.zeros(len(n)), np.ones(len(n)), _CHANCE_SKEW * np.sqrt(6 / n))
    widths = upper_bound(typical, beta, screen is not None)
    return 1 / widths[widths < np.inf], n[widths < np.inf].astype(np.float64)
