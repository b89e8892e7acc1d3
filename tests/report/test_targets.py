import re

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.report.studies import TARGETS, case, clinic, holding, solve


def numbers(text):
    return [float(x) for x in re.findall(r"[-+]?[\d.]+", text.replace(",", ""))]


def test_each_target_shows_its_worst_scenario(read):
    table = read(case("limits"), units={"wait": "min", "served": "%"}).table("Target, on average")
    assert list(table) == ["Wait: at most 10 min", "Served: at least 80%"]
    for row, output in zip(table.values(), ("wait", "served"), strict=True):
        (own,) = (x for x in case("limits").table(output) if x["selected"] and x["worst"])
        assert re.fullmatch("Met: .* under peak", cell := row["In the worst scenario"])
        assert numbers(cell) == pytest.approx([own["mean"], 2 * own["std_error"]], abs=0.05)


def test_a_target_is_met_or_missed_only_on_proof(read):
    def verdicts(result):
        return [
            row["In the worst scenario"]
            for row in read(result).table("Target, on average").values()
        ]

    assert all(each.startswith("Not proved") for each in verdicts(case("limits unproved")))
    runs = [{"wait": 13 + x % 2, "served": 90 + x % 3} for x in range(30)]
    result = holding({4: {"usual": runs, "peak": []}}, objective=abs, constraints=TARGETS)
    wait, served = verdicts(result)
    assert wait.startswith("Missed: at least 13.5")
    assert served.startswith("Not proved: at most 91")


def test_a_narrow_miss_is_not_rounded_to_nothing(read):
    runs = [{"wait": 10.004 + x} for x in (-3, 3) * 10]
    result = holding({4: {"usual": runs}}, objective=abs, constraints=TARGETS[:1])
    assert "seems to miss the target for wait by about 0.004" in read(result).unfolded


def test_the_changes_are_those_of_the_result(read):
    table = read(case("limits"), units={"objective": "€"}).table("What changes")
    assert list(table["Objective"].values())[1:] == ["€300", "€600", "+€300"]
    for change in case("limits").changes()[1:]:
        shown = numbers(" ".join(list(table[change["output"].title()].values())[1:]))
        expected = [change[key] for key in ("baseline", "selected", "change", "low", "high")]
        assert shown[:2] + shown[-3:] == pytest.approx(expected, abs=0.06)
    assert len(table) == 4


def test_luck_that_cancels_altogether_leaves_no_long_numbers(read):
    luck = np.random.default_rng(1).normal(0, 1.5, 100)
    outputs = {a: {0: [{"wait": 85 / a + x, "busy": (x + a) - a} for x in luck]} for a in (9, 10)}
    page = read(holding(outputs, objective="wait", baseline=9))
    assert [row["Change (95% interval)"] for row in page.table("What changes").values()] == [
        "-0.94",
        "not clear (-1.0 to +1.0)",  # Runs that tie do not show that all would.
    ]
    assert not re.search(r"\d{8}|e-", page.text)


def test_a_change_that_the_data_do_not_show_is_not_stated(read):
    table = read(case("limits unproved")).table("What changes")
    assert table["Wait"]["Baseline: 3"].endswith("or more")
    assert table["Wait"]["Change (95% interval)"] == "too few runs that vary to say"


def test_outputs_that_decide_nothing_are_folded_when_they_are_many(read):
    def mean(alternative, scenario):
        return {"cost": alternative} | {f"x{i}": 0 for i in range(15)}

    page = read(solve([1, 9], 1, rsb.Adaptive(1), mean, objective="cost", baseline=9))
    assert "Cost" in page.unfolded
    assert "x14" not in page.unfolded
    assert page.row("x14")[3].startswith("not clear")


def test_an_output_with_nan_has_no_row(read):
    def mean(alternative, scenario):
        return {"cost": alternative, "note": float("nan")}

    page = read(solve([1, 9], 2, rsb.Adaptive(1), mean, objective="cost", baseline=9))
    assert list(page.table("What changes")) == ["Cost"]


def test_a_baseline_that_is_selected_has_no_changes(read):
    assert "What changes" not in read(clinic(rsb.Adaptive(1), baseline=6)).text
