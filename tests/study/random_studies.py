"""A Hypothesis strategy for small studies of every kind, each with a simulator.

A new procedure joins with a line in `PROCEDURES`, and a new option with one in `OPTIONS`.
"""

from typing import NamedTuple

import numpy as np
from attrs import frozen
from hypothesis import strategies as st

import rsb_asktell as rsb
from tests.problems import Problem

DELTA = 0.5
REACH = 20  # No output is further from 0.
WAIT = rsb.AtMost("wait", 0, tolerance=DELTA)
SERVED = rsb.AtLeast({"cost": -1, "y": 0.25}, -3, tolerance=DELTA)
RULE = rsb.AtMost({"x": 1, "y": -1}, 1)  # The first design and the last obey it.


class Kind(NamedTuple):
    """A strategy for a procedure, and the names of the `OPTIONS` that it refuses."""

    procedures: st.SearchStrategy
    refused: tuple[str, ...] = ()


SEARCH_ONLY = ("start",)
NOT_IN_THE_PAPER = ("limit", "second limit", "prices", "cost function", "infeasible", *SEARCH_ONLY)
N0 = st.sampled_from([20, 8])
PROCEDURES = {
    rsb.Adaptive: Kind(
        st.builds(rsb.Adaptive, st.just(DELTA), n0=N0, screen=st.none() | st.just(5)),
        SEARCH_ONLY,
    ),
    rsb.Search: Kind(st.builds(rsb.Search, st.just(DELTA), n0=N0), ("list", "names", "no crn")),
    rsb.FixedBudget: Kind(st.builds(rsb.FixedBudget, st.integers(150, 1500)), SEARCH_ONLY),
    rsb.BayesianSearch: Kind(
        st.builds(rsb.BayesianSearch, st.integers(1, 80), st.sampled_from([1, 10, 30])),
        ("list", "names"),
    ),
    rsb.EqualAllocation: Kind(st.builds(rsb.EqualAllocation, st.integers(1, 30)), SEARCH_ONLY),
    rsb.TwoStage: Kind(st.just(rsb.TwoStage(8 * DELTA)), NOT_IN_THE_PAPER),
    rsb.Sequential: Kind(st.just(rsb.Sequential(8 * DELTA)), NOT_IN_THE_PAPER),
    rsb.Vanilla: Kind(st.just(rsb.Vanilla(8 * DELTA)), NOT_IN_THE_PAPER),
}


def price(design):
    return design["x"] + 2 * design["y"]


def _total(last):
    """Return a fixed total that the first design and the last obey."""
    return rsb.Exactly({"x": last["y"], "y": -last["x"]}, 0) if all(last.values()) else RULE


# Each gives arguments of `Study`, given the designs. Constraints add up, and others replace.
OPTIONS = {
    "baseline": lambda designs: {"baseline": designs[-1]},
    "start": lambda designs: {"start": [designs[0], designs[-1]]},
    "infeasible": lambda _: {},  # The simulator sees to it.
    "total": lambda designs: {"constraints": [_total(designs[-1])]},
    "limit": lambda _: {"constraints": [WAIT]},
    "second limit": lambda _: {"constraints": [SERVED]},
    "rule": lambda _: {"constraints": [RULE]},
    "weights": lambda _: {"objective": {"cost": 1, "x": 0.2}},
    "prices": lambda _: {"objective": {"x": -1, "y": -1}},
    "cost function": lambda _: {"objective": price},
    "bounds": lambda _: {"bounds": (-REACH, REACH)},
    "maximize": lambda _: {"direction": "maximize"},
    "no crn": lambda _: {"crn": False},
    "metadata": lambda _: {"metadata": {"model": (1, "b")}},
    "list": lambda designs: {"alternatives": designs},
    "names": lambda designs: {"alternatives": {f"plan {n}": d for n, d in enumerate(designs)}},
}
NEED_A_SPACE = ("second limit", "rule", "total", "weights", "prices")

# The means of an output, from each system's distance to the first design. Smaller is better.
MEANS = {
    "slope": lambda distance, rng: distance - 1,
    "far dip": lambda distance, rng: np.where(distance == distance.max(), -2, distance - 1),
    "rough": lambda distance, rng: rng.normal(-0.5, 1, distance.shape),
    "ties": lambda distance, rng: rng.integers(-2, 2, distance.shape) * DELTA / 2,
}
# Its standard deviations, from the means.
NOISES = {
    "noisy best": lambda means, rng: np.where(means < means.min() + DELTA, 4, 0.2),
    "by system": lambda means, rng: np.exp(rng.uniform(-4, 1.6, means.shape)),
    "by design": lambda means, rng: rng.choice([0.05, 0.3, 4], (len(means), 1)),
    "some constant": lambda means, rng: rng.choice([0, 0.1, 3], means.shape),
}


@frozen
class Case:
    """A study, told by the names of its parts so that a failure is easy to read and to repeat."""

    procedure: object
    sizes: tuple[int, int]
    scenarios: int
    options: tuple[str, ...]
    cost: tuple[str, str]  # The output's `MEANS` and `NOISES`.
    wait: tuple[str, str]
    correlation: float
    seed: int

    @property
    def space(self):
        return rsb.Space(x=range(self.sizes[0]), y=range(self.sizes[1]))

    def study(self, **more):
        arguments = {"alternatives": self.space, "objective": "cost", "seed": self.seed}
        constraints = []
        for name in self.options:
            arguments |= OPTIONS[name](list(self.space))
            constraints += arguments.pop("constraints", [])
        scenarios = {f"load {j}": j for j in range(self.scenarios)}
        return rsb.Study(
            scenarios=scenarios,
            procedure=self.procedure,
            constraints=constraints,
            **arguments,
            **more,
        )


class Simulator:
    """Tables of a case's outputs, which are the same in whatever order they are read."""

    def __init__(self, case):
        self._case = case
        distance = np.array([[sum(design.values())] * case.scenarios for design in case.space])
        rng = np.random.default_rng(case.seed)
        correlation = 0 if "no crn" in case.options else case.correlation
        self._tables = []
        for shape, noise in (case.cost, case.wait):
            means = MEANS[shape](distance, rng)
            sds, seed = NOISES[noise](means, rng), rng.integers(2**32)
            self._tables.append(Problem(means, sds, seed=seed, correlation=correlation))
        # The first replication of each system that cannot run, which for most is never.
        share = rng.choice([0.1, 0.3, 0.8]) if "infeasible" in case.options else 0
        first = rng.choice([0, 0, 0, 1, 3, 8, 30], distance.shape)
        self.fails_at = np.where(rng.random(distance.shape) < share, first, np.inf)

    def run(self, request):
        row = request.alternative["x"] * self._case.sizes[1] + request.alternative["y"]
        stop = request.start + request.count
        cost, wait = (
            table.outputs(stop)[row, request.scenario, request.start : stop].clip(-REACH, REACH)
            for table in self._tables
        )
        if "maximize" in self._case.options:
            cost = -cost
        values = [{"cost": c, "wait": w} for c, w in zip(cost.tolist(), wait.tolist(), strict=True)]
        if request.start <= (failing := self.fails_at[row, request.scenario]) < stop:
            values[int(failing) - request.start] = rsb.Infeasible(f"row {row}")
        return values


@st.composite
def cases(draw, procedure_type):
    procedures, refused = PROCEDURES[procedure_type]
    options = [name for name in OPTIONS if name not in refused and draw(st.booleans())]
    if "total" in options and draw(st.integers(0, 2)):  # It leaves few designs.
        options.remove("total")
    if any(name in NEED_A_SPACE for name in options):
        options = [name for name in options if name not in ("list", "names")]
    height = draw(st.integers(1, 5))
    outputs = st.tuples(st.sampled_from(list(MEANS)), st.sampled_from(list(NOISES)))
    return Case(
        procedure=draw(procedures),
        sizes=(draw(st.integers(1, min(height + 1, 5))), height),
        scenarios=draw(st.integers(1, 3)),
        options=tuple(options),
        cost=draw(outputs),
        wait=draw(outputs),
        correlation=draw(st.sampled_from([0, 0.5, 1])),
        seed=draw(st.integers(0, 10**6)),
    )
