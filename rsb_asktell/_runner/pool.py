"""Local worker processes, on loky, that get the model once and never outlive their parent."""

from __future__ import annotations

import functools
import io
import multiprocessing
import os
import pickle
import pkgutil
import random
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._runner.processes import family_of, kill
from rsb_asktell._runner.signals import ENDINGS, catch
from rsb_asktell._runner.tasks import Outcome, Task

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_AFTER_SIGTERM = 2.0  # Longer than the parent waits for the tasks under way.


class LocalPool:
    """A context that yields ``submit``, and replaces its workers when one of them dies."""

    def __init__(self, function: Callable[[Task], Outcome], size: int) -> None:
        try:
            self._pickled = _pickled(function)
        except Exception as error:
            raise SettingError(
                f"The simulator cannot be sent to worker processes: {error}. Create open files, "
                "locks, connections and live models inside the simulator, or use n_jobs=1."
            ) from error
        self._size = size
        self._executor: Any = None

    def __enter__(self) -> Callable[[Task], Future[Outcome]]:
        with ExitStack() as stack:
            # By file, because loky starts a worker only when the last has read its arguments.
            descriptor, name = tempfile.mkstemp(prefix="rsb-simulator-")
            self._file = Path(name)
            stack.callback(self._file.unlink, missing_ok=True)
            with os.fdopen(descriptor, "wb") as file:
                file.write(self._pickled)
            del self._pickled
            # Nothing is ever sent: workers see this pipe close when the parent dies in any way.
            self._lifeline, held_end = multiprocessing.Pipe(duplex=False)
            stack.enter_context(self._lifeline)
            stack.enter_context(held_end)
            stack.callback(self._stop)
            self._cleanup = stack.pop_all()
        return self._submit

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _submit(self, task: Task) -> Future[Outcome]:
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
            initargs=(self._file, self._lifeline),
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


def _pickled(function: object) -> bytes:
    """Return a function as bytes in which a global generator stands for the worker's own.

    After ``from random import expovariate`` it would be copied: no seed would reach the copy, and
    every worker would draw the same numbers from it.
    """
    import cloudpickle

    names = {
        id(random._inst): "random:_inst",
        id(np.random.mtrand._rand): "numpy.random.mtrand:_rand",
    }

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: object) -> Any:
            if name := names.get(id(thing)):
                return pkgutil.resolve_name, (name,)
            return super().reducer_override(thing)

    file = io.BytesIO()
    Pickler(file).dump(function)
    return file.getvalue()


# The rest runs in the workers.

_function_file: Path


def _start_worker(file: Path, lifeline: Connection) -> None:
    global _function_file
    _function_file = file
    # Terminals and batch schedulers signal every process of a job. Workers carry on, so that the
    # parent can collect what is about to finish. SIG_IGN would pass on to programs they start.
    terminated = threading.Event()
    catch(signal.SIGINT, lambda _: None)
    for number in ENDINGS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # As under nohup.
            catch(number, lambda _: terminated.set())
    threading.Thread(target=_die_when_abandoned, args=(lifeline, terminated), daemon=True).start()


def _die_when_abandoned(lifeline: Connection, terminated: threading.Event) -> None:
    def orphaned_within(seconds: float) -> bool:
        try:
            return lifeline.poll(seconds)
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


def _run_in_worker(task: Task) -> Any:
    try:
        return _function()(task)
    finally:
        with suppress(AttributeError, OSError, ValueError):
            sys.stdout.flush()  # Workers are killed at the end, with whatever they have buffered.
