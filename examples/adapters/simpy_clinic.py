"""How many nurses does a walk-in clinic need? A SimPy model, with a synthetic log."""

import math

import numpy as np
import simpy

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator

DAY = 24 * 60  # Minutes.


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
        while env.now + (gap := arrival()) < DAY:
            yield env.timeout(gap)
            # Drawn on arrival, so a patient takes as long however many nurses there are.
            env.process(patient(treatment()))

    env.process(door())
    return waits


def cost(waits, nurses):
    return np.mean(waits) + 5 * nurses  # A nurse is worth five minutes of everyone's wait.


def synthetic_log(rng, days=28):
    """Return when patients came, from 8:00 to 18:00. Some days are busier than others.

    For a log of your own, use ``rsb.read_times("visits.csv", "arrived")``.
    """
    by_hour = np.array([0] * 8 + [14, 18, 15, 11, 8, 9, 10, 12, 9, 6] + [0] * 6)
    busy = rng.gamma(shape=25, scale=1 / 25, size=days)
    minutes = rsb.Arrivals(np.outer(busy, by_hour).ravel()).times(rng)
    return np.datetime64("2025-03-03") + (60 * minutes).astype("timedelta64[s]")


# A replication is one day from midnight, and runs until the last patient has been seen.
simulate = Simulator(clinic, alternative="nurses", output=cost, horizon=math.inf)

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    arrivals = rsb.AmbiguitySet.fit_arrivals(synthetic_log(rng))
    print(arrivals, end="\n\n")
    minutes = rng.gamma(shape=2, scale=6, size=40)
    scenarios = rsb.AmbiguitySet.product(
        arrival=arrivals, treatment=rsb.AmbiguitySet.fit(minutes, families=["lognormal", "gamma"])
    )
    study = rsb.Study([3, 4, 5, 6], scenarios, rsb.Adaptive(delta=1), seed=1)
    print(rsb.check_simulator(simulate, study), end="\n\n")
    print(study.optimize(simulate))
