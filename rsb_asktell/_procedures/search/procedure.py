"""Search: descend, race and prove. docs/adaptive.md has the method and its proof."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._procedures.base import (
    Procedure,
    State,
    checked_alpha,
    checked_delta,
    checked_n0,
)
from rsb_asktell._procedures.bounds.gap import TRUSTED, best_of, feasibility_of, prove
from rsb_asktell._procedures.bounds.neighbours import PILOT, for_proof
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.grid import Designs
from rsb_asktell._procedures.guarantee import guarantee_by_gap
from rsb_asktell._procedures.moves import along_factors, neighbours, one_moved, two_moved
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape
from rsb_asktell._procedures.search.descent import Pilot, spread_over, steps
from rsb_asktell._procedures.search.plan import Plan
from rsb_asktell._procedures.search.race import Race
from rsb_asktell._procedures.steering.contest import Contest
from rsb_asktell._procedures.steering.targets import expected_total, likely_targets, next_targets

# The stages, as `State.position` counts them.
_OPENING, _SPREADING, _DESCENDING, _RACING, _PROVING = range(5)
_STARTS = 3
_WIDER = 5  # If none of the first designs can run, so many times as many are tried.


@frozen
class Search(Procedure):
    """Find a good design in a `Space`, and prove that no neighbour is better by over ``delta``.

    A *neighbour* differs in one factor by any amount, or in two by the smallest steps that obey
    the rules: one level each, where no rule binds. A baseline is a neighbour of every design. The
    selection is also proved to meet the limits. A design that is farther away may be better: for a
    proof over the whole space, give the study as ``reuse`` to one with `Adaptive`. The guarantee
    has the same assumptions as that one's, and docs/adaptive.md has its proof.

    Parameters
    ----------
    delta : float
        The smallest difference in worst-case mean that matters, in the unit of the objective.
    alpha : float
        The chance that the selection breaks a limit, or that a neighbour which meets the limits by
        their tolerances is better by more than ``delta``, is at most this.
    n0 : int
        The fewest replications on which a bound may rest. Raise it where rare events matter.

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> def simulate(design, shift, rng):
    ...     return abs(design["x"] - 30 - shift) + abs(design["y"] - 7) + rng.normal()
    >>> space = rsb.Space(x=range(100), y=range(10))
    >>> rsb.Study(space, [-2, 2], rsb.Search(delta=0.5), seed=1).optimize(simulate).best
    {'x': 30, 'y': 7}
    """

    delta: float = field(converter=checked_delta)
    alpha: float = field(default=0.05, converter=checked_alpha)
    n0: int = field(default=20, converter=checked_n0)

    _name: ClassVar[str] = "search"
    _extensible: ClassVar[str | None] = "delta"
    _runs_a_lone_alternative: ClassVar[bool] = True
    _searches: ClassVar[bool] = True
    _takes_infeasible: ClassVar[bool] = True

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        """Begin with a design or a few in all scenarios, to learn which of those are the worst."""
        assert goal.grid is not None
        if goal.costs is None or goal.limits:
            designs = tuple(dict.fromkeys([goal.designs[0], *goal.grid.starts]))
            first = State.first_stage(Shape([shape.m] * len(designs)), PILOT)
            return evolve(first, designs=designs)
        # Known costs alone decide. Runs only set the cheapest design beside a baseline.
        designs = tuple(dict.fromkeys([goal.designs[0], goal.grid.cheapest() or 0]))
        n = 0 if goal.baseline is None else self.n0
        first = State.first_stage(Shape([shape.m] * len(designs)), n)
        return evolve(first, designs=designs, leader=len(designs) - 1, done=not n)

    def _step(self, state: State, samples: Samples) -> State:
        plan, stage, costs = Plan(samples), state.position, samples.goal.costs
        if samples.excluded.all():
            return _look_further(plan)
        if costs is not None and not samples.goal.limits:
            if samples.excluded.any():
                return self._cheapest_that_runs(plan, costs)
            return plan.state(stage, [], state.leader, 0.0)
        if stage <= _DESCENDING:
            return self._descend(plan, stage, list(state.centres))
        centre = state.centres[0][0]
        if samples.excluded[centre]:
            centre = Pilot(plan).in_place_of(centre)
            if plan.ask([plan.designs[centre]], slice(None)):
                return plan.state(_RACING, [(centre, 0)], None)
            stage = _RACING
        return self._race_or_prove(plan, stage, centre)

    def _descend(self, plan: Plan, stage: int, centres: list[tuple[int, int]]) -> State:
        pilot, tried, grid = Pilot(plan), plan.tried(plan.designs), plan.grid
        if stage == _OPENING:
            plan.ask(_spread(plan), pilot.worst_scenarios(tried[0]))
            if not plan.is_empty:
                return plan.state(_SPREADING, [], None)
        if stage < _DESCENDING:
            starts = [
                *pilot.ranked(tried)[:_STARTS].tolist(),
                *plan.tried([] if grid.baseline is None else [grid.baseline]).tolist(),
                *pilot.ranked(plan.tried(grid.starts))[:1].tolist(),
            ]
            centres = [(start, 0) for start in starts]
        centres = list(dict.fromkeys(pilot.descend(*centre) for centre in centres))
        complete = pilot.ranked(tried[plan.counts[tried].all(axis=1)])
        if not plan.is_empty:
            leader = next(
                (place for place in complete.tolist() if not pilot.violation[place]), None
            )
            return plan.state(_DESCENDING, centres, leader)
        plan.anchor = plan.designs[complete[0]]  # No run beyond the pilot has been asked for yet.
        return self._race_or_prove(plan, _RACING, complete.item(0))

    def _cheapest_that_runs(self, plan: Plan, costs: Floats) -> State:
        """Move to ever cheaper designs, where costs alone decide but some designs cannot run."""
        leader = best_of(costs, ~plan.samples.excluded)
        assert leader is not None
        design = plan.designs[leader]
        rivals = [*plan.grid.starts, *_spread(plan), *neighbours(plan.grid, design)]
        if not plan.ask(plan.grid.cheaper(rivals, design), slice(None)):
            plan.ask([design], slice(None), PILOT + self.n0)
        return plan.state(_DESCENDING, [], leader, 0.0 if plan.is_empty else math.inf)

    def _race_or_prove(self, plan: Plan, stage: int, centre: int) -> State:
        race, visited = self._race(plan, centre), {centre}
        while plan.is_empty and (winner := race.winner()) is not None and winner not in visited:
            stage, race = _RACING, self._race(plan, winner)
            visited.add(winner)
        gap = prove(plan.samples, race.leader, self).gap if stage == _PROVING else math.inf
        if gap > self.delta:
            if plan.is_empty:  # Or else each mending would double the runs of ready designs.
                race.run(np.arange(0))
            for ring in _rings(plan, race):
                if plan.is_empty and not plan.ask(ring, race.worst_scenarios()):
                    race.run(plan.tried(ring))
            if plan.is_empty:
                stage = _PROVING
                self._toward_proof(plan, race)
        if plan.is_empty:
            gap = prove(plan.samples, race.leader, self).gap
            # The guarantee rests on this test alone. All else only decides how soon it is passed.
            assert gap <= self.delta or race.leader is None
            self._for_report(plan, race.centre)
        return plan.state(stage, [(race.centre, 0)], race.leader, gap)

    def _race(self, plan: Plan, centre: int) -> Race:
        race = Race(plan, centre, self.delta, feasibility_of(for_proof(plan.samples, centre), self))
        if race.leader is None:  # A small step may mend it, so those are seen before any move.
            plan.ask(next(_rings(plan, race)), race.worst_scenarios())
        return race

    def _toward_proof(self, plan: Plan, race: Race) -> None:
        """Ask for what `Adaptive` would against the close neighbours, and then against the rest."""
        grid, design = plan.grid, plan.designs[race.centre]
        close = [*one_moved(grid, design), *two_moved(grid, design)]
        for rivals in (close, neighbours(grid, design)):
            if race.leader is not None:
                rivals = grid.cheaper(rivals, design)
            places = np.append(race.centre, plan.tried(rivals))
            race.pass_the_pilot(places)
            if not plan.is_empty:
                return
            if (contest := self._contest(plan, places, race.leader)).gap > self.delta:
                targets = next_targets(contest).reshape(len(places), -1)
                plan.raise_to(places, np.where(targets, targets + PILOT, 0))
                return
        if race.leader is not None and plan.samples.excluded.any():  # It may have no rivals left.
            plan.ask([design], slice(None), PILOT + self.n0)

    def _contest(self, plan: Plan, places: Ints, leader: int | None) -> Contest:
        """Return the contest of the centre, which is the first of ``places``, with the others."""
        samples = for_proof(plan.samples, places.item(0)).part(places)
        return Contest(samples, self, self.delta, None if leader is None else 0, fixed=True)

    def _for_report(self, plan: Plan, centre: int) -> None:
        """Ask for what a report shows: the baseline, and one level less and more of each factor."""
        design, baseline = plan.designs[centre], plan.samples.goal.baseline
        plan.ask([design, *one_moved(plan.grid, design)], slice(None), TRUSTED)
        if baseline is not None:
            plan.ask([design, plan.designs[baseline]], slice(None), self.n0)

    def _forecast(self, state: State, rounds: int) -> Ints:
        # Further runs are of no use to a descent, which moves on to other designs.
        racing = state.position >= _RACING
        return likely_targets(state, rounds, self.n0) if racing else state.targets

    def _demand(self, state: State, shape: Shape, goal: Goal) -> Floats:
        assert goal.grid is not None
        centres = [state.designs[centre] for centre, _ in state.centres]
        near = set(centres).union(*(neighbours(goal.grid, centre) for centre in centres))
        is_near = np.array([design in near for design in state.designs])
        wanted = is_near[shape.owner] & (state.targets > 0)
        return np.where(wanted, super()._demand(state, shape, goal), 0.0)

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        if state.position != _PROVING or state.leader is None:
            return None
        plan, design = Plan(samples.limited_to(state.used)), state.designs[state.leader]
        if plan.counts[state.leader].min() <= PILOT:
            return None
        rivals = plan.tried(plan.grid.cheaper(neighbours(plan.grid, design), design))
        # A few runs say little of what a rival will take, so until n0 it counts as a usual one.
        runs = plan.counts[rivals].max(axis=1)
        contest = self._contest(
            plan, np.append(state.leader, rivals[runs >= self.n0]), state.leader
        )
        to_come = expected_total(contest) - contest.samples.counts.sum()
        return int(state.used.sum() + to_come + (1.5 * self.n0 - runs[runs < self.n0]).sum())

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Search) and self.delta < other.delta

    def _falls_short(self, state: State, samples: Samples) -> bool:
        # Release 0.3.0 left the baseline out of the proof, once the study had been restored.
        baseline = samples.goal.baseline
        if not state.done or baseline is None or samples.excluded.any():
            return False
        samples = samples.limited_to(state.used)
        if state.leader is not None:
            return prove(samples, state.leader, self).gap > self.delta
        closest = state.centres[0][0]
        return not feasibility_of(for_proof(samples, closest), self).ruled_out[baseline]

    def _guarantee(self, samples: Samples | None = None) -> str:
        claim = f"no neighbour's {{}} is better by more than {self.delta:g}"
        goal = samples.goal if samples else PLAIN
        ending = f" {what_a_neighbour_is(goal)}"
        if goal.baseline is not None:
            ending += " The baseline counts as a neighbour too."
        ending += " Nothing is proved of the other designs."
        return guarantee_by_gap(self.alpha, samples, claim, ", among those", ending)


def what_a_neighbour_is(goal: Goal) -> str:
    pair = "one level each"
    if goal.grid and goal.grid.rules and not goal.single_levels:
        pair = "the smallest steps that obey the rules"
    return f"A neighbour differs in one factor by any amount, or in two by {pair}."


def _spread(plan: Plan, times: int = 1) -> Designs:
    return spread_over(plan.grid, plan.designs[0], times * (20 + 5 * len(plan.grid.sizes)))


def _look_further(plan: Plan) -> State:
    """Return the next state when no design tried so far can run: the last, if there are no more."""
    grid = plan.grid
    corners = [design for design in (0, grid.size - 1) if grid.allows(design)]
    if not plan.ask([*grid.starts, *_spread(plan), *corners], slice(None)):
        plan.ask(_spread(plan, _WIDER), slice(None))
    if plan.anchor is None or plan.is_empty:
        return plan.state(_SPREADING, [], None)
    return plan.state(_RACING, [(0, 0)], None)  # The anchor must not change once a race has begun.


def _rings(plan: Plan, race: Race) -> Iterator[Designs]:
    """Yield the designs to race against the centre, in the order in which they are looked at."""
    grid, design = plan.grid, plan.designs[race.centre]
    rings = [
        [other for share in steps(grid) for other in moved(grid, design, share)]
        for moved in (one_moved, two_moved)
    ]
    for ring in (*rings, along_factors(grid, design)):
        yield ring if race.leader is None else grid.cheaper(ring, design, or_equal=True)
