"""Running a task in a job that its scheduler may end, at a time limit or to make room for another.

The scheduler sends a signal, and the executor's handler raises in the middle of a replication.
submitit requeues a pre-empted job and calls ``sys.exit``, or raises an error at a time limit. Ray
calls ``sys.exit``. The simulator must not be blamed for these, nor be able to catch them and return
a value.
"""

from __future__ import annotations

import os
import pickle
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rsb_asktell._runner.failures import not_run
from rsb_asktell._runner.parcel import Parcel
from rsb_asktell._runner.signals import catch
from rsb_asktell._runner.simulate import Simulator
from rsb_asktell._runner.tasks import Outcome, Task, run_task


def run_in_job(simulate: Simulator, task: Task) -> Outcome:
    """Run a task on an executor's worker. If the worker is evicted, keep what has finished."""
    handlers = _executors_handlers()
    file = _file_for_requeued_job(task, handlers)
    if file and file.exists():  # The loop will send the rest as a new task.
        saved: Parcel[Outcome] = pickle.loads(file.read_bytes())
        return saved.open()

    outcome = Outcome()

    def save() -> None:
        answers, _ = outcome.divide(task)
        if file and answers:  # With nothing to return, a requeued job had better start afresh.
            _write(outcome, file)

    eviction = _Eviction(handlers, on_sigterm=save)  # SIGKILL may follow before this run ends.
    eviction.run(lambda: run_task(simulate, task, outcome, eviction.has_begun))
    if not eviction.has_begun():
        return outcome

    outcome.was_evicted = True
    outcome.error = None  # Most likely that of a program which the same signal ended.
    save()
    raised = eviction.raised
    if raised and not isinstance(raised, Exception):  # The executor means this process to exit.
        raise raised
    _, unfinished = outcome.divide(task)
    # SIGTERM comes first only in a pre-emption, which submitit may take for a time limit.
    if raised and unfinished and not eviction.began_with_sigterm:
        outcome.error = not_run(unfinished[0], raised)
    return outcome


class _Evicted(BaseException):
    """Unwinds the simulator. It is no Exception, which simulators often catch."""


class _Eviction:
    """Calls the executor's signal handlers, and holds back what they raise."""

    def __init__(self, handlers: dict[int, Any], on_sigterm: Callable[[], None]) -> None:
        self.raised: BaseException | None = None
        self.began_with_sigterm = False
        self._handlers = handlers
        self._on_sigterm = on_sigterm
        self._is_working = False

    def has_begun(self) -> bool:
        return self.began_with_sigterm or self.raised is not None

    def run(self, work: Callable[[], None]) -> None:
        """Return when the work is done, or a handler has raised."""
        try:
            self._is_working = True
            for number in self._handlers:
                catch(number, self._handle)
            work()
            self._is_working = False
        except BaseException:
            self._is_working = False
            if self.raised is None:
                raise
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)

    def _handle(self, number: int) -> None:
        if self.raised is not None:
            return
        if number == signal.SIGTERM:
            self.began_with_sigterm = True
            self._on_sigterm()
        try:
            self._handlers[number](number, None)
        except BaseException as error:
            self.raised = error
            if self._is_working:
                raise _Evicted from None


def _executors_handlers() -> dict[int, Any]:
    """Return the handlers of SIGTERM and of submitit's signal, if they would run in this thread."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    names = ("SIGTERM", "SIG" + os.environ.get("SUBMITIT_PREEMPT_SIGNAL", "USR2"))
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    return {number: handler for number in numbers if callable(handler := signal.getsignal(number))}


def _file_for_requeued_job(task: Task, handlers: dict[int, Any]) -> Path | None:
    """Return where a job of submitit's leaves its finished values, for when it starts again."""
    modules = [str(getattr(handler, "__module__", "")) for handler in handlers.values()]
    if not any(module.startswith("submitit.") for module in modules):
        return None
    import submitit

    return Path(submitit.JobEnvironment().paths.folder, f"rsb-{task.id}.pkl")


def _write(outcome: Outcome, file: Path) -> None:
    draft = file.with_suffix(".part")  # The job may be killed at any moment.
    with suppress(OSError):  # The requeued job then runs the whole task.
        draft.write_bytes(pickle.dumps(Parcel(outcome, "name", "value")))
        draft.replace(file)
