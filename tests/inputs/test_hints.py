"""What the printed fits say about the data, and about fits that are far off."""

import numpy as np
import pytest

from rsb_asktell import AmbiguitySet, DataError
from tests.benchmarks.fits import rounded
from tests.inputs.test_estimators import THREE, attempt, column, rows

RNG = np.random.default_rng(1)
TIMES, DEMAND = RNG.gamma(2, 6, 400), RNG.poisson(12, 365)
CAPPED = np.minimum(TIMES[:60], 17)
COUNTS = ["poisson", "negative_binomial"]


def said(data, **options):
    return " ".join(str(attempt(data, **options)).split())


@pytest.mark.parametrize(
    ("data", "given", "advice", "taken"),
    [
        (DEMAND, {}, 'families=["poisson", "negative_binomial"]', {"families": COUNTS}),
        (30 + TIMES, {}, 'shift="auto"', {"shift": "auto"}),
        (rounded(TIMES + 5, 5), {}, "rounded_to=5.", {"rounded_to": 5}),
        (rounded(TIMES + 5, 5) / 20, {}, "rounded_to=0.25.", {"rounded_to": 0.25}),
        (rounded(TIMES + 5, 3) * 20, {}, "rounded_to=60.", {"rounded_to": 60}),
        (CAPPED, {}, "censored=data >= 17.", {"censored": CAPPED >= 17}),
        (
            np.minimum(DEMAND, 13),
            {"families": COUNTS},
            "censored=data >= 13.",
            {"censored": DEMAND >= 13},
        ),
        (np.round(TIMES), {"families": "poisson"}, '"negative_binomial"]', {"families": COUNTS}),
        ([*DEMAND, *[0] * 90], {"families": COUNTS}, "keep_zeros=True", {"keep_zeros": True}),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_the_option_is_named_and_works(data, given, advice, taken):
    assert advice in said(data, **given)
    assert advice not in str(AmbiguitySet.fit(data, **given | taken))


def test_a_cap_is_named_though_the_fits_pass():
    assert "look capped" in str(AmbiguitySet.fit(CAPPED))


def test_a_shift_is_not_blamed_on_the_size_of_the_sample():
    error = attempt(30 + np.random.default_rng(1).gamma(1.5, 2, 1000))
    assert "look shifted" in error.cause
    assert "more data" not in str(error)
    assert (error.remedy_key, str(error)) == ("if_rejected", error.cause + error.remedy)
    assert "shift=" not in error.cause


@pytest.mark.parametrize("seed", range(8))
def test_plain_data_get_no_hint(seed):
    rng = np.random.default_rng(seed)
    for data in (rng.gamma(20, 1, 200), rng.lognormal(3, 0.5, 30), rng.weibull(4, 200).round(3)):
        assert "look" not in said(data, families=THREE)
    assert "look" not in said(rng.poisson(3, 200), families=COUNTS)


@pytest.mark.parametrize(
    ("data", "key", "option"),
    [([0, 1, 2, 4], "drop_zeros", "keep_zeros=True"), ([-1, 1, 2], "negative", '["normal"]')],
)
def test_an_errors_remedy_is_apart_from_its_cause(data, key, option):
    with pytest.raises(DataError) as caught:
        AmbiguitySet.fit(data)
    assert caught.value.remedy_key == key
    assert option in caught.value.remedy
    assert "=" not in caught.value.cause


def test_the_table_sets_each_mean_and_spread_beside_the_datas():
    table = rows(TIMES)
    assert table["exponential"]["data_mean"] == pytest.approx(TIMES.mean())
    assert table["exponential"]["data_sd"] == pytest.approx(TIMES.std(ddof=1))
    shape, scale = table["gamma"]["parameters"].values()
    assert (table["gamma"]["mean"], table["gamma"]["sd"]) == pytest.approx(
        (shape * scale, shape**0.5 * scale)
    )
    assert (table["gamma"]["far_off"], table["pareto"]["far_off"]) == (False, True)
    assert table["pareto"]["sd"] is None
    assert f"the data {TIMES.mean():.4g} {TIMES.std(ddof=1):.4g} " in said(TIMES)


def test_censored_data_have_no_mean_to_compare():
    assert "mean at least" in said(CAPPED, censored=CAPPED >= 17)
    for row in rows(CAPPED, censored=CAPPED >= 17).values():
        assert (row["data_mean"], row["far_off"]) == (None, False)


def test_a_normal_fit_to_positive_data_owns_up_to_negative_draws():
    assert "negative values, and the data have none" in said(TIMES[:20], families="normal")
    assert "negative" not in said(TIMES[:20] + 100, families="normal")


def test_the_banks_lognormal_is_flagged(real_data):
    calls = column(real_data / "bank_in_seconds.csv")
    assert [row["far_off"] for row in rows(calls, families=THREE).values()] == [True, False, False]
    assert "The lognormal is far off: its mean is 32% above" in said(calls, families=THREE)
