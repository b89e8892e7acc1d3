import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

import rsb_asktell as rsb
from rsb_asktell import DataError, Distribution, SettingError

# Each beside SciPy's form of it, written out independently.
FAMILIES = [
    (Distribution("exponential", mean=2.5), stats.expon(scale=2.5)),
    (Distribution("gamma", shape=0.7, scale=3), stats.gamma(0.7, scale=3)),
    (Distribution("gamma", shape=2e4, scale=3), stats.gamma(2e4, scale=3)),
    (Distribution("weibull", shape=2, scale=3), stats.weibull_min(2, scale=3)),
    (Distribution("lognormal", log_mean=-1, log_sd=0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    (Distribution("pareto", shape=3, minimum=2), stats.pareto(3, scale=2)),
    (Distribution("triangular", low=1, mode=2, high=5), stats.triang(0.25, loc=1, scale=4)),
    (Distribution("triangular", low=1, mode=1, high=5), stats.triang(0, loc=1, scale=4)),
    (Distribution("triangular", low=-1, mode=5, high=5), stats.triang(1, loc=-1, scale=6)),
    (Distribution("normal", mean=-1, sd=2), stats.norm(-1, 2)),
    (Distribution("loglogistic", shape=3, scale=2), stats.fisk(3, scale=2)),
    (Distribution("poisson", mean=12), stats.poisson(12)),
    (Distribution("poisson", mean=4000, shift=-2), stats.poisson(4000, loc=-2)),
    (Distribution("negative_binomial", mean=12, shape=6), stats.nbinom(6, 1 / 3)),
    (Distribution("negative_binomial", mean=9999, shape=1), stats.nbinom(1, 1e-4)),
    (Distribution("gamma", shape=1.5, scale=2, shift=30), stats.gamma(1.5, 30, 2)),
    (Distribution("triangular", low=1, mode=2, high=5, shift=2), stats.triang(0.25, 3, 4)),
]
SCIPY = [
    stats.norm(10, 2),
    stats.uniform(1, 2),
    stats.gamma(2, 1, 3),
    stats.beta(2, b=3),
    stats.truncnorm(0, np.inf),
    stats.poisson(3, loc=1),
    stats.binom(10, 0.3),
    stats.hypergeom(20, 7, 12),
    stats.randint(2, 9),
]
PAIRS = FAMILIES + [(Distribution.from_scipy(frozen), frozen) for frozen in SCIPY]
WITH_ZEROS = [
    (Distribution("gamma", shape=2, scale=3, zero_probability=0.25), stats.gamma(2, scale=3)),
    (Distribution("exponential", mean=2, shift=5, zero_probability=0.25), stats.expon(5, 2)),
    (Distribution("normal", mean=1, sd=2, zero_probability=0.25), stats.norm(1, 2)),
    (Distribution("poisson", mean=2, zero_probability=0.25), stats.poisson(2)),
]
EVERY_KIND = [each for each, _ in PAIRS + WITH_ZEROS] + [Distribution.empirical([3, 1.5, 3, 0])]


def rng():
    return np.random.default_rng(5)


class FixedUniforms:
    """A generator whose uniform numbers are chosen."""

    def __init__(self, uniforms):
        self.uniforms = uniforms

    def random(self, size=None):
        return self.uniforms


@pytest.mark.parametrize(("distribution", "frozen"), PAIRS, ids=lambda x: getattr(x, "name", ""))
def test_draws_are_scipys_quantiles_of_the_generators_uniforms(distribution, frozen):
    expected = frozen.ppf(rng().random(500))
    np.testing.assert_allclose(distribution.sample(rng(), 500), expected, rtol=1e-8)
    assert distribution.mean() == pytest.approx(frozen.mean())
    assert distribution.std() == pytest.approx(frozen.std())
    np.testing.assert_allclose(distribution.cdf(expected), frozen.cdf(expected))
    np.testing.assert_allclose(distribution.frozen.ppf([0.1, 0.9]), frozen.ppf([0.1, 0.9]))


@pytest.mark.parametrize(("distribution", "rest"), WITH_ZEROS, ids=lambda x: getattr(x, "name", ""))
def test_zeros_take_their_share_and_the_family_the_rest(distribution, rest):
    draws = distribution.sample(FixedUniforms((np.arange(20_000) + 0.5) / 20_000), 20_000)
    assert (np.diff(draws) >= 0).all()
    x = np.array([-2, -0.5, 0, 1, 3, 6, 9])
    expected = 0.75 * rest.cdf(x) + 0.25 * (x >= 0)
    assert (draws <= x[:, None]).mean(axis=1) == pytest.approx(expected, abs=1e-4)
    assert distribution.cdf(x) == pytest.approx(expected)
    assert distribution.sf(x) == pytest.approx(1 - expected)
    assert distribution.mean() == pytest.approx(0.75 * rest.mean())
    assert distribution.frozen.mean() == pytest.approx(0.75 * rest.mean())
    assert distribution.std() == pytest.approx(draws.std(), rel=1e-3)
    assert distribution.moment(3) == pytest.approx(0.75 * rest.moment(3))
    assert distribution.expect(lambda x: x + 1) == pytest.approx(distribution.mean() + 1)
    assert distribution.ppf(0.9) == pytest.approx(rest.ppf(0.65 / 0.75))
    own = distribution.frozen.rvs(size=2000, random_state=rng())
    assert own.mean() == pytest.approx(draws.mean(), abs=4 * draws.std() / 2000**0.5)


@pytest.mark.parametrize("distribution", EVERY_KIND, ids=str)
def test_a_block_equals_single_draws_bit_for_bit(distribution):
    one, many = rng(), rng()
    singles = [distribution.sample(one) for _ in range(300)]
    assert distribution.sample(many, (20, 15)).ravel().tolist() == singles
    assert type(singles[0]) in (float, int)
    assert one.random() == many.random() == rng().random(301)[-1]


@pytest.mark.parametrize("distribution", EVERY_KIND, ids=str)
@pytest.mark.parametrize("uniform", [0.0, 1 - 2.0**-53])
def test_extreme_uniforms_give_finite_draws_in_the_support(distribution, uniform):
    low, high = distribution.support()
    single = distribution.sample(FixedUniforms(uniform))
    assert np.isfinite(single)
    assert low <= single <= high
    assert distribution.sample(FixedUniforms(np.array([uniform])), 1) == [single]


@pytest.mark.parametrize("shape", [0.01, 0.1, 0.84, 1, 7, 300, 1e4])
def test_interpolated_gamma_is_accurate_and_monotone_in_both_tails(shape):
    uniforms = special.expit(np.linspace(-37, 36, 20_001))
    exact = special.gammaincinv(shape, uniforms)
    draws = Distribution("gamma", shape=shape, scale=1).sample(FixedUniforms(uniforms), 20_001)
    np.testing.assert_allclose(draws, exact, rtol=1e-9 / min(shape, 1), atol=1e-300)
    assert (np.diff(draws) >= 0).all()


@pytest.mark.parametrize("distribution", EVERY_KIND, ids=str)
def test_copies_are_equal_and_draw_alike(distribution):
    draws = distribution.sample(rng(), 5)
    text = json.dumps(distribution._to_data(), allow_nan=False, sort_keys=True)
    for twin in (
        Distribution._from_data(json.loads(text)),
        pickle.loads(pickle.dumps(distribution)),
        copy.deepcopy(distribution),
    ):
        assert twin == distribution
        assert hash(twin) == hash(distribution)
        assert (twin.sample(rng(), 5) == draws).all()
    assert len(pickle.dumps(distribution)) < 300  # No cached set-up travels with it.


def test_equality_is_by_value():
    assert len(set(EVERY_KIND)) == len(EVERY_KIND)
    assert Distribution("Gamma", scale=3.0, shape=np.int8(2)) == Distribution(
        "gamma", shape=2, scale=3
    )
    by_keyword = Distribution.from_scipy(stats.gamma(scale=3, a=2.0))
    assert by_keyword == Distribution.from_scipy(stats.gamma(2, 0, 3))
    assert Distribution.empirical([1, 2, 4]) == Distribution.empirical([4.0, 1.0, 2.0])
    assert Distribution.empirical([1, 2, 4]) != Distribution.empirical([1, 3, 3])


def test_it_cannot_be_changed():
    distribution = Distribution("exponential", mean=2)
    distribution.parameters["mean"] = 9
    with pytest.raises(AttributeError):
        distribution.name = "gamma"
    assert (distribution.name, distribution.parameters) == ("exponential", {"mean": 2})


def test_text_names_every_parameter():
    weibull = Distribution("weibull", shape=2.185885, scale=83347.679)
    assert str(weibull) == "weibull(shape=2.186, scale=83348)"
    assert repr(weibull) == "Distribution('weibull', shape=2.185885, scale=83347.679)"
    assert str(Distribution.from_scipy(stats.gamma(2, 1))) == "gamma(a=2, loc=1, scale=1)"
    assert str(Distribution.empirical([1, 2, 6])) == "empirical(n=3, mean=3)"


def test_plain_use_does_not_import_scipy_stats():
    stored = json.dumps([distribution._to_data() for distribution in EVERY_KIND])
    script = f"""
import json, pickle, sys
import numpy as np
import rsb_asktell as rsb
from rsb_asktell import Distribution
for data in json.loads({stored!r}):
    d = Distribution._from_data(data)
    assert pickle.loads(pickle.dumps(d)) in {{d}} and d._to_data() == data and str(d) and repr(d)
    if "scipy" not in data:
        d.mean(), d.sample(np.random.default_rng(1))
assert "scipy.stats" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_empirical_gives_each_observation_the_same_share():
    distribution = Distribution.empirical([3, 1.5, 3, 0])
    draws = distribution.sample(FixedUniforms((np.arange(8) + 0.5) / 8), 8)
    assert draws.tolist() == [0, 0, 1.5, 1.5, 3, 3, 3, 3]
    assert distribution.mean() == 1.875
    assert distribution.cdf(2) == 0.5
    assert distribution.std() == pytest.approx(np.std([3, 1.5, 3, 0]))


def test_rvs_is_sample_and_needs_the_generator():
    distribution = Distribution.from_scipy(stats.norm())
    assert (distribution.rvs(size=3, random_state=rng()) == distribution.sample(rng(), 3)).all()
    for call in (distribution.rvs, lambda: distribution.sample(100)):
        with pytest.raises(SettingError, match="needs the replication's NumPy generator"):
            call()


@pytest.mark.parametrize("distribution", [d for d in EVERY_KIND if "poisson" in d.name], ids=str)
def test_a_discrete_distribution_draws_integers(distribution):
    assert type(distribution.sample(rng())) is int
    assert distribution.sample(rng(), 3).dtype == np.int64


class Imposter(stats.rv_continuous):
    def _cdf(self, x):
        return x


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Imposter(a=0, b=1, name="norm")(), "custom"),
        (stats.rv_discrete(values=([1, 2], [0.5, 0.5])), "custom"),
        (stats.rv_histogram(([1, 2], [0, 1, 2]))(), "custom"),
        (stats.norm, "call it"),
        (stats.norm([1, 2]), "loc of scipy.stats.norm must be one number"),
        (stats.norm(0, -1), "not defined"),
        (stats.gamma(np.nan), "not defined"),
        (stats.multivariate_normal([0, 0]), "of one variable"),
        ("norm", "Expected a frozen"),
    ],
)
def test_what_cannot_be_stored_is_refused(given, message):
    with pytest.raises(SettingError, match=message):
        Distribution.from_scipy(given)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("cauchy", {}, "no family 'cauchy'"),
        ("gamma", {"shape": 1, "rate": 2}, r"\(shape, scale\), not \(shape, rate\)"),
        ("gamma", {"shape": 0, "scale": 2}, "shape must be a positive number, not 0"),
        ("exponential", {"mean": "2"}, "not '2'"),
        ("lognormal", {"log_mean": np.nan, "log_sd": 1}, "log_mean"),
        ("triangular", {"low": 0, "mode": 3, "high": 2}, "low <= mode <= high"),
        ("poisson", {"mean": 2, "shift": 0.5}, "shift must be a whole number"),
        ("poisson", {"mean": 2, "zero_probability": 1}, "less than 1, not 1"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, message):
    with pytest.raises(SettingError, match=message):
        Distribution(name, **parameters)


def test_empirical_refuses_missing_values():
    with pytest.raises(DataError, match="nan at index 1"):
        Distribution.empirical([1, np.nan])


@pytest.mark.parametrize(
    "data",
    [
        None,
        {},
        {"empirical": []},
        {"empirical": ["1"]},
        {"empirical": [10**400]},
        {"empirical": [1], "family": "gamma"},
        {"family": "gamma", "parameters": {"shape": -1, "scale": 1}},
        {"family": "gamma", "parameters": {"shape": True, "scale": 1}},
        {"family": "exponential", "parameters": {"mean": "inf"}},
        {"family": "exponential", "parameters": [1]},
        {"empirical": [1], "repeat": -1},
        {"scipy": "norm.rvs", "parameters": {}},
        {"scipy": "norm", "parameters": {"loc": [1]}},
    ],
)
def test_damaged_stored_forms_are_refused(data):
    with pytest.raises(ValueError, match=r"distribution|must"):
        Distribution._from_data(data)


@pytest.mark.parametrize(
    ("name", "parameters"), [("describe", {"a": 1}), ("gamma", {"a": -1}), ("norm", {"mu": 1})]
)
def test_a_stored_scipy_form_is_checked_before_it_is_used(name, parameters):
    distribution = Distribution._from_data({"scipy": name, "parameters": parameters})
    with pytest.raises(SettingError, match=name):
        distribution.sample(rng())


def test_distributions_sort_and_so_can_be_grouped():
    ordered = [
        Distribution.empirical([1, 2]),
        Distribution.empirical([1, 3]),
        Distribution("gamma", shape=2, scale=9),
        Distribution("gamma", shape=10, scale=1),
        Distribution.from_scipy(stats.norm(1, 2)),
    ]
    assert sorted(ordered[2:] + ordered[1::-1]) == ordered
    pd = pytest.importorskip("pandas")
    study = rsb.Study(2, ordered[::-1], rsb.FixedBudget(400), seed=1)
    result = study.optimize(lambda alternative, scenario, rng: scenario.sample(rng))
    sizes = pd.DataFrame(result.table()).groupby("scenario").size()
    assert list(sizes.items()) == [(each, 2) for each in ordered]
