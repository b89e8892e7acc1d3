"""Adaptive: sample the few systems that a proof needs, until the gap is at most delta."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._procedures.base import (
    Procedure,
    State,
    checked_alpha,
    checked_delta,
    checked_n0,
    percent,
)
from rsb_asktell._procedures.estimates import estimate
from rsb_asktell._procedures.gap import Comparison, error_allowance
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Ints, Samples, Shape
from rsb_asktell._procedures.steering import choose_leader, next_targets, toward_n0


@frozen
class Adaptive(Procedure):
    """Select within ``delta`` of the best, in few replications. The one to begin with.

    The guarantee is exact for normal outputs at any sample size, with or without common random
    numbers, and the unit of the output makes no difference. You may stop early and read
    `Result.gap`, or go on to a smaller delta with `Study.extend`. This procedure is not from the
    paper: docs/adaptive.md has the method and its proof.

    Parameters
    ----------
    delta : float
        The smallest difference in worst-case mean that matters, in the unit of the output.
    alpha : float
        The chance that the selection is more than ``delta`` from the best is at most this.
    n0 : int
        The fewest replications on which a bound may rest. Raise it for skewed outputs.
    """

    delta: float = field(converter=checked_delta)
    alpha: float = field(default=0.05, converter=checked_alpha)
    n0: int = field(default=20, converter=checked_n0)

    _name: ClassVar[str] = "adaptive"
    _extensible: ClassVar[str | None] = "delta"

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        # One look at every system, and a second at a few, to learn how noisy they are.
        state = State.first_stage(shape, 1)
        return evolve(state, targets=state.targets + (shape.scenario < 2))

    def _step(self, state: State, samples: Samples) -> State:
        estimates = estimate(samples, unit=self.delta)
        leader = choose_leader(samples.shape, estimates, state.leader)
        beta = error_allowance(self.alpha, samples.shape)
        comparison = Comparison.of(samples, leader, beta, self.n0)
        # The guarantee rests on this test alone. All else only decides how soon it is passed.
        if comparison.gap <= self.delta:
            return evolve(State.finished(samples.counts, leader), gap=comparison.gap)
        targets = next_targets(samples, estimates, comparison, self.delta, self.n0)
        return State(targets, samples.counts, targets > samples.counts, leader, gap=comparison.gap)

    def _forecast(self, state: State, rounds: int) -> Ints:
        # What is being sampled will probably go on being sampled.
        growth = (0.08, 0.3, 1.0)[min(rounds, 3) - 1]
        further = state.targets + np.ceil(growth * state.targets).astype(np.int64)
        if rounds > 1:
            further = np.maximum(further, toward_n0(state.targets, self.n0))
        return np.where(state.active, further, state.targets)

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Adaptive) and self.delta < other.delta

    def _guarantee(self) -> str:
        return (
            f"With probability at least {percent(self.alpha)}, its worst-case mean is within "
            f"{self.delta:g} of the best. That is exact for normal outputs, and approximate "
            "for others."
        )
