"""The bound on outputs that are not bell-shaped: ties, known bounds, 0 or 1, and screening."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import rsb_asktell as rsb
from rsb_asktell._procedures import Bounds, Samples, Shape, upper_bound
from rsb_asktell._procedures.bounds.boundary import boundary
from tests.problems import ORDINARY, Given, Mirrored, Problem, bernoulli, mdm, one_bad, steady

FIRST, SECOND = np.array([0]), np.array([1])


def samples_of(*runs, bounds=None):
    counts = np.array([len(run) for run in runs])
    pool = np.concatenate(runs, dtype=float)
    return Samples(Shape([1] * len(runs)), counts, pool, counts.cumsum() - counts, bounds=bounds)


def upper(run, bounds=None):
    return Bounds(samples_of(run, bounds=bounds), 0.05, 20).on_means(FIRST)[1].item()


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


@pytest.mark.parametrize(
    ("zeros", "others", "trusted"),
    [(20, 0, False), (399, 0, False), (400, 0, True), (95, 4, False), (95, 5, True), (15, 5, True)],
)
@pytest.mark.parametrize("order", [1, -1])
def test_tied_outputs_are_trusted_from_five_others_or_400_runs(zeros, others, trusted, order):
    assert math.isfinite(upper(([0] * zeros + [7] * others)[::order])) == trusted


def test_the_noise_of_one_system_does_not_hide_the_ties_of_the_other():
    for pair in [(np.zeros(50), noise(50)), (noise(50), np.zeros(50))]:
        assert Bounds(samples_of(*pair), 0.05, 20).on_differences(FIRST, SECOND) == math.inf


def test_a_rare_cost_counts_although_it_came_after_the_runs_that_a_pair_shares():
    rare = [0] * 100 + [100] * 5
    found = Bounds(samples_of(rare, noise(20) / 10), 0.05, 20).on_differences(FIRST, SECOND)
    assert np.mean(rare) < found.item() < math.inf


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=30), st.integers(20, 300))
def test_at_the_betting_bound_some_bettor_has_reached_its_goal(values, n):
    run = np.resize(values, n)
    bound = upper(run, (0, 1))
    assert run.mean() - 1e-12 <= bound <= 1 + 1e-12
    if bound < 1 - 1e-6:
        rank = np.arange(1, 21)
        stakes = 1.8 * 0.5 ** rank[:, None]
        capital = np.log1p(stakes * (bound - run) / (1 - bound)).sum(axis=1)
        assert (capital >= np.log(rank * (rank + 1) / 0.05) - 1e-6).any()


def test_with_bounds_a_hidden_cost_seldom_passes_the_bound_and_without_them_often():
    paths, (mean, draw), n = 300, ORDINARY["hidden cost"][1], np.arange(20, 400, 10)
    pool = draw(np.random.default_rng(1), paths * 400)
    offsets = np.repeat(400 * np.arange(paths), len(n))

    def failing(bounds):
        samples = Samples(Shape([len(offsets)]), np.tile(n, paths), pool, offsets, bounds=bounds)
        found = Bounds(samples, 0.05, 20).on_means(np.arange(len(offsets)))[1]
        return (found.reshape(paths, -1) < mean).any(axis=1).mean()

    assert failing((-3, 33)) < 0.05 < 0.4 < failing(None)


@pytest.mark.parametrize("one", [1, -1])
def test_outputs_of_0_or_1_take_the_larger_of_two_bounds(one):
    run = np.array([0, one] * 12)
    usual = upper_bound(samples_of(run).moments(), 0.05).item()
    by_betting = upper(run, tuple(sorted((0, one))))
    assert upper(run) == by_betting > usual
    assert upper(2 * run) == 2 * usual


@pytest.mark.parametrize("beta", [0.3, 0.05 / 27, 1e-9])
def test_the_boundary_for_screening_is_where_both_priors_reach_the_level(beta):
    n = np.array([8, 20, 100, 5000, 10**8])
    t, total = boundary(n, beta, early=True), 0
    for weight, c in [(0.85, 2), (0.15, 0.01)]:
        r2 = n * t**2 / ((n + c) * (n - 1 + t**2))
        tail = special.stdtr(n, np.sqrt(n * r2 / (1 - r2)))
        total += weight * np.sqrt(c / (n + c)) * np.exp(-n / 2 * np.log1p(-r2)) * 2 * tail
    assert total == pytest.approx(1 / beta, rel=1e-8)


def test_the_boundary_for_screening_has_its_reference_values():
    found = boundary(np.array([2, 5, 8, 20, 100]), 0.05 / 27, early=True)
    assert found == pytest.approx([math.inf, 17.688, 9.490, 4.815, 4.111], abs=5e-4)


def test_a_screened_rival_must_be_clear_by_its_best_run():
    shared = noise(20)
    bounds = Bounds(samples_of(shared, shared[:5] + 0.5), 0.05, 20, screen=5)
    expected = bounds.on_means(FIRST)[1] - (shared[:5] + 0.5).min()
    assert bounds.on_differences(FIRST, SECOND) == expected > 0


def test_screening_spares_far_off_rivals_but_not_the_leader():
    problem = Problem(40 * mdm(12, 2))
    plain, screened = (problem.solve(rsb.Adaptive(0.25, screen=s)) for s in (None, 5))
    assert (screened.best, screened.gap) == (0, 0)
    assert screened.replications < 0.6 * plain.replications
    assert all(row["replications"] >= 20 for row in screened.table() if row["selected"])


@pytest.mark.parametrize("seed", range(3))
def test_screening_still_finds_out_a_rival_that_is_bad_in_one_scenario(seed):
    problem = Problem(one_bad(8, 12, -20), seed=seed, shuffle="each row")
    assert problem.regret(problem.solve(rsb.Adaptive(0.25, screen=5)).best) == 0


@pytest.mark.parametrize(
    ("name", "bounds"), [("0 or 1", None), ("mostly 0", None), ("hidden cost", (-3, 33))]
)
def test_ordinary_outputs_are_chosen_well_in_either_direction(name, bounds):
    (delta, *alternatives), runs = ORDINARY[name], 40
    problems = [Given(*alternatives, seed=seed) for seed in range(runs)]
    results = [problem.solve(rsb.Adaptive(delta), bounds=bounds) for problem in problems]
    bad = sum(result.best == 0 for result in results)
    assert bad / runs <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / runs)
    mirrored = Mirrored(problems[0]).solve(rsb.Adaptive(delta), bounds)
    assert (mirrored.best, mirrored.history) == (results[0].best, results[0].history)


def test_a_constant_output_takes_about_400_runs_and_its_noisy_rivals_do_not():
    result = Given(bernoulli(0), steady(5, 1), steady(9, 1)).solve(rsb.Adaptive(0.25))
    constant, *noisy = (row["replications"] for row in result.table())
    assert 400 <= constant <= 420
    assert max(noisy) < 40


def test_known_bounds_make_the_guarantee_exact_and_spare_a_constant_output():
    result = Given(bernoulli(0), bernoulli(1)).solve(rsb.Adaptive(0.25), bounds=(0, 1))
    assert (result.best, result.replications) == (0, 40)
    assert "exact for any outputs within the bounds" in result.guarantee
