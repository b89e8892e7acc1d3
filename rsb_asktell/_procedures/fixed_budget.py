"""FixedBudget: spend a given number of replications where they best separate the alternatives."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.base import MAX_TARGET, Procedure, State, checked_alpha
from rsb_asktell._procedures.estimates import Estimates, estimate
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

_GROWTH = 0.08  # Each round adds this share to what has been spent.
_FIRST_SHARE = 0.2  # The first round takes at most about this share of the budget.


def _checked_budget(value: int) -> int:
    return whole_number("budget", value, 1, MAX_TARGET)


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

    def _start(self, shape: Shape) -> State:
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
        # The gap is finite only once every critical system has n0 replications. They get them
        # in the second half of the budget, if that takes no more than half of what is left.
        extra = np.where(shares > 0, np.maximum(self.n0 - n, 0), 0)
        if left > spent or not 0 < extra.sum() <= left / 2:
            batch = min(max(int(_GROWTH * spent), shape.k + shape.m), left)
            extra = _apportioned(batch, np.maximum((spent + batch) * shares - n, 0))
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


def _apportioned(total: int, weights: Floats) -> Ints:
    """Return whole numbers that sum to ``total``, in proportion to ``weights``."""
    running = np.cumsum(weights)
    marks = np.rint((total * (running / running[-1])).round(6)).astype(np.int64)
    return np.diff(marks, prepend=0)
