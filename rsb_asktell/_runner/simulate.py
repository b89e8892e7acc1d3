"""Running either kind of simulator on a request, and saying which replication failed."""

from __future__ import annotations

import math
import reprlib
import traceback
from collections.abc import Callable, Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from attrs import evolve

from rsb_asktell._errors import RSBError, SettingError, SimulationError
from rsb_asktell._problem import describe, fresh

if TYPE_CHECKING:
    from rsb_asktell._problem import Request


class RunsRequests(Protocol):
    """A simulator that answers a whole request at once."""

    def run(self, request: Request, /) -> Any: ...


Simulator: TypeAlias = Callable[[Any, Any, np.random.Generator], Any] | RunsRequests


def runs_requests(simulate: object) -> bool:
    """Return whether the simulator is called through ``run``, which wins if it has both forms."""
    return callable(getattr(simulate, "run", None))


def runs_batches(simulate: object) -> bool:
    """Return whether the simulator may gain from being given several replications in one call."""
    return runs_requests(simulate) and not getattr(simulate, "_one_at_a_time", False)


def check_is_simulator(simulate: object) -> None:
    """Raise SettingError unless ``simulate`` is one of the two kinds of simulator."""
    if not (callable(simulate) or runs_requests(simulate)):
        raise SettingError(
            "simulate must be a function simulate(alternative, scenario, rng), or an object with "
            f"a method run(request), not {reprlib.repr(simulate)}."
        )


def run_request(simulate: Simulator, request: Request) -> list[float]:
    """Return the request's outputs, or raise SimulationError for the first that fails."""
    return [value for values in outputs(simulate, request) for value in values]


def outputs(simulate: Any, request: Request) -> Iterator[list[float]]:
    """Yield the request's outputs in order, as they finish, until one fails with SimulationError.

    The last list before an error holds NaN wherever ``run`` gave something unusable.
    """
    if runs_requests(simulate):
        for batch in [request] if runs_batches(simulate) else request.split():
            yield from _outputs_of_run(simulate, batch)
        return
    for offset, rng in enumerate(request.rngs()):
        try:
            # Copies, or what a simulator did to its arguments would depend on the size of tasks.
            output = simulate(fresh(request.alternative), fresh(request.scenario), rng)
        except Exception as error:
            raise _raised(simulate, part(request, offset, 1), error) from error
        value = _finite_or_nan(output)
        if math.isnan(value):
            raise _unusable(simulate, part(request, offset, 1), output)
        yield [value]


def _outputs_of_run(simulate: RunsRequests, request: Request) -> Iterator[list[float]]:
    try:
        (copy,) = request.split(request.count)
        returned = simulate.run(copy)
        if isinstance(returned, Iterator):
            returned = list(returned)
    except Exception as error:
        failure = error
    else:
        yield from _checked(simulate, request, returned)
        return

    if request.count == 1:
        raise _raised(simulate, request, failure) from failure
    # Halving finds the replication at fault, and keeps those before it.
    half = request.count // 2
    yield from _outputs_of_run(simulate, part(request, 0, half))
    yield from _outputs_of_run(simulate, part(request, half, request.count - half))
    remark = "They did not fail when they were run again in smaller requests.\n"
    raise _raised(simulate, request, failure, remark) from failure


def _checked(simulate: RunsRequests, request: Request, returned: Any) -> Iterator[list[float]]:
    try:
        items = None if isinstance(returned, str | bytes | dict | set) else list(returned)
    except TypeError:
        items = None
    if items is None or len(items) != request.count:
        got = reprlib.repr(returned) if items is None else f"a sequence of length {len(items):,}"
        problem = f"run(request) must return a sequence of length {request.count:,}, not {got}."
        raise failed(simulate, request, problem)
    values = [_finite_or_nan(item) for item in items]
    yield values
    for offset, value in enumerate(values):
        if math.isnan(value):
            raise _unusable(simulate, part(request, offset, 1), items[offset])


def _finite_or_nan(output: Any) -> float:
    if not isinstance(output, float):
        # float() would also take text, complex numbers and arrays of one element.
        if (
            isinstance(output, str | bytes | np.complexfloating)
            or getattr(output, "shape", ()) != ()
        ):
            return math.nan
        try:
            output = float(output)
        except (TypeError, ValueError, OverflowError):
            return math.nan
    return float(output) if math.isfinite(output) else math.nan


def part(request: Request, offset: int, count: int) -> Request:
    """Return the request for ``count`` of these replications, after the first ``offset``."""
    if count == request.count:
        return request
    return evolve(request, start=request.start + offset, count=count)


def failed(simulate: object, request: Request, problem: str) -> SimulationError:
    """Return the error that says where ``problem`` arose, and how to repeat that run."""
    last = request.start + request.count - 1
    which = (
        f"Replication {last}" if request.count == 1 else f"Replications {request.start} to {last}"
    )
    call = (
        "simulate.run(request)"
        if runs_requests(simulate)
        else "simulate(request.alternative, request.scenario, request.rngs()[0])"
    )
    error = SimulationError(
        f"{which} of alternative {describe(request.alternative)} under scenario "
        f"{describe(request.scenario)} failed: {problem}\n"
        "To repeat that run alone, with the same random numbers:\n"
        f"    request = study.request({request.id!r})\n"
        f"    {call}"
    )
    error.request = request
    return error


def _raised(
    simulate: object, request: Request, error: Exception, remark: str = ""
) -> SimulationError:
    if isinstance(error, RSBError):  # It was written for users, and its traceback is ours.
        return failed(simulate, request, f"{error}\n{remark}")
    # The text goes in the message because a traceback cannot leave a worker process.
    frames = error.__traceback__ and error.__traceback__.tb_next
    if frames is None and isinstance(error, TypeError) and not runs_requests(simulate):
        remark = "It is called as simulate(alternative, scenario, rng).\n"
    trace = "".join(traceback.format_exception(type(error), error, frames))
    problem = f"the simulator raised {type(error).__name__}.\n{remark}\n{trace}"
    return failed(simulate, request, problem)


def _unusable(simulate: object, request: Request, output: object) -> SimulationError:
    remedy = "Make it return a single figure, such as a mean or a total cost."
    if output is None or isinstance(output, Real):
        remedy = "Leaving a replication out would bias the choice, so make it always return one."
    problem = (
        f"the simulator returned {reprlib.repr(output)}, which is not one finite number. {remedy}"
    )
    return failed(simulate, request, problem)
