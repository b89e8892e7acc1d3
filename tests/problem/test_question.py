import math
import pickle

import pytest

import rsb_asktell as rsb
from tests import clinic, printed
from tests.problems import finish

AT_LEAST = rsb.AtLeast("wait", 2, tolerance=0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": 3}, "objective must be the name of an output"),
        ({"objective": ["cost", "wait"]}, "a dict of their weights"),
        ({"objective": {"cost": 0}}, "no output a weight"),
        ({"objective": {"cost": math.nan}}, "weight of 'cost' must be a finite number"),
        ({"objective": lambda nurses: None}, "objective of alternative 3 must be a finite number"),
        ({"objective": lambda outputs: outputs["cost"]}, "called with the alternative alone"),
        ({"objective": None, "constraints": [clinic.WAIT]}, "no objective"),
        ({"constraints": [("wait", 10)]}, r"such as \[rsb.AtMost"),
        (
            {"constraints": [clinic.WAIT, rsb.AtLeast("wait", 11, tolerance=1)]},
            "wait at most 10 and wait at least 11 contradict",
        ),
        (
            {"constraints": [clinic.WAIT, rsb.AtLeast("wait", 9.5, tolerance=0.5)]},
            "by their tolerances",
        ),
        ({"constraints": clinic.WAIT, "bounds": {"wait": (12, 20)}}, "can meet wait at most 10"),
        ({"constraints": AT_LEAST, "bounds": (0, 2.2)}, "can meet wait at least 2"),
        ({"bounds": (1, 0)}, "the first below the second"),
        ({"bounds": {"wait": (0, math.inf)}}, "bounds of 'wait' must be two finite numbers"),
        ({"bounds": 5}, "two finite numbers"),
        ({"objective": None, "bounds": {"wait": (0, 1)}}, "Name the objective"),
    ],
)
def test_a_bad_question_is_refused_before_a_file_is_made(arguments, message, tmp_path):
    with pytest.raises(rsb.SettingError, match=message):
        clinic.study(storage=tmp_path / "study.db", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("output", "limit", "tolerance", "message"),
    [
        ("wait", 10, 0, "tolerance on 'wait' must be a number above 0"),
        ("wait", 10, -1, "tolerance on 'wait'"),
        ("wait", math.inf, 1, "limit on 'wait' must be a finite number"),
        ("wait", "10", 1, "limit on 'wait'"),
        (10, "wait", 1, "must be a name"),
    ],
)
@pytest.mark.parametrize("kind", [rsb.AtMost, rsb.AtLeast])
def test_a_bad_constraint_is_refused(kind, output, limit, tolerance, message):
    with pytest.raises(rsb.SettingError, match=message):
        kind(output, limit, tolerance=tolerance)


def test_constraints_are_values():
    assert pickle.loads(pickle.dumps(AT_LEAST)) == AT_LEAST != rsb.AtMost("wait", 2, tolerance=0.5)
    assert repr(AT_LEAST) == "AtLeast(output='wait', limit=2.0, tolerance=0.5)"


def test_a_known_cost_is_asked_once_for_each_alternative_and_only_its_numbers_are_kept():
    asked = []

    def cost(design):
        asked.append(design)
        return 1.5 * design["nurses"]

    designs = {"lean": {"nurses": 3}, "full": {"nurses": 6}}
    study = clinic.study(alternatives=designs, objective=cost, constraints=[clinic.WAIT])
    copy = pickle.loads(pickle.dumps(study))
    assert [copy.objective(design) for design in designs.values()] == [4.5, 9]
    assert asked == list(designs.values())


@pytest.mark.parametrize("baseline", ["lean", 3])
def test_the_settings_come_back_from_a_checkpoint(baseline):
    study = clinic.study(
        alternatives={"lean": 3, "full": 6},
        objective={"wait": 2, "cost": 1},
        constraints=[clinic.WAIT, AT_LEAST],
        bounds={"wait": (-50, 50)},
        baseline=baseline,
    )
    copy = rsb.Study.from_json(study.to_json())
    assert (copy.alternatives, copy.scenarios[0], copy.baseline) == ((3, 6), (30, 45), 3)
    assert (copy.objective, copy.bounds) == ({"wait": 2, "cost": 1}, {"wait": (-50, 50)})
    assert copy.constraints == (clinic.WAIT, AT_LEAST)
    assert copy.ask()[0].alternative_name == "lean"


@pytest.mark.parametrize(
    "change",
    [
        {"objective": "wait"},
        {"objective": float},
        {"constraints": [clinic.WAIT]},
        {"bounds": (-99, 99)},
        {"baseline": 4},
    ],
)
def test_another_question_does_not_resume_a_stored_study_or_take_its_ids(change, tmp_path):
    request = clinic.study(storage=tmp_path / "study.db").ask()[0]
    with pytest.raises(rsb.SettingError, match=f"differs in its {next(iter(change))}.*reuse="):
        clinic.study(storage=tmp_path / "study.db", **change)
    with pytest.raises(rsb.TellError, match="another study's"):
        clinic.study(**change).request(request.id)


def test_simulators_get_values_and_people_see_names():
    result = finish(
        clinic.study(alternatives={"lean": 3, "full": 6}, objective="wait"), clinic.Clinic()
    )
    assert (result.best, result.best_name, result.worst_scenario) == (6, "full", 45)
    assert str(result).startswith("Selected: full\n")
    assert printed.table(result, "Mean")["Wait"]["Worst scenario"] == "busy"
    assert all(f">{name}</td>" in result._repr_html_() for name in ("full", "busy"))
    row = result.table()[-1]
    assert [row[key] for key in list(row)[:4]] == [6, 45, "full", "busy"]


def test_own_scenarios_may_go_by_name_and_have_names():
    study = clinic.study(alternatives={"lean": 3, "full": 6}, scenarios={"lean": {"x": 9}, 6: [7]})
    for each in (study, rsb.Study.from_json(study.to_json())):
        assert [(r.scenario, r.scenario_name) for r in each.ask()] == [(9, "x"), (7, "7")]


def test_keys_that_spell_the_alternatives_are_not_taken_for_names_of_scenarios():
    assert clinic.study(None, [3, 4], {"3": [1, 2], "4": [5]}).scenarios == ((1, 2), (5,))


def test_a_limit_of_zero_gets_advice_that_can_work():
    with pytest.raises(rsb.SettingError, match="move the limit"):
        rsb.AtMost("lost", 0, tolerance=0)
    never = rsb.AtMost("lost", 0, tolerance=0.1)
    with pytest.raises(rsb.SettingError, match="move the limit"):
        rsb.Study(2, 1, rsb.Adaptive(1), objective=float, constraints=[never], bounds=(0, 1))
