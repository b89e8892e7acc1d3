import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
NAMES = sorted(p.stem for p in HERE.glob("*.py") if not p.name.startswith(("_", "test_")))


@pytest.mark.parametrize("name", NAMES)
def test_the_benchmark_runs_and_prints_figures(name):
    command = [sys.executable, "-m", f"tests.benchmarks.{name}", "--quick"]
    run = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert any(character.isdigit() for character in run.stdout)
