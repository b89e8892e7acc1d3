import re
import sys

import pytest

from rsb_asktell._cli import main
from tests.cli.support import MODEL, SMALLEST, Outcome, write


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a new folder that holds the smallest study and a model."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    write("study.toml", SMALLEST)
    write("model.py", MODEL)
    return tmp_path


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and check its exit code."""

    def cli(*arguments, code=0):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        outcome = Outcome(status, *capsys.readouterr())
        assert status == code, outcome.err
        assert not re.search(r'File ".*rsb_asktell', outcome.err)  # A model's traceback may show.
        return outcome

    return cli
