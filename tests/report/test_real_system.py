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
    assert "the safe choice" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limits", [False, True])
def test_the_section_holds_the_account_and_replaces_the_pointer(limits, read):
    result, assessment = assessed(limits)
    without, page = read(result), read(result, assessment=assessment, units={"alternative": "t"})
    assert "study.assess(fits)" in without.unfolded
    assert "study.assess(fits)" not in page.text
    assert len(page.pictures) == len(without.pictures) + 1
    assert f"cannot rule out {assessment.contenders[0]} t" in page.text
    assert f"could be losing up to {rounded_up(assessment.regret)} against" in page.unfolded


@pytest.mark.parametrize(
    ("shift", "verdict", "headline"),
    [
        (0, None, ", but the data cannot tell whether it really meets the target\n"),
        (20, True, "\n"),
        (-20, False, ", but it really misses a target\n"),
    ],
)
def test_the_top_box_has_the_real_verdict_and_green_is_for_what_both_show(
    shift, verdict, headline, tmp_path, read
):
    fits = fitted(families=["gamma", "weibull"])
    question = {"objective": abs, "constraints": [rsb.AtLeast("spare", 0, tolerance=0.5)]}
    study = rsb.Study(range(30, 80, 3), fits, rsb.Adaptive(0.5), seed=1, **question)
    result = finish(study, lambda stock, demand: {"spare": stock - demand.mean()}).result()
    second = finish(study.assess(fits), lambda a, demand: {"spare": a + shift - demand.mean()})
    assessment = second.result()
    assert assessment.meets_limits is verdict
    page = read(result, assessment=assessment)
    markup = (tmp_path / "r.html").read_text()
    box = page.unfolded.partition("Target, on average")[0]
    opening = "Selected:" if verdict else f"Safe: {assessment.safe_choice}. The simulation chose"
    assert f"{opening} {result.best}{headline}" in box
    safe = "It is safe, but so is" if verdict else "The safe choice is"
    assert f"{safe} {assessment.safe_choice}" in box.partition("How sure")[0]
    assert ('class="good"' in markup) == ('class="decision"' in markup) == bool(verdict)
    real = page.table("On the real system")["Spare: at least 0"]["On the real system"]
    assert real.startswith({True: "Met", False: "Missed", None: "The data cannot tell"}[verdict])
    assert "not about the real system" in read(result).unfolded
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
    assert "confidence, for 20: It misses the target for spare" in text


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
