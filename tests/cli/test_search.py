"""Factors in a study file: every command must give what Python gives."""

import runpy
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import edit, outcome, write, write_times

STUDY = """\
scenarios = { usual = 30, peak = 36 }
objective = { desks = 3, kiosks = 1, queue = { single = 2, "one each" = 0 } }
baseline = { desks = 5, kiosks = 0, queue = "one each" }
procedure = { name = "search", delta = 0.5 }
simulator = { function = "hall.py:simulate" }
seed = 1
[factors]
desks = { from = 2, to = 6 }
kiosks = { from = 0, to = 4, step = 2 }
queue = ["single", "one each"]
[constraints]
wait = { at_most = 10, tolerance = 0.5 }
floor = { weights = { desks = 2, kiosks = 1 }, at_most = 11 }
share = { weights = { late = 1, served = -0.5 }, at_most = 0, tolerance = 1 }
"""
HALL = """\
def simulate(design, load, rng):
    load = load if isinstance(load, int) else load.sample(rng, 400).mean() / 2
    capacity = design["desks"] + 0.45 * design["kiosks"] + 0.1 * (design["queue"] == "single")
    wait = rng.normal(load / capacity, 0.1)
    return {"wait": wait, "late": wait / 2, "served": 20}
"""
FITTED = edit("scenarios = { usual = 30, peak = 36 }\n", "", STUDY)
FITTED += '[fit]\ndata = "times.csv"\nfamilies = ["gamma"]\n'


@pytest.fixture(autouse=True)
def simulate(folder):
    write("study.toml", STUDY)
    write("hall.py", HALL)
    return runpy.run_path("hall.py")["simulate"]


def in_python(scenarios=None):
    return rsb.Study(
        rsb.Space(desks=range(2, 7), kiosks=[0, 2, 4], queue=["single", "one each"]),
        scenarios or {"usual": 30, "peak": 36},
        rsb.Search(0.5),
        objective={"desks": 3, "kiosks": 1, "queue": {"single": 2, "one each": 0}},
        constraints=[
            rsb.AtMost("wait", 10, tolerance=0.5),
            rsb.AtMost({"desks": 2, "kiosks": 1}, 11),
            rsb.AtMost({"late": 1, "served": -0.5}, 0, tolerance=1),
        ],
        baseline={"desks": 5, "kiosks": 0, "queue": "one each"},
        seed=1,
    )


def one_round(cli, *options):
    cli("ask", "study.toml", "-o", "todo.csv", *options)
    Path("done.csv").unlink(missing_ok=True)
    cli("work", "study.toml", "todo.csv", "-o", "done.csv")
    return cli("tell", "study.toml", "done.csv", "--json").json


def stored_ids(cli):
    return {row["id"] for row in cli("export", "study.toml").rows}


def fresh_outcome(cli, text):
    write("fresh.toml", text)
    return outcome(cli("run", "fresh.toml", "--json").json)


def test_run_status_and_export_show_what_python_finds(cli, simulate):
    expected = in_python().optimize(simulate)
    assert cli("status", "study.toml", "--check", code=3).out
    cli("run", "study.toml", "--max-replications", "50")
    found = cli("run", "study.toml", "--json").json
    assert (found["best"], found["table"]) == (expected.best, expected.table())
    assert [each["name"] for each in found["constraints"]] == ["wait", "late - 0.5 * served"]

    table = cli("export", "study.toml", "--table").rows
    assert [(int(r["alternative_desks"]), r["alternative_queue"]) for r in table] == [
        (row["alternative"]["desks"], row["alternative"]["queue"]) for row in expected.table()
    ]
    cli("export", "study.toml", "-o", "all.csv")
    assert cli("tell", "study.toml", "all.csv", "--json").json["repeated"] == found["simulated"]
    checkpoint = cli("export", "study.toml", "--checkpoint").out
    assert rsb.Study.from_json(checkpoint).result().table() == expected.table()


def test_rounds_of_sheets_give_the_same_outcome(cli):
    while not one_round(cli, "--fill", "200")["done"]:
        pass
    assert outcome(cli("status", "study.toml", "--json").json) == fresh_outcome(cli, STUDY)


def test_a_correction_undoes_the_path_that_a_mistake_took(cli):
    cli("ask", "study.toml", "-o", "todo.csv")
    cli("work", "study.toml", "todo.csv", "-o", "first.csv")
    header, *rows = Path("first.csv").read_text().splitlines()
    write("typos.csv", "\n".join([header, *(f"-{row}" for row in rows)]))
    cli("tell", "study.toml", "typos.csv")
    cli("run", "study.toml", "--max-replications", str(len(rows) + 20), "--check", code=3)
    cli("ask", "study.toml", "--fill", "50", "-o", "out.csv")
    before = stored_ids(cli)

    told = cli("tell", "study.toml", "first.csv", "--correct", "--json").json
    assert (told["corrected"], stored_ids(cli)) == (len(rows), before)
    cli("work", "study.toml", "out.csv", "-o", "late.csv")
    assert cli("tell", "study.toml", "late.csv", "--json").json["stored"] > 0
    assert outcome(cli("run", "study.toml", "--json").json) == fresh_outcome(cli, STUDY)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("from = 2", "from = 1", "the factor desks was (2, 3, 4, 5, 6), and is now (1, 2,"),
        ("at_most = 11", "at_most = 12", "2 * desks + kiosks at most 12"),
        ("kiosks = 1, queue", "kiosks = 2, queue", "objective was"),
        ('"search"', '"adaptive"', "name was search, and is now adaptive"),
    ],
)
def test_an_edit_is_carried_forward_with_the_sheet_that_was_out(cli, old, new, said):
    cli("run", "study.toml", "--max-replications", "150")
    rows = len(cli("ask", "study.toml").rows)
    cli("ask", "study.toml", "-o", "todo.csv")
    cli("work", "study.toml", "todo.csv", "-o", "done.csv")
    write("study.toml", edit(old, new, STUDY))
    assert said in cli("status", "study.toml", code=1).err
    told = cli("tell", "study.toml", "done.csv", "--carry-forward", "--json")
    assert "took over 150 values of its 150" in told.err
    assert told.json["stored"] == rows > 0
    expected = fresh_outcome(cli, edit(old, new, STUDY))
    assert outcome(cli("run", "study.toml", "--json").json) == expected


def test_a_smaller_delta_extends_it(cli):
    cli("run", "study.toml")
    write("study.toml", edit("delta = 0.5", "delta = 0.2", STUDY))
    assert "every value is kept" in cli("run", "study.toml", "--check").err


def test_it_is_assessed_and_reported(cli, simulate):
    fits = rsb.AmbiguitySet.fit([value for _, value in write_times()], families=["gamma"])
    study = in_python(fits)
    study.optimize(simulate)
    expected = study.assess(fits).optimize(simulate, max_replications=200)
    write("study.toml", FITTED + '[words]\ndesks = "Staffed counters"\nshare = "Excess"\n')
    cli("run", "study.toml")
    found = cli("assess", "study.toml", "--max-replications", "200", "--json").json
    assert (found["choice"], found["table"]) == (expected.choice, expected.table())

    for typed in ("desks=4 kiosks=2 queue=one each", "queue = one each, desks=4,kiosks=2"):
        found = cli("assess", "study.toml", "--choice", typed, "--no-run", "--json").json
        assert found["choice"] == {"desks": 4, "kiosks": 2, "queue": "one each"}
    assert "Write a design as" in cli("assess", "study.toml", "--choice", "4", code=1).err
    cli("ask", "study.assessment.db", "--limit", "5", "-o", "todo.csv")
    cli("work", "study.toml", "todo.csv", "-o", "done.csv")
    cli("tell", "study.assessment.db", "done.csv", "--require-new")
    pytest.importorskip("matplotlib")
    cli("report", "study.toml")
    page = Path("study.html").read_text(encoding="utf-8")
    assert "Staffed counters" in page
    assert "Excess: at most 0" in page


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("{ from = 0.1, to = 0.3, step = 0.1 }", (0.1, 0.2, 0.3)),
        ("{ from = -5, to = 6, step = 5 }", (-5, 0, 5)),
        ("{ from = 1, to = 2, step = 0.5 }", (1.0, 1.5, 2.0)),
        ("[[1, 2], true]", ((1, 2), True)),
    ],
)
def test_levels_and_amounts_by_level(cli, levels, expected):
    keys = {(1, 2): "1 2", True: "true"} if levels[0] == "[" else {x: f"{x:g}" for x in expected}
    amounts = ", ".join(f'"{key}" = {n}' for n, key in enumerate(keys.values()))
    top = f"scenarios = 1\nobjective = {{ y = 1, x = {{ {amounts} }} }}\nprocedure.delta = 1\n"
    write("study.toml", f"{top}[factors]\nx = {levels}\n")
    cli("ask", "study.toml")
    study = rsb.load("study.db")
    assert repr(study.space.factors["x"]) == repr(expected)
    assert study.objective["x"] == {level: n for n, level in enumerate(expected)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ from = 2, to = 6 }", "[]", "has no levels"),
        ("{ from = 2, to = 6 }", '"2..6"', "{ from = 1, to = 8 }"),
        ("from = 2, to = 6", "from = 6, to = 2", "from <= to"),
        ("from = 2, to = 6", "from = 0.1, to = 0.5", "Give a step"),
        ("from = 2, to = 6", "from = 2, to = 1e300", "more than 1,000 levels"),
        ("from = 2, to = 6", "from = 2, till = 6", "Choose from from, to, step"),
        ("[factors]", "[factors]\nbounds = [0, 99]", "belongs at the top"),
        ("seed = 1", "alternatives = 3", "alternatives, or [factors]"),
        ("objective", "costs", "objective = { desks = 300"),
        ("{ desks = 2,", "{ desk = 2,", "Did you mean 'desks'?"),
        ("at_most = 11", "at_most = 11, tolerance = 1", "Remove its tolerance"),
        ("single = 2", "singel = 2", "no amount for the level 'single'"),
        ("desks = 5", "desks = 7", "not in the space"),
        ("[constraints]", "[constraints]\ndesks = { at_least = 7 }", "rule"),
        (STUDY[STUDY.index("[factors]") :], "alternatives = 3", "give a table: [factors]"),
    ],
)
def test_a_mistake_gets_its_cause_and_remedy(cli, old, new, message):
    write("study.toml", edit(old, new, STUDY))
    said = cli("ask", "study.toml", code=1).err
    assert message in said
    assert "rsb." not in said
    assert not Path("study.db").exists()
