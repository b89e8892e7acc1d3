"""What S and V share, and the edges that they share with T."""

from itertools import pairwise

import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._procedures.paper.pairs import MAX_SYSTEMS
from rsb_asktell._procedures.samples import Shape
from tests.procedures.paper import literal
from tests.procedures.paper.literal import mdm_table, run, states

screening = pytest.mark.parametrize("procedure", [rsb.Sequential, rsb.Vanilla])
all_three = pytest.mark.parametrize("procedure", [rsb.TwoStage, rsb.Sequential, rsb.Vanilla])


@all_three
@pytest.mark.parametrize("unit", [1e-300, 0.1, 1e99])
def test_constant_outputs_end_at_once_and_the_first_of_a_tie_wins(procedure, unit):
    table = np.array([[3, -1], [0, 2], [2, 2]])[:, :, None] * np.full(10, unit)
    assert run(procedure(unit / 100), table) == (1, [10] * 6)


@all_three
@pytest.mark.parametrize("m", [1, 3])
def test_identical_alternatives_end_with_the_first(procedure, m):
    table = np.repeat(mdm_table(1, m, 2000, seed=0), 4, axis=0)
    assert run(procedure(1), table)[0] == 0


@all_three
def test_tiny_outputs_keep_their_variance(procedure):
    _, used = run(procedure(1e-200), 1e-200 * mdm_table(2, 2, 30_000, seed=0))
    assert max(used) > 50


@screening
def test_huge_outputs_overflow_nothing(procedure):
    with pytest.raises(AssertionError, match="too short"):
        run(procedure(1e99), 1e99 * mdm_table(3, 2, 100, seed=0))


@screening
def test_the_largest_alpha_leaves_a_boundary(procedure):
    table = mdm_table(2, 1, 1000, seed=0)  # Here c = 0.
    printed = getattr(literal, procedure.__name__.lower())
    assert run(procedure(0.5, alpha=0.5), table) == printed(table, 0.5, alpha=0.5)


@screening
def test_without_growth_nothing_is_simulated_in_vain(procedure):
    *_, state = states(procedure(1, growth=0), mdm_table(3, 3, 1000, seed=0))
    assert (state.targets == state.used).all()


@screening
def test_the_forecast_is_right_while_the_survivors_stay(procedure):
    settings = procedure(0.5)
    steady = [
        (state, following)
        for state, following in pairwise(states(settings, mdm_table(3, 3, 3000, seed=0)))
        if (state.active == following.active).all()
    ]
    assert len(steady) > 10
    for state, following in steady:
        assert (settings._forecast(state, 1) == following.targets).all()


@all_three
def test_a_study_matches_the_literal_version_through_checkpoints(procedure):
    table = mdm_table(3, 2, 2000, seed=3)[::-1]
    study = rsb.Study(3, 2, procedure(1), direction="maximize")
    while not study.done:
        for request in study.ask():
            outputs = table[request.alternative, request.scenario, request.start :]
            study.tell(request, -outputs[: request.count])
        study = rsb.Study.from_json(study.to_json())
    best, taken = getattr(literal, procedure._name)(table, 1)
    assert (study.result().best, study.result().replications) == (best, sum(taken))


@all_three
def test_too_many_systems_are_refused(procedure):
    assert len(procedure(1)._start(Shape([MAX_SYSTEMS - 1, 1])).targets) == MAX_SYSTEMS
    with pytest.raises(rsb.SettingError, match="100,000 systems, not 100,001: use Adaptive"):
        procedure(1)._start(Shape([MAX_SYSTEMS, 1]))


@all_three
@pytest.mark.parametrize(("name", "value"), [("delta", 0), ("alpha", 0.95), ("n0", 1)])
def test_bad_settings_are_refused(procedure, name, value):
    with pytest.raises(rsb.SettingError, match=f"{name} must be .* not {value}"):
        procedure(**{"delta": 1, name: value})


@screening
@pytest.mark.parametrize("growth", [-0.1, 101, float("nan"), "0.1", True])
def test_bad_growth_is_refused(procedure, growth):
    with pytest.raises(rsb.SettingError, match="growth must be a number from 0 to 100"):
        procedure(1, growth=growth)
