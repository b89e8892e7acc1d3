import copy
import math
import pickle

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.problems import (
    Problem,
    exponential,
    finish,
    mdm,
    normal,
    one_bad,
    play_round,
    sc,
)


def counts(result):
    return [row["replications"] for row in result.table()]


@pytest.mark.parametrize("noise", [normal, exponential])
def test_a_noisy_rival_just_outside_delta_is_seldom_selected(noise):
    runs = 300
    problems = (Problem(sc(2, 1, 0.2501), [[0.1], [1]], seed=s, noise=noise) for s in range(runs))
    bad = sum(problem.solve(rsb.Adaptive(0.25)).best for problem in problems)
    assert bad / runs <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / runs)


def test_the_gap_covers_at_all_times():
    runs, alpha, missed = 150, 0.2, 0
    for seed in range(runs):
        problem = Problem(sc(3, 2, 0.3), seed=seed, correlation=0.5, shuffle=True)
        study, covered = problem.study(rsb.Adaptive(0.3, alpha)), True
        while not study.done:
            play_round(study, problem)
            result = study.result()
            covered &= problem.regret(result.best) <= result.gap
        missed += not covered
    assert missed / runs <= alpha + 2 * math.sqrt(alpha * (1 - alpha) / runs)


@pytest.mark.parametrize("seed", range(5))
def test_a_rival_that_is_bad_in_one_scenario_only_is_found_out(seed):
    problem = Problem(one_bad(6, 8), seed=seed, shuffle="each row")
    assert problem.regret(problem.solve(rsb.Adaptive(0.25)).best) == 0


@pytest.mark.parametrize("shuffle", [True, "each row"])
def test_one_scenario_in_hundreds_that_stands_far_out_is_not_taken_for_noise(shuffle):
    means = np.arange(3)[:, None] + 3 * (np.arange(600) == 0)
    problem = Problem(means, seed=1, correlation=0.99, shuffle=shuffle)
    result = problem.study(rsb.Adaptive(0.5)).optimize(problem, max_replications=30_000)
    assert (result.done, problem.regret(result.best)) == (True, 0)


def coin(rng, size):
    return 2.0 * rng.integers(2, size=size) - 1


@pytest.mark.parametrize("noise", [normal, coin])
@pytest.mark.parametrize("unit", [1e-200, 0.001, 60, 1e90])
def test_the_unit_of_the_output_changes_nothing(unit, noise):
    for seed in range(3):
        means = mdm(5, 4) if noise is normal else sc(5, 4, 0.4)
        plain = Problem(means, seed=seed, noise=noise).solve(rsb.Adaptive(0.25))
        scaled = Problem(unit * means, unit, seed=seed, noise=noise).solve(rsb.Adaptive(unit / 4))
        assert (scaled.best, counts(scaled)) == (plain.best, counts(plain))
        assert scaled.gap / unit == pytest.approx(plain.gap)


def test_common_random_numbers_save_replications():
    def cost(correlation):
        problem = Problem(sc(5, 3), 3, correlation=correlation)
        return problem.solve(rsb.Adaptive(0.25)).replications

    assert cost(0.9) < cost(0) / 4


def test_most_systems_are_hardly_sampled():
    result = Problem(mdm(10, 40), shuffle=True).solve(rsb.Adaptive(0.25))
    assert np.median(counts(result)) <= 2
    assert result.replications == result.simulated


def test_extending_keeps_every_value_and_reaches_the_smaller_delta():
    problem = Problem(sc(3, 2, 0.1))
    study = problem.study(rsb.Adaptive(1))
    rough = finish(study, problem)
    study.extend(delta=0.1)
    assert not study.done
    fine = finish(study, problem)
    assert fine.gap <= 0.1 < rough.gap <= 1
    assert fine.simulated == fine.replications > rough.replications
    assert "within 0.1 of the best" in fine.guarantee


def test_extending_to_a_delta_already_proved_costs_nothing():
    problem = Problem(sc(3, 2, 10))
    study = problem.study(rsb.Adaptive(1))
    before = finish(study, problem)
    study.extend(delta=0.01)
    assert (study.done, study.result().replications) == (True, before.replications)


def test_far_off_rivals_are_not_looked_at_in_every_scenario():
    result = Problem(mdm(60, 40), shuffle="each row").solve(rsb.Adaptive(0.25))
    assert np.count_nonzero(counts(result)) < 60 * 40 / 3


def test_a_long_study_has_a_finite_gap_within_its_first_third():
    result = Problem(sc(6, 4, 0.1), shuffle=True).solve(rsb.Adaptive(0.1))
    first = next(used for used, gap in result.history if gap < math.inf)
    assert first < result.replications / 3


def test_screen_shows_only_where_it_is_used():
    assert repr(rsb.Adaptive(1)) == "Adaptive(delta=1.0, alpha=0.05, n0=20)"
    study = pickle.loads(pickle.dumps(rsb.Study(2, 2, rsb.Adaptive(1, screen=5))))
    assert (
        repr(copy.deepcopy(study.procedure)) == "Adaptive(delta=1.0, alpha=0.05, n0=20, screen=5)"
    )


@pytest.mark.parametrize("screen", [1, 20, 2.5, True, "5"])
def test_a_bad_screen_is_refused(screen):
    with pytest.raises(rsb.SettingError, match=f"^screen must be .*not {screen!r}"):
        rsb.Adaptive(1, screen=screen)


def test_a_study_is_not_resumed_with_screening_turned_on_or_off(tmp_path):
    for name, procedures in {"on": (None, 5), "off": (5, None)}.items():
        first, second = (rsb.Adaptive(1, screen=screen) for screen in procedures)
        rsb.Study(2, 2, first, storage=tmp_path / name)
        with pytest.raises(rsb.SettingError, match="differs in its screen"):
            rsb.Study(2, 2, second, storage=tmp_path / name)


def test_a_small_plain_study_ends_with_a_mean_for_every_system():
    for seed in range(10):
        result = Problem(4 * mdm(5, 4), seed=seed).solve(rsb.Adaptive(0.5))
        assert min(row["replications"] for row in result.table()) == 1
        assert result.gap <= 0.5


def test_a_large_study_leaves_systems_untried():
    table = Problem(4 * mdm(40, 40)).solve(rsb.Adaptive(0.5)).table()
    assert sum(row["mean"] is None for row in table) > 200
