import enum
import itertools

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.report.studies import case, clinic, demand, solve


class Rule(enum.IntEnum):
    FIRST, SECOND, THIRD = 1, 2, 3


@pytest.mark.parametrize(
    ("alternatives", "best", "edge"),
    [
        ([30, 10, 20], 0, "the largest value studied (10 to 30)"),
        ([30, 10, 20], 1, "the smallest value studied (10 to 30)"),
        ({"a": 0.5, "b": 1, "c": 2}, 0, "the smallest value studied (0.5 to 2)"),
        (
            [{"beds": b, "staff": s} for b in (1, 2, 3) for s in (4, 5, 6)],
            5,
            "largest value of staff",
        ),
        (list(itertools.product((1, 2, 3), (4, 5, 6))), 1, "smallest part 1 studied (1 to 3)"),
        (list(itertools.permutations((1, 2, 3))), 0, None),
        ([30, 10, 20], 2, None),
        ([1, 2], 0, None),
        (list(Rule), 0, None),
        (["1", "2", "3"], 0, None),
    ],
)
def test_the_edge_of_a_numeric_range_is_pointed_out(alternatives, best, edge, read):
    values = list(alternatives.values() if isinstance(alternatives, dict) else alternatives)
    text = read(solve(alternatives, 1, rsb.Adaptive(1), lambda a, s: 9 * (a != values[best]))).text
    assert ("edge of the range" in text) == bool(edge)
    assert not edge or (edge in text and text.count(" studied (") == 1)


def test_a_deciding_scenario_is_named_as_firmly_as_the_data_allow(read):
    assert (
        "One scenario alone decides the choice. Without peak, 4 would meet both targets and be a "
        "better choice."
    ) in read(case("limits in full")).unfolded
    text = read(case("limits")).unfolded
    assert "One scenario may decide the choice. Under peak " in text
    assert "alone decides" not in text
    text = read(clinic(rsb.EqualAllocation(60), range(2, 5))).unfolded
    assert "Without peak, 4 would meet both targets." in text
    assert "One scenario" not in read(demand(rsb.EqualAllocation(30))).unfolded


def test_a_deciding_fit_that_is_far_from_its_data_is_shown_to_be(read):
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
    assert f"far from the data: its mean is {lognormal:.0f} against their {data.mean():.1f}" in text
