"""The sampling rule of Adaptive.

A proof needs all of the leader's systems, and for each rival one *witness*: a scenario under
which it is no better. Any rule keeps the guarantee, so this one is free to guess. Its constants
were tuned on the problems of tests/benchmarks/replications.py, and none of them is delicate.
The estimates that it is given are in multiples of delta.
"""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.bound import boundary
from rsb_asktell._procedures.estimates import Estimates
from rsb_asktell._procedures.gap import Comparison
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples, Shape

_LOYALTY = 0.1  # A challenger must seem better than the leader by this share of delta.
_HOPE = 0.7  # A witness is chosen as if its mean were this many errors higher,
_WILD_HOPE = 1.5  # and another scenario is worth a look if this many would make it cheaper.
_EXPLORATION = 0.4  # Such looks take at most this share of what the witness would still cost.
_SURE = 2.0  # A difference of this many errors is taken as real.
_STRIDE = 0.4  # A pair goes this share of the way to the count that it seems to need,
_GROWTH = (0.05, 0.3)  # but grows by at least and at most these shares.


def choose_leader(shape: Shape, estimates: Estimates, present: int | None) -> int:
    """Return the alternative to try to prove. A change throws replications away, so it is slow."""
    scores = np.maximum.reduceat(estimates.mean, shape.first)
    best = int(scores.argmin())
    if present is None or scores[present] - scores[best] > _LOYALTY:
        return best
    return present


def next_targets(
    samples: Samples, estimates: Estimates, comparison: Comparison, delta: float, n0: int
) -> Ints:
    """Return the counts for the next round. At least one is higher than it is now."""
    shape, n, own = samples.shape, samples.counts, comparison.own
    mean, error = estimates.mean, estimates.error
    worst = own[mean[own].argmax()]
    # The boundary is nearly flat in n, except for the first few replications.
    b = min(boundary(np.array([max(n[worst], 50)]), comparison.beta).item(), 10.0)

    def cost(hope: float) -> Floats:
        """Return the replications that each system would still need as a witness."""
        room = mean + hope * error - mean[worst] + 1
        needed = b**2 * (estimates.noise + estimates.noise[worst]) / np.maximum(room, 0.5) ** 2
        left = np.maximum(np.maximum(needed, n0) - n, _GROWTH[0] * n) - 1e-3 * mean  # Parts ties.
        # No count is enough for a scenario that is better than the leader's worst by delta. The
        # choice of leader sees to it that every rival has one with more room than this.
        return np.where(room > 0.5, left, np.inf)

    open_rivals = comparison.bounds.max(axis=0) > delta
    witnesses = shape.highest(-cost(_HOPE))
    called = witnesses[open_rivals]
    rows, rivals = np.nonzero(comparison.bounds > delta)
    ours, theirs = own[rows], witnesses[rivals]

    shared = np.minimum(n[ours], n[theirs])
    wanted = toward_n0(shared, n0)
    bounded = shared >= n0
    difference, sd = comparison.differences(ours[bounded], theirs[bounded])
    wanted[bounded] = _toward_proof(shared[bounded], b * sd, delta - difference)
    targets = n.copy()
    np.maximum.at(targets, theirs, wanted)

    # The leader's harmless scenarios need n0 too, but that is lost if the leader changes. So
    # they wait until it seems safe, or until waiting has cost as much as they would.
    lead = mean[called] - mean[worst] + _LOYALTY
    if (lead >= _SURE * np.hypot(error[called], error[worst])).all() or n[worst] >= len(own) * n0:
        np.maximum.at(targets, ours, np.maximum(wanted, n0))
    else:
        urgent = bounded | (mean[ours] + _SURE * error[ours] >= mean[worst])
        np.maximum.at(targets, ours[urgent], wanted[urgent])
    if (targets == n).all():
        np.maximum.at(targets, ours, wanted)

    hopeful, witness = cost(_WILD_HOPE), witnesses[shape.owner]
    promising = open_rivals[shape.owner] & (hopeful < hopeful[witness]) & (targets == n)
    if promising.any():
        # The cost is a guess, so the allowance keeps in proportion to what has been spent.
        at_stake = np.minimum(cost(0)[witnesses], 10 * np.maximum(n[witnesses], len(own)))
        targets += _looks(shape, n, promising, hopeful, _EXPLORATION * at_stake)
    return targets


def toward_n0(n: Ints, n0: int) -> Ints:
    """Return the next counts on the way to ``n0``: a few steps, so that a poor bet ends early."""
    return np.minimum((5 * n + 3) // 2, n0)


def _toward_proof(n: Ints, width: Floats, room: Floats) -> Ints:
    """Return the next counts of pairs whose bounds close once ``width / sqrt(n) <= room``."""
    ratio = np.divide(width, room, out=np.full(len(n), 1e6), where=room > 1e-6 * width)
    step = np.clip(_STRIDE * (ratio**2 - n), _GROWTH[0] * n, _GROWTH[1] * n)
    # Rounding first keeps the last digit, and so the unit of the output, out of the count.
    counts: Ints = n + np.maximum(np.ceil(step.round(6)), 2).astype(np.int64)
    return counts


def _looks(shape: Shape, n: Ints, promising: Bools, costs: Floats, allowances: Floats) -> Ints:
    """Return more replications for promising systems, cheapest first, within each allowance."""
    systems = np.flatnonzero(promising)
    systems = systems[np.lexsort((costs[systems], shape.owner[systems]))]
    owners, more = shape.owner[systems], np.maximum(n[systems] // 2, 2)
    spent = np.cumsum(more)
    spent -= (spent - more)[np.searchsorted(owners, owners)]
    looks = np.zeros_like(n)
    looks[systems] = more * (spent <= allowances[owners])
    return looks
