"""The word infeasible in sheets, through every command that reads or writes them."""

import json
import sys
from pathlib import Path

import openpyxl
import pytest

import rsb_asktell as rsb
from tests.cli.support import edit, stored, write

STUDY = """\
alternatives = [1, 2, 3]
scenarios = ["usual"]
objective = { wait = 1, cost = 1 }
procedure = { name = "equal_allocation", replications = 2 }
simulator = { function = "desks.py:simulate" }
seed = 1
"""
PLAIN = edit("objective = { wait = 1, cost = 1 }\n", "", STUDY)
REASON = '=1+1, "über";\nvoll'
DESKS = f"""\
import rsb_asktell as rsb

def simulate(desks, scenario, rng):
    if desks == 1:
        raise rsb.Infeasible({REASON!r})
    return {{"busy": rng.uniform(), "wait": 1 / desks, "cost": desks}}
"""
PROGRAM = """\
import csv, sys

with open(sys.argv[1]) as sheet, open(sys.argv[2], "w") as results:
    print("id,busy,wait,cost", file=results)
    for row in csv.DictReader(sheet):
        cells = "Infeasible: full" if row["alternative"] == "1" else "0.5,1," + row["alternative"]
        print(row["id"], cells, sep=",", file=results)
"""


@pytest.fixture(autouse=True)
def _files(folder):
    write("study.toml", STUDY)
    write("desks.py", DESKS)


def tell(cli, text, *options, code=0):
    """Tell a file in which {0} to {5} are the ids of the sheet."""
    if not Path("todo.csv").exists():
        cli("ask", "study.toml", "-o", "todo.csv")
    ids = [line.split(",")[0] for line in Path("todo.csv").read_text().splitlines()[1:]]
    write("results.csv", text.format(*ids))
    return cli("tell", "study.toml", "results.csv", *options, code=code)


@pytest.mark.parametrize(
    "cells",
    [
        "infeasible: full,,",
        ",INFEASIBLE:full,NA",
        ",,infeasible: full",
        "infeasible, Infeasible : full ,infeasible",
        "infeasible: full",
    ],
)
def test_the_word_stands_in_any_of_the_outputs(cli, cells):
    tell(cli, f"id,wait,cost,busy\n{{0}},{cells}\n{{2}},1.5,2,0.5\n")
    assert stored() == {
        (1, "usual", 0): rsb.Infeasible("full"),
        (2, "usual", 0): {"wait": 1.5, "cost": 2, "busy": 0.5},
    }


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("infeasible,3", "'wait' is infeasible, but 'cost' is '3'"),
        ("infeasible: full, again", "'wait' is infeasible, but 'cost' is 'again'"),
        ("infeasable,", "'infeasable' under 'wait'"),
        ("unfeasible,unfeasible", 'write "infeasible"'),
        ("inf,3", 'write "infeasible"'),
        ("nan,3", 'write "infeasible"'),
    ],
)
def test_a_doubtful_row_stores_nothing(cli, cells, cause):
    error = tell(cli, f"id,wait,cost\n{{2}},1,2\n{{0}},{cells}\n", code=1).err
    assert "line 3" in error
    assert cause in error
    assert stored() == {}


def test_the_word_in_a_column_of_remarks_counts_only_without_numbers(cli):
    tell(cli, "id,wait,cost,bound\n{0},1,2,infeasible\n{1},1,2,7\n{2},,,infeasible\n")
    assert list(stored().values()) == [{"wait": 1, "cost": 2}] * 2 + [rsb.Infeasible()]


def test_a_label_may_be_that_word(cli):
    write("study.toml", edit('["usual"]', '[{ "+kind" = "infeasible" }, "infeasible"]', STUDY))
    cli("ask", "study.toml", "-o", "todo.csv")
    assert cli("tell", "study.toml", "todo.csv", "--json").json["empty"] == 12


@pytest.mark.parametrize("last", ["infeas", "1,2"])
def test_a_last_row_that_is_cut_off_stays_open(cli, last):
    text = f"id,wait,cost,busy\n{{0}},infeasible\n{{1}},{last}"
    assert "cut off" in tell(cli, text).err
    assert stored() == {(1, "usual", 0): rsb.Infeasible()}


@pytest.mark.parametrize("text", ["{0},infeasible\n{2},3\n", "{0},infeasible", "{0}\tinfeasible\n"])
def test_a_file_without_a_header_may_begin_with_it(cli, text):
    write("study.toml", PLAIN)
    tell(cli, text)
    assert stored()[1, "usual", 0] == rsb.Infeasible()


def test_a_workbook_has_it_beside_numbers(cli):
    rows = cli("ask", "study.toml").rows
    book = openpyxl.Workbook()
    for row in [["id", "wait", "cost"], [rows[0]["id"], "Infeasible"], [rows[2]["id"], 0.5, 2]]:
        book.active.append(row)
    book.save("results.xlsx")
    cli("tell", "study.toml", "results.xlsx")
    assert list(stored().values()) == [rsb.Infeasible(), {"wait": 0.5, "cost": 2}]


def test_it_is_repeated_and_corrected_like_a_number(cli):
    word, numbers = "id,value\n{0},infeasible: a\n{0},infeasible\n", "id,wait,cost\n{0},1,2\n"
    tell(cli, word)
    assert stored() == {(1, "usual", 0): rsb.Infeasible("a")}
    assert tell(cli, word.replace(": a", ": b"), "--json").json["repeated"] == 2
    assert "but the study has the word infeasible" in tell(cli, numbers, code=1).err
    assert "line 2 has numbers" in tell(cli, numbers + "{0},infeasible,\n", code=1).err
    tell(cli, numbers, "--correct")
    assert stored() == {(1, "usual", 0): {"wait": 1, "cost": 2}}
    assert "--correct" in tell(cli, word, code=1).err
    tell(cli, word, "--correct")
    assert stored() == {(1, "usual", 0): rsb.Infeasible("a")}


def test_an_export_is_told_back_and_the_study_carried_forward(cli):
    assert cli("run", "study.toml", "--json").json["best"] == 2
    assert "über" in cli("status", "study.toml").out
    cli("export", "study.toml", "-o", "all.csv")
    cli("export", "study.toml", "--table")
    assert Path("all.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    write("copy.toml", STUDY)
    cli("ask", "copy.toml")
    cli("tell", "copy.toml", "all.csv")
    one_line = rsb.Infeasible(REASON.replace("\n", " "))
    assert stored("copy.db") == stored() | {(1, "usual", 0): one_line, (1, "usual", 1): one_line}
    before = stored()
    write("study.toml", edit("[1, 2, 3]", "[4, 1, 2, 3]", STUDY))
    cli("ask", "study.toml", "--carry-forward")
    assert stored() == before


def test_work_learns_the_outputs_after_infeasible_rows(cli):
    cli("ask", "study.toml", "--limit", "1", "-o", "first.csv")
    cli("work", "study.toml", "first.csv", "-o", "done.csv")
    assert cli("tell", "study.toml", "done.csv", "--json").json["stored"] == 1
    cli("ask", "study.toml", "-o", "todo.csv")
    assert "failed" not in cli("work", "study.toml", "todo.csv", "-o", "done.csv").err
    assert cli("tell", "study.toml", "done.csv", "--json").json["done"]
    assert stored()[1, "usual", 1].reason == REASON.replace("\n", " ")
    assert stored()[2, "usual", 0].keys() == {"busy", "wait", "cost"}

    write("desks.py", DESKS.replace("desks == 1", "False"))
    assert "was infeasible before" in cli("work", "study.toml", "todo.csv", "-o", "done.csv").err
    assert "infeasible" not in Path("done.csv").read_text()
    assert len(Path("done.csv.old-1").read_text().splitlines()) == 7


@pytest.mark.parametrize("by_files", [False, True])
def test_a_program_writes_it_in_its_results(cli, by_files):
    command = json.dumps([sys.executable, "-S", "program.py", "{sheet}", "{results}"])
    write("study.toml", edit('function = "desks.py:simulate"', f"command = {command}", STUDY))
    write("program.py", PROGRAM)
    if by_files:
        cli("ask", "study.toml", "-o", "todo.csv")
        cli("work", "study.toml", "todo.csv", "-o", "done.csv")
        cli("tell", "study.toml", "done.csv")
    else:
        cli("run", "study.toml")
    assert cli("status", "study.toml", "--check", "--json").json["best"] == 2
    assert stored()[1, "usual", 1] == rsb.Infeasible("full")
    assert stored()[3, "usual", 1] == {"busy": 0.5, "wait": 1, "cost": 3}


def test_a_failure_names_it_as_a_remedy(cli):
    write("desks.py", "def simulate(*arguments): return 1 / 0")
    error = cli("run", "study.toml", code=4).err
    assert "rsb.Infeasible" in error
    assert "drop" not in error
