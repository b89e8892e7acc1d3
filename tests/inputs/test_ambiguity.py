import pickle

import numpy as np
import pytest
from scipy import stats

from rsb_asktell import (
    AmbiguitySet,
    DataError,
    Distribution,
    EmptyAmbiguitySetError,
    SettingError,
)

DATA = np.random.default_rng(1).gamma(2.0, 3.0, size=50)
ROUNDED = np.ceil(np.random.default_rng(1).gamma(3.0, 1.0, size=2000))
KNOWN = Distribution("exponential", mean=5)


@pytest.fixture(scope="module")
def fitted():
    return AmbiguitySet.fit(DATA)


@pytest.fixture(scope="module")
def rejected():
    with pytest.raises(EmptyAmbiguitySetError) as caught:
        AmbiguitySet.fit(ROUNDED)
    return caught.value


def names(scenarios):
    return [distribution.name for distribution in scenarios]


def test_the_set_holds_the_fits_that_pass(fitted):
    table = fitted.table()
    six = ["exponential", "gamma", "weibull", "lognormal", "pareto", "triangular"]
    assert [row["family"] for row in table] == list(fitted.fits) == six
    assert names(fitted) == [row["family"] for row in table if row["p_value"] >= 0.05]
    assert names(fitted) == [row["family"] for row in table if row["kept"]]
    assert 1 < len(fitted) < 6
    assert fitted.best_fit.name == min(table, key=lambda row: row["ks_statistic"])["family"]
    assert fitted[:2] == [fitted[0], fitted[1]]


def test_significance_is_the_threshold(fitted):
    p_value = fitted.table()[0]["p_value"]
    assert "exponential" in names(AmbiguitySet.fit(DATA, significance=p_value * 0.99))
    assert "exponential" not in names(AmbiguitySet.fit(DATA, significance=p_value * 1.01))


def test_families_as_people_write_them():
    assert names(AmbiguitySet.fit(DATA, families=["Weibull", "gamma", "weibull"])) == [
        "weibull",
        "gamma",
    ]
    assert names(AmbiguitySet.fit(DATA, families="gamma")) == ["gamma"]
    assert names(AmbiguitySet.fit(DATA, families={"weibull", "gamma"})) == ["gamma", "weibull"]


@pytest.mark.parametrize(
    "form", [list, tuple, iter, lambda x: x[:, None], lambda x: [repr(v) for v in x.tolist()]]
)
def test_data_as_people_hold_them(fitted, form):
    assert AmbiguitySet.fit(form(DATA)) == fitted


def test_pandas_in_and_out(fitted):
    pd = pytest.importorskip("pandas")
    assert AmbiguitySet.fit(pd.DataFrame({"seconds": DATA})) == fitted
    assert pd.DataFrame(fitted.table())["kept"].sum() == len(fitted)
    with pytest.raises(DataError, match="index 1"):
        AmbiguitySet.fit(pd.Series([1, None, 2, 3], dtype="Int64"))


def test_the_set_keeps_its_own_data():
    data = DATA.copy()
    fitted = AmbiguitySet.fit(data)
    data[:] = fitted.data[:] = 0
    assert (fitted.data == DATA).all()


def test_printing_shows_every_family_and_why(fitted):
    for text in (str(fitted), fitted._repr_html_()):
        assert all(str(distribution) in text for distribution in fitted.fits.values())
        assert "rejected by the K-S test" in text
        assert "approximate" in text
        assert text.count("best fit") == 1


def test_pareto_of_infinite_variance_is_left_out_though_it_passes():
    quantiles = (np.arange(11) + 0.5) / 11
    heavy = AmbiguitySet.fit(stats.pareto(1.2).ppf(quantiles))
    row = heavy.table()[4]
    assert row["p_value"] == max(each["p_value"] for each in heavy.table()) > 0.05
    assert "infinite variance" in row["reason"]
    assert "pareto" not in names([*heavy, heavy.best_fit])
    assert "pareto" in names(AmbiguitySet.fit(stats.pareto(4).ppf(quantiles)))
    assert "With 11 values the test rejects little" in str(heavy)


def test_one_familys_failure_spares_the_others():
    fitted = AmbiguitySet.fit([1e-300, 1, 1e300])
    failed = [row for row in fitted.table() if row["p_value"] is None]
    assert failed
    assert all(row["reason"].startswith("no fit") and not row["kept"] for row in failed)
    assert "lognormal" in names(fitted)
    assert "no fit" in str(fitted)


def test_zeros_are_counted_and_dropped_only_on_request(fitted):
    data = [0, *DATA, 0]
    with pytest.raises(DataError, match=r"zeros: 2 of 52 .* drop_zeros=True"):
        AmbiguitySet.fit(data)
    dropped = AmbiguitySet.fit(data, drop_zeros=True)
    assert dropped == fitted
    assert "Zeros dropped: 2 of 52" in str(dropped)
    kept = AmbiguitySet.fit(data, families="exponential", significance=1e-6)
    assert kept[0].mean() == pytest.approx(np.mean(data))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "not 0"),
        ([1, 2], "at least 3 values, not 2"),
        ([0, 0, 0, 1], "at least 3 values, not 1"),
        ([4, 4, 4], "All 3 values are 4"),
        ([0, 1, -2, 3], "-2 at index 2"),
        ([1, np.inf, 3], "inf at index 1"),
        ([1, None, 3], "nan at index 1"),
        (np.ma.masked_equal([1, 2, 999, 3], 999), "at index 2"),
        (["seconds", "1", "2"], "index 0 is 'seconds'"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        ([[1, 2], [3]], "one sequence"),
        (5, "one sequence"),
        ("calls.csv", "read_column"),
        (np.array([1, 2, 3], dtype="m8[s]"), "unit of time"),
        (np.broadcast_to(1.0, 10**10), "not 10,000,000,000"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_data_are_named(data, message):
    with pytest.raises(DataError, match=message):
        AmbiguitySet.fit(data, drop_zeros=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": ["gama"]}, "no family 'gama'"),
        ({"families": []}, "empty"),
        ({"families": None}, "no family None"),
        ({"significance": 5}, "not 5"),
        ({"significance": 0}, "not 0"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(SettingError, match=message):
        AmbiguitySet.fit(DATA, **options)


def test_rejection_is_explained_with_the_table(rejected):
    message = " ".join(str(rejected).split())
    assert isinstance(rejected, DataError)
    assert all(str(distribution) in message for distribution in rejected.fits.values())
    for part in ("With 2,000 values", "look rounded", "closest()", "empirical()"):
        assert part in message
    assert [row["kept"] for row in rejected.table()] == [False] * 6
    assert (rejected.data == ROUNDED).all()


def test_rounding_is_blamed_only_where_there_is_some():
    with pytest.raises(EmptyAmbiguitySetError) as caught:
        AmbiguitySet.fit(DATA + 100, families="exponential")
    assert "rounded" not in str(caught.value)


def test_the_closest_fits_are_a_way_on(rejected):
    ranked = [row["family"] for row in sorted(rejected.table(), key=lambda r: r["ks_statistic"])]
    closest = rejected.closest(2)
    assert set(names(closest)) == set(ranked[:2])
    assert closest.best_fit.name == ranked[0]
    assert str(closest).count("rejected, but among the closest") == 2
    assert "pareto" not in names(rejected.closest(6))
    with pytest.raises(SettingError, match="count"):
        rejected.closest(0)


def test_the_empirical_distribution_is_a_way_on(rejected):
    own = rejected.empirical()
    assert list(own) == [own.best_fit] == [Distribution.empirical(ROUNDED)]
    assert own.table()[:6] == rejected.table()


def test_nothing_is_closest_without_a_usable_fit():
    with pytest.raises(EmptyAmbiguitySetError, match="usable") as caught:
        AmbiguitySet.fit(DATA, families="pareto")
    assert "closest()" not in str(caught.value)
    with pytest.raises(DataError, match="none is closest"):
        caught.value.closest()


def test_sets_and_the_error_cross_processes(fitted, rejected):
    for original in (fitted, rejected, AmbiguitySet.product(a=fitted, b=KNOWN)):
        twin = pickle.loads(pickle.dumps(original))
        assert (str(twin), twin.table()) == (str(original), original.table())


def test_product_has_every_combination(fitted):
    patience = [KNOWN, Distribution.from_scipy(stats.uniform(0, 10))]
    joint = AmbiguitySet.product(service=fitted, patience=[KNOWN, stats.uniform(0, 10)])
    assert list(joint) == [{"service": a, "patience": b} for a in fitted for b in patience]
    assert [row["input"] for row in joint.table()] == ["service"] * 6 + ["patience"] * 2
    assert joint.inputs["service"] is fitted
    joint[0].clear()
    assert type(joint[0]) is dict
    assert joint[0]["patience"] == KNOWN
    with pytest.raises(SettingError, match="not fitted"):
        _ = joint.best_fit


def test_best_fit_of_a_product(fitted):
    joint = AmbiguitySet.product(service=fitted, patience=KNOWN)
    assert joint.best_fit == {"service": fitted.best_fit, "patience": KNOWN}
    assert joint.best_fit in joint


def test_names_of_inputs_stay_text_in_html(fitted):
    page = AmbiguitySet.product(**{"<b>wait</b>": fitted})._repr_html_()
    assert "<b>" not in page
    assert "&lt;b&gt;wait" in page


def test_a_huge_product_is_refused_before_it_is_made():
    two = [KNOWN, Distribution("exponential", mean=1)]
    with pytest.raises(SettingError, match=f"{2**60:,} scenarios"):
        AmbiguitySet.product(**{f"input{i}": two for i in range(60)})


@pytest.mark.parametrize(
    "sets", [{}, {"a": []}, {"a": DATA}, {"a": 5}, {"a": AmbiguitySet.product(b=KNOWN)}]
)
def test_bad_inputs_of_a_product_are_named(sets):
    with pytest.raises(SettingError, match=r"input 'a'|named inputs"):
        AmbiguitySet.product(**sets)
