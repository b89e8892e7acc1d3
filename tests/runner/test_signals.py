import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    expected,
    is_running,
    new_study,
    normal,
    observed,
    outcome,
    wait_until,
)

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@contextmanager
def handled(number, handler):
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)


@pytest.fixture(autouse=True)
def usual_handlers():
    with (
        handled(signal.SIGINT, signal.default_int_handler),
        handled(signal.SIGTERM, signal.SIG_DFL),
        handled(signal.SIGHUP, signal.SIG_DFL),
    ):
        yield
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def interrupted_by(action):
    """Return a simulator that does ``action()`` in its 26th call."""
    calls = []

    def simulate(*arguments):
        calls.append(None)
        if len(calls) == 26:
            action()
        return normal(*arguments)

    return simulate


def raise_keyboard_interrupt():
    raise KeyboardInterrupt


def catch_the_signal():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("action", "reaction"),
    [
        (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt),
        (lambda: signal.raise_signal(signal.SIGTERM), SystemExit),
        (raise_keyboard_interrupt, KeyboardInterrupt),
        (catch_the_signal, KeyboardInterrupt),
        (lambda: signal.raise_signal(signal.SIGHUP), SystemExit),
        (sys.exit, rsb.SimulationError),
    ],
)
def test_an_interruption_keeps_every_finished_replication(action, reaction):
    study = new_study()
    with pytest.raises(reaction):
        study.optimize(interrupted_by(action))
    assert (study.result().simulated, study.pending) == (25, [])
    assert outcome(study.optimize(normal)) == expected()


@pytest.mark.parametrize("name", ["study.db", None])
def test_ctrl_c_says_where_a_stored_study_is_saved(tmp_path, name):
    study = new_study(storage=name and tmp_path / name)
    with pytest.raises(KeyboardInterrupt) as caught:
        study.optimize(interrupted_by(lambda: signal.raise_signal(signal.SIGINT)))
    notes = getattr(caught.value, "__notes__", [])
    assert [f"saved in {tmp_path / 'study.db'}" in note for note in notes] == (
        [True] if name else []
    )


def test_a_signal_waits_for_a_tell_to_finish(monkeypatch):
    study, tell_many = new_study(), rsb.Study.tell_many

    def interrupted_tell(self, answers):
        signal.raise_signal(signal.SIGINT)
        tell_many(self, answers)

    monkeypatch.setattr(rsb.Study, "tell_many", interrupted_tell)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(normal)
    assert study.result().simulated == 1


def test_ctrl_c_ends_the_wait_for_a_locked_file(tmp_path):
    study = new_study(storage=tmp_path / "study.db")
    ctrl_c = threading.Timer(0.5, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    with closing(sqlite3.connect(tmp_path / "study.db", isolation_level=None)) as other:
        began = time.monotonic()
        with pytest.raises(KeyboardInterrupt):
            study.optimize(
                interrupted_by(lambda: (other.execute("BEGIN EXCLUSIVE"), ctrl_c.start()))
            )
        assert time.monotonic() - began < 20  # The wait itself would last a minute.
    assert outcome(study.optimize(normal)) == expected()


def test_the_callers_handler_runs_once_all_is_told():
    study, seen = new_study(), []
    with handled(signal.SIGTERM, lambda *_: seen.append(study.result().simulated)):
        result = study.optimize(interrupted_by(lambda: signal.raise_signal(signal.SIGTERM)))
    assert (seen, result.done) == ([25], False)


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGXCPU"])
def test_a_schedulers_warning_is_left_to_the_callers_handler(name):
    number, seen = getattr(signal, name), []
    with handled(number, lambda *_: seen.append(None)):
        result = new_study().optimize(interrupted_by(lambda: signal.raise_signal(number)))
    assert (outcome(result), len(seen)) == (expected(), 1)


def test_an_ignored_signal_stays_ignored():
    with handled(signal.SIGTERM, signal.SIG_IGN):
        result = new_study().optimize(interrupted_by(lambda: signal.raise_signal(signal.SIGTERM)))
    assert outcome(result) == expected()


FORKING = """
import multiprocessing, time
import rsb_asktell as rsb

def wait(ready):
    ready.send(None)
    time.sleep(30)

def simulate(alternative, scenario, rng):
    here, there = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=wait, args=(there,))
    child.start()
    here.recv()
    child.terminate()
    child.join()
    return child.exitcode

for n_jobs in (1, 2):
    study = rsb.Study(2, 1, rsb.Adaptive(1))
    study.optimize(simulate, n_jobs=n_jobs, max_replications=1)
    print(*next(study.observations())[1])
"""


def test_a_signal_at_the_end_of_a_wait_does_not_make_it_endless():
    returned, gave_up = threading.Event(), threading.Event()

    def simulate(*arguments):
        time.sleep(0.15)  # By now the loop is waiting.
        signal.pthread_kill(threading.main_thread().ident, signal.SIGWINCH)
        if not returned.wait(10):
            gave_up.set()
        return normal(*arguments)

    # The handler outlasts the wait, as any may on a busy machine.
    with handled(signal.SIGWINCH, lambda *_: time.sleep(0.3)), ThreadPoolExecutor(1) as executor:
        new_study().optimize(simulate, executor=executor, timeout=1)
        returned.set()
    assert not gave_up.is_set()


def test_processes_forked_meanwhile_can_still_be_terminated():
    run = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True)
    assert run.stdout.split() == [str(float(-signal.SIGTERM))] * 2, run.stderr


# Once three dozen replications are in, every worker starts a program that would run for an hour.
SCRIPT = """
import os, signal, subprocess, sys
from pathlib import Path
from tests.runner.models import new_study, normal

folder, n_jobs = Path(sys.argv[1]), int(sys.argv[2])
signal.signal(signal.SIGINT, signal.default_int_handler)
study = new_study("sequential", storage=folder / "study.db")
study.optimize(normal, max_replications=36)

def simulate(*arguments):
    program = subprocess.Popen(["sleep", "3600"], start_new_session=True)
    try:
        (folder / f"running-{os.getpid()}-{program.pid}").touch()
        program.wait()
    finally:
        program.kill()

study.optimize(simulate, n_jobs=n_jobs)
"""


@pytest.mark.parametrize(
    ("name", "n_jobs", "whole_group"),
    [
        ("SIGINT", 1, False),
        ("SIGTERM", 1, False),
        ("SIGINT", 2, True),
        ("SIGTERM", 2, False),
        ("SIGTERM", 2, True),
        ("SIGKILL", 2, False),
    ],
)
def test_a_signal_leaves_a_resumable_study_and_no_process(tmp_path, name, n_jobs, whole_group):
    number = getattr(signal, name)
    with (tmp_path / "errors").open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-c", SCRIPT, tmp_path, str(n_jobs)],
            cwd=Path(__file__).parents[2],
            env={**os.environ, "TMPDIR": str(tmp_path)},
            stderr=errors,
            start_new_session=True,
        )
    try:
        wait_until(lambda: len(list(tmp_path.glob("running-*"))) == n_jobs)
        (os.killpg if whole_group else os.kill)(process.pid, number)
        status = process.wait(60)
        pids = [pid for path in tmp_path.glob("running-*") for pid in path.name.split("-")[1:]]
        wait_until(lambda: not any(map(is_running, pids)), seconds=30)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    assert status == (143 if name == "SIGTERM" else -number)
    assert (tmp_path / "errors").read_text().count("Traceback") == (name == "SIGINT")
    assert ("The study is saved" in (tmp_path / "errors").read_text()) == (name == "SIGINT")
    assert not list(tmp_path.glob("rsb-simulator-*"))
    study = rsb.load(tmp_path / "study.db")
    assert len(observed(study)) == 36
    assert outcome(study.optimize(normal)) == expected("sequential")


# Each program leaves a process behind that has no parent, and then waits for an hour itself.
PROGRAMS = """
import os, signal, sys
from concurrent.futures import ThreadPoolExecutor
import rsb_asktell as rsb

folder, way, sh, sleep = sys.argv[1:]
signal.signal(signal.SIGHUP, signal.SIG_DFL)
script = f"({sleep} 3600 & : > orphan-$!); : > program-$$; exec {sleep} 3600"
program = rsb.Command([sh, "-c", script], cwd=folder)
study = rsb.Study(2, 1, rsb.Sequential(1))
if way == "own loop":
    program.run(study.ask()[0])
with ThreadPoolExecutor(2) as pool:
    executor = pool if way == "threads" else None
    study.optimize(program, n_jobs=1 if way == "serial" else 2, executor=executor)
"""


@pytest.mark.parametrize(
    ("name", "way"),
    [
        *(("SIGHUP", way) for way in ("own loop", "serial", "threads", "local")),
        ("SIGTERM", "local"),
        ("SIGUSR1", "own loop"),
        ("SIGUSR1", "local"),
        ("SIGXCPU", "serial"),
    ],
)
def test_a_closed_terminal_or_a_stop_ends_external_programs_without_pgrep(tmp_path, name, way):
    tools = map(shutil.which, ["sh", "sleep"])
    process = subprocess.Popen(
        [sys.executable, "-c", PROGRAMS, tmp_path, way, *tools],
        env={**os.environ, "PATH": str(tmp_path)},
        start_new_session=True,
    )
    pids = []
    try:
        programs = 2 if way in ("threads", "local") else 1
        wait_until(lambda: len(list(tmp_path.glob("program-*"))) == programs)
        pids = [int(path.name.split("-")[1]) for path in tmp_path.iterdir()]
        (os.killpg if name == "SIGHUP" else os.kill)(process.pid, number := getattr(signal, name))
        assert process.wait(60) == (-number if way == "own loop" else 128 + number)
        wait_until(lambda: not any(map(is_running, pids)), seconds=20)
    finally:
        for pid in filter(is_running, [process.pid, *pids]):
            os.kill(pid, signal.SIGKILL)


SUSPENDED = """
import sys, time
from pathlib import Path
import rsb_asktell as rsb

def simulate(*_):
    Path("began").touch()
    time.sleep(0.4)
    return 1.0

if sys.argv[1] == "program":  # It goes on for a while after it is resumed.
    simulate = rsb.Command(["sh", "-c", "touch began; sleep 0.4; sleep 0.2; echo 1"], timeout=2)
else:
    simulate = lambda *_, run=simulate: run() + run()
study = rsb.Study(2, 1, rsb.Adaptive(1))
study.optimize(simulate, n_jobs=1 + (sys.argv[1] != "serial"), run_timeout=2, max_replications=1)
"""


def test_time_spent_suspended_does_not_count(tmp_path):
    jobs, stopped = {}, []
    for way in ("serial", "program", "workers alone"):
        (folder := tmp_path / way).mkdir()
        jobs[folder] = psutil.Popen([sys.executable, "-c", SUSPENDED, way], cwd=folder)

    def all_are_stopped():
        for folder, job in jobs.items():
            if (folder / "began").exists():
                (folder / "began").unlink()
                family = [job] * (folder.name != "workers alone") + job.children(recursive=True)
                for process in family:
                    with suppress(psutil.NoSuchProcess):
                        process.suspend()
                stopped.append(family)
        return len(stopped) == len(jobs)

    try:
        wait_until(all_are_stopped)
        time.sleep(5)  # Longer than the limit, and the 2 s that the loop adds to it.
    finally:
        for process in (process for family in stopped for process in family):
            with suppress(psutil.NoSuchProcess):
                process.resume()
    assert [job.wait(60) for job in jobs.values()] == [0, 0, 0]
