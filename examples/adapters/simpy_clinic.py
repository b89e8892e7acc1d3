"""How many nurses does a walk-in clinic need? A SimPy model, with synthetic data."""

import numpy as np
import simpy

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator


def clinic(env, nurses, arrival, treatment):
    staff = simpy.Resource(env, capacity=nurses)
    waits = []

    def patient(minutes):
        arrived = env.now
        with staff.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(minutes)

    def door():
        while True:
            yield env.timeout(arrival())
            # Drawn on arrival, so a patient takes as long however many nurses there are.
            env.process(patient(treatment()))

    env.process(door())
    return waits


def cost(waits, nurses):
    return np.mean(waits) + 5 * nurses  # A nurse is worth five minutes of everyone's wait.


simulate = Simulator(
    clinic,
    alternative="nurses",
    scenario="treatment",
    fixed={"arrival": rsb.Distribution("exponential", mean=5)},
    output=cost,
    horizon=600,
    warmup=120,
)

if __name__ == "__main__":
    minutes = np.random.default_rng(1).gamma(shape=2, scale=6, size=40)
    scenarios = rsb.AmbiguitySet.fit(minutes, families=["lognormal", "gamma", "weibull"])
    study = rsb.Study([3, 4, 5, 6], scenarios, rsb.Adaptive(delta=1), seed=1)
    print(rsb.check_simulator(simulate, study), end="\n\n")
    print(study.optimize(simulate))
