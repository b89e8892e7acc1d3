"""Warnings are short, and only of what could change the choice. Caveats are not warnings."""

import re

import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._results import costly, findings_of
from tests.problems import Given, Limited, Problem, exponential, mdm, play_round, sc, steady


def spiky(mean, sign=1):
    """Outputs whose every fiftieth is far out."""
    return (
        mean,
        lambda rng, n: mean + rng.normal(0, 0.1, n) + sign * (10 * (np.arange(n) % 50 == 3) - 0.2),
    )


def test_a_close_call_on_a_few_extreme_values_is_warned_of_with_an_n0_that_ends_the_warning():
    problem = Given(spiky(0), steady(0.5, 0.1))
    (warning,) = problem.solve(rsb.Adaptive(0.5)).warnings
    assert "alternative 1 rests on a few extreme values" in warning
    assert len(warning) <= 160
    n0 = int(re.search(r"raise n0 to (\d+)", warning)[1])
    assert problem.solve(rsb.Adaptive(0.5, n0=n0)).warnings == []


@pytest.mark.parametrize("rival", [spiky(500, -1), spiky(0.5)], ids=["hopeless", "worse by it"])
def test_skew_that_cannot_change_the_choice_is_not_warned_of(rival):
    assert Given(steady(0, 0.1), rival).solve(rsb.Adaptive(0.5)).warnings == []


def test_a_close_call_on_a_limit_names_its_output():
    problem = Limited([[0]], [[-0.7]], noise=noise_with_spikes)
    (warning,) = problem.solve(rsb.Adaptive(0.5)).warnings
    assert "extreme values of y1" in warning


def noise_with_spikes(rng, size):
    return rng.normal(0, 0.1, size) + 10 * (np.arange(np.ravel(size)[-1]) % 50 == 3) - 0.2


def test_exponential_outputs_are_seldom_warned_of():
    problems = [Problem(sc(3, 2, 0.3), seed=seed, noise=exponential) for seed in range(30)]
    assert sum(bool(p.solve(rsb.Adaptive(0.25)).warnings) for p in problems) <= 3


@pytest.mark.parametrize(
    ("procedure", "remedy"),
    [(rsb.Adaptive(0.5), "raise n0 to 2000"), (rsb.FixedBudget(60), "Adaptive with an n0 of 400")],
)
def test_a_constant_output_of_the_choice_is_warned_of(procedure, remedy):
    (warning,) = Problem(sc(2, 1, 5), 0).solve(procedure).warnings
    assert re.match(r"The output of 0 is constant over \d+ runs.*check_simulator", warning)
    assert remedy in warning
    assert len(warning) <= 180


def test_a_constant_difference_is_warned_of_and_a_constant_hopeless_rival_is_not():
    study = rsb.Study(2, 1, rsb.Adaptive(0.5), seed=1)
    (warning,) = study.optimize(lambda a, _, rng: a + rng.integers(1000)).warnings
    assert "difference between 0 and 1 is constant over 20 runs" in warning
    assert Problem(sc(2, 1, 1e6), [[1], [0]]).solve(rsb.Adaptive(0.5)).warnings == []


@pytest.mark.parametrize("objective", ["wait", {"wait": 1, "desks": 0.25}])
@pytest.mark.parametrize("procedure", [rsb.Adaptive(0.5), rsb.Search(0.5)], ids=repr)
def test_a_change_that_makes_no_difference_is_called_so_and_asks_for_no_runs(procedure, objective):
    space = rsb.Space(rooms=[1, 2], desks=[1, 2])
    study = rsb.Study(space, 2, procedure, objective=objective, seed=1)
    result = study.optimize(lambda d, _, rng: {"wait": rng.integers(8) + 40 / d["rooms"]})
    (remark,) = (line for line in str(result).splitlines() if "made no difference" in line)
    assert remark.endswith(f": rooms=2, desks={3 - result.best['desks']}.")
    assert "n0" not in str(result)


def test_a_finished_result_says_what_it_may_have_missed_unless_it_has_bounds():
    problem, procedure = Problem(sc(2, 2, 50)), rsb.Adaptive(0.5)
    result = problem.solve(procedure)
    said = "Caveat: For the selection and 1 rival, 20 runs could miss an event rarer than 1 in 7."
    assert said in str(result).splitlines()
    assert result.warnings == []
    assert "rarer" not in str(problem.solve(procedure, bounds=(-10, 60)))
    assert "rarer" not in str(problem.study(procedure).optimize(problem, max_replications=30))


def test_the_caveat_names_the_systems_with_few_runs_and_not_a_winner_with_many():
    result = Problem(np.array([[-50, 0], [-50, 0.05], [50, 0]])).solve(rsb.Adaptive(0.1))
    assert max(row["replications"] for row in result.table() if row["selected"]) > 500
    assert "Caveat: For the selection's milder scenarios and 1 rival, 20 runs" in str(result)


@pytest.mark.parametrize(("limit", "best"), [(4, 7), (0.5, None)])
def test_a_seed_left_in_the_model_is_warned_of_with_a_known_cost(limit, best):
    def solve(generator):
        question = {"objective": float, "constraints": [rsb.AtMost("wait", limit, tolerance=0.2)]}
        study = rsb.Study(range(3, 10), 1, rsb.Adaptive(0.5), seed=1, **question)
        return study.optimize(lambda n, _, rng: {"wait": 20 / n + generator(rng).normal(0, 3)})

    result = solve(lambda rng: np.random.default_rng(42))
    (warning,) = result.warnings
    assert (result.best, "wait is constant" in warning, "seed" in warning) == (best, True, True)
    assert solve(lambda rng: rng).warnings == []


def test_the_caveat_says_that_rivals_were_screened_out():
    screened = Problem(60 * mdm(10, 2)).solve(rsb.Adaptive(0.25, screen=5))
    assert "Some rivals were screened out on" in str(screened)


def first_warning(problem, procedure):
    study = problem.study(procedure)
    while not (result := study.result()).warnings:
        assert result.replications < 20_000
        play_round(study, problem)
    assert result.warnings == [costly(findings_of(result))]
    return result.warnings[0]


def test_a_huge_forecast_says_early_what_a_larger_delta_would_cost():
    warning = first_warning(Problem(np.zeros((3, 2))), rsb.Adaptive(0.001))
    assert re.fullmatch(r"This may take [\d,]+ replications. With a delta of .* [\d,]+\.", warning)


def test_a_huge_forecast_for_a_limit_names_the_tolerance():
    problem = Limited([[0]], [[0]], tolerance=0.001)
    assert "wider tolerances" in first_warning(problem, rsb.Adaptive(0.25))
