import numpy as np
import pytest

import rsb_asktell as rsb
from tests.report.studies import case, clinic, demand, holding, solve


@pytest.fixture
def favoured(read):
    def of(result):
        page = read(result)
        rows = page.table("Seems to favour") if "Seems to favour" in page.text else {}
        return {scenario: row["Seems to favour"] for scenario, row in rows.items()}

    return of


def under_one_scenario(outputs, **options):
    return holding({i: {"this": own, "other": []} for i, own in enumerate(outputs)}, **options)


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
def test_each_scenario_has_its_own_favourite_and_a_price(sign, direction, read):
    page = read(demand(rsb.EqualAllocation(20), sign, direction=direction))
    for scenario, favourite, ahead in [("low", "small", 4), ("peak", "large", 2)]:
        _, found, by = page.table("Seems to favour")[scenario].values()
        mean, error = map(float, by.split(" ± "))
        assert (found, mean) == (favourite, pytest.approx(ahead, abs=2 * error))


def test_one_or_two_replications_make_no_favourite(favoured):
    assert not favoured(under_one_scenario([[0.0, *[10.0] * 19], [1.0]]))
    assert not favoured(case("tiny budget"))


def test_shared_luck_makes_no_favourite(favoured):
    # The second has the lower mean, only because its replications were lucky for both.
    outputs = [[0.0] * 10 + [10.0] * 10, [1.0] * 10]
    assert favoured(under_one_scenario(outputs)) == {"this": "0"}
    assert favoured(under_one_scenario(outputs, crn=False)) == {"this": "1"}


def test_only_scenarios_that_alternatives_share_are_compared(favoured):
    lists = {0: [1, 2], 1: [2, 3, 4], 2: [5]}
    assert list(favoured(solve(3, lists, rsb.EqualAllocation(10), lambda a, s: a))) == ["2"]


@pytest.mark.parametrize("objective", [abs, "idle"])
def test_a_favourite_is_within_the_limits_of_its_scenario(objective, favoured):
    result = clinic(rsb.EqualAllocation(60), [2, 3, 4], objective=objective)
    assert favoured(result) == {"quiet": "3", "usual": "4", "peak": "no alternative"}


def test_of_many_scenarios_those_that_favour_a_rival_are_listed_first(read):
    page = read(solve(2, 510, rsb.EqualAllocation(10), lambda a, s: a - 3 * a * (s == 500)))
    assert "509 of 510 scenarios seem to favour the choice" in page.text
    assert next(iter(page.table("Seems to favour"))) == "500"


def test_a_worst_scenario_that_is_far_from_its_data_is_shown_to_be(read):
    data = rsb.Distribution("weibull", shape=0.8, scale=100).sample(np.random.default_rng(3), 60)
    fits = rsb.AmbiguitySet.fit(data, families=["lognormal", "weibull"])
    lognormal, weibull = (fits.fits[family].mean() for family in ("lognormal", "weibull"))
    result = solve(
        [weibull + 5, lognormal + 5],
        fits,
        rsb.EqualAllocation(30),
        lambda stock, demand: {"short": demand.mean() - stock},
        objective=abs,
        constraints=[rsb.AtMost("short", 0, tolerance=1)],
    )
    text = read(result, fits=fits).unfolded
    assert (
        f"The mean of the lognormal fit is {lognormal:.0f} against their {data.mean():.1f}" in text
    )
