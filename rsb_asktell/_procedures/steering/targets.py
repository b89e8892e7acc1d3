"""The sampling rule of Adaptive.

A proof needs all of the leader's systems, and for each rival one *witness*: a scenario under which
it is no better, or does not clearly meet a limit. Any rule keeps the guarantee, so this one is free
to guess. Its constants were tuned on problems of tests/benchmarks, and none of them is delicate.
"""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.base import State
from rsb_asktell._procedures.bounds.gap import TRUSTED, seeming_excess
from rsb_asktell._procedures.bounds.limits import MIDWAY
from rsb_asktell._procedures.goal import Goal
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Shape
from rsb_asktell._procedures.steering.contest import LOYALTY, Contest
from rsb_asktell._procedures.steering.needs import find_needs, toward_n0
from rsb_asktell._procedures.steering.outlook import OBJECTIVE
from rsb_asktell._procedures.steering.witnesses import Witnesses

_MANY = 6  # More alternatives than this start on one scenario each, and not on two.
_SEARCH = 2.0  # First looks at a rival take at most this share of what they might save,
_EXPLORATION = 0.15  # and further looks this share of what its witness would still cost.
_WILD_HOPE = 1.5  # A scenario is worth another look if this many errors would make it cheaper.
_SURE = 2.0  # A difference of this many errors is taken as real,
_LIKELY = 1.5  # and one of this many as likely.
_PATIENCE = 3  # A finite gap is bought once this many times its price has been spent.
_SPECULATION = 0.02  # The share of all runs that may go to designs that may prove too dear.
_SMALLEST_ROUND = 0.012  # As a share of what has been spent.


def first_targets(shape: Shape, goal: Goal, screening: bool, excluded: Bools) -> Ints:
    """Return two replications of a scenario or two, to learn how good and how noisy each is."""
    opening = shape.scenario < (1 if screening or shape.k > _MANY else 2)
    if goal.costs is not None:  # The dearer alternatives may never be needed.
        opening &= np.isin(shape.owner, _next_to_try(goal.costs, excluded))
    return 2 * opening.astype(np.int64)


def _next_to_try(costs: Floats, tried: Bools) -> Ints:
    """Return the cheapest untried alternatives: one at a time, until there have been many."""
    untried = np.flatnonzero(~tried)
    cheapest_first: Ints = untried[costs[untried].argsort(kind="stable")]
    return cheapest_first[: max(int(np.count_nonzero(tried)) // 10, 1)]


def next_targets(contest: Contest) -> Ints:
    """Return the counts for the next round. At least one is higher than it is now."""
    witnesses = Witnesses(contest)
    targets = _toward_proof(contest, witnesses)
    if contest.samples.goal.costs is None:
        return targets
    held_back = _cheapest_first(contest, witnesses, targets)
    return held_back if (held_back > contest.samples.counts).any() else targets


def _cheapest_first(contest: Contest, witnesses: Witnesses, targets: Ints) -> Ints:
    """Return the targets without most work on what is dearer than a rival that may yet qualify.

    If that rival does qualify, all such work was for nothing.
    """
    shape, n, costs = contest.samples.shape, contest.samples.counts, contest.outlook.scores
    hopeful = witnesses.rivals[witnesses.lead - _SURE * witnesses.doubt <= MIDWAY]
    if not len(hopeful):
        return targets
    order = costs.argsort(kind="stable")
    dearer = order[np.isin(order, hopeful).argmax() + 1 :]
    spent, more = (np.add.reduceat(counts, shape.first)[dearer] for counts in (n, targets - n))
    at_stake = spent.sum() + more.cumsum()
    waiting = np.zeros(shape.k, dtype=bool)
    waiting[dearer[at_stake > _SPECULATION * n.sum()]] = True
    return np.where(waiting[shape.owner], n, targets)


def _toward_proof(contest: Contest, witnesses: Witnesses) -> Ints:
    shape, n, own = contest.samples.shape, contest.samples.counts, contest.own
    looks = _first_looks(contest, witnesses)
    searching = shape.greatest(looks > 0)
    if not n[own].all():
        # The leader's worst case is not known yet, so no comparison with it is worth pursuing.
        searching[witnesses.rivals[witnesses.grounds == OBJECTIVE]] = True
        if searching[witnesses.rivals].all():
            return n + looks
        return np.where(searching[shape.owner], n + looks, find_needs(contest, witnesses).soon)

    waiting, safe = searching[shape.owner], _seems_safe(contest, witnesses)
    pursued = own if safe else _pressing(contest)
    targets = np.where(waiting, n + looks, find_needs(contest, witnesses, pursued).soon)
    due = _due_for_n0(contest, witnesses, safe)
    targets[due] = np.maximum(targets[due], contest.procedure.n0)
    if (targets == n).all():
        targets = find_needs(contest, witnesses).soon

    # A round has a price too, so the last few bounds do not creep up on their goals.
    if (short := int(_SMALLEST_ROUND * n.sum() - (targets - n).sum())) > 0:
        growing = (targets > n).nonzero()[0]
        targets[growing] += np.minimum(short // len(growing), n[growing] // 5)
    if len(witnesses.candidates) > len(witnesses.systems):
        targets += _further_looks(contest, witnesses, (targets == n) & ~waiting)
    return targets


def toward_closest(contest: Contest) -> Ints:
    """Return the counts that help to tell which alternative comes closest, when none qualifies.

    A witness only shows how far off an alternative is at least. So the one that seems closest is
    tried in its other scenarios, until it is known in all of them or another seems closer.
    """
    samples, targets = contest.samples, contest.samples.counts.copy()
    own = samples.shape.systems(int(seeming_excess(samples).argmin()))
    if not targets[own].all():
        targets[own] = np.maximum(targets[own], 1)
        return targets
    worst = own[np.max([each.mean[own] for each in contest.outlook.limits], axis=0).argmax()]
    chosen = worst if targets[worst] < TRUSTED else own
    targets[chosen] = np.maximum(targets[chosen], TRUSTED)
    return targets


def likely_targets(state: State, rounds: int, n0: int) -> Ints:
    """Return a guess at the targets some rounds on: what is being sampled will go on being so."""
    growth = (0.08, 0.3, 1.0)[min(rounds, 3) - 1]
    further = state.targets + np.ceil(growth * state.targets).astype(np.int64)
    if rounds > 1:
        further = np.maximum(further, toward_n0(state.targets, n0))
    return np.where(state.active, further, state.targets)


def expected_total(contest: Contest) -> float:
    """Return the replications that the proof would take in all, if things are as they seem."""
    return float(find_needs(contest, Witnesses(contest)).total.sum())


def _first_looks(contest: Contest, witnesses: Witnesses) -> Ints:
    """Return a look at more scenarios of the leader, and of each rival whose witness is dear."""
    shape, n, leader = contest.samples.shape, contest.samples.counts, contest.leader
    looks = np.zeros(shape.n_systems, dtype=np.int64)
    if n.all():
        return looks
    seen = np.add.reduceat(n > 0, shape.first, dtype=np.int64)
    more = np.zeros(shape.k)
    # What a witness with twice the room would save, if there is one, pays for looking.
    saving = witnesses.needed - np.maximum(witnesses.needed_with(2), n[witnesses.systems])
    so_far = seen[witnesses.rivals]
    more[witnesses.rivals] = np.minimum((_SEARCH * saving).round(6) - so_far, 2 * so_far + 1)
    if leader is not None and seen[leader]:
        more[leader] = max(2 * seen[leader], 9)
    elif leader is not None:
        more[_next_to_try(contest.outlook.scores, (seen > 0) | contest.samples.excluded)] = 1
    systems = ((n == 0) & (more >= 1)[shape.owner]).nonzero()[0]
    if len(systems):
        outlook = contest.outlook
        effects = sum(each.effects for each in [outlook.objective, *outlook.limits] if each)
        order = -np.asarray(effects)[shape.scenario[systems]]
        systems = _within(shape, systems, order, np.ones(len(systems), dtype=np.int64), more)
        looks[systems] = 1 + (seen[shape.owner[systems]] == 0)
    return looks


def _seems_safe(contest: Contest, witnesses: Witnesses) -> bool:
    """Return whether the leader will hardly be overtaken, or turn out to break a limit."""
    own = contest.own
    threshold = np.where(witnesses.grounds == OBJECTIVE, -LOYALTY, MIDWAY)
    return bool((witnesses.lead - threshold >= _SURE * witnesses.doubt).all()) and all(
        (each.mean[own] + _SURE * each.error[own] <= 0).all() for each in contest.outlook.limits
    )


def _pressing(contest: Contest) -> Ints:
    """Return the systems of a leader to work on while it may yet lose the lead, and that work.

    They are those that may be its worst on some output, and those that lag far behind.
    """
    own, outlook = contest.own, contest.outlook
    n = contest.samples.counts[own]
    pressing = n * len(own) < n.max(initial=0)
    for each in filter(None, [outlook.objective, *outlook.limits]):
        means = each.mean[own]
        # The more luck they share, the less the others can add to what the worst one shows.
        behind = n <= max((1 - 0.7 * each.correlation) * n.max(initial=0), contest.procedure.n0)
        hope = _LIKELY * each.error[own] * behind
        pressing |= means + hope >= means.max(initial=-np.inf)
    return own.compress(pressing)


def _due_for_n0(contest: Contest, witnesses: Witnesses, safe: bool) -> Ints:
    """Return the systems to bring up to n0 at once, since the gap is infinite until then."""
    shape, n, n0 = contest.samples.shape, contest.samples.counts, contest.procedure.n0
    systems = contest.own
    if not contest.procedure._screen:
        unbounded = shape.greatest(n)[witnesses.rivals] < n0
        systems = np.concatenate((systems, witnesses.systems[unbounded]))
    if _PATIENCE * np.maximum(n0 - n[systems], 0).sum() <= n.sum():
        return systems
    return contest.own if safe else systems[:0]


def _further_looks(contest: Contest, witnesses: Witnesses, idle: Bools) -> Ints:
    """Return more replications of ``idle`` scenarios that might prove cheaper as witnesses."""
    shape, n, candidates = contest.samples.shape, contest.samples.counts, witnesses.candidates
    looks, hopeful = np.zeros(shape.n_systems, dtype=np.int64), witnesses.costs(_WILD_HOPE)
    to_beat = np.zeros(shape.k)
    to_beat[witnesses.rivals] = hopeful[witnesses.chosen]
    promising = idle[candidates] & (hopeful < to_beat[shape.owner[candidates]])
    if promising.any():
        # The cost is a guess, so the allowance keeps in proportion to what has been spent.
        spent, allowances = n[witnesses.systems], np.zeros(shape.k)
        at_stake = np.minimum(witnesses.needed - spent, 10 * np.maximum(spent, shape.m))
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
