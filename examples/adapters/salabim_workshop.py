"""How many machines does a workshop need? A salabim model, with synthetic data."""

import numpy as np
import salabim as sim

import rsb_asktell as rsb
from rsb_adapters.salabim import Simulator


class Job(sim.Component):
    def process(self, shop, work):
        hours = work.sample()  # Drawn on arrival, so it does not depend on the wait.
        self.request(shop)
        self.hold(hours)


def workshop(env, machines, arrival, work):
    shop = sim.Resource("machines", capacity=machines)
    sim.ComponentGenerator(Job, iat=arrival, shop=shop, work=work)
    return shop


def cost(shop, machines):
    return shop.requesters().length.mean() + machines  # A machine costs as much as a waiting job.


simulate = Simulator(
    workshop,
    alternative="machines",
    scenario="work",
    fixed={"arrival": rsb.Distribution("exponential", mean=1)},
    output=cost,
    horizon=48,
    warmup=8,
)

if __name__ == "__main__":
    hours = np.random.default_rng(1).gamma(shape=3, scale=0.4, size=40)
    scenarios = rsb.AmbiguitySet.fit(hours, families=["lognormal", "gamma"])
    study = rsb.Study([1, 2, 3, 4], scenarios, rsb.Adaptive(delta=0.5), seed=1)
    print(study.optimize(simulate))
