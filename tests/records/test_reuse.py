"""A changed study ends as a fresh one would, and runs no replication twice."""

import itertools
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsb_asktell as rsb
from tests import clinic
from tests.problems import Problem, finish, mdm, play_round
from tests.records import test_formats as released


def outcome(result):
    return result.best, result.gap, result.replications, result.history, result.table()


def some_of(values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=len(values), unique=True)


@st.composite
def changes(draw):
    alternatives = draw(some_of([3, 5, 6, 8]))
    alpha = draw(st.sampled_from([0.05, 0.2]))
    own = [rsb.Adaptive(1, alpha), rsb.FixedBudget(200, alpha), rsb.EqualAllocation(8, alpha)]
    procedure = draw(st.sampled_from([*own, rsb.Sequential(3, alpha), rsb.TwoStage(4, alpha)]))
    limits = [clinic.WAIT, rsb.AtLeast("cost", 8, tolerance=1)]
    return {
        "alternatives": alternatives,
        "scenarios": draw(some_of([20, 30, 42])),
        "procedure": procedure,
        "objective": draw(
            st.sampled_from(["cost", {"cost": 1, "wait": 3}] + [float] * (procedure in own))
        ),
        "constraints": draw(st.just([]) | some_of(limits)) if procedure in own else [],
        "baseline": draw(st.none() | st.sampled_from(alternatives)),
    }


HOW = st.sampled_from(["object", "checkpoint", "file"])


@pytest.mark.filterwarnings("ignore:No run of the earlier study")
@settings(max_examples=40)
@given(st.lists(st.tuples(changes(), HOW, st.booleans()), min_size=2, max_size=4))
def test_any_chain_of_changes_ends_as_a_fresh_study_and_repeats_nothing(chain):
    model, earlier = clinic.Clinic(), None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for step, (change, how, to_the_end) in enumerate(chain):
            path = Path(folder) / f"{step}.db" if how == "file" else None
            study = clinic.study(**change, reuse=earlier, storage=path, seed=None if step else 1)
            before = len(model.ran)
            if to_the_end or step == len(chain) - 1:
                result = finish(study, model)
                assert outcome(result) == outcome(finish(clinic.study(**change), clinic.Clinic()))
                assert result.reused >= result.replications - (len(model.ran) - before)
                assert result.reused <= min(before, result.replications)
            else:
                for request in study.ask(3, ahead=True):  # Leave holes.
                    part = request.split()[-1]
                    study.tell(part, model.run(part))
            earlier = path or (study if how == "object" else rsb.Study.from_json(study.to_json()))
    assert len(model.ran) == len(set(model.ran))


@pytest.fixture
def first(tmp_path):
    finish(clinic.study(storage=tmp_path / "first.db", metadata={"model": 1}), clinic.Clinic())
    return tmp_path / "first.db"


def test_the_result_counts_what_was_reused_and_the_earlier_file_is_untouched(first):
    before, model = first.read_bytes(), clinic.Clinic()
    result = finish(clinic.study(alternatives=[2, 4, 3], seed=None, reuse=first), model)
    assert 0 < result.reused == result.replications - len(model.ran)
    assert f"({result.reused} reused)" in str(result)
    assert first.read_bytes() == before


def test_a_script_with_storage_and_reuse_can_be_run_again(first, tmp_path):
    def script(model):
        return finish(clinic.study(objective="wait", storage=tmp_path / "b.db", reuse=first), model)

    once, idle = script(clinic.Clinic()), clinic.Clinic()
    again, loaded = script(idle), rsb.load(tmp_path / "b.db").result()
    assert (outcome(again), idle.ran) == (outcome(once), [])
    assert (again.reused, again.simulated) == (loaded.reused, once.simulated)
    assert again.reused == once.reused > 0


def test_values_that_the_earlier_study_gains_later_are_taken_over_too(tmp_path):
    earlier, model = clinic.study(), clinic.Clinic()
    for _ in range(2):
        play_round(earlier, model)
        later = clinic.study(objective="wait", storage=tmp_path / "b.db", reuse=earlier)
        assert later.result().simulated == len(model.ran)


def test_a_checkpoints_file_can_be_reused(first, tmp_path):
    (tmp_path / "first.json").write_text(rsb.load(first).to_json(), encoding="utf-8-sig")
    assert clinic.study(reuse=tmp_path / "first.json").done


@pytest.mark.parametrize("name", ["adaptive.db", "sequential.db", "two_stage.json"])
def test_a_version_1_file_can_be_reused(name, tmp_path):
    path = Path(shutil.copy(released.FIXTURES / "v1" / name, tmp_path))
    before = path.read_bytes()
    changed = released.ALTERNATIVES[::-1], released.SCENARIOS[1:], rsb.Adaptive(0.4)
    result = rsb.Study(*changed, reuse=path).optimize(released.simulate)
    fresh = rsb.Study(*changed, seed=3).optimize(released.simulate)
    assert (result.best, result.replications) == (fresh.best, fresh.replications)
    assert (result.gap, result.reused > 0) == (pytest.approx(fresh.gap), True)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "has seed 1, and this one 2"),
        ({"crn": False}, "has crn True, and this one False"),
        ({"metadata": {"model": 2}}, "another model.*ignore_metadata=True"),
        ({"objective": "longest"}, "cannot be reused: Replication .* 'longest' = nan"),
        ({"objective": "wiat"}, "cannot be reused: .* Did you mean 'wait'"),
        ({"bounds": (0, 1)}, "cannot be reused: .* outside the bounds"),
        ({"reuse": 3}, "an earlier Study or its file"),
    ],
)
def test_values_that_would_mislead_are_refused_and_no_file_is_made(first, change, message):
    with pytest.raises(rsb.SettingError, match=message):
        clinic.study(**{"reuse": first, "storage": first.with_name("b.db"), **change})
    assert list(first.parent.iterdir()) == [first]


def test_metadata_are_inherited_or_may_be_overruled(first):
    assert clinic.study(reuse=first).metadata == {"model": 1}
    study = clinic.study(reuse=first, metadata={"model": 2}, ignore_metadata=True)
    assert (study.metadata, study.done) == ({"model": 2}, True)


def test_a_study_cannot_reuse_its_own_file_or_a_missing_one(first):
    with pytest.raises(rsb.SettingError, match="another file"):
        clinic.study(objective="wait", reuse=first, storage=str(first))
    with pytest.raises(rsb.StorageError, match="does not exist"):
        clinic.study(reuse=first.with_name("missing.db"))


def test_without_common_random_numbers_only_the_same_systems_can_be_reused():
    earlier = clinic.study(crn=False)
    finish(earlier, clinic.Clinic())
    result = finish(clinic.study(objective="wait", reuse=earlier), clinic.Clinic())
    assert result.reused > 0
    fresh = finish(clinic.study(objective="wait", crn=False), clinic.Clinic())
    assert outcome(result) == outcome(fresh)
    for alternatives in ([3, 4, 5, 6, 7], [4, 3, 5, 6]):
        with pytest.raises(rsb.SettingError, match=r"crn=False.*same order"):
            clinic.study(alternatives=alternatives, reuse=earlier)


def test_a_name_does_not_make_two_values_the_same(first):
    study = clinic.study(scenarios={"quiet": 31, "peak": 45}, reuse=first)
    assert {request.scenario for request, _ in study.observations()} == {45}


def test_equal_allocation_completes_the_table_of_a_finished_study():
    problem = Problem(mdm(4, 3))
    earlier = problem.study(rsb.Adaptive(0.5))
    counts = [row["replications"] for row in finish(earlier, problem).table()]
    result = finish(problem.study(rsb.EqualAllocation(30), reuse=earlier), problem)
    assert [row["replications"] for row in result.table()] == [30] * 12
    assert result.reused == sum(min(n, 30) for n in counts)


CARRY = """
import os, signal, sys
import rsb_asktell as rsb

calls, fatal = 0, int(sys.argv[1])

def watch(frame, event, function):
    global calls
    if event == "c_return" and type(getattr(function, "__self__", None)).__module__ == "sqlite3":
        calls += 1
        if calls == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

sys.setprofile(watch)
rsb.Study([6, 5, 4], [45, 30], rsb.Adaptive(1), objective="wait", storage="b.db", reuse="first.db")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_kill_at_any_stage_of_taking_over_loses_nothing(first):
    before, held, new = (
        first.read_bytes(),
        rsb.load(first).result().simulated,
        first.with_name("b.db"),
    )
    change = {"alternatives": [6, 5, 4], "scenarios": [45, 30], "objective": "wait"}
    left = set()
    for fatal in itertools.count(25, 7):
        command = [sys.executable, "-c", CARRY, str(fatal)]
        status = subprocess.run(command, cwd=first.parent).returncode
        left.add((new.exists(), first.with_name("b.db-journal").exists()))
        study = clinic.study(rsb.Adaptive(1), **change, storage=new, reuse=first)
        assert clinic.study(reuse=new).result().simulated == held
        assert first.read_bytes() == before
        del study
        new.unlink()
        if status == 0:
            break
        assert status == -signal.SIGKILL
    assert left == {(False, False), (True, True), (True, False)}  # Before, in and after a write.


DESKS = rsb.Space(desks=[1, 2])
WITH_KIOSKS = rsb.Space(desks=[1, 2], kiosks=[0, 1])


def tried(alternatives, scenarios=("calm",), procedure=None, **options):
    study = rsb.Study(alternatives, scenarios, procedure or rsb.EqualAllocation(2), **options)
    study.optimize(lambda alternative, scenario, rng: rng.normal(), max_replications=8)
    return study


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ([DESKS], [WITH_KIOSKS], "its alternatives lack the factor 'kiosks'"),
        ([DESKS], [WITH_KIOSKS, ["calm"], rsb.Search(1)], "lack the factor 'kiosks'"),
        ([WITH_KIOSKS, ["calm"], rsb.Search(1)], [DESKS], "this study lacks its factor 'kiosks'"),
        ([[8, 9]], [["8", "9"]], "other alternatives: it has 8, .* has '8'"),
        ([DESKS], [DESKS, ["busy"]], "other scenarios: it has 'calm', .* has 'busy'"),
    ],
)
def test_a_warning_names_the_cause_if_no_run_can_be_reused(before, after, cause):
    earlier = tried(*before)
    with pytest.warns(UserWarning, match=cause) as caught:
        study = tried(*after, reuse=earlier)
    assert (study.result().reused, caught[0].filename) == (0, __file__)


def test_there_is_no_warning_if_one_system_matches_or_there_are_no_runs():
    with warnings.catch_warnings(action="error"):
        assert tried([9, 10], ["calm", "busy"], reuse=tried([8, 9])).result().reused == 2
        tried([1, 2], reuse=rsb.Study([8, 9], ["calm"], rsb.EqualAllocation(2)))
