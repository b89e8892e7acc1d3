"""Local worker processes, on loky, that get the model once and never outlive their parent."""

from __future__ import annotations

import functools
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rsb_asktell._runner.processes import ending_signals, family_of, kill
from rsb_asktell._runner.signals import catch

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_AFTER_SIGTERM = 2.0  # Longer than the parent waits for the tasks under way.


class LocalPool:
    """A context that yields ``submit``, and replaces its workers when one of them dies."""

    def __init__(self, function: Callable[[Any], Any], size: int) -> None:
        self._pickled = pickle.dumps(function)
        self._size = size
        self._executor: Any = None

    def __enter__(self) -> Callable[[Any], Future[Any]]:
        with ExitStack() as stack:
            # By file, because loky starts a worker only when the last has read its arguments.
            descriptor, name = tempfile.mkstemp(prefix="rsb-simulator-")
            self._file = Path(name)
            stack.callback(self._file.unlink, missing_ok=True)
            with os.fdopen(descriptor, "wb") as file:
                file.write(self._pickled)
            del self._pickled
            # Nothing is ever sent: workers see this pipe close when the parent dies in any way.
            self._parent_pipe, writing_end = multiprocessing.Pipe(duplex=False)
            stack.enter_context(self._parent_pipe)
            stack.enter_context(writing_end)
            stack.callback(self._stop)
            self._cleanup = stack.pop_all()
        return self._submit

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _submit(self, task: Any) -> Future[Any]:
        try:
            return self._started().submit(_run_in_worker, task)
        except BrokenExecutor:
            self._stop()
            return self._started().submit(_run_in_worker, task)

    def _started(self) -> Executor:
        self._executor = self._executor or self._new_executor()
        executor: Executor = self._executor
        return executor

    def _new_executor(self) -> Any:
        import loky

        # Left alone, every worker's linear algebra would start a thread for each core.
        threads = str(max(1, loky.cpu_count() // self._size))
        return loky.ProcessPoolExecutor(
            self._size,
            initializer=_start_worker,
            initargs=(self._file, self._parent_pipe),
            env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
        )

    def _stop(self) -> None:
        if self._executor is not None:
            # loky kills the workers' descendants, but not what is left in their process groups.
            started = [
                child for pid in [*self._executor._processes] for child in family_of(pid)[1:]
            ]
            self._executor.shutdown(kill_workers=True)
            kill(started)
            self._executor = None


# The rest runs in the workers.

_function_file: Path


def _start_worker(file: Path, parent_pipe: Connection) -> None:
    global _function_file
    _function_file = file
    # Terminals and batch schedulers signal every process of a job. Workers carry on, so that the
    # parent can collect what is about to finish. SIG_IGN would pass on to programs they start.
    terminated = threading.Event()
    catch(signal.SIGINT, lambda _: None)
    for number in ending_signals():
        catch(number, lambda _: terminated.set())
    threading.Thread(target=_exit_with_parent, args=(parent_pipe, terminated), daemon=True).start()


def _exit_with_parent(parent_pipe: Connection, terminated: threading.Event) -> None:
    def orphaned_within(seconds: float) -> bool:
        try:
            return parent_pipe.poll(seconds)
        except OSError:  # Windows reports a closed pipe as an error.
            return True

    while not (orphaned_within(0.5) or terminated.is_set()):
        pass
    if orphaned_within(_SECONDS_AFTER_SIGTERM):
        with suppress(OSError):
            _function_file.unlink()
    try:
        kill(family_of(os.getpid())[1:])
    finally:
        os._exit(1)


@functools.cache
def _function() -> Any:
    # Not in the initializer, where a failure would look like a worker that crashed.
    return pickle.loads(_function_file.read_bytes())


def _run_in_worker(task: Any) -> Any:
    try:
        return _function()(task)
    finally:
        with suppress(AttributeError, OSError, ValueError):
            sys.stdout.flush()  # Workers are killed at the end, with whatever they have buffered.
