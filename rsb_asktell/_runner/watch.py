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
from rsb_asktell._runner import marks
from rsb_asktell._runner.failures import name_runs
from rsb_asktell._runner.marks import Mark, Place
from rsb_asktell._runner.processes import kill_programs
from rsb_asktell._runner.signals import catch

_LOOK_SECONDS = 0.05  # How soon an overdue run is noticed.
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
    for_batch: float  # For several in one call, which are then tried singly before any is blamed.
    singly: frozenset[int] = frozenset()  # The systems to which that has happened.
    left: float = math.inf  # From `sent` until the loop gives up what is still under way,
    patience: float = 0.0  # but no run that has lasted less than this.
    sent: float = 0.0
    place: Place | None = None

    def of(self, mark: Mark) -> float:
        return self.run_timeout if mark.replications == 1 else self.for_batch


@frozen
class Overrun:
    """A run that was given up."""

    mark: Mark
    seconds: float
    stack: str = ""


class Watch:
    """Runs a task's work, which calls `begin` and `end` around each call of the simulator."""

    def __init__(self, limits: Limits) -> None:
        self.overrun: Overrun | None = None
        self._limits = limits
        self._pid = os.getpid()
        self._mark: Mark | None = None
        self._request: Request | None = None
        self._memory: mmap.mmap | None = None
        self._deadline = monotonic() + limits.left
        self._over = threading.Event()

    def begin(self, request: Request, offset: int, count: int) -> None:
        self._request = request
        self._set(Mark(self._pid, request._system, request.start + offset, count, monotonic()))

    def end(self) -> None:
        self._set(None)

    def _set(self, mark: Mark | None) -> None:
        if self.overrun:  # The simulator caught the interruption, so its output is in doubt.
            raise Overdue
        self._mark = mark
        self._write(mark)

    def _write(self, mark: Mark | None) -> None:
        if self._memory and self._limits.place:
            marks.write(self._memory, self._limits.place.offset, mark)

    def run(self, work: Callable[[], None]) -> None:
        """Return when the work is done, or when `overrun` is set."""
        with marks.opened(self._limits.place) as self._memory:
            if self._memory:  # The clock is the loop's, so the time in a queue is known.
                self._deadline = self._limits.sent + self._limits.left
            if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
                self._run_here(work)
            elif self._limits.run_timeout < math.inf:
                self._run_aside(work)
            else:  # Only `run_timeout` is worth taking a simulator out of its own thread.
                work()
            self._write(None)

    def _run_here(self, work: Callable[[], None]) -> None:
        """Work in the main thread, where a signal ends even a call that is waiting."""
        main = threading.get_ident()

        def interrupt(_: int) -> None:
            if self.overrun and self._mark:
                raise Overdue

        def keep_watch() -> None:
            self._wait(main)
            tries = 0
            while not self._over.is_set():
                signal.pthread_kill(main, signal.SIGURG)
                tries += 1
                if not self._over.wait(_UNWIND_SECONDS) and tries == 2 and not self._memory:
                    # No loop can see the mark, so nobody else would say it.
                    self._say("it cannot be interrupted. Local worker processes can be")

        # Not SIGALRM, which simulators use for limits of their own.
        previous = catch(signal.SIGURG, interrupt)
        watcher = threading.Thread(target=keep_watch, daemon=True)
        try:
            watcher.start()
            work()
        except Overdue:
            pass
        finally:
            self._mark = None
            self._over.set()
            signal.signal(signal.SIGURG, previous or signal.SIG_DFL)

    def _say(self, why: str) -> None:
        """Log why the present run goes on past its time."""
        if (mark := self._mark) and self._request:
            runs = name_runs(evolve(self._request, start=mark.start, count=mark.replications))
            seconds = monotonic() - mark.began
            _logger.warning("Time is up for %s after %.0f s, but %s.", runs, seconds, why)

    def _run_aside(self, work: Callable[[], None]) -> None:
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
        worker = threading.Thread(target=context.run, args=(work_and_report,), daemon=True)
        worker.start()
        assert worker.ident is not None
        try:
            self._wait(worker.ident)
        finally:
            if not self._over.is_set():
                _raise_in(worker.ident)
                kill_programs(worker.ident)
                if not self._over.wait(_UNWIND_SECONDS):
                    worker.name = "rsb-left-behind"  # So that adapters do not wait for its turn.
        if errors and not self.overrun:
            raise errors[0]

    def _wait(self, thread: int) -> None:
        """Return when the work is over, or a run is overdue."""
        is_spared = self._limits.patience == math.inf
        while not self._over.wait(_LOOK_SECONDS):
            now, mark = monotonic(), self._mark
            if mark is None:
                continue
            seconds = now - mark.began
            if seconds > self._limits.of(mark) or (
                now > self._deadline and seconds > self._limits.patience
            ):
                self.overrun = Overrun(mark, seconds, _stack_of(thread))
                return
            if is_spared and now > self._deadline:
                is_spared = False
                self._say(
                    "the first run may always finish. If it hangs, set run_timeout (--run-timeout)"
                )


def _raise_in(thread: int) -> None:
    """Have a thread raise `Overdue` as soon as it runs Python code."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overdue))


def _stack_of(thread: int) -> str:
    """Return the last lines of the simulator's own that a thread has entered."""
    frame = sys._current_frames().get(thread)
    stack = reversed(traceback.extract_stack(frame) if frame else [])
    own = list(takewhile(lambda entry: not entry.filename.startswith(_PACKAGE), stack))
    return "".join(traceback.format_list(own[:_FRAMES][::-1]))
