"""A design's promise: its chance of meeting the limits, times its expected improvement."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.bayesian.beliefs import Beliefs
from rsb_asktell._procedures.bayesian.model import Points, Posterior
from rsb_asktell._procedures.grid import Rows
from rsb_asktell._procedures.samples import Floats

_FAR = 1e3  # In standard deviations. Anything farther off is as hopeless.


@frozen(eq=False)
class Hurdle:
    """A mark that an output's true means must stay below, once the leader's is taken from them."""

    posterior: Posterior
    mark: float
    leader: Points | None = None  # Its worst case, if the output is the objective.


class Promise:
    """What designs promise against a safe leader. Without one, only the limits count.

    A *margin* is by how much a true mean clears a hurdle. Tables of them are by hurdle, design and
    scenario.
    """

    def __init__(self, beliefs: Beliefs, leader: int | None) -> None:
        self.beliefs, self.leader = beliefs, leader
        self.hurdles = [Hurdle(posterior, mark) for posterior, mark in beliefs.limited]
        if beliefs.objective is not None and leader is not None:
            scenario = np.array(beliefs.worst_scenarios(leader)[-1:])
            worst_case = beliefs.points(beliefs.rows[[leader]], scenario)
            self.hurdles.append(Hurdle(beliefs.objective, 0.0, worst_case))

    def of(self, rows: Rows) -> Floats:
        """Return the logarithm of each design's promise."""
        return self.log_savings(rows) + self.log_prospects(*self.margins(rows))

    def margins(self, rows: Rows) -> tuple[Floats, Floats]:
        """Return the expected margins, and their standard deviations."""
        x = self.beliefs.scaled(rows)
        margins, sds = np.empty((2, len(self.hurdles), len(rows), self.beliefs.m))
        for index, hurdle in enumerate(self.hurdles):
            means, sds[index] = hurdle.posterior.true_means(x, minus=hurdle.leader)
            margins[index] = hurdle.mark - means
        return margins, sds

    def log_savings(self, rows: Rows) -> Floats:
        """Return the part of the promise that known costs give."""
        grid = self.beliefs.grid
        if self.leader is None or grid.prices is None:
            return np.zeros(len(rows))
        costs = grid.costs(np.vstack((self.beliefs.rows[self.leader], rows)))
        assert costs is not None
        savings = costs[0] - costs[1:]
        logs: Floats = np.log(savings, out=np.full(len(rows), -np.inf), where=savings > 0)
        return logs

    def log_prospects(self, margins: Floats, sds: Floats) -> Floats:
        """Return the rest of it. Each hurdle counts in the scenario that is worst for it."""
        from scipy.special import log_ndtr

        scores = np.clip(margins / sds, -_FAR, _FAR)
        logs = log_ndtr(scores)
        if self.hurdles and self.hurdles[-1].leader is not None:
            # The expected improvement is its chance, times its mean where there is one.
            logs[-1] += np.log(sds[-1] * (scores[-1] + doubt(scores[-1])))
        prospects: Floats = logs.min(axis=2).sum(axis=0)
        return prospects


def doubt(scores: Floats) -> Floats:
    """Return the normal density over the distribution function: near 0 for a sure margin."""
    from scipy.special import erfcx

    ratios: Floats = math.sqrt(2 / math.pi) / erfcx(-np.clip(scores, -_FAR, 30) / math.sqrt(2))
    return ratios
