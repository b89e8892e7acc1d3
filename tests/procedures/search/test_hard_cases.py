"""Spaces on which a plain search goes wrong."""

import numpy as np
import pytest

import rsb_asktell as rsb

SPACE = rsb.Space(x=range(1, 9), way=["a", "b"])
WAIT = rsb.AtMost("wait", 4, tolerance=0.2)


def wait(design, scenario, rng):
    return {"wait": 10 / design["x"] + 0.1 * rng.normal()}


@pytest.mark.parametrize("procedure", [rsb.Search(0.1), rsb.Adaptive(0.1)])
@pytest.mark.parametrize("huge", [1e6, 1e15, 1e99])
def test_a_huge_amount_bars_its_level_and_the_rule_still_holds(procedure, huge):
    rule = rsb.AtMost({"x": 1, "way": {"a": 0, "b": huge}}, 3)
    study = rsb.Study(SPACE, 1, procedure, objective={"x": -1}, constraints=[rule])
    assert study.result().best == {"x": 3, "way": "a"}


@pytest.mark.parametrize("unit", [1e-30, 1e-8, 1, 1e21])
def test_the_cheapest_design_does_not_depend_on_the_unit_of_prices(unit):
    study = rsb.Study(
        rsb.Space(a=range(6), b=range(6), c=range(6)),
        1,
        rsb.Search(unit / 100),
        objective={"a": 3 * unit, "b": 2 * unit, "c": 4 * unit},
        constraints=[rsb.AtLeast({"a": 2, "b": 1, "c": 3}, 11)],
    )
    assert study.result().best == {"a": 1, "b": 0, "c": 3}


def test_a_design_that_a_rule_had_barred_is_not_free_in_the_next_study():
    def study(objective, *rules):
        return rsb.Study(SPACE, 1, rsb.Search(0.1), objective=objective, constraints=[WAIT, *rules])

    first = study(lambda design: 100 * design["x"], rsb.AtMost({"x": 1}, 5))
    costs = rsb.Study.from_json(first.to_json()).objective
    assert study(costs, rsb.AtMost({"x": 1}, 4)).optimize(wait).best["x"] == 3
    with pytest.raises(rsb.SettingError, match=r"cost of x=6.* is not known.*the function itself"):
        study(costs)
    with pytest.raises(rsb.SettingError, match="is not known"):
        costs({"x": 8, "way": "a"})


@pytest.mark.parametrize("seed", range(12))
def test_unlucky_first_runs_do_not_lose_a_good_baseline(seed):
    today = {"x": 17, "y": 17}

    def far(design):
        return abs(design["x"] - 17) + abs(design["y"] - 17) > 3

    def simulate(design, scenario, rng):
        mean = 3 if design == today or far(design) else 9
        return {"wait": mean + 2 * rng.normal(size=2)[int(far(design))]}

    study = rsb.Study(
        rsb.Space(x=range(20), y=range(20)),
        1,
        rsb.Search(0.2),
        objective=lambda design: 10 * far(design),
        constraints=[rsb.AtMost("wait", 4, tolerance=0.5)],
        baseline=today,
        seed=seed,
    )
    assert study.optimize(simulate).best == today


@pytest.mark.parametrize("procedure", [rsb.Search(0.05), rsb.Adaptive(0.05)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_price_does_not_widen_the_bounds_of_an_output(procedure, sign):
    def replications(offset):
        study = rsb.Study(
            rsb.Space(x=range(3)),
            1,
            procedure,
            objective={"late": sign, "x": {x: sign * (offset + 300 * x) for x in range(3)}},
            constraints=[rsb.AtMost({"late": 1, "x": 100}, 200.7, tolerance=0.1)],
            bounds={"late": (0, 1)},
            direction="minimize" if sign > 0 else "maximize",
            seed=1,
        )
        result = study.optimize(lambda d, s, rng: {"late": rng.random()}, max_replications=5000)
        assert (result.done, result.best) == (True, {"x": 0})
        return result.replications

    assert replications(0) == replications(-1000) < 300


def test_bounds_on_a_mean_with_a_known_amount_are_those_without_it_moved():
    def verdict(amount):
        limit = rsb.AtMost({"late": 1, "x": amount}, 0.2 + amount, tolerance=0.1)
        question = {"objective": {"x": 1}, "constraints": [limit], "bounds": {"late": (0, 1)}}
        study = rsb.Study(rsb.Space(x=[1]), 1, rsb.Adaptive(0.1), seed=1, **question)
        result = study.optimize(lambda d, s, rng: {"late": float(rng.random() < 0.01)})
        return result.best, result.replications

    assert verdict(50) == verdict(-50) == verdict(0)
    assert verdict(50)[1] > 20  # Twenty zeros do not show that a share is below a fifth.


def test_on_a_plateau_it_starts_from_the_dearest_design():
    def simulate(design, scenario, rng):
        return {"served": float(min(design.values()) >= 8.5 + 0.1 * rng.normal())}

    space = rsb.Space(dict.fromkeys("abcd", range(1, 11)))
    study = rsb.Study(
        space,
        1,
        rsb.Search(0.5),
        objective=dict.fromkeys("abcd", 1),
        constraints=[rsb.AtLeast("served", 0.8, tolerance=0.1)],
        bounds=(0, 1),
        seed=1,
    )
    assert study.optimize(simulate).best == dict.fromkeys("abcd", 9)


def test_a_scenario_whose_first_runs_are_all_zero_is_not_taken_for_the_easy_one():
    pytest.importorskip("numba")
    from tests.benchmarks._spaces import Shifts

    problem = Shifts(seed=4)  # Its first two days leave no backlog under either load.
    study = problem.study()
    while (requests := study.ask()) and sum(r.start for r in requests) < 50_000:
        study.tell_many((request, problem.run(request)) for request in requests)
    assert study.done


def test_limits_that_differ_only_in_their_amounts_have_different_names():
    limits = [rsb.AtMost({"wait": 1, "way": {"a": 0, "b": b}}, 5, tolerance=1) for b in (1, 2)]
    assert [each.name for each in limits] == ["wait + way(a: 0, b: 1)", "wait + way(a: 0, b: 2)"]


def test_a_rule_can_be_made_from_its_repr():
    rule = rsb.AtMost({"x": 1}, 0)
    assert eval(repr(rule), {"AtMost": rsb.AtMost}) == rule


def test_bounds_on_a_factor_are_refused():
    with pytest.raises(rsb.SettingError, match="'x' is a factor, and only outputs have bounds"):
        rsb.Study(SPACE, 1, rsb.Search(0.1), objective="wait", bounds={"x": (0, 9)})


def test_a_stored_search_that_is_opened_with_another_procedure_names_that(tmp_path):
    rsb.Study(SPACE, 2, rsb.Search(0.1), storage=tmp_path / "study.db", seed=1)
    with pytest.raises(rsb.SettingError, match="differs in its procedure"):
        rsb.Study(SPACE, 2, rsb.Adaptive(0.1), storage=tmp_path / "study.db", seed=1)


def test_where_every_design_is_a_neighbour_none_is_said_to_be_further_away():
    def printed(space):
        return str(rsb.Study(space, 1, rsb.Search(0.1), objective="wait", seed=1).optimize(wait))

    assert "further away" in printed(SPACE)
    assert "further away" not in printed(rsb.Space(x=range(1, 9)))


def test_an_assessment_takes_a_design_by_its_name():
    fits = rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(2, size=50), families=["gamma"])
    study = rsb.Study(SPACE, fits, rsb.Search(0.1), objective="wait", seed=1)
    result = study.optimize(wait)
    assert study.assess(fits, choice=result.best_name).result().choice == result.best
