"""Running either kind of simulator on a request, and saying which replication failed."""

from __future__ import annotations

import inspect
import math
import reprlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._errors import Infeasible, SettingError, TellError
from rsb_asktell._problem import Request, Value, as_value, as_values, fresh
from rsb_asktell._records import notes_on, with_notes
from rsb_asktell._runner.failures import (
    NOT_AWAITED,
    failed,
    raised,
    runs_requests,
    unusable,
)
from rsb_asktell._runner.watch import Watch


class RunsRequests(Protocol):
    """A simulator that answers a whole request at once."""

    def run(self, request: Request, /) -> Any: ...


@frozen
class SheetLimits:
    """When a program that runs a sheet is to be ended."""

    run_timeout: float = math.inf  # Seconds without a new result,
    extra: float = 0.0  # and how many more before the first, since it may write all at the end.
    must_stop: Callable[[], bool] = lambda: False  # Whether to return the rows that it has.


class RunsSheets(Protocol):
    """An external program that starts once for a whole task."""

    def _run_sheet(
        self, rows: list[Request], found: dict[Request, Value], limits: SheetLimits
    ) -> None:
        """Add each row's value to ``found``, however it ends. An error's request is the row."""


Simulator: TypeAlias = Callable[[Any, Any, np.random.Generator], Any] | RunsRequests


def runs_batches(simulate: object) -> bool:
    """Return whether the simulator may gain from being given several replications in one call."""
    return runs_requests(simulate) and not getattr(simulate, "_one_at_a_time", False)


def runs_sheets(simulate: object) -> bool:
    """Return whether the simulator takes replications of any systems at once, as `RunsSheets`."""
    return getattr(simulate, "_runs_sheets", False) is True


def prepared(simulate: Simulator, study: object) -> Simulator:
    """Return what is to run a study's replications. A `Command` needs the columns of its sheets."""
    for_study = getattr(type(simulate), "_for_study", None)
    return for_study(simulate, study) if for_study else simulate


def check_is_simulator(simulate: object) -> None:
    """Raise SettingError unless ``simulate`` is one of the two kinds of simulator."""
    if not (callable(simulate) or runs_requests(simulate)):
        raise SettingError(
            "simulate must be a function simulate(alternative, scenario, rng), or an object with "
            f"a method run(request), not {reprlib.repr(simulate)}."
        )
    called = getattr(simulate, "run") if runs_requests(simulate) else simulate  # noqa: B009
    if inspect.iscoroutinefunction(called) or inspect.iscoroutinefunction(type(called).__call__):
        raise SettingError(f"The simulator is an async def, and {NOT_AWAITED}")


def outputs(
    simulate: Any, request: Request, at_once: bool, watch: Watch | None = None
) -> Iterator[Sequence[Value | None]]:
    """Yield the request's outputs in order, as they finish, until one fails with SimulationError.

    The last list before an error holds None wherever ``run`` gave something unusable.
    """
    if runs_requests(simulate):
        for batch in [request] if at_once else request.split():
            yield from _outputs_of_run(simulate, batch, watch)
        return
    for offset, rng in enumerate(request.rngs()):
        if watch:
            watch.begin(request, offset, 1)
        try:
            # Copies, or what a simulator did to its arguments would depend on the size of tasks.
            output = simulate(fresh(request.alternative), fresh(request.scenario), rng)
        except Infeasible as infeasible:
            output = infeasible
        except (Exception, SystemExit) as error:
            raise raised(simulate, part(request, offset, 1), error) from error
        if watch:
            watch.end()
        if isinstance(output, float) and math.isfinite(output):  # The usual case.
            yield [float(output)]
            continue
        try:
            value = _usable(output)
        except TellError as error:
            raise unusable(simulate, part(request, offset, 1), output, error.cause) from None
        yield [value]


def _outputs_of_run(
    simulate: RunsRequests, request: Request, watch: Watch | None
) -> Iterator[Sequence[Value | None]]:
    """Yield the outputs of ``run``, in smaller requests if it says `Infeasible` for several.

    That does not show which of them cannot run, so they go on singly. Requests double again
    while they succeed, since a simulator may be slow to start.
    """
    offset, size = 0, request.count
    while offset < request.count:
        batch = part(request, offset, min(size, request.count - offset))
        returned, failure = _call_run(simulate, batch, watch)
        if failure is not None:
            yield from _up_to_failure(simulate, batch, failure, watch)
        elif not isinstance(returned, Infeasible):
            yield from _checked(simulate, batch, returned)
            offset, size = offset + batch.count, 2 * size
        elif batch.count == 1:
            yield [_usable(returned)]
            offset, size = offset + 1, 1
        else:
            size = 1


def _call_run(
    simulate: RunsRequests, request: Request, watch: Watch | None
) -> tuple[Any, BaseException | None]:
    """Return what ``run`` answers, or else the error that it raises."""
    (copy,) = request.split(request.count)
    if watch:
        watch.begin(request, 0, request.count)
    try:
        returned = simulate.run(copy)
        if isinstance(returned, Iterator):
            returned = list(returned)
    except Infeasible as infeasible:
        returned = infeasible
    except (Exception, SystemExit) as error:
        return None, error
    if watch:
        watch.end()
    return returned, None


def _up_to_failure(
    simulate: RunsRequests, request: Request, failure: BaseException, watch: Watch | None
) -> Iterator[Sequence[Value | None]]:
    """Yield the outputs before the replication that fails, and then raise SimulationError."""
    if request.count == 1:
        raise raised(simulate, request, failure) from failure
    # Halving finds the replication at fault, and keeps those before it.
    half = request.count // 2
    yield from _outputs_of_run(simulate, part(request, 0, half), watch)
    yield from _outputs_of_run(simulate, part(request, half, request.count - half), watch)
    remark = "They did not fail when they were run again in smaller requests.\n"
    raise raised(simulate, request, failure, remark) from failure


def _checked(
    simulate: RunsRequests, request: Request, returned: Any
) -> Iterator[Sequence[Value | None]]:
    if type(returned) is np.ndarray and returned.ndim == 1 and returned.dtype.kind == "f":
        returned = returned.tolist()
    if (
        type(returned) is list
        and len(returned) == request.count
        and set(map(type, returned)) == {float}
        and math.isfinite(sum(returned))
    ):
        yield returned  # The usual case, which must be quick.
        return
    if inspect.isawaitable(returned):
        raise unusable(simulate, request, returned, "")
    items = as_values(returned, request.count)
    if items is None or len(items) != request.count:
        got = reprlib.repr(returned) if items is None else f"a sequence of length {len(items):,}"
        problem = f"run(request) must return a sequence of length {request.count:,}, not {got}."
        raise failed(simulate, request, problem)
    values: list[Value | None] = []
    first = None
    for offset, item in enumerate(items):
        try:
            values.append(_usable(item))
        except TellError as error:
            values.append(None)
            first = first or unusable(simulate, part(request, offset, 1), item, error.cause)
    yield with_notes(values, notes_on(returned, request.start, request.start + request.count))
    if first:
        raise first


def _usable(output: Any) -> Value:
    """Return an output as a value. Named numbers are checked later, by the study."""
    if isinstance(output, Infeasible):
        return Infeasible(output.reason)  # A subclass may not pickle.
    value = math.nan if output is None else as_value(output)
    if type(value) is float and not math.isfinite(value):
        raise TellError(
            "That is not one finite number. Leaving a replication out would bias the choice, so "
            "make it always return one."
        )
    return value


def part(request: Request, offset: int, count: int) -> Request:
    """Return the request for ``count`` of these replications, after the first ``offset``."""
    if count == request.count:
        return request
    return evolve(request, start=request.start + offset, count=count)
