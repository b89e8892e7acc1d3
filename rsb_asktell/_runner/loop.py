"""One loop over ask and tell, for every kind of worker."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from queue import Empty, Queue
from time import perf_counter
from typing import Any, TypeAlias

from attrs import evolve

from rsb_asktell._errors import SimulationError
from rsb_asktell._problem import Request
from rsb_asktell._runner.bar import Bar
from rsb_asktell._runner.failures import (
    JOB_TIME_LIMIT,
    failed,
    not_run,
    out_of_time,
    refused,
    too_slow,
)
from rsb_asktell._runner.parcel import NameNotFound, Parcel
from rsb_asktell._runner.planner import Planner
from rsb_asktell._runner.processes import family_of, kill
from rsb_asktell._runner.recheck import Recheck
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import Simulator
from rsb_asktell._runner.tasks import Answer, Outcome, Task
from rsb_asktell._runner.telling import Refusal, tell_all
from rsb_asktell._runner.timekeeper import GRACE_SECONDS, Timekeeper
from rsb_asktell._runner.watch import Overrun
from rsb_asktell._runner.workers import Submit, Workers

_Sent: TypeAlias = Future[Parcel[Outcome]]

_POLL_SECONDS = 0.1  # How soon a waiting loop notices a signal.
_INSPECT_SECONDS = 0.5  # How soon it notices a worker that is stuck.
_RECOUNT_SECONDS = 2.0  # How soon it notices that a cluster has changed in size.
_RETURN_SECONDS = 0.5  # For a task that has given up its run to come back.
_GRACE_WHEN_DONE = 0.05  # Only work done ahead can still be running then.
_TRIES = 4  # A replication is given up only after so many losses, the last of them running alone.

_logger = logging.getLogger("rsb_asktell")


class Loop:
    """Keeps the workers busy, and tells the study whatever comes back."""

    def __init__(
        self,
        planner: Planner,
        simulate: Simulator,
        workers: Workers,
        submit: Submit,
        signals: Signals,
        clock: Timekeeper,
        bar: Bar | None = None,
        callback: Callable[[Any], object] | None = None,
        recheck: Recheck | None = None,
    ) -> None:
        self.planner = planner
        self.study = planner.study
        self.timings = planner.timings
        self.simulate = simulate
        self.workers = workers
        self.submit = submit
        self.signals = signals
        self.clock = clock
        self.bar = bar
        self.callback = callback
        self.recheck = recheck if recheck and recheck.is_due else None  # Until it has been tried.

        self.running: dict[_Sent, tuple[Task, float]] = {}
        self.polled: set[_Sent] = set()  # Those that cannot call back when they finish.
        # A SimpleQueue would wait for ever if a signal's handler outlasted the timeout.
        self.finished: Queue[tuple[_Sent, float]] = Queue()
        self.size = workers.count()
        self.counted_at = self.inspected_at = perf_counter()
        self.alone: Task | None = None  # The task that has had the workers to itself, if any.
        self.rounds_seen = self.study._rounds_taken
        self.error: BaseException | None = None

    def run(self) -> None:
        changed = True
        while not self.must_stop():
            if changed:  # Otherwise the study has nothing new to offer.
                self.start_tasks()
            if self.running:
                changed = self.collect(self.clock.deadline) | self.inspect() | self.recount()
            elif self.planner.room <= 0 or self.study.done:
                break
            else:  # Another thread asked for what is missing, and may never answer.
                self.study.release()
                changed = True
        if isinstance(self.error, SimulationError) and self.error.remedy_key == JOB_TIME_LIMIT:
            self.wait_for_other_jobs()
        self.wind_down()
        # After a signal, an error is most likely a program that the same signal ended.
        if self.error is not None and not self.signals.received():
            raise self.error

    def must_stop(self) -> bool:
        return (
            self.error is not None
            or self.signals.received()
            or self.callback_says_stop()
            or perf_counter() >= self.clock.deadline
            or (self.study.done and self.recheck is None)
        )

    def callback_says_stop(self) -> bool:
        """Call the callback if a round has ended, and return whether it wants to stop."""
        if self.callback is None:
            return False
        _ = self.study.done  # Reading this ends a round that is complete.
        seen, self.rounds_seen = self.rounds_seen, self.study._rounds_taken
        try:
            return seen != self.rounds_seen and bool(self.callback(self.study))
        except BaseException as error:  # What is about to finish is still worth telling.
            self.fail(error)
            return True

    def wait_for_other_jobs(self) -> None:
        """Collect the jobs that have the same time limit. To cancel them would lose their work."""
        if self.running:
            _logger.warning("A job reached its time limit. Waiting for the others to end.")
        while self.running and not self.signals.received() and self.clock.time_left > 0:
            self.collect(self.clock.deadline)
            self.inspect()

    def wind_down(self) -> None:
        """Collect the tasks that are about to finish, and give up the others."""
        timed_out = perf_counter() >= self.clock.deadline
        self.collect_for(_GRACE_WHEN_DONE if self.study.done else GRACE_SECONDS)
        if self.timings.runs_sheets:
            self.clock.request_stop()
            self.collect_for(GRACE_SECONDS)
        elif timed_out and not self.study.done:
            self.collect_for(_RETURN_SECONDS)
        if timed_out:
            for future, (task, _) in self.running.items():
                run = self.clock.under_way(task)
                self.clock.abandon(task, run)
                if run:
                    _force_to_end(future)

    def recount(self) -> bool:
        """Follow the size of a cluster, and return whether it has grown."""
        before = self.size
        if perf_counter() - self.counted_at > _RECOUNT_SECONDS:
            self.size, self.counted_at = self.workers.count(), perf_counter()
        return self.size > before

    # Handing out work

    def start_tasks(self) -> None:
        if self.recheck and len(self.running) < self.concurrency():
            self.start_recheck(self.recheck)
        idle = self.concurrency() - len(self.running)
        for task in self.planner.tasks(idle, self.size, self.clock.deadline - perf_counter()):
            if self.error is None:
                self.start(task)

    def start_recheck(self, recheck: Recheck) -> None:
        """Repeat an earlier replication, once the call has made progress and if it has the time."""
        slowest = self.timings.slowest
        if (slowest is None and not self.study.done) or any(
            task.is_recheck for task, _ in self.running.values()
        ):
            return
        if (slowest or 0.0) < self.clock.time_left:
            request = recheck.choose(self.study.observations())
            self.start(Task([request], 0.0, is_recheck=True))
        else:
            self.recheck = None

    def concurrency(self) -> int:
        """Return how many tasks may run now.

        One crash can take all running tasks with it. Halving their number at each further loss
        ends with the faulty one running alone, and costs nothing after a single accident.
        """
        tasks = [*self.planner.lost, *(task for task, _ in self.running.values())]
        losses = max((task.losses for task in tasks), default=0)
        return max(1, self.size >> max(0, losses - 1))

    def start(self, task: Task) -> None:
        slowest = 0.0 if task.is_recheck else self.timings.slowest
        task = self.clock.limit(task, slowest, always=self.timings.runs_sheets)
        sent = perf_counter()
        try:
            future = self.submit(task)
        except Exception as error:
            self.fail(not_run(task.requests[0], error), task if task.is_recheck else None)
            return
        self.alone = None if self.running else task
        self.running[future] = task, sent
        if hasattr(future, "add_done_callback"):
            future.add_done_callback(lambda _: self.finished.put((future, perf_counter())))
        else:
            self.polled.add(future)

    # Taking it back

    def collect_for(self, seconds: float) -> None:
        end = perf_counter() + seconds
        while self.running and perf_counter() < end:
            self.collect(end)

    def collect(self, until: float) -> bool:
        """Wait a little for tasks, tell all that came back at once, and return whether any did."""
        finished = [(future, perf_counter()) for future in self.polled if future.done()]
        self.polled.difference_update(future for future, _ in finished)
        with suppress(Empty):
            wait = 0.0 if finished else min(_POLL_SECONDS, max(0.0, until - perf_counter()))
            finished.append(self.finished.get(timeout=wait))
            while True:
                finished.append(self.finished.get_nowait())
        needed: list[Answer] = []
        ahead: list[Answer] = []
        for future, returned in finished:
            if future in self.running:  # Otherwise it was given up.
                task, sent = self.running.pop(future)
                self.clock.returned(task)
                for answer in self.receive(future, task, sent, returned):
                    (needed if task.is_needed(answer[0]) else ahead).append(answer)
        told = self.tell(needed, ahead=False) + self.tell(ahead, ahead=True)
        if self.bar:
            self.bar.update(told)
        return bool(finished)

    def receive(self, future: _Sent, task: Task, sent: float, returned: float) -> list[Answer]:
        """Return a task's answers, put back what it left unfinished, and note any failure."""
        try:
            outcome = future.result().open()
        except BrokenExecutor as error:
            self.lose(task, error)
            return []
        except NameNotFound:
            self.workers.send_by_value()
            self.put_back(task, task.requests)
            return []
        except KeyboardInterrupt as error:
            outcome = Outcome(error=error)
        except BaseException as error:
            outcome = Outcome(error=not_run(task.requests[0], error))

        answers, unfinished = outcome.divide(task)
        if outcome.was_evicted and not (answers or outcome.error or task.is_recheck):
            self.lose_job(task)
            return []
        self.put_back(task, unfinished)
        if outcome.overrun:
            self.overran(task, outcome.overrun)
        elif outcome.error is not None:
            self.fail(outcome.error, task)
        elif unfinished and self.timings.runs_sheets and self.clock.time_left <= 0:
            self.clock.abandon(evolve(task, requests=unfinished), None)
        if task.is_recheck:
            self.end_recheck(answers)
            return []
        self.timings.record(task, outcome, sent, returned)
        return answers

    def end_recheck(self, answers: list[Answer]) -> None:
        recheck, self.recheck = self.recheck, None
        if recheck and answers:
            ((_, (value,)),) = answers
            recheck.compare(value)
            self.recheck = recheck if recheck.is_due else None

    def put_back(self, task: Task, requests: list[Request]) -> None:
        if not task.is_recheck:
            self.planner.put_back(task, requests)

    def inspect(self) -> bool:
        """Give up the tasks whose workers cannot end an overdue run, and return whether any."""
        if (
            self.clock.run_timeout == math.inf
            or perf_counter() < self.inspected_at + _INSPECT_SECONDS
        ):
            return False
        self.inspected_at, before = perf_counter(), len(self.running)
        may_kill = self.workers.are_local_processes
        for future, (task, _) in list(self.running.items()):
            if not future.done() and (run := self.clock.stuck(task, may_kill)):
                del self.running[future]
                self.put_back(task, task.requests)
                if not may_kill:  # To go on could leave every worker stuck.
                    self.fail(self.too_slow(task, run), task if task.is_recheck else None)
                    _force_to_end(future)
                    continue
                self.overran(task, run)
                if self.error is None:  # Otherwise the other workers may first finish.
                    kill(family_of(run.call.pid))
        return len(self.running) < before

    def overran(self, task: Task, run: Overrun) -> None:
        """Deal with a run that was given up, at one time limit or the other."""
        if task.limits and run.seconds <= task.limits.of(run.call):
            self.clock.abandon(task, run)
        elif run.call.replications > 1:
            self.clock.run_singly(task, run)
        else:
            self.fail(self.too_slow(task, run), task)

    def too_slow(self, task: Task, run: Overrun) -> SimulationError:
        return too_slow(self.simulate, task.find(run.call), self.clock.run_timeout, run.stack)

    def lose(self, task: Task, cause: BrokenExecutor) -> None:
        """Deal with a task whose worker was lost."""
        losses = task.losses + 1
        if task.is_recheck:
            self.fail(not_run(task.requests[0], cause), task)
        elif losses >= _TRIES and task.count == 1 and task is self.alone:
            problem = (
                f"a worker died while it was under way, {losses} times in a row. The simulator "
                "may crash on it, or run out of memory."
            )
            error = failed(self.simulate, task.requests[0], problem)
            error.__cause__ = cause
            self.fail(error)
        else:
            self.planner.run_again(task)

    def lose_job(self, task: Task) -> None:
        """Deal with a job that was ended before any result: pre-empted, or silently out of time."""
        if task.losses + 1 < _TRIES:
            self.planner.run_again(task)
            return
        problem = (
            f"{_TRIES} jobs in a row were ended before they finished one replication, most likely "
            "at their time limit."
        )
        self.fail(out_of_time(task.requests[0], problem))

    def tell(self, answers: list[Answer], ahead: bool) -> int:
        """Tell what the study will take, and return how many replications that is."""
        told = sum(request.count for request, _ in answers)
        for refusal in tell_all(self.study, answers) if answers else ():
            if not isinstance(refusal, Refusal):
                self.fail(refusal)
                continue
            told -= 1
            self.planner.room += 1
            self.study.release(refusal.request)
            if not ahead:
                self.fail(refused(self.simulate, *refusal))
            elif self.error is None and self.planner.may_work_ahead:  # One is enough to name.
                self.fail_ahead(refused(self.simulate, *refusal))
        return told

    def fail(self, error: BaseException, task: Task | None = None) -> None:
        """Stop the loop for an error, unless it is in a part of ``task`` that is not needed."""
        if task and task.is_recheck and isinstance(error, SimulationError):
            self.recheck = None
            _logger.warning("An earlier value could not be checked. %s", error.cause.rstrip())
        elif task and isinstance(error, SimulationError) and not task.is_needed(error.request):
            self.fail_ahead(error)
        elif self.error is None:
            self.error = error

    def fail_ahead(self, error: SimulationError) -> None:
        # A single worker might never have run it, so it must not decide how the study ends.
        self.planner.may_work_ahead = False
        if not self.signals.received():
            message = "Work done ahead failed, and will run again if the study needs it."
            warnings.warn(f"{message} {error.cause}", stacklevel=1)


def _force_to_end(future: _Sent) -> None:
    """Have an engine that can do so kill the worker of a run that no interruption has ended."""
    if kill_worker := getattr(future, "kill", None):
        kill_worker()
