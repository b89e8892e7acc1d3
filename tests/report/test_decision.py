import re
from pathlib import Path

import attrs
import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._results import caveats, findings_of
from tests.report.studies import TARGETS, case, clinic, holding

WORDS = {"words": {"objective": "wage bill"}, "units": {"alternative": "nurses", "wait": "min"}}


def with_gap(result, gap):
    found = findings_of(result)
    found = attrs.evolve(found, proof=attrs.evolve(found.proof, gap=gap))
    return attrs.evolve(result, gap=gap, findings=found)


@pytest.mark.parametrize(("name", "better"), [("adaptive", "lower"), ("maximize", "higher")])
def test_the_page_opens_with_the_decision_and_its_guarantee(name, better, read):
    text = read(with_gap(case(name), 0.12301), title="Depot size").unfolded
    assert text.split()[:4] == ["Depot", "size", "Selected:", "medium"]
    assert re.search(f"worst under scenario peak, .*{better} is better", text)
    assert re.search("With 95% confidence, .* no alternative is better by more than 0.124", text)
    assert "about the scenarios simulated, not about the real system" in text
    (caveat,) = caveats(findings_of(case(name)))
    assert caveat in text


def test_the_page_and_the_terminal_use_the_same_sentences(read):
    text = read(case("limits")).text
    for line in str(case("limits")).splitlines():
        if not line.startswith((" ", "From")):
            assert line.removeprefix("Caveat: ") in text


def test_it_says_what_to_do(read):
    text = read(case("limits"), **WORDS).unfolded
    assert "Selected: 6 nurses\nWhat to do. Change from 3 nurses to 6 nurses." in text
    assert "The baseline misses 1 of the 2 targets.\nIts wage bill is 600 (lower is" in text
    assert "With 95% confidence, in the scenarios given, it meets both targets" in text
    assert "Keep the baseline" in read(clinic(rsb.Adaptive(1), baseline=6)).unfolded


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
@pytest.mark.parametrize("worse", [0, 5])
def test_a_change_is_urged_only_if_the_baseline_is_shown_to_be_worse(worse, sign, direction, read):
    runs = np.resize([-1.0, 1.0], 100)
    outputs = {"new": {0: runs}, "old": {0: sign * (worse + 0.01) + np.roll(runs, 1)}}
    text = read(holding(outputs, baseline="old", direction=direction)).unfolded
    assert ("Change from old to new" in text) == ("It beats the baseline" in text) == bool(worse)
    assert ("do not show that the baseline is any worse" in text) == (not worse)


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
    assert "200 replications so far, of roughly 1,200" in read(study.result()).unfolded


@pytest.mark.parametrize("name", ["tiny budget", "limits unproved"])
def test_data_too_few_for_a_bound_claim_nothing(name, read):
    text = read(case(name)).text
    assert ", but not proved" in text
    assert "The data are too few to" in text
    assert "Run more replications before you decide" in text
    assert "% confidence" not in text


def test_a_guarantee_that_holds_only_in_the_limit_is_called_approximate(read):
    text = read(with_gap(case("sequential"), 3.0)).text
    assert re.search("With about 95% confidence, .* by more than 0.5", text)


def test_a_released_study_with_a_wider_gap_does_not_claim_delta(read):
    stored = Path(__file__).parents[1] / "fixtures" / "v1" / "finished.json"
    result = rsb.Study.from_json(stored.read_text()).result()
    assert result.gap > result.procedure.delta
    text = read(result).unfolded
    assert ", but not proved" in text
    assert f"not shown to be within {result.procedure.delta:g}" in text
    assert f"by more than {result.procedure.delta:g}." not in text


def test_with_no_selection_it_says_what_came_closest_and_by_how_much(read):
    text = read(clinic(rsb.EqualAllocation(60), range(1, 5)), **WORDS).unfolded
    assert "No alternative clearly meets both targets" in text
    by = re.search(r"be 4 nurses, which misses the target for wait by about (\S+) min", text)
    assert float(by[1]) == pytest.approx(3, abs=4 / 60**0.5)
    assert "The closest is at the edge of the range" in text


def test_the_closest_by_its_witness_alone_is_not_called_the_closest(read):
    outputs = {
        a: {"usual": [{"wait": 8 + a + x % 2} for x in range(20)], "peak": []} for a in (3, 4)
    }
    text = read(holding(outputs, objective=abs, constraints=TARGETS[:1])).unfolded
    assert "3, which misses the target for wait by at least 1.5" in text
    assert "another may be closer" in text


def test_no_selection_on_few_data_is_not_called_certain(read):
    text = read(clinic(rsb.EqualAllocation(3), range(1, 4))).unfolded
    assert "No alternative seems to meet both targets" in text
    assert "% confidence" not in text


def test_a_miss_that_is_not_proved_is_not_counted_as_met(read):
    luck = np.random.default_rng(1).normal(size=100)
    outputs = {
        nurses: {0: [{"wait": wait + x, "served": served + 5 * x} for x in luck]}
        for nurses, wait, served in [(3, 20, 79.9), (6, 5, 95)]
    }
    result = holding(outputs, objective=float, constraints=TARGETS, baseline=3)
    assert "The baseline misses at least 1 of the 2 targets" in read(result).unfolded
