"""The ways to search on a budget, on three problems on which BayesianSearch was not tuned.

No best design is known. The loss is from the best that any of them or a long Search found, judged
on fresh runs that all designs share.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.benchmarks._on_a_budget import METHODS, median_loss, search
from tests.benchmarks._spaces import Posed

BUDGETS, SEEDS = (100, 300, 1000), range(10)
LONG, FRESH_SEED = 20_000, 10**6


class FromSimOpt(Posed):
    """A model of SimOpt's, with its own generator started from the replication's draw."""

    @property
    def question(self):
        return {}

    def draw(self, rng):
        return rng.integers(1, 2**31, (2, 6)).tolist()

    def responses(self, model, states):
        from mrg32k3a.mrg32k3a import MRG32k3a

        model.before_replicate([MRG32k3a(tuple(state)) for state in states[: model.n_rngs]])
        return model.replicate()[0]


class Inventory(FromSimOpt):
    """SSCONT: an (s, S) policy with random lead times, under two demands."""

    delta, scenarios, fresh_runs = 5.0, (80.0, 120.0), 500
    space = rsb.Space(s=range(20, 2001, 20), span=range(20, 2001, 20))

    def simulate(self, design, demand, states):
        from simopt.models.sscont import SSCont

        factors = {"s": design["s"], "S": design["s"] + design["span"], "demand_mean": demand}
        responses = self.responses(SSCont(factors), states)
        return sum(responses[f"avg_{kind}_costs"] for kind in ("backorder", "order", "holding"))


class Network(FromSimOpt):
    """SAN: the mean lengths of 13 tasks, for the least longest path plus the cost of haste."""

    delta, fresh_runs = 0.1, 1000
    space = rsb.Space({f"task{task}": rsb.Real(0.1, 10, log=True) for task in range(13)})

    def simulate(self, design, _, states):
        from simopt.models.san import SAN

        means = tuple(design.values())
        path = self.responses(SAN({"arc_means": means}), states)["longest_path_length"]
        return path + sum(1 / mean for mean in means)


class Appointments(Posed):
    """Seven gaps between eight patients, for the least waiting under a limit on overtime."""

    delta, scenarios, fresh_runs = 0.2, (0.3, 0.6), 4000
    space = rsb.Space({f"gap{gap}": range(5, 41) for gap in range(7)})

    @property
    def question(self):
        return {"objective": "wait", "constraints": [rsb.AtMost("overtime", 15, tolerance=2)]}

    def draw(self, rng):
        return rng.standard_normal((8, 10))  # Ten sessions.

    def simulate(self, design, spread, normals):
        lengths = 20 * np.exp(spread * normals - spread**2 / 2)
        wait, total = 0.0, 0.0
        for gap, length in zip(design.values(), lengths, strict=False):
            wait = np.maximum(wait + length - gap, 0)
            total += wait.mean()
        end = sum(design.values()) + wait + lengths[-1]
        return {"wait": total / 8, "overtime": np.maximum(end - 180, 0).mean()}


def worst_case(kind, runs, designs):
    """Return each design's worst mean on fresh runs: infinity for None, or a broken limit."""
    problem, worst = kind(FRESH_SEED), []
    for design in designs:
        if design is None:
            worst.append(np.inf)
            continue
        rows = [problem.values(design, scenario, 0, runs) for scenario in problem.scenarios]
        if kind is Appointments:
            means = np.mean([[list(run.values()) for run in row] for row in rows], axis=1)
            wait, overtime = means.max(axis=0)
            worst.append(wait if overtime <= 15 else np.inf)
        else:
            worst.append(np.mean(rows, axis=1).max())
    return worst


def trial(kind, method, budgets, runs, seed):
    return worst_case(kind, runs, method(partial(kind, seed), budgets)[0])


def main():
    quick = is_quick(__doc__)
    budgets, seeds = ((20, 40), range(1)) if quick else (BUDGETS, SEEDS)
    methods = {name: METHODS[name] for name in list(METHODS)[: 2 if quick else None]}
    with ProcessPoolExecutor(2) as pool:
        for kind in [Appointments] if quick else [Inventory, Network, Appointments]:
            runs = 10 if quick else kind.fresh_runs
            long = pool.submit(trial, kind, search, [500 if quick else LONG], runs, 0)
            worst = {
                name: np.array(list(pool.map(partial(trial, kind, method, budgets, runs), seeds)))
                for name, method in methods.items()
            }
            least = min(*long.result(), *(each.min() for each in worst.values()))
            header(f"{kind.__name__}: median loss from {least:.2f}", *budgets)
            for name, each in worst.items():
                row(name, *map(median_loss, (each - least).T))
            row(f"Search, cut off at {LONG:,}", f"{long.result()[0] - least:.2f}")


if __name__ == "__main__":
    main()
