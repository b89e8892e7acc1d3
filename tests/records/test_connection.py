import contextlib
import os
import pickle
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import PurePosixPath, PureWindowsPath

import pytest

import rsb_asktell as rsb
from rsb_asktell._records import connection
from tests.problems import Problem, finish, mdm, play_round

PROBLEM = Problem(mdm(3, 2))
ADAPTIVE = rsb.Adaptive(0.25)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def tell_one(study, place=0):
    study.release()
    request = study.ask()[place]
    study.tell(request, PROBLEM.run(request))


@pytest.mark.parametrize("other", ["older", "as long but different", "another study"])
def test_a_file_copied_over_an_open_study_is_not_written_to(path, tmp_path, other):
    study, backup = PROBLEM.study(ADAPTIVE, storage=path), tmp_path / "backup.db"
    if other == "another study":
        tell_one(PROBLEM.study(rsb.Adaptive(1), storage=backup))
    else:
        shutil.copy(path, backup)
    if other == "as long but different":
        tell_one(rsb.load(backup), 1)
    tell_one(study)
    request, held = study.pending[-1], study.result().simulated

    shutil.copyfile(backup, path)
    for attempt in (lambda: study.tell(request, PROBLEM.run(request)), study.result):
        with pytest.raises(rsb.StorageError, match="was replaced while the study was open"):
            attempt()
    assert path.read_bytes() == backup.read_bytes()
    assert rsb.Study.from_json(study.to_json()).result().simulated == held
    again = PROBLEM.study(rsb.load(path).procedure, storage=path, reuse=study)
    assert again.result().simulated >= held
    assert finish(again, PROBLEM).best == 0


@posix
def test_a_file_moved_over_an_open_study_is_not_written_to(path, tmp_path):
    study = PROBLEM.study(ADAPTIVE, storage=path)
    shutil.copy(path, tmp_path / "backup.db")
    tell_one(study)
    (tmp_path / "backup.db").replace(path)
    with pytest.raises(rsb.StorageError, match="was moved"):
        tell_one(study)
    assert rsb.load(path).result().simulated == 0


def test_pickling_a_stored_study_warns_that_the_copy_stores_nothing(path):
    study = PROBLEM.study(ADAPTIVE, storage=path)
    with pytest.warns(UserWarning, match="is not stored.*n_jobs"):
        copy = pickle.loads(pickle.dumps(study))
    assert copy.to_json() == study.to_json()


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b.db"), "file:////server/share/a%20b.db"),
        (PureWindowsPath(r"C:\studies\a.db"), "file:///C:/studies/a.db"),
        (PurePosixPath("/studies/a?.db"), "file:///studies/a%3F.db"),
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_uri_has_no_host(path, uri):
    assert connection.uri(path) == uri


def test_an_unknown_error_of_sqlite_is_not_called_damage(path, monkeypatch):
    PROBLEM.study(ADAPTIVE, storage=path)
    monkeypatch.setattr(connection, "uri", lambda _: "file://server/share/study.db")
    with pytest.raises(rsb.StorageError, match="SQLite says 'invalid uri authority") as caught:
        rsb.load(path)
    assert "damaged" not in str(caught.value).replace(str(path), "")


@posix
def test_ctrl_c_ends_a_wait_for_a_lock(path):
    PROBLEM.study(ADAPTIVE, storage=path)
    script = "import sys, rsb_asktell as rsb; print(flush=True); rsb.load(sys.argv[1])"
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with subprocess.Popen(
            [sys.executable, "-c", script, path],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as child:
            child.stdout.readline()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]  # The wait is 60 s.


@posix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_uses_a_connection_of_its_own_and_leaves_its_parents_open(path):
    study = PROBLEM.study(ADAPTIVE, storage=path)
    inherited = study._record._storage._db
    if not (pid := os.fork()):
        status = 1
        try:
            play_round(study, PROBLEM)
            del study
            status = inherited.total_changes * 0  # This raises if it has been closed.
        finally:
            os._exit(status)
    assert os.waitpid(pid, 0)[1] == 0
    assert study.result().simulated > 0


def test_a_version_1_file_is_upgraded_only_when_it_is_written_to(tmp_path):
    from tests.records.test_formats import FIXTURES, answer

    path = shutil.copy(FIXTURES / "v1" / "sequential.db", tmp_path)

    def version():
        with contextlib.closing(sqlite3.connect(path)) as db:
            return db.execute("PRAGMA user_version").fetchone()[0]

    study = rsb.load(path)
    held = study.result().simulated
    assert version() == 1
    requests = study.ask(1)
    answer(study, requests)
    assert (version(), rsb.load(path).result().simulated) == (4, held + requests[0].count)


RIVAL = """
import os, pathlib, sys, time
import rsb_asktell as rsb

def simulate(alternative, scenario, rng):
    pathlib.Path(f"{os.getpid()}.ready").touch()
    while len(list(pathlib.Path().glob("*.ready"))) < 2:
        time.sleep(0.01)
    return rng.normal(alternative)

print(rsb.Study(2, 1, rsb.Adaptive(1), seed=1, storage="study.db").optimize(simulate).best)
"""


def test_two_processes_that_optimize_one_file_are_told_of_n_jobs(tmp_path):
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    both = [subprocess.Popen([sys.executable, "-c", RIVAL], **options) for _ in range(2)]
    selections, messages = zip(*(each.communicate(timeout=120) for each in both), strict=True)
    assert selections == ("0\n", "0\n")
    assert max(each.count("with n_jobs") for each in messages) == 1


@pytest.mark.filterwarnings("error")
def test_a_repeated_tell_is_no_sign_of_another_process(path):
    study = PROBLEM.study(ADAPTIVE, storage=path)
    request = study.ask()[0]
    assert study.optimize(PROBLEM).done
    study.tell(request, PROBLEM.run(request))
