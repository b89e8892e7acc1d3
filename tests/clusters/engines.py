"""Studies on real schedulers and executors. Only `.ci/clusters` runs these, beside its Slurm."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import rsb_asktell as rsb
from tests.runner.models import is_running, outcome, wait_until

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples" / "command"

STUDY = """
alternatives = [0, 1, 2, 3]
scenarios = [0, 1]
seed = 3
crn = false

[procedure]
name = "adaptive"
delta = 0.3

[simulator]
function = "model.py:simulate"
"""
# While the file `hold` exists, some replications wait, so that their tasks can be caught running.
MODEL = """
import os, time

def simulate(alternative, scenario, rng):
    value = rng.normal(0.5 * alternative - 0.2 * scenario)
    while rng.random() < 0.2 and os.path.exists("hold"):
        open("held-" + os.environ["SLURM_ARRAY_TASK_ID"], "w").close()
        while os.path.exists("hold"):
            time.sleep(0.05)
    return value
"""


@pytest.fixture(autouse=True)
def in_a_closed_network(tmp_path, monkeypatch):
    up = [name for name, stats in psutil.net_if_stats().items() if stats.isup]
    assert up == ["lo"], "Run .ci/clusters, which keeps these engines on loopback."
    assert "SLURM_CONF" in os.environ
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


def jobs():
    return run("squeue", "--noheader", "--array", "--format=%i").split()


def test_the_array_script_with_tasks_cancelled_and_its_controller_killed(tmp_path):
    for folder in ("array", "serial"):
        Path(folder).mkdir()
        Path(folder, "study.toml").write_text(STUDY)
        Path(folder, "model.py").write_text(MODEL)
    run("rsb", "run", "serial/study.toml")
    script = ["env", "FILL=200", "ROWS_PER_TASK=50", "POLL_SECONDS=0.5"]
    script += ["bash", EXAMPLES / "slurm_array.sh", "array/study.toml"]

    Path("array/hold").touch()
    controller = subprocess.Popen(script)
    try:
        wait_until(lambda: len(list(tmp_path.glob("array/held-*"))) == 4, seconds=120)
    finally:
        controller.kill()
        controller.wait()
    tasks = sorted(jobs())
    assert len(tasks) == 4
    run("scancel", tasks[0])
    run("scancel", "--signal=KILL", tasks[1])
    wait_until(lambda: len(jobs()) == 2)
    Path("array/hold").unlink()
    assert "Selected" in run(*script)

    there, here = (rsb.load(f"{folder}/study.db").result() for folder in ("array", "serial"))
    assert outcome(there) == outcome(here)
    written = [
        line.rpartition(",")[2]
        for path in tmp_path.glob("array/study.rounds/*/done-*.csv")
        for line in path.read_text().splitlines()[1:]
    ]
    assert len(written) == len(set(written)) == there.simulated  # None lost, and none run twice.


@pytest.mark.parametrize("engine", ["submitit", "jobqueue", "mpi", "parsl"])
def test_an_executor_gives_the_serial_outcome(engine):
    shutil.copy(HERE / "driver.py", ".")
    python = [sys.executable]
    if engine == "mpi":
        python = ["mpiexec", "-n", "3", *python, "-m", "mpi4py.futures"]
    report = json.loads(run(*python, "driver.py", engine).splitlines()[-1])
    print(report)
    assert report["there"] == report["here"]
    assert all(done for done, *_ in report["there"])
    assert "the simulator raised ZeroDivisionError" in report["failure"]
    if engine == "submitit":  # Each job is a process, and full rounds save most of them.
        assert 2 <= report["processes"] < report["rounds"]
    else:
        assert report["processes"] == 2


JOB = """
import rsb_asktell as rsb

program = rsb.Command(["sh", "-c", "echo $$ > began; until [ -e go ]; do sleep 0.1; done; echo 1"])
study = rsb.Study(2, 1, rsb.EqualAllocation(2), storage="study.db")
study.optimize(program, run_timeout={})
"""


def submit(run_timeout):
    """Return the id of a job whose first replication has begun, and waits for the file `go`."""
    Path("job.py").write_text(JOB.format(run_timeout))
    job = run("sbatch", "--parsable", f"--wrap=exec {sys.executable} job.py").strip()
    wait_until(lambda: Path("began").exists() and Path("began").read_text())
    return job


def test_time_for_which_slurm_suspends_a_job_does_not_count():
    job = submit(run_timeout=6)
    run("scontrol", "suspend", job)
    time.sleep(12)
    run("scontrol", "resume", job)
    time.sleep(1)
    Path("go").touch()
    wait_until(lambda: job not in jobs())
    assert rsb.load("study.db").done, Path(f"slurm-{job}.out").read_text()


def test_a_warning_of_the_time_limit_ends_the_job_and_its_program():
    job = submit(run_timeout=None)
    run("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: job not in jobs())
    assert "ExitCode=138:0" in run("scontrol", "show", "job", job)
    assert not is_running(int(Path("began").read_text()))
