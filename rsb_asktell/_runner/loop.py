"""One loop over ask and tell, for every kind of worker."""

from __future__ import annotations

import math
import warnings
from collections import deque
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import TYPE_CHECKING

from rsb_asktell._checks import real_number, whole_number
from rsb_asktell._errors import SettingError, SimulationError, TellError
from rsb_asktell._runner.bar import Bar, is_watched
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator, check_is_simulator, failed, runs_batches
from rsb_asktell._runner.sizing import Backlog, Pace, cut
from rsb_asktell._runner.tasks import Outcome, Task
from rsb_asktell._runner.workers import Submit, Workers

if TYPE_CHECKING:
    from rsb_asktell._problem import Request
    from rsb_asktell._results import Result
    from rsb_asktell._runner.protocol import AskTell

_BACKLOG = 2_000  # Requests to ask for at a time.
_POLL_SECONDS = 0.1  # How soon a waiting loop notices a signal.
_RECOUNT_SECONDS = 2.0  # How soon it notices that a cluster has changed in size.
_GRACE_SECONDS = 1.0  # How long a loop that stops early waits for the tasks under way.
_GRACE_WHEN_DONE = 0.05  # Only work done ahead can still be running then.
_TRIES = 4  # A replication is given up only after so many losses, the last of them running alone.
_PARTS = 16  # A task that keeps being lost is cut into so many.


def optimize(
    study: AskTell,
    simulate: Simulator,
    *,
    n_jobs: int = 1,
    executor: Executor | None = None,
    max_replications: int | None = None,
    timeout: float | None = None,
    progress: bool | None = None,
) -> Result:
    """Simulate until the study is done or a limit is reached. See ``Study.optimize``."""
    check_is_simulator(simulate)
    workers = Workers(n_jobs, executor)
    if max_replications is not None:
        max_replications = whole_number("max_replications", max_replications, 0)
    if timeout not in (None, 0, math.inf):
        timeout = real_number("timeout", timeout, 0, math.inf, "a number of seconds, 0 or more")
    if progress not in (None, True, False):
        raise SettingError(f"progress must be True, False or None, not {progress!r}.")

    deadline = math.inf if timeout is None else perf_counter() + timeout
    before = study.result()
    room = math.inf if max_replications is None else max_replications - before.simulated
    if before.done or room <= 0:
        return before

    shown = is_watched() if progress is None else progress
    bar = Bar(study, before.simulated, max_replications) if shown else None
    result = None
    try:
        with Signals() as signals, ExitStack() as stack:
            study.release()  # Take over what an interrupted loop left unanswered.
            stack.callback(study.release)
            with signals.interruptible():
                submit = stack.enter_context(workers.start(simulate, signals))
            _Loop(study, simulate, workers, submit, signals, bar, room, deadline).run()
        result = study.result()
        return result
    finally:
        if bar:
            bar.close(result)


class _Loop:
    """Keeps the workers busy, and tells the study whatever comes back."""

    def __init__(
        self,
        study: AskTell,
        simulate: Simulator,
        workers: Workers,
        submit: Submit,
        signals: Signals,
        bar: Bar | None,
        room: float,
        deadline: float,
    ) -> None:
        self.study = study
        self.simulate = simulate
        self.workers = workers
        self.submit = submit
        self.signals = signals
        self.bar = bar
        self.room = room  # Replications that may still be started.
        self.deadline = deadline

        self.pace = Pace(runs_batches(simulate))
        self.backlog = Backlog()
        self.lost: deque[Task] = deque()  # To run again, before anything else.
        self.running: dict[Future[Outcome], tuple[Task, float]] = {}
        self.finished: SimpleQueue[tuple[Future[Outcome], float]] = SimpleQueue()
        self.size = workers.count()
        self.counted_at = perf_counter()
        self.alone: Task | None = None  # The task that has had the workers to itself, if any.
        self.may_work_ahead = True
        self.error: BaseException | None = None

    def run(self) -> None:
        changed = True
        while not self.must_stop():
            if changed:  # Otherwise the study has nothing new to offer.
                self.start_tasks()
            if self.running:
                changed = self.collect(self.deadline) | self.recount()
            elif self.room <= 0:
                break
            else:  # Another thread asked for what is missing, and may never answer.
                self.study.release()
                changed = True

        end = perf_counter() + (_GRACE_WHEN_DONE if self.study.done else _GRACE_SECONDS)
        while self.running and perf_counter() < end:
            self.collect(end)
        # After a signal, an error is most likely a program that the same signal ended.
        if self.error is not None and not self.signals.received():
            raise self.error

    def must_stop(self) -> bool:
        return (
            self.error is not None
            or self.signals.received()
            or perf_counter() >= self.deadline
            or self.study.done
        )

    def recount(self) -> bool:
        """Follow the size of a cluster, and return whether it has grown."""
        before = self.size
        if perf_counter() - self.counted_at > _RECOUNT_SECONDS:
            self.size, self.counted_at = self.workers.count(), perf_counter()
        return self.size > before

    # Handing out work

    def start_tasks(self) -> None:
        idle = self.concurrency() - len(self.running)
        if len(self.backlog) < max(idle, _BACKLOG // 2) and (needed := self.study.ask(_BACKLOG)):
            self.backlog.extend(needed)
            self.may_work_ahead = True
        while idle > 0 and self.error is None and (task := self.next_task()):
            self.start(task)
            idle -= 1
        if idle > 0 and self.running and self.error is None:
            self.work_ahead(idle)

    def concurrency(self) -> int:
        """Return how many tasks may run now.

        One crash can take all running tasks with it. Halving their number at each further loss
        ends with the guilty one running alone, and costs nothing after a single accident.
        """
        tasks = [*self.lost, *(task for task, _ in self.running.values())]
        losses = max((task.losses for task in tasks), default=0)
        return max(1, self.size >> max(0, losses - 1))

    def next_task(self) -> Task | None:
        if self.lost:
            self.room += self.lost[0].count  # It has kept its place in the budget.
            return self.lost.popleft()
        if not self.backlog or self.room <= 0:
            return None
        waiting = int(min(self.backlog.replications, self.room))
        seconds = min(self.pace.share(waiting, self.size), self.deadline - perf_counter())
        return Task(self.backlog.take(self.pace, seconds, self.room), self.time_limit())

    def work_ahead(self, idle: int) -> None:
        each = self.pace.replication
        # When a replication costs less than sending it, guessing would only slow the loop down.
        if not self.may_work_ahead or each is None or each < self.pace.overhead:
            return
        # These tasks are as short as is worthwhile, so that needed work seldom waits for them.
        count = max(1, int(self.pace.shortest(self.size) / each))
        n = int(min(idle, self.room / count))
        if n > 0:
            for request in self.study.ask(n, max_count=count, ahead=True):
                self.start(Task([request], self.time_limit(), ahead=True))

    def time_limit(self) -> float:
        return min(2 * self.pace.longest(self.size), self.deadline - perf_counter())

    def start(self, task: Task) -> None:
        sent = perf_counter()
        try:
            future = self.submit(task)
        except Exception as error:
            self.fail(_executor_error(task, error))
            return
        self.room -= task.count
        self.alone = None if self.running else task
        self.running[future] = task, sent
        future.add_done_callback(lambda done: self.finished.put((done, perf_counter())))

    # Taking it back

    def collect(self, until: float) -> bool:
        """Wait a little for tasks, tell all that came back at once, and return whether any did."""
        finished = []
        with suppress(Empty):
            wait = min(_POLL_SECONDS, max(0.0, until - perf_counter()))
            finished.append(self.finished.get(timeout=wait))
            while True:
                finished.append(self.finished.get_nowait())
        answers = [answer for future, at in finished for answer in self.receive(future, at)]
        self.tell(answers)
        if self.bar:
            self.bar.update(sum(request.count for request, _ in answers))
        return bool(finished)

    def receive(self, future: Future[Outcome], at: float) -> list[tuple[Request, list[float]]]:
        """Return a task's answers, and see to the rest of it."""
        task, sent = self.running.pop(future)
        try:
            outcome = future.result()
        except BrokenExecutor as error:
            self.run_again(task, error)
            return []
        except KeyboardInterrupt as error:
            outcome = Outcome(error=error)
        except BaseException as error:
            outcome = Outcome(error=_executor_error(task, error))

        self.pace.record(task, outcome, at - sent)
        answers, unfinished = outcome.divide(task)
        self.put_back(task, unfinished)
        if task.ahead and isinstance(outcome.error, SimulationError):
            # One worker might never have run it, so it must not decide how the study ends.
            self.may_work_ahead = False
            if not self.signals.received():
                message = "Work done ahead failed, and will run again if the study needs it."
                warnings.warn(f"{message} {outcome.error}", stacklevel=1)
        elif outcome.error is not None:
            self.fail(outcome.error)
        return answers

    def put_back(self, task: Task, requests: list[Request]) -> None:
        self.room += sum(request.count for request in requests)
        if task.ahead:
            for request in requests:
                self.study.release(request)
        else:
            self.backlog.extend(requests)

    def run_again(self, task: Task, cause: BrokenExecutor) -> None:
        """Deal with a task whose worker was lost."""
        losses = task.losses + 1
        if task.ahead:
            self.put_back(task, task.requests)
            self.may_work_ahead = False
        elif losses >= _TRIES and task.count == 1 and task is self.alone:
            problem = (
                f"a worker died while it was under way, {losses} times in a row. The simulator "
                "may crash on it, or run out of memory."
            )
            error = failed(self.simulate, task.requests[0], problem)
            error.__cause__ = cause
            self.fail(error)
        else:
            size = task.count if losses == 1 else math.ceil(task.count / _PARTS)
            parts = cut(task.requests, size)
            self.lost.extend(Task(part, self.time_limit(), losses=losses) for part in parts)

    def tell(self, answers: list[tuple[Request, list[float]]]) -> None:
        while answers:
            try:
                self.study.tell_many(answers)
                return
            except TellError as error:  # One refused answer must not cost the others.
                self.fail(error)
                del answers[error.position]

    def fail(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error


def _executor_error(task: Task, cause: BaseException) -> SimulationError:
    if isinstance(cause, BrokenExecutor):
        problem = "The executor is broken, most likely because one of its workers died"
        remedy = "with a new executor, or with n_jobs alone, which replaces lost workers"
    else:
        problem = "The workers could not run a task"
        remedy = "once they are running and can receive and import the simulator"
    error = SimulationError(
        f"{problem} ({cause!r}). All that finished is kept: call optimize again {remedy}."
    )
    error.request = task.requests[0]
    error.__cause__ = cause
    return error
