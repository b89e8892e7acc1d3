"""A design's promise: its chance of meeting the limits, times its expected improvement."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._procedures.bayesian.beliefs import Beliefs
from rsb_asktell._procedures.bayesian.model import Points, Posterior
from rsb_asktell._procedures.grid import Rows
from rsb_asktell._procedures.samples import Floats

_FAR = 1e3  # In standard deviations.
WIDEN = 1.0


class Contest:
    """What a design must do to take the lead: keep each of some outputs below a mark.

    The mark of a limited output is its aim. That of the objective is the leader's worst case.
    A *margin* is a mark less a true mean. Tables of them are by output, design and scenario.
    """

    def __init__(self, beliefs: Beliefs, leader: int | None) -> None:
        self.beliefs, self._leader = beliefs, leader
        self.marks: list[tuple[Posterior, float | Points]] = [
            (limit.posterior, limit.aim) for limit in beliefs.limits
        ]
        self._on_objective = False
        if beliefs.objective and leader is not None:
            worst = np.array(beliefs.worst_scenarios(leader)[-1:])
            self.marks.append((beliefs.objective, beliefs.points(beliefs.rows[[leader]], worst)))
            self._on_objective = True

    def margins(self, rows: Rows) -> tuple[Floats, Floats]:
        """Return the expected margins, and their standard deviations."""
        x = self.beliefs.scaled(rows)
        margins, sds = np.empty((2, len(self.marks), len(rows), self.beliefs.m))
        for output, (posterior, mark) in enumerate(self.marks):
            if isinstance(mark, Points):
                excess, sds[output] = posterior.true_means(x, minus=mark)
                margins[output] = -excess
            else:
                means, sds[output] = posterior.true_means(x)
                margins[output] = mark - means
        return margins, sds

    def log_stakes(self, rows: Rows) -> Floats:
        """Return the part of the promise that no margin bears on: a saving, the chance to run."""
        beliefs = self.beliefs
        stakes = beliefs.log_chance_to_run(rows)
        if self._leader is not None and (costs := beliefs.grid.costs(rows)) is not None:
            savings = beliefs.grid.costs(beliefs.rows[[self._leader]]) - costs
            stakes += np.log(savings, out=np.full(len(rows), -np.inf), where=savings > 0)
        return stakes

    def log_prospects(self, margins: Floats, sds: Floats) -> Floats:
        """Return the rest of the promise. Each output counts in the scenario that is worst for it."""
        from scipy.special import log_ndtr

        scores = np.clip(margins / sds, -_FAR, _FAR)
        logs = log_ndtr(scores)
        if self._on_objective:
            wide = scores[-1] / WIDEN
            logs[-1] = log_ndtr(wide) + np.log(sds[-1] * (wide + doubt(wide)))
        prospects: Floats = logs.min(axis=2).sum(axis=0)
        return prospects

    def log_promise(self, rows: Rows) -> Floats:
        return self.log_stakes(rows) + self.log_prospects(*self.margins(rows))


def doubt(scores: Floats) -> Floats:
    """Return how fast the log chance of a positive margin grows with its standard score."""
    from scipy.special import erfcx

    slopes: Floats = math.sqrt(2 / math.pi) / erfcx(-np.clip(scores, -_FAR, 30) / math.sqrt(2))
    return slopes
