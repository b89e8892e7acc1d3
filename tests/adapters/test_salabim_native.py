"""The systems of salabim's manual, modelled here, with and without the adapter."""

import pytest
import salabim as sim

from rsb_adapters.salabim import Simulator
from tests.adapters.native import adapted_and_native

pytestmark = pytest.mark.filterwarnings("ignore:A replication leaves out")


def bank(env, customer, clerk=None):
    """Start customers and two clerks, whose processes are functions of the component."""

    def component(process):
        return type("Person", (sim.Component,), {"process": process})

    env.line = env.line if hasattr(env, "line") else sim.Queue()
    env.clerks = [component(clerk)() for _ in range(2 if clerk else 0)]
    sim.ComponentGenerator(component(customer), iat=sim.Exponential(2))
    return {"wait": env.line.length_of_stay, "length": env.line.length}


def serve(clerk):
    customer = clerk.env.line.pop()
    clerk.hold(sim.Uniform(2, 6))
    customer.activate()


def with_a_queue(env):
    def customer(self):
        self.enter(env.line)
        for idle in [each for each in env.clerks if each.ispassive()][:1]:
            idle.activate()
        self.passivate()

    def clerk(self):
        while True:
            while not env.line:
                self.passivate()
            serve(self)

    return bank(env, customer, clerk)


def with_standby(env):
    def customer(self):
        self.enter(env.line)
        self.passivate()

    def clerk(self):
        while True:
            while not env.line:
                self.standby()
            serve(self)

    return bank(env, customer, clerk)


def with_a_state(env):
    work = sim.State()

    def customer(self):
        self.enter(env.line)
        work.trigger(max=1)
        self.passivate()

    def clerk(self):
        while True:
            while not env.line:
                self.wait(work)
            serve(self)

    return bank(env, customer, clerk)


def with_a_store(env):
    env.line = sim.Store()

    def clerk(self):
        while True:
            self.from_store(env.line)
            self.hold(sim.Triangular(1, 6, 3))

    return bank(env, lambda self: self.to_store(env.line, self), clerk)


def with_a_resource_and_reneging(env):
    desks = sim.Resource(capacity=2)
    env.line, lost = desks.requesters(), sim.Monitor()

    def customer(self):
        self.request(desks, fail_delay=sim.Uniform(1, 4))
        lost.tally(int(self.failed()))
        if not self.failed():
            self.hold(sim.Poisson(4, prefer_numpy=True))

    return {**bank(env, customer), "lost": lost, "busy": desks.occupancy}


def with_yield(env):
    desks = sim.Resource(capacity=2)
    env.line = desks.requesters()

    def customer(self):
        yield self.request(desks)
        yield self.hold(sim.Normal(4, 1).bounded_sample(0))

    return bank(env, customer)


MODELS = [with_a_queue, with_standby, with_a_state, with_a_store, with_a_resource_and_reneging]


@pytest.mark.parametrize("model", [*MODELS, with_yield])
def test_a_documented_model_runs_as_it_does_natively(model):
    yieldless = model is not with_yield

    def native():
        env = sim.Environment(random_seed="", yieldless=yieldless)  # "" keeps the generators.
        monitors = model(env)
        env.run(till=20)
        for monitor in monitors.values():
            monitor.reset()
        env.run(till=100)
        return {name: monitor.mean() for name, monitor in monitors.items()}

    options = {"horizon": 100, "warmup": 20, "yieldless": yieldless}
    adapted, expected = adapted_and_native(Simulator, model, native, **options)
    assert adapted == expected
    assert adapted["wait"] > 0
