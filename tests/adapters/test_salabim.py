import math
import pickle

import numpy as np
import pytest
import salabim as sim

import rsb_asktell as rsb
from rsb_adapters import streams
from rsb_adapters.salabim import Simulator

TIME = rsb.Distribution("exponential", mean=2)


def run(model, scenario=None, **options):
    return Simulator(model, **options)({}, scenario or {}, np.random.default_rng(1))


class Customer(sim.Component):
    def process(self, clerks, service):
        self.request(clerks)
        self.hold(service)


def unseeded_bank(servers, load):
    env = sim.Environment()
    clerks = sim.Resource(capacity=servers)
    service = sim.Exponential(load)
    sim.ComponentGenerator(Customer, iat=sim.Exponential(1), clerks=clerks, service=service)
    env.run(10)
    return clerks.occupancy.mean()


def test_the_check_flags_an_unseeded_model_and_the_adapter_cures_it():
    study = rsb.Study([1, 2], [1.5], rsb.Adaptive(delta=0.1), seed=1)
    bare = rsb.check_simulator(lambda a, s, rng: unseeded_bank(a, s), study, replications=4)
    assert (bare.ok, bare.reproducible, bare.ignores_random_numbers) == (False, True, True)
    adapted = Simulator(unseeded_bank, alternative="servers", scenario="load")
    assert rsb.check_simulator(adapted, study, replications=4).ok


def backlog(env):
    """Four customers at time 0, who wait 0, 2, 4 and 6."""
    env.clerks = sim.Resource(capacity=1)
    env.line = env.clerks.requesters()
    for _ in range(4):
        Customer(clerks=env.clerks, service=2)


def test_the_warmup_resets_every_monitor():
    assert run(backlog, output="line.length_of_stay", horizon=math.inf) == 3
    assert run(backlog, output="line.length_of_stay", horizon=math.inf, warmup=3) == 5
    assert run(backlog, output=lambda env: env.clerks.occupancy, horizon=10, warmup=6) == 0.5
    with pytest.raises(rsb.SimulationError, match="no observations"):
        run(backlog, output="line.length_of_stay", horizon=10, warmup=9)


def test_an_input_is_a_salabim_distribution():
    def model(time):
        assert (2 * time + sim.Constant(1)).mean() == 5
        return (2 * time).sample() + time.bounded_sample(0) + time()

    draws = streams(np.random.default_rng(1), time=TIME)["time"].sample(3)
    assert run(model, {"time": TIME}) == pytest.approx(draws @ [2, 1, 1])


class Yielding(sim.Component):
    def process(self):
        yield self.hold(3)


def with_yield(env):
    Yielding()
    return env.now


def test_the_yield_style_travels_with_the_simulator():
    sim.yieldless(False)
    try:
        sent = pickle.dumps(Simulator(with_yield, horizon=math.inf))
    finally:
        sim.yieldless(True)
    assert pickle.loads(sent)({}, {}, np.random.default_rng(1)) == 3
    assert sim.yieldless()


def test_the_callers_environment_is_untouched():
    mine = sim.Environment()
    backlog(mine)
    mine.run(till=3)
    run(backlog, output="line.length", horizon=5, warmup=1)
    assert sim.default_env() is mine
    mine.run()
    assert mine.line.length_of_stay.mean() == 3


def test_unfinished_processes_are_ended_also_when_one_fails():
    ended = []

    class Waiting(sim.Component):
        def process(self):
            try:
                self.passivate()
            finally:
                ended.append(self.name())

    class Failing(sim.Component):
        def process(self):
            self.hold(1)
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        run(lambda env: [Waiting(name="waiting"), Failing()], horizon=5)
    assert ended == ["waiting"]


def test_run_timeout_interrupts_a_process():
    class Spinning(sim.Component):
        def process(self):
            while True:
                self.hold(0)

    simulate = Simulator(lambda env, size: [Spinning()], alternative="size", horizon=1)
    with pytest.raises(rsb.SimulationError, match="took longer"):
        rsb.Study([1, 2], [{}], rsb.FixedBudget(40)).optimize(simulate, run_timeout=0.2)


def test_a_second_environment_is_refused():
    with pytest.raises(rsb.SettingError, match="makes another Environment"):
        run(lambda env: sim.Environment(), horizon=5)
