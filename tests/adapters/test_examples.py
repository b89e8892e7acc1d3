"""Each framework's example runs as a script, and makes a good selection."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples" / "adapters"
# The alternatives within delta of the best, by simulating every system 30 to 400 times.
GOOD = {
    "ciw_call_centre.py": {4},
    "mesa_segregation.py": {0.6, 0.9},
    "salabim_workshop.py": {2},
    "simopt_newsvendor.py": {90},
    "simpy_clinic.py": {3},
    "simpy_parameter_class.py": {4},  # 3 nurses: a wait of 28 in winter, and 4: of 5.2.
    "simpy_single_run.py": {4},  # 3 scanners see 77% in time, and 4 see 97%.
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_example(name, capsys):
    study = runpy.run_path(str(EXAMPLES / name), run_name="__main__")["study"]
    assert study.done
    assert study.result().best in GOOD[name]
    assert str(study.result()) in capsys.readouterr().out
