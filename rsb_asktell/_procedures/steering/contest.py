"""How far a proof has come after a round: the leader, its gap, and the rivals that remain."""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.base import Procedure
from rsb_asktell._procedures.bounds.gap import (
    Comparison,
    error_allowance,
    feasibility_of,
    gap_of,
    objective_bounds,
)
from rsb_asktell._procedures.samples import Samples
from rsb_asktell._procedures.steering.outlook import Outlook

LOYALTY = 0.1  # A challenger must seem better than the leader by this share of delta.


class Contest:
    """The alternative to try to prove within ``delta``, and what is proved of it.

    It is ``present``, unless another seems better and the lead is not ``fixed``.
    """

    def __init__(
        self,
        samples: Samples,
        procedure: Procedure,
        delta: float,
        present: int | None,
        *,
        fixed: bool = False,
    ) -> None:
        shape, costs = samples.shape, samples.goal.costs
        self.samples, self.procedure, self.delta = samples, procedure, delta
        self.beta = error_allowance(procedure.alpha, samples)
        self.outlook = Outlook.of(samples, delta)
        self.feasibility = feasibility_of(samples, procedure)
        # A change of leader throws replications away, so it is slow.
        leader = present if fixed else self.outlook.leader(self.feasibility, present, LOYALTY)
        self.leader = leader
        self.own = np.arange(0) if leader is None else shape.systems(leader)
        self.comparison: Comparison | None = None
        remaining = ~self.feasibility.ruled_out
        if leader is None:
            advantages = np.full(shape.k, np.inf)
        elif costs is not None:
            advantages = costs[leader] - costs
        else:
            self.comparison = Comparison(objective_bounds(samples, procedure), leader, remaining)
            advantages = self.comparison.table.max(axis=0)
        self.gap = gap_of(advantages, leader, self.feasibility)
        self.open_rivals = remaining & (advantages > delta)
