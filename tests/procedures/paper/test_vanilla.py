"""Procedure V: its cost, and the passage from the inner layer to the outer."""

import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from tests.procedures.paper.literal import mdm_table, run, states


@pytest.mark.parametrize(("m", "expected"), [(5, 20_400), (40, 29_100)])
def test_mean_replications_agree_with_an_independent_implementation(m, expected):
    sizes = [sum(run(rsb.Vanilla(0.25), mdm_table(10, m, 4000, seed))[1]) for seed in range(30)]
    assert np.mean(sizes) == pytest.approx(expected, abs=4 * stats.sem(sizes))


def test_each_alternative_is_screened_to_its_own_n():
    table = np.random.default_rng(0).normal(size=(2, 2, 1000))
    table[0] += [[10], [20]]
    best, used = run(rsb.Vanilla(0.5), table)
    assert best == 1
    assert used[0] == used[1] == 10
    assert used[2] == used[3] > 100


def test_the_outer_layer_asks_only_for_what_is_missing():
    table = np.random.default_rng(0).normal(size=(2, 2, 1000))
    table[0] += [[1], [-20]]  # Its worst scenario is plain at once, but not its place.
    *_, before, state = states(rsb.Vanilla(0.5, growth=0), table)
    assert state.leader == 1
    assert 10 < state.used[0] < state.used[2] == state.used[3]
    assert (state.targets == state.used).all()
    assert (before.targets == state.targets).all()
