"""Cutting requests into tasks whose length follows from measured run times."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from time import perf_counter

from rsb_asktell._errors import Infeasible
from rsb_asktell._problem import Request
from rsb_asktell._runner.simulate import Simulator, part, runs_batches, runs_sheets
from rsb_asktell._runner.tasks import Outcome, Task

_TASK_SECONDS = 0.5  # About the most work that a kill should cost each worker.
_SECONDS_PER_WORKER = 0.02  # One process serves all workers, so many workers get longer tasks.
_MAX_START_UP = 60.0  # A `run(request)` that takes longer is taken to be work, and not start-up.
_MAX_COUNT = 100_000

_LEAST_WAIT = 0.05  # A task's overhead counts as a wait from here on.
_WAITS_PER_TASK = 5  # A task may then last this many waits,
_MAX_SECONDS = 600.0  # but no longer than this, since a cluster's jobs have time limits.
_GROWTH = 32  # A sheet's rows are assumed to take at least 1/32 of its time, however they measure.


class Timings:
    """What replications and tasks have cost so far, in seconds."""

    def __init__(self, simulate: Simulator, may_queue: bool = True) -> None:
        self.replication: float | None = None  # An average over all systems.
        self.overhead = math.inf  # The least that a task has spent on anything but replications.
        self.slowest: float | None = None  # The longest run, or the longest sheet.
        self.runs_sheets = runs_sheets(simulate)
        self._may_wait = may_queue or self.runs_sheets
        self._runs_batches = runs_batches(simulate)
        self._by_system: dict[int, float] = {}
        self._quickest_call = math.inf
        self._sheets = (0, 0, 0.0)  # The number, rows and seconds of those with several rows.
        self._first_return = math.inf
        self._is_overhead_known = False

    def record(self, task: Task, outcome: Outcome, sent: float, returned: float) -> None:
        """Learn from a task, and the times by `perf_counter` at which it left and came back."""
        if not outcome.seconds:
            return
        busy = sum(outcome.seconds)
        if self.runs_sheets:
            self._record_sheet(task.count, busy)
            busy = 0.0
        else:
            self._record_requests(task, outcome)
        self.overhead = min(self.overhead, max(returned - sent - busy, 0.0))
        # The first tasks also wait for the workers to start, which later ones may not.
        self._is_overhead_known |= self._may_wait and sent >= self._first_return
        self._first_return = min(self._first_return, perf_counter())

    def _record_requests(self, task: Task, outcome: Outcome) -> None:
        count, total = 0, 0.0
        for request, values, seconds in zip(
            task.requests, outcome.values, outcome.seconds, strict=False
        ):
            system, each = request._system, seconds / len(values)
            self._by_system[system] = _blend(self._by_system.get(system), each)
            if isinstance(values[0], Infeasible):  # It often takes no time, unlike other systems.
                continue
            if self.slowest is None or each > self.slowest:
                self.slowest = each
            self._quickest_call = min(self._quickest_call, seconds)
            count, total = count + len(values), total + seconds
        if count:
            self.replication = _blend(self.replication, total / count)

    def _record_sheet(self, count: int, seconds: float) -> None:
        """Take the quickest sheet's time for a start, and the rest for the further rows."""
        self._quickest_call = min(self._quickest_call, seconds)
        self.slowest = max(self.slowest or 0.0, seconds)
        if count > 1:
            sheets, rows, total = self._sheets
            self._sheets = sheets, rows, total = sheets + 1, rows + count, total + seconds
            each = (total - sheets * self._quickest_call) / (rows - sheets)
            self.replication = max(each, total / rows / _GROWTH)

    @property
    def wait(self) -> float:
        """What every task costs in a queue or in starting a program; 0 if that is negligible."""
        return self.overhead if self._is_overhead_known and self.overhead >= _LEAST_WAIT else 0.0

    def of(self, request: Request) -> float:
        """Return the expected time of one of the request's replications; infinite if unknown."""
        return self._by_system.get(request._system, self.replication or math.inf)

    def longest(self, workers: int) -> float:
        """Return how long a task may be."""
        seconds = max(_usual_seconds(workers), min(_WAITS_PER_TASK * self.wait, _MAX_SECONDS))
        if self.runs_sheets:
            return max(seconds, self._quickest_call if self.slowest else 0.0)
        if self._runs_batches and self._quickest_call < _MAX_START_UP:
            # A model that is slow to start looks slow for each replication. Leave it room for
            # more of them, so that its requests grow until they pay for the start.
            return max(seconds, 3 * self._quickest_call)
        return seconds

    def shortest(self, workers: int) -> float:
        """Return the length below which a task is not worth sending alone."""
        return min(10 * self.overhead, _usual_seconds(workers))

    def share(self, replications: int, workers: int) -> float:
        """Return how long the next task should be, when this many replications wait."""
        if workers == 1 or self.replication is None:
            return self.longest(workers)
        # Tasks shrink as a round runs out, so that the workers end it together.
        even = replications * self.replication / (2 * workers)
        return min(max(even, self.shortest(workers)), self.longest(workers))


def _usual_seconds(workers: int) -> float:
    return max(_TASK_SECONDS, _SECONDS_PER_WORKER * workers)


def _blend(average: float | None, seconds: float) -> float:
    seconds = max(seconds, 1e-9)  # A coarse clock can read 0.
    return seconds if average is None else 0.7 * average + 0.3 * seconds


class Backlog:
    """Requests that the study has handed out, and no worker has begun."""

    def __init__(self, requests: Iterable[Request] = ()) -> None:
        self._requests: deque[Request] = deque()
        self.replications = 0
        self.extend(requests)

    def __len__(self) -> int:
        return len(self._requests)

    def extend(self, requests: Iterable[Request]) -> None:
        for request in requests:
            self._requests.append(request)
            self.replications += request.count

    def take(
        self, most: float, timings: Timings | None = None, seconds: float = 0.0
    ) -> list[Request]:
        """Remove up to ``most`` replications. With ``timings``, at least one, for ``seconds``."""
        room = int(min(most, _MAX_COUNT))
        taken: list[Request] = []
        while self._requests and room:
            request = self._requests[0]
            count = min(request.count, room)
            if timings:
                each = timings.of(request)
                count = min(count, max(int(seconds / each), 0 if taken else 1))
                if count == 0:
                    break
                seconds = max(seconds - count * each, 0.0)
            taken.append(part(request, 0, count))
            self.replications -= count
            if count < request.count:
                self._requests[0] = part(request, count, request.count - count)
                break
            self._requests.popleft()
            room -= count
        return taken
