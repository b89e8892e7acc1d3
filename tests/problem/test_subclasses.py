"""A simulator gets the labels that were given, of whatever class."""

import collections
import enum
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests import printed

ADAPTIVE = rsb.Adaptive(0.5)


class Rule(enum.StrEnum):
    FIFO = "first in"
    SPT = "shortest"


class Level(enum.IntEnum):
    LOW = 1
    HIGH = 2


class Shift(enum.Enum):
    EARLY = (6, 14)
    LATE = (14, 22)


class Minutes(float):
    pass


class Route(tuple):
    pass


LABELS = [
    Rule.SPT,
    Level.HIGH,
    Shift.LATE,
    Minutes(2.5),
    Route("ab"),
    collections.OrderedDict(b=1, a=2),
    collections.Counter("aab"),
    {"rule": Rule.SPT, Level.LOW: [Shift.EARLY]},
]


def types(label):
    parts = label.items() if isinstance(label, dict) else label
    return type(label), [*map(types, parts)] if isinstance(label, dict | list | tuple) else label


def simulate(rule, level, rng):
    return (0 if rule is Rule.SPT else 2) + (level is Level.HIGH) + rng.normal()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("label", LABELS, ids=repr)
def test_a_label_comes_back_in_its_class(label, tmp_path):
    study = rsb.Study([label, "other"], [label], ADAPTIVE, seed=1)
    rsb.Study([label, "other"], [label], ADAPTIVE, storage=tmp_path / "s.db")
    copies = rsb.Study.from_json(study.to_json()), pickle.loads(pickle.dumps(study))
    for each in (study, *copies, rsb.load(tmp_path / "s.db")):
        request = each.ask()[0].split()[0]
        for found in (request.alternative, request.scenario, each.alternatives[0]):
            assert types(found) == types(label)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_simulator_that_asks_which_member_it_has_selects_rightly(n_jobs):
    Local = enum.StrEnum("Local", ["fifo", "spt"])
    study = rsb.Study(Local, [1], ADAPTIVE, seed=1)
    result = study.optimize(lambda a, _, rng: rng.normal(2 * (a is not Local.spt)), n_jobs=n_jobs)
    assert result.best is Local.spt


def test_people_see_members_by_their_words():
    result = rsb.Study(Rule, Level, ADAPTIVE, seed=1).optimize(simulate)
    assert (result.best, result.worst_scenario) == (Rule.SPT, Level.HIGH)
    assert str(result).startswith("Selected: shortest\n")
    assert printed.table(result, "Mean")["Output"]["Worst scenario"] == "HIGH"


def test_a_study_stored_with_plain_values_resumes_with_the_members(tmp_path):
    before = rsb.Study(["first in", "shortest"], [1, 2], ADAPTIVE, storage=tmp_path / "s.db")
    after = rsb.Study(Rule, Level, ADAPTIVE, storage=tmp_path / "s.db")
    assert after.ask()[0].id == before.ask()[0].id
    assert after.optimize(simulate).best is Rule.SPT


def test_a_pickle_brings_the_class_to_a_process_that_lacks_it():
    script = "import pickle, sys; print(repr(pickle.load(sys.stdin.buffer).ask()[0].alternative))"
    sent = pickle.dumps(rsb.Study(Rule, 1, ADAPTIVE))
    command = [sys.executable, "-W", "error", "-c", script]
    assert b"<Rule.FIFO" in subprocess.check_output(
        command, input=sent, cwd=Path(__file__).parents[2]
    )


@pytest.mark.parametrize("kind", [["not_imported", "Rule"], ["pathlib", "Path"], ["os", "system"]])
def test_a_class_that_cannot_be_had_safely_is_warned_of_and_never_called(kind):
    data = json.loads(rsb.Study(Rule, 1, ADAPTIVE).to_json())
    data["definition"]["alternatives"][0]["class"][:2] = kind
    study = rsb.Study.from_json(json.dumps(data))
    assert json.loads(study.to_json()) == data
    with pytest.warns(UserWarning, match=f"'first in' was a {'.'.join(kind)}.*Import that class"):
        assert type(study.ask()[0].alternative) is str


def test_a_simulator_cannot_change_a_label_of_a_subclass():
    study = rsb.Study([collections.defaultdict(list, a=[1]), 2], 1, ADAPTIVE)
    handed = study.ask()[0].alternative
    handed["a"].append(2)
    assert handed["new"] == []
    assert study.alternatives[0] == {"a": [1]}
