"""Ways to search on a budget. Each returns its answer at each budget, and its own CPU seconds."""

from functools import partial
from time import process_time
from types import SimpleNamespace

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._spaces import Line

# The runs of one of Optuna's trials, on the way to each budget. GPSampler is too slow for more.
_TRIAL_RUNS = {"TPESampler": (6, 6, 24), "GPSampler": (6, 12, 96)}


def play(study, problem):
    """Finish a study. Return the number of its rounds, and the library's own seconds."""
    rounds, seconds = 0, 0.0
    while True:
        start = process_time()
        requests = study.ask()
        seconds += process_time() - start
        if not requests:
            return rounds, seconds
        answers = [(request, problem.run(request)) for request in requests]
        start = process_time()
        study.tell_many(answers)
        rounds, seconds = rounds + 1, seconds + process_time() - start


def bayesian(make, budgets):
    """A study of its own for each budget."""
    answers = []
    for budget in budgets:
        problem = make()
        study = problem.study(rsb.BayesianSearch(budget))
        _, seconds = play(study, problem)
        answers.append(study.result().best)
    return answers, seconds


def search(make, budgets):
    """`Search`, cut off by ``max_replications``."""
    answers = []
    for budget in budgets:
        simulator = _Timed(make())
        study, start = simulator.problem.study(), process_time()
        answers.append(study.optimize(simulator, max_replications=budget, progress=False).best)
        seconds = process_time() - start - simulator.seconds
    return answers, seconds


class _Timed:
    def __init__(self, problem):
        self.problem, self.seconds = problem, 0.0

    def run(self, request):
        start = process_time()
        values = self.problem.run(request)
        self.seconds += process_time() - start
        return values


def optuna_with(sampler, make, budgets):
    """One of Optuna's studies, read at each budget. Its answer is its best feasible trial.

    A trial has the same random numbers as every other, and its value is the worst of its scenarios'
    means. When trials get more runs, the best so far is tried again, and earlier values no longer
    count toward the answer unless no later trial is feasible.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = make()
    limits = [each for each in problem.question.get("constraints", ()) if each.tolerance]
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=problem.seed))
    answers, best, spent, seconds = [], None, 0, 0.0
    for budget, runs in zip(budgets, _TRIAL_RUNS[sampler], strict=False):
        if best and runs > -best.rank[0]:
            study.enqueue_trial(best.params)
        while spent + runs <= budget:
            start = process_time()
            trial = study.ask()
            design = _suggested(trial, problem)
            seconds += process_time() - start
            value, excess = _judged(problem, design, limits, runs // len(problem.scenarios))
            for limit, amount in zip(limits, excess, strict=True):
                trial.set_constraint(limit.output, amount)
            study.tell(trial, value)
            if max(excess, default=0) <= 0 and not (best and best.rank <= (-runs, value)):
                best = SimpleNamespace(rank=(-runs, value), design=design, params=trial.params)
            spent += runs
        answers.append(best and best.design)
    return answers, seconds


def _suggested(trial, problem):
    design = {}
    for name, levels in problem.space.factors.items():
        if isinstance(levels[0], str):
            design[name] = trial.suggest_categorical(name, levels)
        else:
            design[name] = levels[trial.suggest_int(name, 0, len(levels) - 1)]
    if isinstance(problem, Line) and design["r1"] + design["r2"] >= problem.total:
        # The half that breaks the rule is folded onto the other, so that no trial is wasted.
        last = problem.total - 1
        design |= {"r1": last - design["r2"], "r2": last - design["r1"]}
    return design


def _judged(problem, design, limits, runs):
    """Return the worst case to minimize, and the excess over each limit less half a tolerance."""
    rows = [problem.values(design, scenario, 0, runs) for scenario in problem.scenarios]

    def means(output):
        return np.mean([[run[output] for run in row] for row in rows] if output else rows, axis=1)

    objective = problem.question.get("objective")
    sign = -1 if problem.question.get("direction") == "maximize" else 1
    if objective is None or isinstance(objective, str):
        value = (sign * means(objective)).max()
    else:
        value = sum(price * design[name] for name, price in objective.items())
    excess = [means(each.output).max() - each.limit + each.tolerance / 2 for each in limits]
    return float(value), list(map(float, excess))


METHODS = {
    "BayesianSearch": bayesian,
    "Search, cut off": search,
    "TPE": partial(optuna_with, "TPESampler"),
    "GPSampler": partial(optuna_with, "GPSampler"),
}


def median_loss(losses):
    """Return the median as text, with the number of answers that break a limit or are None."""
    median, failed = np.median(losses), np.isinf(losses).sum()
    text = f"{median:.3g}" if abs(median) >= 10 else f"{median:.2f}"
    if np.isinf(median):
        text = "None"
    return f"{text} ({failed})" if failed else text
