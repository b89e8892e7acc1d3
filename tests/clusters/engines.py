"""Studies on real schedulers and executors. Only `.ci/clusters` runs these, beside its Slurm."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import rsb_asktell as rsb
from tests.runner.models import is_running, outcome, wait_until

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
EXAMPLES = ROOT / "examples" / "command"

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
    yield
    if left := jobs():
        run("scancel", *left)
        wait_until(lambda: not jobs())


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


def jobs():
    return run("squeue", "--noheader", "--all", "--array", "--format=%i").split()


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


@pytest.fixture
def as_a_user(monkeypatch):
    """Move to an ordinary user's folder, and yield what runs a command as that user."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, "daemon")
        monkeypatch.chdir(folder)
        monkeypatch.setenv("HOME", folder)
        yield ["setpriv", "--reuid=daemon", "--regid=daemon", "--clear-groups", "env"]


@pytest.fixture
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield unused.getsockname()[1]


# It counts its calls. In the first, the real squeue finds no controller.
FAILING_SQUEUE = """#!/bin/sh
[ -e polls ] || export SLURM_CONF=$PWD/unreachable.conf
echo >> polls
exec /usr/bin/squeue "$@"
"""


@pytest.mark.parametrize(
    ("partition", "variables"),
    [
        ("hidden", []),
        ("all", ["SQUEUE_PARTITION=urgent"]),
        ("all", ["SQUEUE_STATES=RUNNING"]),
        ("all", ["SQUEUE_ACCOUNT=another"]),
    ],
    ids=["hidden", "partition", "states", "account"],
)
def test_the_array_script_waits_for_jobs_that_squeue_would_not_show(
    partition, variables, as_a_user, closed_port
):
    procedure = 'name = "equal_allocation"\nreplications = 3'
    Path("study.toml").write_text(STUDY.replace('name = "adaptive"\ndelta = 0.3', procedure))
    Path("model.py").write_text(MODEL)
    Path("squeue").write_text(FAILING_SQUEUE)
    Path("squeue").chmod(0o755)
    settings = Path(os.environ["SLURM_CONF"]).read_text()
    Path("unreachable.conf").write_text(
        f"{settings}SlurmctldPort={closed_port}\nMessageTimeout=1\n"
    )
    script = [*as_a_user, *variables, f"PATH={Path.cwd()}:{os.environ['PATH']}"]
    script += ["ROWS_PER_TASK=24", "POLL_SECONDS=0.1", "bash", EXAMPLES / "slurm_array.sh"]
    script += ["study.toml", f"--partition={partition}", "--hold"]

    def poll_a_few_times(controller):
        before = len(Path("polls").read_text())
        wait_until(lambda: len(Path("polls").read_text()) > before + 3 or controller.poll())

    with subprocess.Popen(script) as first:
        try:
            wait_until(jobs)
            poll_a_few_times(first)
        finally:
            first.kill()
    (job,) = jobs()
    assert run(*as_a_user, *variables, "squeue", "--noheader") == ""

    Path("polls").unlink()
    with subprocess.Popen(script) as second:
        try:
            wait_until(Path("polls").exists)
            poll_a_few_times(second)
            assert jobs() == [job]
            run("scontrol", "release", job)
            assert second.wait(120) == 0
        finally:
            second.kill()
    assert rsb.load("study.db").done
    assert [path.name for path in Path("study.rounds").glob("*/")] == ["1"]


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


def test_dask_on_several_hosts_loses_a_link():
    command = ["unshare", "--net", "env", f"PYTHONPATH={ROOT}", sys.executable, HERE / "hosts.py"]
    report = json.loads(run(*command).splitlines()[-1])
    print(report)
    assert report["tasks at the cut"] >= 1
    assert report["reachable"] == {"before": True, "after": False}
    assert report["hosts left"] == ["1", "2"]
    # The host that was cut off finished its run, but the study had to get it from another.
    assert report["hosts of the held run"] in (["1", "3"], ["2", "3"])
    assert report["host of the stored value"] == report["hosts of the held run"][0]
    assert report["there"] == report["here"]
    assert report["there"][0]


# It logs each run that ends. The sixth waits, the first time that it is tried.
PROGRAM = """
if [ "$(wc -l < runs)" = 5 ] && [ ! -e held ]; then
    echo "$SLURM_JOB_ID" > held
    sleep 600
fi
echo "$1" | tee -a runs
"""


def program():
    Path("runs").touch()
    return rsb.Command(["sh", "-c", PROGRAM, "sh", "{seed}"], cwd=Path.cwd())


def function():
    """Return the like of `program`, in Python. Being local, it travels by value."""

    def simulate(alternative, scenario, rng):
        if len(Path("runs").read_text().split()) == 5 and not Path("held").exists():
            Path("held").write_text(os.environ["SLURM_JOB_ID"])
            time.sleep(600)
        value = rng.random()
        with Path("runs").open("a") as log:
            print(value, file=log)
        return value

    Path("runs").touch()
    return simulate


def small_study():
    return rsb.Study(2, 2, rsb.EqualAllocation(3), seed=1, crn=False)


def values(study):
    return sorted(value for _, told in study.observations() for value in told)


def runs():
    return sorted(map(float, Path("runs").read_text().split()))


def submitit_jobs(**parameters):
    import submitit

    executor = submitit.AutoExecutor("submitit", cluster="slurm")
    executor.update_parameters(**parameters)
    return executor


def warn_of_pre_emption(job):
    run("scancel", "--signal=USR2", job)


def submit_an_urgent_job(_):
    run("sbatch", "--partition=urgent", "--exclusive", "--wrap=true")


@pytest.mark.parametrize("pre_empt", [warn_of_pre_emption, submit_an_urgent_job])
@pytest.mark.parametrize("model", [program, function])
def test_a_pre_empted_job_of_submitits_costs_no_finished_run(model, pre_empt):
    def pre_empt_the_held_job():
        wait_until(lambda: Path("held").exists() and Path("held").read_text(), seconds=200)
        pre_empt(job := Path("held").read_text().strip())
        return job

    study, serial = small_study(), small_study()
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(pre_empt_the_held_job)
        study.optimize(model(), executor=submitit_jobs(timeout_min=60), timeout=300)
    assert study.done
    assert values(study) == runs()
    wait_until(lambda: "Restarts=1" in run("scontrol", "show", "job", job.result()))
    serial.optimize(model())
    assert values(study) == values(serial)


def test_a_job_of_submitits_reaches_its_time_limit():
    # Slurm looks every 30 seconds, and so sends the signal after 20 to 50.
    executor = submitit_jobs(timeout_min=2, slurm_signal_delay_s=70)
    study = small_study()
    with pytest.raises(rsb.SimulationError, match="A job reached its time limit") as raised:
        study.optimize(program(), executor=executor, timeout=300)
    assert raised.value.remedy_key == "job_time_limit"
    assert values(study) == runs()
    assert len(runs()) == 5
    assert study.optimize(program(), executor=executor, timeout=300).done
    assert values(study) == runs()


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
