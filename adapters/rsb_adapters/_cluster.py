"""What the executors over Dask and Ray have in common."""

from __future__ import annotations

import concurrent.futures
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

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
