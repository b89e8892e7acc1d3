"""What is said and drawn of a search on a budget."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import rsb_asktell as rsb
from tests import printed
from tests.problems import finish, play_round
from tests.report.pages import Page
from tests.spaces import WARD, Ward, price, ward_study

LOOSE = rsb.AtMost("wait", 20, tolerance=2)


@cache
def searched():
    """Return a finished result, and the replications and the leader after each round."""
    study, leaders = ward_study(rsb.BayesianSearch(120)), []
    while not study.done:
        play_round(study, Ward())
        leaders.append((study.result().replications, study.result().best))
    return study.result(), leaders


def test_it_claims_no_more_than_it_knows_and_says_how_to_go_on():
    # Fewer than 22 runs in each of two scenarios can prove nothing.
    result = finish(ward_study(rsb.BayesianSearch(43), constraints=[LOOSE]), Ward())
    own = [row for row in result.table("wait") if row["selected"]]
    runs = sum(row["replications"] for row in own)
    assert math.isinf(result.gap)
    for text in (str(result), Page(result._repr_html_()).text, result.guarantee):
        assert "Nothing is proved" in text
        assert f"rests on {runs} runs" in text
        assert "also chose it" in text
        assert "confidence" not in text
    for way_on in ("extend(budget=86)", "Adaptive", "start=[result.best]", "new seed"):
        assert way_on in str(result)


def test_the_figure_that_is_shown_is_a_mean_of_runs():
    result, _ = searched()
    (worst,) = (row for row in result.table("wait") if row["selected"] and row["worst"])
    shown = printed.table(result, "Output", "Goal")["Wait"]
    assert printed.numbers(shown["Mean"])[0] == pytest.approx(worst["mean"], abs=0.05)
    assert int(shown["Runs"]) == worst["replications"]


def test_with_no_design_likely_to_meet_the_limits_the_closest_is_named():
    strict = [rsb.AtMost("wait", 1, tolerance=0.1)]  # The least is 2.57.
    result = finish(ward_study(rsb.BayesianSearch(60), constraints=strict), Ward())
    assert result.best is None
    assert "The closest is nurses=1" in str(result)
    assert "extend(budget=120)" in str(result)


def test_the_picture_has_each_leader_from_the_run_at_which_it_took_the_lead():
    result, leaders = searched()
    for each in (result, pickle.loads(pickle.dumps(result))):
        used, costs = rsb.plot_leader(each, ax=Figure().subplots()).lines[0].get_data()
        assert (used[-1], costs[-1]) == (120, price(result.best))
        for runs, leader in leaders:
            drawn = costs[np.searchsorted(used, runs, "right") - 1] if runs >= used[0] else np.nan
            assert np.isnan(drawn) if leader is None else drawn == price(leader)


def test_the_page_has_that_picture(tmp_path):
    rsb.write_report(searched()[0], tmp_path / "page.html")
    assert "as the search went on" in (tmp_path / "page.html").read_text()


def test_only_a_search_has_it():
    with pytest.raises(rsb.SettingError, match="plot_gap"):
        rsb.plot_leader(rsb.Study(2, 1, rsb.Adaptive(1)).result())
    begun = rsb.plot_leader(ward_study().result(), ax=Figure().subplots())
    assert "No change of leader" in begun.texts[0].get_text()


@pytest.mark.parametrize("space", [WARD, rsb.Space(dict.fromkeys("abcdefgh", range(10)))])
def test_a_fixed_budget_that_is_too_small_for_a_space_points_here(space):
    with pytest.raises(rsb.SettingError, match="BayesianSearch"):
        rsb.Study(space, 2, rsb.FixedBudget(300))


def test_it_is_assessed_on_few_designs_and_a_budget_in_proportion():
    fits = rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(4, 1, 60), families=["gamma"])

    def simulate(design, fit, rng):
        return sum((level - 4) ** 2 for level in design.values()) + fit.sample(rng)

    space = rsb.Space(dict.fromkeys("abcd", range(10)))
    study = rsb.Study(space, fits, rsb.BayesianSearch(60), seed=1)
    best = study.optimize(simulate).best
    assessment = study.assess(fits)
    assert len(assessment.alternatives) <= 1 + 2 * 4 + 10
    assert assessment.procedure.budget == 20 * 60
    assert assessment.optimize(simulate).choice == best
