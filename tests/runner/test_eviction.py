"""Jobs that are pre-empted or out of time. `tests/clusters` has the same on a real Slurm."""

import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    InBatches,
    Signalled,
    by_hand,
    failure,
    give_up,
    new_study,
    normal,
    observed,
    wait_until,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a scheduler's signals")

TIMED_OUT = "Job not requeued because: timed-out and not checkpointable."


def small_study():
    return new_study(rsb.EqualAllocation(4))


def serial_values():
    study = small_study()
    by_hand(study)
    return observed(study)


def assert_names_the_time_limit(error):
    assert error.remedy_key == "job_time_limit"
    assert "time limit" in error.cause
    assert "timeout_min" in error.remedy
    assert "simulator" not in str(error)
    assert "alternative" not in str(error)


@pytest.fixture
def local_jobs(tmp_path, monkeypatch):
    """submitit's own jobs. It takes a signal for a time limit in a job of 10 minutes or less."""
    submitit = pytest.importorskip("submitit")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)

    def executor(minutes):
        executor = submitit.LocalExecutor(tmp_path / "%j")
        executor.update_parameters(timeout_min=minutes)
        return executor

    return executor


def test_submitit_requeues_a_pre_empted_job_and_no_finished_run_is_repeated(local_jobs, tmp_path):
    study, simulate = small_study(), Signalled(tmp_path, signal.SIGTERM, signal.SIGUSR2)
    study.optimize(simulate, executor=local_jobs(60))
    assert observed(study) == serial_values()
    assert simulate.runs() == sorted(serial_values().values())
    assert sum(log.read_text().count("Requeued job") for log in tmp_path.glob("*/*.out")) == 1


def test_submitits_time_limit_is_named(local_jobs, tmp_path):
    study, simulate = small_study(), Signalled(tmp_path, signal.SIGUSR2)
    assert_names_the_time_limit(failure(study, simulate, executor=local_jobs(5)))
    assert sorted(observed(study).values()) == simulate.runs()
    assert len(simulate.runs()) == 5


def test_in_a_job_of_submitits_sys_exit_is_still_the_simulators_failure(local_jobs):
    error = failure(small_study(), lambda *_: give_up(), executor=local_jobs(60))
    assert "the simulator called sys.exit('unstable')" in error.cause


def handle_signals_as_a_short_job_does():
    def time_out(*_):
        raise RuntimeError(TIMED_OUT)

    signal.signal(signal.SIGTERM, lambda *_: None)
    signal.signal(signal.SIGUSR2, time_out)


@pytest.fixture(scope="module")
def short_jobs():
    with ProcessPoolExecutor(2, get_context("spawn"), handle_signals_as_a_short_job_does) as pool:
        yield pool


def with_a_penalty(simulate, caught):
    def guarded(*arguments):
        try:
            return simulate(*arguments)
        except caught:
            return 1000.0

    return guarded


@pytest.mark.parametrize("kind", ["plain", "timed", "catches errors", "catches everything"])
def test_a_time_limit_keeps_what_finished_and_nothing_else(kind, short_jobs, tmp_path):
    study, model = small_study(), Signalled(tmp_path, signal.SIGUSR2)
    simulate = {
        "catches errors": with_a_penalty(model, Exception),
        "catches everything": with_a_penalty(model, BaseException),
    }.get(kind, model)
    run_timeout = 60 if kind == "timed" else None
    error = failure(study, simulate, executor=short_jobs, run_timeout=run_timeout)
    assert_names_the_time_limit(error)
    assert sorted(observed(study).values()) == model.runs()
    assert len(model.runs()) == 5

    study.optimize(simulate, executor=short_jobs)
    assert observed(study) == serial_values()


def test_a_batch_that_is_out_of_time_is_not_searched_for_a_fault(short_jobs, tmp_path):
    model = Signalled(tmp_path, signal.SIGUSR2)
    assert_names_the_time_limit(failure(small_study(), InBatches(model), executor=short_jobs))
    assert len(model.runs()) == 5


def test_at_a_time_limit_the_other_jobs_are_waited_for(short_jobs, tmp_path):
    def simulate(*arguments):
        try:
            (tmp_path / "first").touch(exist_ok=False)
        except FileExistsError:
            (tmp_path / "second").touch()
            time.sleep(1.5)  # Longer than a loop that stops would otherwise wait.
            return normal(*arguments)
        wait_until((tmp_path / "second").exists)
        return signal.raise_signal(signal.SIGUSR2)

    study = small_study()
    assert_names_the_time_limit(failure(study, simulate, executor=short_jobs, n_jobs=2))
    assert len(observed(study)) == 1


def test_a_short_job_that_gets_sigterm_first_was_pre_empted(short_jobs, tmp_path):
    study, simulate = small_study(), Signalled(tmp_path, signal.SIGTERM, signal.SIGUSR2)
    study.optimize(simulate, executor=short_jobs)
    assert observed(study) == serial_values()
    assert simulate.runs() == sorted(serial_values().values())


@pytest.mark.parametrize("arguments", [[], ["{sheet}", "{results}"]])
def test_jobs_that_always_end_with_their_program_are_not_sent_for_ever(
    arguments, short_jobs, tmp_path
):
    script = "echo >> starts; kill -TERM $PPID $$"  # A scheduler signals each process of a job.
    program = rsb.Command(["sh", "-c", script, "sh", *arguments], cwd=tmp_path)
    assert_names_the_time_limit(failure(small_study(), program, executor=short_jobs))
    assert len((tmp_path / "starts").read_text().splitlines()) == 4


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (f"Job (task=0) failed during processing with trace:\n{TIMED_OUT}", "job_time_limit"),
        ("Job 7 has not produced any output (state: TIMEOUT)", "job_time_limit"),
        ("Job 7 has not produced any output (state: NODE_FAIL)", "workers_not_ready"),
    ],
)
def test_a_job_that_ends_outside_its_task(text, key):
    def end():
        raise RuntimeError(text)

    class Ending(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(end)

    with Ending(1) as executor:
        error = failure(small_study(), normal, executor=executor)
    assert error.remedy_key == key
    assert str(error.__cause__) == text
