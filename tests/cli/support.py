"""What the tests of the command share."""

import csv
import io
import json
import random
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import NamedTuple

INSTALLED = shutil.which("rsb", path=sysconfig.get_path("scripts"))

SMALLEST = """\
alternatives = [8, 9, 10]
scenarios = ["low", "peak"]
seed = 5
[procedure]
name = "adaptive"
delta = 0.5
"""

# One model as a Python simulator and as a program. Both draw from the integer seeds.
MODEL = """\
import random
import sys

def cost(agents, load, seed):
    noise = random.Random(f"{agents} {load} {seed}").gauss(0, 0.4)
    return abs(int(agents) - {"low": 8.5, "peak": 9.5}[load]) + noise

def simulate(agents, load, rng):
    print("chatter")
    return cost(agents, load, rng.integers(2**31))

class Seeded:
    def run(self, request):
        return [cost(request.alternative, request.scenario, seed) for seed in request.seeds]

seeded = Seeded()

if __name__ == "__main__":
    print(cost(*sys.argv[1:]))
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: 1 / 0)


def installed(*arguments, code=0, **options):
    """Run the installed command, and check its exit code."""
    done = subprocess.run(
        [INSTALLED, *arguments], capture_output=True, encoding="utf-8", timeout=300, **options
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return Outcome(done.returncode, done.stdout, done.stderr)


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))


def cost(row):
    """Return the model's output for a row of `rsb ask`."""
    model = {"__name__": "model"}
    exec(MODEL, model)
    return model["cost"](row["alternative"], row["scenario"], row["seed"])


def write_results(name, rows, value=cost):
    write(name, "id,value\n" + "".join(f"{row['id']},{value(row)}\n" for row in rows))


def write_times(name="times.csv", seed=1, count=60):
    """Write synthetic durations of two kinds, and return them as rows."""
    rng = random.Random(seed)
    rows = [(kind, round(rng.gammavariate(2, 30), 2)) for kind in "ab" for _ in range(count)]
    write(name, "kind,seconds\n" + "".join(f"{kind},{value}\n" for kind, value in rows))
    return rows
