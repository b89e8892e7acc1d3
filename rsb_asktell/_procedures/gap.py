"""The gap: how far the leader's worst-case mean can be from the best, whatever was sampled."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.base import Procedure, State
from rsb_asktell._procedures.bound import upper_bound
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

_NONE: Ints = np.zeros(0, dtype=np.int64)
_TRUSTED = 10  # Replications from which a scenario's mean is taken seriously.


@frozen(eq=False)
class Proof:
    """A gap, and for each rival the two systems that it rests on. There are none if infinite."""

    gap: float
    own: Ints = _NONE
    witnesses: Ints = _NONE


def error_allowance(alpha: float, shape: Shape) -> float:
    """Return beta: one share of ``alpha`` for each bound whose failure could spoil the gap."""
    return alpha / ((shape.k - 1) * shape.m)


def bound_table(samples: Samples, own: Ints, others: Ints, beta: float) -> Floats:
    """Return the upper bound on each of ``own`` (rows) less each of ``others`` (columns)."""
    differences = samples.moments(np.repeat(own, len(others)), np.tile(others, len(own)))
    return upper_bound(differences, beta).reshape(len(own), len(others))


def prove(samples: Samples, leader: int, procedure: Procedure) -> Proof:
    """Return the leader's gap: the most, over its systems and its rivals, of the least bound.

    Bounding every pair of systems would take too long in a large study. So each rival starts
    with one likely witness, and its others are tried only while it is the one that sets the gap.
    """
    shape = samples.shape
    if shape.k == 1:
        return Proof(0.0)
    own, ready = shape.systems(leader), samples.counts >= procedure.n0
    witnesses = np.delete(worst_systems(samples, procedure.n0), leader)
    if not (ready[own].all() and ready[witnesses].all()):
        return Proof(math.inf)
    beta = error_allowance(procedure.alpha, shape)
    bounds = bound_table(samples, own, witnesses, beta)
    highest = bounds.max(axis=0)
    settled = np.zeros(bounds.shape, dtype=bool)
    while True:
        rival = int(highest.argmax())
        row = int(bounds[:, rival].argmax())
        if settled[row, rival] or highest[rival] <= 0:
            break
        settled[row, rival] = True
        others = shape.systems(shape.owner[witnesses[rival]])
        others = others[ready[others]]
        tried = bound_table(samples, own[[row]], others, beta)[0]
        if tried.min() < bounds[row, rival]:
            witnesses[rival] = others[tried.argmin()]
            column = bound_table(samples, own, witnesses[[rival]], beta)[:, 0]
            bounds[:, rival] = np.minimum(bounds[:, rival], column)
            highest[rival] = bounds[:, rival].max()
    gap = max(float(highest.max()), 0.0)
    return Proof(gap, own[bounds.argmax(axis=0)], witnesses) if gap < math.inf else Proof(gap)


def worst_systems(samples: Samples, enough: int = _TRUSTED) -> Ints:
    """Return the system under which each alternative seems to do worst.

    Each is judged against its alternative's most sampled system, on the replications that they
    share. One with fewer than ``enough`` is passed over, unless none has more.
    """
    shape, counts = samples.shape, samples.counts
    anchors = shape.highest(counts)[shape.owner]
    judged = np.flatnonzero(counts >= np.minimum(counts[anchors], enough))
    excess = np.full(shape.n_systems, -np.inf)
    excess[judged] = samples.moments(judged, anchors[judged]).mean
    return shape.highest(excess)


def find_leader(state: State, samples: Samples) -> int | None:
    """Return the procedure's leader, or else the one by sample means, or None without data."""
    if state.leader is not None or not samples.counts.any():
        return state.leader
    worst = samples.moments(worst_systems(samples))
    return int(np.where(worst.n > 0, worst.mean, np.inf).argmin())
