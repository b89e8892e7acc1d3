"""Cutting requests into tasks whose length follows from measured run times."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

from rsb_asktell._problem import Request
from rsb_asktell._runner.simulate import part
from rsb_asktell._runner.tasks import Outcome, Task

_TASK_SECONDS = 0.5  # About the most work that a kill should cost each worker.
_SECONDS_PER_WORKER = 0.02  # One process serves all workers, so many workers get longer tasks.
_MAX_START_UP = 60.0  # A call that takes longer is taken to be work, and not start-up.
_MAX_COUNT = 100_000


class Pace:
    """What replications and tasks have cost so far, in seconds."""

    def __init__(self, runs_batches: bool) -> None:
        self.replication: float | None = None  # A moving average over all systems.
        self.overhead = math.inf  # The least that a task has spent on its way there and back.
        self.slowest = 0.0  # The most that the replications of any request took, each.
        self._by_system: dict[int, float] = {}
        self._runs_batches = runs_batches
        self._quickest_call = math.inf

    def record(self, task: Task, outcome: Outcome, turnaround: float) -> None:
        """Learn from a task that came back ``turnaround`` seconds after it was sent."""
        count = 0
        for request, values, seconds in zip(
            task.requests, outcome.values, outcome.seconds, strict=False
        ):
            system, each = request._system, seconds / len(values)
            self._by_system[system] = _blend(self._by_system.get(system), each)
            if each > self.slowest:
                self.slowest = each
            self._quickest_call = min(self._quickest_call, seconds)
            count += len(values)
        if count:
            busy = sum(outcome.seconds)
            self.replication = _blend(self.replication, busy / count)
            self.overhead = min(self.overhead, max(turnaround - busy, 0.0))

    def of(self, request: Request) -> float:
        """Return the expected time of one of the request's replications; infinite if unknown."""
        return self._by_system.get(request._system, self.replication or math.inf)

    def longest(self, workers: int) -> float:
        """Return how long a task may be."""
        seconds = max(_TASK_SECONDS, _SECONDS_PER_WORKER * workers)
        if self._runs_batches and self._quickest_call < _MAX_START_UP:
            # A program that is slow to start looks slow for each replication. Leave it room for
            # more of them, so that its requests grow until they pay for the start.
            return max(seconds, 3 * self._quickest_call)
        return seconds

    def shortest(self, workers: int) -> float:
        """Return the length below which a task is not worth sending alone."""
        return min(10 * self.overhead, self.longest(workers))

    def share(self, replications: int, workers: int) -> float:
        """Return how long the next task should be, when so many replications wait."""
        if workers == 1 or self.replication is None:
            return self.longest(workers)
        # Tasks shrink as a round runs out, so that the workers end it together.
        even = replications * self.replication / (2 * workers)
        return min(max(even, self.shortest(workers)), self.longest(workers))


def _blend(average: float | None, seconds: float) -> float:
    seconds = max(seconds, 1e-9)  # A coarse clock can read 0.
    return seconds if average is None else 0.7 * average + 0.3 * seconds


class Backlog:
    """Requests that the study has handed out, and no worker has begun."""

    def __init__(self) -> None:
        self._requests: deque[Request] = deque()
        self.replications = 0

    def __len__(self) -> int:
        return len(self._requests)

    def extend(self, requests: Iterable[Request]) -> None:
        for request in requests:
            self._requests.append(request)
            self.replications += request.count

    def take(self, pace: Pace, seconds: float, most: float) -> list[Request]:
        """Remove about ``seconds`` of work: at least one replication, and at most ``most``."""
        room = int(min(most, _MAX_COUNT))
        taken: list[Request] = []
        while self._requests and room:
            request = self._requests[0]
            each = pace.of(request)
            count = min(request.count, room, max(int(seconds / each), 0 if taken else 1))
            if count == 0:
                break
            taken.append(part(request, 0, count))
            self.replications -= count
            if count < request.count:
                self._requests[0] = part(request, count, request.count - count)
                break
            self._requests.popleft()
            room -= count
            seconds = max(seconds - count * each, 0.0)
        return taken


def cut(requests: list[Request], size: int) -> list[list[Request]]:
    """Return the requests' replications in groups of at most ``size``."""
    groups: list[list[Request]] = []
    room = 0
    for request in requests:
        offset = 0
        while offset < request.count:
            if room == 0:
                groups.append([])
                room = size
            count = min(room, request.count - offset)
            groups[-1].append(part(request, offset, count))
            offset += count
            room -= count
    return groups
