"""A rival is judged by its difference from the selection, in words, tables and pictures."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import rsb_asktell as rsb
from rsb_asktell._procedures import Moments, without_luck
from rsb_asktell._report.view import View
from tests import printed
from tests.report.pages import Page
from tests.report.studies import holding

WAIT = rsb.AtMost("wait", 20, tolerance=2)
LIMITS = [WAIT, rsb.AtMost("queue", 7, tolerance=1)]
UNLUCKY = np.append(np.linspace(24, 40, 10), np.tile(np.linspace(8, 24, 10), 9))  # Mean 17.6.


def simulate(design, load, rng):
    """Desks have no effect on the wait."""
    wait = load * 87.5 / design["rooms"] * rng.exponential()
    return {"wait": wait, "queue": 10 / design["desks"] + rng.normal(0, 0.3)}


def search(seed, loads=(0.9, 1), **options):
    space, prices = rsb.Space(rooms=range(2, 8), desks=range(1, 5)), {"rooms": 750, "desks": 180}
    options = {"objective": prices, "constraints": LIMITS, "seed": seed} | options
    return rsb.Study(space, loads, rsb.Search(50), **options)


@cache
def searched(seed):
    return search(seed).optimize(simulate)


def beside_unlucky(rival, **options):
    """Return a result whose selection had ten unlucky runs, and whose rival has no others."""
    runs = {1: UNLUCKY, 2: rival}
    outputs = {a: {0: [{"wait": wait} for wait in waits]} for a, waits in runs.items()}
    return holding(outputs, objective=float, constraints=[WAIT], **options)


def test_a_rival_with_the_selections_runs_has_its_figure_everywhere(read):
    misleading = 0
    for seed in range(1, 9):
        result = searched(seed)
        desks = result.best["desks"]
        steps = read(result).table("Design")
        wait = steps[result.best_name]["Wait, at most 20"]
        more = steps[f"Desks: {desks} → {desks + 1}"]
        assert more["Wait, at most 20"] == f"{wait} (same)"
        assert "miss" not in more["Verdict"]

        _, ax = rsb.plot_factors(result, "wait", ax=Figure().subplots(1, 2))
        drawn = [y for line in ax.lines if line.get_marker() == "o" for y in line.get_ydata()]
        assert len(drawn) > 1
        assert len(set(drawn)) == 1
        rival = result.best | {"desks": desks + 1}
        misleading += any(r["mean"] > 20 for r in result.table("wait") if r["alternative"] == rival)
    assert misleading  # The table keeps the sample means, and those would have misled.


@pytest.mark.parametrize(
    ("rival", "expected"),
    [
        (UNLUCKY[:10], 17.6),
        (UNLUCKY[:10] - 2, 15.6),
        (UNLUCKY[:10] / 2, 8.8),
        (UNLUCKY[:1] + 1, 18.6),
        (np.resize([5.0, 6, 6, 5], 8), 5.5),  # Unrelated to the selection's.
        (np.maximum(UNLUCKY[:10] - 30, 0), 0),  # Not below 0, where no wait was.
    ],
)
def test_the_luck_of_the_first_runs_is_taken_out(rival, expected, read, ax):
    result = beside_unlucky(rival, baseline=2)
    assert result.table("wait")[1]["mean"] == pytest.approx(rival.mean())
    row = read(result).table("Difference")["2"]
    assert printed.numbers(row["Wait, at most 20"])[0] == pytest.approx(expected, abs=0.5)
    assert (row["Runs"], "miss" in row["Verdict"]) == (str(len(rival)), False)
    rsb.plot_limits(result, ax=ax)
    drawn = {x: y for line in ax.lines if line.get_marker() == "o" for x, y in line.get_xydata()}
    assert drawn == pytest.approx({0: 17.6, 1: expected})


def test_equal_runs_in_which_a_rare_event_never_happened_show_no_likeness(read):
    def fails(design, _, rng):
        return {"failed": float(rng.random() < {1: 0.03, 2: 0.09}[design])}

    limit = rsb.AtMost("failed", 0.06, tolerance=0.02)
    question = {"objective": float, "constraints": [limit], "baseline": 2, "seed": 1}
    result = rsb.Study([1, 2], 1, rsb.Adaptive(0.5), **question).optimize(fails)
    assert (result.best, result.table("failed")[1]["mean"]) == (1, 0)
    page = read(result)
    assert "no difference" not in page.text
    assert page.table("Difference")["2"]["Failed, at most 0.06"].startswith("roughly")
    assert page.table("Change")["Failed"]["Change"].startswith("not clear")


def test_a_change_is_the_difference_of_the_figures_also_for_a_rival_with_more_runs(read):
    outputs = {"new": {0: UNLUCKY[:20] - 15}, "old": {0: UNLUCKY + np.resize([0, 0.1], 100)}}
    rows = read(holding(outputs)).table("Difference")
    new, old = (printed.numbers(rows[name]["Output"])[0] for name in outputs)
    assert printed.numbers(rows["old"]["Difference"])[0] == pytest.approx(old - new, abs=1)


def test_without_common_random_numbers_the_sample_mean_stands(read):
    row = read(beside_unlucky(UNLUCKY[:10], crn=False)).table("Difference")["2"]
    assert printed.numbers(row["Wait, at most 20"])[0] == pytest.approx(32)


def test_the_baseline_is_judged_likewise():
    best = searched(1).best
    result = search(1, baseline=best | {"desks": best["desks"] + 1}).optimize(simulate)
    wait = printed.table(result, "Change")["Wait"]
    assert wait["Baseline"] == wait["Selected"] == printed.table(result, "Goal")["Wait"]["Mean"]
    assert wait["Change"] == "no difference"


@pytest.mark.parametrize("slope", [-1, 0, 0.5, 1, 3])
def test_the_standard_error_is_that_of_the_estimate(slope):
    rng, trials = np.random.default_rng(1), 4000
    reference = rng.normal(size=(trials, 200))
    system = slope * reference[:, :40] + rng.normal(size=(trials, 40))

    def moments(runs):
        n = np.full(trials, runs.shape[1])
        return Moments(n, runs.mean(axis=1), runs.std(axis=1, ddof=1), np.zeros(trials))

    first, whole = reference[:, :40], moments(reference)
    mean, error = without_luck(
        *map(moments, (system, first, system - first)), whole.mean, whole.sd / np.sqrt(200)
    )
    assert mean.mean() == pytest.approx(0, abs=4 * mean.std() / np.sqrt(trials))
    # Four standard errors of the spread, and 3% for the slope's own error, which is left out.
    assert np.sqrt(np.mean(error**2)) == pytest.approx(
        mean.std(), rel=4 / np.sqrt(2 * trials) + 0.03
    )
    assert mean.std() < 1.03 * system.mean(axis=1).std()


def test_an_unfinished_search_says_how_few_runs_its_leader_has(read):
    result = search(1).optimize(simulate, max_replications=70)
    assert max(row["replications"] for row in result.table() if row["selected"]) == 2
    page = read(result)
    for text in (str(result), page.unfolded, result.guarantee):
        assert "rest on only 2 runs" in text
    assert page.table("Goal")["Wait"]["Verdict"] == "too few runs to tell"
    assert not page.pictures


def test_a_search_draws_no_design_against_a_limit_on_a_glance(ax):
    result = searched(1)
    runs = [row["replications"] for row in result.table("wait") if row["worst"]]
    assert min(runs) < 10
    rsb.plot_tradeoff(result, ax=ax)
    assert not any(line.get_markerfacecolor() == "none" for line in ax.lines)


def test_every_limit_is_drawn_and_those_that_bind_come_first(report):
    def outputs(design, _, rng):
        slack = {f"slack {i}": rng.normal(i) for i in range(5)}
        return slack | {"wait": 60 / design["rooms"] + rng.normal()}

    limits = [*(rsb.AtMost(f"slack {i}", 10, tolerance=4) for i in range(5)), WAIT]
    study = rsb.Study(
        rsb.Space(rooms=range(2, 7)),
        1,
        rsb.Search(1),
        objective="rooms",
        constraints=limits,
        seed=1,
    )
    result = study.optimize(outputs)
    assert View(result).comparison.binding == [5]
    page = report(result)
    titles = [picture_text(picture) for picture in page.pictures]
    assert "Wait" in titles[0]
    assert all(any(f"Slack {i}" in text for text in titles) for i in range(5))
    assert len(page.table("Goal")) == 7


def picture_text(picture):
    return " ".join(picture.itertext())


def test_a_notebook_shows_one_screen_of_a_search():
    page = Page(searched(1)._repr_html_())
    assert page.count(folded=False) < 120
    assert "If one factor changes" not in page.unfolded
    assert page.table("Design")
