"""Scenarios from logs of arrivals: how often an assessment covers the truth, and a real case."""

import time
import warnings
from collections import Counter
from functools import partial

import numpy as np

import rsb_asktell as rsb
from tests.arrivals import Bank, interval, log, mean_wait, minutes, overflow
from tests.benchmarks._common import header, is_quick, mean, over_seeds, row
from tests.benchmarks._real import folder

SPREAD = {"day_sd": 0.15, "hour_sd": 0.3}
MODELS = [("Arrivals beyond 30 an hour", overflow, 30), ("Mean wait, one server", mean_wait, 2)]


def assessed(model, setting, seed):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return interval(log(seed, 20, **SPREAD), model, setting, seed)


def coverage(logs, days):
    print(f"{logs} synthetic logs of 20 days, with {SPREAD}.")
    header("Output", "True mean", "Covered", "Median width")
    for name, model, setting in MODELS:
        rng = np.random.default_rng(0)
        truth = np.mean([model(setting, minutes(rng, 1, **SPREAD), rng) for _ in range(days)])
        low, high = over_seeds(partial(assessed, model, setting), range(1, logs + 1)).T
        covered = np.mean((low <= truth) & (truth <= high))
        row(name, f"{truth:.2f}", f"{covered:.3f}", f"{np.median(high - low):.2f}")


def recovery(logs):
    header("Factor", "True variance", "Mean estimate from 20 days", "Its standard error")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fits = [rsb.AmbiguitySet.fit_arrivals(log(seed, 20, **SPREAD)) for seed in range(logs)]
    for name, sd in zip(("cycle_sd", "step_sd"), SPREAD.values(), strict=True):
        found = [each.fits["bursty"].parameters[name] ** 2 for each in fits]
        error = np.std(found, ddof=1) / np.sqrt(logs)
        row(name, f"{sd**2:.4f}", f"{np.mean(found):.4f}", f"{error:.4f}")


def bank(seeds):
    case = Bank(folder())
    header("The bank's scenarios", "Agents (runs)", "Replications")
    for name, scenarios in {"All three": case.fits, "Poisson": case.fits[:1]}.items():
        results = [case.fewest_agents(scenarios, seed) for seed in range(seeds)]
        chosen = Counter(result.best for result in results)
        row(name, dict(chosen), mean([result.replications for result in results]))


def speed(days):
    times, start = log(0, days), time.process_time()
    rsb.AmbiguitySet.fit_arrivals(np.random.default_rng(0).permutation(times))
    print(f"\nFitting {times.size:,} times took {time.process_time() - start:.2f} s of CPU time.")


def main():
    quick = is_quick(__doc__)
    coverage(*((1, 100) if quick else (200, 200_000)))
    recovery(2 if quick else 200)
    speed(20 if quick else 5000)
    if folder() and not quick:
        bank(20)


if __name__ == "__main__":
    main()
