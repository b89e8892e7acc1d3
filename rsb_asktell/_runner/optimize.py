"""What surrounds the loop: its arguments, the signals, the workers and the bar."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from time import perf_counter
from typing import Any

from attrs import evolve

from rsb_asktell._checks import real_number, whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._records import waiting_until
from rsb_asktell._results import Result
from rsb_asktell._runner.bar import Bar, is_watched
from rsb_asktell._runner.failures import remedies_for
from rsb_asktell._runner.loop import Loop
from rsb_asktell._runner.planner import Planner
from rsb_asktell._runner.protocol import AskTell
from rsb_asktell._runner.recheck import Recheck, is_worth_rechecking
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator, check_is_simulator, prepared
from rsb_asktell._runner.sizing import Timings
from rsb_asktell._runner.timekeeper import Timekeeper
from rsb_asktell._runner.workers import Workers

_RECHECK_SECONDS = 10.0  # The longest that a finished study waits for its check.

_logger = logging.getLogger("rsb_asktell")


def optimize(
    study: AskTell,
    simulate: Simulator,
    *,
    recheck: Recheck,
    n_jobs: int = 1,
    executor: Executor | None = None,
    max_replications: int | None = None,
    timeout: float | None = None,
    run_timeout: float | None = None,
    callback: Callable[[Any], object] | None = None,
    progress: bool | None = None,
) -> Result:
    """Simulate until the study is done or a limit is reached. See ``Study.optimize``."""
    check_is_simulator(simulate)
    workers = Workers(n_jobs, executor)
    if max_replications is not None:
        max_replications = whole_number("max_replications", max_replications, 0)
    clock = Timekeeper(
        0 if timeout == 0 else _seconds("timeout", timeout, "a number of seconds, 0 or more"),
        _seconds("run_timeout", run_timeout, "a number of seconds above 0"),
        workers.are_this_process,
    )
    if not (callback is None or callable(callback)):
        raise SettingError(f"callback must be a function of the study, not {callback!r}.")
    if progress not in (None, True, False):
        raise SettingError(f"progress must be True, False or None, not {progress!r}.")

    if not is_worth_rechecking(study.procedure):
        recheck.is_due = False
    before = study.result()
    room = math.inf if max_replications is None else max_replications - before.simulated
    if room <= 0 or (before.done and (timeout == 0 or not recheck.is_due)):
        return before
    if before.done:
        clock.deadline = min(clock.deadline, perf_counter() + _RECHECK_SECONDS)

    shown = not before.done and (is_watched() if progress is None else progress)
    bar = Bar(study, before.simulated, max_replications) if shown else None
    result = None
    try:
        with Signals() as signals, waiting_until(signals.is_urgent), clock, ExitStack() as stack:
            study.release()  # Take over what an interrupted loop left unanswered.
            stack.callback(study.release)
            stack.callback(recheck.conclude)
            stack.enter_context(remedies_for(study.procedure))
            if before.done:  # Its result needs no workers, so they may be gone or unusable.
                stack.enter_context(suppress(Exception))
            simulate = prepared(simulate, study)
            with signals.interruptible():
                submit = stack.enter_context(workers.start(simulate, signals))
            timings = Timings(simulate, may_queue=executor is not None)
            planner = Planner(study, timings, room, before.replications)
            Loop(planner, simulate, workers, submit, signals, clock, bar, callback, recheck).run()
        result = study.result()
    finally:
        if bar:
            bar.close(result)
    if before.done and recheck.is_due and clock.time_left <= 0:
        _logger.warning("The simulator was too slow to check that it still gives the same values.")
    abandoned = [] if result.done else clock.warnings()
    for line in abandoned:
        _logger.warning("%s", line)
    return evolve(result, warnings=[*result.warnings, *abandoned]) if abandoned else result


def _seconds(name: str, value: float | None, expected: str) -> float:
    return (
        math.inf if value in (None, math.inf) else real_number(name, value, 0, math.inf, expected)
    )
