"""The gap: how far the leader's worst-case mean can be from the best, whatever was sampled."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._procedures.base import Procedure, State
from rsb_asktell._procedures.bounds.limits import MIDWAY, Feasibility
from rsb_asktell._procedures.bounds.means import Bounds
from rsb_asktell._procedures.bounds.neighbours import for_proof, rivals_of
from rsb_asktell._procedures.bounds.proof import Proof
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Moments, Samples

TRUSTED = 10  # Replications from which a scenario's mean is taken seriously.


def error_allowance(alpha: float, samples: Samples) -> float:
    """Return beta: one share of ``alpha`` for each bound whose failure could spoil the gap."""
    shape, share = samples.shape, samples.goal.share
    if share is not None:
        return alpha * share / (shape.m * (1 + len(samples.goal.limits)))
    return alpha / (max(shape.k - 1 + len(samples.goal.limits), 1) * shape.m)


def feasibility_of(samples: Samples, procedure: Procedure) -> Feasibility:
    bounds = [_bounds(own, samples, procedure) for own in samples.constrained]
    return Feasibility(samples, bounds, procedure.n0)


def objective_bounds(samples: Samples, procedure: Procedure) -> Bounds:
    return _bounds(samples, samples, procedure)


def _bounds(output: Samples, samples: Samples, procedure: Procedure) -> Bounds:
    beta = error_allowance(procedure.alpha, samples)
    return Bounds(output, beta, procedure.n0, procedure._screen, bool(samples.goal.grid))


def gap_of(advantages: Floats, leader: int | None, feasibility: Feasibility) -> float:
    """Return the gap, given how much better than the leader each alternative may be."""
    if leader is None:
        return 0.0 if feasibility.ruled_out.all() else math.inf
    if not feasibility.met[leader]:
        return math.inf
    return float(advantages[~feasibility.ruled_out].max(initial=0.0))


class Comparison:
    """The leader's systems against its rivals', where few rival systems can be bounded."""

    def __init__(self, bounds: Bounds, leader: int, rivals: Bools) -> None:
        shape, n = bounds.samples.shape, bounds.samples.counts
        self.bounds, self.own = bounds, shape.systems(leader)
        # For each of the leader's systems (rows), the least bound against each alternative.
        self.table = np.full((len(self.own), shape.k), np.inf)
        self.table[:, leader] = 0
        rows = self.own[n[self.own] >= bounds.n0]
        columns = (n >= bounds.fewest).nonzero()[0]
        columns = columns[rivals[shape.owner[columns]] & (shape.owner[columns] != leader)]
        self._rows, self._columns = rows, columns
        if len(rows) and len(columns):
            ours, theirs = _pairs(rows, columns)
            self._moments = bounds.samples.moments(ours, theirs)
            self._found = bounds.on_differences(ours, theirs, self._moments)
            owners = shape.owner[columns]
            heads = np.concatenate(([True], owners[1:] != owners[:-1])).nonzero()[0]
            least = np.minimum.reduceat(self._found.reshape(len(rows), -1), heads, axis=1)
            self.table[shape.scenario[rows, None], owners[heads]] = least

    def of_pairs(self, ours: Ints, theirs: Ints) -> tuple[Moments, Floats]:
        """Return the moments of the differences and their bounds, for pairs that were compared."""
        pairs = self._rows.searchsorted(ours) * len(self._columns)
        pairs += self._columns.searchsorted(theirs)
        return self._moments[pairs], self._found[pairs]


def _pairs(rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    return rows.repeat(len(columns)), columns[None].repeat(len(rows), axis=0).ravel()


def _table(bounds: Bounds, rows: Ints, columns: Ints) -> Floats:
    return bounds.on_differences(*_pairs(rows, columns)).reshape(len(rows), len(columns))


def prove(samples: Samples, leader: int | None, procedure: Procedure) -> Proof:
    """Return what the samples prove of ``leader``, or with None, that no alternative qualifies."""
    samples = for_proof(samples, leader)
    k, costs = samples.shape.k, samples.goal.costs
    feasibility = feasibility_of(samples, procedure)
    advantages, own, witnesses = np.full(k, np.inf), np.full(k, -1), np.full(k, -1)
    rivals, untried = rivals_of(samples, leader)
    rivals &= ~samples.excluded
    if leader is not None:
        advantages[leader] = 0
        others = np.arange(k) != leader
        if costs is not None:
            advantages = costs[leader] - costs
        elif k > 1 and samples.counts[samples.shape.systems(leader)].min() >= procedure.n0:
            counted = (rivals & ~feasibility.ruled_out)[others]
            advantages[others], own[others], witnesses[others] = _compare(
                objective_bounds(samples, procedure), leader, counted
            )
        advantages[~rivals], witnesses[~rivals] = 0, -1
    gap = max(gap_of(advantages, leader, feasibility), untried)
    margin = getattr(procedure, "delta", 0.0)
    return Proof(
        samples.shape,
        leader,
        gap,
        margin,
        feasibility,
        advantages,
        own,
        witnesses,
        rivals,
        samples.excluded,
    )


def _compare(bounds: Bounds, leader: int, counted: Bools) -> tuple[Floats, Ints, Ints]:
    """Return how much better each rival may be, and the two systems that this rests on.

    This is `Comparison` for any samples. Where every system has n0 replications, bounding all
    pairs would take too long. So each rival starts with one likely witness, and its other systems
    are tried only while it is the one, of the ``counted`` rivals, that sets the gap.
    """
    shape, ready = bounds.samples.shape, bounds.samples.counts >= bounds.fewest
    own = shape.systems(leader)
    witnesses = np.delete(worst_systems(bounds.samples, bounds.n0), leader)
    table = _table(bounds, own, witnesses)
    highest = table.max(axis=0)
    settled = np.zeros(table.shape, dtype=bool)
    while counted.any():
        rival = int(np.where(counted, highest, -np.inf).argmax())
        row = int(table[:, rival].argmax())
        others = shape.systems(shape.owner[witnesses[rival]])
        others = others[ready[others]]
        if settled[row, rival] or highest[rival] <= 0 or not len(others):
            break
        settled[row, rival] = True
        tried = _table(bounds, own[[row]], others)[0]
        if tried.min() < table[row, rival]:
            witnesses[rival] = others[tried.argmin()]
            column = _table(bounds, own, witnesses[[rival]])[:, 0]
            table[:, rival] = np.minimum(table[:, rival], column)
            highest[rival] = table[:, rival].max()
    return highest, own[table.argmax(axis=0)], witnesses


def worst_systems(samples: Samples, enough: int = TRUSTED) -> Ints:
    """Return the system under which each alternative seems to do worst.

    Each is judged against its alternative's most sampled system, on the replications that they
    share. One with fewer than ``enough`` is passed over, unless none has more.
    """
    shape, counts = samples.shape, samples.counts
    anchors = shape.highest(counts)[shape.owner]
    judged = np.flatnonzero(counts >= np.minimum(counts[anchors], enough))
    excess = np.full(shape.n_systems, -np.inf)
    # An output that decides nothing may be NaN, and then the worst case is not known.
    excess[judged] = np.nan_to_num(samples.moments(judged, anchors[judged]).mean, nan=np.inf)
    return shape.highest(excess)


def find_leader(state: State, samples: Samples) -> int | None:
    """Return the procedure's leader, or else the one by sample means, if any seems to qualify."""
    if state.done or (state.leader is not None and not samples.excluded[state.leader]):
        return state.leader
    if not samples.counts.any() or (state.kernels and state.leader is None):
        return None
    eligible = samples.shape.greatest(samples.counts > 0) & (seeming_excess(samples) <= MIDWAY)
    return best_of(samples.moments(worst_systems(samples)).mean, eligible)


def seeming_excess(samples: Samples) -> Floats:
    """Return by how many tolerances each alternative's sample means pass a limit, at worst."""
    excess = np.where(samples.excluded, np.inf, -np.inf)
    for limit, output in zip(samples.goal.limits, samples.constrained, strict=True):
        means = output.moments(worst_systems(output)).mean
        with np.errstate(over="ignore"):
            excess = np.maximum(excess, (means - limit.most) / limit.tolerance)
    return excess


def best_of(scores: Floats, eligible: Bools) -> int | None:
    """Return the eligible alternative with the smallest score, or None if there is none."""
    candidates = eligible.nonzero()[0]
    return int(candidates[scores[candidates].argmin()]) if len(candidates) else None
