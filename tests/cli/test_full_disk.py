"""Writes that the system refuses. A limit on the size of files cuts them as a full disk does."""

import json
import sys
from pathlib import Path

import pytest

from tests.cli.support import FUNCTION, SMALLEST, installed, stored, write, write_times

resource = pytest.importorskip("resource")


def limited_to(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("size", [4, 150])
def test_work_names_the_cause_keeps_whole_rows_and_goes_on(cli, size):
    write("study.toml", SMALLEST + FUNCTION)
    cli("ask", "study.toml", "-o", "todo.csv")
    work = "work", "study.toml", "todo.csv", "-o"
    cli(*work, "whole.csv")
    whole = Path("whole.csv").read_bytes()
    said = installed(*work, "done.csv", code=1, preexec_fn=limited_to(size)).err
    assert "done.csv: the disk is full" in said
    assert Path("done.csv").read_bytes() == whole[: whole.rfind(b"\n", 0, size) + 1]
    cli(*work, "done.csv")
    assert Path("done.csv").read_bytes() == whole


@pytest.mark.parametrize(
    ("files", "written"),
    [
        ([], "os.write(1, text)"),
        (["{sheet}", "{results}"], "open(sys.argv[2], 'wb', 0).write(text)"),
    ],
    ids=["printed", "results"],
)
def test_a_program_that_ignores_a_short_write_gives_no_value(cli, files, written):
    """The limit falls after the "10" of 102.57, and the program exits with status 0."""
    start = "open(sys.argv[1]).readlines()[1].split(',')[0] + ','" if files else "''"
    code = f"import os, sys; text = (({start} + '10').rjust(5000) + '2.57\\n').encode(); {written}"
    command = json.dumps([sys.executable, "-S", "-c", code, *files])
    write("study.toml", f"{SMALLEST}[simulator]\ncommand = {command}\n")
    cli("ask", "study.toml", "--limit", "1", "-o", "todo.csv")
    work = "work", "study.toml", "todo.csv", "-o", "done.csv"
    assert "the disk is full" in installed(*work, code=4, preexec_fn=limited_to(5000)).err
    assert Path("done.csv").read_text() == ""
    cli(*work)
    cli("tell", "study.toml", "done.csv")
    assert list(stored().values()) == [102.57]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    "command",
    [
        "ask study.toml -o full.csv",
        "export study.toml -o full.csv",
        "work study.toml todo.csv -o full.csv",
        "fit times.csv --column seconds --families gamma --plot full.svg",
    ],
)
def test_each_command_names_the_file_and_the_full_disk(cli, command):
    write("study.toml", SMALLEST + FUNCTION)
    write_times()
    cli("ask", "study.toml", "-o", "todo.csv")
    name = command.split()[-1]
    Path(name).symlink_to("/dev/full")
    assert f"{name}: the disk is full" in cli(*command.split(), code=1).err
