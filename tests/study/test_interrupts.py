"""Ctrl-C at any line of the library leaves a study that can be saved, and that ends as usual."""

import itertools
import linecache
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.problems import Problem, mdm

PROBLEM = Problem(mdm(2, 1))
PROCEDURE = rsb.TwoStage(100, n0=3)
PACKAGE = str(Path(rsb.__file__).parent)


def work(study):
    for request in study.ask(1):
        for part in reversed(request.split()):
            study.tell(part, PROBLEM.run(part))


def interrupted(study, line):
    """Work until the library reaches its ``line``-th line, and return whether it did."""
    lines = itertools.count()

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        # Python never takes a signal just before it leaves a `with` block.
        leaving = linecache.getline(frame.f_code.co_filename, frame.f_lineno).split()[:1] == [
            "with"
        ]
        if event == "line" and not leaving and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work(study)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(("stored", "stride"), [(False, 1), (True, 7)])
def test_ctrl_c_anywhere_in_ask_and_tell_does_no_harm(stored, stride, tmp_path):
    expected = PROBLEM.solve(PROCEDURE)
    for line in itertools.count(step=stride):
        path = tmp_path / f"{line}.db" if stored else None
        study = PROBLEM.study(PROCEDURE, storage=path)
        if not interrupted(study, line):
            break
        copy = rsb.load(path) if stored else rsb.Study.from_json(study.to_json())
        for each in (copy, study):
            result = each.optimize(PROBLEM)
            assert (result.table(), result.simulated) == (expected.table(), expected.simulated)
    assert line > 200
