import re

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.printed import numbers
from tests.report.studies import TARGETS, case, clinic, holding, solve


def test_each_target_shows_its_worst_scenario(read):
    table = read(case("limits"), units={"wait": "min", "served": "%"}).table("Goal")
    goals = {name: row["Goal"] for name, row in table.items()}
    assert goals == {"Objective": "lowest", "Wait (min)": "at most 10", "Served (%)": "at least 80"}
    for name, output in [("Wait (min)", "wait"), ("Served (%)", "served")]:
        (own,) = (x for x in case("limits").table(output) if x["selected"] and x["worst"])
        row = table[name]
        assert (row["Verdict"], row["Worst scenario"]) == ("met", "peak")
        assert numbers(row["Mean"]) == pytest.approx([own["mean"], 2 * own["std_error"]], abs=0.05)


@pytest.mark.parametrize(
    ("mean", "runs", "verdict"),
    [
        (5, 40, "met"),
        (5, 12, "seems met, not proved yet"),
        (9.9, 40, "too close to call"),
        (10.004, 40, "too close to call"),
        (15, 4, "too few runs to tell"),
        (15, 12, "seems missed, not proved yet"),
        (15, 40, "missed"),
    ],
)
def test_a_target_is_met_or_missed_only_on_proof(mean, runs, verdict, read):
    waits = [{"wait": mean + x} for x in np.linspace(-1, 1, runs)]
    result = holding({4: {"usual": waits}}, objective=abs, constraints=TARGETS[:1])
    row = read(result).table("Goal")["Wait"]
    assert (row["Verdict"], row["Runs"]) == (verdict, str(runs))


def test_the_changes_are_those_of_the_result(read):
    table = read(case("limits"), units={"objective": "€"}).table("Change")
    assert list(table["Objective (€)"].values())[1:4] == ["300", "600", "+300"]
    names = ["Wait", "Served", "Idle (highest)"]
    for name, change in zip(names, case("limits").changes()[1:], strict=True):
        shown = [numbers(table[name][key])[0] for key in ("Baseline", "Selected", "Change")]
        expected = [change[key] for key in ("baseline", "selected", "change")]
        assert shown == pytest.approx(expected, abs=0.06)


def test_luck_that_cancels_altogether_leaves_no_long_numbers(read):
    luck = np.random.default_rng(1).normal(0, 1.5, 100)
    outputs = {a: {0: [{"wait": 85 / a + x, "busy": (x + a) - a} for x in luck]} for a in (9, 10)}
    page = read(holding(outputs, objective="wait", baseline=9))
    assert [row["Change"] for row in page.table("Change").values()] == [
        "-0.94",
        "not clear (-1.0 to +1.0)",  # Runs that tie do not show that all would.
    ]
    assert not re.search(r"\d{8}|e-", page.text)


def test_a_change_that_the_data_do_not_show_is_not_stated(read):
    table = read(case("limits unproved")).table("Change")
    assert table["Wait"]["Baseline"].startswith("roughly")
    assert (table["Wait"]["Change"], table["Wait"]["Runs"]) == ("not clear", "5")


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
    assert list(page.table("Change")) == ["Cost"]


def test_a_baseline_that_is_selected_has_no_changes(read):
    assert "Against the baseline" not in read(clinic(rsb.Adaptive(1), baseline=6)).text
