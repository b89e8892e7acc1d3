"""A small model with named outputs, whose means are known."""

import math

import rsb_asktell as rsb

WAIT = rsb.AtMost("wait", 10, tolerance=0.5)
LOADS = {"quiet": 30, "busy": 45}


def mean_wait(nurses, load):
    return load / nurses


def simulate(nurses, load, rng):
    """Five nurses are the fewest that keep the wait under 10 when it is busy."""
    shared, own = rng.normal(), rng.normal(size=20)[nurses]
    return {
        "wait": mean_wait(nurses, load) + 0.8 * shared + 0.6 * own,
        "cost": 2 * nurses + own,
        "longest": math.nan if shared > 1 else 3 * load / nurses + shared,
    }


class Clinic:
    """The model as a simulator that remembers each replication that it has run."""

    def __init__(self):
        self.ran = []

    def run(self, request):
        numbers = range(request.start, request.start + request.count)
        self.ran += [(request.alternative, request.scenario, r) for r in numbers]
        return [simulate(request.alternative, request.scenario, rng) for rng in request.rngs()]


def study(procedure=None, alternatives=(3, 4, 5, 6), scenarios=LOADS, **options):
    options = {"objective": "cost", "seed": 1, **options}
    return rsb.Study(alternatives, scenarios, procedure or rsb.Adaptive(0.5), **options)
