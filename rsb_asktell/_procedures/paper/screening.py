"""What Procedures S and V share: eliminating by the boundary g_c, over many n at once.

The paper looks at its survivors after every replication. Here a `Window` holds a run of values of
n, and each rule returns the first n at which it applies. Lower bounds on the radius set aside the
pairs and the n at which it cannot, so the outcome is exactly that of looking at every one.
"""

from __future__ import annotations

import heapq
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._checks import real_number
from rsb_asktell._procedures.base import (
    MAX_TARGET,
    Procedure,
    State,
    checked_alpha,
    checked_delta,
    checked_n0,
)
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.paper import pairs
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Moments, Samples, Shape, safe_unit

NEVER = 2 * MAX_TARGET  # The n of something that does not happen within the window.


def _checked_growth(value: float) -> float:
    expected = "a number from 0 to 100 (0.1 asks for a tenth more replications in each round)"
    return real_number("growth", value, math.nextafter(0, -1), 100, expected)


@frozen
class Screening(Procedure):
    """The settings and the rounds of S and V. ``State.position`` is the last n looked at."""

    delta: float = field(converter=checked_delta)
    alpha: float = field(default=0.05, converter=checked_alpha)
    n0: int = field(default=10, converter=checked_n0)
    growth: float = field(default=0.1, converter=_checked_growth)

    def _contenders(self, state: State, shape: Shape) -> Ints:
        """Return the systems that take the next replication."""
        return np.flatnonzero(state.active)

    @abstractmethod
    def _advance(self, state: State, window: Window) -> State:
        """Return the state after the last n of ``window``, or where the procedure stops."""

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        pairs.check_problem(self, shape, goal)
        return State.first_stage(shape, self.n0)  # Step 1, initialization.

    def _step(self, state: State, samples: Samples) -> State:
        c = self._c(samples.shape)
        state = evolve(state, used=np.maximum(state.used, self.n0))
        while not state.done:
            systems = self._contenders(state, samples.shape)
            told = int(samples.counts[systems].min())
            if state.position >= told:
                return evolve(state, targets=_raised(state.targets, systems, self._after(told)))
            # Bounds are tight only in a narrow window. The first look stands alone, because
            # it may eliminate nearly everything.
            first = max(state.position + 1, self.n0)
            last = first if first == self.n0 else min(told, first + first // 8)
            state = self._advance(state, Window(samples, systems, first, last, c))
        return evolve(state, active=np.zeros_like(state.active))

    def _forecast(self, state: State, rounds: int) -> Ints:
        systems = np.flatnonzero(state.active & (state.targets > state.position))
        if not len(systems):
            return state.targets
        n = int(state.targets[systems].min())
        for _ in range(rounds):
            n = self._after(n)
        return _raised(state.targets, systems, n)

    def _demand(self, state: State, shape: Shape, goal: Goal) -> Floats:
        return state.active.astype(np.float64)  # What is eliminated is never sampled again.

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        if state.done or not state.used.any():
            return int(state.used.sum()) or None
        samples, systems = samples.limited_to(state.used), np.flatnonzero(state.active)
        survivors, c = samples.shape.part(systems), self._c(samples.shape)
        means = samples.moments(systems).mean
        worst = survivors.highest(means)
        best = np.full_like(worst, worst[means[worst].argmin()])
        inner = samples.moments(systems[worst[survivors.owner]], systems)
        outer = samples.moments(systems[worst], systems[best])
        errors = self.delta * np.geomspace(1e-9, 1e6, 300)
        radii = _radius(np.minimum(errors, 1e100), c)

        def parted(differences: Moments) -> Floats:
            """Return the n at which the radius is down to the distance, or to half of delta."""
            radius = np.maximum(differences.mean, self.delta / 2)
            ratios = differences.sd / np.interp(radius, radii, errors)
            found: Floats = np.minimum(ratios, math.sqrt(MAX_TARGET)) ** 2
            return found

        ends = self._lifetimes(survivors, parted(inner), parted(outer), worst)
        return int(state.targets.sum() + np.maximum(ends - state.targets[systems], 0).sum())

    @abstractmethod
    def _lifetimes(self, survivors: Shape, inner: Floats, outer: Floats, worst: Ints) -> Floats:
        """Return a guess at the last n of each surviving system.

        ``inner`` is when each would part from its alternative's ``worst``, and ``outer`` when each
        of those would part from the best of them.
        """

    def _c(self, shape: Shape) -> float:
        # Step 0, setup: c = -2 log(2 beta), where beta = alpha / (km - 1).
        return 2 * (math.log(shape.n_systems - 1) - math.log(2 * self.alpha))

    def _after(self, n: int) -> int:
        """Return the replications to ask for in all, once ``n`` have been looked at."""
        return min(n + max(1, round(self.growth * n)), MAX_TARGET)


def _radius(s: Floats, c: float) -> Floats:
    """Return g_c(tau) / tau for tau = 1 / s^2, in a form that is finite for every s."""
    log_term = np.logaddexp(0, -2 * np.log(np.maximum(s, math.ulp(0))))
    radius: Floats = s * np.sqrt((c + log_term) * (1 + s * s))
    return radius


def _raised(counts: Ints, systems: Ints, n: int | Ints) -> Ints:
    """Return ``counts`` with those of ``systems`` brought up to ``n``."""
    counts = counts.copy()
    counts[systems] = np.maximum(counts[systems], n)
    return counts


class Window:
    """Some systems, one row each, at every sample size n from ``first`` to ``last``.

    Throughout, ``falls`` gives the n at which each row is eliminated, or NEVER.
    """

    def __init__(self, samples: Samples, systems: Ints, first: int, last: int, c: float) -> None:
        self.systems, self.first, self.last = systems, first, last
        self.n = np.arange(first, last + 1)
        self.rows = np.arange(len(systems))
        self.alternatives, sizes = np.unique(samples.shape.owner[systems], return_counts=True)
        self.groups = Shape(sizes.tolist())  # The rows of each of these alternatives.
        outputs = samples.block(systems, 0, last)
        self.means = (outputs - pairs.origin(samples)).cumsum(axis=1)[:, first - 1 :] / self.n
        self._unit = safe_unit(outputs)
        self._outputs = outputs / self._unit
        self._c = c

    def after(self, state: State, falls: Ints, stop: int | Ints) -> State:
        """Return ``state`` once the rows have been sampled until they fall, or until ``stop``."""
        stop = np.minimum(stop, self.last)
        active = state.active.copy()
        active[self.systems] = falls > stop
        used = _raised(state.used, self.systems, np.minimum(falls, stop))
        return evolve(state, active=active, used=used, position=self.last)

    def radii(self, a: Ints, b: Ints) -> Floats:
        """Return the radius g_c(tau) / tau of each pair of rows ``a[p]``, ``b[p]``, at each n."""
        return self._radius(pairs.standard_errors(self._outputs, a, b, self.first))

    def _radius(self, standard_error: Floats) -> Floats:
        return _radius(self._unit * standard_error, self._c)

    def widest(
        self, rows: Ints, groups: Shape, falls: Ints, n: int, *, across: bool = False
    ) -> tuple[Floats, Ints]:
        """Return the largest radius within each group that has survivors among ``rows`` at ``n``.

        That is the paper's C_i. With ``across``, it is the largest D_ii' to any other group. It
        is exact at ``n``, and a lower bound in the rest of the window, where it follows the pair
        that is widest at ``n``. The second value is that pair's row in each group.
        """
        rows = rows[falls[rows] > n]
        sizes = np.bincount(groups.owner[rows])
        survivors = Shape(sizes[sizes > 0].tolist())
        if survivors.m == 1 and not across:
            return np.zeros((len(rows), len(self.n))), rows
        a, b = (rows[p] for p in pairs.farthest(self._outputs[rows, :n], survivors, across=across))
        both_survive = np.minimum(falls[a], falls[b])[:, None] > self.n
        return self.radii(a, b) * both_survive, a

    def earliest(self, possible: Bools, holds: Callable[[int], Bools]) -> int:
        """Return the first of the ``possible`` n at which a condition holds, or NEVER.

        ``holds(n)`` says for the whole window where it may hold, and is exact at ``n``.
        """
        while possible.any():
            column = int(possible.argmax())
            possible = possible & holds(self.first + column)
            if possible[column]:
                return self.first + column
        return NEVER

    def screen(
        self,
        rows: Ints,
        groups: Shape,
        scores: Floats,
        margins: Floats | None = None,
        confirm: Callable[[int, int, int], int] = lambda loser, winner, n: n,
    ) -> Ints:
        """Return the n at which each of ``rows`` is eliminated, or NEVER.

        It falls to a survivor of its group whose score is higher than its own, and by at least
        its margin plus their radius. Where that is only a necessary condition, met first at
        ``n``, ``confirm`` gives the n at which the loser really falls to the winner.
        """
        margins = np.zeros_like(scores) if margins is None else margins
        falls = np.full(len(rows), NEVER)

        def crossings(losers: Ints, winners: Ints) -> Iterator[tuple[int, bool, int, int]]:
            for part in pairs.batches(len(losers), len(self.n)):
                lead = scores[winners[part]] - scores[losers[part]]
                ahead = (lead > 0).any(axis=1)
                a, b, lead = losers[part][ahead], winners[part][ahead], lead[ahead]
                crossed = (lead > 0) & (lead - margins[a] >= self.radii(rows[a], rows[b]))
                ever = crossed.any(axis=1)
                times = self.n[crossed[ever].argmax(axis=1)].tolist()
                for n, loser, winner in zip(times, a[ever].tolist(), b[ever].tolist(), strict=True):
                    yield n, True, loser, winner

        def eliminate(events: list[tuple[int, bool, int, int]]) -> None:
            heapq.heapify(events)
            while events:
                n, in_doubt, loser, winner = heapq.heappop(events)
                # A winner that falls at this same n still counts.
                if falls[loser] > n and falls[winner] >= n:
                    if in_doubt:
                        heapq.heappush(events, (confirm(loser, winner, n), False, loser, winner))
                    else:
                        falls[loser] = n

        if groups.m == 1:
            return falls
        if self.first == self.last:  # Most that fall, fall to their group's best: try it first.
            best = groups.highest(scores[:, 0])[groups.owner]
            eliminate(list(crossings(np.arange(len(rows)), best)))
        suspects = self._suspects(rows, groups, scores, margins, np.flatnonzero(falls == NEVER))
        eliminate([event for suspect in suspects for event in crossings(*suspect)])
        return falls

    def _suspects(
        self, rows: Ints, groups: Shape, scores: Floats, margins: Floats, standing: Ints
    ) -> Iterator[tuple[Ints, Ints]]:
        """Yield losers among ``standing`` and their winners: all pairs that may cross, and more."""
        # Under common random numbers a group's scores drift together, which moves no lead.
        scores = scores - scores[groups.first[groups.owner]]
        rounding = 1e-12 * np.abs(scores).max(axis=1)
        highest, lowest = scores.max(axis=1) + rounding, (scores + margins).min(axis=1) - rounding
        # A sum of squares never falls as n grows, so the first n's bounds every standard error.
        points = pairs.as_points(self._outputs[rows, : self.first], groups)
        divisor = 1.01 * self.last * (self.last - 1)
        for part, span, squares in pairs.distances(points, groups, standing):
            lead = highest[span] - lowest[part, None]
            # The radius is at least sqrt(c) standard errors, which is quicker to test.
            near = (lead / self._unit) ** 2 * divisor >= self._c * np.maximum(squares, 0)
            a, b = np.nonzero(near & (lead > 0) & (squares > -np.inf))
            if len(a):
                least = self._radius(np.sqrt(np.maximum(squares[a, b], 0) / divisor))
                close = lead[a, b] >= least
                yield part[a[close]], span.start + b[close]
