"""A model in any framework may say that its design cannot run."""

import ciw
import mesa
import numpy as np
import pytest
import salabim as sim
from simopt.models.cntnv import CntNV

import rsb_adapters.ciw
import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simopt
import rsb_adapters.simpy
import rsb_asktell as rsb
from tests.runner.unstable import TooFew

pytestmark = pytest.mark.filterwarnings("ignore:A replication leaves out")


class Worded(rsb.Infeasible):
    def __init__(self, servers):
        super().__init__(f"{servers} of 2 servers")


def check(size, error=None):
    if size == 1:
        raise error or TooFew(size, needed=2)
    return size


def in_simpy(env, size, error=None, depth=2):
    yield env.timeout(1)
    if depth:
        return (yield env.process(in_simpy(env, size, error, depth - 1)))
    return check(size, error)


def beside_simpy(env, size):
    env.process(in_simpy(env, size, depth=0))
    return [size]


class Checker(sim.Component):
    def process(self, size):
        self.hold(1)
        check(size)


def in_salabim(env, size):
    Checker(size=size)
    return lambda: size


class Checked(ciw.dists.Distribution):
    def __init__(self, size):
        self.size = size

    def sample(self, t=None, ind=None):
        return check(self.size) / 10


def in_ciw(size):
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(1)],
        service_distributions=[Checked(size)],
        number_of_servers=[1],
    )


class InMesa(mesa.Model):
    def __init__(self, size):
        super().__init__()
        self.size = size

    def step(self):
        check(self.size)


class InSimOpt(CntNV):
    def replicate(self):
        check(int(self.factors["order_quantity"]))
        return super().replicate()


def returned(size):
    return TooFew(size, needed=2) if size == 1 else size


def of(module, model, **options):
    return module.Simulator(model, **{"alternative": "size", "horizon": 9, **options})


SIMULATORS = {
    "simpy": of(rsb_adapters.simpy, in_simpy),
    "simpy, one argument": of(rsb_adapters.simpy, in_simpy, fixed={"error": Worded(1)}),
    "simpy, in the warm-up": of(rsb_adapters.simpy, beside_simpy, warmup=2, output=lambda _: 1),
    "returned": of(rsb_adapters.simpy, returned, horizon=None),
    "output": of(rsb_adapters.simpy, lambda size: size, horizon=None, output={"x": returned}),
    "salabim": of(rsb_adapters.salabim, in_salabim),
    "ciw": of(rsb_adapters.ciw, in_ciw, output=lambda records: len(records)),
    "mesa": of(rsb_adapters.mesa, InMesa, output="size"),
    "simopt": rsb_adapters.simopt.Simulator(
        InSimOpt, alternative="order_quantity", output="profit"
    ),
}


@pytest.mark.parametrize("simulate", SIMULATORS.values(), ids=SIMULATORS)
def test_it_passes_through_with_its_reason(simulate):
    study = rsb.Study([1, 2], [{}], rsb.EqualAllocation(2), seed=1)
    assert simulate.run(study.ask()[0]) == [rsb.Infeasible("1 of 2 servers")] * 2
    assert study.optimize(simulate).best == 2
    with pytest.raises(rsb.Infeasible, match=r"^1 of 2 servers$"):
        simulate(1, {}, np.random.default_rng(1))


@pytest.mark.parametrize("later", [ZeroDivisionError(), rsb.Infeasible("another")])
def test_a_simpy_model_may_catch_it(later):
    def model(env, size):
        try:
            yield env.process(in_simpy(env, size, rsb.Infeasible("caught")))
        except rsb.Infeasible:
            yield env.timeout(1)
        raise later

    with pytest.raises(type(later)) as caught:
        of(rsb_adapters.simpy, model)(1, {}, np.random.default_rng(1))
    assert caught.value.args == later.args
