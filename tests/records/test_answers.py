"""Named outputs: the forms that they may be told in, and what is refused."""

import collections
import json
import math

import numpy as np
import pytest

import rsb_asktell as rsb
from tests import clinic
from tests.problems import finish
from tests.procedures.cases import PROCEDURES

ROWS = [{"wait": 1.0, "cost": 2.0}, {"wait": 3.0, "cost": 4.0}]
Row = collections.namedtuple("Row", ["cost", "wait"])


def pandas():
    return pytest.importorskip("pandas")


def pairwise(**options):
    """Return a study whose requests are for two replications each."""
    return clinic.study(rsb.TwoStage(1, n0=2), **options)


FORMS = {
    "dicts": lambda: ROWS,
    "dicts in any order": lambda: [ROWS[0], {"cost": 4, "wait": np.float32(3)}],
    "a generator": lambda: iter(ROWS),
    "named tuples": lambda: [Row(**row) for row in ROWS],
    "arrays by name": lambda: {"wait": np.array([1, 3]), "cost": [2, 4]},
    "a structured array": lambda: np.array([(2, 1), (4, 3)], [("cost", int), ("wait", float)]),
    "series": lambda: [pandas().Series(row) for row in ROWS],
    "frames of one row": lambda: [pandas().DataFrame([row], index=[7]) for row in ROWS],
    "one frame": lambda: pandas().DataFrame(ROWS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(form):
    study = pairwise()
    first, second = study.ask(2)
    study.tell(first, ROWS)
    study.tell(second, FORMS[form]())
    assert list(study.observations()) == [(first, ROWS), (second, ROWS)]


def test_one_replications_value_need_not_be_in_a_list():
    study = pairwise()
    first, second = study.ask(1)[0].split()
    study.tell_many([(first, ROWS[0]), (second, Row(**ROWS[1]))])
    assert next(study.observations())[1] == ROWS


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"wait": 3}, "Replication 1 .* lacks the output 'cost'"),
        ({"wait": 3, "cost": 4, "idle": 0}, "has the output 'idle', unlike .* with NaN"),
        ({"wait": 3, "cost": math.nan}, "Replication 1 .* has 'cost' = nan, but an output that"),
        ({"wait": 3, "cost": None}, "has 'cost' = nan"),
        ({"wait": math.inf, "cost": 4}, "has 'wait' = inf, but an output must be NaN, or finite"),
        ({"wait": "3", "cost": 4}, "The output 'wait' is '3', which is not one number"),
        ({"wait": [3, 5], "cost": 4}, "The output 'wait' is .* its mean"),
        ({"wait": 3, 0: 4}, "An output is called 0"),
        ({"wait": 3, "cost": 100}, r"has 'cost' = 100.0, outside the bounds \(0.0, 99.0\)"),
        (4.0, "lacks the output 'wait', 'cost'"),
    ],
)
def test_a_bad_replication_is_named_and_changes_nothing(second, message, tmp_path):
    study = pairwise(bounds=(0, 99), storage=tmp_path / "study.db")
    request, before = study.ask()[0], study.to_json()
    with pytest.raises(rsb.TellError, match=message) as caught:
        study.tell(request, [ROWS[0], second])
    assert caught.value.offset == 1
    assert study.to_json() == rsb.load(tmp_path / "study.db").to_json() == before


@pytest.mark.parametrize(
    ("options", "values", "message"),
    [
        ({"objective": "cots"}, ROWS, "no output 'cots', only 'wait', 'cost'. Did you mean 'cost'"),
        ({"bounds": {"wiat": (0, 9)}}, ROWS, "no output 'wiat'"),
        ({"objective": None}, ROWS, "does not say which to judge by. Give it an objective"),
        ({}, [1.0, 2.0], "is a plain number, but the study needs the output 'cost'"),
        ({}, Row(1.0, 2.0), "Expected 2 value"),
        ({}, ROWS[0], "Expected 2 value"),
        ({"objective": None, "bounds": (0, 1)}, [1, 2], "Replication 1 .* is 2.0, outside the"),
    ],
)
def test_values_that_cannot_answer_the_question_are_refused(options, values, message):
    study = pairwise(**options)
    with pytest.raises(rsb.TellError, match=message):
        study.tell(study.ask()[0], values)
    assert study.result().simulated == 0


def test_a_frame_of_many_rows_is_not_one_replication():
    study = pairwise()
    with pytest.raises(rsb.TellError, match="has 2 rows, where a replication has one"):
        study.tell(study.ask()[0], [pandas().DataFrame(ROWS)] * 2)


def test_outputs_must_be_those_that_another_process_stored_first(tmp_path):
    study, other = (pairwise(storage=tmp_path / "study.db") for _ in range(2))
    first, second = study.ask(2)
    other.tell(first, ROWS)
    with pytest.raises(rsb.TellError, match="lacks the output 'wait'"):
        study.tell(second, [{"cost": 1}] * 2)


def test_a_refused_first_answer_does_not_settle_the_outputs():
    study = pairwise()
    first, second = study.ask(2)
    with pytest.raises(rsb.TellError) as caught:
        study.tell_many([(first, [{"cost": 1}] * 2), (second, ROWS)])
    assert caught.value.position == 1
    study.tell(second, ROWS)


def test_an_unused_nan_is_kept_and_may_be_told_again(tmp_path):
    study = pairwise(storage=tmp_path / "study.db")
    request, rows = study.ask()[0], [{"cost": 1, "wait": math.nan}, {"cost": 2, "wait": 5}]
    study.tell(request, rows)
    study.tell(request, rows)
    with pytest.raises(rsb.TellError, match="already told"):
        study.tell(request, [{"cost": 1, "wait": 0}, rows[1]])
    text = rsb.load(tmp_path / "study.db").to_json()
    assert json.loads(text, parse_constant=pytest.fail)["observations"][0][2][0] == [1, None]
    restored = rsb.Study.from_json(text)
    assert repr(next(restored.observations())[1]) == repr(next(study.observations())[1])
    assert restored.result().table("wait")[0]["mean"] is None


@pytest.mark.parametrize("procedure", PROCEDURES, ids=repr)
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("objective", ["wait", {"cost": 1, "wait": 2, "longest": 0}])
def test_an_objective_decides_as_that_number_alone_would(procedure, direction, objective):
    weights = objective if isinstance(objective, dict) else {objective: 1}

    def alone(*arguments):
        outputs = clinic.simulate(*arguments)
        return sum(weight * outputs[name] for name, weight in weights.items() if weight)

    named = finish(
        clinic.study(procedure, objective=objective, direction=direction), clinic.Clinic()
    )
    plain = clinic.study(procedure, objective=None, direction=direction).optimize(alone)
    assert (named.best, named.gap, named.table()) == (plain.best, plain.gap, plain.table())


def test_a_lone_named_output_needs_no_objective():
    study = pairwise(objective=None)
    study.tell(study.ask()[0], [{"cost": 1}, {"cost": 3}])
    assert study.result().table()[0]["mean"] == study.result().table("cost")[0]["mean"] == 2
