"""Real factors, fixed totals, starts and huge spaces in a study file."""

import json
import sys
import time
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import edit, write, write_times

STUDY = """\
scenarios = 1
start = [{ day = 2, night = 4, slot = 15 }]
procedure = { name = "search", delta = 0.5 }
simulator = { function = "ward.py:simulate" }
seed = 1
[factors]
day = { from = 0, to = 6 }
night = { from = 0, to = 6 }
slot = { from = 10, to = 22, step = 5, real = true }
[constraints]
beds = { weights = { day = 1, night = 1 }, exactly = 6 }
"""
SLOT = "{ from = 10, to = 22, step = 5, real = true }"
WARD = """\
def simulate(design, scenario, rng):
    return abs(design["day"] - 5) + abs(design["slot"] - 22) + rng.normal(0, 0.01)
"""


@pytest.fixture(autouse=True)
def _files(folder):
    write("study.toml", STUDY)
    write("ward.py", WARD)


def test_the_file_gives_the_study_that_python_does(cli):
    study = rsb.Study(
        rsb.Space(day=range(7), night=range(7), slot=rsb.Real(10, 22, step=5)),
        1,
        rsb.Search(0.5),
        constraints=[rsb.Exactly({"day": 1, "night": 1}, 6)],
        start=[{"day": 2, "night": 4, "slot": 15}],
        seed=1,
    )
    ids = [row.id for request in study.ask() for row in request.split()]
    assert [row["id"] for row in cli("ask", "study.toml").rows] == ids
    assert cli("run", "study.toml", "--json").json["best"] == {"day": 5, "night": 1, "slot": 22}


@pytest.mark.parametrize(
    ("written", "levels"),
    [
        ("{ from = 10, to = 20, real = true }", rsb.Real(10, 20)),
        ("{ from = 15, to = 1500, log = true }", rsb.Real(15, 1500, log=True)),
        ("{ from = 10, to = 22, step = 5, real = false }", [10, 15, 20]),
    ],
)
def test_a_range_is_real_only_if_it_says_so(cli, written, levels):
    write("study.toml", edit(SLOT, written, STUDY))
    cli("ask", "study.toml")
    assert rsb.load("study.db").space.factors["slot"] == tuple(levels)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (SLOT, "{ from = 0, to = 1, log = true }", "from must be above 0"),
        (SLOT, "{ from = 1, to = 9, step = 1, log = true }", "no step"),
        (SLOT, "{ from = 1, to = 1, real = true }", "from must be below to"),
        (SLOT, "{ from = 0, to = 9, step = 0.001, real = true }", "'slot': Steps of 0.001"),
        (SLOT, "{ from = 0, to = 0.5 }", "real = true"),
        ("exactly = 6", "exactly = 6, tolerance = 1", "Remove tolerance"),
        ("exactly = 6", "exactly = 6, at_most = 7", "Remove at_most"),
        ("exactly = 6", 'exactly = "6"', "must be a number"),
        ("night = 1 }", "nite = 1 }", "Did you mean 'night'"),
        ("night = 4", "night = 3", "breaks the rule"),
        ("slot = 15", "slot = 16", "not in the space"),
        ('"search"', '"adaptive"', "start is for a search"),
        ("[factors]", "[factors]\nstart = [{ day = 2, night = 4, slot = 15 }]", "at the top"),
    ],
)
def test_a_mistake_is_named(cli, old, new, cause):
    write("study.toml", edit(old, new, STUDY))
    assert cause in cli("ask", "study.toml", code=1).err


def test_start_is_still_a_name_like_any_other(cli):
    tables = "[factors]\nstart = [7, 8]\n[scenarios]\nstart = 1\n[metadata]\nstart = 2020\n"
    write("study.toml", "procedure = { delta = 1 }\n" + tables)
    assert {row["alternative"] for row in cli("ask", "study.toml").rows} == {"start=7", "start=8"}


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("slot = 15", "slot = 20", "start was"),
        ("step = 5", "step = 2.5", "the factor slot was"),
        ("day = 1, night = 1 }, exactly = 6", "day = 2, night = 2 }, exactly = 12", "exactly 12"),
    ],
)
def test_an_edit_is_noticed_and_carried_forward(cli, old, new, change):
    cli("run", "study.toml", "--max-replications", "10")
    write("study.toml", edit(old, new, STUDY))
    assert change in cli("status", "study.toml", code=1).err
    assert "took over 10 values" in cli("ask", "study.toml", "--carry-forward").err
    slot = 20 if "start" in change else 15
    assert rsb.load("study.db").start == ({"day": 2, "night": 4, "slot": slot},)


@pytest.mark.parametrize("procedure", ['"search", delta = 0.5', '"bayesian_search", budget = 30'])
def test_a_study_with_a_start_is_assessed(cli, procedure):
    write_times()
    fit = '[fit]\ndata = "times.csv"\nfamilies = ["gamma"]\n'
    write(
        "study.toml",
        edit("scenarios = 1\n", "", edit('"search", delta = 0.5', procedure, STUDY)) + fit,
    )
    cli("run", "study.toml")
    options = "--choice", "day=5 night=1 slot=20.00", "--no-run", "--json"
    assert cli("assess", "study.toml", *options).json["choice"]["slot"] == 20


BAYESIAN = edit('"search", delta = 0.5', '"bayesian_search", budget = 20, batch = 4', STUDY)
COUNTED = WARD.replace(
    "    return", '    with open("runs", "a") as file: file.write("x")\n    return'
)


@pytest.mark.parametrize("by_files", [False, True])
def test_a_search_on_a_budget_runs_just_that_and_is_extended(cli, by_files):
    write("ward.py", COUNTED)
    for budget in (20, 26):
        write("study.toml", edit("budget = 20", f"budget = {budget}", BAYESIAN))
        while by_files and cli("ask", "study.toml", "--fill", "99").rows:
            cli("ask", "study.toml", "--ahead", "-o", "todo.csv")
            Path("done.csv").unlink(missing_ok=True)
            for part in ("1/2", "1/1"):  # The second finds rows that are done.
                time.sleep(0.02)  # Longer than a tick of the files' clock.
                cli("work", "study.toml", "todo.csv", "--part", part, "-o", "done.csv")
            cli("tell", "study.toml", "done.csv")
        cli("run", "study.toml", "--max-replications", str(budget - 3))
        cli("run", "study.toml")
        assert "nothing is run" in cli("run", "study.toml").err
        assert len(Path("runs").read_text()) == budget
    result = cli("status", "study.toml", "--check", "--json").json
    assert result["procedure"] == {
        "name": "bayesian_search",
        "budget": 26,
        "batch": 4,
        "alpha": 0.05,
    }
    assert result["best"]["slot"] == 22
    assert cli("export", "study.toml", "--table").rows


def test_a_search_on_a_budget_needs_factors(cli):
    write("study.toml", BAYESIAN.partition("[factors]")[0] + "alternatives = 3")
    assert '"fixed_budget"' in cli("ask", "study.toml", code=1).err


ECHO = """\
import csv, sys

with open(sys.argv[1]) as sheet, open(sys.argv[2], "w") as results:
    print("id,value", file=results)
    for row in csv.DictReader(sheet):
        print(row["id"], row["alternative_f0"], sep=",", file=results)
"""


@pytest.mark.parametrize(("factors", "levels"), [(24, 20), (100, 10)])
@pytest.mark.parametrize(
    "arguments",
    [["echo.py", "{sheet}", "{results}"], ["-c", "print({alternative_f0})", "{id}"]],
    ids=["sheet", "single"],
)
def test_a_huge_space_passes_through_programs_and_sheets(cli, factors, levels, arguments):
    command = json.dumps([sys.executable, "-S", *arguments])
    start = ", ".join(f"f{n} = {levels}" for n in range(factors))
    write("echo.py", ECHO)
    write(
        "study.toml",
        f"scenarios = 2\nstart = {{ {start} }}\nsimulator = {{ command = {command} }}\n"
        'procedure = { name = "search", delta = 1 }\n'
        "constraints = { f0 = { at_least = 5 } }\n[factors]\n"
        + "".join(f"f{n} = {{ from = 1, to = {levels} }}\n" for n in range(factors)),
    )
    cli("run", "study.toml", "--max-replications", "2", "--run-timeout", "60")
    cli("ask", "study.toml", "--limit", "2", "-o", "todo.csv")
    cli("work", "study.toml", "todo.csv", "-o", "done.csv")
    assert cli("tell", "study.toml", "done.csv", "--json").json["stored"] == 2
    cli("export", "study.toml", "-o", "all.csv")
    assert cli("tell", "study.toml", "all.csv", "--json").json["repeated"] == 4
    rows = cli("export", "study.toml").rows
    assert all(float(row["value"]) == int(row["alternative_f0"]) for row in rows)
    assert max(int(row["id"].split("-")[1]) for row in rows) > 2**64
