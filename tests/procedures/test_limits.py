"""Limits on outputs, known costs and a baseline."""

import math

import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_asktell._procedures.bounds.boundary import boundary
from rsb_asktell._results import findings_of
from tests.problems import (
    EDGES,
    Limited,
    Problem,
    finish,
    half_feasible,
    mdm,
    on_the_edge,
    play_round,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(
    params=[rsb.Adaptive(0.25), rsb.FixedBudget(3000), rsb.EqualAllocation(300)], ids=repr
)
def procedure(request):
    return request.param


def counts(result, m):
    return np.reshape([row["replications"] for row in result.table()], (-1, m))


def reasons(result, k):
    return [(found := findings_of(result).proof.dismissal(i)) and found.reason for i in range(k)]


def test_the_best_that_meets_the_limit_is_selected_and_each_rival_is_explained(procedure):
    problem = Limited(mdm(6, 3), half_feasible(6, 3))
    result = problem.solve(procedure)
    proof = findings_of(result).proof
    assert (result.best, proof.proved) == (3, True)
    assert result.gap <= 0.25
    assert reasons(result, 6) == ["limit"] * 3 + [None] + ["objective"] * 2
    assert (half_feasible(6, 3)[3] < proof.ceilings).all()
    assert (proof.ceilings <= 0).all()
    closest = proof.dismissal(2)
    assert (closest.limit, closest.witness // 3) == (0, 2)
    assert -0.25 < closest.bound < half_feasible(6, 3).flat[closest.witness]


def test_a_limit_is_bounded_with_its_share_of_alpha():
    problem = Limited(mdm(4, 2), -np.ones((4, 2)), -np.ones((4, 2)))
    proof = findings_of(problem.solve(rsb.EqualAllocation(50))).proof
    runs = problem.tables(50)[2][0, :, :50]
    x = boundary(np.array([50]), 0.05 / ((4 - 1 + 2) * 2)) / math.sqrt(50)
    multiple = x + (1 / 3 + 2 / (1 + 50 / 60)) * np.maximum(stats.skew(runs, axis=1), 0) * x**2
    assert proof.ceilings[1] == pytest.approx(runs.mean(1) + multiple * runs.std(1, ddof=1))


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize(("mean", "best"), [(-1, 0), (1, None)])
def test_it_is_proved_whether_any_qualifies(procedure, k, mean, best):
    result = Limited(4 * mdm(k, 2), np.tile([-2, mean], (k, 1))).solve(procedure)
    assert (result.done, result.best, result.gap) == (True, best, 0)
    assert findings_of(result).proof.proved


@pytest.mark.parametrize("procedure", [rsb.FixedBudget(24), rsb.EqualAllocation(4)], ids=repr)
@pytest.mark.parametrize(("mean", "best"), [(-9, 0), (9, None)])
def test_too_small_a_budget_gives_a_guess_that_is_not_proved(procedure, mean, best):
    result = Limited(20 * mdm(3, 2), np.full((3, 2), mean)).solve(procedure)
    assert (result.best, result.gap, findings_of(result).proof.proved) == (best, math.inf, False)
    assert set(reasons(result, 3)) <= {"open", None}


@pytest.mark.parametrize("case", EDGES)
def test_it_is_seldom_wrong_where_a_mistake_is_easiest(case):
    runs, alpha = 25, 0.05
    problems = [Limited(*on_the_edge(case, 2), seed=seed, between=0.5) for seed in range(runs)]
    wrong = sum(not p.is_right(p.solve(rsb.Adaptive(0.25)).best, 0.25) for p in problems)
    assert wrong / runs <= alpha + 2 * math.sqrt(alpha * (1 - alpha) / runs)


def test_the_gap_is_infinite_until_the_leader_is_proved_to_meet_its_limits():
    problem = Limited(20 * mdm(2, 2), np.full((2, 2), -0.3))
    study, waited = problem.study(rsb.Adaptive(0.25)), False
    while not study.done:
        proof = findings_of(result := study.result()).proof
        assert result.gap == math.inf
        waited |= proof.leader == 0 and proof.dismissal(1).reason == "objective"
        play_round(study, problem)
    assert waited


def test_alternatives_that_cost_more_than_the_choice_are_never_simulated():
    means = np.array([[3, 1], [-2, 3], [-3, -3], [-3, -3], [-3, -3]])
    result = Limited(0 * means, means, costs=[1, 2, 3, 5, 4]).solve(rsb.Adaptive(0.5))
    assert (result.best, result.gap) == (2, 0)
    assert counts(result, 2)[3:].sum() == 0
    assert reasons(result, 5) == ["limit", "limit", None, "cost", "cost"]


def test_hundreds_of_known_costs_do_not_take_a_round_each():
    means = np.where(np.arange(400)[:, None] < 300, 9, -9)
    problem = Limited(0 * means, means, costs=list(range(400)))
    study, rounds = problem.study(rsb.Adaptive(0.5)), 0
    while not study.done:
        play_round(study, problem)
        rounds += 1
    assert study.result().best == 300
    assert rounds < 80


@pytest.mark.parametrize("procedure", [rsb.Adaptive(0.25), rsb.FixedBudget(1000)], ids=repr)
def test_known_costs_alone_need_no_replication(procedure):
    study = rsb.Study([5, 3, 4], 2, procedure, objective=float, direction="maximize")
    result = study.result()
    assert (study.ask(), result.done, result.best, result.gap) == ([], True, 5, 0)
    study.extend(**({"delta": 0.1} if isinstance(procedure, rsb.Adaptive) else {"budget": 2000}))
    assert (study.done, study.result().replications) == (True, 0)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("procedure", [rsb.Adaptive(0.25), rsb.FixedBudget(600)], ids=repr)
def test_the_baseline_and_the_choice_are_known_in_every_scenario(procedure, known):
    result = Problem(10 * mdm(5, 6)).solve(
        procedure, baseline=3, objective=float if known else None
    )
    assert result.best == 0
    assert counts(result, 6)[[0, 3]].min() >= 20


@pytest.mark.parametrize("budget", [48, 49, 70, 130, 400])
@pytest.mark.parametrize("costs", [None, [1, 2, 3, 4, 5, 6]])
@pytest.mark.parametrize("shift", [0, 9])
def test_a_budget_is_spent_exactly_with_limits_and_a_baseline(budget, costs, shift):
    problem = Limited(mdm(6, 4), half_feasible(6, 4) + shift, costs=costs)
    assert problem.solve(rsb.FixedBudget(budget), baseline=5).simulated == budget


def test_when_none_qualifies_the_closest_is_not_judged_by_a_mild_scenario():
    waits = np.array([24, 32, 52]) / np.arange(1, 5)[:, None] - 10
    waits = np.repeat(waits, 2, axis=0) + np.array([[1], [0]] * 4)  # Eight start on one scenario.
    findings = findings_of(Limited(0 * waits, waits, costs=list(range(8))).solve(rsb.Adaptive(0.5)))
    assert (findings.leader, findings.focus, findings.known[7]) == (None, 7, True)


def test_a_limited_output_that_is_always_0_costs_400_runs_a_scenario_and_no_warning():
    def simulate(alternative, scenario, rng):
        return {"cost": 5 * alternative + rng.normal(size=3)[alternative], "lost": 0.0}

    limits = [rsb.AtMost("lost", 0.05, tolerance=0.01)]
    study = rsb.Study(3, 2, rsb.Adaptive(0.5), objective="cost", constraints=limits, seed=1)
    result = study.optimize(simulate)
    assert (result.best, result.warnings) == (0, [])
    assert 800 < result.replications < 950


@pytest.mark.parametrize("bounds", [None, {"lost": (0, 1)}])
def test_a_fixed_budget_proves_a_limit_on_an_output_that_is_always_0(bounds):
    def simulate(alternative, scenario, rng):
        return {"cost": alternative - 9 * scenario + rng.normal(), "lost": 0.0}

    options = {"objective": "cost", "bounds": bounds, "seed": 1, "crn": False}
    limits = [rsb.AtMost("lost", 0.05, tolerance=0.01)]
    result = rsb.Study(3, 2, rsb.FixedBudget(3000), constraints=limits, **options).optimize(
        simulate
    )
    assert (result.best, result.gap) == (0, 0)


def test_at_least_mirrors_at_most(procedure):
    problem = Limited(mdm(4, 2), half_feasible(4, 2))

    class Negated:
        def run(self, request):
            return [{name: -value for name, value in row.items()} for row in problem.run(request)]

    limits = [rsb.AtLeast("y1", 0, tolerance=0.25)]
    study = rsb.Study(4, 2, procedure, objective="y0", constraints=limits, direction="maximize")
    high, low = finish(study, Negated()), problem.solve(procedure)
    assert (high.best, high.history) == (low.best, low.history)


@pytest.mark.parametrize("kind", [rsb.TwoStage, rsb.Sequential, rsb.Vanilla])
def test_the_papers_procedures_refuse_limits_and_known_costs(kind):
    with pytest.raises(rsb.SettingError, match=r"cannot take constraints.* use Adaptive"):
        Limited(mdm(2, 2), mdm(2, 2)).study(kind(1))
    with pytest.raises(rsb.SettingError, match="cannot take an objective that is known"):
        rsb.Study(2, 2, kind(1), objective=float)
