"""Where tasks run: in this process, in local processes, or on the caller's executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._runner.eviction import run_in_job
from rsb_asktell._runner.parcel import Method, Parcel
from rsb_asktell._runner.pool import LocalPool
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator
from rsb_asktell._runner.tasks import Outcome, Task, run_task

# The future needs only `done` and `result`. Its `add_done_callback` and `cancel` are optional.
Submit: TypeAlias = Callable[[Task], Future[Parcel[Outcome]]]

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
        self._executor: Any = executor
        self._follows_executor = self._n_jobs in (-1, 1) and hasattr(executor, "count_workers")
        if self._n_jobs in (-1, 1) and isinstance(n := getattr(executor, "num_workers", 0), int):
            self._n_jobs = n or self._n_jobs  # As MPI's executor gives its size.
        if self._n_jobs == -1 and not self._follows_executor:
            from loky import cpu_count

            self._n_jobs = cpu_count()

    @property
    def are_this_process(self) -> bool:
        return self._executor is None and self._n_jobs == 1

    @property
    def are_local_processes(self) -> bool:
        """Whether they are our own processes, which are replaced if they are killed."""
        return self._executor is None and self._n_jobs > 1

    def count(self) -> int:
        """Return how many tasks should run at once. A cluster's answer changes over time."""
        if self._follows_executor:
            # With no workers yet, one waiting task makes a cluster that scales on demand grow.
            return max(1, int(self._executor.count_workers()))
        return self._n_jobs

    @contextmanager
    def start(self, simulate: Simulator, signals: Signals) -> Iterator[Submit]:
        """Yield ``submit(task)``, and on leaving stop as much of the running work as possible."""
        self._simulate = simulate
        if self.are_this_process:
            yield partial(_run_in_this_process, simulate, signals)
        elif self._executor is None or hasattr(self._executor, "preload"):
            self._send_by("value")
            context: AbstractContextManager[Callable[[Parcel[Task]], Future[Parcel[Outcome]]]] = (
                LocalPool(self._function, self._n_jobs)
                if self._executor is None
                else self._executor.preload(self._function)
            )
            with context as submit:
                yield lambda task: submit(Parcel(task, "value"))
        else:
            yield from self._with_each_task()

    def send_by_value(self) -> None:
        """From now on, do not expect the workers to have the functions of the user's script."""
        self._send_by("value")

    def _send_by(self, *methods: Method) -> Parcel[Simulator]:
        simulator = Parcel(self._simulate, *methods)
        run = _run_in_local_process if self._executor is None else _run_on_executor
        self._methods, self._function = methods, partial(run, simulator)
        return simulator

    def _with_each_task(self) -> Iterator[Submit]:
        """Yield a ``submit`` that sends the simulator with every task, as any executor allows."""
        self._send_by("value", "name")
        if _imports_the_script(self._executor):
            # By name, a function sees the worker's own globals, which an initializer may have set.
            with suppress(SettingError):  # The first task will report it.
                if self._send_by("name", "value").pack() == "value":
                    self._methods = ("value",)  # The labels' classes must go the same way.
        futures: deque[Future[Parcel[Outcome]]] = deque()

        def submit(task: Task) -> Future[Parcel[Outcome]]:
            for _ in range(min(2, len(futures))):  # Let finished ones go, a few at a time.
                if not (oldest := futures.popleft()).done():
                    futures.append(oldest)
            futures.append(self._executor.submit(self._function, Parcel(task, *self._methods)))
            return futures[-1]

        try:
            yield submit
        finally:
            for future in futures:
                with suppress(Exception):  # Parsl's futures refuse, and that must hide no error.
                    if not future.done():
                        future.cancel()


def _imports_the_script(executor: object) -> bool:
    """Return whether the executor is known to run the user's script in each of its workers."""
    is_mpi = any(kind.__module__.startswith("mpi4py.") for kind in type(executor).__mro__)
    return is_mpi or isinstance(executor, ProcessPoolExecutor)


def _run_on_executor(simulator: Parcel[Simulator], task: Parcel[Task]) -> Parcel[Outcome]:
    return Parcel(run_in_job(simulator.open(), task.open()), "name", "value")


def _run_in_local_process(simulator: Parcel[Simulator], task: Parcel[Task]) -> Parcel[Outcome]:
    outcome = Outcome()
    run_task(simulator.open(), task.open(), outcome)
    return Parcel(outcome, "name", "value")


def _run_in_this_process(
    simulate: Simulator, signals: Signals, task: Task
) -> Future[Parcel[Outcome]]:
    outcome = Outcome()
    try:
        with signals.interruptible():
            run_task(simulate, task, outcome, signals.received)
    except BaseException as error:  # The loop raises it once the values so far are told.
        outcome.error = error
    future: Future[Parcel[Outcome]] = Future()
    future.set_result(Parcel(outcome))
    return future
