"""Real factors, tuples that look like bounds, and numbers that differ only by rounding."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsb_asktell as rsb


@pytest.mark.parametrize(
    ("real", "count", "beginning"),
    [
        (rsb.Real(10, 30), 101, [10, 10.2, 10.4, 10.6]),
        (rsb.Real(1, 20), 101, [1, 1.19, 1.38, 1.57]),
        (rsb.Real(0, 1 / 3), 101, [0, 0.00333, 0.00667, 0.01]),
        (rsb.Real(-0.3, 0.3, step=0.1), 7, [-0.3, -0.2, -0.1, 0]),
        (rsb.Real(0, 1, step=0.3), 5, [0, 0.3, 0.6, 0.9, 1]),
        (rsb.Real(0, 1, step=1 / 3), 4, [0, 0.333333333333, 0.666666666667, 1]),
        (rsb.Real(0, 1, step=5), 2, [0, 1]),
        (rsb.Real(1e-4, 1, log=True), 101, [0.0001, 0.00011, 0.00012, 0.000132]),
    ],
)
def test_the_levels_are_as_a_person_would_write_them(real, count, beginning):
    levels = rsb.Space(x=real).factors["x"]
    assert (len(levels), levels[-1]) == (count, real.high)
    assert list(levels[: len(beginning)]) == beginning
    assert "-0.0," not in repr(levels)
    assert pickle.loads(pickle.dumps(real))[:] == levels


@given(st.floats(1e-50, 1e50), st.floats(1e-6, 1e30), st.booleans())
def test_there_are_101_levels_with_both_ends_and_even_steps(low, growth, log):
    high = low * (1 + growth)
    levels = np.array(rsb.Real(low, high, log=log))
    assert (len(levels), levels[0], levels[-1]) == (101, low, high)
    steps = np.diff(np.log(levels) if log else levels)
    assert np.abs(steps / steps.mean() - 1).max() <= 0.25


@pytest.mark.parametrize(
    ("ends", "options", "message"),
    [
        ((3, 3), {}, "low must be below high"),
        ((0, float("inf")), {}, "finite"),
        (("0", 1), {}, "low must be"),
        ((0, 1), {"log": True}, "above 0"),
        ((1, 2), {"log": True, "step": 0.1}, "either step or log"),
        ((0, 1), {"step": 0}, "step must be"),
        ((0, 1), {"step": 0.001}, "1,001 levels"),
    ],
)
def test_bad_ends_and_steps_are_refused(ends, options, message):
    with pytest.raises(rsb.SettingError, match=message):
        rsb.Real(*ends, **options)


@pytest.mark.parametrize("bounds", [(1, 20), (0.0, 1.0), (1, 20, 2), (0.1, 10, "log-uniform")])
def test_a_tuple_that_looks_like_bounds_keeps_its_meaning_and_is_warned_of(bounds):
    with pytest.warns(UserWarning, match=r"rsb\.Real\(") as caught:
        space = rsb.Space(x=bounds)
    assert (set(space.factors["x"]), caught[0].filename) == (set(bounds), __file__)
    with warnings.catch_warnings(action="error"):
        assert pickle.loads(pickle.dumps(space)) == space
        rsb.Study.from_json(rsb.Study(space, 1, rsb.Search(1)).to_json())


@pytest.mark.parametrize("levels", [[1, 20], (0, 1), (False, True), ("a", "b"), (1, 5, 20), (9, 2)])
def test_other_levels_are_not(levels):
    with warnings.catch_warnings(action="error"):
        assert rsb.Space(x=levels).size == len(levels)


@pytest.mark.parametrize("written", [0.3, 0, -0.7])
def test_a_written_number_matches_the_level_that_differs_by_rounding(written):
    levels = [*np.arange(-1, 0.25, 0.1).tolist(), 0.1 + 0.2]
    (level,) = (level for level in levels if abs(level - written) < 1e-9)
    assert level != written
    space, design = rsb.Space(x=levels), {"x": written}
    study = rsb.Study(space, 1, rsb.Search(1), baseline=design, start=[design])
    assert study.baseline == study.start[0] == {"x": level}
    assert design in space
    prices = {"x": {round(each, 1): abs(each - written) for each in levels}}
    assert rsb.Study(space, 1, rsb.Search(1), objective=prices).result().best == {"x": level}
    for label in (lambda x: x, lambda x: {"x": x, "by": "a"}, lambda x: ("a", x)):
        listed = rsb.Study(list(map(label, levels)), 1, rsb.Adaptive(1), baseline=label(written))
        assert listed.baseline == label(level)


def test_a_number_between_levels_is_refused_with_the_nearest():
    with pytest.raises(rsb.SettingError, match=r"nearest being \[0.3, 0.31\]"):
        rsb.Study(rsb.Space(x=rsb.Real(0, 1)), 1, rsb.Search(1), baseline={"x": 0.3001})
    assert {"x": 0} not in rsb.Space(x=rsb.Real(1e-20, 1, log=True))
