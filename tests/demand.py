"""A shop whose demand is fitted to records, and whose real mean cost is known."""

import numpy as np

import rsb_asktell as rsb

LEVELS = (2, 10, 12, 14, 16, 40)
TRUTH = rsb.Distribution("gamma", shape=9, scale=10 / 9)
RECORDS = TRUTH.sample(np.random.default_rng(3), 40)


def fit(records):
    return rsb.AmbiguitySet.fit(records, families=["gamma", "lognormal"], significance=1e-6)


FITS = fit(RECORDS)


def day_costs(stock, demand):
    return np.maximum(stock - demand, 4 * (demand - stock))


def mean_cost(stock, distribution):
    return day_costs(stock, distribution.ppf(np.arange(0.5, 4000) / 4000)).mean()


class Shop:
    """A replication is the mean of some days. It counts the replications that it has run."""

    def __init__(self, days=100, named=False):
        self.days, self.named, self.count = days, named, 0

    def run(self, request):
        self.count += request.count
        demand = np.array([request.scenario.sample(rng, self.days) for rng in request.rngs()])
        costs = day_costs(request.alternative, demand).mean(axis=1)
        sold = np.minimum(request.alternative, demand).mean(axis=1)
        return {"cost": costs, "sold": sold} if self.named else costs


def study(scenarios=FITS, **options):
    return rsb.Study(LEVELS, scenarios, rsb.Adaptive(0.2), **{"seed": 1, **options})
