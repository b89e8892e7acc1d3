import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._report.page.favourites import decider, favourites
from rsb_asktell._report.view import View
from tests.report.studies import case, clinic, demand, holding, solve


def favoured(result):
    view = View(result)
    return {
        view.scenarios[each.column]: (
            None if each.alternative is None else view.words.label(each.alternative),
            each.evidence,
        )
        for each in favourites(view)
    }


def from_outputs(outputs, **options):
    """Return the favourite of a scenario under which each alternative has these outputs."""
    own = {i: {"this": values, "other": []} for i, values in enumerate(outputs)}
    return favoured(holding(own, **options)).get("this")


def deciding(means):
    result = solve(len(means), len(means[0]), rsb.EqualAllocation(30), lambda a, s: means[a][s])
    view = View(result)
    found = decider(view, list(favourites(view)))
    return found and (int(view.words.scenario(found.system)), found.rival, found.proved)


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
def test_each_scenario_has_its_own_favourite_and_a_price(sign, direction, read):
    table = read(demand(rsb.EqualAllocation(20), sign, direction=direction)).table("Evidence")
    for scenario, favourite, ahead in [("low", "small", 4), ("peak", "large", 2)]:
        _, found, by, evidence = table[scenario].values()
        assert (found, evidence) == (favourite, "clear, with 95% confidence")
        assert float(by) == pytest.approx(ahead, abs=0.1)


def test_one_or_two_replications_make_no_favourite(read):
    assert from_outputs([[0.0, *[10.0] * 19], [1.0]]) is None
    assert from_outputs([[0.0, 0.1], [100.0, 100.1]]) is None
    text = read(case("tiny budget")).text
    assert "Seems to favour" not in text


def test_shared_luck_makes_no_favourite():
    # The second has the lower mean, only because its replications were lucky for both.
    outputs = [[0.0] * 10 + [10.0] * 10, [1.0] * 10]
    assert from_outputs(outputs) == ("0", "few")
    assert from_outputs(outputs, crn=False) == ("1", "few")


def test_equal_alternatives_are_seldom_told_apart_and_distant_ones_always():
    rng, runs = np.random.default_rng(1), 60

    def evidence(means):
        return [from_outputs(rng.normal(means, 1, (30, 3)).T)[1] for _ in range(runs)]

    tied = evidence([0, 0, 5])
    assert tied.count("close") >= runs * 0.95 - 2 * np.sqrt(runs * 0.05 * 0.95)
    assert set(evidence([0, 3, 5])) == {"clear"}


def test_only_scenarios_that_alternatives_share_are_compared():
    lists = {0: [1, 2], 1: [2, 3, 4], 2: [5]}
    assert list(favoured(solve(3, lists, rsb.EqualAllocation(10), lambda a, s: a))) == ["2"]


@pytest.mark.parametrize("objective", [abs, "idle"])
def test_a_favourite_is_within_the_limits_of_its_scenario(objective):
    assert favoured(clinic(rsb.EqualAllocation(60), [2, 3, 4], objective=objective)) == {
        "quiet": ("3", "clear"),
        "usual": ("4", "clear"),
        "peak": (None, "clear"),
    }


def test_an_alternative_at_its_limit_is_too_close_to_call():
    assert favoured(clinic(rsb.EqualAllocation(60), [5.2, 9]))["peak"][1] == "close"


def test_of_many_scenarios_those_that_favour_a_rival_are_listed_first(read):
    page = read(solve(2, 510, rsb.EqualAllocation(10), lambda a, s: a - 3 * a * (s == 500)))
    assert "509 of 510 scenarios seem to favour the choice" in page.text
    assert next(iter(page.table("Evidence"))) == "500"


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ([[5, 3, 3], [9, 1, 1]], (0, 1, True)),
        ([[5, 3, 3], [9, 8, 1]], None),  # A second scenario also rules the rival out.
        ([[5, 3, 3], [9, 3, 3]], None),  # Without the first they tie.
        ([[5, 3, 3], [5, 1, 1]], None),  # With it they tie.
        ([[5, 6], [1, 9], [8, 4]], None),  # The choice is a compromise, which neither favours.
    ],
)
def test_one_scenario_decides_only_if_the_choice_changes_without_it(means, expected):
    assert deciding(means) == expected
