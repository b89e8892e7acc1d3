import os
import random
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    PROCEDURES,
    Travelled,
    by_hand,
    expected,
    is_running,
    new_study,
    normal,
    observed,
    outcome,
    uneven,
    values_of,
)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(8) as executor:
        yield {"executor": executor, "n_jobs": 8}


@pytest.fixture(params=["serial", "threads"])
def workers(request, threads):
    return threads if request.param == "threads" else {}


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_the_outcome_is_that_of_the_plain_loop(procedure, workers):
    study = new_study(procedure)
    result = study.optimize(uneven if workers else normal, **workers)
    assert outcome(result) == expected(procedure)
    assert study.pending == []


def test_one_process_simulates_nothing_more_than_the_plain_loop():
    study, reference = new_study(), new_study()
    study.optimize(normal)
    by_hand(reference)
    assert observed(study) == observed(reference)


@pytest.mark.parametrize("n_jobs", [2, -1])
def test_local_processes_take_a_lambda(n_jobs):
    step = 0.3
    result = new_study().optimize(
        lambda a, s, rng: step * a - 0.2 * s + rng.normal(), n_jobs=n_jobs
    )
    assert outcome(result) == expected()


def test_local_processes_draw_from_their_own_global_generators():
    uniform, exponential = random.random, np.random.exponential  # As `from ... import` binds them.

    def simulate(alternative, scenario, rng):
        random.seed(int(rng.integers(2**32)))
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        return uniform() + exponential()

    here, there = new_study("fixed_budget"), new_study("fixed_budget")
    here.optimize(simulate)
    there.optimize(simulate, n_jobs=2)
    assert observed(there) == observed(here)


def test_local_processes_get_the_model_once_and_end_with_the_call(tmp_path):
    model = Travelled(tmp_path / "log")
    assert outcome(new_study().optimize(model, n_jobs=2)) == expected()
    model.assert_sent_once()
    assert not any(map(is_running, set(model.processes("ran"))))


def test_a_standard_process_pool_is_used_and_left_open():
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as executor:
        assert outcome(new_study().optimize(normal, executor=executor, n_jobs=2)) == expected()
        assert executor.submit(os.getpid).result() != os.getpid()


def test_run_wins_over_calling(workers):
    class Both:
        def __call__(self, alternative, scenario, rng):
            raise AssertionError

        def run(self, request):
            return np.array(values_of(request))

    assert outcome(new_study().optimize(Both(), **workers)) == expected()


def test_a_simulator_may_change_its_arguments():
    study = rsb.Study([{"x": 1}, {"x": 2}], 1, rsb.FixedBudget(200), seed=1)
    assert study.optimize(lambda a, s, rng: a.pop("x") + rng.normal()).best == {"x": 1}


def test_requests_left_pending_are_taken_over(workers):
    study = new_study()
    assert study.ask()
    assert outcome(study.optimize(normal, **workers)) == expected()


def test_a_finished_study_simulates_nothing():
    study = new_study()
    by_hand(study)
    assert outcome(study.optimize(lambda *_: 1 / 0, n_jobs=2)) == expected()


def test_it_runs_outside_the_main_thread(threads):
    assert outcome(threads["executor"].submit(new_study().optimize, normal).result()) == expected()


def test_n_jobs_workers_are_kept_busy_and_no_more():
    lock, running, peaks = threading.Lock(), [], []

    def simulate(*arguments):
        with lock:
            running.append(None)
            peaks.append(len(running))
        time.sleep(0.005)
        running.pop()
        return normal(*arguments)

    with ThreadPoolExecutor(8) as executor:
        new_study().optimize(simulate, executor=executor, n_jobs=3)
    assert max(peaks) == 3


def test_an_executor_can_preload_the_model_and_count_its_workers():
    events, all_three = [], threading.Barrier(3)

    class Engine(ThreadPoolExecutor):
        def count_workers(self):
            return 3

        @contextmanager
        def preload(self, function):
            events.append("sent")
            yield lambda argument: self.submit(function, argument)
            events.append("freed")

    def simulate(*arguments):
        all_three.wait(30)
        return normal(*arguments)

    with Engine(3) as executor:
        assert new_study().optimize(simulate, executor=executor, max_replications=3).simulated == 3
    assert events == ["sent", "freed"]


def test_idle_workers_work_ahead_while_one_replication_holds_up_the_round():
    study = new_study("sequential")
    first_round = study.result().needed
    went_ahead = threading.Event()

    class Straggler:
        def run(self, request):
            if request.start >= study.procedure.n0:
                went_ahead.set()
            if (request.alternative, request.scenario, request.start) == (0, 0, 0):
                assert went_ahead.wait(30)
                time.sleep(0.3)  # Time enough for unbounded work ahead to run away.
                assert study.result().simulated < 2 * first_round
            return values_of(request, uneven)

    with ThreadPoolExecutor(4) as executor:
        result = study.optimize(Straggler(), executor=executor, n_jobs=4)
    assert outcome(result) == expected("sequential")


def test_max_replications_counts_the_whole_study_and_is_never_passed(workers):
    study, calls = new_study(), []

    def simulate(*arguments):
        calls.append(None)
        return uneven(*arguments)

    for limit in (0, 1, 17, 17, 60):
        result = study.optimize(simulate, max_replications=limit, **workers)
        assert (result.done, result.simulated, len(calls)) == (False, limit, limit)
        assert study.pending == []
    assert study.optimize(simulate, max_replications=5, **workers).simulated == 60
    assert outcome(study.optimize(simulate, **workers)) == expected()


def test_a_fixed_budget_is_spent_exactly(threads):
    assert new_study("fixed_budget").optimize(uneven, **threads).simulated == 400


def test_timeout_stops_a_study_that_needs_billions(workers):
    study = new_study(rsb.TwoStage(delta=1e-4))
    result = study.optimize(normal, timeout=0.3, **workers)
    assert not result.done
    assert result.simulated > 0
    assert study.pending == []


def test_timeout_leaves_a_study_that_resumes(workers):
    study = new_study()
    assert study.optimize(normal, timeout=0, **workers).simulated == 0
    assert not study.optimize(uneven, timeout=0.005, **workers).done
    assert outcome(study.optimize(normal, **workers)) == expected()


def test_timeout_ends_local_workers_that_hang():
    result = new_study().optimize(lambda *_: time.sleep(3600), n_jobs=2, timeout=0.5)
    assert result.simulated == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_jobs", 0),
        ("n_jobs", -2),
        ("n_jobs", "2"),
        ("n_jobs", 1.5),
        ("executor", "dask"),
        ("max_replications", -1),
        ("timeout", -1),
        ("timeout", float("nan")),
        ("timeout", "1h"),
        ("run_timeout", 0),
        ("run_timeout", "1h"),
        ("callback", "stop"),
        ("progress", "no"),
        ("simulate", "model.py"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(rsb.SettingError, match=name) as caught:
        new_study().optimize(**{"simulate": normal, name: value})
    assert repr(value) in str(caught.value)


def test_a_model_that_cannot_be_pickled_is_explained():
    lock, study = threading.Lock(), new_study()
    with pytest.raises(rsb.SettingError, match=r"cannot be sent.*lock.*n_jobs=1"):
        study.optimize(lambda *_: lock.locked(), n_jobs=2)
    assert study.pending == []
