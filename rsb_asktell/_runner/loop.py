"""One loop over ask and tell, for every kind of worker."""

from __future__ import annotations

import math
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any

from rsb_asktell._errors import SimulationError
from rsb_asktell._problem import Request
from rsb_asktell._runner.bar import Bar
from rsb_asktell._runner.failures import failed, not_run, refused, too_slow
from rsb_asktell._runner.processes import family_of, kill
from rsb_asktell._runner.protocol import AskTell
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator, runs_batches
from rsb_asktell._runner.sizing import Backlog, Pace, cut
from rsb_asktell._runner.tasks import Answer, Outcome, Task
from rsb_asktell._runner.telling import Refusal, tell_all
from rsb_asktell._runner.timekeeper import GRACE_SECONDS, Timekeeper
from rsb_asktell._runner.watch import Overrun
from rsb_asktell._runner.workers import Submit, Workers

_BACKLOG = 2_000  # Requests to ask for at a time.
_POLL_SECONDS = 0.1  # How soon a waiting loop notices a signal.
_INSPECT_SECONDS = 0.5  # How soon it notices a worker that is stuck.
_RECOUNT_SECONDS = 2.0  # How soon it notices that a cluster has changed in size.
_RETURN_SECONDS = 0.5  # For a task that has given up its run to come back.
_GRACE_WHEN_DONE = 0.05  # Only work done ahead can still be running then.
_TRIES = 4  # A replication is given up only after so many losses, the last of them running alone.
_PARTS = 16  # A task that keeps being lost is cut into so many.


class Loop:
    """Keeps the workers busy, and tells the study whatever comes back."""

    def __init__(
        self,
        study: AskTell,
        simulate: Simulator,
        workers: Workers,
        submit: Submit,
        signals: Signals,
        clock: Timekeeper,
        bar: Bar | None,
        callback: Callable[[Any], object] | None,
        room: float,
    ) -> None:
        self.study = study
        self.simulate = simulate
        self.workers = workers
        self.submit = submit
        self.signals = signals
        self.clock = clock
        self.bar = bar
        self.callback = callback
        self.room = room  # Replications that may still be started.

        self.pace = Pace(runs_batches(simulate))
        self.backlog = Backlog()
        self.lost: deque[Task] = deque()  # To run again, before anything else.
        self.running: dict[Future[Outcome], tuple[Task, float]] = {}
        self.finished: SimpleQueue[tuple[Future[Outcome], float]] = SimpleQueue()
        self.size = workers.count()
        self.counted_at = self.inspected_at = perf_counter()
        self.alone: Task | None = None  # The task that has had the workers to itself, if any.
        self.may_work_ahead = True
        self.rounds_seen = study._rounds_taken
        self.error: BaseException | None = None

    def run(self) -> None:
        changed = True
        while not self.must_stop():
            if changed:  # Otherwise the study has nothing new to offer.
                self.start_tasks()
            if self.running:
                changed = self.collect(self.clock.deadline) | self.inspect() | self.recount()
            elif self.room <= 0:
                break
            else:  # Another thread asked for what is missing, and may never answer.
                self.study.release()
                changed = True

        timed_out = perf_counter() >= self.clock.deadline
        grace = _GRACE_WHEN_DONE if self.study.done else GRACE_SECONDS + _RETURN_SECONDS * timed_out
        end = perf_counter() + grace
        while self.running and perf_counter() < end:
            self.collect(end)
        if timed_out:
            for future, (task, _) in self.running.items():
                run = self.clock.under_way(task)
                self.clock.abandon(task, run)
                if run:
                    _force_to_end(future)
        # After a signal, an error is most likely a program that the same signal ended.
        if self.error is not None and not self.signals.received():
            raise self.error

    def must_stop(self) -> bool:
        return (
            self.error is not None
            or self.signals.received()
            or self.is_called_off()
            or perf_counter() >= self.clock.deadline
            or self.study.done
        )

    def is_called_off(self) -> bool:
        """Call the callback if a round has ended, and return whether it wants to stop."""
        if self.callback is None:
            return False
        _ = self.study.done  # Asking ends a round that is complete.
        seen, self.rounds_seen = self.rounds_seen, self.study._rounds_taken
        try:
            return seen != self.rounds_seen and bool(self.callback(self.study))
        except BaseException as error:  # What is about to finish is still worth telling.
            self.fail(error)
            return True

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
        seconds = min(self.pace.share(waiting, self.size), self.clock.deadline - perf_counter())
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
        return min(2 * self.pace.longest(self.size), self.clock.deadline - perf_counter())

    def start(self, task: Task) -> None:
        task = self.clock.limit(task, self.pace.slowest)
        sent = perf_counter()
        try:
            future = self.submit(task)
        except Exception as error:
            self.fail(not_run(task.requests[0], error))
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
        needed: list[Answer] = []
        ahead: list[Answer] = []
        for future, at in finished:
            if future in self.running:  # Otherwise it was given up.
                task, sent = self.running.pop(future)
                self.clock.returned(task)
                (ahead if task.ahead else needed).extend(self.receive(future, task, at - sent))
        told = self.tell(needed, ahead=False) + self.tell(ahead, ahead=True)
        if self.bar:
            self.bar.update(told)
        return bool(finished)

    def receive(self, future: Future[Outcome], task: Task, turnaround: float) -> list[Answer]:
        """Return a task's answers, and see to the rest of it."""
        try:
            outcome = future.result()
        except BrokenExecutor as error:
            self.run_again(task, error)
            return []
        except KeyboardInterrupt as error:
            outcome = Outcome(error=error)
        except BaseException as error:
            outcome = Outcome(error=not_run(task.requests[0], error))

        self.pace.record(task, outcome, turnaround)
        answers, unfinished = outcome.divide(task)
        self.put_back(task, unfinished)
        if outcome.overrun:
            self.overran(task, outcome.overrun)
        elif outcome.error is not None:
            self.fail(outcome.error, task.ahead)
        return answers

    def inspect(self) -> bool:
        """Give up the tasks whose workers cannot end an overdue run, and return whether any."""
        if (
            self.clock.run_timeout == math.inf
            or perf_counter() < self.inspected_at + _INSPECT_SECONDS
        ):
            return False
        self.inspected_at, before = perf_counter(), len(self.running)
        for future, (task, _) in list(self.running.items()):
            if not future.done() and (run := self.clock.stuck(task, self.workers.are_replaced)):
                del self.running[future]
                self.put_back(task, task.requests)
                if not self.workers.are_replaced:  # To go on could leave every worker stuck.
                    self.fail(self.too_slow(task, run))
                    _force_to_end(future)
                    continue
                self.overran(task, run)
                if self.error is None:  # Otherwise the other workers may first finish.
                    kill(family_of(run.mark.pid))
        return len(self.running) < before

    def overran(self, task: Task, run: Overrun) -> None:
        """Deal with a run that was given up, at one time limit or the other."""
        if task.limits and run.seconds <= task.limits.of(run.mark):
            self.clock.abandon(task, run)
        elif run.mark.replications > 1:
            self.clock.run_singly(task, run)
        else:
            self.fail(self.too_slow(task, run), task.ahead)

    def too_slow(self, task: Task, run: Overrun) -> SimulationError:
        return too_slow(self.simulate, task.find(run.mark), self.clock.run_timeout, run.stack)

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

    def tell(self, answers: list[Answer], ahead: bool) -> int:
        """Tell what the study will take, and return how many replications that is."""
        told = sum(request.count for request, _ in answers)
        for refusal in tell_all(self.study, answers) if answers else ():
            if not isinstance(refusal, Refusal):
                self.fail(refusal)
                continue
            told -= 1
            self.room += 1
            self.study.release(refusal.request)
            if self.error is None and (self.may_work_ahead or not ahead):  # One is enough to name.
                self.fail(refused(self.simulate, *refusal), ahead)
        return told

    def fail(self, error: BaseException, ahead: bool = False) -> None:
        if ahead and isinstance(error, SimulationError):
            # One worker might never have run it, so it must not decide how the study ends.
            self.may_work_ahead = False
            if not self.signals.received():
                message = "Work done ahead failed, and will run again if the study needs it."
                warnings.warn(f"{message} {error.cause}", stacklevel=1)
        elif self.error is None:
            self.error = error


def _force_to_end(future: Future[Outcome]) -> None:
    """Have an engine that can do so kill the worker of a run that no interruption has ended."""
    if kill_worker := getattr(future, "kill", None):
        kill_worker()
