"""The script that reproduces the paper's sample sizes, in its quick mode."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("matplotlib")

SCRIPT = Path(__file__).parents[2] / "examples" / "paper" / "sample_sizes.py"


def run(folder, *options):
    command = [sys.executable, "-W", "error::RuntimeWarning", SCRIPT, "--quick", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def mean_on_mdm_10x5(path):
    with path.open(encoding="utf-8") as file:
        return next(float(row["mean"]) for row in csv.DictReader(file) if row["k"] == "10")


def test_quick_mode_ranks_the_procedures_and_keeps_its_results(tmp_path):
    printed = run(tmp_path)
    folder = tmp_path / "sample-sizes" / "quick"
    names = ["Adaptive", "S", "V", "T", "T-multiplicative"]
    sizes = [mean_on_mdm_10x5(folder / f"{name}.csv") for name in names]
    assert sizes == sorted(sizes)
    assert all(f"{size:,.0f} +- " in printed for size in sizes)
    assert len(list(folder.glob("sample-sizes-*.png"))) == 3

    assert run(tmp_path, "--only", "T") == printed
