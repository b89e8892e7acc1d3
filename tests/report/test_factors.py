"""Designs of several factors: in words, in pictures, and on a page that stays short."""

import re
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import rsb_asktell as rsb
from rsb_asktell._report.pictures.assessment import draw_assessment
from rsb_asktell._report.pictures.canvas import canvas_of
from rsb_asktell._report.view import View
from tests.printed import numbers
from tests.report.pages import Page
from tests.report.studies import case, finish, fitted, solve

# The cheapest design that keeps the wait under 10 at the peak has 4 desks and 3 beds, at 70.
FACTORS = {"desks": range(1, 9), "beds": range(1, 7), "rule": ["first come", "sickest first"]}
PRICES = {"desks": 10, "beds": 10, "rule": {"first come": 0, "sickest first": 5}}
WAIT = rsb.AtMost("wait", 10, tolerance=0.5)
BASELINE = {"desks": 2, "beds": 3, "rule": "first come"}
BEST = BASELINE | {"desks": 4}
LOADS = {"calm": 0.5, "peak": 1.0}
WORDS = {
    "words": {"desks": "front desks", "rule": "queue", "wait": "time in the queue"},
    "units": {"objective": "€", "wait": "min"},
}


def mean(design, load):
    wait = load * max(36 / design["desks"], 24 / design["beds"])
    return {"wait": wait, "idle": design["desks"] / load}


def cost(design):
    return 10 * (design["desks"] + design["beds"]) + 5 * (design["rule"] != "first come")


def search(limit=WAIT, rules=(), scenarios=LOADS):
    question = {"objective": PRICES, "constraints": [limit, *rules], "baseline": BASELINE}
    return rsb.Study(rsb.Space(FACTORS), scenarios, rsb.Search(1), seed=1, **question)


@cache
def searched():
    return finish(search(), mean).result()


@cache
def listed():
    question = {"objective": cost, "constraints": [WAIT], "baseline": BASELINE}
    return solve(list(rsb.Space(FACTORS)), LOADS, rsb.EqualAllocation(60), mean, **question)


def noisy(design, load, rng):
    return {name: value + rng.normal() for name, value in mean(design, load).items()}


def marks(ax):
    names = [text.get_text() for text in ax.get_xticklabels()]
    lines = (line for line in ax.lines if line.get_marker() == "o")
    return {names[round(x)]: y for line in lines for x, y in line.get_xydata()}


@pytest.mark.parametrize("result", [searched, listed])
def test_the_page_says_what_one_level_less_and_more_of_each_factor_would_do(result, read):
    assert result().best == BEST
    page = read(result(), **WORDS)
    assert "Selected: front desks=4, beds=3, queue=first come\n" in page.unfolded
    assert "Change front desks from 2 to 4: the baseline misses" in page.unfolded
    table = page.table("Design")
    less, more = table["Front desks: 4 → 3"], table["Front desks: 4 → 5"]
    assert (less["Difference"], more["Difference"]) == ("-10", "+10")
    wait, error = numbers(less["Time in the queue (min), at most 10"])
    assert wait == pytest.approx(12, abs=2 * error)
    assert "miss" in less["Verdict"]
    assert table["Queue: first come → sickest first"]["Objective (€)"] == "75"
    assert (len(table), page.marked[0][0]) == (6, "Selected")


@pytest.mark.filterwarnings("error")
def test_the_page_draws_factors_in_place_of_rows_of_designs(report):
    factors, tradeoff, *rest = ("".join(x.itertext()) for x in report(searched(), **WORDS).pictures)
    assert all(name in factors for name in ("Front desks", "Beds", "Queue", "sickest first"))
    assert "Objective against time in the queue" in tradeoff
    assert not any("desks" in text for text in rest)


def test_a_step_that_is_not_allowed_says_so_and_one_beyond_the_range_has_no_row(read):
    study = search(rsb.AtMost("wait", 5.5, tolerance=0.1), [rsb.AtMost({"desks": 1}, 7)])
    result = finish(study, mean).result()
    assert (result.best["desks"], result.best["beds"]) == (7, 5)
    assert read(result).row("Desks: 7 → 8")[-1] == "breaks a rule"
    page = read(finish(search(rsb.AtMost("wait", 4.9, tolerance=0.1)), mean).result())
    assert [name for name in page.table("Design") if "Desks" in name] == ["Desks: 8 → 7"]


def test_a_step_in_a_simulated_objective_is_given_in_its_own_direction(read):
    designs = list(rsb.Space(x=range(5), y=range(3)))

    def profit(design, _):
        return -3 * abs(design["x"] - 2) + 0.001 * design["y"]

    page = read(solve(designs, 1, rsb.EqualAllocation(30), profit, direction="maximize"))
    steps = {name: numbers(row["Difference"]) for name, row in page.table("Design").items()}
    assert steps["X: 2 → 3"][0] == pytest.approx(-3, abs=0.1)
    assert all(abs(step[0]) < 2 * step[1] for name, step in steps.items() if name[0] == "Y")


def test_a_search_claims_the_limits_and_the_neighbours_and_no_more(read):
    for text in (str(searched()), read(searched()).unfolded):
        assert "It meets every target." in text
        assert "No neighbouring design that clearly meets every target is better" in text
        assert re.search(r"One further away may be better: .* \d+ of 96 designs", text)
    for text in (str(searched()), searched().guarantee, read(searched()).text):
        assert not re.search("[Nn]o alternative|of the best", text)


def test_an_unfinished_search_never_claims_more_than_its_gap(read):
    study, bounded = search(), 0
    while not (result := study.result()).done:
        text = f"{result} {result.guarantee}"
        assert not re.search("[Nn]o alternative|only one|Selected|certain", text)
        assert ("No neighbouring design" in text) == (result.gap < np.inf)
        bounded += result.gap < np.inf
        if result.replications < 100 or result.gap < np.inf:
            assert "Let the study finish" in read(result).unfolded
        for request in study.ask():
            values = [noisy(request.alternative, request.scenario, x) for x in request.rngs()]
            study.tell(request, values)
    assert bounded


def test_a_search_that_finds_nothing_says_so_with_the_closest_and_proves_nothing(read):
    result = finish(search(rsb.AtMost("wait", 2, tolerance=0.5)), mean).result()
    page = read(result)
    assert "The closest is desks=8, beds=6" in str(result)
    assert "miss" in page.table("Goal")["Wait"]["Verdict"]
    assert {"Desks: 8 → 7", "Beds: 6 → 5"} <= page.table("Design").keys()
    for text in (str(result), page.unfolded):
        assert "The search found no design that clearly meets every target" in text
        assert "Nothing is proved" in text
        assert "% confidence" not in text + result.guarantee


def test_an_assessment_after_a_search_says_which_designs_it_compares(read):
    def by_fit(design, demand):
        return mean(design, demand.mean() / 40)

    fits = fitted(families=["gamma"])
    study = finish(search(scenarios=fits), by_fit)
    assessment = finish(study.assess(fits), by_fit).result()
    text = " ".join(str(assessment).split())
    assert "only the choice, its close neighbours and the best others tried" in text
    assert "the best design compared" in text
    page = read(study.result(), assessment=assessment, **WORDS)
    assert "the best design compared" in page.unfolded


def test_the_page_names_the_designs_of_the_assessment_and_not_those_of_the_search(read, ax):
    def by_fit(design, demand):
        return mean(design, demand.mean() / 40)

    fits = fitted(families=["gamma"])
    study = finish(search(scenarios=fits), by_fit)
    second = finish(study.assess(fits), by_fit)
    assessment = second.result()
    assert second.alternatives[0] != study.alternatives[0]
    page = read(study.result(), assessment=assessment)
    assert f": {assessment.safe_choice_name}\n" in page.unfolded
    assert all(row in page.rows for row in Page(assessment._repr_html_()).rows)
    other = Figure(figsize=(8, 6), layout="constrained").add_subplot()
    rsb.plot_assessment(assessment, ax=ax)
    draw_assessment(assessment._findings, View(study.result()).words, canvas_of(other))
    ours, theirs = ([text.get_text() for text in each.get_yticklabels()] for each in (ax, other))
    assert ours == theirs != []


def test_a_limit_on_a_weighted_sum_goes_by_its_name_or_the_readers_word(read):
    limit = rsb.AtMost({"wait": 1, "idle": -0.5}, 8, tolerance=0.5)
    result = finish(search(limit), mean).result()
    assert re.search(f"{re.escape(limit.name)} +at most 8 .* met", str(result).lower())
    page = read(result, words={limit.name: "net wait"})
    assert page.table("Goal")["Net wait"]["Verdict"] == "met"
    assert "Net wait" in page.table("Change")


def test_each_factor_is_drawn_with_the_others_at_the_selection(new_figures):
    axes = rsb.plot_factors(listed(), **WORDS)
    assert [ax.get_title("left") for ax in axes] == ["Front desks", "Beds", "Queue"]
    for ax, factor in zip(axes, FACTORS, strict=True):
        assert marks(ax) == {
            str(row["alternative"][factor]): row["mean"]
            for row in listed().table("wait")
            if row["worst"] and row["alternative"] | {factor: BEST[factor]} == BEST
            if row["mean"] < ax.get_ylim()[1]
        }
        assert ax.get_ylim() == axes[0].get_ylim()
    assert marks(axes[0]).keys() >= set("2345678")


def test_an_output_of_unknown_direction_is_drawn_under_each_scenario():
    axes = rsb.plot_factors(listed(), "idle", ax=Figure().subplots(1, 3))
    drawn = [y for line in axes[0].lines for x, y in line.get_xydata() if round(x) == 3]
    assert drawn == pytest.approx([8, 4], abs=0.8)


def test_the_tradeoff_joins_the_designs_that_none_beats_on_both(ax):
    rsb.plot_tradeoff(listed(), ax=ax)
    points = [(x["mean"], cost(x["alternative"])) for x in listed().table("wait") if x["worst"]]
    front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    assert set(map(tuple, ax.lines[-1].get_xydata().tolist())) == front
    (star,) = (line for line in ax.lines if line.get_marker() == "*")
    assert star.get_ydata().tolist() == [70]


def test_axes_cover_only_the_alternatives_that_were_run(new_figures):
    run = {str(row["alternative"]) for row in case("limits").table() if row["replications"]}
    assert len(run) < 8
    assert {x.get_text() for x in rsb.plot_limits(case("limits"))[0].get_xticklabels()} == run
    for plot in (rsb.plot_means, rsb.plot_replications):
        assert {x.get_text() for x in plot(case("limits")).get_yticklabels()} == run


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rsb.plot_factors(case("limits")), "no factors"),
        (lambda: rsb.plot_factors(listed(), ax=Figure().subplots(2)), r"subplots\(3\)"),
        (lambda: rsb.plot_factors(listed(), words={"desk": "x"}), "Did you mean 'desks'"),
        (lambda: rsb.plot_tradeoff(case("adaptive")), "no limit"),
        (lambda: rsb.plot_tradeoff(listed(), "idle"), "no limit on 'idle'"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(rsb.SettingError, match=message):
        call()


def many_designs():
    def simulate(design, load, rng):
        return {"wait": load * sum(6 / level for level in design.values()) + rng.normal()}

    space = rsb.Space({f"station {i}": range(2, 6) for i in range(5)})
    question = {"objective": dict.fromkeys(space.factors, 1), "constraints": [WAIT]}
    return rsb.Study(space, LOADS, rsb.EqualAllocation(2), **question).optimize(simulate), {}


def many_of_everything():
    """Return 50 factors, 12 limits, 40 outputs and 64 scenarios from 6 inputs."""
    fit = fitted(families=["gamma", "weibull"])
    fits = rsb.AmbiguitySet.product(**{f"input_{i}": fit for i in range(6)})
    best = {f"staff of ward {i}": 2 for i in range(50)}
    designs = [best, *(best | {name: 1} for name in best)]
    limits = [rsb.AtMost(f"wait in ward {i}", 10, tolerance=1) for i in range(12)]
    question = {"objective": lambda x: sum(x.values()), "constraints": limits}
    study = rsb.Study(designs, fits, rsb.EqualAllocation(2), baseline=designs[1], **question)
    for request in study.ask():
        waits = np.array([0.0, 0.5]) + (5 if request.alternative == best else 20)
        study.tell(request, {f"wait in ward {i}": waits for i in range(40)})
    return study.result(), {"fits": fits}


@pytest.mark.parametrize("make", [many_designs, many_of_everything, lambda: (case("wide"), {})])
def test_long_tables_are_folded_but_every_target_shows(make, read):
    result, options = make()
    page = read(result, **options)
    assert len(page.unfolded.splitlines()) < 120
    assert len(page.rows) < 300
    targets = [name for name, row in page.table("Goal").items() if "at most" in row["Goal"]]
    assert len(targets) == len(result._findings.limits)
    assert all(f"{name}at most 10" in page.unfolded for name in targets)
