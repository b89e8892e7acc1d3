"""The command as a process: failures, signals, pipes and consoles."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import INSTALLED, SMALLEST, installed, write

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def with_program(code):
    command = [sys.executable, "-S", "-c", code, "{alternative}"]
    write("study.toml", f"{SMALLEST}[simulator]\ncommand = {json.dumps(command)}\n")


@pytest.mark.parametrize("command", ["fit", "run", "ask", "tell", "status", "export", "report"])
def test_help_and_missing_files(cli, command):
    assert f"usage: rsb {command}" in cli(command, "--help").out
    cli(command, code=2)
    files = ["none"] * (2 if command == "tell" else 1)
    assert "Cannot read none" in cli(command, *files, code=1).err


def test_python_dash_m():
    done = subprocess.run([sys.executable, "-m", "rsb_asktell", "--version"], capture_output=True)
    assert (done.returncode, done.stdout[:4]) == (0, b"rsb ")


def test_a_damaged_study_is_left_alone(cli):
    write("study.db", "not a database, " * 20)
    assert "study.db is not a study." in cli("ask", "study.toml", code=1).err
    assert Path("study.db").read_text() == "not a database, " * 20


@pytest.mark.parametrize(
    ("function", "source", "code", "message"),
    [
        ("model.py", "", 1, "a name in it"),
        ("none.py:simulate", "", 1, "none.py does not exist"),
        ("no_package.model:simulate", "", 1, "No module named 'no_package'"),
        ("model.py:simulat", "", 1, "Did you mean 'simulate'?"),
        ("mine.py:f", "x = 1\n1 / 0", 1, "mine.py, line 2: ZeroDivisionError"),
        ("mine.py:f", "def f(:", 1, "SyntaxError"),
        ("mine.py:f", "def f(a, s, rng):\n    return {}[s]", 4, "line 2, in f"),
        ("mine.py:f", "def f(a, s, rng):\n    pass", 4, "returned None"),
    ],
)
def test_a_function_that_fails(cli, function, source, code, message):
    write("mine.py", source)
    write("study.toml", f'{SMALLEST}[simulator]\nfunction = "{function}"\n')
    assert message in cli("run", "study.toml", code=code).err


def test_a_model_runs_in_its_folder_and_may_share_a_standard_modules_name(cli):
    Path("sub").mkdir()
    write("sub/cost", "3")
    write(
        "sub/queue.py",
        "import queue, pathlib\nqueue.Queue\n"
        "f = lambda a, *_: a * int(pathlib.Path('cost').read_text())",
    )
    write("sub/study.toml", f'{SMALLEST}[simulator]\nfunction = "queue.py:f"\n')
    assert cli("run", "sub/study.toml", "--json").json["table"][0]["mean"] == 24


def test_a_program_that_fails_shows_its_standard_error(cli):
    assert "names no simulator" in cli("run", "study.toml", code=1).err
    with_program("import sys; print(1); sys.exit('no ' + 'licence' if sys.argv[1] == '9' else 0)")
    failed = cli("run", "study.toml", code=4).err
    assert "alternative 9 under scenario low" in failed
    assert "Its standard error:\nno licence" in failed
    assert "study.request" not in failed
    assert rsb.load("study.db").result().simulated > 0


@posix
@pytest.mark.parametrize(
    ("number", "jobs"), [(signal.SIGINT, "1"), (signal.SIGTERM, "1"), (signal.SIGINT, "2")]
)
def test_a_signal_keeps_what_finished_and_ends_the_program(number, jobs):
    import fcntl

    with_program(
        "import fcntl, sys, time\n"
        "if sys.argv[1] == '10':\n"
        "    fcntl.flock(lock := open('lock', 'w'), fcntl.LOCK_SH)\n"
        "    open('stuck', 'w')\n"
        "    time.sleep(200)\n"
        "print(1)"
    )
    process = subprocess.Popen(
        [INSTALLED, "run", "study.toml", "-j", jobs],
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would pass on its own deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("stuck").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    process.send_signal(number)
    errors = process.communicate(timeout=100)[1]
    assert process.returncode == 128 + number
    assert errors.startswith("rsb: stopped.")
    assert rsb.load("study.db").result().simulated > 0
    with Path("lock").open() as lock:
        for _ in range(300):  # The lock is free once every program is dead.
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            except BlockingIOError:
                time.sleep(0.1)
    pytest.fail("A program outlived the command.")


def test_a_closed_pipe_is_quiet():
    write("study.toml", SMALLEST.replace('"adaptive"', '"two_stage"\nn0 = 100000'))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([INSTALLED, "ask", "study.toml"], **pipes) as process:
        assert process.stdout.readline().startswith(b"id,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_console_with_a_narrow_code_page(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp437")
    write("study.toml", SMALLEST.replace("[8, 9, 10]", '["東", "西"]'))
    row = installed("ask", "study.toml").rows[0]
    assert row["alternative"] == "東"  # Data are UTF-8 whatever the console.
    write("one.toml", SMALLEST.replace("[8, 9, 10]", '["東"]'))
    assert "Selected: \\u6771" in installed("status", "one.toml").out


def test_the_bare_command_lists_the_others(cli):
    assert "status" in cli(code=2).err


def test_a_finished_study_says_that_nothing_was_simulated(cli):
    write("study.toml", f'{SMALLEST}[simulator]\nfunction = "model.py:simulate"\n')
    assert "already finished" not in cli("run", "study.toml").err
    assert "already finished" in cli("run", "study.toml").err


def test_a_file_with_no_values_and_outputs_of_the_wrong_kind_are_pointed_out(cli):
    cli("ask", "study.toml", "-o", "todo.csv")
    assert "column 'value'" in cli("tell", "study.toml", "todo.csv").err
    assert "Name it .csv" in cli("export", "study.toml", "-o", "all.xlsx", code=1).err
    assert "Name it .html" in cli("report", "study.toml", "-o", "report.pdf", code=1).err
