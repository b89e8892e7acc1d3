"""The loop's side of time limits: setting them, and finding the runs that break them."""

from __future__ import annotations

import math
from contextlib import ExitStack
from time import monotonic, perf_counter

from attrs import evolve

from rsb_asktell._results import rough_time
from rsb_asktell._runner.calls import CallFile
from rsb_asktell._runner.failures import name_runs
from rsb_asktell._runner.processes import is_suspended
from rsb_asktell._runner.stopwatch import Stopwatch
from rsb_asktell._runner.tasks import Task
from rsb_asktell._runner.watch import Limits, Overrun

GRACE_SECONDS = 1.0  # How long a loop that stops early lets the runs under way go on.
_UNANSWERED_SECONDS = 2.0  # By then a worker that can interrupt its run has done so.
_SLOW = 10  # In this process, `timeout` lets a run last this many times the slowest so far.
_NAMED = 5  # The most abandoned runs to name.


class Timekeeper(ExitStack):
    """A context that holds ``timeout`` and ``run_timeout``, each infinite if not given."""

    def __init__(self, timeout: float, run_timeout: float, in_this_process: bool) -> None:
        super().__init__()
        self.deadline = perf_counter() + timeout
        self.run_timeout = run_timeout
        self._in_this_process = in_this_process
        self._calls: CallFile | None = None
        self._stopwatches: dict[Task, Stopwatch] = {}
        self._singly: frozenset[int] = frozenset()
        self._abandoned: list[tuple[float, str]] = []

    @property
    def time_left(self) -> float:
        return self.deadline - perf_counter()

    def limit(self, task: Task, slowest: float | None, always: bool) -> Task:
        """Return the task with its limits. Without time limits it gets some only if ``always``.

        ``slowest`` is the longest run so far, or None before the first.
        """
        if self.deadline == self.run_timeout == math.inf and not always:
            return task
        if self._in_this_process:
            # The first run always finishes, so that calls with a short timeout make progress.
            slot, least_seconds = None, math.inf if slowest is None else _SLOW * slowest
        else:
            self._calls = self._calls or self.enter_context(CallFile())
            slot, least_seconds = self._calls.assign(), 0.0
        limits = Limits(
            run_timeout=self.run_timeout,
            batch_timeout=self.run_timeout + max(task.time_limit, 0.0),
            singly=self._singly,
            time_left=self.time_left + GRACE_SECONDS,
            least_seconds=least_seconds,
            sent=monotonic(),
            slot=slot,
        )
        task = evolve(task, limits=limits)
        self._stopwatches[task] = Stopwatch()
        return task

    def returned(self, task: Task) -> None:
        self._stopwatches.pop(task, None)
        if self._calls and task.limits and task.limits.slot:
            self._calls.free(task.limits.slot)

    def request_stop(self) -> None:
        """Ask the programs that run sheets on this machine to return the rows that they have."""
        if self._calls:
            self._calls.request_stop()

    def run_singly(self, task: Task, run: Overrun) -> None:
        """From now on, have each replication of a slow batch's system timed on its own."""
        self._singly |= {task.find(run.call)._system}
        if self.time_left <= 0:
            self.abandon(task, run)

    def stuck(self, task: Task, may_retry: bool) -> Overrun | None:
        """Return the task's run if it is overdue, and its worker has failed to end it."""
        run, stopwatch = self.under_way(task), self._stopwatches[task]
        if run is None or task.limits is None or is_suspended(run.call.pid):
            stopwatch.skip()
            return None
        seconds = stopwatch.since(run.call.began)
        limit = task.limits.of(run.call) if may_retry else self.run_timeout * run.call.replications
        return Overrun(run.call, seconds) if seconds > limit + _UNANSWERED_SECONDS else None

    def under_way(self, task: Task) -> Overrun | None:
        """Return the task's current run, if its worker is on this machine."""
        slot = task.limits and task.limits.slot
        call = self._calls.read(slot) if self._calls and slot else None
        return Overrun(call, monotonic() - call.began) if call else None

    def abandon(self, task: Task, run: Overrun | None) -> None:
        """Note the run that ``timeout`` has cut short, or the whole task if that is unknown."""
        if task.is_recheck:
            return
        if run:
            self._abandoned.append(
                (run.seconds, f"{name_runs(task.find(run.call))} after {rough_time(run.seconds)}")
            )
        elif task.limits:  # It has not begun, or is on another machine.
            others = f" and {task.count - task.requests[0].count:,} more" * (len(task.requests) > 1)
            waited = rough_time(monotonic() - task.limits.sent)
            self._abandoned.append(
                (0.0, f"{name_runs(task.requests[0])}{others}, sent to a worker {waited} before")
            )

    def warnings(self) -> list[str]:
        """Return a line for each of the abandoned runs that had lasted longest."""
        runs = sorted(self._abandoned, key=lambda run: -run[0])
        lines = [f"The timeout abandoned {run}." for _, run in runs[:_NAMED]]
        if len(runs) > _NAMED:
            lines.append(f"It abandoned {len(runs) - _NAMED:,} more.")
        return lines
