"""Every value told, filed by system and replication number."""

from __future__ import annotations

from array import array
from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from rsb_asktell._problem import Values
from rsb_asktell._procedures import Ints, Shape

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
    """Values by system and replication.

    Each system's unbroken run from replication 0 lies in one shared pool, so that procedures
    can gather thousands of systems in one NumPy call. Values that arrive early wait aside, which
    lets a far-off replication take no more memory than a near one.
    """

    def __init__(self, shape: Shape) -> None:
        self.size = 0  # A quick `count`, which Ctrl-C can leave a little short.
        self.dtype: np.dtype[Any] | None = None  # That of the first values, and so of all.
        self._shape = shape
        self._pool: Values = np.zeros(0)
        self._end = 0
        # Standard arrays are quicker than NumPy's for one entry, and quick to copy into one.
        self._offsets = array("q", bytes(8 * shape.n_systems))
        self._room = self._offsets[:]
        self._filled = self._offsets[:]
        self._early: dict[int, Pieces] = {}

    @property
    def filled(self) -> Ints:
        """The length of each system's unbroken run."""
        return np.array(self._filled)

    def has(self, system: int, n: int) -> bool:
        """Return whether the first ``n`` replications of a system are all in."""
        if system in self._early:
            self._absorb(system)  # In case Ctrl-C cut `add` short.
        return self._filled[system] >= n

    def is_blank(self, system: int, start: int) -> bool:
        """Return True if it is plain that nothing is held from replication ``start`` on."""
        return start >= self._filled[system] and system not in self._early

    def within(self, system: int, start: int, stop: int) -> Iterator[Piece]:
        """Yield what is held of replications ``start`` to ``stop - 1``, in order."""
        offset, filled = self._offsets[system], self._filled[system]
        if start < filled:
            yield start, self._pool[offset + start : offset + min(stop, filled)]
        if system in self._early and filled < stop:
            yield from self._early[system].within(max(start, filled), stop)

    def missing(self, system: int, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Yield the start and stop of each stretch from ``start`` to ``stop`` that is not in."""
        return holes(self.within(system, start, stop), start, stop)

    def count(self, limits: Ints | None = None) -> int:
        """Return how many values are in: all, or those below each system's limit."""
        filled = self.filled
        limits = np.full_like(filled, ENDLESS) if limits is None else limits
        early = sum(
            len(values)
            for system in self._early
            for _, values in self.within(system, filled.item(system), limits.item(system))
        )
        return int(np.minimum(filled, limits).sum()) + early

    def runs(self) -> Iterator[Run]:
        """Yield everything, by system and then by replication."""
        for system in range(self._shape.n_systems):
            for start, values in self.within(system, 0, ENDLESS):
                yield system, start, values

    def pooled(self) -> tuple[Values, Ints]:
        """Return the pool, and where each system's unbroken run begins in it.

        Values that come later leave those runs as they are.
        """
        return self._pool[: self._end], np.array(self._offsets)

    def expect(self, dtype: np.dtype[Any]) -> None:
        """Settle which outputs the values have, unless that is settled."""
        if self.dtype is None:
            self._pool = np.zeros(1024, dtype)
            self.dtype = dtype

    def add(self, system: int, start: int, values: Values) -> None:
        """File those of the values that are not held yet."""
        if self.dtype is None:
            self.expect(values.dtype)
        if start == self._filled[system] and system not in self._early:
            self._write(system, start, values)
            self.size += len(values)
            return
        for low, high in list(self.missing(system, start, start + len(values))):
            self._early.setdefault(system, Pieces()).add(low, values[low - start : high - start])
            self.size += high - low
        if system in self._early:
            self._absorb(system)

    def _absorb(self, system: int) -> None:
        """Move early values to the pool, as far as nothing is missing before them."""
        waiting = self._early[system].sorted
        joined = 0
        while joined < len(waiting) and waiting[joined][0] <= self._filled[system]:
            self._write(system, *waiting[joined])
            joined += 1
        del waiting[:joined]
        if not waiting:
            del self._early[system]

    def _write(self, system: int, start: int, values: Values) -> None:
        stop = start + len(values)
        if stop > self._room[system]:
            self._move(system, max(stop, 2 * self._room[system]))
        offset = self._offsets[system]
        self._pool[offset + start : offset + stop] = values
        self._filled[system] = max(stop, self._filled[system])

    def _move(self, system: int, room: int) -> None:
        """Give a system more room, at the end of the pool."""
        old, new, filled = self._offsets[system], self._end, self._filled[system]
        if new + room > len(self._pool):
            pool = np.zeros(2 * (new + room), self._pool.dtype)
            pool[:new] = self._pool[:new]
            self._pool = pool
        self._end = new + room
        if filled:
            self._pool[new : new + filled] = self._pool[old : old + filled]
        self._offsets[system] = new
        self._room[system] = room
