"""The gap: how far the leader's worst-case mean can be from the best, whatever was sampled."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.base import Procedure, State
from rsb_asktell._procedures.bound import upper_bound
from rsb_asktell._procedures.samples import Floats, Ints, Moments, Samples, Shape

_NONE: Ints = np.zeros(0, dtype=np.int64)
_NO_BOUNDS: Floats = np.zeros(0)
_TRUSTED = 10  # Replications from which a scenario's mean is taken seriously.


@frozen(eq=False)
class Proof:
    """A gap, and for each rival the two systems that it rests on. There are none if infinite."""

    gap: float
    own: Ints = _NONE
    witnesses: Ints = _NONE
    bounds: Floats = _NO_BOUNDS  # What each rival alone would make the gap, at most.


def error_allowance(alpha: float, shape: Shape) -> float:
    """Return beta: one share of ``alpha`` for each bound whose failure could spoil the gap."""
    return alpha / ((shape.k - 1) * shape.m)


@frozen(eq=False)
class Comparison:
    """The leader's systems against every rival's, where few rival systems have n0 replications."""

    own: Ints  # The leader's systems.
    bounds: Floats  # For each of them (rows), the least bound against each alternative (columns).
    beta: float
    _rows: Ints  # The systems that were compared: the leader's, and the rivals'.
    _columns: Ints
    _differences: Moments

    @classmethod
    def of(cls, samples: Samples, leader: int, beta: float, n0: int) -> Comparison:
        shape, ready = samples.shape, samples.counts >= n0
        own = shape.systems(leader)
        rows, columns = own[ready[own]], np.flatnonzero(ready & (shape.owner != leader))
        differences = _differences(samples, rows, columns)
        bounds = np.full((len(own), shape.k), np.inf)
        bounds[:, leader] = 0
        if len(rows) and len(columns):
            table = upper_bound(differences, beta).reshape(len(rows), len(columns))
            rivals, heads = np.unique(shape.owner[columns], return_index=True)
            bounds[shape.scenario[rows, None], rivals] = np.minimum.reduceat(table, heads, axis=1)
        return cls(own, bounds, beta, rows, columns, differences)

    @property
    def gap(self) -> float:
        return float(self.bounds.max())

    def differences(self, ours: Ints, theirs: Ints) -> tuple[Floats, Floats]:
        """Return the mean and sd of the differences, for pairs that were compared."""
        row, column = np.searchsorted(self._rows, ours), np.searchsorted(self._columns, theirs)
        pairs = row * len(self._columns) + column
        return self._differences.mean[pairs], self._differences.sd[pairs]


def _differences(samples: Samples, rows: Ints, columns: Ints) -> Moments:
    return samples.moments(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))


def _bound_table(samples: Samples, rows: Ints, columns: Ints, beta: float) -> Floats:
    return upper_bound(_differences(samples, rows, columns), beta).reshape(len(rows), len(columns))


def prove(samples: Samples, leader: int, procedure: Procedure) -> Proof:
    """Return the leader's gap: the most, over its systems and its rivals, of the least bound.

    This is `Comparison.gap` for any samples. Where every system has n0 replications, bounding
    all pairs would take too long. So each rival starts with one likely witness, and its other
    systems are tried only while it is the rival that sets the gap.
    """
    shape = samples.shape
    if shape.k == 1:
        return Proof(0.0)
    own, ready = shape.systems(leader), samples.counts >= procedure.n0
    witnesses = np.delete(worst_systems(samples, procedure.n0), leader)
    if not (ready[own].all() and ready[witnesses].all()):
        return Proof(math.inf)
    beta = error_allowance(procedure.alpha, shape)
    bounds = _bound_table(samples, own, witnesses, beta)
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
        tried = _bound_table(samples, own[[row]], others, beta)[0]
        if tried.min() < bounds[row, rival]:
            witnesses[rival] = others[tried.argmin()]
            column = _bound_table(samples, own, witnesses[[rival]], beta)[:, 0]
            bounds[:, rival] = np.minimum(bounds[:, rival], column)
            highest[rival] = bounds[:, rival].max()
    gap = max(float(highest.max()), 0.0)
    return (
        Proof(gap, own[bounds.argmax(axis=0)], witnesses, highest) if gap < math.inf else Proof(gap)
    )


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
