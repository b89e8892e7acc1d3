"""The worker's side of time limits: timing each run, and interrupting one that is overdue."""

from __future__ import annotations

import contextvars
import logging
import math
import mmap
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from time import monotonic

from attrs import evolve, frozen

from rsb_asktell._problem import Request
from rsb_asktell._runner.calls import Call, Slot, open_call_file, write_call
from rsb_asktell._runner.failures import name_runs
from rsb_asktell._runner.processes import kill_programs
from rsb_asktell._runner.signals import catch
from rsb_asktell._runner.stopwatch import Stopwatch

_POLL_SECONDS = 0.05  # How soon an overdue run is noticed.
_UNWIND_SECONDS = 1.0  # How long an interrupted simulator has to tidy up.
_FRAMES = 4  # How much of its stack is shown.
_PACKAGE = str(Path(__file__).parents[1]) + os.sep

_logger = logging.getLogger("rsb_asktell")


class Overdue(BaseException):
    """Unwinds a simulator whose time is up. It is no Exception, which simulators often catch."""


@frozen
class Limits:
    """How long the runs of one task may take, in seconds."""

    run_timeout: float
    batch_timeout: float  # For a call with several replications, which are then run singly.
    singly: frozenset[int] = frozenset()  # The systems whose replications are run singly.
    time_left: float = math.inf  # From `sent` until the loop gives up the runs under way.
    least_seconds: float = 0.0  # A run is not given up for that before it has lasted this long.
    sent: float = 0.0
    slot: Slot | None = None

    def of(self, call: Call) -> float:
        return self.run_timeout if call.replications == 1 else self.batch_timeout


@frozen
class Overrun:
    """A run that was given up."""

    call: Call
    seconds: float
    stack: str = ""


class _HelperThread(threading.Thread):
    """Runs a task's work, so that the worker can go on if a run cannot be interrupted."""

    # The run that it was left in. An adapter reads this of the thread that it is waiting for.
    abandoned_run: str | None = None


class Watch:
    """Runs a task's work, which calls `begin` and `end` around each call of the simulator."""

    def __init__(self, limits: Limits) -> None:
        self.overrun: Overrun | None = None
        self._limits = limits
        self._pid = os.getpid()
        self._call: Call | None = None
        self._request: Request | None = None
        self._memory: mmap.mmap | None = None
        self._deadline = monotonic() + limits.time_left
        self._over = threading.Event()

    def begin(self, request: Request, offset: int, count: int) -> None:
        self._request = request
        self._set(
            Call(self._pid, hash(request._system), request.start + offset, count, monotonic())
        )

    def end(self) -> None:
        self._set(None)

    def _set(self, call: Call | None) -> None:
        if self.overrun:  # The simulator caught the interruption, so its output is in doubt.
            raise Overdue
        self._call = call
        self._write(call)

    def _write(self, call: Call | None) -> None:
        if self._memory and self._limits.slot:
            write_call(self._memory, self._limits.slot.offset, call)

    def run(self, work: Callable[[], None]) -> None:
        """Return when the work is done, or when `overrun` is set."""
        with open_call_file(self._limits.slot) as self._memory:
            if self._memory:  # The clock is the loop's, so the time in a queue is known.
                self._deadline = self._limits.sent + self._limits.time_left
            if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
                self._run_in_main_thread(work)
            elif self._limits.run_timeout < math.inf:
                self._run_in_helper_thread(work)
            else:  # Only `run_timeout` is worth taking a simulator out of its own thread.
                work()
            self._write(None)

    def _run_in_main_thread(self, work: Callable[[], None]) -> None:
        """Work in the main thread, where a signal ends even a call that is waiting."""
        main = threading.get_ident()

        def interrupt(_: int) -> None:
            if self.overrun and self._call:
                raise Overdue

        def keep_watch() -> None:
            self._wait(main)
            tries = 0
            while not self._over.is_set():
                signal.pthread_kill(main, signal.SIGURG)
                tries += 1
                if not self._over.wait(_UNWIND_SECONDS) and tries == 2 and not self._memory:
                    # The loop cannot see this worker's call, and so will not report it.
                    self._log("it cannot be interrupted here. With n_jobs above 1 it can")

        # Not SIGALRM, which simulators use for limits of their own.
        previous = catch(signal.SIGURG, interrupt)
        watcher = threading.Thread(target=keep_watch, daemon=True)
        try:
            watcher.start()
            work()
        except Overdue:
            pass
        finally:
            self._call = None
            self._over.set()
            signal.signal(signal.SIGURG, previous or signal.SIG_DFL)

    def _name_run(self) -> str:
        call, request = self._call, self._request
        if call is None or request is None:
            return "a replication"
        return name_runs(evolve(request, start=call.start, count=call.replications))

    def _log(self, why: str) -> None:
        """Log why the current run goes on past its time limit."""
        if call := self._call:
            seconds = monotonic() - call.began
            _logger.warning(
                "Time is up for %s after %.0f s, but %s.", self._name_run(), seconds, why
            )

    def _run_in_helper_thread(self, work: Callable[[], None]) -> None:
        """Work in a thread that can be left behind, since no signal reaches this one."""
        errors: list[BaseException] = []

        def work_and_report() -> None:
            try:
                work()
            except BaseException as error:
                errors.append(error)
            finally:
                self._over.set()

        context = contextvars.copy_context()
        worker = _HelperThread(target=context.run, args=(work_and_report,), daemon=True)
        worker.start()
        assert worker.ident is not None
        try:
            self._wait(worker.ident)
        finally:
            if not self._over.is_set():
                _raise_in(worker.ident)
                kill_programs(worker.ident)
                if not self._over.wait(_UNWIND_SECONDS):
                    worker.abandoned_run = self._name_run()
        if errors and not self.overrun:
            raise errors[0]

    def _wait(self, thread: int) -> None:
        """Return when the work is over, or a run is overdue."""
        stopwatch = Stopwatch()
        may_finish = self._limits.least_seconds == math.inf
        while not self._over.wait(_POLL_SECONDS):
            now, call = monotonic(), self._call
            if call is None:
                stopwatch.skip()
                continue
            seconds = stopwatch.since(call.began)
            if seconds > self._limits.of(call) or (
                now > self._deadline and seconds > self._limits.least_seconds
            ):
                self.overrun = Overrun(call, seconds, _stack_of(thread))
                return
            if may_finish and now > self._deadline:
                may_finish = False
                self._log(
                    "the first run may always finish. If it hangs, set run_timeout (--run-timeout)"
                )


def _raise_in(thread: int) -> None:
    """Have a thread raise `Overdue` as soon as it runs Python code."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overdue))


def _stack_of(thread: int) -> str:
    """Return the innermost frames of a thread's stack that belong to the simulator."""
    frame = sys._current_frames().get(thread)
    stack = reversed(traceback.extract_stack(frame) if frame else [])
    own = list(takewhile(lambda entry: not entry.filename.startswith(_PACKAGE), stack))
    return "".join(traceback.format_list(own[:_FRAMES][::-1]))
