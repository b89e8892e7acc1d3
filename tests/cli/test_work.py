"""`rsb work`, and the manual's loop for job arrays."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.cli.support import (
    FUNCTION,
    INSTALLED,
    LIMITED,
    SMALLEST,
    edit,
    outcome,
    stored,
    wait_for,
    write,
    write_times,
)

ROOT = Path(__file__).parents[2]
posix = pytest.mark.skipif(os.name != "posix", reason="uses sh and POSIX signals")

EMPIRICAL = """\
alternatives = [[1, "-10%"], [2.0, "=a,b"]]
crn = false
procedure = { name = "equal_allocation", replications = 4 }
simulator = { function = "mine.py:f" }
[fit]
data = "times.csv"
families = ["triangular"]
significance = 0.9
if_rejected = "empirical"
"""


def with_function(source):
    write("mine.py", source)
    write("study.toml", f'{SMALLEST}[simulator]\nfunction = "mine.py:f"\n')


def work(cli, *options, code=0):
    return cli("work", "study.toml", "todo.csv", "-o", "done.csv", *options, code=code)


def test_a_node_with_no_study_or_data_gives_the_values_of_a_run(cli):
    """The seed is drawn, the streams go by place, and no cell could hold these labels."""
    write_times()
    write("mine.py", "f = lambda a, s, rng: len(repr(a)) + s.sample(rng, 3).sum()")
    write("study.toml", EMPIRICAL)
    assert cli("ask", "study.toml").rows[0]["scenario"] == "empirical"
    cli("ask", "study.toml", "-o", "todo.csv")
    shutil.copy("study.db", "direct.db")
    write("direct.toml", EMPIRICAL)
    cli("run", "direct.toml")
    shutil.copytree(".", "node", ignore=shutil.ignore_patterns("*.db", "times.csv"))
    for part in "123":
        cli(
            "work",
            "node/study.toml",
            "node/todo.csv",
            "--part",
            f"{part}/3",
            "-o",
            f"{part}.csv",
        )
    told = cli("tell", "study.toml", "?.csv", "--json").json
    assert (told["stored"], told["repeated"], told["done"]) == (8, 0, True)
    assert stored() == stored("direct.db")
    assert not list(Path("node").glob("*.db"))


NOTING = """
import rsb_asktell as rsb

class Noting:
    def run(self, request):
        notes = [(request.start, None, "The list 'ledger' was cut.", None)]
        return rsb.NotedValues([1.0] * request.count, notes)

f = Noting()
"""


def test_a_simulators_warning_is_given_once_since_no_sheet_can_carry_it(cli):
    with_function(NOTING)
    cli("ask", "study.toml", "-o", "todo.csv")
    assert work(cli).err.count("warning: The list 'ledger' was cut.") == 1


def test_named_outputs_are_all_kept(cli):
    for name in ("study.toml", "direct.toml"):
        write(name, LIMITED)
    while not cli("status", "study.toml", "--json").json["done"]:
        cli("ask", "study.toml", "--ahead", "-o", "todo.csv")
        work(cli)
        cli("tell", "study.toml", "done.csv", "--require-new")
    found, direct = (cli("run", name, "--json").json for name in ("study.toml", "direct.toml"))
    assert (outcome(found), found["outputs"]) == (outcome(direct), direct["outputs"])


def test_outputs_of_any_name_come_through(cli):
    names = ["X", "wait", "Wait", "id", "Seed", "=1+1", "a,b", "été", "value", "output_rate"]
    value = {name: place + 0.5 for place, name in enumerate(names)}
    with_function(f"f = lambda a, s, rng: {value}")
    write("study.toml", 'objective = "wait"\n' + Path("study.toml").read_text())
    cli("ask", "study.toml", "-o", "todo.csv")
    work(cli)
    cli("tell", "study.toml", "done.csv")
    assert next(iter(stored().values())) == value
    cli("export", "study.toml", "-o", "all.csv")
    assert cli("tell", "study.toml", "all.csv", "--json").json["repeated"] == len(stored())


def test_log_lines_nan_and_labels_that_a_sheet_must_quote(cli):
    code = (
        "import sys; print('licence ok'); print({'-10%': 1, '+5%': 'nan', 'a,b': 3}[sys.argv[1]])"
    )
    command = json.dumps([sys.executable, "-S", "-c", code, "{alternative}"])
    text = edit("[8, 9, 10]", '["-10%", "+5%", "a,b"]')
    write("study.toml", f"{text}[simulator]\ncommand = {command}\n")
    cli("ask", "study.toml", "-o", "todo.csv")
    assert "alternative +5% under scenario low" in work(cli, code=4).err
    cli("tell", "study.toml", "done.csv", "--require-new")
    assert {(key[0], value) for key, value in stored().items()} == {("-10%", 1), ("a,b", 3)}
    assert {row["alternative"] for row in cli("ask", "study.toml").rows} == {"'+5%"}
    assert "no new value" in cli("tell", "study.toml", "done.csv", "--require-new", code=1).err


@pytest.mark.parametrize("simulator", ["f", "batches"])
@pytest.mark.parametrize("failure", ["1e300", "exit('unstable')", "{'a': 1, 'b': 2}", "sleep(99)"])
def test_a_row_that_fails_costs_no_other(cli, failure, simulator):
    with_function(
        f"from time import *\nfrom sys import *\nf = lambda a, s, rng: {failure} if a == 8 else 1"
        "\nclass Batches:\n"
        "    def run(self, request):\n"
        "        return [f(request.alternative, 0, 0) for _ in request.seeds]\n"
        "batches = Batches()"
    )
    write("study.toml", edit(":f", f":{simulator}", Path("study.toml").read_text()))
    cli("ask", "study.toml", "-o", "todo.csv")
    work(cli, "--run-timeout", "0.2", code=4)
    cli("tell", "study.toml", "done.csv")
    assert {key[0] for key in stored()} == {9, 10}


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGHUP"])
def test_a_task_that_is_killed_keeps_its_rows_and_goes_on(cli, name):
    with_function(
        "import os, time\n"
        "def f(a, s, rng):\n"
        "    if a == 10 and not os.path.exists('stuck'):\n"
        "        try:\n"
        "            open('stuck', 'w'), time.sleep(100)\n"
        "        except BaseException:\n"
        "            return -1  # A run that was cut short, which must not count.\n"
        "    return a"
    )
    rows = cli("ask", "study.toml").rows
    cli("ask", "study.toml", "-o", "todo.csv")
    line = [INSTALLED, "work", "study.toml", "todo.csv", "-o", "done.csv"]
    process = subprocess.Popen(line, stderr=subprocess.PIPE, text=True)
    wait_for("stuck", process)
    number = getattr(signal, name)
    process.send_signal(number)
    assert ("saved in done.csv" in process.communicate(timeout=50)[1]) == (name != "SIGKILL")
    assert process.returncode == (-number if name == "SIGKILL" else 128 + number)
    finished = sum(row["alternative"] != "10" for row in rows)
    assert cli("tell", "study.toml", "done.csv", "--json").json["stored"] == finished > 0
    assert f"which had {finished} already" in work(cli).err
    assert cli("tell", "study.toml", "done.csv", "--json").json["stored"] == len(rows) - finished
    assert all(value == key[0] for key, value in stored().items())


BATCHES = """\
class Model:
    def run(self, request):
        with open("calls", "a") as file:
            print(request.count, file=file)
        return [seed / 7 for seed in request.seeds]
f = Model()
"""
# It waits at alternative 10 while the file "hold" exists, and fails there if "fail" does.
SHEET_PROGRAM = """\
import csv, os, sys, time
rows = list(csv.DictReader(open(sys.argv[1])))
print(len(rows), file=open("calls", "a"), flush=True)
with open(sys.argv[2], "w", buffering=1) as results:
    print("id,value", file=results)
    for row in rows:
        if row["alternative"] == "10" and os.path.exists("hold"):
            print("r123", end="", file=results, flush=True)  # Half a row.
            open("waiting", "w")
            while os.path.exists("hold"):
                time.sleep(0.05)
        assert not (os.path.exists("fail") and row["replication"] == "3")
        print(row["id"], int(row["seed"]) / 7, sep=",", file=results)
"""


def sixty_rows(cli, source):
    """Write a sheet of 6 systems, and return the values that its rows must get."""
    write("mine.py", source)
    command = json.dumps([sys.executable, "-S", "mine.py", "{sheet}", "{results}"])
    simulator = f"command = {command}" if source is SHEET_PROGRAM else 'function = "mine.py:f"'
    text = edit('"adaptive"\ndelta = 0.5', '"equal_allocation"\nreplications = 10')
    write("study.toml", f"{text}[simulator]\n{simulator}\n")
    cli("ask", "study.toml", "-o", "todo.csv")
    return {
        (int(row["alternative"]), row["scenario"], int(row["replication"])): int(row["seed"]) / 7
        for row in cli("ask", "study.toml").rows
    }


@pytest.mark.parametrize(
    ("source", "parts", "jobs", "calls"),
    [
        (BATCHES, 1, 1, [1, 9, *[10] * 5]),
        (BATCHES, 2, 1, [1, 1, 9, 9, *[10] * 4]),
        (BATCHES, 1, 2, None),
        (edit("request.seeds", "request.seeds[:1]", BATCHES), 1, 1, [*[1] * 60, 9]),
        (SHEET_PROGRAM, 7, 1, [8, 8, 8, 9, 9, 9, 9]),
        (SHEET_PROGRAM, 1, 2, [30, 30]),
    ],
    ids=["batches", "in parts", "two jobs", "only one at a time", "sheets", "two sheets"],
)
def test_a_simulator_gets_many_rows_at_once(cli, source, parts, jobs, calls):
    expected = sixty_rows(cli, source)
    for part in range(1, parts + 1):
        options = f"--part={part}/{parts}", f"--jobs={jobs}", f"--output=done-{part}.csv"
        cli("work", "study.toml", "todo.csv", *options)
    assert cli("tell", "study.toml", "done-*.csv", "--json").json["repeated"] == 0
    assert stored() == expected
    made = sorted(map(int, Path("calls").read_text().split()))
    assert made == calls if calls else len(made) < 20


def test_a_sheet_goes_on_after_each_row_that_fails(cli):
    expected = sixty_rows(cli, SHEET_PROGRAM)
    Path("fail").touch()
    assert "54 results to done.csv; 6 failed" in work(cli, code=4).err
    cli("tell", "study.toml", "done.csv")
    assert stored() == {key: value for key, value in expected.items() if key[2] != 3}


@posix
@pytest.mark.parametrize(("name", "jobs"), [("SIGKILL", "1"), ("SIGTERM", "1"), ("SIGKILL", "2")])
def test_a_kill_loses_no_row_that_a_sheets_program_has_written(cli, folder, name, jobs):
    expected = {key: value for key, value in sixty_rows(cli, SHEET_PROGRAM).items() if key[0] < 10}
    Path("hold").touch()
    process = subprocess.Popen(
        [INSTALLED, "work", "study.toml", "todo.csv", "-o", "done.csv", "--jobs", jobs],
        env=os.environ | {"TMPDIR": str(folder)},
    )
    wait_for("waiting", process)
    deadline = time.monotonic() + 20 * (name == "SIGKILL")
    while Path("done.csv").read_text().count("\n") <= 40 and time.monotonic() < deadline:
        time.sleep(0.05)
    process.send_signal(getattr(signal, name))
    process.wait(50)
    Path("hold").unlink()
    cli("tell", "study.toml", "done.csv")
    assert stored() == expected


def test_half_a_row_is_never_told(cli):
    with_function("f = lambda a, s, rng: 123.456")
    cli("ask", "study.toml", "--limit", "3", "-o", "todo.csv")
    work(cli)
    whole = Path("done.csv").read_bytes()
    for cut in range(whole.rindex(b"\n", 0, -1) + 1, len(whole) - 1):
        Path("done.csv").write_bytes(whole[:cut])
        cli("tell", "study.toml", "done.csv")
        assert list(stored().values()) == [123.456] * 2
        work(cli)
        assert Path("done.csv").read_bytes() == whole


def test_a_sheets_program_gets_the_labels_that_ask_has_guarded(cli):
    code = (
        "import csv, sys; open(sys.argv[2], 'w').writelines("
        "row['id'] + ',%d\\n' % (row['scenario'] == '+10%') "
        "for row in csv.DictReader(open(sys.argv[1])))"
    )
    command = json.dumps([sys.executable, "-S", "-c", code, "{sheet}", "{results}"])
    write("study.toml", edit("peak", "+10%") + f"[simulator]\ncommand = {command}\n")
    one_round(cli)
    assert ",'+10%," in Path("todo.csv").read_text()
    assert {(key[1], value) for key, value in stored().items()} == {("low", 0), ("+10%", 1)}


def test_half_a_number_from_a_sheets_program_is_never_kept(cli):
    expected = sixty_rows(cli, SHEET_PROGRAM)
    cut = 'print(row["id"], end=",1", file=results, flush=True); time.sleep(0.5)'
    cut += '; os.remove("hold"); break'
    write("mine.py", re.sub(r'print\("r123.*', cut, SHEET_PROGRAM))
    Path("hold").touch()
    assert "may be cut off" in work(cli, code=4).err
    cli("tell", "study.toml", "done.csv")
    del expected[10, "low", 0]
    assert stored() == expected


def one_round(cli):
    cli("ask", "study.toml", "-o", "todo.csv")
    said = work(cli).err
    cli("tell", "study.toml", "done.csv")
    return said


@pytest.mark.parametrize("change", ["the model", "its data", "its outputs"])
def test_a_fresh_start_never_gets_the_results_of_an_earlier_model(cli, change):
    """Only one alternative changes, and the file also has rows of a later round."""
    write("price", "1")
    model = "from pathlib import Path\nprice = float(Path('price').read_text())\n"
    model += "f = lambda a, s, rng: {'cost': (1 * price if a == 9 else 1) + rng.random()}"
    with_function(model)
    write("study.toml", 'objective = "cost"\n' + Path("study.toml").read_text())
    one_round(cli), one_round(cli)
    old = Path("done.csv").read_bytes()
    if change == "its data":
        write("price", "5")
    else:
        model = edit("1 * price", "5 * price", model)
        write("mine.py", edit("{", "{'more': 0, ", model) if change == "its outputs" else model)
    Path("study.db").unlink()
    assert "the model has changed" in one_round(cli)
    assert Path("done.csv.old-1").read_bytes() == old
    costs = {(key[0], int(value["cost"])) for key, value in stored().items()}
    assert costs == {(8, 1), (9, 5), (10, 1)}


def test_a_task_that_is_started_again_notices_another_model_and_keeps_its_new_rows(cli):
    write("price", "1")
    with_function(
        "from pathlib import Path\nf = lambda a, s, rng: float(Path('price').read_text())"
    )
    cli("ask", "study.toml", "-o", "todo.csv")
    os.utime("todo.study.json", (0, 0))
    work(cli, "--part", "1/2")
    write("price", "2")
    assert "added 12 results to done.csv." in work(cli).err
    assert cli("tell", "study.toml", "done.csv", "--json").json["repeated"] == 0
    assert list(stored().values()) == [2] * 12


@pytest.mark.parametrize(("cost", "said"), [("a", ""), ("random()", "other values each time")])
def test_rows_are_kept_if_nothing_shows_another_model(cli, cost, said):
    model = f"from random import random\nf = lambda a, s, rng: dict(cost={cost}, took=random())"
    with_function(model)
    write("study.toml", 'objective = "cost"\n' + Path("study.toml").read_text())
    cli("ask", "study.toml", "-o", "todo.csv")
    work(cli)
    before = Path("done.csv").read_bytes()
    write("mine.py", model + "  # Only a comment.")
    assert said in work(cli).err
    assert Path("done.csv").read_bytes() == before
    cli("ask", "study.toml", "-o", "todo.csv")
    write("mine.py", model)
    assert "start again" not in work(cli).err
    assert Path("done.csv.old-1").exists() == bool(said)  # They may be from before a fresh start.


@pytest.mark.parametrize(("factor", "has_changed"), [("1.000001", False), ("1.0001", True)])
def test_work_and_run_agree_on_what_is_a_change(cli, factor, has_changed):
    model = "import time\nf = lambda a, s, rng: dict(cost=a * FACTOR, took=time.time())"
    with_function(edit("FACTOR", "1", model))
    write("study.toml", 'objective = "cost"\n' + Path("study.toml").read_text())
    one_round(cli)
    write("mine.py", edit("FACTOR", factor, model))
    assert ("has changed" in work(cli).err) == has_changed
    warnings = cli("run", "study.toml", "--json").json["warnings"]
    assert any("may have changed" in warning for warning in warnings) == has_changed


def test_other_metadata_and_results_from_before_the_study_are_pointed_out(cli):
    write("study.toml", "metadata = { model = 1 }\n" + SMALLEST + FUNCTION)
    cli("ask", "study.toml", "-o", "todo.csv")
    work(cli)
    assert "older" not in cli("tell", "study.toml", "done.csv").err
    Path("study.db").unlink()
    cli("ask", "study.toml")
    assert "done.csv is older than study.db" in cli("tell", "study.toml", "done.csv").err
    write("study.toml", "metadata = { model = 2 }\n" + SMALLEST + FUNCTION)
    assert "for another model" in work(cli, code=1).err


def test_it_refuses_to_run_with_other_values_or_to_spoil_a_file(cli):
    write("study.toml", SMALLEST + FUNCTION)
    write("other.toml", edit("[8, 9, 10]", "[1, 2]") + FUNCTION)
    write("todo.csv", cli("ask", "study.toml").out)
    assert "There is no todo.study.json" in work(cli, code=1).err
    cli("ask", "other.toml", "-o", "other.csv")
    shutil.copy("other.study.json", "todo.study.json")
    assert "does not know this id" in work(cli, code=1).err
    cli("ask", "study.toml", "-o", "todo.csv")
    assert "give its own" in cli("work", "other.toml", "todo.csv", "-o", "done.csv", code=1).err
    work(cli, "--part", "0/2", code=2)

    cli("work", "other.toml", "other.csv", "-o", "done.csv")
    assert "another study's results" in work(cli, code=1).err
    write("done.csv", "my notes\n")
    assert "is not from `rsb work`" in work(cli, code=1).err
    assert Path("done.csv").read_text() == "my notes\n"
    write("todo.study.json", edit('"seed": 5', '"seed": 6', Path("todo.study.json").read_text()))
    assert "cut off or altered" in work(cli, code=1).err


@posix
@pytest.mark.parametrize("task", ["false", ": > $round/done-1.csv; false"])
def test_the_manuals_loop_fails_when_submissions_do(task):
    manual = (ROOT / "docs/guides/command.md").read_text(encoding="utf-8")
    loop = re.search(r"^set -e\n.*?^done$", manual, re.MULTILINE | re.DOTALL)[0]
    path = os.pathsep.join([str(Path(INSTALLED).parent), os.environ["PATH"]])
    script = edit("rsb work", task, loop)
    done = subprocess.run(["sh", "-c", script], env=os.environ | {"PATH": path}, timeout=100)
    assert done.returncode == 1
    assert len(list(Path().glob("round-*"))) == 1
