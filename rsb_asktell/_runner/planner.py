"""Deciding what the next tasks hold: lost work, needed work, and then work ahead."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

from rsb_asktell._problem import Request
from rsb_asktell._procedures import FixedBudget
from rsb_asktell._runner.protocol import AskTell
from rsb_asktell._runner.sizing import Backlog, Timings
from rsb_asktell._runner.tasks import Task

_BACKLOG = 2_000  # Requests to ask for at a time.
_PARTS = 16  # A task that is lost again is cut into this many.
_SECOND_SHEET = 8  # Rows. The first has one, and the two together show what a row costs.
_FILL_WAITS = 2  # Work ahead fills a task up to this many waits, since it may save one.
_FILL_ROWS = 1_000  # It fills a round up to this, or to twice all that the study has needed so far,
_FILL_SHARE = 0.1  # and takes at most this share of what `max_replications` leaves.


class Planner:
    """Asks the study for work, and makes tasks of it."""

    def __init__(self, study: AskTell, timings: Timings, room: float, used: int) -> None:
        """``room`` replications may be started. The study has ``used`` some already."""
        self.study = study
        self.timings = timings
        self.room = room
        self.backlog = Backlog()
        self.lost: deque[Task] = deque()  # To run again, before anything else.
        self.may_work_ahead = True
        self._needed = used  # All that the study has asked for.

    def tasks(self, idle: int, workers: int, time_left: float) -> Iterator[Task]:
        """Yield up to ``idle`` tasks. Their replications are taken from `room`."""
        if len(self.backlog) < max(idle, _BACKLOG // 2) and (needed := self.study.ask(_BACKLOG)):
            self.backlog.extend(needed)
            self._needed += sum(request.count for request in needed)
            self.may_work_ahead = True
        while idle > 0 and self.lost:
            idle -= 1
            yield self.lost.popleft()  # Its replications were never returned to `room`.

        each, longest = self.timings.replication, self.timings.longest(workers)
        plan = self._full_tasks if each and each < self.timings.wait else self._short_tasks
        for needed, ahead in plan(idle, workers, max(0.0, min(longest, time_left))):
            task = Task.of(needed, ahead, time_limit=min(2 * longest, time_left))
            self.room -= task.count
            yield task

    def _short_tasks(
        self, idle: int, workers: int, longest: float
    ) -> Iterator[tuple[list[Request], list[Request]]]:
        """Plan for tasks that are cheap to send. Only workers that would wait work ahead."""
        timings = self.timings
        while idle > 0 and self.backlog and self.room > 0:
            idle -= 1
            if timings.runs_sheets and timings.slowest and not timings.replication:
                yield self.backlog.take(min(_SECOND_SHEET, self.room)), []
                continue
            seconds = timings.share(int(min(self.backlog.replications, self.room)), workers)
            yield self.backlog.take(self.room, timings, min(seconds, longest)), []

        each = timings.replication
        # When a replication costs less than sending it, guessing would only slow the loop down.
        if idle == workers or not self.may_work_ahead or each is None or each < timings.overhead:
            return
        # These tasks are as short as is worthwhile, so that needed work seldom waits for them.
        count = max(1, int(timings.shortest(workers) / each))
        if (n := int(min(idle, self.room / count))) > 0:
            for request in self.study.ask(n, max_count=count, ahead=True):
                yield [], [request]

    def _full_tasks(
        self, idle: int, workers: int, longest: float
    ) -> Iterator[tuple[list[Request], list[Request]]]:
        """Plan for tasks that wait longer than a replication takes, so that few rounds are paid.

        The needed work is shared out evenly, and `Study.ask` fills the tasks up with work ahead.
        """
        waiting, each = int(min(self.backlog.replications, self.room)), self.timings.replication
        if idle <= 0 or waiting <= 0 or each is None:
            return
        rows, wait = max(_FILL_ROWS, 2 * self._needed), self.timings.wait
        # A further job is only worth submitting if each would still work for as long as it waits.
        workers = min(workers, math.ceil(rows * each / max(min(wait, longest), each)))
        idle = min(idle, workers)
        full = min(int(min(_FILL_WAITS * wait, longest) / each), math.ceil(rows / workers))
        # Workers that are busy now get their share later, unless it fits in the others' tasks.
        share = max(math.ceil(waiting / workers), min(full, math.ceil(waiting / idle)))
        parts: list[list[Request]] = []
        room = self.room
        while len(parts) < idle and self.backlog and room > 0:
            parts.append(self.backlog.take(min(share, room), self.timings, longest))
            room -= _count(parts[-1])

        spare = int(min(idle * full - sum(map(_count, parts)), _FILL_SHARE * room))
        has_budget = isinstance(self.study.procedure, FixedBudget)  # Guesses would overspend it.
        fills = self.may_work_ahead and spare > 0 and not (self.backlog or has_budget)
        ahead = Backlog(self.study.ask(fill=spare) if fills else ())
        for needed in parts + [[]] * (idle - len(parts)):
            if (more := ahead.take(max(0, full - _count(needed)))) or needed:
                yield needed, more
        for request in ahead.take(math.inf):
            self.study.release(request)

    def put_back(self, task: Task, requests: list[Request]) -> None:
        """Take back the parts of a task that were not run."""
        self.room += _count(requests)
        for request in requests:
            if task.is_needed(request):
                self.backlog.extend([request])
            else:
                self.study.release(request)

    def run_again(self, task: Task) -> None:
        """Take back a task whose worker was lost, and cut it up if that has happened before."""
        if task.ahead:
            self.put_back(task, [each for each in task.requests if not task.is_needed(each)])
            self.may_work_ahead = False
        needed = Backlog(filter(task.is_needed, task.requests))
        size = math.ceil(needed.replications / (_PARTS if task.losses else 1))
        while needed:
            self.lost.append(Task(needed.take(size), task.time_limit, losses=task.losses + 1))


def _count(requests: list[Request]) -> int:
    return sum(request.count for request in requests)
