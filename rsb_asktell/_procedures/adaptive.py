"""Adaptive: sample the few systems that a proof needs, until the gap is at most delta."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from attrs import asdict, evolve, field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.base import (
    Procedure,
    State,
    checked_alpha,
    checked_delta,
    checked_n0,
)
from rsb_asktell._procedures.bounds.gap import best_of, prove
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.guarantee import guarantee_by_gap
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape
from rsb_asktell._procedures.steering.contest import Contest
from rsb_asktell._procedures.steering.targets import (
    expected_total,
    first_targets,
    likely_targets,
    next_targets,
    toward_closest,
)


def _checked_screen(value: int | None) -> int | None:
    return None if value is None else whole_number("screen", value, 2, 10**6)


@frozen(repr=False, getstate_setstate=False)
class Adaptive(Procedure):
    """Select within ``delta`` of the best, in few replications. The one to begin with.

    The guarantee is exact for normal outputs at any sample size, with or without common random
    numbers, and for any outputs with known ``bounds``. The unit of the output makes no difference.
    You may stop early and read `Result.gap`, or go on to a smaller delta with `Study.extend`. This
    procedure is not from the paper: docs/adaptive.md has the method and its proof.

    Parameters
    ----------
    delta : float
        The smallest difference in worst-case mean that matters, in the unit of the objective.
    alpha : float
        The chance that the selection is more than ``delta`` from the best, or breaks a limit, is
        at most this.
    n0 : int
        The fewest replications on which a bound may rest. Raise it where rare events matter.
    screen : int, optional
        A far-off rival may be dismissed on this few replications, such as 5. The leader still
        needs ``n0``. A rival that is usually far worse, but now and then far better, is then more
        easily lost.
    """

    delta: float = field(converter=checked_delta)
    alpha: float = field(default=0.05, converter=checked_alpha)
    n0: int = field(default=20, converter=checked_n0)
    screen: int | None = field(default=None, converter=_checked_screen)

    _name: ClassVar[str] = "adaptive"
    _extensible: ClassVar[str | None] = "delta"
    _takes_infeasible: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if self.screen is not None and self.screen >= self.n0:
            raise SettingError(
                f"screen must be below n0, which is {self.n0}, not {self.screen!r}: it is the "
                "fewer replications that will do for a far-off rival."
            )

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings().items())
        return f"{type(self).__name__}({settings})"

    def __getstate__(self) -> dict[str, Any]:
        return self._settings()

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in {"screen": None, **state}.items():
            object.__setattr__(self, name, value)

    @property
    def _screen(self) -> int | None:
        return self.screen

    def _settings(self) -> dict[str, Any]:
        # A study's token is made from these, so an option that is not used must not show.
        return asdict(self, filter=lambda _, value: value is not None)

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        if settled := State.settled_by_cost(shape, goal, self.n0):
            return settled
        targets = first_targets(shape, goal, self.screen is not None, np.zeros(shape.k, bool))
        targets[shape.owner == goal.baseline] = self.n0
        return State.calling_for(targets)

    def _step(self, state: State, samples: Samples) -> State:
        n, shape, goal = samples.counts, samples.shape, samples.goal
        if samples.excluded.any() and goal.costs is not None:
            if not goal.limits:
                return self._next_cheapest(samples, goal.costs)
            if not n.any():
                targets = first_targets(shape, goal, self.screen is not None, samples.excluded)
                return State.calling_for(targets)
        # A position of 1 marks the round that only filled in the table.
        if state.position and (gap := prove(samples, state.leader, self).gap) <= self.delta:
            return evolve(State.finished(n, state.leader), gap=gap)
        contest = Contest(samples, self, self.delta, state.leader)
        leader, gap = contest.leader, contest.gap
        # The guarantee rests on this test alone. All else only decides how soon it is passed.
        if gap > self.delta:
            targets = next_targets(contest)
        elif self._fills_in_table(samples):
            return State(np.maximum(n, 1), n, n == 0, leader, position=1, gap=gap)
        elif leader is not None or ((targets := toward_closest(contest)) == n).all():
            return evolve(State.finished(n, leader), gap=gap)
        return State(targets, n, targets > n, leader if n[contest.own].any() else None, gap=gap)

    def _next_cheapest(self, samples: Samples, costs: Floats) -> State:
        """Return the state that runs the cheapest alternative left, where costs alone decide."""
        n, leader = samples.counts, best_of(costs, ~samples.excluded)
        targets = np.where(samples.shape.owner == leader, np.maximum(n, self.n0), n)
        return State(targets, n, targets > n, leader, done=bool((targets == n).all()))

    def _fills_in_table(self, samples: Samples) -> bool:
        """Return whether to end with one run of each untried system, where that is cheap.

        Programs for version 0.1, which had none of these options, expect a mean in every row.
        """
        goal, n = samples.goal, samples.counts
        options = (goal.costs, goal.baseline, samples.bounds, self.screen)
        if goal.limits or samples.excluded.any() or any(option is not None for option in options):
            return False
        return 0 < int((n == 0).sum()) <= max(200, int(n.sum()) // 10)

    def _forecast(self, state: State, rounds: int) -> Ints:
        return state.targets if state.position else likely_targets(state, rounds, self.n0)

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        called_for = int(state.targets.sum())
        if state.done or state.position:
            return called_for
        used = samples.limited_to(state.used)
        if used.counts.max() <= 2:
            return None
        contest = Contest(used, self, self.delta, state.leader)
        if contest.leader is not None and not state.used[contest.own].any():
            return None  # No telling how many of the untried costs will be needed.
        return max(round(expected_total(contest)), called_for)

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Adaptive) and self.delta < other.delta

    def _falls_short(self, state: State, samples: Samples) -> bool:
        if not state.done or state.leader is None:
            return False
        return prove(samples.limited_to(state.used), state.leader, self).gap > self.delta

    def _guarantee(self, samples: Samples | None = None) -> str:
        claim = f"its {{}} is within {self.delta:g} of the best"
        return guarantee_by_gap(self.alpha, samples, claim, " among the alternatives")
