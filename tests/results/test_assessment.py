"""What an assessment says in words."""

import math

import numpy as np
import pytest

import rsb_asktell as rsb
from tests import printed
from tests.demand import FITS, RECORDS, Shop, fit, study
from tests.problems import finish, play_round


def said(found):
    return " ".join(str(found).split())


def test_the_account_has_the_figures_in_short_lines():
    found = finish(study().assess(FITS, choice=14), Shop())
    text = said(found)
    assert max(map(len, str(found).splitlines())) <= 100
    most = float(text.partition("could be losing up to ")[2].split()[0])
    assert found.regret <= most < 1.01 * found.regret
    contenders = printed.table(found, "Interval")
    assert sorted(contenders) == sorted(found.contender_names)
    for row in found.table():
        if row["contender"] and not row["chosen"]:
            shown = printed.numbers(" ".join(list(contenders[row["name"]].values())[1:]))
            expected = [-row["advantage"], -row["high"], -row["low"]]
            assert shown == pytest.approx(expected, abs=0.06)
    ends = printed.numbers(list(printed.table(found, "Goal")["Output"].values())[-1])
    assert ends == pytest.approx(found.intervals["objective"], rel=0.02)
    assert "With four times the 40 records" in text
    assert "approximate. It assumes that the records are independent" in text
    assert "20 runs could miss an event rarer than 1 in 7" in text
    assert not found.warnings


def test_four_times_the_records_bring_roughly_what_was_said():
    def found(records):
        fits = fit(records)
        return finish(study(fits).assess(fits, choice=10), Shop(days=1000))

    few = found(RECORDS)
    said_then = float(said(few).partition("loss would be about ")[2].split()[0].rstrip("."))
    # The same story four times over.
    assert said_then == pytest.approx(found(np.tile(RECORDS, 4)).regret, rel=0.2)
    assert said_then < 0.85 * few.regret


@pytest.mark.parametrize(
    ("choice", "verdict", "claim"),
    [
        (2, "missed", "The original choice (2) misses a target"),
        (10, "the data cannot tell", "cannot tell whether the original choice (10) meets"),
        (40, "met", "The original choice (40) could be losing up to"),
        (12, "met", "It meets every target"),
    ],
)
def test_it_recommends_the_safe_choice_and_judges_the_one_assessed(choice, verdict, claim):
    first = study(objective=abs, constraints=[rsb.AtLeast("sold", 7.7, tolerance=0.1)])
    found = finish(first.assess(FITS, choice=choice), Shop(named=True))
    assert str(found).startswith("Recommended: 12\n")
    assert claim in str(found)
    sold = printed.table(found, "Goal")["Sold"]  # Of two verdicts, it keeps the last.
    assert (sold["Goal"], sold["Verdict"]) == ("at least 7.7", verdict)
    shown = printed.numbers(sold["Real mean" if choice == 12 else "Original choice"])
    low, high = found.intervals["sold"]
    assert [shown[0], shown[-1]] == pytest.approx([low, high], abs=0.06)
    assert (low < 7.7 < high) == (verdict == "the data cannot tell")
    assert [line.split()[1] for line in str(found).splitlines() if line[:1] == ">"] == ["12"]


def test_a_choice_is_not_recommended_while_another_seems_better():
    found = finish(study().assess(FITS, choice=14), Shop())
    assert max(row["advantage"] for row in found.table()) > 0
    assert max(row["low"] for row in found.table()) <= 0
    assert str(found).startswith("Assessed: 14\n")


def test_with_no_safe_alternative_it_recommends_none():
    first = study(objective=abs, constraints=[rsb.AtLeast("sold", 50, tolerance=0.1)])
    found = finish(first.assess(FITS, choice=12), Shop(named=True))
    assert found.safe_choice is None
    assert str(found).startswith("No alternative is shown to meet every target")
    assert "relax a target" in str(found)


def test_unfinished_figures_are_called_provisional():
    assessment = study().assess(FITS, choice=12)
    found = assessment.result()
    assert (found.regret, found.intervals, found.shares, found.forecast) == (math.inf, {}, {}, None)
    assert [row["advantage"] for row in found.table()] == [None, None, 0, None, None, None]
    assert f"needs {found.needed} more replications" in said(found)
    play_round(assessment, Shop())
    found = assessment.result()
    assert "provisional" in said(found)
    assert "More data" not in said(found)
    assert 0.5 < found.forecast / finish(assessment, Shop()).replications < 2


def test_intervals_skip_nan_and_stay_within_what_is_possible():
    def simulate(stock, demand, rng):
        short = np.mean(demand.sample(rng, 200) > stock)
        return {"short": short, "gain": 1 - short, "unused": math.nan if rng.random() < 0.3 else 1}

    first = study(objective={"short": 2, "gain": 1}, bounds={"gain": (0, 1)})
    intervals = first.assess(FITS, choice=16).optimize(simulate).intervals
    assert list(intervals) == ["objective", "gain", "short"]
    assert intervals["short"][0] == 0 < intervals["short"][1]
    assert intervals["gain"][0] < intervals["gain"][1] == 1


def test_where_the_answer_is_clear_it_asks_for_no_more_data():
    def advice(choice):
        first = rsb.Study([2, 12, 40], FITS, rsb.Adaptive(0.2), seed=1)
        return said(finish(first.assess(FITS, choice=choice), Shop()))

    assert "It loses nothing against the best" in advice(12)
    assert "The original choice (40) could be losing" in advice(40)
    for choice in (12, 40):
        assert advice(choice).startswith("Recommended: 12 ")
        assert "More data" not in advice(choice)


def test_labels_stay_text_in_a_notebook():
    first = rsb.Study({"<b>a</b>": 12, "$x$": 14}, FITS, rsb.Adaptive(0.2), seed=1)
    page = finish(first.assess(FITS, choice=12), Shop())._repr_html_()
    assert "&lt;b&gt;a&lt;/b&gt;" in page
    assert "<b>a</b>" not in page


def test_where_every_family_is_rejected_the_empirical_distribution_serves():
    with pytest.raises(rsb.EmptyAmbiguitySetError) as caught:
        rsb.AmbiguitySet.fit(np.repeat([6.0, 10, 13], 40), families=["gamma", "lognormal"])
    closest, empirical = caught.value.closest(), caught.value.empirical()
    for scenarios in (closest, empirical):
        found = finish(study(scenarios).assess(empirical, choice=14), Shop())
        low, high = found.intervals["objective"]
        assert low < 13 / 3 < high
        assert not found.warnings
    (warning,) = study(closest).assess(closest, choice=14).result().warnings
    assert "empirical distribution" in warning


@pytest.mark.parametrize("crn", [True, False])
def test_it_warns_of_few_records_and_of_a_model_that_ignores_its_scenario(crn):
    fits = fit(RECORDS[:3])
    second = study(fits, crn=crn).assess(fits, choice=12)
    found = second.optimize(lambda stock, _, rng: rng.normal(stock, 0.1))
    few, ignored = found.warnings
    assert "only 3 records" in few
    assert "draws from its scenario" in ignored
    assert found.shares == {"input": 0}


def test_an_input_without_records_may_be_the_one_to_measure():
    guesses = [rsb.Distribution("exponential", mean=mean) for mean in (1, 9)]
    fits = rsb.AmbiguitySet.product(demand=FITS, extra=guesses)

    def simulate(stock, inputs, rng):
        return abs(stock - sum(each.mean() for each in inputs.values())) + 0.01 * rng.normal()

    found = study(fits).assess(fits, choice=14).optimize(simulate)
    assert "Measure extra first" in said(found)
    assert "no records behind them" in said(found)
