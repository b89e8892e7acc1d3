"""The command as a process: failures, signals, pipes and consoles."""

import ast
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import rsb_asktell as rsb
from rsb_asktell._cli import remedies
from tests.cli.support import FUNCTION, INSTALLED, LIMITED, SMALLEST, installed, wait_for, write

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
HANG_UP = getattr(signal, "SIGHUP", None)


def with_program(code):
    command = [sys.executable, "-S", "-c", code, "{alternative}"]
    write("study.toml", f"{SMALLEST}[simulator]\ncommand = {json.dumps(command)}\n")


@pytest.mark.parametrize(
    "command", ["fit", "run", "ask", "tell", "status", "assess", "export", "report"]
)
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
    assert "the word infeasible" in failed
    assert rsb.load("study.db").result().simulated > 0


@posix
@pytest.mark.parametrize(
    ("number", "jobs"),
    [(signal.SIGINT, "1"), (signal.SIGTERM, "1"), (signal.SIGINT, "2"), (HANG_UP, "2")],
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
    assert errors.startswith(f"rsb: stopped. The study is saved in {Path('study.db').absolute()}")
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


@pytest.mark.parametrize("first", [[], ["--max-replications", "20"]])
def test_a_run_on_the_values_of_another_model_says_so(cli, first):
    write("study.toml", f'{SMALLEST}[simulator]\nfunction = "mine.py:f"\n')
    write("mine.py", "f = lambda a, s, rng: a + rng.random()")
    cli("run", "study.toml", *first)
    write("mine.py", "f = lambda a, s, rng: a - rng.random()")  # As long, and in the same second.
    again = cli("run", "study.toml", "--json")
    assert "note: The simulator may have changed" in again.err
    assert any("may have changed" in warning for warning in again.json["warnings"])


def test_a_file_with_no_values_is_pointed_out(cli):
    cli("ask", "study.toml", "-o", "todo.csv")
    assert "column 'value'" in cli("tell", "study.toml", "todo.csv").err


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["export"], "obs.json"),
        (["export", "--table"], "obs.csv.gz"),
        (["export", "--checkpoint"], "backup.db"),
        (["ask"], "todo.xls"),
        (["ask"], "TODO.XLSX"),
    ],
)
def test_a_name_with_another_ending_is_written_with_a_note(cli, command, name):
    cli("ask", "study.toml")
    for _ in range(2):
        assert f"{name} ends in ." in cli(*command, "study.toml", "-o", name).err
        assert Path(name).read_text() == cli(*command, "study.toml").out
    assert "Name it .csv" in cli("export", "study.toml", "-o", "all.xlsx", code=1).err
    assert "Name it .html" in cli("report", "study.toml", "-o", "report.pdf", code=1).err


@pytest.mark.parametrize(
    ("study", "name"),
    [
        *(("study.toml", name) for name in ("study.db", "study.assessment.db", "model.py")),
        ("study.db", "study.toml"),
    ],
)
def test_no_output_replaces_a_file_of_the_study(cli, study, name):
    write("study.toml", SMALLEST + FUNCTION)
    cli("ask", "study.toml")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for command in (["ask"], ["export", "--checkpoint"], ["report"]):
        assert "Write to another file" in cli(*command, study, "-o", name, code=1).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_advice_for_python_never_reaches_the_terminal(cli, monkeypatch):
    def fail(*_):
        raise rsb.SettingError("It differs.", remedy="Call f(x=1).", remedy_key=key)

    monkeypatch.setattr(rsb.Study, "result", fail)
    for key in ("reuse", "one that is not known"):
        expected = f"rsb: error: It differs. {remedies.REMEDIES.get(key, '')}"
        assert cli("status", "study.toml", code=1).err.strip() == expected.strip()


def test_every_remedy_of_the_library_has_words_for_the_command():
    keys = {
        node.value.value
        for path in Path(rsb.__file__).parent.rglob("*.py")
        if path.parent.name != "_inputs"  # Their remedies only name options.
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.keyword) and node.arg == "remedy_key"
        if isinstance(node.value, ast.Constant)
    }
    assert {"reuse"} < keys <= set(remedies.REMEDIES)


def test_a_hung_run_is_ended_and_named(cli):
    write(
        "mine.py", "import time\nf = lambda a, s, rng: time.sleep(100 * (a == 10)) or rng.random()"
    )
    write("study.toml", f'{SMALLEST}[simulator]\nfunction = "mine.py:f"\n')
    failed = cli("run", "study.toml", "--run-timeout", "0.3", code=4).err
    assert "of alternative 10 under scenario low" in failed
    assert "raise --run-timeout" in failed
    assert "run_timeout" not in failed


def test_the_log_has_a_line_for_each_round_and_status_a_forecast(cli):
    write("study.toml", f'{SMALLEST.replace("0.5", "0.01")}[simulator]\nfunction = "mine.py:f"\n')
    write(
        "mine.py",
        "import time\nf = lambda a, s, rng: time.sleep(0.01) or rng.normal(size=3)[a - 8]",
    )
    log = cli("run", "study.toml", "--log", "--max-replications", "200").err
    used = re.findall(r"^rsb: [\d-]+ [\d:]+ Round done: (\d+) replications", log, re.MULTILINE)
    assert len(set(used)) == len(used) > 2
    assert "Round" not in cli("run", "study.toml", "--max-replications", "220").err
    status = cli("status", "study.toml", "--json").json
    assert status["seconds_left"] > 0.009 * (status["forecast"] - 220) > 0
    assert re.search("of roughly .* to go", cli("status", "study.toml").out)


def test_a_result_is_wrapped_on_a_terminal_alone(cli, monkeypatch):
    write("study.toml", LIMITED)
    piped = cli("run", "study.toml").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "50")
    shown = cli("status", "study.toml").out
    widest = [
        max(len(line) for line in text.splitlines() if "  " not in line.strip())  # But for tables.
        for text in (shown, piped)
    ]
    assert widest[0] <= 50 < widest[1]
    assert shown.split() == piped.split()


@posix
def test_nohup_keeps_the_command_running():
    with_program(
        "import os, random, time\nopen('begun', 'w')\n"
        "while not os.path.exists('go'): time.sleep(0.01)\nprint(random.random())"
    )
    process = subprocess.Popen(
        [INSTALLED, "run", "study.toml", "--max-replications", "3"],
        preexec_fn=lambda: signal.signal(HANG_UP, signal.SIG_IGN),
    )
    wait_for("begun", process)
    process.send_signal(HANG_UP)
    write("go", "")
    assert process.wait(100) == 0
