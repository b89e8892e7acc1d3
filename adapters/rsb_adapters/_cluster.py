"""What the executors over Dask and Ray have in common."""

from __future__ import annotations

import concurrent.futures
import io
import pickle
import pkgutil
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import rsb_asktell as rsb
from rsb_adapters._isolation import GLOBAL_GENERATORS

Submit: TypeAlias = Callable[[Any], Future[Any]]


class ClusterExecutor(Executor):
    """Standard futures over an engine's own, in which a lost worker is a ``BrokenExecutor``."""

    def __init__(self, lost_worker: tuple[type[BaseException], ...]) -> None:
        self._lost_worker = lost_worker
        self._unfinished: set[Future[Any]] = set()
        self._closed = False

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Accept no more calls. The cluster, and your connection to it, stay as they are."""
        self._closed = True
        futures = self._unfinished.copy()
        if cancel_futures:
            for future in futures:
                future.cancel()
        if wait:
            concurrent.futures.wait(futures)

    def _check_open(self) -> None:
        if self._closed:
            raise RuntimeError("cannot schedule new futures after shutdown")

    def _follow(self, remote: Future[Any], cancel: Callable[[], object]) -> Future[Any]:
        """Return a future that ends as ``remote`` does, and calls ``cancel`` if cancelled."""
        future: Future[Any] = Future()

        def pass_on(_: object) -> None:
            with suppress(InvalidStateError):  # It was cancelled meanwhile.
                if remote.cancelled():
                    future.cancel()
                elif (error := remote.exception()) is None:
                    future.set_result(remote.result())
                elif isinstance(error, self._lost_worker):
                    broken = BrokenExecutor(str(error))
                    broken.__cause__ = error
                    future.set_exception(broken)
                else:
                    future.set_exception(error)

        def tidy(_: object) -> None:
            self._unfinished.discard(future)
            if future.cancelled():
                future.set_running_or_notify_cancel()  # Wakes whoever waits for it.
                if not remote.done():
                    cancel()

        self._unfinished.add(future)
        future.add_done_callback(tidy)
        remote.add_done_callback(pass_on)
        return future


@contextmanager
def cancelling_on_exit(submit: Submit) -> Iterator[Submit]:
    """Yield ``submit``, and on leaving cancel those of its calls that have not finished."""
    futures: set[Future[Any]] = set()

    def tracked(argument: Any) -> Future[Any]:
        future = submit(argument)
        futures.add(future)
        future.add_done_callback(futures.discard)
        return future

    try:
        yield tracked
    finally:
        for future in futures.copy():
            future.cancel()


def pickled(function: object, pickler: Any) -> bytes:
    """Return the bytes of the function that runs a simulator, or say why there are none."""

    class Pickler(pickler):  # type: ignore[misc]
        # After `from random import gauss`, a model would take along a copy that nothing seeds.
        def reducer_override(self, thing: object) -> Any:
            for name, generator in GLOBAL_GENERATORS.items():
                if thing is generator:
                    return pkgutil.resolve_name, (name,)
            return super().reducer_override(thing)

    try:
        Pickler(file := io.BytesIO()).dump(function)
        return file.getvalue()
    except Exception as error:
        raise rsb.SettingError(
            f"The simulator cannot be sent to the cluster: {error}. Create open files, locks, "
            "connections and live models inside the simulator."
        ) from error


class Parcel:
    """A pickled function, unpacked once by the first task that calls it.

    So a scheduler need not import it, and a worker that cannot fails that task with the reason.
    """

    _unpacking = threading.Lock()

    def __init__(self, contents: bytes) -> None:
        self._contents = contents
        self._function: Any = None

    def __call__(self, argument: Any) -> Any:
        with self._unpacking:
            if self._function is None:
                self._function = pickle.loads(self._contents)
        return self._function(argument)
