"""The picture of fits to counts, and to data with zeros, limits or negative values."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import rsb_asktell as rsb

RNG = np.random.default_rng(1)
TIMES, LIMITS, DEMAND = RNG.gamma(2, 6, 400), RNG.exponential(20, 400), RNG.poisson(3, 400)


def drawn(data, **options):
    """Return the bars' heights and edges, the first curve, and the axes."""
    ax = rsb.plot_fits(rsb.AmbiguitySet.fit(data, **options), ax=Figure().add_subplot())
    return *ax.patches[0].get_data()[:2], *ax.lines[0].get_data(), ax


def test_counts_are_drawn_at_whole_numbers():
    heights, _, x, y, _ = drawn([*DEMAND, *[0] * 100], families="poisson", keep_zeros=True)
    assert x.tolist() == list(range(x.size))
    assert y[0] == pytest.approx(heights[0])
    assert (np.abs(y - heights) < 4 * np.sqrt(y + 1)).all()


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ([*TIMES, *[0] * 400], {"families": "gamma", "keep_zeros": True}),
        (TIMES + 30, {"families": "gamma", "shift": "auto"}),
        (RNG.normal(-5, 1, 400), {"families": "normal"}),
    ],
    ids=["zeros", "shifted", "negative"],
)
def test_the_curve_encloses_as_much_as_the_bars(data, options):
    heights, edges, x, y, ax = drawn(data, **options)
    assert y.sum() * (x[1] - x[0]) == pytest.approx(heights @ np.diff(edges), rel=0.02)
    assert ax.get_xlim()[0] <= edges[0]


def test_censored_data_are_drawn_as_the_share_above():
    heights, edges, x, y, ax = drawn(
        np.minimum(TIMES, LIMITS), censored=TIMES > LIMITS, families="gamma"
    )
    truth = rsb.Distribution("gamma", shape=2, scale=6)
    assert heights == pytest.approx(truth.sf(edges[:-1]), abs=0.1)
    assert y == pytest.approx(truth.sf(x), abs=0.1)
    assert f"{(TIMES > LIMITS).sum()} censored" in ax.get_legend().get_texts()[0].get_text()
