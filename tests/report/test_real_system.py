import re

import pytest

import rsb_asktell as rsb
from rsb_asktell._results import rounded_up
from tests.report.studies import assessed, case, finish, fitted


def marks(ax, marker):
    names = [int(text.get_text()) for text in ax.get_xticklabels()]
    lines = (line for line in ax.lines if line.get_marker() == marker)
    return {names[int(x)]: y for line in lines for x, y in line.get_xydata()}


def test_the_contenders_are_drawn_with_their_bounds(ax):
    assessment = assessed(False)[1]
    rsb.plot_assessment(assessment, ax=ax)
    rows = [row for row in assessment.table() if row["contender"]]
    assert len(rows) > 1
    assert marks(ax, "o") == {row["alternative"]: row["advantage"] for row in rows}
    bars = [segment[:, 1].tolist() for segment in ax.collections[0].get_segments()]
    assert bars == [[row["low"], row["high"]] for row in rows]


def test_with_a_known_cost_it_is_the_limit_that_is_drawn(ax):
    assessment = assessed(True)[1]
    rsb.plot_assessment(assessment, ax=ax)
    verdicts = {row["alternative"]: row["meets_limits"] for row in assessment.table()}
    for marker, verdict in [("o", True), ("s", None), ("x", False)]:
        assert {verdicts[each] for each in marks(ax, marker)} == {verdict}
    # The output is the stock less the mean demand, which the resamples put near that of the data.
    for stock, spare in marks(ax, "s").items():
        assert spare == pytest.approx(stock - fitted().data.mean(), abs=1.5)
    assert "recommended" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limits", [False, True])
def test_the_section_holds_the_account_and_replaces_the_pointer(limits, read):
    result, assessment = assessed(limits)
    without, page = read(result), read(result, assessment=assessment, units={"alternative": "t"})
    assert "study.assess(fits)" in without.unfolded
    assert "study.assess(fits)" not in page.text
    assert len(page.pictures) == len(without.pictures) + 1
    contenders = page.table("Alternative (t)", "Targets" if limits else "Interval")
    assert sorted(contenders) == sorted(assessment.contender_names)
    if not limits:
        assert f"could be losing up to {rounded_up(assessment.regret)} against" in page.unfolded


@pytest.mark.parametrize(
    ("shift", "verdict", "shown"),
    [
        (0, None, "the data cannot tell"),
        (5, True, "met"),
        (20, True, "met"),
        (-20, False, "missed"),
    ],
)
def test_the_headline_names_the_safe_choice_and_the_tables_mark_no_other(
    shift, verdict, shown, tmp_path, read
):
    fits = fitted(families=["gamma", "weibull"])
    question = {"objective": abs, "constraints": [rsb.AtLeast("spare", 0, tolerance=0.5)]}
    study = rsb.Study(range(30, 80, 3), fits, rsb.Adaptive(0.5), seed=1, **question)
    result = finish(study, lambda stock, demand: {"spare": stock - demand.mean()}).result()
    second = finish(study.assess(fits), lambda a, demand: {"spare": a + shift - demand.mean()})
    assessment = second.result()
    assert assessment.meets_limits is verdict
    page = read(result, assessment=assessment)
    headline = "Selected" if shift == 5 else "Recommended"
    assert re.findall("(Selected|Recommended): (.*)", page.text) == [
        (headline, assessment.safe_choice_name)
    ]
    marked = [assessment.safe_choice_name] if len(assessment.contenders) > 1 else []
    marked += [result.best_name] if shift == 5 else []
    assert [row[0] for row in page.marked] == marked
    assert (assessment.safe_choice == result.best) == (shift == 5)
    assert ("original choice" in page.unfolded) == (shift != 5)
    assert page.table("Goal")["Spare"]["Verdict"] == shown  # Of two verdicts, it keeps the last.
    assert 'class="good"' in (tmp_path / "r.html").read_text()
    read(result)
    assert 'class="good"' not in (tmp_path / "r.html").read_text()


def test_an_assessment_of_another_choice_is_shown_but_does_not_decide(read):
    fits = fitted(families=["gamma"])
    question = {"objective": abs, "constraints": [rsb.AtLeast("spare", 0, tolerance=0.5)]}
    study = rsb.Study([20, 45, 60], fits, rsb.Adaptive(0.5), seed=1, **question)

    def mean(stock, demand):
        return {"spare": stock - demand.mean()}

    result = finish(study, mean).result()
    text = read(result, assessment=finish(study.assess(fits, choice=20), mean).result()).unfolded
    assert "Selected: 45\n" in text
    assert re.search("An assessment of 20. .* It misses a target", text)
    assert "Recommended" not in text


def test_scenarios_that_were_not_fitted_have_no_pointer(read):
    assert "assess" not in read(case("adaptive")).text


def test_an_assessment_without_data_says_so(ax):
    fits = fitted()
    study = rsb.Study(3, fits, rsb.Adaptive(1), seed=1)
    result = study.assess(fits, choice=1).result()
    assert "no figures yet" in rsb.plot_assessment(result, ax=ax).texts[0].get_text()


def test_what_is_no_assessment_of_this_study_is_refused(read):
    result, assessment = assessed(False)
    with pytest.raises(rsb.SettingError, match="another study"):
        read(assessed(True)[0], assessment=assessment)
    with pytest.raises(rsb.SettingError, match="not a Result"):
        rsb.plot_assessment(result)
    with pytest.raises(rsb.SettingError, match="plot_assessment"):
        rsb.plot_means(assessment)
