"""A Command with {sheet} and {results}."""

import os
import random
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.runner.models import observed, outcome, place, wait_until

EXAMPLES = Path(__file__).parents[2] / "examples" / "command"
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

# `fault` runs before the row of replication 5 of alternative 1.
PROGRAM = """
import csv, os, random, signal, sys, time

rows = list(csv.DictReader(open(sys.argv[1], encoding="utf-8")))
print(len(rows), file=open("starts", "a"))
time.sleep({start})
out = open(sys.argv[2], "w", buffering={buffering})
print("id,value", file=out)
for row in rows:
    value = random.Random(int(row["seed"])).gauss(0.3 * int(row["alternative"]), 1)
    if (row["alternative"], row["replication"]) == ("1", "5"):
        {fault}
    print(row["id"], value, sep=",", file=out)
    print(row["id"], file=open("finished", "a"))
out.close()
"""
FAULTY = (1, 0, 5)


class Reference:
    def run(self, request):
        return [random.Random(seed).gauss(0.3 * request.alternative, 1) for seed in request.seeds]


def new_study(procedure=None):
    return rsb.Study(3, 1, procedure or rsb.EqualAllocation(12), seed=1, crn=False)


@pytest.fixture
def program(tmp_path):
    def program(fault="pass", start=0, buffered=False, code=None, **options):
        code = code or PROGRAM.format(fault=fault, start=start, buffering=-1 if buffered else 1)
        (tmp_path / "model.py").write_text(code)
        line = [sys.executable, "-S", "model.py", "{sheet}", "{results}"]
        return rsb.Command(line, cwd=tmp_path, **options)

    return program


def lines(path):
    return path.read_text().split() if path.exists() else []


def ids(study):
    return {row.id for request, _ in study.observations() for row in request.split()}


def is_right(study):
    return all(values == Reference().run(request) for request, values in study.observations())


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_outcome_is_that_of_single_runs_in_few_starts(program, tmp_path, n_jobs):
    study, reference = new_study(rsb.Adaptive(0.2)), new_study(rsb.Adaptive(0.2))
    result = study.optimize(program(start=0.2), n_jobs=n_jobs)
    assert outcome(result) == outcome(reference.optimize(Reference()))
    assert is_right(study)
    assert len(lines(tmp_path / "starts")) < min(reference._rounds_taken * n_jobs, 20)


def test_a_request_and_the_check_can_be_run_directly(program, tmp_path):
    request = new_study().ask()[0]
    assert program().run(request) == Reference().run(request)
    assert lines(tmp_path / "starts") == ["12"]
    assert rsb.check_simulator(program(), new_study(), replications=3).ok


def test_every_sheet_has_the_columns_that_rsb_ask_writes(program, tmp_path):
    code = """
import csv, sys
print(open(sys.argv[1]).readline().strip(), file=open("headers", "a"))
rows = list(csv.DictReader(open(sys.argv[1])))
out = csv.DictWriter(open(sys.argv[2], "w", newline=""), [*rows[0], "spare"])
out.writeheader()
out.writerows(row | {"wait": row["a"] or row["b"], "spare": "NA"} for row in rows)
"""
    options = {"objective": "wait", "storage": tmp_path / "s.db"}
    study = rsb.Study([1, 2], [{"a": 3}, {"b": 4}], rsb.EqualAllocation(3), **options)
    ask = [sys.executable, "-m", "rsb_asktell", "ask", tmp_path / "s.db"]
    header = subprocess.run(ask, capture_output=True, text=True, check=True).stdout.split()[0]
    result = study.optimize(program(code=code))
    assert set(lines(tmp_path / "headers")) == {header}
    assert [row["mean"] for row in result.table("wait")] == [3, 4, 3, 4]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("sys.exit('no licence')", "exited with status 1(.|\n)*no licence"),
        ("out.write(row['id'] + ',1.2'); out.flush(); os._exit(3)", "exited with status 3"),
        pytest.param("os.kill(os.getpid(), signal.SIGKILL)", "signal 9", marks=posix),
        ("time.sleep(60)", "time limit of 1 s. Fix it, or raise timeout"),
        ("out.write(row['id'] + ',1.2'); break", "may be cut off"),
        ("break", "wrote no result for it"),
        ("continue", "wrote no result for it"),
        ("value = 'oops'", "cannot be read.*'oops'"),
    ],
)
def test_the_row_that_fails_is_named_and_those_before_it_kept(program, tmp_path, fault, reason):
    study = new_study()
    with pytest.raises(rsb.SimulationError, match=reason) as caught:
        study.optimize(program(fault, timeout=1))
    assert place(caught.value.request) == FAULTY
    assert "Replication 5 of alternative 1 under scenario 0 failed" in str(caught.value)
    assert FAULTY not in observed(study)
    assert (1, 0, 4) in observed(study)
    assert is_right(study)
    assert study.optimize(program()).done


@posix
def test_the_row_is_found_although_the_program_keeps_its_results_in_a_buffer(program):
    study = new_study()
    with pytest.raises(rsb.SimulationError, match="signal 9") as caught:
        study.optimize(program("os.kill(os.getpid(), signal.SIGKILL)", buffered=True))
    assert place(caught.value.request) == FAULTY
    assert (1, 0, 4) in observed(study)


def test_two_values_for_one_row_are_refused(program):
    study = new_study()
    with pytest.raises(rsb.SimulationError, match="two that differ"):
        study.optimize(program("print(row['id'], 1, sep=',', file=out)"))
    assert FAULTY not in observed(study)


# It writes `text`, in which each row has "id,wait,cost", after `edit` has changed that.
AT_ONCE = """
import csv, sys
rows = list(csv.DictReader(open(sys.argv[1])))
print(len(rows), file=open("starts", "a"))
text = "\\n".join(["id,wait,cost", *(row["id"] + ",31.25,102.57" for row in rows)])
{edit}
open(sys.argv[2], "w").write(text)
"""


@pytest.mark.parametrize(
    ("edit", "starts"),
    [
        ("pass", ["12"]),
        ("text = text[:-4] if rows[1:] else text", ["12", "1"]),
        ("text = text[:-6] if rows[1:] else text", ["12", "1"]),
        ("text = text[:-8] if rows[1:] else text", ["12", "1"]),
        (
            "text = text.replace('102.57', '7', 1)[:-1].rjust(1024) if rows[1:] else text",
            ["12", "1"],
        ),
    ],
    ids=["whole", "a short number", "an empty cell", "a cell is missing", "at the end of a block"],
)
def test_a_last_row_without_a_line_end_is_run_again_if_it_looks_cut_off(
    program, tmp_path, edit, starts
):
    request = rsb.Study(2, 1, rsb.EqualAllocation(12), objective="wait").ask()[0]
    values = program(code=AT_ONCE.format(edit=edit)).run(request)
    assert values[1:] == [{"wait": 31.25, "cost": 102.57}] * 11
    assert lines(tmp_path / "starts") == starts


def test_a_program_gets_labels_that_look_like_formulas_as_they_are(program):
    code = """
import csv, sys
with open(sys.argv[2], "w") as out:
    for row in csv.DictReader(open(sys.argv[1])):
        labels = row["alternative"], row["alternative_name"], row["@growth"]
        print(row["id"], int(labels == ("=a,b", "-less", "+10%")), sep=",", file=out)
"""
    study = rsb.Study(
        {"-less": "=a,b", "other": "c"}, [{"@growth": "+10%"}], rsb.EqualAllocation(2)
    )
    study.optimize(program(code=code))
    assert [values for _, values in study.observations()] == [[1, 1], [0, 0]]


def test_the_timeout_is_for_each_row(program):
    code = PROGRAM.format(fault="pass", start=0, buffering=1).replace(
        "for row in rows:\n", "for row in rows:\n    time.sleep(0.2)\n"
    )
    request = new_study().ask()[0]
    assert program(code=code, timeout=1.5).run(request) == Reference().run(request)


def test_run_timeout_is_for_each_row_too(program):
    with pytest.raises(rsb.SimulationError, match="raise run_timeout") as caught:
        new_study().optimize(program("time.sleep(60)"), run_timeout=1)
    assert place(caught.value.request) == FAULTY


@posix
@pytest.mark.parametrize("where", ["serial", "local", "threads"])
def test_ctrl_c_keeps_the_rows_that_were_written(program, tmp_path, where):
    def interrupt(main=threading.get_ident()):  # noqa: B008
        wait_until((tmp_path / "hung").exists)
        signal.pthread_kill(main, signal.SIGINT)

    study = new_study()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(3) as pool, pytest.raises(KeyboardInterrupt):  # noqa: PT012
            pool.submit(interrupt)
            study.optimize(
                program("open('hung', 'w'); time.sleep(60)"),
                n_jobs=1 if where == "serial" else 2,
                executor=pool if where == "threads" else None,
            )
    finally:
        signal.signal(signal.SIGINT, previous)
    assert set(lines(tmp_path / "finished")) <= ids(study)
    assert (1, 0, 4) in observed(study)


def test_the_studys_timeout_keeps_the_rows_that_were_written(program, tmp_path):
    study = new_study()
    with ThreadPoolExecutor(1) as pool:
        result = study.optimize(program("time.sleep(60)"), executor=pool, timeout=2)
    assert set(lines(tmp_path / "finished")) == ids(study)
    assert any("abandoned replication" in warning for warning in result.warnings)


def test_a_parameter_called_sheet_or_results_keeps_its_meaning():
    study = rsb.Study(2, [{"sheet": 2, "results": 3}], rsb.EqualAllocation(2))
    code = "import sys; print(int(sys.argv[1]) * int(sys.argv[2]))"
    study.optimize(rsb.Command([sys.executable, "-S", "-c", code, "{sheet}", "{results}"]))
    assert [values for _, values in study.observations()] == [[6, 6]] * 2


@pytest.mark.parametrize(
    ("arguments", "scenario", "reason"),
    [
        (["{sheet}"], 0, r"needs \{sheet\} and \{results\}"),
        (["{sheet}", "{results}", "{seed}"], 0, r"has \{results\}, \{seed\}, \{sheet\}"),
        (["{sheet}", "{results}"], {"results": 1}, "rename the parameter"),
    ],
)
def test_wrong_placeholders_are_explained(arguments, scenario, reason):
    with pytest.raises(rsb.SimulationError, match=reason):
        rsb.Study(2, [scenario], rsb.Adaptive(1)).optimize(rsb.Command(["model", *arguments]))


@pytest.mark.parametrize("as_sheet", [False, True])
def test_a_program_gets_the_arrival_times_of_a_python_simulator(as_sheet, program):
    arrivals = rsb.Arrivals([4, 10, 6])
    single = "import sys; print(sum(map(float, open(sys.argv[1]))))"
    code = """
import csv, sys
with open(sys.argv[2], "w") as out:
    for row in csv.DictReader(open(sys.argv[1])):
        print(row["id"], sum(map(float, open(row["times"]))), sep=",", file=out)
"""
    command = (
        program(code=code)
        if as_sheet
        else rsb.Command([sys.executable, "-S", "-c", single, "{times}"])
    )
    there, here = (rsb.Study(2, [arrivals], rsb.EqualAllocation(3), seed=1) for _ in range(2))
    there.optimize(command)
    here.optimize(lambda _, scenario, rng: sum(scenario.times(rng).tolist()))
    assert observed(there) == observed(here)
    assert len(set(observed(here).values())) == 3


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_example_in_r(tmp_path):
    for name in ("study_r.toml", "newsvendor.R"):
        shutil.copy(EXAMPLES / name, tmp_path)
    run = [sys.executable, "-m", "rsb_asktell", "run", tmp_path / "study_r.toml"]
    subprocess.run(run, capture_output=True, check=True)
    result = rsb.load(tmp_path / "study_r.db").result()
    # The true worst-case costs are 39.1, 20.3 and 35.0.
    assert (result.done, result.best) == (True, 115)
