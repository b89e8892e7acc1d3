"""The fewest scanners that meet two targets, from a model whose run gives a one-row DataFrame."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import simpy

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator


@dataclass
class Scenario:
    scanners: int = 2
    patients: int = 60
    mean_scan: float = 20
    minutes_open: float = 600


def single_run(scenario, seed):
    env, waits = simpy.Environment(), []
    scanners = simpy.Resource(env, capacity=scenario.scanners)
    door, room = np.random.default_rng(seed).spawn(2)
    arrivals = door.uniform(0, scenario.minutes_open, scenario.patients)
    scans = room.gamma(4, scenario.mean_scan / 4, scenario.patients)

    def patient(arrival, scan):
        yield env.timeout(arrival)
        with scanners.request() as turn:
            yield turn
            waits.append(env.now - arrival)
            yield env.timeout(scan)

    for arrival, scan in zip(arrivals, scans, strict=True):
        env.process(patient(arrival, scan))
    env.run()
    figures = {
        "mean wait": np.mean(waits),
        "seen in 15 minutes": np.mean(np.less(waits, 15)),
        "utilisation": scans.sum() / (scenario.scanners * env.now),
    }
    return pd.DataFrame([figures])


# The model ends here.


def one_day(seed, **settings):
    return single_run(Scenario(**settings), seed)


simulate = Simulator(one_day, alternative="scanners")

if __name__ == "__main__":
    scenarios = {"today": {}, "more patients": {"patients": 70}, "slower scans": {"mean_scan": 23}}
    study = rsb.Study(
        range(2, 7),
        scenarios,
        rsb.Adaptive(delta=0.5),
        objective=lambda scanners: scanners,
        constraints=[
            rsb.AtMost("mean wait", 15, tolerance=1),
            rsb.AtLeast("seen in 15 minutes", 0.85, tolerance=0.02),
        ],
        seed=1,
    )
    print(study.optimize(simulate))
