"""What each bound that is still open asks of its systems: in the next round, and in the end."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.bound import Bounds
from rsb_asktell._procedures.boundary import boundary
from rsb_asktell._procedures.samples import Floats, Ints, Moments
from rsb_asktell._procedures.standing import Standing
from rsb_asktell._procedures.witnesses import OBJECTIVE, Witnesses

_STRIDE = 0.4  # A bound goes this share of the way to the count that it seems to need,
_GROWTH = (0.05, 0.3)  # but grows by at least and at most these shares.
_TIED_GROWTH = 1.6


@frozen(eq=False)
class Needs:
    """Counts for each system, which are no lower than those that it has."""

    soon: Ints
    finally_: Floats

    def ask(self, systems: Ints, soon: Ints, finally_: Floats | Ints) -> None:
        np.maximum.at(self.soon, systems, soon)
        np.maximum.at(self.finally_, systems, np.maximum(finally_, soon, dtype=np.float64))


def find_needs(standing: Standing, witnesses: Witnesses) -> Needs:
    """Return what the leader's systems and the witnesses need."""
    n, n0, own = standing.samples.counts, standing.procedure.n0, standing.own
    needs, needed = Needs(n.copy(), n.astype(np.float64)), witnesses.needed()

    # Where there is no bound yet, the estimates are all that there is to go by.
    short = own[n[own] < n0]
    needs.ask(short, toward_n0(n[short], n0), np.full(len(short), n0))
    fewest = standing.procedure._screen or n0
    unbounded = n[witnesses.systems] < fewest
    if len(short) == len(own):
        unbounded |= witnesses.grounds == OBJECTIVE
    theirs, goal = witnesses.systems[unbounded], needed[unbounded]
    needs.ask(theirs, np.minimum(toward_n0(n[theirs], n0), goal.round().astype(np.int64)), goal)

    if standing.comparison:
        _for_objective(
            needs, standing, witnesses.systems[~unbounded & (witnesses.grounds == OBJECTIVE)]
        )
    for limit in range(len(standing.samples.goal.limits)):
        _for_limit(
            needs, standing, limit, witnesses.systems[~unbounded & (witnesses.grounds == limit)]
        )
    return needs


def toward_n0(n: Ints, n0: int) -> Ints:
    """Return the next counts on the way to ``n0``: a few steps, so that a poor bet ends early."""
    return np.minimum((5 * n + 3) // 2, n0)


def _for_objective(needs: Needs, standing: Standing, witnesses: Ints) -> None:
    comparison, samples = standing.comparison, standing.samples
    assert comparison
    ready = samples.counts[standing.own] >= standing.procedure.n0
    table = comparison.table[:, samples.shape.owner[witnesses]]
    rows, columns = ((table > standing.delta) & ready[:, None]).nonzero()
    if len(rows):
        ours, theirs = standing.own[rows], witnesses[columns]
        moments, upper = comparison.of_pairs(ours, theirs)
        _narrow(
            needs, comparison.bounds, [ours, theirs], moments, upper, standing.delta, standing.delta
        )


def _for_limit(needs: Needs, standing: Standing, row: int, witnesses: Ints) -> None:
    feasibility, limit = standing.feasibility, standing.samples.goal.limits[row]
    bounds, own = feasibility.bounds[row], standing.own
    own = own[
        (bounds.samples.counts[own] >= bounds.n0) & (feasibility.ceilings[row, own] > limit.most)
    ]
    if len(own):
        moments, upper = bounds.samples.moments(own), feasibility.ceilings[row, own]
        _narrow(needs, bounds, [own], moments, upper, limit.most, limit.tolerance)
    if len(witnesses):
        moments, upper = -bounds.samples.moments(witnesses), -feasibility.floors[row, witnesses]
        _narrow(
            needs,
            bounds,
            [witnesses],
            moments,
            upper,
            limit.tolerance - limit.most,
            limit.tolerance,
        )


def _narrow(
    needs: Needs,
    bounds: Bounds,
    sides: list[Ints],
    moments: Moments,
    upper: Floats,
    most: float,
    unit: float,
) -> None:
    """Ask the one or two systems behind each bound for what would bring it down to ``most``."""
    n, counts = moments.n, bounds.samples.counts
    room = np.maximum(most - moments.mean, 0.4 * unit)
    # Part of a width falls as 1 / sqrt(n). The rest, for skew or for known bounds, falls as 1 / n.
    b = min(boundary(np.array([200]), bounds.beta).item(), 10.0)
    plain = np.minimum(b * moments.sd / np.sqrt(n), 1e6 * room) / room
    whole = np.where(upper < np.inf, np.minimum(upper - moments.mean, 1e6 * room) / room, 2)
    plain = np.minimum(plain, whole)
    goal = n * (plain / 2 + np.sqrt(plain**2 / 4 + whole - plain)) ** 2
    step = np.minimum(np.maximum(_STRIDE * (goal - n), _GROWTH[0] * n), _GROWTH[1] * n)
    # Rounding first keeps the last digit, and so the unit of the output, out of the count.
    soon = n + np.maximum(np.ceil(step.round(6)), 2).astype(np.int64)

    # A system with too many ties goes on alone, and the other of its pair waits.
    tied = [counts[side] < bounds.trusted[side] for side in sides]
    free = ~(tied[0] | tied[-1])
    for side, waiting in zip(sides, tied, strict=True):
        needs.ask(side[free], soon[free], goal[free])
        if len(systems := side[waiting]):
            grown, trusted = np.ceil(_TIED_GROWTH * counts[systems]), bounds.trusted[systems]
            needs.ask(systems, np.minimum(grown.astype(np.int64), trusted), trusted)
