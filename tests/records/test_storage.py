import contextlib
import multiprocessing
import sqlite3
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._records import connection
from tests.problems import Problem, finish, mdm, play_round

PROBLEM = Problem(mdm(3, 2))
ADAPTIVE = rsb.Adaptive(0.25)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a study? 100% #1 é.db"


@pytest.fixture
def study(path):
    study = PROBLEM.study(ADAPTIVE, storage=path, metadata={"model": 1})
    play_round(study, PROBLEM)
    play_round(study, PROBLEM)
    assert not study.done
    return study


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def test_running_the_script_again_resumes(study, path):
    again = rsb.Study(3, 2, ADAPTIVE, storage=str(path))
    assert again.to_json() == study.to_json()
    assert finish(again, PROBLEM).table() == PROBLEM.solve(ADAPTIVE).table()
    assert rsb.load(path).done
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alternatives": [0, 1, 5]}, "alternatives: it has 2 where this one has 5"),
        ({"scenarios": 3}, "scenarios"),
        ({"seed": 9}, "seed: it has 0 where this one has 9"),
        ({"crn": False}, "crn"),
        ({"direction": "maximize"}, "direction"),
        ({"metadata": {"model": 2}}, "metadata"),
        ({"procedure": rsb.Sequential(0.25)}, "procedure"),
        ({"procedure": rsb.Adaptive(0.1, n0=30)}, "n0: it has 20 where this one has 30"),
    ],
)
def test_another_definition_is_refused_by_its_field(study, path, change, message):
    before = path.read_bytes()
    with pytest.raises(rsb.SettingError, match=f"differs in its {message}"):
        rsb.Study(
            **{"alternatives": 3, "scenarios": 2, "procedure": ADAPTIVE, **change}, storage=path
        )
    assert path.read_bytes() == before


def test_a_smaller_delta_extends_the_stored_study_for_everyone(study, path):
    finish(study, PROBLEM)
    PROBLEM.study(rsb.Adaptive(0.01), storage=path)
    assert not study.done
    assert study.procedure == rsb.load(path).procedure == rsb.Adaptive(0.01)


def test_a_script_that_extends_can_be_run_again(path):
    def script():
        study = PROBLEM.study(rsb.FixedBudget(100), storage=path)
        for budget in (200, 300):
            finish(study, PROBLEM)
            study.extend(budget=budget)
        return finish(study, PROBLEM)

    assert script().table() == script().table()
    assert rsb.load(path).result().simulated == 300


def test_one_object_sees_what_another_told(study, path):
    request, other = study.ask(1)[0], rsb.load(path)
    other.tell(request.id, PROBLEM.run(request))
    with pytest.raises(rsb.TellError, match="already told"):
        study.tell(request, PROBLEM.run(request) + 1)
    assert study.pending == []
    assert study.to_json() == other.to_json()


def join_in(path):
    return finish(PROBLEM.study(ADAPTIVE, storage=path), PROBLEM).table()


def test_processes_may_create_and_tell_into_one_file_at_once(path):
    with ProcessPoolExecutor(3, multiprocessing.get_context("spawn")) as pool:
        tables = list(pool.map(join_in, [path] * 3))
    alone = PROBLEM.solve(ADAPTIVE)
    assert tables == [alone.table()] * 3
    assert execute(path, "SELECT sum(length(data)) / 8 FROM observations") == [(alone.simulated,)]


def test_a_tell_changes_a_few_pages_however_large_the_study(path):
    study = rsb.Study(200, 100, rsb.EqualAllocation(1), storage=path)
    *others, last = study.ask()
    study.tell_many((request, np.ones(request.count)) for request in others)
    before = np.frombuffer(path.read_bytes(), np.uint8).reshape(-1, 4096)
    study.tell(last, [1.0])
    after = np.frombuffer(path.read_bytes(), np.uint8).reshape(-1, 4096)
    assert len(before) > 100
    assert (after[: len(before)] != before).any(axis=1).sum() + len(after) - len(before) <= 5


def test_a_missing_file_is_not_created_by_load(path):
    with pytest.raises(rsb.StorageError, match="does not exist"):
        rsb.load(path)
    with pytest.raises(rsb.StorageError, match="folder exists"):
        PROBLEM.study(ADAPTIVE, storage=path / "study.db")
    assert not path.exists()


def test_an_empty_file_becomes_the_study(path):
    path.touch()
    assert PROBLEM.solve(ADAPTIVE, storage=path).done


def assert_refused(path, message):
    before = path.read_bytes()
    for attempt in (rsb.load, lambda path: PROBLEM.study(ADAPTIVE, storage=path)):
        with pytest.raises(rsb.StorageError, match=message):
            attempt(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", [b"x", b"id,value\n" * 500, b"{}"])
def test_a_file_that_is_no_study_is_left_alone(path, content):
    path.write_bytes(content)
    assert_refused(path, "not a study")


def test_another_programs_database_is_left_alone(path):
    execute(path, "CREATE TABLE trials (id)")
    assert_refused(path, "not a study")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 5", "version 5, which is newer"),
        ("DROP TABLE observations", "damaged"),
        ("DELETE FROM progress", "damaged"),
        ("DELETE FROM observations WHERE id = 2", "damaged"),
        ("DELETE FROM observations WHERE id > 2", "damaged"),
        ("UPDATE observations SET data = zeroblob(16) WHERE id = 1", "damaged"),
        ("UPDATE observations SET system = 5 - system", "damaged"),
        ("UPDATE definition SET json = replace(json, 'minimize', 'maximize')", "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_left_alone(study, path, statement, message):
    execute(path, statement)
    assert_refused(path, message)


def test_no_cut_or_flipped_byte_gives_a_wrong_study(study, path, tmp_path):
    good, expected = path.read_bytes(), study.to_json()
    path = tmp_path / "copy.db"
    path.write_bytes(good[: len(good) // 2])
    assert_refused(path, "damaged")
    refusals = 0
    for position in np.flatnonzero(np.frombuffer(good, np.uint8))[::5]:
        path.write_bytes(good[:position] + bytes([good[position] ^ 0x10]) + good[position + 1 :])
        try:
            assert rsb.load(path).to_json() == expected
        except rsb.StorageError:
            refusals += 1
    assert refusals > 100


def test_a_full_disk_refuses_the_tell_and_loses_nothing(path):
    study = rsb.Study(2, 1, rsb.TwoStage(1, n0=5000), storage=path)
    first, second = study.ask()
    study.tell(first, np.ones(5000))
    study._record._storage._db.execute("PRAGMA max_page_count = 1")  # It may not grow.
    with pytest.raises(rsb.StorageError, match="disk is full"):
        study.tell(second, np.ones(5000))
    assert study.pending == [second]
    assert study.result().simulated == rsb.load(path).result().simulated == 5000
    study._record._storage._db.execute("PRAGMA max_page_count = 10000")
    study.tell(second, np.ones(5000))
    assert rsb.load(path).done


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_write_that_the_system_refuses_loses_nothing(path):
    script = """
import resource, sys
import rsb_asktell as rsb
study = rsb.Study(2, 1, rsb.TwoStage(1, n0=10**5), storage=sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5))
for request in study.ask(max_count=1000):
    study.tell(request, [1.0] * 1000)
    print("told")
"""
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert "StorageError" in run.stderr
    assert "full" in run.stderr.splitlines()[-1]
    assert rsb.load(path).result().simulated == 1000 * run.stdout.count("told") > 0


def test_a_lock_is_waited_for_a_bounded_time(study, path, monkeypatch):
    monkeypatch.setattr(connection, "_WAIT", 0.05)
    study = rsb.load(path)
    request = study.ask(1)[0]
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert rsb.load(path).to_json() == study.to_json()
        with pytest.raises(rsb.StorageError, match="locked by another process"):
            study.tell(request, PROBLEM.run(request))
    study.tell(request, PROBLEM.run(request))
    assert study.pending == []
