"""What is sent to a worker, what it does, and what comes back."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import groupby
from time import perf_counter
from typing import TYPE_CHECKING

from attrs import Factory, define, frozen

from rsb_asktell._errors import SimulationError
from rsb_asktell._runner.simulate import Simulator, outputs, part, runs_batches

if TYPE_CHECKING:
    from rsb_asktell._problem import Request


@frozen(eq=False)
class Task:
    """Requests for one worker to run in order."""

    requests: list[Request]
    time_limit: float  # After this many seconds the worker returns what it has.
    ahead: bool = False  # Whether the study may turn out not to need them.
    losses: int = 0  # How often a worker was lost while they ran.

    @property
    def count(self) -> int:
        return sum(request.count for request in self.requests)


@define
class Outcome:
    """The values of each request that a worker began, the time they took, and what stopped it."""

    values: list[list[float]] = Factory(list)
    seconds: list[float] = Factory(list)
    error: BaseException | None = None

    def divide(self, task: Task) -> tuple[list[tuple[Request, list[float]]], list[Request]]:
        """Return the answers to tell, and the parts of the task that are still to run."""
        answers, unfinished = [], []
        for request, values in zip(task.requests, self.values, strict=False):
            offset = 0
            for missing, group in groupby(values, math.isnan):
                run = list(group)
                piece = part(request, offset, len(run))
                if missing:
                    unfinished.append(piece)
                else:
                    answers.append((piece, run))
                offset += len(run)
            if offset < request.count:
                unfinished.append(part(request, offset, request.count - offset))
        return answers, unfinished + task.requests[len(self.values) :]


def run_task(simulate: Simulator, task: Task) -> Outcome:
    """Run a task on a worker."""
    outcome = Outcome()
    fill(outcome, simulate, task, interrupted=lambda: False)
    return outcome


def fill(
    outcome: Outcome, simulate: Simulator, task: Task, interrupted: Callable[[], bool]
) -> None:
    """Run a task, adding to ``outcome`` as it goes, so that an interruption loses nothing."""
    deadline = perf_counter() + task.time_limit
    may_stop_midway = not runs_batches(simulate)  # Or the search for a failure would be cut off.
    for request in task.requests:
        began = perf_counter()
        values: list[float] = []
        outcome.values.append(values)
        try:
            for finished in outputs(simulate, request):
                if interrupted():  # A simulator that caught the signal may have cut its run short.
                    return
                values += finished
                if may_stop_midway and perf_counter() > deadline:
                    break
        except SimulationError as error:
            outcome.error = error
            return
        now = perf_counter()
        outcome.seconds.append(now - began)
        if now > deadline:
            return
