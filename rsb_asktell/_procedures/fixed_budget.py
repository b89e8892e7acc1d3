"""FixedBudget: spend a given number of replications where they best separate the alternatives."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.base import MAX_OBSERVATIONS, Procedure, State, checked_alpha
from rsb_asktell._procedures.estimates import Estimates, estimate
from rsb_asktell._procedures.gap import Proof, prove
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

_GROWTH = 0.08  # Each round adds this share to what has been spent.
_FIRST_SHARE = 0.2  # The first round takes at most about this share of the budget.


def _checked_budget(value: int) -> int:
    return whole_number("budget", value, 1, MAX_OBSERVATIONS)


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

    budget: int = field(converter=_checked_budget)
    alpha: float = field(default=0.05, converter=checked_alpha)

    _name: ClassVar[str] = "fixed_budget"
    _extensible: ClassVar[str | None] = "budget"

    @property
    def n0(self) -> int:
        """The fewest replications on which a bound in the gap may rest."""
        return 20

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        if self.budget < 2 * shape.n_systems:
            raise SettingError(
                f"budget={self.budget:,} is too small for {shape.n_systems:,} systems: give at "
                f"least {2 * shape.n_systems:,}, which is two replications of each."
            )
        first = int(_FIRST_SHARE * self.budget / shape.n_systems)
        return State.first_stage(shape, min(max(first, 2), 10))

    def _step(self, state: State, samples: Samples) -> State:
        shape, n = samples.shape, samples.counts
        estimates = estimate(samples)
        leader = int(np.maximum.reduceat(estimates.mean, shape.first).argmin())
        spent = int(n.sum())
        if spent == self.budget:
            return State.finished(n, leader)
        shares, left = _shares(shape, estimates, leader), self.budget - spent
        batch = min(max(int(_GROWTH * spent), shape.k + shape.m), left)
        extra = np.zeros_like(n)
        if left <= spent:  # The first half of the budget is for the choice alone.
            # The gap is finite only once every critical system has n0 replications.
            lacking = np.where(shares > 0, np.maximum(self.n0 - n, 0), 0)
            if 0 < lacking.sum() <= left / 2:
                return State(n + lacking, n, lacking > 0, leader)
            extra = _to_narrow(prove(samples, leader, self), n, batch // 4)
        extra += _apportioned(batch - extra.sum(), np.maximum((spent + batch) * shares - n, 0))
        return State(n + extra, n, extra > 0, leader)

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, FixedBudget) and self.budget > other.budget

    def _guarantee(self) -> str:
        return "A fixed budget promises no probability of a good selection beforehand."


def _shares(shape: Shape, estimates: Estimates, leader: int) -> Floats:
    """Return each system's share of the replications, after additive OCBA."""
    mean, noise = estimates.mean, estimates.noise + 1e-24
    own = shape.systems(leader)
    reference = own[mean[own].argmax()]
    # Judging by the upper end of each belief gives little-sampled scenarios their turn.
    witnesses = np.delete(shape.highest(mean + estimates.error), leader)
    others = np.append(witnesses, own[own != reference])
    # A distance is taken as no smaller than its error, lest a chance tie draw the whole round.
    distance = (mean[others] - mean[reference]) ** 2 + estimates.error[others] ** 2 + 1e-24
    shares = np.zeros(shape.n_systems)
    shares[others] = noise[others] / distance
    shares[reference] = np.sqrt(noise[reference] * (shares[others] ** 2 / noise[others]).sum())
    normalized: Floats = shares / shares.sum()
    return normalized


def _to_narrow(proof: Proof, n: Ints, most: int) -> Ints:
    """Return up to ``most`` replications for the pairs that keep the gap wide.

    The shares heed only means. They would leave a far-off rival at n0, where chance skewness
    can make its bound the largest of all.
    """
    wide = proof.bounds > proof.gap / 2
    ours, theirs = proof.own[wide], proof.witnesses[wide]
    targets = n.copy()
    for systems in (ours, theirs):
        np.maximum.at(targets, systems, np.minimum(n[ours], n[theirs]) * 3 // 2)
    # In equal parts, since a few replications do most for a pair that has few.
    extra: Ints = np.minimum(targets - n, most // max(int((targets > n).sum()), 1))
    return extra


def _apportioned(total: int, weights: Floats) -> Ints:
    """Return whole numbers that sum to ``total``, in proportion to ``weights``."""
    running = np.cumsum(weights)
    marks = np.rint((total * (running / running[-1])).round(6)).astype(np.int64)
    return np.diff(marks, prepend=0)
