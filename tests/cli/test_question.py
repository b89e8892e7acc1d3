"""Outputs, limits and names: in the study file, and in sheets."""

import csv
import math
import runpy
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import LIMITED, SMALLEST, edit, outcome, stored, write

COSTS = 'costs = "alternative"'
LIMIT = "wait = { at_most = 10, tolerance = 0.2 }"


def limited(old, new):
    return edit(old, new, LIMITED)


def in_python():
    study = rsb.Study(
        {"lean": 8, "usual": 9, "full": 10},
        {"calm": 70, "peak": 85},
        rsb.Adaptive(delta=0.5),
        objective=lambda desks: desks,
        constraints=[rsb.AtMost("wait", 10, tolerance=0.2)],
        baseline="full",
        seed=5,
    )
    return study.optimize(runpy.run_path("model.py")["desks"])


def test_the_command_gives_what_python_gives(cli):
    write("study.toml", LIMITED)
    result, found = in_python(), cli("run", "study.toml", "--json").json
    assert (found["best"], found["best_name"], found["reused"]) == (9, "usual", 0)
    assert found["outputs"] == {name: result.table(name) for name in ("wait", "busy", "longest")}
    assert found["changes"] == result.changes()
    (limit,) = found["constraints"]
    assert (limit["output"], limit["at_most"], limit["scenario"]) == ("wait", 10, 85)
    assert limit["mean"] == pytest.approx(85 / 9, abs=4 * limit["std_error"])
    assert cli("status", "study.toml").out == f"{result}\n"

    table = cli("export", "study.toml", "--table").rows
    assert [row["alternative_name"] for row in table[::2]] == ["lean", "usual", "full"]
    for name in ("wait", "busy"):
        means = [row["mean"] for row in result.table(name)]
        assert [float(x) if (x := row[f"{name}_mean"]) else None for row in table] == means


def test_when_nothing_qualifies_the_closest_is_named(cli):
    write("study.toml", limited("at_most = 10", "at_most = 5"))
    found = cli("run", "study.toml", "--json", "--check").json
    assert (found["best"], found["constraints"][0]["alternative"]) == (None, 10)


@pytest.mark.parametrize(
    ("old", "new", "setting", "expected"),
    [
        (COSTS, 'objective = "busy"', "objective", "busy"),
        (COSTS, "objective = { wait = 1, busy = -2 }", "objective", {"wait": 1, "busy": -2}),
        (COSTS, "costs = [5, 7, 6]", "costs", [5, 7, 6]),
        (COSTS, "costs = { full = 6, lean = 5, usual = 7 }", "costs", [5, 7, 6]),
        ('"full"', "8", "baseline", 8),
        ("seed = 5", "bounds = [0, 20]", "bounds", (0, 20)),
        ("seed = 5", "bounds = { busy = [0, 1] }", "bounds", {"busy": (0, 1)}),
        (
            "at_most = 10",
            "at_most = 10, at_least = 2",
            "constraints",
            (rsb.AtMost("wait", 10, tolerance=0.2), rsb.AtLeast("wait", 2, tolerance=0.2)),
        ),
        (
            "calm = 70, peak = 85",
            "lean = [1], usual = [2, 3], full = { a = 4 }",
            "scenarios",
            ((1,), (2, 3), (4,)),
        ),
        ("calm = 70", "baseline = 70", "scenarios", ((70, 85),) * 3),
    ],
)
def test_each_key_reaches_the_study(cli, old, new, setting, expected):
    write("study.toml", limited(old, new))
    rows = cli("ask", "study.toml").rows
    study = rsb.load("study.db")
    if setting == "costs":
        assert list(map(study.objective, study.alternatives)) == expected
    else:
        assert getattr(study, setting) == expected
    assert cli("ask", "study.toml").rows == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (limited(COSTS, ""), 'or costs = "alternative"'),
        (limited(COSTS, 'objective = "alternative"'), 'costs = "alternative"'),
        (limited(COSTS, COSTS + '\nobjective = "wait"'), "one of the two"),
        (limited(COSTS, 'costs = "wait"'), "name its output in objective"),
        (limited(COSTS, "costs = [1, 2]"), "2 entries for 3 alternatives"),
        (limited(COSTS, "costs = { lean = 1, ful = 2 }"), "Did you mean 'full'?"),
        (limited(COSTS, "costs = { lean = 1, full = 2 }"), "no entry for alternative usual"),
        (limited(COSTS, 'costs = [1, "2", 3]'), "must be a finite number"),
        (limited("lean = 8", 'lean = "few"'), "alternatives that are numbers"),
        (limited('"full"', '"ful"'), "not an alternative"),
        (limited("calm", "café"), "needs quotation marks"),
        (limited("calm", "calm day"), "needs quotation marks"),
        (limited("0.2", "0"), "The tolerance on 'wait'"),
        (limited(", tolerance = 0.2", ""), "and a tolerance"),
        (limited("at_most", "atmost"), "Did you mean 'at_most'?"),
        (limited("at_most = 10", "at_most = 10, at_least = 11"), "contradict"),
        (limited(LIMIT, "wait = 10"), "such as wait = {"),
        (limited("calm = 70, peak = 85", "lean = 7, usual = 8, full = 9"), "names of the alt"),
        (limited("calm = 70, peak = 85", "Lean = [7], Full = [8]"), "Did you mean 'lean'?"),
        (limited("peak = 85", "peak = 85, seed = 1"), "belongs at the top"),
        (limited("peak = 85", 'peak = 85, baseline = "full"'), "belongs at the top"),
        (limited("full = 10", 'full = 10, direction = "maximize"'), "belongs at the top"),
        (LIMITED + '[units]\nwait = "min"\ndirection = "maximize"\n', "belongs at the top"),
        (LIMITED + "[words]\nwait = 3\n", "must be text"),
        (limited("seed = 5", "outputs = [1]"), "a list of names"),
    ],
)
def test_mistakes_are_named_and_create_nothing(cli, text, message):
    write("study.toml", text)
    assert message in cli("ask", "study.toml", code=1).err
    assert not Path("study.db").exists()


def test_words_and_units_reach_the_report_and_are_no_change(cli):
    pytest.importorskip("matplotlib")
    write("study.toml", LIMITED)
    cli("run", "study.toml")
    write("study.toml", LIMITED + '[words]\nwait = "time in <line>"\n[units]\nwait = "jiffies"\n')
    cli("report", "study.toml")
    page = Path("study.html").read_text(encoding="utf-8")
    assert "time in &lt;line&gt;" in page.lower()
    assert "jiffies" in page


def save(name, rows):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def test_sheets_give_what_a_run_gives(cli):
    write("direct.toml", LIMITED)
    expected = cli("run", "direct.toml", "--json").json
    write("study.toml", LIMITED)
    desks = runpy.run_path("model.py")["desks"]
    while rows := cli("ask", "study.toml", "--ahead").rows:
        study = rsb.load("study.db")
        for row in rows:
            request = study.request(row["id"])
            assert row["scenario_name"] == request.scenario_name
            value = desks(request.alternative, request.scenario, request.rngs()[0])
            row |= {name: "" if math.isnan(x) else x for name, x in value.items()} | {"by": "Ann"}
        save("r.csv", rows)
        cli("tell", "study.toml", "r.csv")
    found = cli("status", "study.toml", "--json").json
    assert (outcome(found), found["outputs"]) == (outcome(expected), expected["outputs"])

    cli("export", "direct.toml", "-o", "all.csv")
    write("copy.toml", LIMITED)
    cli("ask", "copy.toml")
    cli("tell", "copy.toml", "all.csv")
    assert cli("status", "copy.toml", "--json").json == expected
    assert cli("tell", "copy.toml", "all.csv", "--json").json["stored"] == 0


@pytest.fixture
def ids(cli):
    text = limited(COSTS, 'objective = "cost"\noutputs = ["busy"]\nbounds = { busy = [0, 1] }')
    write("study.toml", text)
    asked = cli("ask", "study.toml")
    assert list(asked.rows[0])[-3:] == ["cost", "wait", "busy"]
    return [row["id"] for row in asked.rows]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("cost,wait,busy", "1,,0.5", "line 3: the output 'wait' is empty, and the objective or a"),
        (
            "cost,wait,busy",
            "NA,NA,0.5",
            "line 3: the output 'cost' is 'NA', and the objective or a",
        ),
        ("cost,wait,busy", "1,nan,0.5", "line 3: the output 'wait' is 'nan'"),
        ("cost,wait,busy", "1,2,oops", "The output 'busy' in r.csv, line 3: 'oops'"),
        ("cost,wait,busy", "1,2,3", "has 'busy' = 3.0, outside the bounds"),
        ("cost,wiat,busy", "1,2,0.5", "Did you mean 'wiat'? Give the output 'wait' a column"),
        ("cost,wait,note", "1,2,0.5", "headed 'busy'. Its cells may be empty."),
        ("cost,wait,wait", "1,2,0.5", "2 columns named 'wait'"),
    ],
)
def test_a_bad_sheet_names_the_output_and_stores_nothing(cli, ids, header, cells, message):
    write("r.csv", f"id,{header}\n{ids[0]},1,2,0.5\n{ids[1]},{cells}\n")
    refused = cli("tell", "study.toml", "r.csv", code=1).err
    assert message in refused
    assert "Nothing was stored" in refused
    assert not stored()


def test_unused_outputs_may_be_missing_and_other_columns_are_ignored(cli, ids):
    rows = [f"{ids[0]},1,2,,7", f"{ids[1]},1,2,NaN,7", f"{ids[2]},,NA,,7", f"{ids[3]},1,2,.5,7"]
    write("r.csv", "\n".join(["id,Cost,wait,busy,job", *rows]))
    for new in (3, 0):
        told = cli("tell", "study.toml", "r.csv", "--json")
        assert (told.json["stored"], told.json["empty"]) == (new, 1)
        assert "ignored: 'job'" in told.err
    assert [str(value["busy"]) for value in stored().values()] == ["nan", "nan", "0.5"]
    write("r.csv", f"id,cost,wait,busy\n{ids[3]},1,2.5,0.5\n")
    assert "has wait = 2.5, but the study has 2" in cli("tell", "study.toml", "r.csv", code=1).err


def test_outputs_that_are_called_like_other_columns(cli):
    text = edit('["low", "peak"]', "[{ rate = 3 }]\nobjective = { Rate = 1, id = 1, '-x' = 1 }")
    write("study.toml", text)
    rows = cli("ask", "study.toml").rows
    assert list(rows[0])[5:] == ["rate", "'-x", "output_Rate", "output_id"]
    write("r.csv", f"id,rate,-x,output_id\n{rows[0]['id']},3,1,2\n")
    assert "headed 'output_Rate', because" in cli("tell", "study.toml", "r.csv", code=1).err
    filled = {"'-x": 1, "output_Rate": 5, "output_id": 2, "output_seed": 6, "Unnamed: 0": 0}
    save("r.csv", [rows[0] | filled])
    assert "taken as outputs: 'seed'" in cli("tell", "study.toml", "r.csv").err
    assert list(stored().values()) == [{"-x": 1, "Rate": 5, "id": 2, "seed": 6}]


def test_a_lone_output_may_come_as_value_or_without_a_header(cli):
    write("study.toml", 'objective = "wait"\n' + SMALLEST)
    a, b = (row["id"] for row in cli("ask", "study.toml").rows[:2])
    write("a.csv", f"id,value\n{a},1.5\n")
    write("b.csv", f"{b},2.5\n")
    cli("tell", "study.toml", "a.csv", "b.csv")
    assert list(stored().values()) == [{"wait": 1.5}, {"wait": 2.5}]
