"""Other people's executors: how work is sent to them, and how little is asked of their futures."""

import random
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    Faulty,
    divide_by_zero,
    expected,
    failure,
    new_study,
    normal,
    observed,
    outcome,
)

pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")


class Copying(ThreadPoolExecutor):
    """Runs a copy of each call that cloudpickle has made, as loky and submitit do."""

    def submit(self, *call):
        return super().submit(*cloudpickle.loads(cloudpickle.dumps(call)))


class Queue(ThreadPoolExecutor):
    """Every task waits before it runs."""

    def __init__(self, waits):
        super().__init__(4)
        self.waits, self.jobs = waits, 0

    def submit(self, function, *arguments):
        wait = self.waits(self.jobs)
        self.jobs += 1
        return super().submit(lambda: time.sleep(wait) or function(*arguments))


def test_an_executor_that_uses_cloudpickle_copies_no_global_generator():
    gauss, exponential = random.gauss, np.random.exponential  # As `from ... import` binds them.

    def simulate(alternative, scenario, rng):
        random.seed(int(rng.integers(2**32)))
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        return gauss(alternative, 3) + exponential()

    here, there = (new_study(rsb.EqualAllocation(8)) for _ in range(2))
    here.optimize(simulate)
    with Copying(1) as executor:
        there.optimize(simulate, executor=executor)
    assert observed(there) == observed(here)


def test_a_model_that_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with Copying(1) as executor:
        error = failure(new_study(), lambda *_: lock.locked(), executor=executor)
    assert "cannot be sent to the workers: cannot pickle '_thread.lock'" in error.cause


SPAWNING = """
import enum
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
import rsb_asktell as rsb

Rule = enum.Enum("Rule", "SLOW FAST")
SCALE = None

def load():
    global SCALE
    SCALE = 10

def initialized(rule, scenario, rng):
    return SCALE * (rule is Rule.FAST)

if __name__ == "__main__":
    def guarded(rule, scenario, rng):
        return 3 * (rule is Rule.FAST)

    with ProcessPoolExecutor(1, get_context("spawn"), load) as pool:
        for simulate in (initialized, lambda rule, *_: 2 * (rule is Rule.FAST), guarded):
            study = rsb.Study(list(Rule), 1, rsb.EqualAllocation(2))
            print(*(row["mean"] for row in study.optimize(simulate, executor=pool).table()))
"""


def test_a_spawned_pool_takes_a_lambda_and_keeps_what_its_initializer_set(tmp_path):
    (tmp_path / "script.py").write_text(SPAWNING)
    run = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["0.0 10.0", "0.0 2.0", "0.0 3.0"], run.stderr


def test_a_future_needs_only_done_and_result():
    class Job:
        def __init__(self, future):
            self.done, self.result = future.done, future.result

    class Jobs(ThreadPoolExecutor):
        def submit(self, *call):
            return Job(super().submit(*call))

    with Jobs(2) as executor:
        assert outcome(new_study().optimize(normal, executor=executor, n_jobs=2)) == expected()


def test_a_future_that_refuses_to_be_cancelled_hides_no_error():
    class Stubborn(Future):
        def cancel(self):
            raise NotImplementedError

    class OneNeverEnds(ThreadPoolExecutor):
        first = None

        def submit(self, *call):
            if self.first is None:
                self.first = Stubborn()
                return self.first
            return super().submit(*call)

    with OneNeverEnds(1) as executor:
        error = failure(new_study(), lambda *_: 1 / 0, executor=executor, n_jobs=2)
    assert "ZeroDivisionError" in error.cause


def test_an_executors_num_workers_are_all_used():
    all_three = threading.Barrier(3)

    def simulate(*arguments):
        all_three.wait(30)
        return normal(*arguments)

    with ThreadPoolExecutor(3) as executor:
        executor.num_workers = 3
        assert new_study().optimize(simulate, executor=executor, max_replications=3).simulated == 3


def test_a_queue_gets_few_full_rounds():
    procedure = rsb.Adaptive(delta=0.15)
    reference = new_study(procedure)
    serial = reference.optimize(normal)
    with Queue(lambda _: 0.2) as queue:
        result = new_study(procedure).optimize(normal, executor=queue, n_jobs=4)
    assert outcome(result) == outcome(serial)
    assert queue.jobs / 4 < reference._rounds_taken / 2
    assert result.simulated > result.replications


def test_workers_that_are_only_slow_to_start_are_no_queue():
    with Queue(lambda job: 0.3 * (job == 0)) as queue:
        result = new_study().optimize(normal, executor=queue)
    assert result.simulated == result.replications


def test_in_a_queue_a_fixed_budget_is_spent_exactly():
    with Queue(lambda _: 0.06) as queue:
        assert new_study("fixed_budget").optimize(normal, executor=queue).simulated == 400


def test_in_a_queue_guesses_leave_most_of_max_replications_to_needed_work():
    limit = 2 * expected()[2]
    with Queue(lambda _: 0.06) as queue:
        result = new_study().optimize(normal, executor=queue, max_replications=limit)
    assert outcome(result) == expected()


def test_in_a_queue_only_a_needed_replication_ends_the_study_by_failing():
    reference = new_study()
    reference.optimize(normal)
    needed = set(observed(reference).values())

    def only_needed(*arguments):
        return value if (value := normal(*arguments)) in needed else 1 / 0

    with Queue(lambda _: 0.06) as queue:
        with pytest.warns(UserWarning, match="Work done ahead failed"):
            assert outcome(new_study().optimize(only_needed, executor=queue)) == expected()
        error = failure(new_study(), Faulty(divide_by_zero), executor=queue)
    assert error.request.start == Faulty.where[2]
