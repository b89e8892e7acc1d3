"""FixedBudget: spend a given number of replications where they best separate the alternatives."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import field, frozen

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.base import (
    Procedure,
    State,
    checked_alpha,
    checked_budget,
)
from rsb_asktell._procedures.bounds.gap import feasibility_of, objective_bounds, prove
from rsb_asktell._procedures.bounds.limits import Feasibility
from rsb_asktell._procedures.bounds.proof import Proof
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Ints, Samples, Shape, apportioned
from rsb_asktell._procedures.steering.budget import allocate
from rsb_asktell._procedures.steering.outlook import OBJECTIVE, Outlook

_GROWTH = 0.08  # Each round adds this share to what has been spent.
_FIRST_SHARE = 0.2  # The first round takes at most about this share of the budget.


@frozen
class FixedBudget(Procedure):
    """Spend exactly ``budget`` replications, and report how sure the selection is.

    This procedure is not from the paper. It promises no probability beforehand:
    `Result.gap` says what the data prove. `Study.extend` raises the budget.

    Parameters
    ----------
    budget : int
        The replications to spend in all: at least 2 for each system.
    alpha : float
        The gap is stated with confidence ``1 - alpha``.
    """

    budget: int = field(converter=checked_budget)
    alpha: float = field(default=0.05, converter=checked_alpha)

    _name: ClassVar[str] = "fixed_budget"
    _extensible: ClassVar[str | None] = "budget"
    _takes_infeasible: ClassVar[bool] = True

    @property
    def n0(self) -> int:
        """The fewest replications on which a bound in the gap may rest."""
        return 20

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        settled = State.settled_by_cost(shape, goal, 1)
        if settled and settled.done:
            return settled
        if self.budget < 2 * shape.n_systems:
            raise SettingError(
                f"budget={self.budget:,} is too small for {shape.n_systems:,} systems: give at "
                f"least {2 * shape.n_systems:,}, which is two replications of each. For a Space, "
                "BayesianSearch spends a small budget on a few of its designs."
            )
        if settled:
            return settled
        first = min(max(int(_FIRST_SHARE * self.budget / shape.n_systems), 2), 10)
        targets = np.full(shape.n_systems, first, dtype=np.int64)
        if goal.baseline is not None:
            spare = (self.budget - targets.sum()) // 2 // shape.sizes[goal.baseline]
            targets[shape.systems(goal.baseline)] = min(first + spare, self.n0)
        return State.calling_for(targets)

    def _step(self, state: State, samples: Samples) -> State:
        shape, n, goal = samples.shape, samples.counts, samples.goal
        outlook, feasibility = Outlook.of(samples), feasibility_of(samples, self)
        leader = outlook.leader(feasibility)
        spent = int(state.targets.sum())
        left = self.budget - spent
        if not left or not spent:  # Nothing is spent where known costs alone decide.
            return State.finished(n, leader)
        if goal.costs is not None and not goal.limits:  # All goes to the choice and the baseline.
            untried = ((shape.owner == leader) & (n == 0)).astype(np.int64)
            if untried.any():  # The last choice was excluded, and this one may be too.
                extra = apportioned(min(left, untried.sum()), untried)
            else:
                extra = apportioned(left, np.sign(n))
            return State(n + extra, n, n + extra > 0, leader)
        shares, grounds = allocate(shape, outlook, leader, feasibility.ruled_out, ~samples.excluded)
        batch = min(max(int(_GROWTH * spent), shape.k + shape.m), left)
        extra = np.zeros_like(n)
        if left <= spent:  # The first half of the budget is for the choice alone.
            # The gap is finite only once a bound on every critical system is trusted.
            trusted = self._trusted(samples, feasibility, leader, grounds)
            for fewest in (self.n0, trusted):
                lacking = np.where(shares > 0, np.maximum(fewest - n, 0), 0)
                if 0 < lacking.sum() <= left / 2:
                    return State(n + lacking, n, lacking > 0, leader)
            # Failing that, the choice should at least be measured as well as a baseline.
            lacking = np.where(shape.owner == leader, np.maximum(self.n0 - n, 0), 0)
            if goal.baseline is not None and lacking.sum() > left - batch:
                extra = apportioned(min(left, lacking.sum()), lacking)
                return State(n + extra, n, extra > 0, leader)
            extra = _to_narrow(prove(samples, leader, self), samples, batch // 4)
        extra += apportioned(batch - extra.sum(), np.maximum((n.sum() + batch) * shares - n, 0))
        return State(n + extra, n, extra > 0, leader)

    def _trusted(
        self, samples: Samples, feasibility: Feasibility, leader: int | None, grounds: Ints
    ) -> Ints:
        """Return the replications that each system needs for ties in the outputs that decide it."""
        owner = samples.shape.owner
        outputs = dict(enumerate(feasibility.bounds))
        if samples.goal.costs is None:
            outputs[OBJECTIVE] = objective_bounds(samples, self)
        found: Ints = np.max(
            [
                bounds.trusted * ((owner == leader) | (grounds[owner] == ground))
                for ground, bounds in outputs.items()
            ],
            axis=0,
        )
        return found

    def _expected_total(self, state: State, samples: Samples) -> int:
        return int(state.used.sum()) if state.done else self.budget

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, FixedBudget) and self.budget > other.budget

    def _guarantee(self, samples: Samples | None = None) -> str:
        return "A fixed budget promises no probability of a good selection beforehand."


def _to_narrow(proof: Proof, samples: Samples, most: int) -> Ints:
    """Return up to ``most`` replications for the bounds that keep the gap wide.

    The shares heed only means and noise. They would leave a far-off rival at n0, where chance
    skewness can make its bound the largest of all.
    """
    n, wide = samples.counts, proof.compared & (proof.advantages > proof.gap / 2)
    ours, theirs = proof.own[wide], proof.witnesses[wide]
    targets = n.copy()
    for systems in (ours, theirs):
        np.maximum.at(targets, systems, np.minimum(n[ours], n[theirs]) * 3 // 2)
    if proof.leader is not None:
        for limit, ceilings in zip(samples.goal.limits, proof.ceilings, strict=True):
            unproved = samples.shape.systems(proof.leader)[ceilings > limit.most]
            targets[unproved] = n[unproved] * 3 // 2
    # In equal parts, since a few replications do most for a pair that has few.
    extra: Ints = np.minimum(targets - n, most // max(int((targets > n).sum()), 1))
    return extra
