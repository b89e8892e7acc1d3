"""The sampling rule of Adaptive.

A proof needs all of the leader's systems, and for each rival one *witness*: a scenario under which
it is no better, or does not clearly meet a limit. Any rule keeps the guarantee, so this one is free
to guess. Its constants were tuned on problems of tests/benchmarks, and none of them is delicate.
"""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.goal import Goal
from rsb_asktell._procedures.limits import MIDWAY
from rsb_asktell._procedures.needs import find_needs
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Shape
from rsb_asktell._procedures.standing import LOYALTY, Standing
from rsb_asktell._procedures.witnesses import OBJECTIVE, Witnesses

_MANY = 50  # More alternatives than this start on one scenario each, and not on two.
_SEARCH = 1.0  # First looks at a rival take at most this share of what they might save,
_EXPLORATION = 0.4  # and further looks this share of what its witness would still cost.
_WILD_HOPE = 1.5  # A scenario is worth another look if this many errors would make it cheaper.
_SURE = 2.0  # A difference of this many errors is taken as real.
_PATIENCE = 2  # The leader's harmless scenarios wait until this many times their cost is spent.
_WIDEN = 2


def first_targets(shape: Shape, goal: Goal) -> Ints:
    """Return two replications of a scenario or two, to learn how good and how noisy each is."""
    opening = shape.scenario < (1 if shape.k > _MANY else 2)
    if goal.costs is not None:  # The dearer alternatives may never be needed.
        opening &= shape.owner == goal.costs.argmin()
    return 2 * opening.astype(np.int64)


def next_targets(standing: Standing) -> Ints:
    """Return the counts for the next round. At least one is higher than it is now."""
    shape, n, own = standing.samples.shape, standing.samples.counts, standing.own
    witnesses = Witnesses(standing)
    looks = _first_looks(standing, witnesses)
    searching = shape.greatest(looks > 0)
    if not n[own].all():
        # The leader's worst case is not known yet, so no comparison with it is worth pursuing.
        searching[witnesses.rivals[witnesses.grounds == OBJECTIVE]] = True
    if searching[witnesses.rivals].all() and not n[own].all():
        return n + looks

    wanted = find_needs(standing, witnesses).soon
    waiting = searching[shape.owner]
    if len(short := own[n[own] < standing.procedure.n0]) and n[own].all():
        # The leader's harmless scenarios need n0 too, but that is lost if the leader changes.
        if _may_commit(standing, witnesses, short):
            wanted[short] = np.maximum(wanted[short], standing.procedure.n0)
        else:
            waiting[short] = _harmless(standing, short)
    targets = np.where(waiting, n + looks, wanted)
    if (targets == n).all():
        targets = wanted
    if len(witnesses.candidates) > len(witnesses.systems):
        targets += _further_looks(standing, witnesses, (targets == n) & ~waiting)
    return targets


def expected_total(standing: Standing) -> float:
    """Return the replications that the proof would take in all, if things are as they seem."""
    return float(find_needs(standing, Witnesses(standing)).finally_.sum())


def _first_looks(standing: Standing, witnesses: Witnesses) -> Ints:
    """Return a look at more scenarios of the leader, and of each rival whose witness is dear."""
    shape, n, leader = standing.samples.shape, standing.samples.counts, standing.leader
    looks = np.zeros(shape.n_systems, dtype=np.int64)
    if n.all():
        return looks
    seen = np.add.reduceat(n > 0, shape.first, dtype=np.int64)
    more = np.zeros(shape.k)
    # What a witness with twice the room would save, if there is one, pays for looking.
    saving = witnesses.needed() - np.maximum(witnesses.needed(2), n[witnesses.systems])
    so_far = seen[witnesses.rivals]
    more[witnesses.rivals] = np.minimum((_SEARCH * saving).round(6) - so_far, np.maximum(so_far, 2))
    if leader is not None and seen[leader]:
        more[leader] = max(_WIDEN * seen[leader], 8)
    elif leader is not None:
        # Known costs are tried from the cheapest up: one at a time, until there have been many.
        untried = (seen == 0).nonzero()[0]
        untried = untried[standing.outlook.scores[untried].argsort(kind="stable")]
        more[untried[: max(np.count_nonzero(seen) // 10, 1)]] = 1
    systems = ((n == 0) & (more >= 1)[shape.owner]).nonzero()[0]
    if len(systems):
        outlook = standing.outlook
        effects = sum(each.effects for each in [outlook.objective, *outlook.limits] if each)
        order = -np.asarray(effects)[shape.scenario[systems]]
        systems = _within(shape, systems, order, np.ones(len(systems), dtype=np.int64), more)
        looks[systems] = 1 + (seen[shape.owner[systems]] == 0)
    return looks


def _may_commit(standing: Standing, witnesses: Witnesses, short: Ints) -> bool:
    """Return whether the leader seems safe, or its ``short`` systems are by now a small cost."""
    n, own = standing.samples.counts, standing.own
    if _PATIENCE * (standing.procedure.n0 - n[short]).sum() <= n.sum():
        return True
    threshold = np.where(witnesses.grounds == OBJECTIVE, -LOYALTY, MIDWAY)
    return bool((witnesses.lead - threshold >= _SURE * witnesses.doubt).all()) and all(
        (each.mean[own] + _SURE * each.error[own] <= 0).all() for each in standing.outlook.limits
    )


def _harmless(standing: Standing, systems: Ints) -> Bools:
    """Return which of the leader's systems will hardly be its worst, on any output."""
    harmless = np.ones(len(systems), dtype=bool)
    for each in filter(None, [standing.outlook.objective, *standing.outlook.limits]):
        worst = each.mean[standing.own].max()
        harmless &= each.mean[systems] + _SURE * each.error[systems] < worst
    return harmless


def _further_looks(standing: Standing, witnesses: Witnesses, idle: Bools) -> Ints:
    """Return more replications of ``idle`` scenarios that might prove cheaper as witnesses."""
    shape, n, candidates = standing.samples.shape, standing.samples.counts, witnesses.candidates
    looks, hopeful = np.zeros(shape.n_systems, dtype=np.int64), witnesses.costs(_WILD_HOPE)
    to_beat = np.zeros(shape.k)
    to_beat[witnesses.rivals] = hopeful[witnesses.chosen]
    promising = idle[candidates] & (hopeful < to_beat[shape.owner[candidates]])
    if promising.any():
        # The cost is a guess, so the allowance keeps in proportion to what has been spent.
        spent, allowances = n[witnesses.systems], np.zeros(shape.k)
        at_stake = np.minimum(witnesses.needed() - spent, 10 * np.maximum(spent, shape.m))
        allowances[witnesses.rivals] = (_EXPLORATION * at_stake).round(6)
        more = np.maximum(n // 2, 2)
        systems = candidates[promising]
        systems = _within(shape, systems, hopeful[promising], more[systems], allowances)
        looks[systems] = more[systems]
    return looks


def _within(shape: Shape, systems: Ints, order: Floats, prices: Ints, allowances: Floats) -> Ints:
    """Return the systems that each alternative's allowance buys, lowest ``order`` first."""
    ranking = np.lexsort((order, shape.owner[systems]))
    systems, prices = systems[ranking], prices[ranking]
    owners, spent = shape.owner[systems], prices.cumsum()
    spent -= (spent - prices)[owners.searchsorted(owners)]
    bought: Ints = systems[spent <= allowances[owners]]
    return bought
