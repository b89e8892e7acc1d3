import math

import pytest

import rsb_asktell as rsb
from tests.problems import Problem, finish, mdm


@pytest.mark.parametrize("budget", [24, 25, 97, 1000, 1e4])
def test_it_spends_exactly_the_budget_even_when_asked_for_work_ahead(budget):
    problem = Problem(mdm(4, 3))
    study = problem.study(rsb.FixedBudget(budget))
    while not study.done:
        study.tell_many((request, problem.run(request)) for request in study.ask(ahead=True))
    result = study.result()
    assert result.replications == result.simulated == budget


def test_a_budget_too_small_for_the_systems_is_refused():
    with pytest.raises(rsb.SettingError, match=r"budget=23 is too small .* at least 24"):
        rsb.Study(4, 3, rsb.FixedBudget(23))


def test_extending_spends_the_difference_and_narrows_the_gap():
    problem = Problem(mdm(4, 3), 3, seed=1)
    study = problem.study(rsb.FixedBudget(600))
    first = finish(study, problem)
    study.extend(budget=5000)
    second = finish(study, problem)
    assert second.simulated == 5000
    assert second.gap < first.gap < math.inf


def test_far_off_rivals_do_not_keep_the_gap_wide():
    gaps = [Problem(mdm(20, 5), seed=seed).solve(rsb.FixedBudget(6000)).gap for seed in range(10)]
    assert max(gaps) < 0.25


def test_it_selects_as_well_as_additive_ocba():
    runs, reference = 100, 0.91  # Equal allocation reaches 0.73.
    problems = [Problem(mdm(20, 5), 4, seed=seed, shuffle=True) for seed in range(runs)]
    correct = sum(p.regret(p.solve(rsb.FixedBudget(3000)).best) == 0 for p in problems)
    assert correct / runs >= reference - 2 * math.sqrt(reference * (1 - reference) / runs)
