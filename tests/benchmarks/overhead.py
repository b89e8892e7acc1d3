"""The library's own time for each observation, beside Optuna's, and beside sim-tools' KN."""

import tempfile
import time
from pathlib import Path

import numpy as np
import optuna
from sim_tools.ovs.indifference_zone import KN

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, mean, row
from tests.problems import Problem, sc


def ask_and_tell(problem, procedure, **options):
    """Return the result, and the seconds of the whole loop less those of the simulator."""
    began, simulating = time.perf_counter(), 0.0
    study = problem.study(procedure, **options)
    while not study.done:
        requests = study.ask()
        paused = time.perf_counter()
        answers = [problem.run(request).tolist() for request in requests]
        simulating += time.perf_counter() - paused
        for request, values in zip(requests, answers, strict=True):
            study.tell(request, values)
    return study.result(), time.perf_counter() - began - simulating


def ours(procedure, means, runs, folder=None):
    """Return the microseconds for each observation."""
    seconds = observations = 0
    for seed in range(runs):
        storage = folder and folder / f"{seed}.db"
        result, took = ask_and_tell(Problem(means, seed=seed), procedure, storage=storage)
        seconds, observations = seconds + took, observations + result.simulated
    return 1e6 * seconds / observations


def optunas(trials, storage=None):
    """Return Optuna's microseconds for each trial, at its best: more choices would slow it."""
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=0))
    choices = {"system": optuna.distributions.CategoricalDistribution(range(2))}
    values = np.random.default_rng(0).standard_normal(trials).tolist()
    began = time.perf_counter()
    for value in values:
        study.tell(study.ask(choices), value)
    return 1e6 * (time.perf_counter() - began) / trials


class Observed:
    """A problem with one scenario, as the kind of model that sim-tools drives."""

    def __init__(self, problem):
        self.problem, self.counts, self.seconds = problem, [0] * problem.k, 0.0

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        began, n = time.perf_counter(), self.counts[design]
        value = self.problem.outputs(n + 1)[design, 0, n]
        self.counts[design] += 1
        self.seconds += time.perf_counter() - began
        self.observer.feedback(self, design, value)


def by_kn(problem, delta):
    model, began = Observed(problem), time.perf_counter()
    best = KN(model, problem.k, delta, n_0=20, obj="min").solve()[0]
    return best, sum(model.counts), time.perf_counter() - began - model.seconds


def by_sequential(problem, delta):
    result, seconds = ask_and_tell(problem, rsb.Sequential(delta))
    return result.best, result.simulated, seconds


def by_adaptive(problem, delta):
    result, seconds = ask_and_tell(problem, rsb.Adaptive(delta))
    return result.best, result.simulated, seconds


def main():
    quick = is_quick(__doc__)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    means, scale = (sc(3, 2), 1) if quick else (sc(30, 10), 10)
    ours(rsb.Adaptive(0.25), means, 1)  # Both sides are timed warm.
    optunas(50)

    header("SC 30x10", "Microseconds an observation", "Optuna's", "Times faster")
    peer = min(optunas(200 * scale) for _ in range(5))  # The best of five, on both sides.
    for procedure, runs in [(rsb.Adaptive(0.25), 2 * scale), (rsb.Sequential(0.25), 3)]:
        own = min(ours(procedure, means, runs) for _ in range(5))
        row(
            f"{type(procedure).__name__}, in memory",
            f"{own:.1f}",
            f"{peer:.0f}",
            f"{peer / own:.1f}",
        )
    with tempfile.TemporaryDirectory() as name:
        own = ours(rsb.Adaptive(0.25), means, 1 if quick else 3, Path(name))
        peer = optunas(30 * scale, f"sqlite:///{name}/optuna.db")
        row("Adaptive, on SQLite", f"{own:,.0f}", f"{peer:,.0f}", f"{peer / own:.1f}")

    header("SC, one scenario", "Procedure", "Replications", "Milliseconds", "Correct")
    for k, runs in [(10, 2)] if quick else [(10, 200), (100, 30)]:
        for name, solve in [
            ("KN", by_kn),
            ("Sequential", by_sequential),
            ("Adaptive", by_adaptive),
        ]:
            problems = [Problem(sc(k, 1), seed=seed, shuffle=True) for seed in range(runs)]
            chosen, counts, seconds = zip(*(solve(p, 0.25) for p in problems), strict=True)
            correct = sum(p.regret(best) == 0 for p, best in zip(problems, chosen, strict=True))
            row(
                f"k = {k}", name, mean(counts), f"{1e3 * np.mean(seconds):.0f}", f"{correct}/{runs}"
            )


if __name__ == "__main__":
    main()
