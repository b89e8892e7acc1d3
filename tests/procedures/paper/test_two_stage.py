"""Procedure T: its sample size, its guarantee and its edges."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import rsb_asktell as rsb
from rsb_asktell._procedures.base import MAX_TARGET
from rsb_asktell._procedures.paper import two_stage
from tests.procedures.paper.literal import mdm_table, run, states


def second_stage(procedure, table):
    _, state = islice(states(procedure, table), 2)
    return state.targets


@pytest.mark.parametrize(("k", "m", "expected"), [(10, 5, 233_000), (30, 10, 2_690_000)])
def test_mean_replications_agree_with_an_independent_implementation(k, m, expected):
    sizes = [
        second_stage(rsb.TwoStage(0.25), mdm_table(k, m, 10, seed)).sum() for seed in range(200)
    ]
    assert np.mean(sizes) == pytest.approx(expected, abs=4 * stats.sem(sizes))


@pytest.mark.parametrize("n0", [2, 3, 10, 40])
def test_pruning_keeps_the_largest_variance_of_all_pairs(n0):
    table = mdm_table(30, 20, n0, seed=n0)
    outputs = table.reshape(600, n0)
    largest = pdist(outputs - outputs.mean(axis=1, keepdims=True), "sqeuclidean").max() / (n0 - 1)
    expected = np.ceil(stats.t.isf(0.05 / 48, n0 - 1) ** 2 * largest / 0.25**2)
    assert second_stage(rsb.TwoStage(0.5, n0=n0), table) == pytest.approx(expected, rel=1e-7)


def test_a_rival_just_outside_delta_is_seldom_selected():
    rng, runs = np.random.default_rng(0), 400
    means = np.array([[[1.001], [-5]], [[0], [0]]])
    procedure = rsb.TwoStage(1, alpha=0.3, n0=20)
    wrong = sum(run(procedure, rng.normal(means, size=(2, 2, 99)))[0] == 0 for _ in range(runs))
    assert 0 < wrong < 0.3 * runs


@pytest.mark.parametrize("unit", [2.0**-900, 0.01, 2.0**320])
def test_the_unit_of_the_output_changes_nothing(unit):
    table = mdm_table(3, 2, 1000, seed=1)
    assert run(rsb.TwoStage(unit), unit * table) == run(rsb.TwoStage(1), table)


@pytest.mark.parametrize("delta", [1e-9, 1e-200, 5e-324])
def test_a_vast_second_stage_is_capped_without_overflow(delta):
    assert (
        second_stage(rsb.TwoStage(delta), 1e99 * mdm_table(2, 2, 10, seed=0)) == MAX_TARGET
    ).all()


def test_a_capped_second_stage_never_selects(monkeypatch):
    monkeypatch.setattr(two_stage, "MAX_TARGET", 50)
    with pytest.raises(rsb.SettingError, match=r"at most 50: use a delta above 0\.1"):
        run(rsb.TwoStage(0.1), mdm_table(2, 2, 50, seed=0))


def test_billions_of_replications_show_after_the_first_stage():
    study, rng = rsb.Study(3, 2, rsb.TwoStage(1e-4), seed=1), np.random.default_rng(1)
    for request in study.ask():
        study.tell(request, rng.normal(size=request.count))
    assert study.result().needed > 10**9
    assert len(study.ask(5)) == 5


@pytest.mark.parametrize("alpha", [0.5, 0.05, 5e-324])
def test_constant_outputs_need_no_second_stage(alpha):
    table = np.array([[3, 1], [2, 2], [0, 2]])[:, :, None] * np.full(10, 0.1)
    assert run(rsb.TwoStage(1e-9, alpha), table) == (1, [10] * 6)


@pytest.mark.parametrize("value", ["Additive", None, 1, ["additive"]])
def test_an_unknown_error_allocation_is_refused(value):
    with pytest.raises(rsb.SettingError, match="'additive' or 'multiplicative', not"):
        rsb.TwoStage(1, error_allocation=value)
