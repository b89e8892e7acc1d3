"""BayesianSearch: the best design that a budget can find. docs/bayesian.md has the method."""

from __future__ import annotations

import math
from itertools import compress
from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._procedures.base import (
    MAX_OBSERVATIONS,
    Procedure,
    State,
    checked_alpha,
    checked_budget,
)
from rsb_asktell._procedures.bayesian.beliefs import Beliefs
from rsb_asktell._procedures.bayesian.candidates import at_random, shortlist
from rsb_asktell._procedures.bayesian.promise import Contest
from rsb_asktell._procedures.bayesian.turns import Round, take_turns
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.grid import Designs
from rsb_asktell._procedures.samples import Ints, Samples, Shape
from rsb_asktell._procedures.search.descent import spread_over

CLOSING = 0.12
CARE = 0.03
PER = 100
FEW = 2
REFIT = 3
COUNT = 400
OPEN = 0.0


def _checked_batch(value: int) -> int:
    return whole_number("batch", value, 1, MAX_OBSERVATIONS)


@frozen
class BayesianSearch(Procedure):
    """Find the best design in a `Space` that ``budget`` replications can.

    A Gaussian process learns how the outputs depend on the factors and the scenario, and each
    round goes to the designs that promise most. Nothing is proved of the selection: `Result.gap`
    is usually infinite. `Study.extend` raises the budget. docs/bayesian.md has the method.

    Parameters
    ----------
    budget : int
        The most replications to spend in all.
    batch : int
        The replications in a round, or a tenth of those so far if that is more. Give at least the
        number that you can run at once.
    alpha : float
        The gap and the intervals are stated with confidence ``1 - alpha``.

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> def simulate(design, shift, rng):
    ...     return (design["x"] - 30 - shift) ** 2 + (design["y"] - 7) ** 2 + rng.normal()
    >>> space = rsb.Space(x=range(100), y=range(10))
    >>> rsb.Study(space, [-2, 2], rsb.BayesianSearch(budget=200), seed=1).optimize(simulate).best
    {'x': 30, 'y': 7}
    """

    budget: int = field(converter=checked_budget)
    batch: int = field(default=10, converter=_checked_batch)
    alpha: float = field(default=0.05, converter=checked_alpha)

    _name: ClassVar[str] = "bayesian_search"
    _extensible: ClassVar[str | None] = "budget"
    _runs_a_lone_alternative: ClassVar[bool] = True
    _searches: ClassVar[bool] = True
    _takes_infeasible: ClassVar[bool] = True

    @property
    def n0(self) -> int:
        """The fewest replications on which a bound in the gap may rest."""
        return 20

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        grid, first, m = goal.grid, goal.designs[0], shape.m
        assert grid is not None
        nothing = np.zeros((1, m), dtype=np.int64)
        if goal.costs is not None and not goal.limits:
            # Known costs alone decide. Runs only set the cheapest design beside a baseline.
            designs = list(dict.fromkeys([first, grid.cheapest() or 0]))
            round_ = Round(designs, nothing.repeat(len(designs), axis=0), self.budget)
            if goal.baseline is not None:
                round_.level(designs[::-1], 1)
            return _state(round_, nothing.ravel(), len(designs) - 1)
        open_ = self.budget - self._reserve(m, goal)
        count = min(
            max(2 * len(grid.sizes) + 4, self.batch, int(OPEN * self.budget)), max(open_ // 2, 1)
        )
        spread = spread_over(grid, first, min(count, 200))
        designs = list(dict.fromkeys([*grid.starts, first, *spread[::-1]]))
        round_ = Round([first], nothing, max(min(len(grid.starts) + count, open_), 1))
        _once_each(round_, designs)
        return _state(round_, nothing.ravel(), None)

    def _few(self, m: int) -> int:
        """Return the runs that the selection and a baseline should have in every scenario."""
        return min(max(self.budget // (50 * m), 3), self.n0)

    def _reserve(self, m: int, goal: Goal) -> int:
        """Return the runs at the end of the budget, in which no new design is tried."""
        shown = 1 if goal.baseline is None else 2
        wanted = max(int(CLOSING * self.budget), shown * m * self._few(m))
        return min(wanted, max(self.budget // 2, min(shown * m, self.budget) - 1))

    def _step(self, state: State, samples: Samples) -> State:
        goal, m, spent = samples.goal, samples.shape.m, int(state.targets.sum())
        assert goal.grid is not None
        left, reserve = self.budget - spent, self._reserve(m, goal)
        closing = left <= reserve
        size = min(max(self.batch, spent // 10), left if closing else left - reserve)
        round_ = Round(goal.designs, state.targets.reshape(-1, m), size)
        rng = np.random.default_rng([spent, len(goal.designs)])
        barred = set(compress(goal.designs, samples.excluded))
        if goal.costs is not None and not goal.limits and not barred:
            if spent:
                round_.room = left
                round_.share_out([(design, j) for design in goal.designs for j in range(m)])
            return _state(round_, state.targets, state.leader)
        if not closing or not samples.counts.any():
            _once_each(round_, [d for d in goal.grid.starts if not round_.of(d).any()])
        if not samples.counts.any():
            designs = dict.fromkeys(goal.grid.numbers(at_random(goal.grid, 10 * size + 100, rng)))
            _once_each(round_, [design for design in designs if design not in barred])
            return _state(round_, state.targets, None)

        last = state.centres[0][0] if state.centres else None
        refit = state.position < 6 or state.position % REFIT == 0 or not left
        beliefs = Beliefs(samples, state.kernels, last, refit)
        leader = beliefs.leader() if left else self._selection(beliefs)
        centre = beliefs.ranked().item(0) if leader is None else leader
        if left:
            design, few = goal.designs[centre], self._few(m)
            if closing:
                shown = [design]
                if goal.baseline is not None and not samples.excluded[goal.baseline]:
                    shown.append(goal.designs[goal.baseline])
                round_.level(shown, few)
            elif leader is not None:
                round_.level([design], 1, size // 4 + 1)
            if leader is not None:
                for scenario in beliefs.worst_scenarios(leader, 1.0):
                    lacking = int(CARE * spent) - round_.of(design)[scenario]
                    round_.add(design, scenario, min(lacking, round_.room // (2 if closing else 4)))
            contest = Contest(beliefs, leader)
            if closing:
                rows = beliefs.rows[beliefs.tried]
                rows = rows[np.argsort(-contest.log_promise(rows), kind="stable")[:5]]
            fewest = max(spent // PER, size // 40, FEW)
            if not closing:
                rows = shortlist(contest, barred, COUNT, rng)
            here = beliefs.rows[centre]
            take_turns(round_, contest, rows[(rows != here).any(axis=1)], design, fewest, size)
        return evolve(
            _state(round_, state.targets, leader),
            position=state.position + 1,
            centres=((centre, 0),),
            kernels=tuple(tuple(kernel.parameters.tolist()) for kernel in beliefs.kernels),
        )

    def _selection(self, beliefs: Beliefs) -> int | None:
        """Return the leader among the designs with enough runs to show, if any has them."""
        complete = beliefs.counts.all(axis=1)
        decent = complete & (beliefs.counts.max(axis=1) >= CARE * self.budget / 2)
        leaders = (beliefs.leader(among) for among in (decent, complete, None))
        return next((leader for leader in leaders if leader is not None), None)

    def _demand(self, state: State, shape: Shape, goal: Goal) -> np.ndarray:
        return np.zeros(len(state.targets))

    def _expected_total(self, state: State, samples: Samples) -> int:
        return int(state.used.sum()) if state.done else self.budget

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, BayesianSearch) and self.budget > other.budget

    def _guarantee(self, samples: Samples | None = None) -> str:
        return "A search on a budget proves nothing of its selection beforehand."


def _once_each(round_: Round, designs: Designs) -> None:
    """Ask for one run of each design, with the scenarios in turn."""
    for design in designs:
        round_.add(design, len(round_.targets) % round_.m, 1)


def _state(round_: Round, before: Ints, leader: int | None) -> State:
    """Return the state that calls for a round, or that is done if there is nothing in it."""
    targets = np.concatenate(list(round_.targets.values()))
    used = np.pad(before, (0, len(targets) - len(before)))
    done = bool((targets == used).all())
    gap = None if done else math.inf
    return State(
        targets, used, targets > used, leader, done, gap=gap, designs=tuple(round_.targets)
    )
