"""What is sent to a worker, what it does, and what comes back."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from itertools import groupby
from time import monotonic, perf_counter
from types import NoneType
from typing import Any, TypeAlias, cast

from attrs import Factory, define, frozen

from rsb_asktell._errors import SimulationError
from rsb_asktell._problem import Request, Value
from rsb_asktell._records import Note, NotedValues, with_notes
from rsb_asktell._runner.calls import Call, is_stop_requested, open_call_file
from rsb_asktell._runner.failures import raised, too_slow
from rsb_asktell._runner.simulate import (
    RunsSheets,
    SheetLimits,
    Simulator,
    outputs,
    part,
    runs_batches,
    runs_sheets,
)
from rsb_asktell._runner.watch import Limits, Overrun, Watch

Answer: TypeAlias = tuple[Request, list[Value]]


@frozen(eq=False)
class Task:
    """Requests for one worker to run in order."""

    requests: list[Request]
    time_limit: float  # After this many seconds the worker returns what it has.
    ahead: dict[int, int] = Factory(dict)  # By system, the first replication that is work ahead.
    losses: int = 0  # How often a worker was lost while they ran.
    limits: Limits | None = None
    is_recheck: bool = False  # Whether it only repeats a replication that the study has.
    id: uuid.UUID = Factory(uuid.uuid4)

    @classmethod
    def of(cls, needed: list[Request], ahead: list[Request], time_limit: float) -> Task:
        """Return a task of needed work, and then work that the study may turn out not to need."""
        starts = {request._system: request.start for request in reversed(ahead)}
        return cls(needed + ahead, time_limit, starts)

    @property
    def count(self) -> int:
        return sum(request.count for request in self.requests)

    def is_needed(self, request: Request) -> bool:
        """Return whether a part of this task was needed when it was made."""
        return not self.ahead or request.start < self.ahead.get(request._system, math.inf)

    def find(self, call: Call) -> Request:
        """Return the replications of this task that a call of the simulator is for."""
        return next(
            part(request, call.start - request.start, call.replications)
            for request in self.requests
            if hash(request._system) == call.system_hash
            and 0 <= call.start - request.start < request.count
        )


@define
class Outcome:
    """The values of each request that a worker began, the time they took, and what stopped it."""

    values: list[list[Value | None]] = Factory(list)  # None for an unusable output.
    seconds: list[float] = Factory(list)  # For each finished request, or for a whole sheet.
    error: BaseException | None = None
    overrun: Overrun | None = None
    notes: dict[int, list[Note]] = Factory(dict)  # By the request's place in the task.
    was_evicted: bool = False  # Whether a scheduler ended the worker's job.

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


def run_request(
    simulate: Simulator, request: Request, run_timeout: float | None = None
) -> list[Value]:
    """Return the request's outputs, or raise SimulationError for the first that fails."""
    limits = None
    if run_timeout is not None:
        limits = Limits(run_timeout, run_timeout, singly=frozenset([request._system]))
    task, outcome = Task([request], math.inf, limits=limits), Outcome()
    run_task(simulate, task, outcome)
    if limits and (run := outcome.overrun):
        raise too_slow(simulate, task.find(run.call), limits.run_timeout, run.stack)
    if outcome.error:
        raise outcome.error
    return with_notes(outcome.values[0], outcome.notes.get(0, []))


def run_task(
    simulate: Simulator,
    task: Task,
    outcome: Outcome,
    interrupted: Callable[[], bool] = lambda: False,
) -> None:
    """Run a task, adding to ``outcome`` as it goes, so that an interruption loses nothing."""
    if runs_sheets(simulate):
        _run_as_sheet(outcome, cast(RunsSheets, simulate), task, interrupted)
    elif task.limits is None:
        _run_requests(outcome, simulate, task, interrupted, None)
    else:
        watch = Watch(task.limits)
        watch.run(lambda: _run_requests(outcome, simulate, task, interrupted, watch))
        if watch.overrun:
            outcome.overrun, outcome.error = watch.overrun, None


def _run_as_sheet(
    outcome: Outcome, program: RunsSheets, task: Task, interrupted: Callable[[], bool]
) -> None:
    limits, began = task.limits or Limits(math.inf, math.inf), monotonic()
    rows = [request.split() for request in task.requests]
    found: dict[Request, Value] = {}
    try:
        with open_call_file(limits.slot) as memory:
            deadline = began + max(limits.time_left, limits.least_seconds)

            def must_stop() -> bool:
                if interrupted():
                    return True
                return is_stop_requested(memory) if memory else monotonic() > deadline

            sheet_limits = SheetLimits(
                limits.run_timeout,
                extra=max(task.time_limit, 0.0) if task.time_limit < math.inf else 0.0,
                must_stop=must_stop,
            )
            program._run_sheet([row for each in rows for row in each], found, sheet_limits)
        if len(found) == task.count:
            outcome.seconds.append(monotonic() - began)
    except SimulationError as error:
        outcome.error = raised(program, error.request or task.requests[0], error)
    finally:
        outcome.values += [[found.get(row) for row in each] for each in rows]


def _run_requests(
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
