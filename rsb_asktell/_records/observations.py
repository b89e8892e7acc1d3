"""Every value told, filed by system and replication number."""

from __future__ import annotations

from array import array
from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from rsb_asktell._problem import Values, is_infeasible
from rsb_asktell._procedures import Ints

Run: TypeAlias = tuple[int, int, Values]  # System, first replication, consecutive values.
Piece: TypeAlias = tuple[int, Values]  # The same, where the system is understood.

ENDLESS = 2**62  # A stop beyond every replication.

_start_of = itemgetter(0)


class Pieces:
    """Scattered values of one system, in pieces that do not overlap."""

    def __init__(self) -> None:
        self.sorted: list[Piece] = []

    def within(self, start: int, stop: int) -> Iterator[Piece]:
        """Yield what is held of replications ``start`` to ``stop - 1``, in order."""
        nearest = max(bisect_right(self.sorted, start, key=_start_of) - 1, 0)
        for index in range(nearest, len(self.sorted)):
            first, values = self.sorted[index]
            if first >= stop:
                return
            if first + len(values) > start:
                yield max(first, start), values[max(start - first, 0) : stop - first]

    def add(self, start: int, values: Values) -> None:
        """Add values of which none is held yet."""
        insort(self.sorted, (start, values), key=_start_of)


def holes(held: Iterable[Piece], start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each stretch from ``start`` to ``stop`` that is not held."""
    for first, values in held:
        if first > start:
            yield start, first
        start = max(start, first + len(values))
    if start < stop:
        yield start, stop


class Observations:
    """Values by the numbers of their system and replication.

    Each system's unbroken run from replication 0 lies in one shared pool, so that procedures
    can gather thousands of systems in one NumPy call. Values that arrive early wait aside, which
    lets a far-off replication take no more memory than a near one. Infeasible replications, and
    all after them, stay aside for good.

    Parameters
    ----------
    listed : int
        The systems below this number have a slot from the start, and others once they have values.
    own : int
        The systems from this number on are those of earlier studies, and count in no total.
    """

    def __init__(self, listed: int, own: int) -> None:
        self.size = 0  # A quick `count`, which Ctrl-C can leave a little short.
        self.dtype: np.dtype[Any] | None = None  # That of the first numbers, and so of all.
        self.first_infeasible: dict[int, int] = {}  # The replication, by system.
        self._listed, self._own = listed, own
        self._slots: dict[int, int] = {}
        self._pool: Values = np.zeros(0)
        self._end = 0
        # Standard arrays are quicker than NumPy's for one entry, and quick to copy into one.
        # The slot after those of the listed systems stays empty, for all that have no values.
        self._offsets = array("q", bytes(8 * (listed + 1)))
        self._room = self._offsets[:]
        self._filled = self._offsets[:]
        self._early: dict[int, Pieces] = {}

    def filled(self, systems: Sequence[int]) -> Ints:
        """Return the length of the unbroken run of each of the study's systems."""
        return self._gather(self._filled, systems)

    def has(self, system: int, n: int) -> bool:
        """Return whether the first ``n`` replications of a system are all in."""
        if system in self._early:
            self._absorb(system)  # In case Ctrl-C cut `add` short.
        if system in self.first_infeasible:
            return not any(self.missing(system, 0, n))
        return self._filled[self._slot(system)] >= n

    def is_blank(self, system: int, start: int) -> bool:
        """Return True if it is plain that nothing is held from replication ``start`` on."""
        return start >= self._filled[self._slot(system)] and system not in self._early

    def within(self, system: int, start: int, stop: int) -> Iterator[Piece]:
        """Yield what is held of replications ``start`` to ``stop - 1``, in order."""
        slot = self._slot(system)
        offset, filled = self._offsets[slot], self._filled[slot]
        if start < filled:
            yield start, self._pool[offset + start : offset + min(stop, filled)]
        if system in self._early and filled < stop:
            yield from self._early[system].within(max(start, filled), stop)

    def missing(self, system: int, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Yield the start and stop of each stretch from ``start`` to ``stop`` that is not in."""
        return holes(self.within(system, start, stop), start, stop)

    def count(self) -> int:
        """Return how many values the study's own systems have."""
        slots = [slot for system, slot in self._slots.items() if system < self._own]
        filled = np.array(self._filled)
        early = sum(
            len(values)
            for system in self._early
            if system < self._own
            for _, values in self.within(system, filled.item(self._slot(system)), ENDLESS)
        )
        return int(filled[: self._listed].sum() + filled[slots].sum()) + early

    def lacking(self, systems: Sequence[int], targets: Ints) -> int:
        """Return how many values the study's systems lack of their targets."""
        filled = self.filled(systems)
        short = np.flatnonzero(targets > filled)
        return sum((targets - filled)[short].tolist()) - sum(
            len(values)
            for s in (short.tolist() if self._early else ())
            if systems[s] in self._early
            for _, values in self.within(systems[s], filled.item(s), targets.item(s))
        )

    def runs(self) -> Iterator[Run]:
        """Yield everything, by system and then by replication."""
        others = {*self._slots, *(system for system in self._early if system >= self._listed)}
        for system in chain(range(self._listed), sorted(others)):
            for start, values in self.within(system, 0, ENDLESS):
                yield system, start, values

    def pooled(self, systems: Sequence[int]) -> tuple[Values, Ints]:
        """Return the pool, and where the unbroken run of each of the study's systems begins in it.

        Values that come later leave those runs as they are.
        """
        return self._pool[: self._end], self._gather(self._offsets, systems)

    def expect(self, dtype: np.dtype[Any]) -> None:
        """Settle which outputs the values have, unless that is settled."""
        if self.dtype is None:
            self._pool = np.zeros(1024, dtype)
            self.dtype = dtype

    def add(self, system: int, start: int, values: Values) -> None:
        """File those of the values that are not held yet."""
        counts, infeasible = system < self._own, is_infeasible(values)
        if self.dtype is None and not infeasible:
            self.expect(values.dtype)
        follows = start == self._filled[self._slot(system)] and system not in self._early
        if follows and not infeasible:
            self._write(system, start, values)
            self.size += counts * len(values)
            return
        for low, high in list(self.missing(system, start, start + len(values))):
            if infeasible:
                self.first_infeasible[system] = min(low, self.first_infeasible.get(system, low))
            self._early.setdefault(system, Pieces()).add(low, values[low - start : high - start])
            self.size += counts * (high - low)
        if system in self._early:
            self._absorb(system)

    def _slot(self, system: int) -> int:
        return system if system < self._listed else self._slots.get(system, self._listed)

    def _gather(self, by_slot: array[int], systems: Sequence[int]) -> Ints:
        if isinstance(systems, range):
            return np.array(by_slot)[: len(systems)]
        return np.array(by_slot)[list(map(self._slots.get, systems, repeat(self._listed)))]

    def _absorb(self, system: int) -> None:
        """Move early values to the pool, as far as nothing is missing before them."""
        waiting = self._early[system].sorted
        joined = 0
        while joined < len(waiting) and waiting[joined][0] <= self._filled[self._slot(system)]:
            if is_infeasible(waiting[joined][1]):
                break
            self._write(system, *waiting[joined])
            joined += 1
        del waiting[:joined]
        if not waiting:
            del self._early[system]

    def _write(self, system: int, start: int, values: Values) -> None:
        if (slot := self._slot(system)) == self._listed:
            for by_slot in (self._offsets, self._room, self._filled):
                by_slot.append(0)
            self._slots[system] = slot = len(self._filled) - 1
        stop = start + len(values)
        if stop > self._room[slot]:
            self._move(slot, max(stop, 2 * self._room[slot]))
        offset = self._offsets[slot]
        self._pool[offset + start : offset + stop] = values
        self._filled[slot] = max(stop, self._filled[slot])

    def _move(self, slot: int, room: int) -> None:
        """Give a system more room, at the end of the pool."""
        old, new, filled = self._offsets[slot], self._end, self._filled[slot]
        if new + room > len(self._pool):
            pool = np.zeros(2 * (new + room), self._pool.dtype)
            pool[:new] = self._pool[:new]
            self._pool = pool
        self._end = new + room
        if filled:
            self._pool[new : new + filled] = self._pool[old : old + filled]
        self._offsets[slot] = new
        self._room[slot] = room
