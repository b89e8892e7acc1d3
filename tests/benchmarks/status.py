"""How soon ``rsb status`` answers: python -m tests.benchmarks.status [--quick]

It times the installed command from start to exit, with Python's bytecode cached as it is after an
installation. The target is half a second.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import rsb_asktell as rsb
from tests.cli.support import INSTALLED, SMALLEST

FITTED = SMALLEST.replace('scenarios = ["low", "peak"]\n', "") + '[fit]\ndata = "times.csv"\n'
LARGE = "alternatives = 24\nscenarios = 200\nseed = 5\n[procedure]\ndelta = 0.05\n"


def prepare(path, text, environment):
    """Write a study file, and run its study to the end on normal outputs."""
    path.write_text(text)
    subprocess.run([INSTALLED, "ask", path], env=environment, capture_output=True, check=True)
    study, rng = rsb.load(path.with_suffix(".db")), np.random.default_rng(1)
    while requests := study.ask():
        study.tell_many((r, rng.normal(r.alternative / 4, 1, r.count)) for r in requests)
    return study.result().simulated


def seconds(command, environment):
    """Return the time on the clock, and the processor time, of one run."""
    began, before = time.perf_counter(), os.times()
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    cases = {"3 x 2": SMALLEST}
    if not quick:
        cases |= {"fitted to 30,000 rows": FITTED, "24 x 200": LARGE}

    with tempfile.TemporaryDirectory() as name:
        folder, environment = Path(name), dict(os.environ)
        if not quick:
            environment.pop("PYTHONDONTWRITEBYTECODE", None)
            environment["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
        np.savetxt(folder / "times.csv", np.random.default_rng(1).gamma(2, 30, 30_000), "%.2f")
        print(f"{'study':24}{'observations':>14}{'clock, s':>10}{'CPU, s':>8}  (medians)")
        for number, (label, text) in enumerate(cases.items()):
            path = folder / f"study{number}.toml"
            size = prepare(path, text, environment)
            runs = [
                seconds([INSTALLED, "status", path], environment) for _ in range(1 if quick else 11)
            ]
            clock, cpu = map(statistics.median, zip(*runs, strict=True))
            print(f"{label:24}{size:14,}{clock:10.2f}{cpu:8.2f}")


if __name__ == "__main__":
    main()
