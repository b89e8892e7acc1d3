import enum
import itertools
import pickle

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.spaces import PRICES, WAIT, WARD, price, ward, ward_study


class Rule(enum.Enum):
    FIRST = 1
    SICKEST = 2


def test_a_space_is_every_combination():
    space = rsb.Space({"n beds": np.array([4, 2])}, rule=["b", "a"])
    assert space.factors == {"n beds": (2, 4), "rule": ("b", "a")}
    assert [tuple(each.values()) for each in space] == list(itertools.product([2, 4], "ba"))
    assert (space.size, pickle.loads(pickle.dumps(space))) == (4, space)
    assert {"rule": "a", "n beds": np.int64(4)} in space
    for other in ({"rule": "a"}, {"rule": "a", "n beds": 3}, "rule", None, object()):
        assert other not in space


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({}, "needs factors"),
        ({"beds": range(5, 5)}, "'beds' has no levels"),
        ({"beds": 5}, "list or a range"),
        ({"rule": "first"}, "list or a range"),
        ({"rule": {"a", "b"}}, "a set"),
        ({"beds": [1, 2, 1.0]}, "repeated"),
        ({"beds": itertools.count()}, "more than 1,000 levels"),
        ({3: [1]}, "name must be text"),
        ({f"x{i}": [0] for i in range(101)}, "at most 100"),
    ],
)
def test_a_bad_space_is_refused(factors, message):
    with pytest.raises(rsb.SettingError, match=message):
        rsb.Space(factors)


TODAY = {"nurses": 8, "beds": 20, "rule": "first come"}
HUGE = rsb.Space(WARD.factors | {"a": range(1000), "b": range(1000)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": [rsb.AtMost({"nurse": 1}, 5)]}, "Did you mean 'nurses'"),
        ({"objective": {"rul": {"first come": 1}}}, "Did you mean 'rule'"),
        ({"objective": {"rule": 3}}, "an amount for each"),
        ({"objective": {"rule": {"first come": 1, "sickest": 2}}}, "'sickest', which is not a"),
        ({"constraints": [rsb.AtMost({"beds": 1}, 9, tolerance=1)]}, "no tolerance"),
        ({"constraints": [rsb.AtMost({"beds": 1, "nurses": 1}, 2)]}, "No design obeys"),
        ({"constraints": [rsb.AtMost({"beds": 2}, 9), rsb.AtLeast({"beds": 2}, 9)]}, "No design"),
        ({"procedure": rsb.Adaptive(1), "constraints": [rsb.AtMost({"beds": 1}, 1)]}, "No design"),
        ({"baseline": TODAY | {"beds": 40}}, r"levels of 'beds' are range\(2, 30\)"),
        ({"baseline": {"nurses": 8, "bed": 20, "rule": "first come"}}, "Did you mean 'beds'"),
        ({"baseline": {"nurses": 8, "beds": 20}}, "a level of 'rule'"),
        ({"baseline": 3}, "Give a dict"),
        ({"baseline": TODAY, "constraints": [rsb.AtMost({"beds": 1}, 9)]}, "breaks the rule"),
        ({"space": [1, 2], "objective": float}, "must be a Space.*use Adaptive"),
        ({"space": HUGE, "procedure": rsb.Adaptive(1)}, "Use the procedure Search"),
        ({"space": HUGE, "objective": price}, "Give weights"),
        ({"crn": False}, "common random numbers"),
    ],
)
def test_a_mistake_gets_its_cause_and_remedy(options, message):
    with pytest.raises(rsb.SettingError, match=message):
        ward_study(**options)


def test_a_misspelt_price_is_named_at_the_first_answer():
    with pytest.raises(rsb.SimulationError, match=r"not a factor either\. Did you mean 'nurses'"):
        ward_study(objective={"nurse": 5}).optimize(ward)


def test_a_function_gives_what_the_same_weights_do():
    by_function = rsb.Study.from_json(ward_study(objective=price).to_json())
    assert by_function.objective(TODAY) == 80
    assert by_function.optimize(ward).table() == ward_study().optimize(ward).table()


def test_other_procedures_take_the_designs_that_obey_the_rules():
    space = rsb.Space(a=range(4), b=range(4))
    rule = rsb.AtMost({"a": 0.1, "b": 0.1}, 0.3)
    study = rsb.Study(space, 1, rsb.EqualAllocation(2), constraints=[rule])
    study = rsb.Study.from_json(study.to_json())
    assert list(study.alternatives) == [each for each in space if sum(each.values()) <= 3]
    assert study.constraints == (rule,)


def test_factors_and_outputs_mix_in_the_objective_and_in_limits():
    space = rsb.Space(nurses=[4, 6], beds=[10], rule=["first come", "sickest first"])
    each_nurse = rsb.AtMost({"served": 1, "nurses": -10}, 0, tolerance=1)
    study = ward_study(
        rsb.EqualAllocation(3), space, objective=PRICES | {"served": 2}, constraints=[each_nurse]
    )
    result = study.optimize(ward)
    assert result.best == {"nurses": 6, "beds": 10, "rule": "first come"}
    for row, limited in zip(result.table(), result.table(each_nurse.name), strict=True):
        assert row["mean"] == price(row["alternative"]) + 80 * row["scenario"]
        assert limited["mean"] == 40 * row["scenario"] - 10 * row["alternative"]["nurses"]


def test_a_limit_on_a_weighted_sum_needs_no_space():
    def simulate(nurses, _, rng):  # Busy days have the most who are late, so shares would mislead.
        patients = rng.choice([10, 190])
        return {
            "patients": patients,
            "late": rng.binomial(patients, 0.9 * (patients > 10) / nurses),
        }

    limit = rsb.AtMost({"late": 1, "patients": -0.1}, 0, tolerance=0.4)
    study = rsb.Study(range(4, 12), 1, rsb.Adaptive(0.5), objective=float, constraints=[limit])
    assert rsb.Study.from_json(study.to_json()).constraints == (limit,)
    study = rsb.Study(
        range(4, 12), 1, rsb.Adaptive(0.5), objective=float, constraints=[limit], seed=1
    )
    assert study.optimize(simulate).best == 9


def test_members_of_an_enumeration_are_levels_without_order():
    prices = {"rule": {Rule.FIRST: 2, Rule.SICKEST: 1}}
    study = rsb.Study(rsb.Space(rule=Rule), 1, rsb.Search(1), objective=prices, constraints=[WAIT])
    assert pickle.loads(pickle.dumps(study)).ask()[0].alternative["rule"] is Rule.SICKEST
