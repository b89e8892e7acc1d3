import collections
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rsb_asktell as rsb

ADAPTIVE = rsb.Adaptive(0.5)

scalars = st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
labels = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner | st.none(), max_size=3)
        | st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(scalars | st.sampled_from(["tuple", "dict", (1, 2)]), inner, max_size=3)
    ),
    max_leaves=6,
)


@given(labels, labels)
def test_labels_come_back_from_a_checkpoint_as_they_were(alternative, scenario):
    restored = rsb.Study.from_json(rsb.Study([alternative], [scenario], ADAPTIVE).to_json())
    assert repr(restored.alternatives) == repr((alternative,))
    assert repr(restored.scenarios) == repr(((scenario,),))


def test_numpy_values_become_plain():
    study = rsb.Study(np.arange(4).reshape(2, 2), [np.float32(0.5), np.str_("late")], ADAPTIVE)
    assert repr(study.alternatives) == "((0, 1), (2, 3))"
    assert repr(study.scenarios[0]) == "(0.5, 'late')"
    assert rsb.Study(np.int64(3), iter("ab"), ADAPTIVE, seed=np.int64(1)).alternatives == (0, 1, 2)


def test_frozen_scipy_distributions_are_scenarios():
    study = rsb.Study(2, [stats.gamma(2, scale=3), {"rate": stats.poisson(4)}], ADAPTIVE)
    first, second = rsb.Study.from_json(study.to_json()).scenarios[0]
    assert (first.mean(), second["rate"].mean()) == pytest.approx((6, 4))


def test_each_alternative_may_have_its_own_scenarios():
    study = rsb.Study(["a", ("b", 1)], {("b", 1): 2, "a": ["x"]}, ADAPTIVE)
    for each in (study, rsb.Study.from_json(study.to_json())):
        systems = [(request.alternative, request.scenario) for request in each.ask()]
        assert systems == [("a", "x"), (("b", 1), 0), (("b", 1), 1)]


def test_dicts_may_have_their_own_scenarios_where_they_can_be_keys():
    class Key(dict):
        __hash__ = object.__hash__

    a, b = Key(agents=1), Key(agents=2)
    study = rsb.Study([a, b], {a: [1, 2], b: [3]}, ADAPTIVE)
    assert rsb.Study.from_json(study.to_json()).scenarios == ((1, 2), (3,))


def test_a_data_frame_is_not_taken_for_its_column_names():
    frame = pytest.importorskip("pandas").DataFrame([[7.5, 8.5]])
    with pytest.raises(rsb.SettingError, match="to_dict"):
        rsb.Study(frame, 1, ADAPTIVE)
    study = rsb.Study(2, 1, ADAPTIVE)
    with pytest.raises(rsb.TellError, match="shape"):
        study.tell(study.ask()[0], frame)


def test_changing_a_label_does_not_change_the_study():
    design = {"agents": [3]}
    study = rsb.Study([design, {"agents": [4]}], 1, ADAPTIVE)
    design["agents"].clear()
    study.alternatives[0].clear()
    study.ask()[0].alternative["agents"].append(9)
    assert study.alternatives[0] == {"agents": [3]}


def test_a_drawn_seed_is_recorded():
    first, second = rsb.Study(2, 1, ADAPTIVE), rsb.Study(2, 1, ADAPTIVE)
    assert first.seed != second.seed
    assert rsb.Study(2, 1, ADAPTIVE, seed=first.seed).ask() == first.ask()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alternatives": [8, 9, 8.0]}, "8.0 is repeated among the alternatives"),
        ({"scenarios": [{"a": 1, "b": 2}, {"b": 2, "a": 1}]}, "repeated among the scenarios"),
        ({"alternatives": 0}, "at least 1, not 0"),
        ({"alternatives": 2.5}, "whole number .* not 2.5"),
        ({"alternatives": [1, None]}, "is None"),
        ({"alternatives": "abc"}, "not 'abc'.*in a list"),
        ({"alternatives": {1, 2}}, "no fixed order"),
        ({"alternatives": [1, math.nan]}, "NaN"),
        ({"alternatives": [1, object()]}, "cannot hold a object"),
        ({"alternatives": [collections.namedtuple("Plan", "a")(1)]}, "_asdict"),
        ({"scenarios": []}, "scenarios is empty"),
        ({"scenarios": {0: [1], 1: []}}, "scenarios of alternative 1 is empty"),
        ({"scenarios": {"low": 1, 1: 2}}, "no entry for alternative 0"),
        ({"scenarios": {0: 1, "0": 1, 1: 1}}, "two entries for alternative 0"),
        ({"scenarios": {"low": 1, "peak": 1}}, "1 is repeated among the scenarios"),
        ({"alternatives": {"": 1, "b": 2}}, "a name of its own"),
        ({"baseline": 7}, r"baseline is 7, which is not an alternative.*\(0, 1\)"),
        (
            {"alternatives": {"a": "b", "b": "c"}, "baseline": "b"},
            "name of one .* value of another",
        ),
        ({"scenarios": {0: 1, 1: 1, 2: 1}}, "entry for 2, which is not an alternative"),
        ({"alternatives": 10**30}, "at most 10,000,000 systems"),
        ({"alternatives": 10**4, "scenarios": 10**4}, "at most 10,000,000 systems"),
        ({"alternatives": 10**4, "scenarios": itertools.count()}, "at most 10,000,000 systems"),
        ({"procedure": rsb.Adaptive}, r"such as rsb.Adaptive\(delta"),
        ({"direction": "max"}, "not 'max'"),
        ({"seed": -1}, "seed must be .* not -1"),
        ({"crn": "no"}, "crn must be True or False"),
        ({"alternatives": np.array([1, 2], "m8[ns]")}, "cannot hold"),
        ({"storage": ":memory:"}, "leave storage out"),
        ({"storage": True}, "needs a path"),
        ({"metadata": 3}, "metadata must be a dict"),
    ],
)
def test_a_bad_definition_is_refused_by_name(arguments, message):
    with pytest.raises(rsb.SettingError, match=message):
        rsb.Study(**{"alternatives": 2, "scenarios": 2, "procedure": ADAPTIVE, **arguments})


def test_mistyped_keys_of_scenarios_get_a_warning(recwarn):
    with pytest.warns(UserWarning, match="'A' of scenarios is not an alt.*Did you mean 'a'"):
        rsb.Study(["a", "b"], {"A": [1, 2], "B": [3, 4]}, rsb.Adaptive(0.5))
    rsb.Study(["a", "b"], {"calm": [1, 2], "peak": [3, 4]}, rsb.Adaptive(0.5))
    assert not recwarn
