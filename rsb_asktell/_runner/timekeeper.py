"""The loop's side of time limits: setting them, and finding the runs that break them."""

from __future__ import annotations

import math
from contextlib import ExitStack
from time import monotonic, perf_counter

from attrs import evolve

from rsb_asktell._results import rough_time
from rsb_asktell._runner.failures import name_runs
from rsb_asktell._runner.marks import Marks
from rsb_asktell._runner.tasks import Task
from rsb_asktell._runner.watch import Limits, Overrun

GRACE_SECONDS = 1.0  # How long a loop that stops early lets the runs under way go on.
_UNANSWERED_SECONDS = 2.0  # By then a worker that can interrupt its run has done so.
_SLOW = 10  # In this process, `timeout` spares a run until it is so many times the slowest yet.
_NAMED = 5  # The most abandoned runs to name.


class Timekeeper(ExitStack):
    """A context that holds ``timeout`` and ``run_timeout``, each infinite if not given."""

    def __init__(self, timeout: float, run_timeout: float, in_this_process: bool) -> None:
        super().__init__()
        self.deadline = perf_counter() + timeout
        self.run_timeout = run_timeout
        self._in_this_process = in_this_process
        self._marks: Marks | None = None
        self._singly: frozenset[int] = frozenset()
        self._abandoned: list[tuple[float, str]] = []

    def limit(self, task: Task, slowest: float) -> Task:
        """Return the task as it is to be sent. ``slowest`` is the longest run so far, or 0."""
        if self.deadline == self.run_timeout == math.inf:
            return task
        if self._in_this_process:
            # The first always finishes, so that calls with a short timeout do make progress.
            place, patience = None, _SLOW * slowest or math.inf
        else:
            self._marks = self._marks or self.enter_context(Marks())
            place, patience = self._marks.lend(), 0.0
        limits = Limits(
            run_timeout=self.run_timeout,
            for_batch=self.run_timeout + max(task.time_limit, 0.0),
            singly=self._singly,
            left=self.deadline + GRACE_SECONDS - perf_counter(),
            patience=patience,
            sent=monotonic(),
            place=place,
        )
        return evolve(task, limits=limits)

    def returned(self, task: Task) -> None:
        if self._marks and task.limits and task.limits.place:
            self._marks.take_back(task.limits.place)

    def run_singly(self, task: Task, run: Overrun) -> None:
        """From now on, have each replication of a slow batch's system timed on its own."""
        self._singly |= {run.mark.system}
        if perf_counter() >= self.deadline:
            self.abandon(task, run)

    def stuck(self, task: Task, may_retry: bool) -> Overrun | None:
        """Return the task's run if it is overdue, and its worker has failed to end it."""
        run = self.under_way(task)
        if run is None or task.limits is None:
            return None
        limit = task.limits.of(run.mark) if may_retry else self.run_timeout * run.mark.replications
        return run if run.seconds > limit + _UNANSWERED_SECONDS else None

    def under_way(self, task: Task) -> Overrun | None:
        """Return the run that a task is at, if its worker is on this machine."""
        place = task.limits and task.limits.place
        mark = self._marks.read(place) if self._marks and place else None
        return Overrun(mark, monotonic() - mark.began) if mark else None

    def abandon(self, task: Task, run: Overrun | None) -> None:
        """Note what ``timeout`` has cut short of a task."""
        if run:
            self._abandoned.append(
                (run.seconds, f"{name_runs(task.find(run.mark))} after {rough_time(run.seconds)}")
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
