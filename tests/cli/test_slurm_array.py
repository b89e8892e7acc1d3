"""The example's script for job arrays, beside small stand-ins for sbatch and squeue."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

from tests.cli.support import INSTALLED, edit, outcome, stored, wait_for, write

pytestmark = pytest.mark.skipif(not shutil.which("flock"), reason="needs bash and flock")

SCRIPT = Path(__file__).parents[2] / "examples/command/slurm_array.sh"
STUDY = """\
alternatives = [1, 2]
scenarios = 1
seed = 1
procedure = { name = "equal_allocation", replications = 6 }
simulator = { function = "mine.py:f" }
"""
# It logs each run that ends. While the file "hold" exists, runs of alternative 2 wait.
MODEL = """\
import os, pathlib, time
def f(a, s, rng):
    while a == 2 and os.path.exists("hold"):
        pathlib.Path(f"waiting-{os.environ['SLURM_ARRAY_TASK_ID']}").write_text(str(os.getpid()))
        time.sleep(0.05)
    value = a + rng.random()
    with open("runs", "a") as file:
        print(value, file=file)
    return value
"""
# As with Slurm, the tasks outlive whoever submitted them.
SBATCH = """\
import os, subprocess, sys
options = dict(argument[2:].split("=", 1) for argument in sys.argv[1:])
with open("arrays", "a") as file:
    print(options["array"], file=file)
for task in range(1, int(options["array"].split("-")[1]) + 1):
    queued = f"queue-{options['job-name']}-{task}"
    open(queued, "w").close()
    subprocess.Popen(
        ["sh", "-c", 'sh -c "$1"; rm "$2"', "-", options["wrap"], queued],
        env=os.environ | {"SLURM_ARRAY_TASK_ID": str(task)},
        stdout=open(options["output"].replace("%a", str(task)), "w"),
        stderr=subprocess.STDOUT,
        start_new_session=True,
    )
"""
# The jobs are in a hidden partition, and any variable of squeue's filters them out. The first
# call fails.
SQUEUE = """\
#!/bin/sh
[ -e polled ] || { touch polled; exit 1; }
case " $* " in *" --all "*) ;; *) exit ;; esac
env | grep -q ^SQUEUE_ || find . -name "queue-${3#--name=}-*"
"""


@pytest.fixture(autouse=True)
def _cluster(folder, monkeypatch):
    Path("bin").mkdir()
    for name, text in (("sbatch", f"#!{sys.executable} -S\n{SBATCH}"), ("squeue", SQUEUE)):
        write(f"bin/{name}", text)
        Path("bin", name).chmod(0o755)
    path = [folder / "bin", Path(INSTALLED).parent, os.environ["PATH"]]
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, path)))
    monkeypatch.setenv("ROWS_PER_TASK", "7")
    monkeypatch.setenv("POLL_SECONDS", "0.05")
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    write("my study.toml", STUDY)
    write("mine.py", MODEL)
    yield
    Path("hold").unlink(missing_ok=True)


def start():
    command = ["bash", SCRIPT, "my study.toml", "--time=1"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def test_a_killed_script_and_a_cancelled_task_run_no_finished_row_again(cli):
    Path("hold").touch()
    with start() as first:
        wait_for("waiting-1", first)
        wait_for("waiting-2", first)
        first.kill()
    Path("polled").unlink(missing_ok=True)
    with start() as second:
        wait_for("polled", second)
        while not (task := Path("waiting-1").read_text()):
            time.sleep(0.01)
        os.kill(int(task), signal.SIGKILL)
        Path("hold").unlink()
        assert "Selected: 1" in second.communicate(timeout=100)[0]
    assert Path("arrays").read_text().split() == ["1-2", "1-1"]
    assert Counter(map(float, Path("runs").read_text().split())) == Counter(
        stored("my study.db").values()
    )
    write("direct.toml", STUDY)
    found, direct = (cli("run", name, "--json").json for name in ("my study.toml", "direct.toml"))
    assert outcome(found) == outcome(direct)


def test_results_left_by_a_deleted_study_are_not_stored(cli):
    current = "my study.rounds/current"
    Path(current).mkdir(parents=True)
    cli("ask", "my study.toml", "-o", f"{current}/todo.csv")
    cli("work", "my study.toml", f"{current}/todo.csv", "-o", f"{current}/done-1.csv")
    Path("my study.db").unlink()
    write("mine.py", edit("a + rng", "-a + rng", MODEL))
    with start() as script:
        assert "Selected: 2" in script.communicate(timeout=100)[0]


def test_a_row_that_always_fails_ends_the_loop(monkeypatch):
    monkeypatch.setenv("FILL", "50")
    monkeypatch.setenv("ROWS_PER_TASK", "50")
    write("my study.toml", edit('name = "equal_allocation", replications = 6', "delta = 1", STUDY))
    write("mine.py", "f = lambda a, s, rng: 1 / (a - 1)")
    with start() as script:
        assert script.wait(100) == 4
    assert len(Path("arrays").read_text().split()) == 3
    assert "ZeroDivisionError" in Path("my study.rounds/3/1.log").read_text()


@pytest.mark.parametrize("way", ["-Mother", "--clusters=other", "SBATCH_CLUSTERS"])
def test_a_cluster_in_which_squeue_would_not_look_is_refused(way, monkeypatch):
    command = ["bash", SCRIPT, "my study.toml"]
    if way.startswith("-"):
        command.append(way)
    else:
        monkeypatch.setenv(way, "other")
    script = subprocess.run(command, capture_output=True, text=True)
    assert script.returncode == 1
    assert "SLURM_CLUSTERS" in script.stderr
    assert not Path("arrays").exists()
