"""Run a study's replications on a Dask cluster that you already have."""

from __future__ import annotations

import functools
import importlib
import pickle
import random
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import rsb_asktell as rsb
from rsb_adapters._cluster import ClusterExecutor, Submit, cancelling_on_exit

try:
    import cloudpickle
    import distributed
except ImportError as error:
    raise rsb.MissingExtraError.of("dask", "dask") from error

__all__ = ["DaskExecutor", "connect"]

_SECONDS_TO_UNLOAD = 2.0


class DaskExecutor(ClusterExecutor):
    """An executor over your Dask client, for ``Study.optimize``.

    The simulator goes to each worker once, and to workers that join later. The client stays
    yours: it is never closed here.

    Parameters
    ----------
    client : distributed.Client
        A running, synchronous client.
    **options
        Passed to ``client.get_executor``, such as ``resources={"licence": 1}``.

    Examples
    --------
    >>> study.optimize(simulate, executor=DaskExecutor(client))  # doctest: +SKIP
    """

    def __init__(self, client: distributed.Client, **options: Any) -> None:
        if not isinstance(client, distributed.Client):
            raise rsb.SettingError(
                f"client must be a distributed.Client, not {client!r}. "
                "For a scheduler's address, use rsb_adapters.dask.connect(address)."
            )
        super().__init__(lost_worker=(distributed.KilledWorker,))
        self._client: Any = client
        # Dask takes calls for pure unless told otherwise, and runs equal ones only once.
        options["pure"] = False
        self._executor = client.get_executor(**options)  # type: ignore[no-untyped-call]

    def count_workers(self) -> int:
        """Return how many tasks the cluster can run at once: its threads."""
        return int(sum(self._client.nthreads().values()))

    @contextmanager
    def preload(self, function: Callable[[Any], Any]) -> Iterator[Submit]:
        """Send ``function`` to the workers once, and yield what submits a call to it."""
        # The scheduler gives a plugin to every new worker. Scattered data die with their workers.
        plugin = _Preloaded(cloudpickle.dumps(function))

        def submit(argument: Any) -> Future[Any]:
            # As bytes, the argument passes through the scheduler unopened.
            return self.submit(_replications, plugin.name, cloudpickle.dumps(argument))

        self._client.register_plugin(plugin)
        try:
            with cancelling_on_exit(submit) as tracked:
                yield tracked
        finally:
            # Dask waits for every worker, and one that is stuck in compiled code never answers.
            unloading = threading.Thread(target=self._unload, args=(plugin.name,), daemon=True)
            unloading.start()
            unloading.join(_SECONDS_TO_UNLOAD)

    def _unload(self, plugin: str) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # A scheduler or a worker that has gone holds nothing.
                self._client.unregister_worker_plugin(plugin)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Run ``fn(*args, **kwargs)`` on the cluster.

        The future raises ``BrokenExecutor`` if Dask gave the call up because its workers died.
        """
        self._check_open()
        # Dask would take keywords such as `key` and `retries` for its own.
        remote = self._executor.submit(functools.partial(fn, **kwargs) if kwargs else fn, *args)
        return self._follow(remote, remote.cancel)


@contextmanager
def connect(address: str) -> Iterator[DaskExecutor]:
    """Attach to a running Dask scheduler, and yield an executor over it.

    Parameters
    ----------
    address : str
        The scheduler's address, such as ``"tcp://127.0.0.1:8786"``. No cluster is ever started.
    """
    if not isinstance(address, str) or not address.strip():
        raise rsb.SettingError(
            "address must be that of a running Dask scheduler, such as 'tcp://127.0.0.1:8786', "
            f"not {address!r}."
        )
    try:
        client: Any = distributed.Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise rsb.SettingError(
            f"No Dask scheduler answered at {address!r} ({error}). "
            "Check the address, and that the scheduler is running."
        ) from error
    try:
        yield DaskExecutor(client)
    finally:
        client.close()


class _Preloaded(distributed.WorkerPlugin):
    def __init__(self, pickled: bytes) -> None:
        self.name = f"rsb-{uuid.uuid4().hex}"
        self._pickled = pickled

    def setup(self, worker: object) -> None:
        # To estimate the size of a list, the worker's own thread samples it with the global
        # `random`. That would take numbers out of the middle of a replication that seeded it.
        vars(importlib.import_module("dask.sizeof"))["random"] = random.Random()

    @functools.cached_property
    def function(self) -> Any:
        # Unpickled by the first task, so that the scheduler need not import it.
        return pickle.loads(self._pickled)


def _replications(plugin: str, argument: bytes) -> Any:
    """Call a preloaded function. Dask's dashboard shows the tasks under this name."""
    preloaded: Any = distributed.get_worker().plugins[plugin]
    return preloaded.function(pickle.loads(argument))
