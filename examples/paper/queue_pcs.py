"""The paper's table of realised probabilities of correct selection (PCS), on the queue.

A macro-replication fits an ambiguity set to 50 service times with sigma = 2, and runs Procedures T
and S on it many times. Simulating all those runs afresh would take days, so each set is simulated
once into a table of costs, and a replication is a row drawn from it with replacement. The table is
then the population: its means are the true means, and the right answer is known exactly.

    python examples/paper/queue_pcs.py --progress queue_pcs.jsonl
"""

from functools import partial

import numpy as np
import queue_model
from queue_model import SERVERS, print_table
from scipy import stats

import rsb_asktell as rsb

SEED = 2
SIGMA, SIZE = 2, 50
PROCEDURES = {"T": rsb.TwoStage, "S": rsb.Sequential}

# Rows in a set's table, runs of each procedure on it, and the smallest delta. As in the paper,
# delta is just under the best alternative's lead, so that no other choice is correct. But T's cost
# grows with 1 / delta^2: where the lead is tiny, delta stays at the floor, and any choice within
# delta of the best is correct.
FULL = {"rows": 2000, "runs": 200, "least_delta": 0.05}
QUICK = {"rows": 40, "runs": 4, "least_delta": 0.5}


def select(table, procedure, rng):
    """Run one study on ``table[alternative, scenario, row]``, with common random numbers."""
    alternatives, scenarios, size = table.shape
    study = rsb.Study(alternatives, scenarios, procedure, seed=SEED)
    rows = np.empty(0, dtype=int)  # The row that stands for each replication, of every system.
    while not study.done:
        answers = []
        for request in study.ask():
            stop = request.start + request.count
            if stop > len(rows):
                rows = np.append(rows, rng.integers(size, size=stop - len(rows)))
            costs = table[request.alternative, request.scenario]
            answers.append((request, costs[rows[request.start : stop]]))
        study.tell_many(answers)
    return study.result()


def macro_replication(queue, number, *, rows, runs, least_delta):
    """Return how often each procedure is right on one ambiguity set."""
    rng = np.random.default_rng([SEED, number, 0])
    scenarios = queue_model.ambiguity_set(SIGMA, SIZE, rng)
    tables = [queue.table(service, rows, [SEED, number, 1]).T for service in scenarios]
    table = np.stack(tables, axis=1)
    worst_case = table.mean(axis=2).max(axis=1)
    loss = worst_case - worst_case.min()
    lead = np.sort(loss)[1]
    delta = max(0.99 * lead, least_delta)

    record = {"best": SERVERS[loss.argmin()], "lead": lead, "delta": delta, "runs": runs}
    for name, procedure in PROCEDURES.items():
        correct = replications = 0
        for _ in range(runs):
            result = select(table, procedure(delta=delta), rng)
            correct += bool(loss[result.best] <= delta)
            replications += result.replications
        record[name] = {"correct": correct, "replications": replications / runs}
    return record


def summary(name, records):
    """Return one row of the table: how one procedure's PCS is spread over the sets."""
    correct = np.array([record[name]["correct"] for record in records])
    runs = np.array([record["runs"] for record in records])
    pcs = correct / runs
    spread = [f"{x:.3f}" for x in np.quantile(pcs, [0, 0.25, 0.5, 0.75, 1])]
    # The sets are the independent units, so the mean's interval comes from their spread.
    half = stats.t.ppf(0.975, len(pcs) - 1) * pcs.std(ddof=1) / np.sqrt(len(pcs))
    lowest = stats.binomtest(correct[pcs.argmin()], runs[pcs.argmin()]).proportion_ci()
    replications = np.median([record[name]["replications"] for record in records])
    return [
        name,
        *spread,
        f"{pcs.mean():.4f} ± {half:.4f}",
        f"{lowest.low:.3f} to {lowest.high:.3f}",
        np.sum(pcs < 0.95),
        f"{replications:,.0f}",
    ]


def report(title, records):
    if len(records) < 2:
        return
    header = ["procedure", "min", "25%", "median", "75%", "max", "mean", "interval of the min"]
    header += ["sets under 0.95", "replications, median set"]
    rows = [summary(name, records) for name in PROCEDURES]
    print_table(f"{title} ({len(records)} sets)", header, rows)


def main():
    chosen = queue_model.options(__doc__, quick_count=3, full_count=100)
    sizes = QUICK if chosen.quick else FULL
    run = partial(macro_replication, queue_model.Queue(chosen.quick), **sizes)
    records = queue_model.macro_replications(run, chosen, "queue_pcs")
    print(f"Target PCS 0.95; {sizes['runs']} runs on each set; intervals are at 95%.\n")
    report("Realised PCS", records)
    strict = [record for record in records if record["delta"] < record["lead"]]
    report("Where delta admits the best alternative alone", strict)


if __name__ == "__main__":
    main()
