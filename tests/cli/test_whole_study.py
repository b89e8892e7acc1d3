"""Whole studies through the installed command."""

import csv
import json
import random
import sys
from pathlib import Path

import pytest

from tests.adapters.clusters import dask_cluster, run_with_ray, why_no_ray
from tests.cli.support import FUNCTION, INSTALLED, SMALLEST, cost, installed, outcome, write

PROGRAM = f"[simulator]\ncommand = {json.dumps([sys.executable, '-S', 'model.py'])}\n"


def save_as_german_excel(name, rows):
    with Path(name).open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerows([["Läufe"], [], [key.title() + " " for key in rows[0]]])
        for row in rows:
            value = "" if row["value"] == "" else f"{row['value']:.15g}".replace(".", ",")
            writer.writerow({**row, "value": value}.values())


def save_as_workbook(name, rows):
    book = pytest.importorskip("openpyxl").Workbook()
    for cells in [["value", "id"], *([row["value"], row["id"]] for row in rows)]:
        book.active.append(cells)
    book.save(name)


def test_three_ways_give_one_outcome():
    write("function.toml", SMALLEST + FUNCTION)
    by_function = installed("run", "function.toml", "--json").json
    assert (by_function["done"], by_function["best"]) == (True, 9)

    write("program.toml", SMALLEST + PROGRAM)
    by_program = installed("run", "program.toml", "--json", "--jobs", "2").json
    assert outcome(by_program) == outcome(by_function)

    rng, rounds = random.Random(1), 0
    while rows := installed("ask", "study.toml", "--ahead").rows:
        rng.shuffle(rows)
        lost = 3 if rounds == 0 else 0
        rows = [row | {"value": "" if i < lost else cost(row)} for i, row in enumerate(rows)]
        save_as_german_excel("a.csv", rows[: len(rows) * 2 // 3 + 1])
        save_as_workbook("b.xlsx", rows[len(rows) // 3 :])
        told = installed("tell", "study.toml", "a.csv", "b.xlsx", "a.csv", "--json").json
        assert (told["stored"], told["empty"]) == (len(rows) - lost, 2 * lost)
        rounds += 1
    assert rounds > 1
    assert outcome(installed("status", "study.toml", "--json", "--check").json) == outcome(
        by_function
    )


def test_a_plain_function_gives_the_same_with_workers_and_pauses(cli):
    text = SMALLEST + '[simulator]\nfunction = "model:simulate"\n'
    write("study.toml", text)
    write("paused.toml", text)
    whole = installed("run", "study.toml", "--json", "-j", "2")
    assert "chatter" in whole.err
    paused = cli("run", "paused.toml", "--json", "--max-replications", "20", "--check", code=3).json
    assert paused["simulated"] == 20
    resumed = cli("run", "paused.toml", "--json", "--progress")
    assert outcome(resumed.json) == outcome(whole.json)


def split_model():
    """Make a study whose simulator needs a second module, which no worker can import."""
    write("front.py", "from model import seeded\n")
    for name in ("study.toml", "local.toml"):
        write(name, SMALLEST + '[simulator]\nfunction = "front.py:seeded"\n')
    return outcome(installed("run", "local.toml", "--json").json)


def test_dask(monkeypatch, folder):
    pytest.importorskip("distributed")
    expected = split_model()
    monkeypatch.chdir(folder.parent)
    with dask_cluster() as cluster:
        ran = installed(
            "run", "study.toml", "--json", "--dask", cluster.scheduler_address, cwd=folder
        )
    assert outcome(ran.json) == expected


def test_ray(folder):
    if reason := why_no_ray():
        pytest.skip(reason)
    expected = split_model()
    code = f"""
        import subprocess
        command = [{INSTALLED!r}, "run", "study.toml", "--json", "--ray", address]
        with open({str(folder / "result.json")!r}, "w") as result:
            subprocess.run(command, stdout=result, cwd={str(folder)!r}, check=True)
    """
    run_with_ray(code, cwd=folder.parent)
    assert outcome(json.loads(Path("result.json").read_text())) == expected
