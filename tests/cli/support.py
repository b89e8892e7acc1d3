"""What the tests of the command share."""

import csv
import io
import json
import random
import shutil
import subprocess
import sysconfig
import time
from pathlib import Path
from typing import NamedTuple

import rsb_asktell as rsb

INSTALLED = shutil.which("rsb", path=sysconfig.get_path("scripts"))

SMALLEST = """\
alternatives = [8, 9, 10]
scenarios = ["low", "peak"]
seed = 5
[procedure]
name = "adaptive"
delta = 0.5
"""

FUNCTION = '[simulator]\nfunction = "model.py:seeded"\n'

# The fewest desks that keep the wait within 10: that is 9, whose wait at the peak is 9.44.
LIMITED = """\
alternatives = { lean = 8, usual = 9, full = 10 }
scenarios = { calm = 70, peak = 85 }
costs = "alternative"
baseline = "full"
seed = 5
[constraints]
wait = { at_most = 10, tolerance = 0.2 }
[procedure]
delta = 0.5
[simulator]
function = "model.py:desks"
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

def desks(count, load, rng):
    wait, busy = rng.normal(load / count, 0.3), rng.uniform()
    return {"wait": wait, "busy": busy, "longest": wait + 1 if busy < 0.7 else float("nan")}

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


def outcome(result):
    """Return what must not depend on how a study was run. A spreadsheet keeps 15 digits."""
    figures = [result["gap"], *(row["mean"] for row in result["table"])]
    counts = [row["replications"] for row in result["table"]]
    return result["done"], result["best"], counts, [x and round(x, 9) for x in figures]


def edit(old, new, text=SMALLEST):
    assert old in text
    return text.replace(old, new)


def stored(name="study.db"):
    """Return the values in a stored study, by alternative, scenario and replication."""
    return {
        (request.alternative, str(request.scenario), request.start + offset): value
        for request, values in rsb.load(name).observations()
        for offset, value in enumerate(values)
    }


def wait_for(name, process):
    while not Path(name).exists():
        assert process.poll() is None
        time.sleep(0.02)
