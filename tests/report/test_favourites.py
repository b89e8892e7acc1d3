import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._report.favourites import favourites
from rsb_asktell._report.grid import Grid
from tests.report.studies import case


def from_outputs(outputs, **options):
    """Return the favourite of a study that holds just these outputs of each alternative."""
    study = rsb.Study(len(outputs), 1, rsb.TwoStage(1, n0=max(map(len, outputs))), **options)
    for request, values in zip(study.ask(), outputs, strict=True):
        study.tell_many(zip(request.split(), ([value] for value in values), strict=False))
    (favourite,) = favourites(Grid(study.result()))
    return favourite


@pytest.mark.parametrize("name", ["adaptive", "maximize", "two stage"])
def test_each_scenario_has_its_own_favourite(name):
    assert [each.alternative for each in favourites(Grid(case(name)))] == [0, 2]


def test_one_lucky_replication_does_not_make_a_favourite():
    # The second has the lower mean, only because the first replication was lucky for both.
    outputs = [[0.0, *[10.0] * 19], [1.0]]
    favourite = from_outputs(outputs)
    assert (favourite.alternative, favourite.evidence, favourite.fewest) == (0, "hint", 1)
    assert from_outputs(outputs, crn=False).alternative == 1


def test_a_wide_margin_on_two_replications_is_still_a_hint():
    assert from_outputs([[0.0, 0.1], [100.0, 100.1]]).evidence == "hint"


def test_equal_alternatives_are_seldom_told_apart_and_distant_ones_always():
    rng, runs = np.random.default_rng(1), 100

    def evidence(means):
        return [from_outputs(rng.normal(means, 1, (30, 3)).T).evidence for _ in range(runs)]

    tied = evidence([0, 0, 5])
    assert tied.count("close") >= runs * 0.95 - 2 * np.sqrt(runs * 0.05 * 0.95)
    assert set(evidence([0, 3, 5])) == {"clear"}


def test_only_scenarios_that_alternatives_share_are_compared():
    grid = Grid(case("own scenarios"))
    assert [grid.scenarios[each.column] for each in favourites(grid)] == ["2"]
