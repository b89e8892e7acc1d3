"""BayesianSearch: the best design that a budget can find. docs/bayesian.md has the method."""

from __future__ import annotations

import math
from itertools import compress, product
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
from rsb_asktell._procedures.bayesian.candidates import at_random, best, candidates
from rsb_asktell._procedures.bayesian.promise import Promise
from rsb_asktell._procedures.bayesian.round import Round
from rsb_asktell._procedures.bayesian.threads import one_thread
from rsb_asktell._procedures.bayesian.turns import best_turn, rivals
from rsb_asktell._procedures.bounds.gap import prove, seeming_excess
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.grid import Grid, Rows
from rsb_asktell._procedures.samples import Floats, Samples, Shape
from rsb_asktell._procedures.search.descent import spread_over

_OPENING = 0.1  # The share of the budget that may go to exploring levels without an order.
_CLOSING = 0.1  # The share of the budget, at its end, in which no new design is tried.
_LEADERS_SHARE = 0.05  # Of all runs so far, that the leader should have in a worst scenario.
_FINALISTS = 5
_WIDEST = 200  # The most designs that are tried blindly in one round.
_SMALL_SPACE = 10_000  # In a larger one, the gap is too dear to work out for the history.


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
        """Try the starts, the baseline, and designs that fill the space."""
        grid, first = goal.grid, goal.designs[0]
        assert grid is not None
        if _costs_decide(goal):
            designs = list(dict.fromkeys([first, grid.cheapest() or 0]))
            opening = Round(designs, np.zeros(len(designs) * shape.m, np.int64), self.budget)
            if goal.baseline is not None:
                opening.level(designs[::-1], 1)
            return opening.state(leader=len(designs) - 1)
        searching = self.budget - self._closing_runs(shape.m, goal)
        count = min(self._opening_runs(grid), _WIDEST, (searching + 1) // 2)
        size = min(len(grid.starts) + count, searching)
        opening = Round([first], np.zeros(shape.m, np.int64), size)
        # Backwards, since the dearest design comes last, and may be the one to meet the limits.
        opening.try_once([*grid.starts, first, *spread_over(grid, first, count)[::-1]])
        return opening.state(leader=None)

    def _step(self, state: State, samples: Samples) -> State:
        goal, m, spent = samples.goal, samples.shape.m, int(state.targets.sum())
        grid, left = goal.grid, self.budget - spent
        assert grid is not None
        if _costs_decide(goal) and not samples.excluded.any():
            # Runs only set the cheapest design beside a baseline.
            round_ = Round(goal.designs, state.targets, 0 if goal.baseline is None else left)
            round_.fill(list(product(goal.designs, range(m))))
            return round_.state(state.leader)
        searching = max(left - self._closing_runs(m, goal), 0)
        size = min(max(self.batch, spent // 10), searching or left)
        round_ = Round(goal.designs, state.targets, size)
        rng = np.random.default_rng(spent)
        if searching or not samples.counts.any():
            round_.try_once(grid.starts)
        if not samples.counts.any():  # No design so far can run.
            round_.try_once(grid.numbers(at_random(grid, _WIDEST, rng)))
            return round_.state(leader=None)
        with one_thread():
            return self._by_the_models(state, samples, round_, size, rng)

    def _by_the_models(
        self, state: State, samples: Samples, round_: Round, size: int, rng: np.random.Generator
    ) -> State:
        """Name the leader, and fill the round with its runs and its rivals' turns."""
        goal, spent, rounds = samples.goal, int(state.targets.sum()), state.position
        left = self.budget - spent
        beliefs = Beliefs(state, samples, refit=rounds < 6 or rounds % 3 == 0 or not left)
        leader = beliefs.leader() if left else self._selection(beliefs, samples)
        centre = beliefs.ranked.item(0) if leader is None else leader
        promise = Promise(beliefs, centre if beliefs.is_safe(centre) else None)
        design = goal.designs[centre]
        if left > self._closing_runs(samples.shape.m, goal):
            if leader is not None:
                round_.level([design], 1, most=size // 4 + 1)
                _run_leader(round_, design, beliefs.worst_scenarios(centre, 1), spent, parts=4)
            excluded = set(compress(goal.designs, samples.excluded))
            _take_turns(round_, promise, design, candidates(promise, excluded, rng), spent, size)
        elif left:
            self._run_for_show(round_, design, samples, left)
            _run_leader(round_, design, beliefs.worst_scenarios(centre, 1), spent, parts=2)
            tried = beliefs.rows[beliefs.ranked]
            finalists = best(tried, promise.of(tried), _FINALISTS)
            _take_turns(round_, promise, design, finalists, spent, size)
        affordable = not left or beliefs.grid.size <= _SMALL_SPACE
        return evolve(
            round_.state(leader),
            position=rounds + 1,
            gap=prove(samples, leader, self).gap if affordable else math.inf,
            centres=((centre, 0),),
            kernels=tuple(tuple(kernel.parameters.tolist()) for kernel in beliefs.kernels),
        )

    def _opening_runs(self, grid: Grid) -> int:
        """Return how many designs should fill the space before a model steers."""
        usual, wide = 2 * len(grid.sizes) + 4, int(_OPENING * self.budget)
        kinds = zip(grid.sizes, grid.ordered, strict=True)
        levels = max((size for size, ordered in kinds if not ordered), default=1)
        # A level without an order says little of the others. A wide opening helps to find the
        # right one, but only if each gets the usual number of designs.
        explores = levels > 1 and usual * levels <= wide
        return max(wide if explores else usual, self.batch)

    def _runs_to_show(self, m: int) -> int:
        """Return the runs that the selection and a baseline should have in every scenario."""
        return min(max(self.budget // (50 * m), 3), self.n0)

    def _closing_runs(self, m: int, goal: Goal) -> int:
        shown = 1 if goal.baseline is None else 2
        wanted = max(int(_CLOSING * self.budget), shown * m * self._runs_to_show(m))
        return min(wanted, self.budget // 2)

    def _run_for_show(self, round_: Round, leader: int, samples: Samples, left: int) -> None:
        """Run the leader and a baseline in every scenario, since users see only means of runs."""
        goal, shown = samples.goal, [leader]
        if goal.baseline is not None and not samples.excluded[goal.baseline]:
            shown.append(goal.designs[goal.baseline])
        # All in this round, or else a changing leader might never be complete.
        lacking = sum(int((round_.runs_of(design) == 0).sum()) for design in set(shown))
        round_.room = min(max(round_.room, lacking), left)
        round_.level(shown, self._runs_to_show(round_.m))

    def _selection(self, beliefs: Beliefs, samples: Samples) -> int | None:
        """Return the leader among the designs with most to show, whose means meet the limits."""
        within_limits = seeming_excess(samples) <= 0
        complete = within_limits & beliefs.counts.all(axis=1)
        well_run = complete & (beliefs.counts.max(axis=1) >= _LEADERS_SHARE * self.budget / 2)
        leaders = map(beliefs.leader, (well_run, complete, within_limits))
        return next((leader for leader in leaders if leader is not None), None)

    def _demand(self, state: State, shape: Shape, goal: Goal) -> Floats:
        return np.zeros(len(state.targets))  # Work ahead would pass the budget.

    def _expected_total(self, state: State, samples: Samples) -> int:
        return int(state.used.sum()) if state.done else self.budget

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, BayesianSearch) and self.budget > other.budget

    def _guarantee(self, samples: Samples | None = None) -> str:
        return "A search on a budget proves nothing of its selection beforehand."


def _costs_decide(goal: Goal) -> bool:
    return goal.costs is not None and not goal.limits


def _run_leader(round_: Round, leader: int, scenarios: list[int], spent: int, parts: int) -> None:
    """Bring the leader toward its share of runs, by one of so many parts of the room in each."""
    for scenario in scenarios:
        round_.raise_to(leader, scenario, int(_LEADERS_SHARE * spent), most=round_.room // parts)


def _take_turns(
    round_: Round, promise: Promise, leader: int, rows: Rows, spent: int, size: int
) -> None:
    """Fill the round with a turn for each rival. A safe leader keeps up with all of them."""
    beliefs, turns = promise.beliefs, []
    if promise.leader is not None:
        rows = rows[(rows != beliefs.rows[promise.leader]).any(axis=1)]
    # Turns grow with the study, so that the models' work for each run shrinks.
    fewest, most = max(spent // 100, size // 40, 2), max(size // 3, 16)
    for row in rivals(promise, rows):
        if not round_.room:
            break
        [design] = beliefs.grid.numbers(row[None])
        scenario, runs = best_turn(promise, row, round_.runs_of(design), fewest, most)
        round_.raise_to(design, scenario, runs)
        if promise.leader is not None:
            round_.raise_to(leader, scenario, runs)
        turns.append((design, scenario))
    round_.fill(turns or list(product([leader], range(round_.m))))
