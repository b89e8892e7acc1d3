"""The estimates are the maxima of the likelihood, and match the published ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from rsb_asktell import AmbiguitySet, Distribution, EmptyAmbiguitySetError
from rsb_asktell._inputs import triangular

THREE = ["lognormal", "gamma", "weibull"]


def attempt(data, **options):
    """Return the set, or the error: both have the fits and the table."""
    try:
        return AmbiguitySet.fit(data, **options)
    except EmptyAmbiguitySetError as error:
        return error


def rows(data, **options):
    return {row["family"]: row for row in attempt(data, **options).table()}


def column(path):
    return np.loadtxt(path, skiprows=1)


def groups(path):
    names, values = np.loadtxt(path, skiprows=1, delimiter=",", dtype=str).T
    return {str(name): values[names == name].astype(float) for name in set(names)}


# Ground beef and Danish fire losses: Delignette-Muller and Dutang's R package fitdistrplus.
# Ball bearings: the data of Lieblein and Zelen (1956).
@pytest.mark.parametrize(
    ("file", "family", "parameters", "statistic"),
    [
        ("groundbeef", "weibull", {"shape": 2.185885, "scale": 83.347679}, 0.13966),
        ("groundbeef", "gamma", {"shape": 4.009559, "scale": 1 / 0.054439}, 0.12815),
        ("groundbeef", "lognormal", {"log_mean": 4.169370, "log_sd": 0.536610}, 0.14931),
        ("danishuni", "lognormal", None, 0.1375),
        ("ballbearing", "weibull", {"shape": 2.102, "scale": 81.88}, None),
    ],
)
def test_published_fits(real_data, file, family, parameters, statistic):
    row = rows(column(real_data / f"{file}.csv"))[family]
    if parameters:
        assert row["parameters"] == pytest.approx(parameters, rel=1e-3)
    if statistic:
        assert row["ks_statistic"] == pytest.approx(statistic, rel=1e-3)


def test_ground_beef_rejects_every_family(real_data):
    with pytest.raises(EmptyAmbiguitySetError, match=r"look\s+rounded"):
        AmbiguitySet.fit(column(real_data / "groundbeef.csv"), families=THREE)


def test_bank_calls_of_one_type(real_data):
    fitted = AmbiguitySet.fit(column(real_data / "bank_in_seconds.csv"), families=THREE)
    p_values = [row["p_value"] for row in fitted.table()]
    assert p_values == pytest.approx([0.157, 0.712, 0.593], abs=1e-3)
    assert fitted.best_fit.name == "gamma"


def test_bank_calls_of_every_type(real_data):
    calls = groups(real_data / "bank_service_seconds.csv")
    outcomes = [attempt(times, drop_zeros=True) for times in calls.values()]
    assert sum(isinstance(each, EmptyAmbiguitySetError) for each in outcomes) == 4
    assert [len(each.fits) for each in outcomes] == [6] * 6


def test_surgery_durations(real_data):
    kept = {
        name: [family for family, row in rows(minutes, families=THREE).items() if row["kept"]]
        for name, minutes in groups(real_data / "surgery_minutes.csv").items()
    }
    assert kept == {
        "Thyroid lobectomy": ["lognormal", "gamma"],
        "Total thyroidectomy": ["lognormal", "gamma"],
        "Ligation and stripping": THREE,
        "Ileostomy repair": ["lognormal"],
        "Cholecystectomy": [],
    }


def sample(seed, size=11):
    """Return skewed, flat, narrow or rounded data, in some unit."""
    rng = np.random.default_rng(seed)
    shapes = [
        rng.lognormal(0, 1, size),
        rng.uniform(1, 2, size),
        100 - rng.gamma(2, 3, size),
        np.ceil(rng.gamma(4, 2, size)),
    ]
    return shapes[seed % 4] * 10.0 ** rng.integers(-6, 7)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.integers(0, 10_000), st.sampled_from([5, 11, 80]))
def test_no_nearby_parameters_are_more_likely(seed, size):
    data = sample(seed, size)
    fits = attempt(data).fits | attempt(data, families=["normal", "loglogistic"]).fits
    assert len(fits) == 8
    del fits["triangular"]  # It has a harder test below.
    for family, fit in fits.items():
        best = fit.logpdf(data).sum()
        for key, value in fit.parameters.items():
            for factor in (0.999, 1.001):
                nearby = Distribution(family, **fit.parameters | {key: value * factor})
                assert nearby.logpdf(data).sum() <= best + 1e-9


def triangular_likelihood(data, low, mode, high):
    rising, falling = data[data < mode], data[data > mode]
    return (
        len(data) * np.log(2 / (high - low))
        + np.log((rising - low) / (mode - low)).sum()
        + np.log((high - falling) / (high - mode)).sum()
    )


@pytest.mark.parametrize("seed", range(12))
def test_triangular_matches_a_general_search_at_every_mode(seed):
    data = sample(seed)
    data /= data.max()
    bounds = [(0, data.min() * (1 - 1e-12)), (1 + 1e-12, 5)]
    searched = max(
        -optimize.minimize(
            lambda ends, mode=mode: -triangular_likelihood(data, ends[0], mode, ends[1]),
            [data.min() * 0.9, 1.1],
            method="SLSQP",
            bounds=bounds,
            tol=1e-10,
        ).fun
        for mode in set(data)
    )
    fit = attempt(data, families="triangular").fits["triangular"]
    assert fit.parameters["low"] >= 0
    assert searched - 1e-7 <= fit.logpdf(data).sum() <= searched + 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_triangular_search_on_large_samples_finds_the_best_mode(seed, monkeypatch):
    data = sample(seed, 900)
    searched = triangular.fit_triangular(data)
    monkeypatch.setattr(triangular, "_CELLS", 900**2)
    assert searched == pytest.approx(triangular.fit_triangular(data), rel=1e-8)


def test_the_test_is_scipys():
    data = sample(0, 40)
    for family, row in rows(data).items():
        expected = stats.kstest(data, Distribution(family, **row["parameters"]).frozen.cdf)
        assert (row["ks_statistic"], row["p_value"]) == (expected.statistic, expected.pvalue)


def test_neither_unit_nor_order_changes_the_verdicts():
    data = sample(0, 60)
    assert attempt(data).table() == attempt(data[::-1]).table()
    statistics = [[row["ks_statistic"] for row in attempt(data * c).table()] for c in (1, 1e9)]
    assert statistics[0] == pytest.approx(statistics[1], rel=1e-6)
