"""BayesianSearch: what it finds, what it spends, and what it must survive."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rsb_asktell as rsb
from rsb_asktell._procedures.bayesian import beliefs, model, observed
from tests.problems import finish, play_round
from tests.spaces import LOADS, WARD, Function, Ward, bowl, mean_wait, price, ward_study

pytestmark = pytest.mark.filterwarnings("error")

SQUARE, IDEAL = rsb.Space(x=range(40), y=range(40)), {"x": 27, "y": 8}
LIMITED = {"objective": {"x": 1, "y": 2}, "constraints": [rsb.AtMost("wait", 1, tolerance=0.1)]}


class Wait(Function):
    def run(self, request):
        values = super().run(request)
        return values if isinstance(values, rsb.Infeasible) else [{"wait": x} for x in values]


def search(budget, space=SQUARE, scenarios=2, batch=10, **options):
    return rsb.Study(space, scenarios, rsb.BayesianSearch(budget, batch), **{"seed": 1} | options)


def rounds_of(study, simulator):
    """Finish a study, and return the requests of each round."""
    rounds = []
    while requests := study.ask(ahead=True, fill=1000):
        study.tell_many((request, simulator.run(request)) for request in requests)
        rounds.append(requests)
    assert study.done
    return rounds


def sizes(rounds):
    return [sum(request.count for request in requests) for requests in rounds]


def runs_of(design, rounds, scenarios):
    own = [request for requests in rounds for request in requests if request.alternative == design]
    return [sum(request.count for request in own if request.scenario == j) for j in scenarios]


@pytest.mark.parametrize("crn", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_finds_the_best_worst_case(sign, crn):
    def mean(design, shift):  # The best average is at x = 24.
        return sign * ((design["x"] - 27 - shift) ** 2 + (design["y"] - 8) ** 2)

    direction = "minimize" if sign > 0 else "maximize"
    study = search(150, scenarios=[-5, -4, 5], direction=direction, crn=crn)
    result = finish(study, Function(mean))
    assert (result.best["x"], result.replications, result.gap) == (27, 150, math.inf)
    assert abs(result.best["y"] - 8) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_a_cheap_design_that_meets_the_limit(seed):
    def worst(design):
        return mean_wait(design, LOADS["winter"])

    best = finish(ward_study(rsb.BayesianSearch(150), seed=seed), Ward()).best
    assert worst(best) <= 10
    assert price(best) <= min(price(design) for design in WARD if worst(design) <= 9.5)


@pytest.mark.parametrize("budget", [1, 2, 3, 7, 20])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scenarios": 30},
        {"start": [{"x": x, "y": 0} for x in range(30)]},
        {"baseline": {"x": 3, "y": 3}, "batch": 1000},
        {"baseline": {"x": 3, "y": 3}, "objective": {"x": 1}},
        {"space": rsb.Space(x=[27], y=[8])},
    ],
    ids=lambda options: " ".join(options),
)
def test_it_spends_its_budget_and_no_more(budget, options):
    study = search(budget, **options)
    assert sum(sizes(rounds_of(study, bowl(IDEAL)))) == study.result().replications == budget
    assert study.result().best is not None


def test_rounds_have_the_batch_or_a_tenth_of_the_runs_so_far():
    counts = sizes(rounds_of(search(200), bowl(IDEAL)))
    assert counts[:14] == [10] * 11 + [11, 12, 13]
    assert len(rounds_of(search(1000, batch=100), bowl(IDEAL))) <= 12


@pytest.mark.parametrize(("budget", "scenarios", "fewest"), [(120, 3, 3), (100, 20, 1)])
def test_the_selection_and_the_baseline_are_run_in_every_scenario(budget, scenarios, fewest):
    today = {"x": 3, "y": 30}
    study = search(budget, scenarios=scenarios, baseline=today)
    rounds = rounds_of(study, bowl(IDEAL))
    assert min(runs_of(today, rounds, range(scenarios))) >= fewest
    assert min(runs_of(study.result().best, rounds, range(scenarios))) >= 1


@pytest.mark.parametrize("scenarios", [1, 2, 3])
def test_starts_are_tried_first_and_a_needle_among_them_is_kept(scenarios):
    needle = {"x": 5, "y": 33}
    study = search(60, scenarios=scenarios, start=[needle])
    rounds = rounds_of(study, Function(lambda design, _: -50 if design == needle else design["x"]))
    assert needle in [request.alternative for request in rounds[0]]
    assert study.result().best == needle


def test_every_design_tried_has_the_fixed_total():
    hours, ideal = {"short": 6, "day": 8, "long": 12}, {"short": 10, "day": 12, "long": 7}
    space = rsb.Space(dict.fromkeys(hours, range(31)))
    study = search(100, space, constraints=[rsb.Exactly(hours, 240)])
    assert finish(study, bowl(ideal)).best == ideal
    for design in study.alternatives:
        assert sum(hours[name] * count for name, count in design.items()) == 240


def test_known_costs_alone_need_no_runs():
    result = search(100, objective=lambda design: abs(design["x"] - 4) + design["y"]).result()
    assert (result.done, result.best, result.replications) == (True, {"x": 4, "y": 0}, 0)


def test_where_nothing_meets_the_limit_there_is_never_a_leader_and_the_closest_is_kept():
    study, simulator = search(60, **LIMITED), Wait(lambda design, _: 90 - sum(design.values()))
    while not study.done:
        play_round(study, simulator)
        assert study.result().best is None
    [(closest, _)] = study._record.rounds.state.centres
    assert study.alternatives[closest] == {"x": 39, "y": 39}


def test_it_learns_where_designs_cannot_run_in_one_scenario():
    def mean(design, scenario):
        if scenario == 1 and design["x"] < 30:
            return rsb.Infeasible("unstable")
        return design["x"] + (design["y"] - 8) ** 2 / 10

    study, failed = search(200), []
    for requests in rounds_of(study, Function(mean)):
        assert not any(request.alternative in failed for request in requests)
        failed += [r.alternative for r in requests if r.scenario == 1 and r.alternative["x"] < 30]
    assert 30 <= study.result().best["x"] <= 31
    assert study.result().replications == 200


@pytest.mark.parametrize(("space", "spent"), [(SQUARE, 40), (rsb.Space(x=range(3)), 3)])
def test_nothing_is_selected_if_nothing_runs(space, spent):
    result = finish(search(40, space), Function(lambda *_: rsb.Infeasible()))
    assert (result.done, result.best, result.replications) == (True, None, spent)


def test_the_cheapest_design_that_runs_is_found():
    def mean(design, _):
        return rsb.Infeasible() if design["x"] < 4 else 0

    space = rsb.Space(x=range(10), y=range(3))
    study = search(60, space, objective={"x": 1, "y": 1}, baseline={"x": 9, "y": 2})
    assert finish(study, Function(mean)).best == {"x": 4, "y": 0}


@pytest.mark.parametrize("unit", [2.0**-300, 2.0**300])
def test_the_unit_of_the_outputs_makes_no_difference(unit):
    def tried(unit):
        limit = rsb.AtMost("wait", 20 * unit, tolerance=unit)
        study = search(60, objective="wait", constraints=[limit])
        finish(study, Wait(lambda design, j: unit * bowl(IDEAL).mean(design, j), sd=unit))
        return study.alternatives, study.result().best

    assert tried(unit) == tried(1)


@pytest.mark.parametrize("options", [{"objective": "wait"}, LIMITED], ids=["objective", "limit"])
@pytest.mark.parametrize(
    "mean",
    [
        pytest.param(lambda design, _: 0, id="constant"),
        pytest.param(lambda design, _: -1e100, id="huge constant"),
        pytest.param(lambda design, _: 1e100 if design["x"] < 20 else 1e-250, id="penalty"),
    ],
)
def test_degenerate_outputs_do_not_stop_it(mean, options):
    result = finish(search(60, **options), Wait(mean, sd=0))
    assert result.replications == 60
    assert mean(result.best, 0) <= 1


def test_a_small_space_gets_a_finite_gap():
    result = finish(search(400, rsb.Space(x=range(2)), 1), Function(lambda d, _: d["x"] / 1000))
    assert result.gap < 0.1
    assert result.history[-1] == (400, result.gap)


def test_a_huge_space_is_searched():
    space = rsb.Space({f"x{factor}": range(1000) for factor in range(12)})
    simulator = bowl(dict.fromkeys(space.factors, 300))
    study = search(150, space, 1)
    opening = [simulator.mean(request.alternative, 0) for request in study.ask()]
    study.release()
    assert simulator.mean(finish(study, simulator).best, 0) < min(opening) / 3


def test_a_model_holds_the_points_near_the_leader_and_some_from_all_over():
    distances = np.arange(1000.0)[::-1]
    kept = distances[observed.most_useful(distances, np.ones(1000, dtype=int))]
    assert len(set(kept)) == observed.MOST_POINTS
    assert {*range(100), 999} <= set(kept)


def test_restoring_after_every_round_and_reuse_change_nothing():
    simulator = Wait(lambda d, _: rsb.Infeasible() if d["y"] < 5 else 30 / (1 + d["x"]))
    calm, study = search(80, **LIMITED), search(80, **LIMITED)
    finish(calm, simulator)
    while not study.done:
        play_round(study, simulator)
        study = rsb.Study.from_json(study.to_json())
    assert study.to_json() == calm.to_json()
    again = search(80, reuse=calm, **LIMITED)
    assert (again.done, again.result().table()) == (True, calm.result().table())


def test_a_larger_budget_goes_on():
    study = search(12)
    finish(study, bowl(IDEAL))
    study.extend(budget=120)
    assert sum(sizes(rounds_of(study, bowl(IDEAL)))) == 108
    assert study.result().best == IDEAL


@pytest.mark.parametrize("damage", [[[0.0]], [[1e9] * 10], [["a"] * 10], [[None] * 10], 3])
def test_damaged_parameters_are_noticed(damage):
    study = search(20)
    finish(study, bowl(IDEAL))
    data = json.loads(study.to_json())
    assert list(map(len, data["progress"]["kernels"])) == [10]
    data["progress"]["kernels"] = damage
    with pytest.raises(rsb.CheckpointError, match="damaged"):
        rsb.Study.from_json(json.dumps(data))


@pytest.mark.parametrize("setting", ["budget", "batch", "alpha"])
@pytest.mark.parametrize("value", [0, 10.5, "3"])
def test_bad_settings_are_refused(setting, value):
    with pytest.raises(rsb.SettingError, match=f"^{setting} must be"):
        rsb.BayesianSearch(**{"budget": 10, setting: value})


def test_the_models_have_one_thread_and_the_users_setting_comes_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def watched(*arguments):
        seen.update(threads())
        return model.fitted(*arguments)

    finish(search(3), bowl(IDEAL))  # This loads the libraries.
    seen = set()
    monkeypatch.setattr(beliefs, "fitted", watched)
    with threadpool_limits(2):
        before = threads()
        finish(search(3), bowl(IDEAL))
        assert seen <= {1}
        assert bool(seen) == bool(before)  # Some systems' BLAS cannot be seen.
        assert threads() == before


def test_importing_it_does_not_import_scipy():
    code = "import sys, rsb_asktell; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("levels", "budget", "opening"), [("abcd", 400, 40), ("abcd", 300, 8), (range(4), 400, 8)]
)
def test_levels_without_an_order_get_a_wide_opening_where_it_is_affordable(levels, budget, opening):
    study = search(budget, rsb.Space(x=range(40), kind=list(levels)), batch=1)
    assert sizes([study.ask()]) == [opening]
