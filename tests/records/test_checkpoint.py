import json
import pickle

import pytest

import rsb_asktell as rsb
from tests.problems import Problem, finish, mdm, play_round

PROBLEM = Problem(mdm(3, 2))


@pytest.fixture
def study():
    study = PROBLEM.study(rsb.Adaptive(0.25), metadata={"model": (1, 2)})
    play_round(study, PROBLEM)
    return study


def test_a_checkpoint_is_strict_json_and_complete(study):
    text = study.to_json()
    assert json.loads(text, parse_constant=pytest.fail)["version"] == 4
    for copy in (rsb.Study.from_json(text), pickle.loads(pickle.dumps(study))):
        assert copy.to_json() == text
        assert copy.metadata == {"model": (1, 2)}


@pytest.mark.parametrize(
    ("alternatives", "scenarios", "baseline"),
    [({"a": "b", "b": "c"}, 2, "a"), ({"a": "1", "b": "2"}, {1: [3, 4], 2: [5, 6]}, None)],
    ids=["the baseline's value is another's name", "the scenarios' names are values"],
)
def test_names_that_look_like_values_are_restored_as_they_were(alternatives, scenarios, baseline):
    study = rsb.Study(alternatives, scenarios, rsb.Adaptive(1), baseline=baseline)
    copy = rsb.Study.from_json(study.to_json())
    assert (copy.scenarios, copy.baseline) == (study.scenarios, study.baseline)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_checkpoint_reads_as_an_editor_saves_it(study, encoding):
    saved = json.dumps(json.loads(study.to_json()), indent=2).replace("\n", "\r\n").encode(encoding)
    assert rsb.Study.from_json(saved).to_json() == study.to_json()
    assert rsb.Study.from_json("\ufeff" + study.to_json()).to_json() == study.to_json()


def test_a_restored_study_offers_what_was_pending_and_takes_old_answers(study):
    before = study.ask()
    restored = rsb.Study.from_json(study.to_json())
    assert restored.pending == []
    restored.tell(before[0], PROBLEM.run(before[0]))
    assert restored.ask() == before[1:]
    restored.release()
    assert finish(restored, PROBLEM).table() == PROBLEM.solve(rsb.Adaptive(0.25)).table()


def test_a_checkpoint_cut_off_anywhere_is_refused(study):
    text = study.to_json()
    for length in range(0, len(text), 7):
        with pytest.raises(rsb.CheckpointError, match="cut off"):
            rsb.Study.from_json(text[:length])


@pytest.mark.parametrize("text", ["[]", "3", '{"version": 1}', "[" * 10**5, None, b"\x80\x04"])
def test_foreign_text_is_refused(text):
    with pytest.raises(rsb.CheckpointError):
        rsb.Study.from_json(text)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["version"], 5, "version 5, which is newer .* upgrade"),
        (["version"], "1", "damaged"),
        (["definition", "seed"], None, "damaged"),
        (["definition", "baseline"], 3, "damaged"),
        (["definition", "baseline"], -1, "damaged"),
        (["definition", "token"], "=cmd()", "damaged"),
        (["definition", "alternatives"], 10**12, "damaged"),
        (["definition", "alternatives", 0], {"pickle": "cos"}, "damaged"),
        (["progress", "procedure", "name"], "os.system", "damaged"),
        (["progress", "procedure", "delta"], -1, "damaged"),
        (["progress", "targets"], [1], "damaged"),
        (["progress", "targets", 0], 1.5, "damaged"),
        (["progress", "used", 0], 10**6, "damaged"),
        (["progress", "leader"], 3, "damaged"),
        (["observations", 0, 0], 6, "damaged"),
        (["observations", 1, 0], 0, "damaged"),
        (["observations", 0, 2, 0], None, "damaged"),
        (["observations"], [], "lacks values"),
    ],
)
def test_a_damaged_or_newer_checkpoint_is_refused(study, path, value, message):
    data = part = json.loads(study.to_json())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(rsb.CheckpointError, match=message):
        rsb.Study.from_json(json.dumps(data))
