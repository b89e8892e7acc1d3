"""Carrying an edited study forward, and correcting a value."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb
from rsb_asktell._records import Record, replace
from rsb_asktell._records.storage import Storage
from tests.cli.support import (
    FUNCTION,
    LIMITED,
    SMALLEST,
    cost,
    edit,
    outcome,
    stored,
    write,
    write_results,
    write_times,
)

RUNNABLE = SMALLEST + FUNCTION
RELEASE = Path(__file__).parents[1] / "fixtures" / "v1"


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (RUNNABLE, "[8, 9, 10]", "[11, 10, 9]"),
        (RUNNABLE, '["low", "peak"]', '["peak"]'),
        (RUNNABLE, "0.5", "0.8"),
        (RUNNABLE, '"adaptive"\ndelta = 0.5', '"equal_allocation"\nreplications = 25'),
        (LIMITED, "at_most = 10", "at_most = 9"),
        (LIMITED, 'costs = "alternative"', 'objective = "busy"'),
        (LIMITED, "usual", "middling"),
    ],
)
def test_an_edit_ends_as_a_fresh_study_would(cli, text, old, new):
    write("study.toml", text)
    cli("run", "study.toml")
    before = stored()
    for name in ("study.toml", "fresh.toml"):
        write(name, edit(old, new, text))
    assert "`rsb run study.toml --carry-forward`" in cli("run", "study.toml", code=1).err
    said = cli("ask", "study.toml", "--carry-forward").err
    taken = stored()
    study = rsb.load("study.db")
    remaining = [k for k in before if k[0] in study.alternatives and k[1] in str(study.scenarios)]
    assert set(taken) == set(remaining)
    assert f"took over {len(taken)} values of its {len(before)}" in said
    assert repr(stored("study.old-1.db")) == repr(before)

    carried = cli("run", "study.toml", "--carry-forward", "--json").json
    assert outcome(carried) == outcome(cli("run", "fresh.toml", "--json").json)
    assert carried["reused"] > 0
    assert not Path("study.old-2.db").exists()


def test_a_design_that_always_fails_is_dropped_and_can_come_back(cli):
    write("study.toml", edit("seed = 5\n", "", edit("10]", '10, "x"]', RUNNABLE)))
    assert "Infeasible" in cli("run", "study.toml", code=4).err
    before, seed = stored(), rsb.load("study.db").seed
    for alternatives in ("[8, 9]", "[8, 9, 10]"):
        write("study.toml", edit("seed = 5\n", "", edit("[8, 9, 10]", alternatives, RUNNABLE)))
        cli("ask", "study.toml", "--carry-forward")
    assert (stored(), rsb.load("study.db").seed) == (before, seed)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (RUNNABLE, "seed = 5", "seed = 6", "start afresh"),
        ("crn = false\n" + RUNNABLE, "10]", "11]", "start afresh"),
        (RUNNABLE, "seed = 5", 'objective = "wait"', "copy study.toml to another name"),
        (RUNNABLE, "seed = 5", "bounds = [0, 0.1]", "outside the bounds"),
    ],
)
def test_values_that_cannot_be_kept_change_nothing(cli, text, old, new, message):
    write("study.toml", text)
    cli("run", "study.toml", "--max-replications", "20")
    before = Path("study.db").read_bytes()
    write("study.toml", edit(old, new, text))
    assert message in cli("run", "study.toml", "--carry-forward", code=1).err
    assert (Path("study.db").read_bytes(), list(Path().glob("*old*"))) == (before, [])


def test_other_metadata_stand_for_another_model(cli):
    write("study.toml", RUNNABLE + "[metadata]\nmodel = 1\nchecked = 2026-01-31\n")
    first = cli("ask", "study.toml").rows[0]["id"]
    metadata = {"model": 1, "checked": "2026-01-31"}
    same = rsb.Study([8, 9, 10], ["low", "peak"], rsb.Adaptive(0.5), seed=5, metadata=metadata)
    assert same.ask()[0].split()[0].id == first
    cli("run", "study.toml")
    before = stored()

    write("study.toml", edit("10]", "10, 11]", RUNNABLE) + "[metadata]\nmodel = 2\n")
    for options in ([], ["--carry-forward"]):
        said = cli("run", "study.toml", *options, code=1).err
        assert "metadata was " in said
        assert "--carry-forward --ignore-metadata`" in said
    cli("ask", "study.toml", "--carry-forward", "--ignore-metadata")
    assert stored() == before
    assert [rsb.load("study.db").metadata.get(key) for key in metadata] == [2, None]
    cli("run", "study.toml")
    write("study.toml", edit("10]", "10, 11]", RUNNABLE))  # As in Python, none means the stored.
    cli("run", "study.toml")
    for key in ("fit", "direction"):
        write("study.toml", f'{RUNNABLE}[metadata]\n{key} = "maximize"\n')
        assert f"The key {key!r}" in cli("run", "study.toml", code=1).err


def test_changed_data_take_over_only_the_fits_that_stay(cli):
    write_times()
    text = edit('scenarios = ["low", "peak"]\n', "") + '[fit]\ndata = "times.csv"\n'
    write("study.toml", text + 'families = ["gamma"]\n')
    rows = cli("ask", "study.toml").rows
    write_results("r.csv", rows, lambda row: row["seed"])
    cli("tell", "study.toml", "r.csv")
    write("study.toml", text + 'families = ["gamma", "weibull"]\n')
    assert f"took over {len(rows)} values" in cli("ask", "study.toml", "--carry-forward").err
    write_times(seed=2)
    assert "took over 0 values" in cli("ask", "study.toml", "--carry-forward").err
    assert "systems that the study no longer has" in cli("tell", "study.toml", "r.csv").err
    assert not stored()
    write("study.toml", SMALLEST)
    cli("ask", "study.toml", "--carry-forward")
    assert cli("status", "study.toml", "--json").json["needed"] > 0


def test_sheets_that_were_out_are_filed_under_their_labels(cli):
    rows = cli("ask", "study.toml").rows
    write_results("late.csv", rows)
    for alternatives in ("[10, 9, 8]", "[11, 10, 8]"):
        write("study.toml", edit("[8, 9, 10]", alternatives))
        cli("ask", "study.toml", "--carry-forward")
    Path("study.old-1.db").rename("away.db")
    assert "Put that file back" in cli("tell", "study.toml", "late.csv", code=1).err
    Path("away.db").rename("study.old-1.db")
    assert (
        "values of systems that the study no longer has"
        in cli("tell", "study.toml", "late.csv").err
    )
    assert stored() == {
        (int(row["alternative"]), row["scenario"], int(row["replication"])): cost(row)
        for row in rows
        if row["alternative"] != "9"
    }
    Path("study.db").unlink()  # A study that starts afresh has no claim to them.
    cli("ask", "study.toml")
    assert "another study's" in cli("tell", "study.toml", "late.csv", code=1).err


def test_a_mistyped_value_is_corrected(cli):
    write("study.toml", RUNNABLE)
    write("fresh.toml", RUNNABLE)
    rows = cli("ask", "study.toml").rows
    typo = next(row for row in rows if row["alternative"] == "9")
    write_results("r.csv", rows, lambda row: cost(row) + 1000 * (row is typo))
    cli("tell", "study.toml", "r.csv")
    cli("run", "study.toml", "--max-replications", "80")
    before, out = stored(), cli("ask", "study.toml").rows
    write_results("r.csv", rows)
    assert "add --correct" in cli("tell", "study.toml", "r.csv", code=1).err
    told = cli("tell", "study.db", "r.csv", "--correct", "--json").json
    assert (told["stored"], told["corrected"], told["repeated"]) == (0, 1, len(rows) - 1)
    assert stored("study.old-1.db") == before
    assert stored() == before | {(9, typo["scenario"], int(typo["replication"])): cost(typo)}
    write_results("out.csv", out)
    cli("tell", "study.toml", "out.csv")
    fresh = cli("run", "fresh.toml", "--json").json
    assert outcome(cli("run", "study.toml", "--json").json) == outcome(fresh)


def test_a_correction_changes_only_the_outputs_that_differ(cli):
    write("study.toml", LIMITED)
    id = cli("ask", "study.toml").rows[0]["id"]
    write("r.csv", f"id,wait,busy,longest\n{id},85,0.123456789,9\n")
    cli("tell", "study.toml", "r.csv")
    write("r.csv", f"id,wait,busy,longest\n{id},1e200,0.123457,\n")
    assert "r.csv, line 2" in cli("tell", "study.toml", "r.csv", "--correct", code=1).err
    assert not Path("study.old-1.db").exists()
    write("r.csv", f"id,wait,busy,longest\n{id},8.5,0.123457,\n")
    cli("tell", "study.toml", "r.csv", "--correct")
    assert list(stored().values()) == [{"wait": 8.5, "busy": 0.123456789, "longest": 9}]


def test_a_released_folder_is_carried_forward_with_its_sheet(cli):
    shutil.copytree(RELEASE / "command", ".", dirs_exist_ok=True)
    write("study.toml", edit("[15, 30, 45]", "[45, 33, 30, 15]", Path("study.toml").read_text()))
    write("r.csv", Path("todo.csv").read_text().replace(",\n", ",1.5\n"))
    told = cli("tell", "study.toml", "r.csv", "--carry-forward", "--json")
    assert "took over 30 values" in told.err
    labels = [line.split(",")[1:4] for line in Path("todo.csv").read_text().splitlines()[1:]]
    assert {(a, s.partition("(")[0], r) for (a, s, r), x in stored().items() if x == 1.5} == {
        (int(a), s, int(r)) for a, s, r in labels
    }
    assert len(stored()) == 30 + told.json["stored"] > 30


def test_a_released_study_whose_gap_is_now_too_wide_goes_on(cli):
    released = Record.from_json((RELEASE / "finished.json").read_text())
    file = Storage("study.db", create=True)
    file.create_if_empty(released.definition, released.rounds)
    runs = list(released.offer().runs)
    file.transact(lambda: file.append(file.open()[2], runs, released.reused), write=True)
    write(
        "mine.py",
        "def f(a, s, rng):\n"
        "    return rng.normal(0.7, 0.05) if a == 'steady' else 9 * (rng.random() < 0.2)",
    )
    write(
        "study.toml",
        'alternatives = ["rare", "steady"]\nscenarios = 1\nprocedure = { delta = 0.25 }\n'
        'simulator = { function = "mine.py:f" }',
    )
    assert cli("run", "study.toml", "--json").json["best"] == "rare"
    assert "--carry-forward" in cli("status", "study.toml").out
    further = cli("run", "study.toml", "--carry-forward", "--json").json
    assert (further["best"], further["gap"] <= 0.25) == ("steady", True)


def test_a_writer_waits_for_the_replacement_and_then_stores_nothing(cli, monkeypatch):
    monkeypatch.setattr("rsb_asktell._records.connection._WAIT", 0.1)
    cli("ask", "study.toml")
    study = rsb.load("study.db")
    request = study.ask()[0]

    def build(old, new):
        with pytest.raises(rsb.StorageError, match="locked"):
            study.tell(request, [1.0] * request.count)
        rsb.Study([8, 9], ["low"], rsb.Adaptive(1), reuse=old, storage=new)

    replace(Path("study.db"), build)
    with pytest.raises(rsb.StorageError, match="was replaced"):
        study.tell(request, [1.0] * request.count)
    assert rsb.load("study.db").alternatives == (8, 9)


# Kills itself at the given line that the replacing takes, or inside SQLite's copying.
KILLER = """
import os, signal, sqlite3, sys
from rsb_asktell._cli import main

def step(*_):
    global left
    left -= 1
    if left == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return step

class Slow(sqlite3.Connection):
    def backup(self, target, progress):
        target.execute("PRAGMA cache_size = 1")  # So that half a copy reaches the file.
        super().backup(target, pages=1, progress=step)

def start(*arguments, connect=sqlite3.connect, **options):
    return connect(*arguments, factory=Slow, **options)

sqlite3.connect = start
for line in sys.stdin:
    left = int(line)
    if os.fork() == 0:
        sys.settrace(lambda frame, *_: step if "replacing" in frame.f_code.co_filename else None)
        os._exit(main(sys.argv[1:]))
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="uses fork and SIGKILL")
def test_a_kill_at_any_moment_loses_nothing(cli, folder):
    write("study.toml", RUNNABLE)
    cli("run", "study.toml", "--max-replications", "12")
    before, original = stored(), Path("study.db").read_bytes()
    write("study.toml", edit("10]", "10, 11]", RUNNABLE))
    command = [
        sys.executable,
        "-c",
        KILLER,
        "ask",
        "study.toml",
        "--carry-forward",
        "-o",
        os.devnull,
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    seen = set()
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(folder)}, **pipes) as killer:
        for moment in range(1, 1000, 4):
            print(moment, file=killer.stdin, flush=True)
            if (code := int(killer.stdout.readline())) == 0:
                break
            assert code == -signal.SIGKILL
            torn = Path("study.db-journal").exists() and Path("study.db").read_bytes() != original
            assert stored() == before
            seen.add((len(rsb.load("study.db").alternatives), torn))
            cli("ask", "study.toml", "--carry-forward")
            assert stored() == stored("study.old-1.db") == before
            assert [path.name for path in Path().glob("*old*")] == ["study.old-1.db"]
            for path in Path().glob("study*.db*"):
                path.unlink()
            Path("study.db").write_bytes(original)
    assert code == 0
    assert {(3, False), (3, True)} < seen
    assert any(count == 4 for count, _ in seen)


def test_a_note_says_why_no_value_is_carried_forward(cli):
    text = "scenarios = 1\nprocedure = { delta = 1 }\n[factors]\ndesks = [1, 2]\n"
    write("study.toml", text)
    write_results("r.csv", cli("ask", "study.toml").rows, lambda row: row["seed"])
    cli("tell", "study.toml", "r.csv")
    write("study.toml", edit("[1, 2]", "[1, 2, 3]", text))
    assert "No run" not in cli("ask", "study.toml", "--carry-forward").err
    write("study.toml", text + "kiosks = [0, 1]\n")
    assert "lack the factor 'kiosks'" in cli("ask", "study.toml", "--carry-forward").err
