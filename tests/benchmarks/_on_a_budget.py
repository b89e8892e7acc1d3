"""Ways to search on a budget. Each returns its answer at each budget, and its own CPU seconds."""

import warnings
from time import process_time

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._spaces import Line

# The runs of each of Optuna's trials: in the first 300 runs, and after them.
_EARLY, _EARLY_RUNS, _LATE_RUNS = 300, 6, 48


def play(study, problem, most=np.inf):
    """Play the rounds that fit within ``most`` runs. Return their number and the own seconds."""
    rounds, seconds, spent = 0, 0.0, study.result().replications
    while True:
        start = process_time()
        requests = study.ask()
        seconds += process_time() - start
        spent += sum(request.count for request in requests)
        if not requests or spent > most:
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
    means. Once there are trials with many runs, the answer is one of those if any is feasible.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    problem = make()
    limits = [each for each in problem.question.get("constraints", ()) if each.tolerance]
    excesses = (lambda trial: trial.user_attrs["excesses"]) if limits else None
    study = optuna.create_study(
        sampler=getattr(optuna.samplers, sampler)(seed=problem.seed, constraints_func=excesses)
    )
    answers, feasible, spent, seconds = [], [], 0, 0.0
    for budget in budgets:
        while spent + (runs := _EARLY_RUNS if spent < _EARLY else _LATE_RUNS) <= budget:
            start = process_time()
            trial = study.ask()
            design = _suggested(trial, problem)
            seconds += process_time() - start
            value, excess = _judged(problem, design, limits, runs // len(problem.scenarios))
            trial.set_user_attr("excesses", excess)
            study.tell(trial, value)
            if max(excess, default=0) <= 0:
                feasible.append((-runs, value, design))
            spent += runs
        answers.append(min(feasible, key=lambda entry: entry[:2])[2] if feasible else None)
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
    """Return the worst case to minimize, and each limit's excess with half its tolerance to spare."""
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
