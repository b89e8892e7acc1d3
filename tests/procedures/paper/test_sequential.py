"""Procedure S: its cost, and the cases on which the paper is silent."""

import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from tests.procedures.paper.literal import mdm_table, run, states


@pytest.mark.parametrize(("m", "expected"), [(5, 4110), (40, 9280)])
def test_mean_replications_agree_with_an_independent_implementation(m, expected):
    procedure = rsb.Sequential(0.25)
    sizes = [sum(run(procedure, mdm_table(10, m, 2500, seed))[1]) for seed in range(40)]
    assert np.mean(sizes) == pytest.approx(expected, abs=4 * stats.sem(sizes))


def test_a_poor_alternative_falls_whole_before_its_worst_scenario_is_known():
    table = np.random.default_rng(0).normal(size=(2, 3, 10))
    table[0] += 10
    assert run(rsb.Sequential(0.1), table) == (1, [10] * 6)


def test_the_leader_is_always_a_survivor():
    _, *unfinished, _ = states(rsb.Sequential(0.25), mdm_table(4, 3, 2500, seed=0)[::-1])
    assert unfinished
    assert all(state.active.reshape(4, 3)[state.leader].any() for state in unfinished)


def test_a_larger_unit_costs_more():
    table = mdm_table(3, 2, 20_000, seed=0)
    assert sum(run(rsb.Sequential(25), 100 * table)[1]) > 3 * sum(
        run(rsb.Sequential(0.25), table)[1]
    )
