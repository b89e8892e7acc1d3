"""Small spaces with known means, and the cases in which a search goes wrong most easily."""

import zlib

import numpy as np

import rsb_asktell as rsb
from tests.problems import exponential, finish, lognormal, normal

DELTA, TOLERANCE = 0.5, 0.5
SPACE = rsb.Space(x=range(3), y=range(3))
KINDS = ("every design", "a fixed total", "some cannot run")


class Edge:
    """One design is the only right answer, and the noise hides that.

    It is better than all its neighbours by just over delta; or else they are cheaper, and break the
    limit by a hair. Each system has noise of its own, and the wrong designs have the most.
    """

    def __init__(self, limited, noise, seed, kind=KINDS[0]):
        self.limited, self.noise, self.seed, self.kind = limited, noise, seed, kind
        self.space, self.rules, self.right = SPACE, [], {"x": 1, "y": 1}
        if kind == "a fixed total":  # Its neighbours are (0, 4) and (6, 0).
            self.space, self.right = rsb.Space(x=range(7), y=range(5)), {"x": 3, "y": 2}
            self.rules = [rsb.Exactly({"x": 2, "y": 3}, 12)]
        self._rng = np.random.default_rng([seed, 1])

    def run(self, request):
        if self.kind == "some cannot run" and sum(request.alternative.values()) < 2:
            return rsb.Infeasible()
        right = request.alternative == self.right
        noise = self.noise(self._rng, request.count) * (0.25 if right else 1)
        if self.limited:
            return [{"wait": x} for x in noise + (-TOLERANCE if right else 0.001)]
        return noise + (0 if right else DELTA + 0.001)

    def is_right(self):
        question = {"constraints": self.rules}
        if self.limited:
            question = {
                "objective": lambda design: float(design == self.right),
                "constraints": [*self.rules, rsb.AtMost("wait", 0, tolerance=TOLERANCE)],
            }
        study = rsb.Study(self.space, 1, rsb.Search(DELTA), seed=self.seed, **question)
        return finish(study, self).best == self.right


NOISES = {"normal": normal, "exponential": exponential, "lognormal": lognormal}

WARD = rsb.Space(nurses=range(1, 13), beds=range(2, 30), rule=["first come", "sickest first"])
PRICES = {"nurses": 5, "beds": 2, "rule": {"first come": 0, "sickest first": 1}}
WAIT = rsb.AtMost("wait", 10, tolerance=0.5)
LOADS = {"usual": 1.0, "winter": 1.25}


def mean_wait(design, load):
    saved = 2 * (design["rule"] == "sickest first")
    return load * (24 / design["nurses"] + 48 / design["beds"]) - saved


def ward(design, load, rng):
    return {"wait": mean_wait(design, load) + rng.normal(0, 0.2), "served": 40 * load}


def ward_study(procedure=None, space=WARD, **options):
    question = {"objective": PRICES, "constraints": [WAIT], "seed": 1}
    return rsb.Study(space, LOADS, procedure or rsb.Search(0.5), **question | options)


def price(design):
    return 5 * design["nurses"] + 2 * design["beds"] + (design["rule"] == "sickest first")


class Ward:
    def run(self, request):
        return [ward(request.alternative, request.scenario, rng) for rng in request.rngs()]


class Function:
    """A function of a design and a scenario, with noise that is the same for any batches."""

    def __init__(self, mean, sd=0.1):
        self.mean, self.sd = mean, sd

    def run(self, request):
        mean = self.mean(request.alternative, request.scenario)
        if isinstance(mean, rsb.Infeasible):
            return mean
        stream = zlib.crc32(repr((request.alternative, request.scenario)).encode())
        noise = np.random.default_rng(stream).normal(0, self.sd, request.start + request.count)
        return mean + noise[request.start :]


def bowl(ideal):
    """Return a simulator whose mean is the squared distance from a design."""
    return Function(lambda design, _: sum((design[name] - ideal[name]) ** 2 for name in ideal))
