"""Real systems whose truth is known, with quick simulators on common random numbers."""

import sys
from functools import cache, cached_property, lru_cache

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks import _real

sys.path.append(str(_real.EXAMPLES / "paper"))
import queue_model
import staffing_targets

staffing = queue_model.staffing
TRUTH_SEED = 2**50  # No study draws or is given it.


class System:
    """``inputs`` has the true distribution of each input. A single one is named ""."""

    truth_replications = 2_000_000

    def __init__(self, inputs, quick):
        self.inputs, self.quick = inputs, quick

    def values(self, alternatives, inputs, seed, start, stop):
        """Return each alternative's outputs in these replications, by name."""
        raise NotImplementedError

    @cached_property
    def truth(self):
        """The real means of the outputs, by alternative and name."""
        count = self.truth_replications // (100 if self.quick else 1)
        found = self.values(self.alternatives, self.inputs, TRUTH_SEED, 0, count)
        means = ({name: np.mean(runs) for name, runs in outputs.items()} for outputs in found)
        return dict(zip(self.alternatives, means, strict=True))

    def cost(self, alternative):
        return self.truth[alternative]["objective"]

    def is_feasible(self, alternative):
        return True

    @cached_property
    def best(self):
        return min(filter(self.is_feasible, self.alternatives), key=self.cost)

    def study(self, fits, seed):
        delta = 0.01 * self.cost(self.best)
        return rsb.Study(self.alternatives, fits, rsb.Adaptive(delta), seed=seed)

    def finish(self, study):
        while not study.done:
            study.tell_many((request, self.run(request, study.seed)) for request in study.ask())
        return study.result()

    def run(self, request, seed):
        inputs = request.scenario if isinstance(request.scenario, dict) else {"": request.scenario}
        span = request.start, request.start + request.count
        (outputs,) = self.values([request.alternative], inputs, seed, *span)
        return outputs.get("objective", outputs)


@lru_cache(maxsize=400)
def _draws(distribution, seed, stream, count):
    return distribution.sample(np.random.default_rng([seed, stream]), count)


def draws(distribution, seed, stream, start, stop):
    """Return one draw for each replication. A longer block begins with the shorter ones."""
    return _draws(distribution, seed, stream, max(1 << stop.bit_length(), 256))[start:stop]


class Newsvendor(System):
    """A unit over costs 1, and a unit short 4. A replication is one day."""

    @cached_property
    def alternatives(self):
        return np.linspace(*self.inputs[""].ppf([0.4, 0.98]), 15).tolist()

    def values(self, alternatives, inputs, seed, start, stop):
        demand = draws(inputs[""], seed, 0, start, stop)
        for stock in alternatives:
            yield {"objective": np.maximum(stock - demand, 4 * (demand - stock))}


class Sequencing(System):
    """The operating room of examples/scheduling.py, whose allowances suit the truth."""

    days = 200  # In a replication, as there.
    truth_replications = 10_000

    def __init__(self, records, quick):
        super().__init__({k: rsb.Distribution.empirical(x) for k, x in records.items()}, quick)
        self.room = _real.example("scheduling")["OperatingRoom"](records)
        self.alternatives = self.room.orders

    def values(self, alternatives, inputs, seed, start, stop):
        span = start * self.days, stop * self.days
        durations = {name: draws(inputs[name], seed, ord(name), *span) for name in inputs}
        for order in alternatives:
            costs = self.room.costs(order, durations)
            yield {"objective": costs.reshape(-1, self.days).mean(axis=1)}


@cache
def _queue(quick):
    return queue_model.Queue(quick)


@lru_cache(maxsize=400)
def _customers(service, unit, count, seed, replication):
    return staffing.draw(service, np.random.default_rng([seed, replication]), unit, count)


class Staffing(System):
    """The queue of examples/staffing.py, in which time is counted in true mean service times."""

    alternatives = staffing.AGENTS
    truth_replications = 2_000

    def values(self, alternatives, inputs, seed, start, stop):
        queue, unit, found = _queue(self.quick), self.unit, []
        for replication in range(start, stop):
            times = _customers(inputs[""], unit, queue.customers, seed, replication)
            found.append([queue.serve(agents, *times) for agents in alternatives])
        return map(self.outputs, alternatives, np.swapaxes(found, 0, 1))

    @cached_property
    def unit(self):
        return self.inputs[""].mean()

    def outputs(self, agents, runs):
        return {"objective": [staffing.cost(agents, *run) for run in runs]}


class ServiceLevel(Staffing):
    """The question of examples/staffing_targets.py."""

    alternatives = range(1, 21)

    def outputs(self, agents, runs):
        return dict(zip(("abandoned", "wait"), runs.T, strict=True))

    def cost(self, agents):
        return agents

    def is_feasible(self, agents):
        return all(self.truth[agents][c.output] <= c.limit for c in staffing_targets.TARGETS)

    def study(self, fits, seed):
        return staffing_targets.define(fits, seed)
