"""Where tasks run: in this process, in local processes, or on the caller's executor.

Each place is a context manager that yields ``submit(task) -> Future``, and on leaving stops
what it can of the work still under way. An executor offers the same through ``preload``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TypeAlias
from weakref import WeakSet

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._runner.pool import LocalPool
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator
from rsb_asktell._runner.tasks import Outcome, Task, fill, run_task

Submit: TypeAlias = Callable[[Task], Future[Outcome]]

_MAX_JOBS = 100_000


class Workers:
    """The workers that the arguments ``n_jobs`` and ``executor`` of ``optimize`` describe."""

    def __init__(self, n_jobs: int, executor: Executor | None) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise SettingError(
                f"executor must be a concurrent.futures.Executor, not {executor!r}. For a cluster, "
                "use rsb_adapters.dask.DaskExecutor or rsb_adapters.ray.RayExecutor."
            )
        try:
            self._n_jobs = -1 if n_jobs == -1 else whole_number("n_jobs", n_jobs, 1, _MAX_JOBS)
        except SettingError as error:
            raise SettingError(f"{error} Use -1 for all cores.") from None
        self._executor = executor
        self._follows_executor = self._n_jobs in (-1, 1) and hasattr(executor, "count_workers")
        if self._n_jobs == -1 and not self._follows_executor:
            from loky import cpu_count

            self._n_jobs = cpu_count()

    @property
    def are_this_process(self) -> bool:
        return self._executor is None and self._n_jobs == 1

    @property
    def are_replaced(self) -> bool:
        """Whether they are local processes, which may be killed because others take over."""
        return self._executor is None and self._n_jobs > 1

    def count(self) -> int:
        """Return how many tasks should run at once. A cluster's answer changes over time."""
        if self._follows_executor:
            # With no workers yet, one waiting task makes a cluster that scales on demand grow.
            return max(1, int(self._executor.count_workers()))  # type: ignore[union-attr]
        return self._n_jobs

    def start(self, simulate: Simulator, signals: Signals) -> AbstractContextManager[Submit]:
        """Return the context in which tasks can be submitted."""
        if self.are_this_process:
            return _in_this_process(simulate, signals)
        function = partial(run_task, simulate)
        if self._executor is None:
            return LocalPool(function, self._n_jobs)
        preload: Callable[..., AbstractContextManager[Submit]]
        preload = getattr(self._executor, "preload", partial(_with_each_task, self._executor))
        return preload(function)


@contextmanager
def _in_this_process(simulate: Simulator, signals: Signals) -> Iterator[Submit]:
    def submit(task: Task) -> Future[Outcome]:
        outcome = Outcome()
        try:
            with signals.interruptible():
                fill(outcome, simulate, task, signals.received)
        except BaseException as error:  # The loop raises it once the values so far are told.
            outcome.error = error
        future: Future[Outcome] = Future()
        future.set_result(outcome)
        return future

    yield submit


@contextmanager
def _with_each_task(executor: Executor, function: Callable[[Task], Outcome]) -> Iterator[Submit]:
    futures: WeakSet[Future[Outcome]] = WeakSet()

    def submit(task: Task) -> Future[Outcome]:
        future = executor.submit(function, task)
        futures.add(future)
        return future

    try:
        yield submit
    finally:
        for future in list(futures):
            future.cancel()
