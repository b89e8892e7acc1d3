"""What every procedure must do."""

import math

import attrs
import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell import _procedures
from tests.problems import Problem, finish, mdm, play_round, rare_event, sc
from tests.procedures.cases import PROCEDURES

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=PROCEDURES, ids=repr)
def procedure(request):
    return request.param


def test_every_procedure_is_covered():
    searches = {rsb.Search, rsb.BayesianSearch}  # They need a space, and have tests of their own.
    covered = {*map(type, PROCEDURES), *searches}
    assert covered == set(_procedures.PROCEDURES.values())


def test_steps_only_raise_targets_and_leave_their_arguments_alone(procedure):
    table = Problem(mdm(4, 3), seed=1).outputs(3000)
    table.flags.writeable = False
    shape = _procedures.Shape([3] * 4)
    state = procedure._start(shape)
    while not state.done:
        for array in (state.targets, state.used, state.active):
            array.flags.writeable = False
        offsets = np.arange(12) * table.shape[2]
        samples = _procedures.Samples(shape, state.targets, table.ravel(), offsets)
        before, state = state, procedure._step(state, samples)
        assert (state.targets >= before.targets).all()
        assert (state.used <= before.targets).all()
        assert state.done or (state.targets > before.targets).any()
    assert state.leader == 0


def test_it_takes_the_best_worst_case_and_not_the_best_average(procedure):
    means = [[-9, -9, 3], [1, 0, 0], [0, 4, -4]]
    result = Problem(means).solve(procedure)
    assert (result.best, result.worst_scenario) == (1, 0)


def test_maximizing_mirrors_minimizing(procedure):
    low = Problem(mdm(4, 3), seed=2).solve(procedure)
    high = Problem(-mdm(4, 3), -1, seed=2).solve(procedure, direction="maximize")
    assert (high.best, high.replications, high.gap) == (low.best, low.replications, low.gap)
    for mirrored, row in zip(high.table(), low.table(), strict=True):
        assert mirrored["mean"] == (-row["mean"] if row["replications"] else None)


def test_alternatives_may_have_different_numbers_of_scenarios(procedure):
    problem = Problem([[3, 9, 9], [0, 1, 9], [0, 0, 4]])
    assert finish(rsb.Study(3, {0: 1, 1: 2, 2: 3}, procedure), problem).best == 1
    assert finish(rsb.Study(3, {0: 1, 1: 1, 2: 3}, procedure), problem).best == 1


@pytest.mark.parametrize(
    ("problem", "best"),
    [
        pytest.param(Problem([[2, 3], [1, 0], [1, 4]], 0), 1, id="constant"),
        pytest.param(Problem(np.zeros((3, 2)), 0), 0, id="all zero"),
        pytest.param(Problem(np.full((3, 2), 0.1), 0), 0, id="all equal"),
        pytest.param(Problem(np.zeros((3, 2)), correlation=1), 0, id="identical"),
        pytest.param(Problem([[2, 2], [0, 0]], [[1], [0]]), 1, id="one constant"),
        pytest.param(Problem([[2], [0], [4]]), 1, id="one scenario"),
        pytest.param(Problem(1e9 + np.array([[2, 1], [0, 0]])), 1, id="near 1e9"),
        pytest.param(Problem([[1e100, 0], [-1e100, 0]], 1e-100), 1, id="extremes"),
        pytest.param(Problem([[2, 2], [0, 0]], 0.1, noise=rare_event), 1, id="rare event"),
    ],
)
def test_degenerate_problems_finish(procedure, problem, best):
    result = problem.solve(procedure)
    assert result.best == best
    assert "nan" not in str(result)


@pytest.mark.parametrize("penalty", [1e10, 1e15, 1e90])
@pytest.mark.parametrize("sd", [0, 0.1])
@pytest.mark.parametrize("procedure", [rsb.Adaptive(0.1), rsb.FixedBudget(2000)], ids=repr)
def test_a_huge_penalty_for_infeasible_designs_does_not_blur_the_rest(procedure, penalty, sd):
    means = np.array([[penalty, penalty], [1, 0], [penalty, 0], [0.5, 0], [0, -1]])
    for seed in range(4):
        sds = np.where(means == penalty, sd * penalty, 1)
        problem = Problem(means, sds, seed=seed, correlation=0.5)
        result = problem.study(procedure).optimize(problem, max_replications=2000)
        assert (result.done, result.best) == (True, 4)


def test_one_alternative_is_selected_at_once_or_measured(procedure):
    study = rsb.Study(["only"], 3, procedure)
    result = study.result()
    if isinstance(procedure, rsb.EqualAllocation):
        assert result.best == "only"
        table = study.optimize(lambda _, scenario, rng: scenario).table()
        assert [(row["replications"], row["mean"]) for row in table] == [(40, j) for j in range(3)]
        return
    assert (study.done, study.ask()) == (True, [])
    assert (result.best, result.gap, result.replications) == ("only", 0, 0)


def test_settings_are_frozen_and_reusable(procedure):
    problem = Problem(sc(3, 2))
    assert problem.solve(procedure).table() == problem.solve(procedure).table()
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        procedure.alpha = 0.1


BAD_SETTINGS = {
    "delta": [0, -1, math.nan, math.inf, "1", None],
    "alpha": [0, 1, 0.95, -0.05, math.nan],
    "n0": [1, 2.5, 10**9, True],
    "budget": [0, 10.5, 10**20],
    "replications": [0, 10.5, 10**20],
}


def test_bad_settings_are_refused_by_name_and_value(procedure):
    for setting in BAD_SETTINGS.keys() & procedure._settings():
        for value in BAD_SETTINGS[setting]:
            with pytest.raises(rsb.SettingError, match=f"^{setting} must be .*, not {value!r}"):
                attrs.evolve(procedure, **{setting: value})


def test_the_forecast_at_the_halfway_point_is_about_right(procedure):
    ratios = []
    for seed in range(5):
        problem = Problem(sc(6, 3, 0.3), 2, seed=seed)
        study, results = problem.study(procedure), []
        while not study.done:
            results.append(study.result())
            play_round(study, problem)
        total = study.result().replications
        halfway = next(r for r in results if r.replications + r.needed >= total / 2)
        ratios.append(halfway.forecast / total)
    assert 0.5 < np.median(ratios) < 2
