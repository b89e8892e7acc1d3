"""Search: descend, race and prove. docs/adaptive.md has the method and its proof."""

from __future__ import annotations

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
    percent,
)
from rsb_asktell._procedures.bounds.gap import TRUSTED, feasibility_of, prove
from rsb_asktell._procedures.bounds.means import all_exact
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Ints, Samples, Shape
from rsb_asktell._procedures.search.descent import STARTS, FirstLooks, shares, spread_over
from rsb_asktell._procedures.search.plan import FIRST_LOOK, Plan
from rsb_asktell._procedures.search.race import Race, T
from rsb_asktell._procedures.steering.contest import Contest
from rsb_asktell._procedures.steering.targets import expected_total, likely_targets, next_targets

# The stages, as `State.position` counts them.
_OPENING, _SPREADING, _DESCENDING, _RACING, _PROVING = range(5)
# A design must seem better by this share of delta to become the centre, before and during a proof.
_LOYALTY = {_RACING: T.get("loy", 0.25), _PROVING: T.get("loy2", 0.5)}


@frozen
class Search(Procedure):
    """Find a good design in a `Space`, and prove that no neighbour is better by over ``delta``.

    A *neighbour* differs in one factor by any amount, or in two by one level each. The selection
    is also proved to meet the limits. A design that is farther away may be better: for a proof
    over the whole space, give the study as ``reuse`` to one with `Adaptive`. The guarantee has
    the same assumptions as that one's, and docs/adaptive.md has its proof.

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

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        """Begin with one design in all scenarios, to learn which of them are the worst."""
        first = State.first_stage(Shape([shape.m]), FIRST_LOOK)
        return evolve(first, designs=goal.designs[:1])

    def _step(self, state: State, samples: Samples) -> State:
        plan, stage, centres = Plan(samples), state.position, list(state.centres)
        if samples.goal.costs is not None and not samples.goal.limits:
            return self._by_cost_alone(plan)
        if stage > _DESCENDING:
            return self._race_or_prove(plan, stage, centres[0][0])

        looks, tried = FirstLooks(plan), np.arange(samples.shape.k)
        if stage == _OPENING:
            plan.ask(spread_over(plan.grid, plan.designs[0]), looks.worst_scenarios(0))
            if not plan.is_empty:
                return plan.state(_SPREADING, [], None)
        if stage < _DESCENDING:
            baseline = [] if samples.goal.baseline is None else [samples.goal.baseline]
            centres = [
                (start, 0)
                for start in [*looks.ranked(tried)[: T.get("starts", STARTS)].tolist(), *baseline]
            ]
        centres = list(dict.fromkeys(looks.descend(*centre) for centre in centres))
        best = int(looks.ranked(tried[plan.counts.all(axis=1)])[0])
        if plan.is_empty:
            return self._race_or_prove(plan, _RACING, best)
        return plan.state(_DESCENDING, centres, None if looks.violation[best] else best)

    def _race_or_prove(self, plan: Plan, stage: int, centre: int) -> State:
        samples, feasibility = plan.samples, feasibility_of(plan.samples, self)
        race, visited = Race(plan, centre, self.delta, feasibility, _LOYALTY[stage]), {centre}
        while (winner := race.winner()) is not None and winner not in visited:
            centre, stage = winner, _RACING
            race = Race(plan, centre, self.delta, feasibility, _LOYALTY[stage])
            visited.add(centre)
        leader = centre if race.eligible[centre] else None
        gap = (
            prove(samples, leader, self).gap if stage == _PROVING and leader is not None else np.inf
        )
        if gap <= self.delta:
            self._describe(plan, centre)
            return plan.state(stage, [(centre, 0)], leader, gap)

        race.run(np.arange(0))
        for ring in () if race.is_unsafe else _rings(plan, centre, leader is not None):
            if not plan.is_empty:
                break
            plan.ask(ring, race.worst_scenarios())
            race.run(plan.tried(ring))
        if plan.is_empty:
            stage, design = _PROVING, plan.designs[centre]
            close = np.concatenate((plan.grid.one_moved(design), plan.grid.two_moved(design)))
            for rivals in (close, plan.grid.neighbours(design)):
                places, contest = self._contest(plan, centre, leader, rivals)
                if contest.gap > self.delta:
                    plan.targets[places] = next_targets(contest).reshape(len(places), -1)
                    break
            else:
                if leader is not None:
                    gap = contest.gap
                self._describe(plan, centre)
        return plan.state(stage, [(centre, 0)], leader, gap)

    def _contest(
        self, plan: Plan, centre: int, leader: int | None, rivals: Ints
    ) -> tuple[Ints, Contest]:
        """Return the places of the centre and its rivals, and Adaptive's view of only those."""
        places = np.append(centre, plan.tried(rivals))
        lead = None if leader is None else 0
        return places, Contest(plan.samples.part(places), self, self.delta, lead, fixed=True)

    def _describe(self, plan: Plan, centre: int) -> None:
        """Ask for what a report needs: the baseline, and one level less and more of each factor."""
        design, baseline = plan.designs[centre], plan.samples.goal.baseline
        plan.ask(np.append(design, plan.grid.one_moved(design)), slice(None), TRUSTED)
        if baseline is not None:
            plan.ask(np.array([design, plan.designs[baseline]]), slice(None), self.n0)

    def _by_cost_alone(self, plan: Plan) -> State:
        cheapest = np.array([plan.grid.cheapest()])
        plan.ask(cheapest, slice(None))
        centre = plan.designs.index(cheapest.item())
        self._describe(plan, centre)
        return plan.state(_PROVING, [(centre, 0)], centre, 0.0)

    def _forecast(self, state: State, rounds: int) -> Ints:
        return (
            likely_targets(state, rounds, self.n0) if state.position >= _RACING else state.targets
        )

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        if (
            state.position != _PROVING
            or state.leader is None
            or not state.used.reshape(samples.shape.k, -1).any(axis=1).all()
        ):
            return None
        plan = Plan(samples.limited_to(state.used))
        rivals = plan.grid.neighbours(plan.designs[state.leader])
        places, contest = self._contest(plan, state.leader, state.leader, rivals)
        others = int(state.used.sum() - plan.counts[places].sum())
        return others + round(expected_total(contest))

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Search) and self.delta < other.delta

    def _guarantee(self, samples: Samples | None = None) -> str:
        goal = samples.goal if samples else PLAIN
        if goal.costs is not None and not goal.limits:
            return "Its cost is known to be the best, so no simulation was needed to choose it."
        objective = "worst-case mean" if goal.costs is None else "cost"
        claim = f"no neighbour's {objective} is better by more than {self.delta:g}"
        if goal.limits:
            claim = (
                f"it meets every limit in every scenario, and {claim}, among those that meet them "
                "with the tolerance to spare"
            )
        scope = "normal outputs, and approximate for others"
        if samples and all_exact(samples):
            scope = "any outputs within the bounds given"
        return (
            f"With probability at least {percent(self.alpha)}, {claim}. That is exact for {scope}. "
            "A neighbour differs in one factor by any amount, or in two by one level each. Nothing "
            "is proved of the other designs."
        )


def _rings(plan: Plan, centre: int, only_cheaper: bool) -> Iterator[Ints]:
    """Yield the designs to race against the centre, in the order in which they are looked at."""
    grid, design = plan.grid, plan.designs[centre]
    rings = [
        np.concatenate([moved(design, share) for share in shares(grid)])
        for moved in (grid.one_moved, grid.two_moved)
    ]
    for ring in (*rings, grid.along_factors(design)):
        costs, own = grid.costs(ring), grid.costs(np.array([design]))
        yield ring[costs < own] if only_cheaper and costs is not None else ring
