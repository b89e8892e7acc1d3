"""What each bound that is still open asks of its systems: in the next round, and in the end."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.bounds.boundary import boundary
from rsb_asktell._procedures.bounds.gap import Comparison
from rsb_asktell._procedures.bounds.means import Bounds
from rsb_asktell._procedures.samples import Floats, Ints, Moments, Samples
from rsb_asktell._procedures.steering.contest import Contest
from rsb_asktell._procedures.steering.outlook import OBJECTIVE
from rsb_asktell._procedures.steering.witnesses import Witnesses

_STRIDE = 0.6  # A bound goes this share of the way to the count that it seems to need,
_GROWTH = (0.05, 0.45)  # but grows by at least and at most these shares,
_LAGGING = 0.3  # or by doubling, up to this share of the highest count of all.
_TIED_GROWTH = 0.6
_BENEFIT = 0.4  # Chance alone leaves some bounds little room, so each is given this many errors.


@frozen(eq=False)
class Needs:
    """Counts for each system, which are no lower than those that it has."""

    soon: Ints  # For the next round.
    total: Floats  # In the end, if things are as they seem.

    def ask(self, systems: Ints, soon: Ints, total: Floats | Ints) -> None:
        np.maximum.at(self.soon, systems, soon)
        np.maximum.at(self.total, systems, np.maximum(total, soon, dtype=np.float64))


def find_needs(contest: Contest, witnesses: Witnesses, own: Ints | None = None) -> Needs:
    """Return what the witnesses need, and the leader's systems, or only those in ``own``."""
    n, n0 = contest.samples.counts, contest.procedure.n0
    needs, own = Needs(n.copy(), n.astype(np.float64)), contest.own if own is None else own

    # Where there is no bound yet, the estimates are all that there is to go by.
    short = own[n[own] < n0]
    needs.ask(short, toward_n0(n[short], n0), np.full(len(short), n0))
    fewest = contest.procedure._screen or n0
    unbounded = n[witnesses.systems] < fewest
    if len(short) == len(own):
        unbounded |= witnesses.grounds == OBJECTIVE
    theirs, goal = witnesses.systems[unbounded], witnesses.needed[unbounded]
    # One that may be screened out is first tried on fewer than it seems to need.
    first = np.where(goal < n0, (goal + fewest) // 2, n0).astype(np.int64)
    needs.ask(theirs, np.minimum(toward_n0(n[theirs], n0), first), goal)

    own, grounds = own[n[own] >= n0], witnesses.grounds[~unbounded]
    theirs = witnesses.systems[~unbounded]
    if contest.comparison and (objective := contest.outlook.objective):
        _for_objective(
            needs, contest, contest.comparison, objective.mean, own, theirs[grounds == OBJECTIVE]
        )
    for row in range(len(contest.samples.goal.limits)):
        _for_limit(needs, contest, row, own, theirs[grounds == row])
    return needs


def toward_n0(n: Ints, n0: int) -> Ints:
    """Return the next counts on the way to ``n0``: a few steps, so that a poor bet ends early."""
    return np.minimum(2 * n + 2, n0)


def _for_objective(
    needs: Needs,
    contest: Contest,
    comparison: Comparison,
    means: Floats,
    own: Ints,
    witnesses: Ints,
) -> None:
    shape, delta = contest.samples.shape, contest.delta
    table = comparison.table[shape.scenario[own, None], shape.owner[witnesses]]
    rows, columns = (table > delta).nonzero()
    if len(rows):
        pair = own[rows], witnesses[columns]
        believed = delta * (means[pair[1]] - means[pair[0]] + 1)
        _narrow(needs, comparison.bounds, pair, *comparison.of_pairs(*pair), delta, delta, believed)


def _for_limit(needs: Needs, contest: Contest, row: int, own: Ints, witnesses: Ints) -> None:
    feasibility, limit = contest.feasibility, contest.samples.goal.limits[row]
    bounds, most, tolerance = feasibility.bounds[row], limit.most, limit.tolerance
    if len(own := own[feasibility.ceilings[row, own] > most]):
        moments, upper = bounds.samples.moments(own), feasibility.ceilings[row, own]
        _narrow(needs, bounds, (own,), moments, upper, most, tolerance)
    if len(witnesses):
        moments, upper = -bounds.samples.moments(witnesses), -feasibility.floors[row, witnesses]
        _narrow(needs, bounds, (witnesses,), moments, upper, tolerance - most, tolerance)


def _narrow(
    needs: Needs,
    bounds: Bounds,
    sides: tuple[Ints, ...],
    moments: Moments,
    upper: Floats,
    most: float,
    unit: float,
    believed: Floats | float = 0.0,
) -> None:
    """Ask the one or two systems behind each bound for what would bring it down to ``most``.

    A pair that shares few replications may seem to have no room at all, so its total goes by the
    room that is ``believed`` from all the data, if that is more.
    """
    n, counts = moments.n, bounds.samples.counts
    room = np.maximum(most - moments.mean + _BENEFIT * (moments.sd / np.sqrt(n)), unit / 2)
    rooms = np.array([room, np.maximum(room, believed)])
    goal, total = _count_to_fit(moments, upper, rooms, bounds.beta)
    longest = np.maximum(_GROWTH[1] * n, np.minimum(n, _LAGGING * counts.max() - n))
    step = np.minimum(np.maximum(_STRIDE * (goal - n), _GROWTH[0] * n), longest)
    if bounds.screening:  # Below n0 a bound narrows much faster.
        step = np.where(n < bounds.n0, np.maximum(n // 7, 1), step)
    # Rounding first keeps the last digit, and so the unit of the output, out of the count.
    soon = n + np.ceil(step.round(6)).astype(np.int64)

    # A system with too many ties goes on alone, and the other of its pair waits.
    tied = [counts[side] < bounds.trusted[side] for side in sides]
    free = ~(tied[0] | tied[-1])
    for side, waiting in zip(sides, tied, strict=True):
        needs.ask(side[free], soon[free], total[free])
        if len(systems := side[waiting]):
            grown, trusted = np.ceil((1 + _TIED_GROWTH) * counts[systems]), bounds.trusted[systems]
            needs.ask(systems, np.minimum(grown.astype(np.int64), trusted), trusted)

    # Where even the interval's other end leaves little room, more of the same will hardly help.
    stalled = moments.mean - (upper - moments.mean) > most - unit / 2
    if stalled.any():
        for side in sides:
            _catch_up(needs, bounds.samples, side[stalled], n[stalled])


def _catch_up(needs: Needs, samples: Samples, systems: Ints, n: Ints) -> None:
    """Bring every scenario of the alternatives of ``systems`` toward their bounds' counts ``n``.

    One that was judged on a few unlucky runs would otherwise keep the wrong leader for ever.
    """
    shape, counts = samples.shape, samples.counts
    goals = np.zeros(shape.k, dtype=np.int64)
    np.maximum.at(goals, shape.owner[systems], n)
    soon = np.minimum(2 * counts + 2, goals[shape.owner])
    needs.ask(np.arange(shape.n_systems), soon, soon)


def _count_to_fit(moments: Moments, upper: Floats, room: Floats, beta: float) -> Floats:
    """Return the counts at which the bounds ``upper`` should be within ``room`` of the means."""
    error = moments.sd / np.sqrt(moments.n)
    width = np.where(upper < np.inf, np.minimum(upper - moments.mean, 1e6 * room) / room, 2)
    # Part of a width falls as 1 / sqrt(n). The rest, for skew or for known bounds, falls as 1 / n.
    b = min(boundary(np.array([200]), beta).item(), 100.0)  # It is nearly flat in n.
    plain = np.minimum(b * error, width * room) / room
    counts: Floats = moments.n * (plain / 2 + np.sqrt(np.abs(plain**2 / 4 + width - plain))) ** 2
    return counts
