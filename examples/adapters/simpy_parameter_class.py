"""The fewest nurses for a mean wait under 10 minutes, from a model that knows nothing of studies.

The model reads a global class of parameters, prints, and draws from the global `random`.
"""

import random

import simpy

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator


class Params:
    nurses = 2
    mean_gap = 5
    mean_treatment = 10
    minutes_open = 480


class Clinic:
    def __init__(self):
        self.env = simpy.Environment()
        self.nurses = simpy.Resource(self.env, capacity=Params.nurses)
        self.waits = []

    def door(self):
        while self.env.now < Params.minutes_open:
            self.env.process(self.patient(random.expovariate(1 / Params.mean_treatment)))
            yield self.env.timeout(random.expovariate(1 / Params.mean_gap))

    def patient(self, minutes):
        arrived = self.env.now
        with self.nurses.request() as turn:
            yield turn
            self.waits.append(self.env.now - arrived)
            print(f"A patient is seen after {self.waits[-1]:.1f} minutes")
            yield self.env.timeout(minutes)

    def run(self):
        self.env.process(self.door())
        self.env.run()


# The model ends here.


def one_day():
    clinic = Clinic()
    clinic.run()
    return {"wait": clinic.waits, "closing": clinic.env.now}


simulate = Simulator(one_day, parameters=Params, alternative="nurses", quiet=True)

if __name__ == "__main__":
    scenarios = {
        "usual": {"mean_gap": 5, "mean_treatment": 10},
        "winter": {"mean_gap": 4, "mean_treatment": 12},
    }
    study = rsb.Study(
        range(2, 7),
        scenarios,
        rsb.Adaptive(delta=0.5),
        objective=lambda nurses: nurses,
        constraints=[rsb.AtMost("wait", 10, tolerance=1)],
        seed=1,
    )
    print(study.optimize(simulate, n_jobs=2))
