"""The picture of arrivals, alone and in the report."""

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.arrivals import log, overflow

TIMES = log(2, 70, day_sd=0.15, hour_sd=0.3)


@pytest.mark.parametrize(("cycle", "step", "hours"), [("day", 15, 24), ("week", 60, 168)])
def test_the_picture_has_the_hourly_mean_and_each_spread(ax, cycle, step, hours):
    rsb.plot_fits(rsb.AmbiguitySet.fit_arrivals(TIMES, cycle=cycle, step=step), ax=ax)
    hour = (TIMES - TIMES[0].astype("datetime64[D]")) // np.timedelta64(1, "h")
    counts = np.bincount(hour, minlength=70 * 24).reshape(-1, hours)
    means = counts.mean(axis=0)
    mean, data, _, poisson, *_ = (patch.get_data().values for patch in ax.patches)
    assert mean == pytest.approx(means)
    assert data == pytest.approx(means + counts.std(axis=0, ddof=1))
    assert poisson == pytest.approx(means + np.sqrt(means))
    names = [text.get_text().partition(":")[0] for text in ax.get_legend().get_texts()]
    assert names[1:] == ["the data", "poisson", "bursty", "replay"]


def test_the_report_has_the_picture_and_the_table(tmp_path):
    fits = rsb.AmbiguitySet.product(
        calls=rsb.AmbiguitySet.fit_arrivals(TIMES), service=rsb.Distribution("poisson", mean=1)
    )
    result = rsb.Study([20, 40], fits, rsb.Adaptive(delta=5), seed=1).optimize(
        lambda capacity, scenario, rng: overflow(capacity, scenario["calls"].times(rng)),
        progress=False,
    )
    page = rsb.write_report(result, tmp_path / "r.html", fits=fits).read_text(encoding="utf-8")
    assert "Arrivals through the day" in page
    assert "variance/mean" in page
