"""The paper's three queue tables: the robust choice against clairvoyance and the best fit.

A macro-replication draws service times from the true lognormal distribution, fits an ambiguity
set, and runs Procedure S on the set and on its best fit alone. Each choice is then judged by its
cost under the true distribution.

    python examples/paper/queue_costs.py --progress queue_costs.jsonl
"""

from collections import defaultdict
from functools import partial

import numpy as np
import queue_model
from queue_model import SERVERS, print_table
from scipy import stats

import rsb_asktell as rsb

SEED = 1
SIGMAS, SIZES = (1, 2, 3), (50, 500)
CASES = [(sigma, size) for sigma in SIGMAS for size in SIZES]
QUANTILES = (0.7, 0.8, 0.9)
MEASURES = ["mean", *(f"{p:.0%} quantile" for p in QUANTILES)]
DELTA = 0.1  # The paper states none. This is a tenth of the cost of one server.
QUICK_DELTA = 2.0


def select(queue, scenarios, procedure, seed):
    """Run one study, with common random numbers."""
    study = rsb.Study(SERVERS, scenarios, procedure, seed=seed)
    while not study.done:
        # Requests that differ only in their servers have the same inputs: draw those once.
        groups = defaultdict(list)
        for request in study.ask():
            groups[request.scenario, request.start, request.count].append(request)
        for (service, _, _), requests in groups.items():
            servers = [request.alternative for request in requests]
            costs = queue.costs(servers, service, requests[0].rngs())
            study.tell_many(list(zip(requests, costs.T, strict=True)))
    return study.result()


def macro_replication(queue, procedure, number):
    """Return, for each case, what one sample of service times leads to."""
    outcomes = []
    for sigma, size in CASES:
        rng = np.random.default_rng([SEED, sigma, size, number])
        scenarios = queue_model.ambiguity_set(sigma, size, rng)
        seed = int(rng.integers(2**31))
        robust = trusting = select(queue, scenarios, procedure, seed)
        if len(scenarios) > 1:
            trusting = select(queue, [scenarios.best_fit], procedure, seed)
        outcomes.append(
            {
                "robust": robust.best,
                "best_fit": trusting.best,
                "set_size": len(scenarios),
                "misspecified": scenarios.best_fit.name != "lognormal",
                "replications": robust.replications,
            }
        )
    return outcomes


def true_measures(queue, sigma, rows):
    """Return each number of servers' mean cost and quantiles under the true distribution."""
    costs = queue.table(queue_model.true_service(sigma), rows, [SEED, sigma, 0])
    measures = np.vstack([costs.mean(axis=0), np.quantile(costs, QUANTILES, axis=0)])
    return dict(zip(SERVERS, measures.T, strict=True))


def interval(values):
    """Return the mean and the half-width of its 95% confidence interval, as text."""
    if len(values) < 2:
        return "too few"
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.2f} ± {stats.t.ppf(0.975, len(values) - 1) * error:.2f}"


def relative_differences(truth, choices, robust):
    """Return, for each measure, by how many percent ``choices`` cost more than ``robust``."""
    ratios = [truth[a] / truth[b] for a, b in zip(choices, robust, strict=True)]
    return [interval(100 * (column - 1)) for column in np.reshape(ratios, (-1, len(MEASURES))).T]


def report(records, truths):
    clairvoyance, best_fit, misspecified, tally = [], [], [], []
    for case, outcomes in zip(CASES, zip(*records, strict=True), strict=True):
        truth = truths[case[0]]
        column = {key: np.array([each[key] for each in outcomes]) for key in outcomes[0]}
        robust, trusting, wrong = column["robust"], column["best_fit"], column["misspecified"]
        ideal = min(SERVERS, key=lambda servers: truth[servers][0])
        clairvoyance.append([*case, *relative_differences(truth, [ideal] * len(robust), robust)])
        best_fit.append([*case, *relative_differences(truth, trusting, robust)])
        given = relative_differences(truth, trusting[wrong], robust[wrong])
        misspecified.append([*case, interval(column["set_size"]), interval(100 * wrong), *given])
        saving = np.array(
            [truth[a][0] - truth[b][0] for a, b in zip(trusting, robust, strict=True)]
        )
        counts = [np.sum(saving > 0), np.sum(saving == 0), np.sum(saving < 0)]
        tally.append([*case, ideal, *counts, f"{column['replications'].mean():.0f}"])

    case = ["sigma", "data"]
    print_table("Clairvoyance against the robust choice, in %", case + MEASURES, clairvoyance)
    print_table("The best fit against the robust choice, in %", case + MEASURES, best_fit)
    header = [*case, "set size", "misspecified, %", *MEASURES]
    print_table("The same, given that the best fit is not lognormal", header, misspecified)
    header = [*case, "true best", "robust cheaper", "same", "robust dearer", "replications of S"]
    print_table("Macro-replications by which choice has the lower true mean cost", header, tally)


def main():
    chosen = queue_model.options(__doc__, quick_count=3, full_count=1000)
    queue = queue_model.Queue(chosen.quick)
    delta, rows = (QUICK_DELTA, 30) if chosen.quick else (DELTA, 10_000)
    run = partial(macro_replication, queue, rsb.Sequential(delta=delta))
    records = queue_model.macro_replications(run, chosen, "queue_costs")
    print(f"{len(records)} macro-replications, delta {delta}; ± gives a 95% confidence interval.\n")
    report(records, {sigma: true_measures(queue, sigma, rows) for sigma in SIGMAS})


if __name__ == "__main__":
    main()
