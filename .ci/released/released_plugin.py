"""The pytest plugin of .ci/releases. It applies differences.toml to a release's tests."""

import ast
import functools
import importlib
import re
import sys
import tomllib
import types
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest

TABLE = tomllib.loads(Path(__file__).with_name("differences.toml").read_text())


def _matches(pattern, text, ending=""):
    """Return whether the text fits a pattern in which only * is special."""
    expression = ".*".join(map(re.escape, pattern.split("*"))) + ending
    return re.fullmatch(expression, text, re.DOTALL) is not None


class Difference(NamedTuple):
    """One line of a released test that may fail."""

    tests: str
    line: int
    error: str | None  # How its "Type: message" begins. None is for an `assert` that is false.

    @property
    def file(self):
        return "tests/" + self.tests.partition("::")[0]

    def covers(self, test_id):
        return _matches(f"tests/{self.tests}", test_id, r"(::.*|\[.*)?")

    def allows(self, line, error):
        if None in (self.error, error):
            return (self.line, self.error) == (line, error)
        return self.line == line and _matches(self.error, error, ".*")

    def __str__(self):
        return f"{self.tests}, line {self.line}"


def differences(version):
    return [
        Difference(tests, *((line, None) if isinstance(line, int) else line))
        for kind in TABLE["accepted"]
        for tests, lines in kind.get(version, {}).items()
        for line in lines
    ]


def prepare_tests(version, folder):
    """Edit a copy of a release's tests, without moving any line."""
    _go_on_after_listed_asserts(version, folder)
    # In the files themselves, so that a process which a test spawns has the aliases too.
    aliases = f"__import__({__name__!r}).give_old_names(); ".encode()
    private_import = re.compile(rb"^(?=from rsb_asktell(\._| import _))", re.MULTILINE)
    tests = Path(folder, "tests")
    for path in [*tests.rglob("test_*.py"), *tests.rglob("conftest.py")]:
        path.write_bytes(private_import.sub(aliases, path.read_bytes(), count=1))


def _go_on_after_listed_asserts(version, folder):
    """Rewrite each listed `assert X` as `assert X or is_accepted(line)`."""
    listed = defaultdict(set)
    for difference in differences(version):
        if difference.error is None:
            listed[Path(folder, difference.file)].add(difference.line)
    for path, numbers in listed.items():
        lines = path.read_bytes().splitlines(keepends=True)
        nodes = ast.walk(ast.parse(b"".join(lines)))
        conditions = {node.lineno: node.test for node in nodes if isinstance(node, ast.Assert)}
        for number in numbers:
            if (condition := conditions.get(number)) is None:
                sys.exit(f"differences.toml lists line {number} of {path.name}, not an assert.")
            ending = f") or __import__({__name__!r}).is_accepted({number})".encode()
            for row, column, text in (
                (condition.end_lineno - 1, condition.end_col_offset, ending),
                (condition.lineno - 1, condition.col_offset, b"("),
            ):
                lines[row] = lines[row][:column] + text + lines[row][column:]
        path.write_bytes(b"".join(lines))


class Removed(Exception):
    """A test has called a private function or class that no longer exists."""


def _removed(*args, **kwargs):
    raise Removed


def _find(name):
    module, _, member = name.partition(":")
    found = importlib.import_module(f"rsb_asktell.{module}")
    return getattr(found, member) if member else found


@functools.cache
def give_old_names():
    for old, new in TABLE["aliases"].items():
        thing = _find(new) if new else _removed
        module, _, member = old.partition(":")
        if member:
            try:
                owner = _find(module)
            except ModuleNotFoundError:
                owner = sys.modules[f"rsb_asktell.{module}"] = types.ModuleType(module)
        else:
            sys.modules[f"rsb_asktell.{module}"] = thing
            package, _, member = f"rsb_asktell.{module}".rpartition(".")
            owner = importlib.import_module(package)
        setattr(owner, member, thing)


_listed = []
_running = []  # The test that is running, if any.


def is_accepted(line, error=None):
    """Return whether the running test may fail so on this line, and note it if it may."""
    found = [
        ("accepted", str(difference))
        for difference in _listed
        if difference.allows(line, error) and difference.covers(_running[0].nodeid)
    ]
    _running[0].user_properties += found  # These reach the summary from other processes too.
    return bool(found)


def pytest_addoption(parser):
    parser.addoption("--release", choices=list(TABLE["releases"]))


def pytest_configure(config):
    _listed[:] = differences(config.option.release)
    give_old_names()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    _running[:] = [item]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.excinfo:
        lines = [entry.lineno + 1 for entry in call.excinfo.traceback if entry.path == item.path]
        if lines and is_accepted(lines[-1], f"{call.excinfo.typename}: {call.excinfo.value}"):
            report.outcome, report.wasxfail = "skipped", "an accepted difference"
    report.user_properties = list(item.user_properties)
    return report


def _reports(config, *outcomes):
    by_outcome = config.pluginmanager.get_plugin("terminalreporter").stats
    return [report for outcome in outcomes for report in by_outcome.get(outcome, [])]


def pytest_sessionfinish(session):
    is_worker = hasattr(session.config, "workerinput")
    if (
        not is_worker
        and session.exitstatus == 0
        and not _reports(session.config, "passed", "xfailed")
    ):
        session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED  # They were all skipped.


def pytest_terminal_summary(terminalreporter, config):
    ran = [
        r for r in _reports(config, "passed", "xfailed", "failed") if hasattr(r, "user_properties")
    ]
    met = [{value for name, value in r.user_properties if name == "accepted"} for r in ran]
    terminalreporter.line(f"{len(ran)} tests ran, {sum(map(bool, met))} with accepted differences.")
    seen = set().union(*met)
    for difference in _listed:
        if str(difference) not in seen and any(difference.covers(r.nodeid) for r in ran):
            terminalreporter.line(f"Listed, but did not fail in this run: {difference}")
