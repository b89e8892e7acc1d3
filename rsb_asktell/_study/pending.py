"""Which requests are pending, and what to offer next. This lives in memory only."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from time import monotonic
from typing import TypeAlias

import numpy as np

from rsb_asktell._procedures import Floats, Ints, apportioned
from rsb_asktell._records import ENDLESS, Observations

Span: TypeAlias = tuple[int, int, int]  # System, start, stop.

ROUNDS_AHEAD = 3  # The furthest that work ahead reaches.


class Idling:
    """Counts the calls of ``ask`` in a row that had nothing to offer."""

    def __init__(self) -> None:
        self.count = 0
        self._quiet_until = 0.0

    def is_suspect(self) -> bool:
        """Count another, and return whether to speak: soon at first, then while a loop spins."""
        self.count += 1
        if self.count == 100 or (self.count % 10_000 == 0 and monotonic() > self._quiet_until):
            self._quiet_until = monotonic() + 5
            return True
        return False


class Pending:
    """Turns targets into spans of replications that are neither in nor handed out."""

    def __init__(self, observations: Observations, systems: Sequence[int]) -> None:
        self._observations = observations
        self._systems = systems  # The numbers of those that the targets are for.
        self._out: dict[Span, None] = {}  # An ordered set.
        self._free: dict[int, list[tuple[int, int]]] = {}  # Heaps of stretches not handed out.
        # For this round and each round ahead: the targets, and the systems still to look at.
        self._queues: list[tuple[dict[int, int], deque[int]]] = []

    def new_round(self, systems: Sequence[int]) -> None:
        """Forget the targets, but not what is handed out."""
        self._queues, self._systems = [], systems
        self._out = dict.fromkeys(self.spans())

    def offer(self, targets: Callable[[int], Ints], rounds: int, max_count: int) -> Iterator[Span]:
        """Hand out spans up to ``targets(0)``, then ``targets(1)``, up to ``targets(rounds)``."""
        for depth in range(rounds + 1):
            if depth == len(self._queues):
                limits = self._above(targets(depth), self._observations.filled(self._systems))
                self._queues.append((limits, deque(limits)))
            limits, queue = self._queues[depth]
            while queue:
                limit = limits.get(queue[0], 0)
                span = self._take(queue[0], limit, max_count)
                if span is None or span[2] == limit:
                    queue.popleft()
                if span is not None:
                    self._out[span] = None
                    yield span

    def fill(self, targets: Ints, weights: Floats, room: int, max_count: int) -> Iterator[Span]:
        """Hand out ``room`` more replications beyond ``targets``, in proportion to ``weights``.

        What a system has beyond its target already, told or pending, counts towards its share.
        """
        if room <= 0 or not weights.any():
            return
        stops = {system: stop for system, _, stop in sorted(self._out)}
        reach = np.maximum(self._observations.filled(self._systems), targets)
        reach = np.maximum(reach, [stops.get(system, 0) for system in self._systems])
        limits = reach + apportioned(room, _shortfalls(reach - targets, weights, room))
        for system, limit in self._above(limits, reach).items():
            while room and (span := self._take(system, limit, min(max_count, room))):
                self._out[span] = None
                room -= span[2] - span[1]
                yield span

    def spans(self) -> list[Span]:
        """Return the unanswered parts of what is handed out."""
        return [
            (system, *hole)
            for system, start, stop in self._out
            for hole in self._observations.missing(system, start, stop)
        ]

    def answered(self, span: Span) -> None:
        self._out.pop(span, None)

    def release(self, span: Span) -> None:
        """Offer again whatever part of ``span`` is handed out."""
        system, start, stop = span
        overlapping = [span]
        if span not in self._out:
            overlapping = [o for o in self._out if o[0] == system and o[1] < stop and start < o[2]]
        for _, low, high in overlapping:
            del self._out[system, low, high]
            rest = [(system, low, start), (system, stop, high)]
            self._out.update((part, None) for part in rest if part[1] < part[2])
            heappush(self._free[system], (max(low, start), min(high, stop)))
            for _, queue in self._queues:
                queue.appendleft(system)

    def release_all(self) -> None:
        self._out, self._free, self._queues = {}, {}, []

    def _above(self, limits: Ints, counts: Ints) -> dict[int, int]:
        """Return the limits that are above the counts, by the numbers of their systems."""
        places = np.flatnonzero(limits > counts).tolist()
        return dict(
            zip(map(self._systems.__getitem__, places), limits[places].tolist(), strict=True)
        )

    def _take(self, system: int, limit: int, max_count: int) -> Span | None:
        """Take the first free stretch of a system that is below ``limit`` and not in."""
        free = self._free.setdefault(system, [(0, ENDLESS)])
        while free and free[0][0] < limit:
            low, high = heappop(free)
            stop = min(high, limit)
            start: int | None = low
            if not self._observations.is_blank(system, low):
                start, stop = next(self._observations.missing(system, low, stop), (None, stop))
            if start is not None:
                stop = min(stop, start + max_count)
            if stop < high:
                heappush(free, (stop, high))
            if start is not None:
                return system, start, stop
        return None


def _shortfalls(held: Ints, weights: Floats, room: int) -> Floats:
    """Return what each lacks of its share, where the shares are such that ``room`` is lacking."""
    sharing = weights > 0
    while True:
        lacking = (room + held[sharing].sum()) * weights / weights[sharing].sum() - held
        if (lacking[sharing] >= 0).all():
            return np.where(sharing, lacking, 0)
        sharing &= lacking >= 0
