"""Search: its replications, how good its designs are, and Optuna's TPE on as many replications."""

from functools import partial
from time import process_time

import numpy as np
import optuna

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, mean, row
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
from tests.problems import finish

EARLY = 1000  # The replications after which the leader is looked at.
TRIALS = 200  # Optuna's, among which it shares the replications evenly.

# A name, what makes the problem from a seed, and the seeds for Search and for Optuna.
PROBLEMS = [
    ("Line, R = 20", partial(Line, 20), 40, 20),
    ("Line, R = 50", partial(Line, 50), 20, 20),
    ("Line, R = 128", partial(Line, 128), 5, 5),
    ("Clinic", Clinic, 40, 20),
    ("Stock", Stock, 20, 20),
    ("Peaks", Peaks, 20, 20),
    ("Shifts, 12 factors", Shifts, 10, 0),
    ("Bowl, 10 factors", Bowl, 20, 0),
    ("Supplier, a factor without order", Supplier, 20, 0),
    ("Beds, a total to share out", Beds, 20, 0),
    ("Launch, real factors", Launch, 20, 0),
    ("Queues, most of which cannot run", Queues, 20, 0),
]


def search(problem):
    """Return the replications, the loss, the early loss, and the library's own CPU seconds."""
    study, told, early, own = problem.study(), 0, None, 0.0
    while True:
        start = process_time()
        requests = study.ask()
        own += process_time() - start
        told += sum(request.count for request in requests)
        if early is None and (told > EARLY or not requests):
            leader = study.result().best
            early = np.inf if leader is None else problem.loss(leader)
        if not requests:
            return told, problem.loss(study.result().best), early, own
        answers = [(request, problem.run(request)) for request in requests]
        start = process_time()
        study.tell_many(answers)
        own += process_time() - start


def tpe(problem, replications, trials):
    """Return the loss of Optuna's best trial, on common random numbers and with the same limits."""
    study = problem.study()
    runs = max(replications // trials // len(problem.scenarios), 1)
    sign = 1 if study.direction == "minimize" else -1

    def objective(trial):
        factors = problem.space.factors.items()
        design = {name: trial.suggest_int(name, levels[0], levels[-1]) for name, levels in factors}
        if isinstance(problem, Line) and design["r1"] + design["r2"] >= problem.total:
            return 0.0  # No throughput.
        rows = [problem.values(design, scenario, 0, runs) for scenario in problem.scenarios]
        if not isinstance(problem, Clinic):
            return max(sign * np.mean(values) for values in rows)
        excess = max(
            np.mean([each[limit.output] for each in values]) - limit.limit
            for limit in problem.limits
            for values in rows
        )
        return problem.cost(design) if excess <= 0 else 400 + excess  # Above the dearest design.

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    peer = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=problem.seed))
    peer.optimize(objective, n_trials=trials)
    return problem.loss(peer.best_params)


def main():
    quick = is_quick(__doc__)
    header(
        "Problem",
        "Replications",
        "Within delta",
        "Median loss",
        f"The same at {EARLY:,}",
        "Own seconds",
        "TPE within delta",
    )
    for name, make, runs, peer_runs in PROBLEMS[:1] if quick else PROBLEMS:
        runs, peer_runs = (2, 1) if quick else (runs, peer_runs)
        counts, losses, early, own = np.array([search(make(seed)) for seed in range(runs)]).T
        delta, trials = make(0).delta, 15 if quick else TRIALS
        peer = [tpe(make(seed), int(counts[seed]), trials) <= delta for seed in range(peer_runs)]
        row(
            name,
            mean(counts),
            f"{(losses <= delta).sum()} of {runs}",
            f"{np.median(losses):.2f}",
            f"{np.median(early):.2f}",
            f"{own.mean():.2f}",
            f"{sum(peer)} of {peer_runs}" if peer else "",
        )
    header("Adaptive on the whole space", "Replications", "Loss")
    problem = Line(6 if quick else 50, seed=0)
    result = finish(problem.study(rsb.Adaptive(problem.delta)), problem)
    loss = "" if quick else f"{problem.loss(result.best):.2f}"
    row(f"Line, R = {problem.total}", f"{result.replications:,}", loss)


if __name__ == "__main__":
    main()
