"""The errors that say which replication failed, why, and how to go on."""

from __future__ import annotations

import inspect
import reprlib
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

from rsb_asktell._errors import RSBError, SimulationError, TellError
from rsb_asktell._problem import Request
from rsb_asktell._procedures import Procedure

NOT_AWAITED = (
    "nothing here awaits it. Wrap it in an ordinary function that returns asyncio.run(...) of the "
    "call."
)
JOB_TIME_LIMIT = "job_time_limit"
SAY_INFEASIBLE = (
    "If this design cannot run at all, have the simulator raise rsb.Infeasible, or a program give "
    "the word infeasible."
)
_DROP = (
    "If this alternative always fails, drop it: rsb.Study(..., reuse=study) keeps the other runs."
)
# Only the text of submitit's errors says that a job was out of time: warned of it, or killed.
_OUT_OF_TIME = ("not requeued because: timed-out", "(state: TIMEOUT)")


def runs_requests(simulate: object) -> bool:
    """Return whether the simulator is called through ``run``, which wins if it has both forms."""
    return callable(getattr(simulate, "run", None))


def name_runs(request: Request) -> str:
    """Return "replication 3 of alternative a under scenario s", or the like for several."""
    last = request.start + request.count - 1
    which = (
        f"replication {last}" if request.count == 1 else f"replications {request.start} to {last}"
    )
    return (
        f"{which} of alternative {request.alternative_name} under scenario {request.scenario_name}"
    )


def failed(
    simulate: object, request: Request, problem: str, remedy: str = "", key: str = "repeat_run"
) -> SimulationError:
    """Return the error that says where ``problem`` arose, and how to repeat that run."""
    return _located(simulate, request, f"R{name_runs(request)[1:]} failed: {problem}", remedy, key)


def refused(simulate: object, request: Request, error: TellError) -> SimulationError:
    """Return the error for an output that the study will not take. Its reason names the run."""
    if error.remedy_key != "outputs":
        return _located(simulate, request, error.cause, "", "repeat_run")
    wrong_names = SimulationError(error.cause, remedy_key="outputs")  # No alternative is at fault.
    wrong_names.request = request
    return wrong_names


def _located(
    simulate: object, request: Request, cause: str, remedy: str, key: str
) -> SimulationError:
    call = (
        "simulate.run(request)"
        if runs_requests(simulate)
        else "simulate(request.alternative, request.scenario, request.rngs()[0])"
    )
    error = SimulationError(
        f"{cause.rstrip()}\n",
        remedy=(remedy and f"{remedy}\n")
        + f"{_DROP}\nTo repeat that run alone, with the same random numbers:\n"
        f"    request = study.request({request.id!r})\n"
        f"    {call}",
        remedy_key=key,
    )
    error.request = request
    return error


@contextmanager
def remedies_for(procedure: Procedure) -> Iterator[None]:
    """Advise `Infeasible` if the procedure takes it, which the worker that failed cannot know."""
    try:
        yield
    except SimulationError as error:
        if procedure._takes_infeasible and _DROP in error.remedy:
            error.remedy = error.remedy.replace(_DROP, SAY_INFEASIBLE)
            error.args = (error.cause + error.remedy,)
        raise


def raised(
    simulate: object, request: Request, error: BaseException, remark: str = ""
) -> SimulationError:
    """Return the error for a simulator that raised ``error``."""
    if isinstance(error, RSBError):  # Its message says it all, and needs no traceback.
        return failed(simulate, request, f"{error}\n{remark}")
    # The text goes in the message because a traceback cannot leave a worker process.
    frames = error.__traceback__ and error.__traceback__.tb_next
    if frames is None and isinstance(error, TypeError) and not runs_requests(simulate):
        remark = "It is called as simulate(alternative, scenario, rng).\n"
    trace = "".join(traceback.format_exception(type(error), error, frames))
    what = f"raised {type(error).__name__}"
    if isinstance(error, SystemExit):
        what = f"called sys.exit({'' if error.code is None else reprlib.repr(error.code)})"
    return failed(simulate, request, f"the simulator {what}.\n{remark}{trace}")


def unusable(simulate: object, request: Request, output: object, reason: str) -> SimulationError:
    """Return the error for an output that no study could take."""
    if inspect.isawaitable(output):
        if inspect.iscoroutine(output):
            output.close()  # Or Python would warn of it too.
        return failed(simulate, request, f"the simulator is async, and {NOT_AWAITED}")
    if inspect.isgenerator(output):
        reason = "It has `yield`, so calling it runs nothing: have a function run it to its end."
    return failed(simulate, request, f"the simulator returned {reprlib.repr(output)}. {reason}")


def too_slow(simulate: object, request: Request, limit: float, stack: str) -> SimulationError:
    """Return the error for a run that was still under way at ``run_timeout``."""
    problem = f"it took longer than the {limit:g} s that one replication may take."
    if stack:
        problem += f"\nIt had come to:\n{stack}"
    remedy = "If it only needs more time, raise run_timeout."
    return failed(simulate, request, problem, remedy, "run_timeout")


def out_of_time(request: Request, problem: str) -> SimulationError:
    """Return the error for jobs that are too short for their tasks."""
    error = SimulationError(
        problem,
        remedy="All that finished is kept: call optimize again with longer jobs. Allow 30 minutes "
        "more than the slowest replication takes (timeout_min, in submitit).",
        remedy_key=JOB_TIME_LIMIT,
    )
    error.request = request
    return error


def not_run(request: Request, cause: BaseException) -> SimulationError:
    """Return the error for a task that the workers could not take or return."""
    if any(words in str(cause) for words in _OUT_OF_TIME):
        error = out_of_time(request, "A job reached its time limit.")
        error.__cause__ = cause
        return error
    if isinstance(cause, BrokenExecutor):
        key = "broken_executor"
        problem = "The executor is broken, most likely because one of its workers died"
        when = "with a new executor, or with n_jobs alone, which replaces lost workers"
    else:
        key = "workers_not_ready"
        problem = "The workers could not run a task"
        when = "once they are running and can receive and import the simulator"
    reason = f". {cause}" if isinstance(cause, RSBError) else f" ({cause!r})."
    error = SimulationError(
        problem + reason,
        remedy=f"All that finished is kept: call optimize again {when}.",
        remedy_key=key,
    )
    error.request = request
    error.__cause__ = cause
    return error
