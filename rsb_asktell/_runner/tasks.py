"""What is sent to a worker, what it does, and what comes back."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from time import perf_counter
from types import NoneType
from typing import Any, TypeAlias

from attrs import Factory, define, frozen

from rsb_asktell._errors import SimulationError
from rsb_asktell._problem import Request, Value
from rsb_asktell._records import Note, NotedValues, with_notes
from rsb_asktell._runner.marks import Mark
from rsb_asktell._runner.simulate import Simulator, outputs, part, runs_batches
from rsb_asktell._runner.watch import Limits, Overrun, Watch

Answer: TypeAlias = tuple[Request, list[Value]]


@frozen(eq=False)
class Task:
    """Requests for one worker to run in order."""

    requests: list[Request]
    time_limit: float  # After this many seconds the worker returns what it has.
    ahead: bool = False  # Whether the study may turn out not to need them.
    losses: int = 0  # How often a worker was lost while they ran.
    limits: Limits | None = None

    @property
    def count(self) -> int:
        return sum(request.count for request in self.requests)

    def find(self, mark: Mark) -> Request:
        """Return the replications of this task that a mark stands for."""
        return next(
            part(request, mark.start - request.start, mark.replications)
            for request in self.requests
            if request._system == mark.system and 0 <= mark.start - request.start < request.count
        )


@define
class Outcome:
    """The values of each request that a worker began, the time they took, and what stopped it."""

    values: list[list[Value | None]] = Factory(list)  # None for an unusable output.
    seconds: list[float] = Factory(list)
    error: BaseException | None = None
    overrun: Overrun | None = None
    notes: dict[int, list[Note]] = Factory(dict)  # By the request's place in the task.

    def divide(self, task: Task) -> tuple[list[Answer], list[Request]]:
        """Return the answers to tell, and the parts of the task that are still to run."""
        answers: list[Answer] = []
        unfinished = []
        for place, (request, values) in enumerate(zip(task.requests, self.values, strict=False)):
            offset = 0
            for kind, group in groupby(values, type):
                run: list[Any] = list(group)
                piece = part(request, offset, len(run))
                if kind is NoneType:
                    unfinished.append(piece)
                else:
                    answers.append((piece, with_notes(run, self.notes.get(place, []))))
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
    if task.limits is None:
        _fill(outcome, simulate, task, interrupted, None)
        return
    watch = Watch(task.limits)
    watch.run(lambda: _fill(outcome, simulate, task, interrupted, watch))
    if watch.overrun:
        outcome.overrun, outcome.error = watch.overrun, None


def _fill(
    outcome: Outcome,
    simulate: Simulator,
    task: Task,
    interrupted: Callable[[], bool],
    watch: Watch | None,
) -> None:
    deadline = perf_counter() + task.time_limit
    batches, singly = runs_batches(simulate), task.limits.singly if task.limits else ()
    for place, request in enumerate(task.requests):
        began = perf_counter()
        values: list[Value | None] = []
        outcome.values.append(values)
        at_once = batches and request._system not in singly
        try:
            for finished in outputs(simulate, request, at_once, watch):
                if interrupted():  # A simulator that caught the signal may have cut its run short.
                    return
                if isinstance(finished, NotedValues):
                    outcome.notes.setdefault(place, []).extend(finished.notes)
                values += finished
                # A batch goes on, or the search for a failure would be cut off.
                if not at_once and perf_counter() > deadline:
                    break
        except SimulationError as error:
            outcome.error = error
            return
        now = perf_counter()
        outcome.seconds.append(now - began)
        if now > deadline:
            return
