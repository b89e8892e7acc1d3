"""Three problems on which the sampling rule was not tuned."""

from functools import cache

import numpy as np
from scipy import stats

import rsb_asktell as rsb
from tests.problems import Problem, exponential, finish


def random_effects(procedure, seed):
    """Means are sums of random effects, and the noise is skewed, unequal and correlated."""
    rng = np.random.default_rng([seed, 2])
    means = rng.normal(0, 2, (50, 1)) + rng.normal(0, 1, 20) + rng.normal(0, 0.5, (50, 20))
    sd = rng.uniform(0.5, 2, (50, 1))
    problem = Problem(means, sd, seed=seed, noise=exponential, correlation=0.5)
    result = problem.solve(procedure)
    return result, problem.regret(result.best) <= procedure.delta


class Newsvendor:
    """A unit over costs 1 and a unit short 4, under 8 gamma demands with common random numbers."""

    stocks = np.arange(80, 230, 10)
    demands = tuple(stats.gamma(a, scale=mean / a) for mean in (90, 110) for a in (2, 4, 8, 16))

    def __init__(self, seed):
        self.seed = seed

    @staticmethod
    def costs(stock, demand):
        return np.maximum(stock - demand, 4 * (demand - stock))

    def run(self, request):
        shares = np.random.default_rng(self.seed).random(request.start + request.count)
        demand = self.demands[request.scenario].ppf(shares[request.start :])
        return self.costs(self.stocks[request.alternative], demand)

    @classmethod
    @cache
    def worst_cases(cls):
        demands = np.array([each.ppf((np.arange(20_000) + 0.5) / 20_000) for each in cls.demands])
        return cls.costs(cls.stocks[:, None, None], demands).mean(axis=2).max(axis=1)


def newsvendor(procedure, seed):
    result = finish(rsb.Study(15, 8, procedure, seed=seed), Newsvendor(seed))
    worst = Newsvendor.worst_cases()
    return result, worst[result.best] - worst.min() <= procedure.delta


def simopt_inventory(procedure, seed):
    """SimOpt's (s, S) inventory, under unknown demand and lead times. Its best is not known."""
    from rsb_adapters.simopt import Simulator

    policies = [(s, s + more) for s in (400, 700, 1000, 1300) for more in (100, 400, 700)]
    scenarios = [(demand, lead) for demand in (80.0, 100.0, 120.0) for lead in (4.0, 6.0)]
    simulate = Simulator(
        "SSCONT",
        alternative=("s", "S"),
        scenario=("demand_mean", "lead_mean"),
        output=lambda r: r["avg_backorder_costs"] + r["avg_order_costs"] + r["avg_holding_costs"],
    )
    return finish(rsb.Study(policies, scenarios, procedure, seed=seed), simulate), None
