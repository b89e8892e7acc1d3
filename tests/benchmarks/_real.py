"""The cases on real data, as simulators with known answers."""

import os
import runpy
from functools import cache
from pathlib import Path

import numpy as np

import rsb_asktell as rsb
from tests.problems import finish

EXAMPLES = Path(__file__).parents[2] / "examples"
FAMILIES = ["lognormal", "gamma", "weibull"]
OPERATIONS = {
    "Thyroid lobectomy": "A",
    "Total thyroidectomy": "B",
    "Ligation and stripping": "C",
    "Ileostomy repair": "D",
}


def folder():
    """Return the folder of real data, or None."""
    return Path(name) if (name := os.environ.get("RSB_REAL_DATA")) else None


@cache
def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def staffing(procedure, seed):
    """Return the result for the bank's call centre, and whether it is a good selection."""
    times = rsb.read_column(folder() / "bank_in_seconds.csv")
    simulate = example("staffing")["simulate"]
    scenarios = rsb.AmbiguitySet.fit(times, families=FAMILIES)
    result = rsb.Study(range(1, 11), scenarios, procedure, seed=seed).optimize(
        lambda agents, service, rng: simulate(agents, service, rng, times.mean()), progress=False
    )
    return result, result.best == 10


def service(procedure, seed):
    """Return the result for the fewest agents that meet two limits, and whether it is right."""
    times = rsb.read_column(folder() / "bank_in_seconds.csv")
    study = rsb.Study(
        range(1, 21),
        rsb.AmbiguitySet.fit(times, families=FAMILIES),
        procedure,
        objective=lambda agents: agents,
        constraints=[
            rsb.AtMost("abandoned", 0.05, tolerance=0.005),
            rsb.AtMost("wait", 0.25, tolerance=0.025),
        ],
        seed=seed,
    )

    def simulate(agents, service, rng):
        outputs = example("staffing")["run_queue"](agents, service, rng, times.mean())
        return dict(zip(("abandoned", "wait"), outputs, strict=True))

    result = study.optimize(simulate, progress=False)
    return result, result.best == 15


class Days:
    """The operating room, one day to a replication, on common random numbers drawn in bulk."""

    def __init__(self, records, seed):
        self.room = example("scheduling")["OperatingRoom"](records)
        self.seed = seed
        self.drawn = {}

    def durations(self, name, distribution, stop):
        if len(self.drawn.get(distribution, ())) < stop:
            rng = np.random.default_rng([self.seed, ord(name)])
            self.drawn[distribution] = distribution.sample(rng, 2 * stop + 2000)
        return self.drawn[distribution]

    def run(self, request):
        stop = request.start + request.count
        durations = {
            name: self.durations(name, distribution, stop)[request.start : stop]
            for name, distribution in request.scenario.items()
        }
        return self.room.costs(request.alternative, durations)


@cache
def surgery():
    groups = rsb.read_column(folder() / "surgery_minutes.csv", by=1)
    records = {letter: groups[name] for name, letter in OPERATIONS.items()}
    fits = {name: rsb.AmbiguitySet.fit(past, families=FAMILIES) for name, past in records.items()}
    return records, rsb.AmbiguitySet.product(**fits)


def sequencing(procedure, seed):
    """Return the result for the order of four operations, and whether it is a good one."""
    records, scenarios = surgery()
    days = Days(records, seed)
    result = finish(rsb.Study(days.room.orders, scenarios, procedure, seed=seed), days)
    return result, "".join(result.best) in {"DCAB", "DACB", "CDAB", "ADCB"}
