"""Counts, and shifted, rounded and censored data."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import rsb_asktell as rsb
from rsb_asktell import AmbiguitySet, DataError, Distribution, SettingError
from rsb_asktell._inputs.grouped import GroupedData, Options
from rsb_asktell._inputs.ks_test import ks_test
from tests.benchmarks.fits import TRUE, WRONG, censored, censored_times, rounded, share_kept
from tests.inputs.test_estimators import THREE, attempt, groups, rows

COUNTS = ["poisson", "negative_binomial"]
TIMES = np.random.default_rng(1).gamma(2, 6, 400)


def rng(seed=1):
    return np.random.default_rng(seed)


def only(family, data, **options):
    return attempt(data, families=family, **options).fits[family]


@pytest.mark.parametrize(("name", "family", "draw"), TRUE, ids=[case[0] for case in TRUE])
def test_the_true_family_is_kept(name, family, draw):
    assert share_kept(family, draw, 365, 10) >= 0.9


@pytest.mark.parametrize(("name", "family", "draw"), WRONG[:3], ids=[case[0] for case in WRONG[:3]])
def test_a_wrong_family_is_rejected(name, family, draw):
    assert share_kept(family, draw, 365, 10) <= 0.1


@pytest.mark.parametrize(
    ("family", "law", "fixed"),
    [
        ("exponential", stats.expon, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("loglogistic", stats.fisk, {"floc": 0}),
        ("normal", stats.norm, {}),
    ],
)
def test_censored_and_rounded_fits_are_scipys(family, law, fixed):
    given, cells = censored_times(rng(), 200), rounded(TIMES, 5)
    for options, known in [
        (given, stats.CensoredData.right_censored(*given.values())),
        (
            {"data": cells, "rounded_to": 5},
            stats.CensoredData.interval_censored(cells - 2.5, cells + 2.5),
        ),
    ]:
        shares = [0.1, 0.5, 0.9]
        expected = law(*law.fit(known, **fixed)).ppf(shares)
        assert only(family, **options).ppf(shares) == pytest.approx(expected, rel=1e-3)


def test_censored_fits_with_a_closed_form():
    given = censored(2 * (1 + rng().pareto(3, 200)), rng(2).uniform(1, 6, 200))
    data, seen = given["data"], ~given["censored"]
    assert only("exponential", **given).mean() == pytest.approx(data.sum() / seen.sum(), rel=1e-5)
    minimum = data[seen].min()
    shape = seen.sum() / np.log(np.maximum(data / minimum, 1)).sum()
    expected = {"shape": shape, "minimum": minimum}
    assert only("pareto", **given).parameters == pytest.approx(expected, rel=1e-4)


def test_a_censored_triangular_reaches_beyond_the_cap():
    fit = only("triangular", **censored(rng().triangular(2, 4, 12, 2000), 8))
    assert fit.parameters == pytest.approx({"low": 2, "mode": 4, "high": 12}, abs=0.4)


@pytest.mark.parametrize("zero_probability", [0, 0.3])
def test_the_negative_binomial_matches_a_general_search(zero_probability):
    data = rng().negative_binomial(3, 0.5, 500) * (rng(2).random(500) >= zero_probability)

    def loss(z):
        mean, shape, extra = z[0], z[1], z[2] * bool(zero_probability)
        chances = stats.nbinom.pmf(data, shape, shape / (shape + mean))
        return -np.log((1 - extra) * chances + extra * (data == 0)).sum()

    best = optimize.minimize(loss, [3, 3, 0.3], bounds=[(1, 9), (1, 9), (0, 0.9)], tol=1e-12).x
    fit = only("negative_binomial", data, keep_zeros=bool(zero_probability))
    assert list(fit.parameters.values()) == pytest.approx(best[: len(fit.parameters)], rel=1e-3)


def test_a_negative_binomial_with_no_excess_variance_is_a_poisson():
    data = rng().binomial(20, 0.5, 100)
    assert only("negative_binomial", data).var() == pytest.approx(data.mean(), rel=1e-3)


def test_sales_that_ran_out_of_stock_show_the_demand():
    given = censored(rng().negative_binomial(6, 1 / 3, 3000), rng(2).integers(8, 20, 3000))
    fit = only("negative_binomial", **given)
    assert (fit.mean(), fit.std()) == pytest.approx((12, 6), abs=0.5)  # Four standard errors.


@pytest.mark.parametrize(
    ("truth", "draw"),
    [
        (Distribution("poisson", mean=0.5), lambda x, _: {"data": x}),
        (Distribution("poisson", mean=12), lambda x, _: {"data": x}),
        (Distribution("exponential", mean=5), lambda x, r: censored(x, r.exponential(5, x.size))),
        (Distribution("exponential", mean=5), lambda x, _: censored(x, 1)),
    ],
)
def test_the_p_values_of_a_known_distribution_are_valid_and_not_idle(truth, draw):
    generator, p_values = rng(), []
    for _ in range(400):
        given = draw(truth.sample(generator, 200), generator)
        order = given["data"].argsort()
        marks = given["censored"][order] if "censored" in given else None
        records = GroupedData(given["data"][order] + 0.0, marks, Options(), truth.name == "poisson")
        p_values.append(ks_test(truth, records)[1])
    assert 0.03 <= np.mean(np.less(p_values, 0.1)) <= 0.1 + 3 * 0.015


def test_a_known_shift_moves_the_fits():
    plain, moved = rows(TIMES), rows(TIMES + 30, shift=30)
    for family, row in plain.items():
        assert moved[family]["parameters"] == pytest.approx(row["parameters"] | {"shift": 30})
        assert moved[family]["p_value"] == pytest.approx(row["p_value"])
    assert only("gamma", TIMES - 30, shift=-30).mean() == pytest.approx(TIMES.mean() - 30)


@pytest.mark.parametrize("shape", [0.5, 1.5])
@pytest.mark.parametrize(
    "record",
    [
        lambda x: {"data": x},
        lambda x: {"data": rounded(x, 0.25), "rounded_to": 0.25},
        lambda x: censored(x, 33),
    ],
)
def test_the_shift_is_estimated(shape, record):
    fit = only("gamma", **record(30 + rng().gamma(shape, 2, 2000)), shift="auto")
    assert fit.parameters == pytest.approx({"shape": shape, "scale": 2, "shift": 30}, rel=0.15)
    assert fit.parameters["shift"] == pytest.approx(30, abs=0.1)


def test_an_estimated_shift_is_whole_for_counts_and_never_negative():
    sizes = only("poisson", 1 + rng().poisson(1.5, 500), shift="auto")
    assert sizes.parameters == pytest.approx({"mean": 1.5, "shift": 1}, abs=0.22)
    assert only("lognormal", rng().normal(10, 2, 200), shift="auto").parameters["shift"] == 0


@pytest.mark.parametrize("seed", range(5))
def test_an_estimated_shift_does_not_collapse_on_few_values(seed):
    data = 5 + rng(seed).lognormal(0, 0.7, 11)
    for fit in attempt(data, families=THREE, shift="auto").fits.values():
        assert fit.mean() == pytest.approx(data.mean(), abs=data.std())


def test_rounding_to_zero_is_no_error_and_rounding_up_has_a_way():
    assert (rounded(TIMES, 5) == 0).any()
    exact = only("gamma", TIMES).mean()
    for cells in (rounded(TIMES, 5), np.ceil(TIMES / 5) * 5 - 2.5):
        # The error of rounding has a standard deviation of 5 / sqrt(12) for each value.
        assert only("gamma", cells, rounded_to=5).mean() == pytest.approx(exact, abs=0.3)


def test_real_operations_pass_once_their_rounding_is_known(real_data):
    operations = groups(real_data / "surgery_minutes.csv")
    assert "give rounded_to=5." in str(attempt(operations["Cholecystectomy"]))
    plain, told = (rows(operations["Ileostomy repair"], **o) for o in ({}, {"rounded_to": 5}))
    assert (plain["gamma"]["kept"], told["gamma"]["kept"]) == (False, True)


def test_kept_zeros_get_their_share():
    fitted = AmbiguitySet.fit([*TIMES, *[0] * 100], keep_zeros=True)
    plain = AmbiguitySet.fit(TIMES)
    assert [d.parameters for d in fitted] == [
        d.parameters | {"zero_probability": 0.2} for d in plain
    ]
    assert fitted.data.size == 500


def test_kept_zeros_are_only_those_that_the_family_does_not_explain():
    data = rounded(rng().exponential(5, 4000), 5) * (rng(2).random(4000) > 0.2)
    fit = only("exponential", data, rounded_to=5, keep_zeros=True)
    assert fit.parameters["zero_probability"] == pytest.approx(0.2, abs=0.06)
    few = only("poisson", [0, *[1, 2] * 20], keep_zeros=True)
    assert few.parameters == pytest.approx({"mean": 60 / 41, "zero_probability": 0}, rel=1e-4)


def test_a_limit_of_zero_says_nothing():
    given = censored_times(rng(), 100)
    more = {"data": [*given["data"], 0, 0], "censored": [*given["censored"], 1, 1]}
    assert AmbiguitySet.fit(**more, families=THREE) == AmbiguitySet.fit(**given, families=THREE)


def test_marks_follow_their_values():
    given = censored_times(rng(), 100)
    fitted = AmbiguitySet.fit(**given, families=THREE)
    data, marks = [0, *given["data"][::-1]], [False, *given["censored"][::-1]]
    assert AmbiguitySet.fit(data, censored=marks, drop_zeros=True, families=THREE) == fitted
    assert AmbiguitySet.fit(TIMES, censored=TIMES < 0) == AmbiguitySet.fit(TIMES)
    assert str(pickle.loads(pickle.dumps(fitted))) == str(fitted)


def test_a_family_that_cannot_give_the_data_spares_those_that_can():
    reasons = rows(rng().poisson(2, 100), families=["gamma", "poisson"])
    assert reasons["gamma"]["reason"] == "no fit: the family is for values above 0"
    assert reasons["poisson"]["kept"]
    reasons = rows(rng().normal(0, 1, 100), families=["normal", "gamma", "poisson"])
    assert [row["kept"] for row in reasons.values()] == [True, False, False]
    assert "whole numbers" in reasons["poisson"]["reason"]


def test_censored_data_have_no_empirical_distribution():
    error = attempt(**censored(TIMES + 100, 115), families="exponential")
    assert "empirical" not in str(error)
    with pytest.raises(DataError, match="censored values as exact"):
        error.empirical()


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"shift": "guess"}, SettingError, 'a number or "auto"'),
        ({"shift": np.nan}, SettingError, "not nan"),
        ({"shift": 2.5}, DataError, "below the shift of 2.5: 2 of 5, first 1 at index 0"),
        ({"shift": 1}, DataError, "equal to the shift of 1"),
        ({"rounded_to": 0}, SettingError, "rounded_to must be a positive"),
        ({"rounded_to": 60}, DataError, "unit of the data"),
        ({"keep_zeros": True, "drop_zeros": True}, SettingError, "both kept and dropped"),
        ({"censored": [True]}, DataError, "each of the 5 values.* it has 1"),
        ({"censored": [0, 1, 2, 3, 4]}, DataError, "2 at index 2"),
        ({"censored": [0, 1, None, 0, 0]}, DataError, "True or False"),
        ({"censored": 9}, DataError, "True or False"),
        ({"censored": [0, 0, 1, 1, 1]}, DataError, "3 uncensored values, not 2"),
    ],
)
def test_bad_options_are_named(options, kind, message):
    with pytest.raises(kind, match=message):
        AmbiguitySet.fit([1, 2, 4, 7, 9], **options)


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"data": rng().poisson(12, 400), "families": [*COUNTS, "exponential"]}, 12),
        ({"data": 30 + TIMES, "shift": "auto", "families": "gamma"}, 42),
        ({"data": rounded(TIMES, 5), "rounded_to": 5, "families": "gamma"}, 12),
        ({**censored(TIMES, 12), "families": "gamma"}, 12),
        ({"data": [*TIMES, *[0] * 400], "keep_zeros": True, "families": "gamma"}, 6),
    ],
    ids=["counts", "shifted", "rounded", "censored", "zeros"],
)
def test_resamples_keep_the_options_and_serve_as_stored_scenarios(options, truth):
    fitted = AmbiguitySet.fit(**options)
    resamples = fitted.resample(12, seed=1)
    kinds = {(each.name, *each.parameters) for each in resamples}
    assert kinds <= {(each.name, *each.parameters) for each in fitted}
    means = np.array([each.mean() for each in resamples])
    assert 0 < means.std() < 0.1 * truth
    assert means.mean() == pytest.approx(fitted.best_fit.mean(), abs=4 * means.std() / 12**0.5)
    assert means.mean() == pytest.approx(truth, abs=4 * means.std())
    study = rsb.Study(2, resamples, rsb.Adaptive(delta=1))
    assert rsb.Study.from_json(study.to_json()).scenarios == study.scenarios


def test_a_censored_count_means_at_least_and_the_table_says_so():
    rng = np.random.default_rng(1)
    demand, stock = rng.poisson(2, 4000), rng.integers(1, 5, 4000)
    sales, turned_away = np.minimum(demand, stock), demand > stock
    for data, marks in ((sales, demand >= stock), (sales + turned_away, turned_away)):
        fits = rsb.AmbiguitySet.fit(data, censored=marks, families="poisson")
        assert fits.best_fit.mean() == pytest.approx(2, abs=0.08)  # Three standard errors.
    notes = " ".join(str(fits).split())
    assert '"at least this"; the event flag of R\'s Surv marks the others' in notes
    assert '"more than this", add 1' in notes
