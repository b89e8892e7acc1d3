from hypothesis import given
from hypothesis import strategies as st

import rsb_asktell as rsb
from rsb_asktell._report.pictures.canvas import folded
from rsb_asktell._results import short_names


def test_parameters_are_shown_only_where_the_family_is_not_enough():
    one, two = (rsb.Distribution("exponential", mean=mean) for mean in (1, 2))
    gamma = rsb.Distribution("gamma", shape=2, scale=1)
    assert short_names([{"a": one}, {"a": gamma}]) == ["a=exponential", "a=gamma"]
    assert short_names([one, two]) == ["exponential(mean=1)", "exponential(mean=2)"]


def test_labels_that_print_alike_are_told_apart():
    assert short_names([1, "1"]) == ["1", "'1'"]


@given(st.lists(st.text(), min_size=1, max_size=5, unique=True), st.integers(0, 60))
def test_folded_names_are_short_and_distinct(middles, padding):
    names = short_names(["x" * padding + middle + "y" * padding for middle in middles])
    short = folded(names, width=20)
    assert len(set(short)) == len(names)
    assert all(len(name.split("\n")) <= 2 for name in short)
    assert all(len(line) <= 20 for name in short for line in name.split("\n"))
