import io

import pytest

import rsb_asktell as rsb
from rsb_asktell._report.view import View
from tests.report.studies import AWKWARD, TARGETS, assessed, case, solve

KEYS = ["alternative", "scenario", "objective", "wait"]


def test_words_and_units_reach_the_axes(new_figures):
    given = {
        "words": {"alternative": "nurses", "scenario": "kind of day", "wait": "time in the queue"},
        "units": {"wait": "min", "objective": "€"},
    }
    result = case("limits")
    means, limits = rsb.plot_means(result, **given), rsb.plot_limits(result, **given)[0]
    assert (means.get_xlabel(), means.get_ylabel()) == (
        "Time in the queue (min; mean)",
        "Nurses: 5 of 8",
    )
    assert limits.get_title("left") == "Time in the queue: at most 10 min"
    assert rsb.plot_replications(result, **given).get_xlabel() == "Kind of day"
    assert rsb.plot_gap(result, **given).get_ylabel() == "Gap in objective (€)"


@pytest.mark.parametrize("key", ["objective", "idle"])
def test_an_objective_that_is_an_output_goes_by_either_key(key):
    words = View(case("limits unproved"), {key: "slack"}, {key: "h"}).words
    assert words.title(None) == words.title("idle") == "Slack (h)"


@pytest.mark.parametrize(
    ("unit", "expected"), [("$", "-$5"), ("%", "-5%"), ("kg", "-5 kg"), ("", "-5")]
)
def test_a_unit_goes_where_people_write_it(unit, expected):
    assert View(case("adaptive"), units={"objective": unit}).words.amount(None, "-5") == expected


def test_warnings_are_in_the_readers_words(read):
    study = rsb.Study([1, 2], 1, rsb.Adaptive(1), objective=abs, constraints=TARGETS[:1], seed=1)
    result = study.optimize(lambda *_: {"wait": 3.0})
    text = read(result, words={"wait": "time in the queue"}).unfolded
    assert "In every system, wait is constant" in result.warnings[0]
    assert result.warnings[0].replace("wait", "time in the queue") in text


@pytest.mark.parametrize(
    ("word", "unit", "name", "heading"),
    [
        ("nurses", "", "nurses=6", "Nurses"),
        ("", "nurses", "6 nurses", "Alternative (nurses)"),
        ("staff", "nurses", "6 nurses", "Staff (nurses)"),
        ("nurses", "nurses", "6 nurses", "Nurses"),
    ],
)
def test_a_number_is_named_by_its_unit_or_else_its_word(word, unit, name, heading, read):
    page = read(case("limits"), words={"alternative": word}, units={"alternative": unit})
    assert f"Selected: {name}\n" in page.text
    assert page.table(heading, "Verdict")


def test_names_are_shown_where_given(report):
    alternatives, scenarios = {"lean": 101, "full": 202}, {"calm": 303, "storm": 404}
    result = solve(alternatives, scenarios, rsb.EqualAllocation(20), lambda a, s: (a + s) / 101)
    page = report(result, units={"alternative": "beds"})
    drawn = " ".join(text for picture in page.pictures for text in picture.itertext())
    assert "Selected: lean\n" in page.text
    for text in (page.text, drawn):
        assert all(name in text for name in [*alternatives, *scenarios])
        assert not any(f" {value} " in text for value in (101, 202, 303, 404))


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("text", AWKWARD[:2])
def test_words_and_units_stay_text(text, report, ax):
    given = dict.fromkeys(KEYS, text)
    page = report(case("limits"), words=given, units=given)
    assert "script" not in page.tags
    assert f"Selected: 6 {text}" in page.text
    assert all(any(text[:12] in each for each in x.itertext()) for x in page.pictures)
    rsb.plot_assessment(assessed(False)[1], ax=ax, words=dict.fromkeys(KEYS[:3], text))
    ax.figure.savefig(io.BytesIO())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"words": {"wiat": "x"}}, "words has the key 'wiat'.*Did you mean 'wait'"),
        ({"units": {"alternatives": "x"}}, "Did you mean 'alternative'"),
        ({"units": {"wait": 60}}, "as text"),
        ({"words": ["wait"]}, "must be a mapping"),
    ],
)
def test_a_mistake_is_explained_before_anything_is_written(given, message, tmp_path):
    with pytest.raises(rsb.SettingError, match=message):
        rsb.write_report(case("limits"), tmp_path / "r.html", **given)
    assert not list(tmp_path.iterdir())


def test_an_output_that_has_not_yet_been_told_may_have_a_word(read):
    assert "Not finished" in read(case("limits empty"), words={"unknown": "x"}).text
