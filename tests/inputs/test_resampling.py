import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_asktell import AmbiguitySet, Distribution, EmptyAmbiguitySetError, SettingError

THREE = ["lognormal", "gamma", "weibull"]
DATA = np.random.default_rng(1).gamma(2.0, 3.0, size=50)
KNOWN = Distribution("exponential", mean=5)


@pytest.fixture(scope="module")
def fitted():
    return AmbiguitySet.fit(DATA, families=THREE)


def means(scenarios):
    return np.array([each.mean() for each in scenarios])


def test_the_means_vary_by_the_standard_error_of_the_data(fitted):
    resamples = fitted.resample(400, seed=1)
    error = DATA.std() / 50**0.5
    assert means(resamples).mean() == pytest.approx(DATA.mean(), abs=4 * error / 400**0.5)
    assert means(resamples).std() == pytest.approx(error, rel=4 / 800**0.5)
    drawn = resamples._resamples[""]
    assert drawn.records == 50
    assert drawn.means == pytest.approx(means(resamples), rel=0.05)
    assert np.corrcoef(drawn.sds, [each.std() for each in resamples])[0, 1] > 0.8


def test_each_is_the_likeliest_fit_to_its_draw(fitted):
    # One seed draws the same records whatever is fitted to them.
    draws = AmbiguitySet(Distribution.empirical(DATA)).resample(12, seed=2)
    resamples = fitted.resample(12, seed=2)
    for draw, resample in zip(draws, resamples, strict=True):
        values = draw._sorted_data()
        fits = AmbiguitySet.fit(values, families=THREE, significance=1e-9)
        assert resample == max(fits, key=lambda fit: fit.logpdf(values).sum())
    assert len({each.name for each in resamples}) > 1


def test_the_seed_alone_decides(fitted):
    shuffled = AmbiguitySet.fit(DATA[::-1], families=THREE)
    assert fitted.resample(5, seed=1) == shuffled.resample(5, seed=1) != fitted.resample(5, seed=2)
    assert fitted.resample(5) != fitted.resample(5)


def test_resamples_of_any_family_move_together(fitted):
    draws = [each.sample(np.random.default_rng(1), 100) for each in fitted.resample(seed=1)]
    assert len(draws) == 40
    assert (np.argsort(draws) == np.argsort(draws[0])).all()


@pytest.mark.parametrize("families", [None, ["gamma"]])
def test_resamples_that_coincide_all_stay(families, tmp_path):
    data = [1, 2, 6]  # These have only ten different resamples.
    source = AmbiguitySet(Distribution.empirical(data))
    resamples = (AmbiguitySet.fit(data, families=families) if families else source).resample(
        600, seed=1
    )
    assert len(set(resamples)) == 600
    assert means(resamples).std() == pytest.approx(np.std(data) / 3**0.5, rel=4 / 1200**0.5)
    assert list(pickle.loads(pickle.dumps(resamples))) == list(resamples)
    assert [Distribution._from_data(each._to_data()) for each in resamples] == list(resamples)
    rsb.Study(2, resamples, rsb.Adaptive(delta=1))


def test_the_ways_on_from_a_rejection_are_resampled_in_kind():
    with pytest.raises(EmptyAmbiguitySetError) as caught:
        AmbiguitySet.fit(np.concatenate([DATA, DATA + 100]), families=THREE)
    closest, own = caught.value.closest(1), caught.value.empirical()
    assert {each.name for each in closest.resample(10, seed=1)} == {closest[0].name}
    assert {each.name for each in own.resample(10, seed=1)} == {"empirical"}


def test_a_product_is_resampled_input_by_input(fitted):
    two = [KNOWN, Distribution.from_scipy(stats.uniform(0, 4))]
    joint = AmbiguitySet.product(a=fitted, b=fitted, known=KNOWN, either=two).resample(100, seed=1)
    assert len(joint) == 100
    a, b = (means(each[name] for each in joint) for name in "ab")
    assert abs(np.corrcoef(a, b)[0, 1]) < 4 / 100**0.5
    assert {each["known"] for each in joint} == {KNOWN}
    assert [each["either"] for each in joint].count(KNOWN) == 50
    assert [drawn.records for drawn in joint._resamples.values()] == [50, 50, None, None]
    assert (joint._resamples["either"].means == means(each["either"] for each in joint)).all()
    assert "a: 100 resamples of 50 values" in str(joint)


def test_what_cannot_be_resampled_is_refused(fitted):
    three = [Distribution("exponential", mean=mean) for mean in (1, 2, 3)]
    for call, message in [
        (AmbiguitySet(three).resample, "no data to resample"),
        (AmbiguitySet.product(a=KNOWN, b=fitted.best_fit).resample, "no data to resample"),
        (fitted.resample(2).resample, "resamples already"),
        (lambda: AmbiguitySet.product(a=fitted, b=three).resample(2), "'b' has 3 given"),
        (lambda: fitted.resample(0), "count must be"),
        (lambda: fitted.resample(seed=-1), "seed must be"),
        (lambda: fitted.resample(2).best_fit, "came from"),
    ]:
        with pytest.raises(SettingError, match=message):
            call()


def test_a_set_pickled_by_the_release_prints_and_resamples_as_a_new_one():
    path = Path(__file__).parents[1] / "fixtures" / "v1" / "pickles" / "ambiguity_set.pickle"
    old = pickle.loads(path.read_bytes())
    new = AmbiguitySet.fit(old.data, families=list(old.fits))
    assert (old, str(old)) == (new, str(new))
    assert old.resample(3, seed=1) == new.resample(3, seed=1)
