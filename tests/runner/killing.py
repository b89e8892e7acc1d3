"""Killing a stored study at random moments, and checking what it holds after each kill."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from itertools import count, cycle
from pathlib import Path

import rsb_asktell as rsb
from tests.runner.models import (
    PROCEDURES,
    expected,
    named,
    new_study,
    normal,
    observed,
    outcome,
    uneven,
    values_of,
    with_names,
)

WAYS = ("own loop", "optimize", "own loop", "optimize, 2 processes")


def kill_repeatedly(folder, kills, seed=0, procedures=(*PROCEDURES, "constrained")):
    """Run stored studies until ``kills`` kills have landed, and return counts of what happened."""
    rng, ways, tally = random.Random(seed), cycle(WAYS), Counter()
    for number, procedure in zip(count(), cycle(procedures)):
        if tally["kills"] >= kills:
            break
        home = Path(folder, str(number))
        home.mkdir()
        journal, journals = home / "study.db-journal", set()
        while _run(home, procedure, number, next(ways), rng if tally["kills"] < kills else None):
            tally["kills"] += 1
            if journal.exists():  # It may be one that an earlier kill left.
                journals.add(journal.stat().st_mtime_ns)
            tally["values lost"] += _lost(home, procedure, number)
        tally["studies"] += 1
        tally["kills inside a write"] += len(journals)
        tally["values acknowledged"] += len(_acknowledged(home))
        tally["values lost"] += _lost(home, procedure, number)
        result = rsb.load(home / "study.db").result()
        tally["different outcomes"] += outcome(result) != expected(procedure, number)
    return tally


def _run(home, procedure, seed, way, rng):
    """Run the study in a new process, and return whether that was killed before it finished."""
    with (home / "errors").open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", __spec__.name, home, procedure, str(seed), way],
            cwd=Path(__file__).parents[2],
            env={**os.environ, "TMPDIR": str(home)},
            stdout=subprocess.PIPE,
            stderr=errors,
        )
    with process:
        process.stdout.readline()  # A kill during the imports would test nothing.
        if rng is not None:
            # Short waits reach the creation and opening of the file.
            with suppress(subprocess.TimeoutExpired):
                process.wait(rng.uniform(0, rng.choice([0.02, 0.3, 1.0, 1.0])))
            process.kill()
        status = process.wait()
    assert status in (0, -signal.SIGKILL), (home / "errors").read_text()
    return status != 0


def _acknowledged(home):
    log = home / "acknowledged"
    lines = log.read_text().splitlines() if log.exists() else []
    return {tuple(json.loads(line)) for line in lines if line.endswith("]")}


def _lost(home, procedure, seed):
    # Read from a copy, so that it falls to the next run to recover the file itself.
    copy = home / "copy"
    copy.mkdir()
    for path in home.glob("study.db*"):
        shutil.copy(path, copy)
    held = observed(new_study(procedure, seed, storage=copy / "study.db"))
    shutil.rmtree(copy)
    return sum(_text(held.get(tuple(where))) != value for *where, value in _acknowledged(home))


def _text(value):
    """Return all of a value's outputs in a form in which NaN equals NaN."""
    return json.dumps(value, sort_keys=True)


def _victim(home, procedure, seed, way):
    expected(procedure)  # Gets the remaining imports out of the way.
    log = os.open(Path(home, "acknowledged"), os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    tell_many = rsb.Study.tell_many

    def tell_and_log(study, answers):
        tell_many(study, answers)
        lines = [
            json.dumps(
                [request.alternative, request.scenario, request.start + offset, _text(value)]
            )
            for request, values in answers
            for offset, value in enumerate(values)
        ]
        os.write(log, "\n".join(["", *lines]).encode())  # A kill may have cut the last line short.

    rsb.Study.tell_many = tell_and_log
    print("ready", flush=True)
    study = new_study(procedure, int(seed), storage=Path(home, "study.db"))
    quick, slow = normal, uneven
    if procedure == "constrained":
        quick, slow = named, lambda *arguments: with_names(uneven(*arguments))
    if way == "own loop":
        while not study.done:
            for request in study.ask(max_count=1):
                study.tell_many([(request, values_of(request, quick))])
    else:
        study.optimize(slow, n_jobs=1 if way == "optimize" else 2)
    os._exit(0)  # A kill while Python shuts down would test nothing either.


if __name__ == "__main__":
    _victim(*sys.argv[1:])
