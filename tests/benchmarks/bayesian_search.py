"""BayesianSearch at small budgets, beside Search cut off and Optuna's TPE and GPSampler.

GPSampler needs PyTorch and greenlet, which no extra has, and the limits need Optuna 5.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.benchmarks._on_a_budget import METHODS, median_loss, play
from tests.benchmarks._spaces import (
    Beds,
    Bowl,
    Clinic,
    Launch,
    Line,
    Peaks,
    Queues,
    Shifts,
    Stock,
    Supplier,
)

BUDGETS, SEEDS = (100, 300, 1000), range(20)
COMPARED = {
    "Line, R = 50": partial(Line, 50),
    "Line, R = 128": partial(Line, 128),
    "Stock": Stock,
    "Clinic": Clinic,
    "Shifts": Shifts,
    "Supplier": Supplier,
    "Bowl": Bowl,
    "Peaks": Peaks,
}
# These are for a fixed total, real factors and designs that cannot run. Optuna is not run on them.
OTHERS = {"Beds": Beds, "Launch": Launch, "Queues": Queues}
PROBLEMS = COMPARED | OTHERS


def in_hundreds(make, budgets):
    """The largest budget alone, in batches of 100. It gives its rounds in place of seconds."""
    problem = make()
    study = problem.study(rsb.BayesianSearch(budgets[-1], batch=100))
    rounds, _ = play(study, problem)
    return [study.result().best], rounds


@cache
def loss(name, levels):
    problem = PROBLEMS[name](0)
    return problem.loss(dict(zip(problem.space.factors, levels, strict=True)))


def trial(name, method, budgets, seed):
    answers, seconds = method(partial(PROBLEMS[name], seed), budgets)
    losses = [np.inf if best is None else loss(name, tuple(best.values())) for best in answers]
    return *losses, seconds


def own_seconds(name, budget):
    problem = PROBLEMS[name](0)
    return play(problem.study(rsb.BayesianSearch(budget)), problem)[1]


def main():
    quick = is_quick(__doc__)
    budgets, seeds = ((20, 40), range(1)) if quick else (BUDGETS, SEEDS)
    names = ["Bowl"] if quick else list(PROBLEMS)
    with ProcessPoolExecutor(2) as pool:

        def outcomes(name, method):
            return np.array(list(pool.map(partial(trial, name, method, budgets), seeds))).T

        for method, solve in METHODS.items():
            if quick and method == "GPSampler":
                continue
            header(f"{method}: median loss", *budgets, "Median own seconds")
            for name in names:
                if name in COMPARED or "Search" in method:
                    *losses, seconds = outcomes(name, solve)
                    row(name, *map(median_loss, losses), f"{np.median(seconds):.1f}")
            if method == "BayesianSearch":
                header("In batches of 100", budgets[-1], "Most rounds")
                for name in ["Bowl"] if quick else COMPARED:
                    losses, rounds = outcomes(name, in_hundreds)
                    row(name, median_loss(losses), int(rounds.max()))
                sizes = (10, 100) if quick else (1000, 10_000)
                header("Own seconds", *sizes, "Ratio")
                for name in ["Bowl"] if quick else ["Clinic", "Bowl"]:
                    small, large = pool.map(partial(own_seconds, name), sizes)
                    row(name, f"{small:.1f}", f"{large:.1f}", f"{large / small:.1f}")


if __name__ == "__main__":
    main()
