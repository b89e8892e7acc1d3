import re
from pathlib import Path

import attrs
import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._results import caveats, findings_of
from tests import printed
from tests.report.pages import Page
from tests.report.studies import TARGETS, case, clinic, holding

WORDS = {"words": {"objective": "wage bill"}, "units": {"alternative": "nurses", "wait": "min"}}


def with_gap(result, gap):
    found = findings_of(result)
    found = attrs.evolve(found, proof=attrs.evolve(found.proof, gap=gap))
    return attrs.evolve(result, gap=gap, findings=found)


@pytest.mark.parametrize(("name", "better"), [("adaptive", "lowest"), ("maximize", "highest")])
def test_the_page_opens_with_the_decision_and_its_guarantee(name, better, read):
    page = read(with_gap(case(name), 0.12301), title="Depot size")
    text, row = page.unfolded, page.table("Goal")["Output"]
    assert text.split()[:4] == ["Depot", "size", "Selected:", "medium"]
    assert (row["Goal"], row["Worst scenario"]) == (better, "peak")
    assert re.search("With 95% confidence, .*\nNo alternative is .* by more than 0.124", text)
    assert "any way in which the simulation differs from reality" in text
    (caveat,) = caveats(findings_of(case(name)))
    assert caveat in text


@pytest.mark.parametrize("name", ["limits", "none", "begun", "constant"])
def test_the_terminal_the_notebook_and_the_page_say_the_same(name, read):
    result = case(name)
    for page in (read(result), Page(result._repr_html_())):
        for line in str(result).splitlines():
            cells = re.split(" {2,}", line.strip())
            assert line.strip() in page.text or cells in [list(filter(None, r)) for r in page.rows]


def test_it_says_what_to_do(read):
    page = read(case("limits"), **WORDS)
    assert "Selected: 6 nurses\nChange from 3 nurses to 6 nurses: the baseline" in page.unfolded
    assert "With 95% confidence, in the scenarios given:\nIt meets every target." in page.unfolded
    assert page.table("Goal")["Wage bill"]["Mean"] == "600"
    assert [row[0] for row in page.marked] == ["6"]
    assert "Keep the baseline" in read(clinic(rsb.Adaptive(1), baseline=6)).unfolded


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
@pytest.mark.parametrize("worse", [0, 5])
def test_a_change_is_urged_only_if_the_baseline_is_shown_to_be_worse(worse, sign, direction, read):
    runs = np.resize([-1.0, 1.0], 100)
    outputs = {"new": {0: runs}, "old": {0: sign * (worse + 0.01) + np.roll(runs, 1)}}
    text = read(holding(outputs, baseline="old", direction=direction)).unfolded
    assert ("Change from old to new: the baseline is worse" in text) == bool(worse)
    assert ("The baseline (old) is not proved to be worse" in text) == (not worse)


@pytest.mark.parametrize("name", ["empty", "begun", "limits empty", "limits begun"])
def test_an_unfinished_study_says_so_first(name, read):
    text = read(case(name)).text
    assert text.split()[2:4] == ["Not", "finished:"]
    assert "Selected" not in text
    assert "% confidence" not in text


def test_an_unfinished_study_shows_its_forecast(read):
    study = rsb.Study(2, 3, rsb.EqualAllocation(200), seed=1)
    request = study.ask()[0]
    study.tell(request, [rng.normal() for rng in request.rngs()])
    assert "200 replications of roughly 1,200" in read(study.result()).unfolded


@pytest.mark.parametrize("name", ["tiny budget", "limits unproved"])
def test_data_too_few_for_a_bound_claim_nothing(name, read):
    text = read(case(name)).text
    assert "This is not proved" in text
    assert "The data are too few to" in text
    assert "Run more replications before you decide" in text
    assert "% confidence" not in text


def test_a_guarantee_that_holds_only_in_the_limit_is_called_approximate(read):
    text = read(with_gap(case("sequential"), 3.0)).text
    assert re.search("With about 95% confidence, .*\n.* by more than 0.5", text)


def test_a_released_study_with_a_wider_gap_does_not_claim_delta(read):
    stored = Path(__file__).parents[1] / "fixtures" / "v1" / "finished.json"
    result = rsb.Study.from_json(stored.read_text()).result()
    assert result.gap > result.procedure.delta
    text = read(result).unfolded
    assert "This is not proved" in text
    assert f"not shown to be within {result.procedure.delta:g}" in text
    assert f"by more than {result.procedure.delta:g}." not in text


def test_with_no_selection_it_says_what_came_closest_and_by_how_much(read):
    page = read(clinic(rsb.EqualAllocation(60), range(1, 5)), **WORDS)
    assert "No alternative clearly meets every target" in page.unfolded
    assert "The closest is 4 nurses" in page.unfolded
    wait = page.table("Goal")["Wait (min)"]
    assert wait["Verdict"] == "missed"
    assert printed.numbers(wait["Mean"])[0] == pytest.approx(13, abs=4 / 60**0.5)
    assert "It has the largest value studied" in page.unfolded


def test_a_worst_case_from_some_scenarios_says_how_many_and_is_not_called_a_bound(read):
    outputs = {
        a: {"usual": [{"wait": 8 + a + x % 2} for x in range(20)], "peak": []} for a in (3, 4)
    }
    page = read(holding(outputs, objective=abs, constraints=TARGETS[:1]))
    assert page.table("Goal")["Wait"]["Worst scenario"] == "usual (1 of 2 tried)"
    assert page.table("Difference")["4"]["Scenarios tried"] == "1 of 2"
    assert "at least" not in page.text


def test_no_selection_on_few_data_is_not_called_certain(read):
    text = read(clinic(rsb.EqualAllocation(3), range(1, 4))).unfolded
    assert "No alternative seems to meet every target" in text
    assert "% confidence" not in text


def test_a_proved_miss_of_the_baseline_is_named_before_an_open_one(read):
    luck = np.random.default_rng(1).normal(size=100)
    outputs = {
        nurses: {0: [{"wait": wait + x, "served": served + 5 * x} for x in luck]}
        for nurses, wait, served in [(3, 20, 79.9), (6, 5, 95)]
    }
    result = holding(outputs, objective=float, constraints=TARGETS, baseline=3)
    assert "the baseline misses the target for wait" in read(result).unfolded
