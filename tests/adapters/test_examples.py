"""Each framework's example runs as a script, and makes a good selection."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb

EXAMPLES = Path(__file__).parents[2] / "examples" / "adapters"
SEARCH, BUDGET = "simpy_search.py", "simpy_budget.py"
# The alternatives within delta of the best, by simulating every system 30 to 400 times.
GOOD = {
    "ciw_call_centre.py": {4},
    "mesa_segregation.py": {0.6, 0.9},
    "salabim_workshop.py": {2},
    "simopt_newsvendor.py": {90},
    "simpy_clinic.py": {4},  # At worst, 3 nurses cost 26.1, 4 cost 22.5, and 5 cost 25.6.
    "simpy_parameter_class.py": {4},  # 3 nurses: a wait of 28 in winter, and 4: of 5.2.
    "simpy_single_run.py": {4},  # 3 scanners see 77% in time, and 4 see 97%.
}


NAMES = {path.name for path in EXAMPLES.glob("*.py")} - {SEARCH, BUDGET}


@pytest.mark.parametrize("name", sorted(NAMES))
def test_example(name, capsys):
    study = runpy.run_path(str(EXAMPLES / name), run_name="__main__")["study"]
    assert study.done
    assert study.result().best in GOOD[name]
    assert str(study.result()) in capsys.readouterr().out


def test_the_search_in_a_small_space():
    example = runpy.run_path(str(EXAMPLES / SEARCH))
    space = rsb.Space(clerks=[2], nurses=[3], doctors=[3, 4, 5], technicians=[2, 3])
    result = example["make_study"](space).optimize(example["simulate"])
    # By 150 runs of each in winter, the wait is over 24 with 3 doctors, and 9.9 with this design.
    assert result.best == {"clerks": 2, "nurses": 3, "doctors": 4, "technicians": 2}
    assert not [warning for warning in result.warnings if "left out" in warning]


def test_the_search_on_a_budget_is_stored_and_drawn(tmp_path):
    command = [sys.executable, EXAMPLES / BUDGET, "--budget", "40", "--days", "1"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    with rsb.load(tmp_path / "department-1-days.db") as study:
        result = study.result()
    assert (result.done, result.simulated) == (True, 40)
    assert result.best_name in printed
    assert (tmp_path / "leader.png").read_bytes().startswith(b"\x89PNG")
