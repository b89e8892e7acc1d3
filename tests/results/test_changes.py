"""What a result says of limits and of the baseline."""

import math
import re

import numpy as np
import pytest

import rsb_asktell as rsb
from tests import clinic, printed
from tests.problems import finish


def cheapest(procedure=None, **options):
    options = {"objective": float, "constraints": [clinic.WAIT], **options}
    return finish(clinic.study(procedure, **options), clinic.Clinic())


def test_the_cheapest_that_meets_the_limit_is_selected_and_explained():
    result = cheapest(baseline=4)
    assert (result.best, result.worst_scenario) == (5, 45)
    assert str(result).startswith("Selected: 5\n")
    outputs, changes = printed.table(result, "Verdict"), printed.table(result, "Change")
    assert [outputs["Objective"][key] for key in ("Goal", "Mean")] == ["lowest", "5"]
    wait = [outputs["Wait"][key] for key in ("Goal", "Worst scenario", "Verdict")]
    assert wait == ["at most 10", "busy", "met"]
    assert "Not compared, as some values are NaN: longest" in str(result)
    assert list(changes["Objective"].values())[1:4] == ["4", "5", "+1"]
    assert printed.numbers(changes["Wait"]["Change"])[0] == pytest.approx(45 / 5 - 45 / 4, abs=0.25)


def test_the_table_gives_any_output():
    result = cheapest()
    assert [row["mean"] for row in result.table()] == [3, 3, 4, 4, 5, 5, 6, 6]
    for row in result.table("wait"):
        if row["replications"] >= 10:
            truth = clinic.mean_wait(row["alternative"], row["scenario"])
            assert row["mean"] == pytest.approx(truth, abs=4 * row["std_error"])
    with pytest.raises(rsb.SettingError, match=r"no output 'wiat'\. Choose from 'wait'"):
        result.table("wiat")


def test_the_worst_scenario_for_a_lower_limit_is_the_lowest():
    result = cheapest(rsb.EqualAllocation(30), constraints=[rsb.AtLeast("wait", 5, tolerance=1)])
    assert {row["scenario"] for row in result.table("wait") if row["worst"]} == {30}


def test_when_none_qualifies_it_says_what_came_closest_and_by_how_much():
    result = cheapest(constraints=[rsb.AtMost("wait", 6, tolerance=0.2)], baseline=4)
    assert (result.done, result.best, result.best_name, result.changes()) == (True, None, None, [])
    assert not any(row["selected"] for row in result.table())
    assert str(result).startswith("No alternative clearly meets every target\n")
    assert "The closest is 6." in str(result)
    wait = printed.table(result, "Verdict")["Wait"]
    assert "missed" in wait["Verdict"]
    assert printed.numbers(wait["Mean"])[0] == pytest.approx(7.5, abs=0.9)


def test_a_lone_alternative_is_still_held_to_the_limits():
    assert cheapest(alternatives=[5]).best == 5
    assert cheapest(alternatives=[4]).best is None


@pytest.mark.parametrize("procedure", [rsb.Adaptive(0.5), rsb.FixedBudget(400)], ids=repr)
def test_a_hopeless_baseline_is_sampled_in_every_scenario(procedure):
    result = cheapest(procedure, alternatives=[4, 5, 9], baseline=9)
    assert min(row["replications"] for row in result.table() if row["alternative"] == 9) >= 20


def test_a_baseline_that_is_selected_changes_nothing():
    result = cheapest(baseline=5)
    assert "Keep the baseline" in str(result)
    assert {row["change"] for row in result.changes()} == {0}


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_intervals_cover_the_true_changes(direction):
    runs, missed, widths = 60, 0, []
    best, worst_load = (6, 45) if direction == "minimize" else (3, 30)
    for seed in range(runs):
        study = clinic.study(objective="wait", baseline=4, direction=direction, seed=seed)
        wait, cost = finish(study, clinic.Clinic()).changes()[:2]
        assert (wait["output"], cost["output"]) == ("wait", "cost")
        missed += not wait["low"] <= worst_load / best - worst_load / 4 <= wait["high"]
        missed += not cost["low"] <= 2 * (best - 4) <= cost["high"]
        widths.append(wait["high"] - wait["low"])
    assert missed / (2 * runs) <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / (2 * runs))
    assert np.median(widths) < 2


def test_a_change_that_common_random_numbers_make_exact_is_printed_in_few_digits():
    study = rsb.Study([9, 18], [85], rsb.Adaptive(0.5), baseline=9, seed=1)
    result = study.optimize(lambda desks, load, rng: rng.normal(load / desks, 1.5))
    (row,) = result.changes()
    assert row["selected"] - row["baseline"] == row["change"] == pytest.approx(-85 / 18)
    shown = printed.table(result, "Change")["Output"]
    assert re.fullmatch(r"-4\.7\d{,2}", shown["Change"])
    assert not re.search(r"\d{4}", " ".join(shown.values()))


@pytest.mark.parametrize("replications", [1, 2])
def test_a_change_on_too_few_runs_says_so(replications):
    result = finish(clinic.study(rsb.EqualAllocation(replications), baseline=6), clinic.Clinic())
    shown = printed.table(result, "Change")["Cost"]
    assert (shown["Change"], shown["Runs"]) == ("not clear", str(replications))
    assert result.changes()[0]["high"] == math.inf


@pytest.mark.parametrize("size", [1, 30])
def test_a_rare_change_is_not_hidden_by_runs_that_tie(size):
    def simulate(nurses, _, rng):
        late, count = rng.random() < 0.9 / nurses, rng.poisson(3)
        return {"cost": rng.normal(-nurses), "late": size * late, "calls": count + size * late}

    runs, missed, truth = 60, 0, size * (0.9 / 5 - 0.9 / 4)
    for seed in range(runs):
        study = rsb.Study([4, 5], 1, rsb.Adaptive(1), objective="cost", baseline=4, seed=seed)
        rows = study.optimize(simulate).changes()[1:]
        missed += sum(not row["low"] <= truth <= row["high"] for row in rows)
    assert missed / (2 * runs) <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / (2 * runs))


def test_a_limit_met_by_less_than_its_tolerance_is_not_called_missed():
    text = str(cheapest(constraints=[rsb.AtMost("wait", 8.2, tolerance=3)], alternatives=[5, 6]))
    assert text.startswith("No alternative clearly meets every target")
    assert "A smaller tolerance may let the closest qualify." in text


def on_time(nurses, load, rng):
    share = min(99, 900 * nurses / load) + rng.normal(0, 0.1)
    return {"wait": load / nurses + rng.normal(0, 0.1), "on_time": share}


@pytest.mark.parametrize(
    "more", [[], [rsb.AtLeast("on_time", 9, tolerance=1), rsb.AtMost("on_time", 200, tolerance=1)]]
)
def test_an_output_of_unknown_direction_shows_its_range_over_the_scenarios(more):
    constraints = [rsb.AtMost("wait", 16, tolerance=0.5), *more]
    question = {"objective": float, "constraints": constraints, "baseline": 8, "seed": 1}
    result = rsb.Study([8, 10], [70, 150], rsb.Adaptive(0.5), **question).optimize(on_time)
    _, wait, share = result.changes()
    keys = ("baseline_lowest", "baseline", "selected_lowest", "selected")
    assert [share[key] for key in keys] == pytest.approx([48, 99, 60, 99], abs=0.1)
    assert (wait["baseline_lowest"], wait["selected_lowest"]) == (None, None)
    shown = printed.table(result, "Change")
    for row, expected in [("on_time (lowest)", [48, 60, 12]), ("on_time (highest)", [99, 99])]:
        cells = [shown[row][key] for key in ("Baseline", "Selected", "Change")[: len(expected)]]
        assert [printed.numbers(cell)[0] for cell in cells] == pytest.approx(expected, abs=0.1)
    assert {row["scenario"] for row in result.table("on_time") if row["worst"]} == {150}


@pytest.mark.parametrize(("kind", "limit"), [(rsb.AtMost, 0), (rsb.AtLeast, 1)])
def test_the_advice_for_a_limit_that_leaves_no_room_works(kind, limit):
    def solve(at, tolerance):
        question = {"objective": float, "constraints": [kind("x", at, tolerance=tolerance)]}
        study = rsb.Study(range(10, 15), 1, rsb.Adaptive(0.5), seed=1, **question)
        return study.optimize(lambda n, _, rng: {"x": abs(limit - (n < 12 and rng.random() < 0.3))})

    text = str(solve(limit, 0.1))
    assert "smaller tolerance" not in text
    advice = re.search(r"a limit of (\S+) with a tolerance of (\S+)\.", text)
    assert solve(*map(float, advice.groups())).best == 12
