"""Run a study's replications on a Ray cluster that you already have."""

from __future__ import annotations

import functools
import os
import pickle
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, cast
from urllib.parse import urlsplit

import rsb_asktell as rsb
from rsb_adapters._cluster import ClusterExecutor, Submit, cancelling_on_exit

try:
    import cloudpickle
    import ray
    from ray.exceptions import NodeDiedError, ObjectLostError, OutOfMemoryError, WorkerCrashedError
except ImportError as error:
    raise rsb.MissingExtraError.of("ray", "ray") from error

__all__ = ["RayExecutor", "connect"]

_CONNECT_SECONDS = 10
_SECONDS_TO_STOP = 2.0


class RayExecutor(ClusterExecutor):
    """An executor over your Ray session, for ``Study.optimize``.

    The simulator goes into the object store once, and each worker unpacks its own copy once.
    The session stays yours: it is never started or shut down here.

    Parameters
    ----------
    **options
        Ray's options for every task, such as ``num_cpus=4`` or ``resources={"licence": 1}``.

    Examples
    --------
    >>> ray.init(address="auto")  # doctest: +SKIP
    >>> study.optimize(simulate, executor=RayExecutor())  # doctest: +SKIP
    """

    def __init__(self, **options: Any) -> None:
        _check_session()
        super().__init__((WorkerCrashedError, NodeDiedError, OutOfMemoryError, ObjectLostError))
        self._remote: Any = ray.remote(_call).options(**options)
        self._needs = {
            "CPU": options.get("num_cpus", 1),
            "GPU": options.get("num_gpus"),
            "memory": options.get("memory"),
            **(options.get("resources") or {}),
        }

    def count_workers(self) -> int:
        """Return how many tasks the cluster's resources can hold at once."""
        _check_session()
        has = ray.cluster_resources()
        fits = [has.get(name, 0) / need for name, need in self._needs.items() if need]
        return int(min(fits, default=has.get("CPU", 0)))

    @contextmanager
    def preload(self, function: Callable[[Any], Any]) -> Iterator[Submit]:
        """Send ``function`` to the workers once, and yield what submits a call to it."""
        _check_session()
        # As bytes, because arrays that Ray stores itself reach the workers read-only.
        stored = ray.put(cloudpickle.dumps(function))
        with cancelling_on_exit(functools.partial(self.submit, _replications, stored)) as submit:
            yield submit

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Run ``fn(*args, **kwargs)`` on the cluster.

        The future raises ``BrokenExecutor`` if Ray gave the call up because its workers died.
        Cancelling it interrupts the call, and kills its worker if it still runs 2 seconds later.
        """
        self._check_open()
        _check_session()
        reference = self._remote.remote(fn, args, kwargs)
        remote = reference.future()
        future: Any = self._follow(remote, functools.partial(_cancel, reference, remote))
        # A worker whose call holds the GIL freezes when asked to interrupt it, and then takes no
        # order to die. So the runner uses this, and not cancel(), on a call that it knows is stuck.
        future.kill = functools.partial(_cancel, reference, remote, force=True)
        return cast("Future[Any]", future)


def _cancel(reference: Any, remote: Future[Any], force: bool = False) -> None:
    if remote.done() or not ray.is_initialized():
        return
    ray.cancel(reference, force=force)
    if not force:  # A call that sleeps, or is in compiled code, does not notice an interruption.
        timer = threading.Timer(_SECONDS_TO_STOP, _cancel, (reference, remote, True))
        timer.daemon = True
        remote.add_done_callback(lambda _: timer.cancel())
        timer.start()


@contextmanager
def connect(address: str) -> Iterator[RayExecutor]:
    """Attach to a running Ray cluster, and yield an executor over it.

    Parameters
    ----------
    address : str
        The head node's address, such as ``"127.0.0.1:6379"``, or ``"auto"`` on one of the
        cluster's machines. No cluster is ever started.
    """
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address  # As Ray would, but checked below.
    if not isinstance(address, str) or address.strip() in ("", "local"):
        raise rsb.SettingError(
            "address must be that of a running Ray cluster, such as '127.0.0.1:6379' or 'auto', "
            f"not {address!r}."
        )
    if ray.is_initialized():
        raise rsb.SettingError("This process already has a Ray session: use RayExecutor() on it.")
    try:
        # Ray itself would go on trying a wrong address for minutes.
        where = urlsplit(address if "://" in address else f"//{address}")
        if where.port is not None:
            socket.create_connection((where.hostname, where.port), _CONNECT_SECONDS).close()
        with _keeping_handler(signal.SIGTERM):
            ray.init(address=address)
    except (OSError, ValueError) as error:
        raise rsb.SettingError(
            f"No Ray cluster answered at {address!r} ({error}). "
            "Check the address, and that the cluster is running."
        ) from error
    try:
        yield RayExecutor()
    finally:
        ray.shutdown()


@contextmanager
def _keeping_handler(number: int) -> Iterator[None]:
    """Put back the handler of a signal. Ray installs its own, which outlasts the session."""
    handler = signal.getsignal(number)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(number, handler)


def _check_session() -> None:
    # Without a session, almost any call into Ray would start a cluster of its own.
    if not ray.is_initialized():
        raise rsb.SettingError(
            "Ray has no session. Call ray.init first, or use rsb_adapters.ray.connect(address)."
        )


def _call(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    return function(*args, **kwargs)


_unpacked: dict[str, Callable[[Any], Any]] = {}  # The function that this worker ran last.


def _replications(stored: Any, argument: Any) -> Any:
    # Not keyed on the reference itself, which would keep the bytes in the object store.
    key = stored.hex()
    if key not in _unpacked:
        _unpacked.clear()
        _unpacked[key] = pickle.loads(ray.get(stored))
    return _unpacked[key](argument)
