"""The loop over a fixed list of replications, in which one that fails does not stop the others."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import cast

from rsb_asktell._errors import SimulationError
from rsb_asktell._problem import Request
from rsb_asktell._runner.loop import Loop
from rsb_asktell._runner.planner import Planner
from rsb_asktell._runner.protocol import AskTell
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator, part, runs_batches
from rsb_asktell._runner.sizing import Timings
from rsb_asktell._runner.tasks import Answer, Task
from rsb_asktell._runner.timekeeper import Timekeeper
from rsb_asktell._runner.workers import Workers

_BATCH_SECONDS = 60.0  # About the most work for one `run(request)`, which a kill would lose.
_OF_WORKERS = ("broken_executor", "workers_not_ready")  # Errors that no row is to blame for.


def run_listed(
    simulate: Simulator,
    rows: list[Request],
    tell: Callable[[list[Answer]], object],
    report: Callable[[SimulationError], object],
    *,
    n_jobs: int = 1,
    run_timeout: float | None = None,
) -> None:
    """Run distinct requests of one replication each, with a simulator that is `prepared`.

    ``tell`` gets the answers after each call of the simulator, and may refuse them as
    `Study.tell_many` does. ``report`` gets the error of each row that fails.
    """
    if not rows:
        return
    workers = Workers(n_jobs, None)
    clock = Timekeeper(math.inf, run_timeout or math.inf, workers.are_this_process)
    planner = _ListPlanner(_OpenRows(rows, tell), simulate, clock.run_timeout)
    with Signals() as signals, clock, workers.start(simulate, signals) as submit:
        loop = _ListLoop(planner, simulate, workers, submit, signals, clock)
        loop.report = report
        loop.run()


class _OpenRows:
    """The rows that have neither a value nor an error. To the loop, this is the study."""

    _rounds_taken = 0

    def __init__(self, rows: list[Request], tell: Callable[[list[Answer]], object]) -> None:
        self.rows, self._tell = dict.fromkeys(rows), tell

    @property
    def done(self) -> bool:
        return not self.rows

    def tell_many(self, answers: list[Answer]) -> None:
        self._tell(answers)
        for request, _ in answers:
            self.close(request)

    def close(self, request: Request) -> None:
        for row in request.split():
            self.rows.pop(row, None)

    def release(self, request: Request | None = None) -> None:
        """Do nothing: a row that was refused is not run again."""


class _ListPlanner(Planner):
    """Makes a task of each call of the simulator, so that no finished row waits for another."""

    def __init__(self, open_rows: _OpenRows, simulate: Simulator, run_timeout: float) -> None:
        super().__init__(cast(AskTell, open_rows), Timings(simulate), math.inf, 0)
        self.open_rows, self.in_batches = open_rows, runs_batches(simulate)
        self._waiting = deque(open_rows.rows)
        self._row_timeout = min(run_timeout, getattr(simulate, "timeout", None) or math.inf)

    def tasks(self, idle: int, workers: int, time_left: float) -> Iterator[Task]:
        for left in range(idle, 0, -1):
            if self.lost:
                yield self.lost.popleft()
            elif rows := self._take(math.ceil(len(self._waiting) / left)):
                if self.timings.runs_sheets:  # The program may write every row only at its end.
                    yield Task(rows, self._row_timeout * (len(rows) - 1) if rows[1:] else 0.0)
                else:
                    yield Task([part(rows[0], 0, len(rows))], 2 * _BATCH_SECONDS)

    def put_back(self, task: Task, requests: list[Request]) -> None:
        self._waiting.extendleft(reversed([row for each in requests for row in each.split()]))

    def _take(self, most: int) -> list[Request]:
        rows: list[Request] = []
        while self._waiting and len(rows) < most and (not rows or self._extends(rows)):
            if (row := self._waiting.popleft()) in self.open_rows.rows:
                rows.append(row)
        return rows

    def _extends(self, rows: list[Request]) -> bool:
        """Return whether the next row can go in the same call as these."""
        if self.timings.runs_sheets:
            return True
        row, last = self._waiting[0], rows[-1]
        follows = (row._system, row.start) == (last._system, last.start + 1)
        # The first call has one row, since nothing is known of its time.
        seconds = (len(rows) + 1) * self.timings.of(row)
        fits = seconds <= max(_BATCH_SECONDS, self.timings.longest(1))
        return self.in_batches and follows and fits


class _ListLoop(Loop):
    planner: _ListPlanner
    report: Callable[[SimulationError], object]

    def fail(self, error: BaseException, task: Task | None = None) -> None:
        if not isinstance(error, SimulationError) or error.remedy_key in _OF_WORKERS:
            super().fail(error, task)
        elif error.request.count > 1:  # The simulator may still take its rows one at a time.
            self.planner.in_batches = False
        elif not self.signals.received():
            self.planner.open_rows.close(error.request)
            self.report(error)
