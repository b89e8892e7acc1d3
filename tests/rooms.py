"""A clinic with two kinds of room, each with a noisy wait that depends on its own kind alone."""

import itertools

import numpy as np
from scipy import stats

import rsb_asktell as rsb

# The real mean load is within about 0.25 of 0.
LOADS = rsb.AmbiguitySet([rsb.Distribution.empirical(stats.norm.ppf(np.arange(0.5, 100) / 100))])
DESIGNS = tuple(itertools.product((1, 2, 3), repeat=2))


class Rooms:
    """With two rooms of each kind, the mean waits are ``exam`` (moved by the load) and 6."""

    def __init__(self, seed, exam=9.5):
        self.exam = exam
        self.luck = np.random.default_rng(seed).exponential(size=(2, 5000))

    def run(self, request):
        exam_rooms, beds = request.alternative
        exam, bed = self.luck[:, request.start : request.start + request.count]
        level = self.exam * (1 + request.scenario.mean())
        return {"exam": level * exam * 3.0 ** (2 - exam_rooms), "bed": 6 * bed * 3.0 ** (2 - beds)}


def assessment(procedure=None):
    """Return the assessment of two rooms of each kind, where either wait may be at most 10."""
    study = rsb.Study(
        DESIGNS,
        LOADS,
        procedure or rsb.Adaptive(1),
        objective=lambda design: 3 * design[0] + 2 * design[1],
        constraints=[rsb.AtMost(name, 10, tolerance=1) for name in ("exam", "bed")],
        seed=1,
    )
    return study.assess(LOADS, choice=(2, 2))
