import logging
import os
import re
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context

import pytest

import rsb_asktell as rsb
from rsb_asktell._runner import run_request
from tests.runner.models import (
    Faulty,
    InBatches,
    expected,
    failure,
    hang_in_compiled_code,
    is_running,
    new_study,
    normal,
    observed,
    outcome,
    place,
    sleep,
    spin,
    uneven,
    values_of,
    wait_until,
)

pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, or a C library")
HUNG = "eplication 13 of alternative 0 under scenario 0"
LIMIT = 0.5  # Seconds. Far more than a sound replication takes on a busy machine.


@contextmanager
def engine(name):
    if name == "threads":
        with ThreadPoolExecutor(2) as executor:
            yield {"executor": executor, "n_jobs": 2}
    elif name == "process pool":
        with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as executor:
            yield {"executor": executor, "n_jobs": 2}
    else:
        yield {"n_jobs": {"serial": 1, "local": 2}[name]}


@pytest.mark.parametrize(
    ("where", "hang"),
    [
        ("serial", sleep),
        ("local", sleep),
        ("threads", sleep),
        ("process pool", sleep),
    ],
)
def test_run_timeout_names_the_run_and_frees_its_worker(where, hang):
    study = new_study("sequential")
    with engine(where) as workers:  # Leaving waits for every worker.
        error = failure(study, Faulty(hang), run_timeout=LIMIT, **workers)
    assert place(error.request) == Faulty.where
    assert f"R{HUNG} failed: it took longer than the 0.5 s" in error.cause
    assert f"in {hang.__name__}\n" in error.cause
    assert error.remedy_key == "run_timeout"
    assert outcome(study.optimize(normal)) == expected("sequential")


@pytest.mark.parametrize("in_a_thread", [False, True])
def test_the_run_is_really_ended_and_all_before_it_kept(in_a_thread):
    study, finished, ended = new_study(), [], threading.Event()

    def hang():
        try:
            spin()
        finally:
            ended.set()

    def simulate(*arguments, faulty=Faulty(hang)):  # noqa: B008
        finished.append(value := faulty(*arguments))
        return value

    with ThreadPoolExecutor(1) as pool:
        failure(study, simulate, run_timeout=LIMIT, executor=pool if in_a_thread else None)
    assert ended.wait(30)
    assert sorted(observed(study).values()) == sorted(finished)


def test_a_run_that_was_cut_short_never_counts():
    def stubborn():
        with suppress(BaseException):
            spin()
        return 0.0

    study = new_study()
    assert place(failure(study, Faulty(stubborn), run_timeout=LIMIT).request) == Faulty.where
    assert Faulty.where not in observed(study)


@posix
def test_a_run_that_cannot_be_interrupted_here_is_named_while_it_lasts(caplog):
    def deaf():
        while not caplog.messages:
            with suppress(BaseException):
                wait_until(lambda: caplog.messages)

    assert place(failure(new_study(), Faulty(deaf), run_timeout=LIMIT).request) == Faulty.where
    assert re.search(rf"Time is up for r{HUNG} after \d+ s, but it cannot be interr", caplog.text)


def test_the_run_is_found_in_a_batch():
    study = new_study()
    error = failure(study, InBatches(Faulty(sleep)), run_timeout=LIMIT)
    assert place(error.request) == Faulty.where
    assert (0, 0, 12) in observed(study)


@pytest.mark.parametrize("batches", [False, True])
def test_a_bare_request_can_have_a_time_limit(batches):
    request, simulate = new_study(rsb.TwoStage(1, n0=20)).ask()[0], Faulty(sleep)
    assert run_request(InBatches(normal) if batches else normal, request, 60) == values_of(request)
    with pytest.raises(rsb.SimulationError, match=f"R{HUNG} failed: it took longer"):
        run_request(InBatches(simulate) if batches else simulate, request, LIMIT)


def test_a_slow_batch_of_quick_runs_is_no_fault():
    class SlowInBulk:
        def run(self, request):
            if request.count > 1 and (request.alternative, request.scenario) == (1, 0):
                sleep()
            return values_of(request)

    result = new_study("sequential").optimize(SlowInBulk(), run_timeout=LIMIT)
    assert outcome(result) == expected("sequential")


@posix
def test_a_local_worker_stuck_in_compiled_code_is_killed(tmp_path):
    def hang():
        (tmp_path / str(os.getpid())).touch()
        hang_in_compiled_code()

    error = failure(new_study("sequential"), Faulty(hang), n_jobs=2, run_timeout=LIMIT)
    assert (place(error.request), error.remedy_key) == (Faulty.where, "run_timeout")
    assert not any(is_running(path.name) for path in tmp_path.iterdir())


@posix
def test_an_executors_worker_stuck_in_compiled_code_is_named():
    with engine("process pool") as workers:
        try:
            error = failure(
                new_study(), Faulty(hang_in_compiled_code), run_timeout=LIMIT, **workers
            )
        finally:
            for process in workers["executor"]._processes.values():
                process.kill()
    assert (place(error.request), error.remedy_key) == (Faulty.where, "run_timeout")


@posix
@pytest.mark.parametrize("where", ["serial", "threads"])
def test_run_timeout_kills_an_external_program(where, tmp_path):
    program = rsb.Command(["sh", "-c", "touch $$; exec sleep 3600"], cwd=tmp_path)
    with engine(where) as workers:
        assert failure(new_study(), program, run_timeout=1, **workers).remedy_key == "run_timeout"
    pids = [path.name for path in tmp_path.iterdir()]
    assert pids
    wait_until(lambda: not any(map(is_running, pids)), seconds=20)


def test_time_in_a_queue_does_not_count():
    with ThreadPoolExecutor(1) as executor:
        executor.submit(time.sleep, 2 * LIMIT)
        result = new_study().optimize(normal, executor=executor, n_jobs=2, run_timeout=LIMIT)
    assert outcome(result) == expected()


def test_time_to_start_a_worker_does_not_count():
    class SlowToLoad:
        def __reduce__(self):
            return load, ()

    def load():
        time.sleep(2 * LIMIT)
        return normal

    SlowToLoad.__call__ = staticmethod(normal)
    result = new_study().optimize(SlowToLoad(), n_jobs=2, run_timeout=LIMIT)
    assert outcome(result) == expected()


def test_a_hang_in_work_that_is_never_needed_does_not_end_the_study():
    study = rsb.Study(2, 1, rsb.Sequential(delta=1), seed=1)  # Decided by its first round.
    ended = threading.Event()

    class Model:
        _one_at_a_time = True

        def run(self, request):
            if request.start >= 10:
                try:
                    spin()
                finally:
                    ended.set()
            time.sleep(0.05)  # Nothing is done ahead while a run costs less than sending it.
            return [100 * request.alternative + value for value in values_of(request, uneven)]

    class HoldsBackTheFirst(ThreadPoolExecutor):
        def submit(self, function, task):
            if any((r.alternative, r.start) == (0, 0) for r in task.open().requests):
                return super().submit(lambda: (ended.wait(30), time.sleep(0.3), function(task))[2])
            return super().submit(function, task)

    with HoldsBackTheFirst(2) as executor, pytest.warns(UserWarning, match="ahead.*took longer"):
        result = study.optimize(Model(), executor=executor, n_jobs=2, run_timeout=LIMIT)
    assert (result.done, result.best, result.replications) == (True, 0, 20)


@posix
def test_a_simulators_own_alarm_is_left_alone():
    def simulate(*arguments):
        assert signal.getsignal(signal.SIGALRM) is before
        return normal(*arguments)

    before, urgent = signal.getsignal(signal.SIGALRM), signal.getsignal(signal.SIGURG)
    assert outcome(new_study().optimize(simulate, timeout=600, run_timeout=60)) == expected()
    assert signal.getsignal(signal.SIGURG) is urgent


@pytest.mark.parametrize("where", [pytest.param("serial", marks=posix), "threads"])
def test_timeout_names_the_run_that_it_abandons(where, caplog):
    study, released = new_study("sequential"), threading.Event()
    simulate, began = Faulty(lambda: released.wait(3600)), time.monotonic()
    with engine(where) as workers, caplog.at_level(logging.WARNING, "rsb_asktell"):
        try:
            result = study.optimize(simulate, timeout=1.5, **workers)
        finally:
            released.set()
    (warning,) = [warning for warning in result.warnings if "abandoned" in warning]
    seconds = re.fullmatch(f"The timeout abandoned r{HUNG} after (\\d+) seconds?.", warning)[1]
    assert 1 <= float(seconds) <= time.monotonic() - began + 0.5
    assert "abandoned" in str(result)
    assert warning in caplog.messages
    assert outcome(study.optimize(normal)) == expected("sequential")


@posix
def test_in_this_process_the_first_run_is_named_but_outlasts_a_timeout(caplog):
    def until_named(*arguments):
        while not caplog.messages:
            time.sleep(0.05)
        return normal(*arguments)

    assert new_study().optimize(until_named, timeout=0.1, run_timeout=60).simulated == 1
    assert re.match("Time is up for replication 0 of .* set run_timeout", caplog.messages[0])


@posix
def test_timeout_names_the_run_of_a_local_worker_stuck_in_compiled_code(tmp_path, monkeypatch):
    def hang(*_):
        (tmp_path / str(os.getpid())).touch()
        hang_in_compiled_code()

    # The time limit falls due once both have begun, however long they take to start.
    def clock():
        return time.perf_counter() + 3600 * (len(list(tmp_path.iterdir())) == 2)

    monkeypatch.setattr(sys.modules["rsb_asktell._runner.loop"], "perf_counter", clock)
    result = new_study().optimize(hang, n_jobs=2, timeout=600)
    assert sorted(re.sub(r" after [\d.]+ \w+", "", line) for line in result.warnings) == [
        f"The timeout abandoned replication {number} of alternative 0 under scenario 0."
        for number in (0, 1)
    ]


def test_timeout_names_the_task_of_a_worker_that_has_not_been_heard_from():
    released = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(released.wait, 60)
        result = new_study().optimize(normal, executor=executor, timeout=0.1)
        released.set()
    (warning,) = result.warnings
    assert "replication 0 of alternative 0 under scenario 0, sent to a worker" in warning


def test_in_this_process_timeout_lets_a_run_of_the_usual_length_finish():
    result = new_study().optimize(lambda *_: time.sleep(1.4) or 1.0, timeout=0.1)
    assert (result.simulated, result.warnings) == (1, [])
