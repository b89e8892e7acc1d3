"""Results to draw, from the ordinary to the awkward."""

from functools import cache

import numpy as np

import rsb_asktell as rsb

# "small" is best when demand is low and "large" at the peak, but "medium" has the best worst case.
COSTS = {
    "small": {"low": 1.0, "peak": 9.0},
    "medium": {"low": 5.0, "peak": 6.0},
    "large": {"low": 8.0, "peak": 4.0},
}
AWKWARD = [
    "<script>alert(1)</script>",
    r"$\notacommand$ & 100%",
    "_underscore",
    "方案一",
    "خطة ب",
    "tab\tand\x00null",
    "a very long name " * 12 + "one",
    "a very long name " * 12 + "two",
]


TARGETS = [rsb.AtMost("wait", 10, tolerance=1), rsb.AtLeast("served", 80, tolerance=1)]


def finish(study, mean):
    """Run a study whose outputs are ``mean`` plus noise: common luck, and a little of their own."""
    own = np.random.default_rng(1)
    while not study.done:
        for request in study.ask():
            luck = np.array([rng.normal() for rng in request.rngs()])
            noise = luck + own.normal(0, 0.1, request.count)
            means = mean(request.alternative, request.scenario)
            named = isinstance(means, dict)
            study.tell(
                request, {k: x + noise for k, x in means.items()} if named else means + noise
            )
    return study


def solve(alternatives, scenarios, procedure, mean, **options):
    return finish(rsb.Study(alternatives, scenarios, procedure, seed=1, **options), mean).result()


def holding(outputs, **options):
    """Return the result of a study that wants 100 of each system, and was told these outputs."""
    lists = {name: list(own) for name, own in outputs.items()}
    study = rsb.Study(list(outputs), lists, rsb.EqualAllocation(100), seed=1, **options)
    for request in study.ask():
        values = outputs[request.alternative][request.scenario]
        study.tell_many(zip(request.split(), ([value] for value in values), strict=False))
    return study.result()


def clinic_means(nurses, day):
    """Six nurses keep the wait under 10 at the peak, and four do on other days."""
    wait = {"quiet": 24, "usual": 32, "peak": 52}[day] / nurses
    return {"wait": wait, "served": 100 - wait, "idle": 2.0 * nurses}


def clinic(procedure, nurses=range(2, 10), **options):
    options = {"objective": lambda nurses: 100 * nurses, "constraints": TARGETS} | options
    return solve(nurses, ["quiet", "usual", "peak"], procedure, clinic_means, **options)


def clinic_begun(rounds):
    options = {"objective": "idle", "constraints": TARGETS, "seed": 1}
    study = rsb.Study([1, 2], ["quiet", "peak"], rsb.Adaptive(1), **options)
    for request in study.ask()[:rounds]:
        study.tell(request, [clinic_means(request.alternative, request.scenario)] * request.count)
    return study.result()


def demand(procedure, sign=1, **options):
    return solve(
        list(COSTS), ["low", "peak"], procedure, lambda a, s: sign * COSTS[a][s], **options
    )


def begun(requests):
    study = rsb.Study(list(COSTS), ["low", "peak"], rsb.Adaptive(0.1), seed=1)
    for request in study.ask()[:requests]:
        cost = COSTS[request.alternative][request.scenario]
        study.tell(request, [cost + rng.normal() for rng in request.rngs()])
    return study.result()


def constant():
    return rsb.Study(2, 2, rsb.Adaptive(0.1), seed=1).optimize(lambda a, s, rng: 0.0)


def awkward():
    place = AWKWARD.index
    return solve(AWKWARD, AWKWARD[:4], rsb.Adaptive(0.5), lambda a, s: place(a) + place(s) / 4)


def own_scenarios(lists):
    return solve(list(lists), lists, rsb.Adaptive(0.5), lambda a, s: a + s / 100)


_CASES = {
    "adaptive": lambda: demand(rsb.Adaptive(0.5)),
    "maximize": lambda: demand(rsb.Adaptive(0.5), -1, direction="maximize"),
    "independent": lambda: demand(rsb.Adaptive(0.5), crn=False),
    "two stage": lambda: demand(rsb.TwoStage(0.5, n0=30)),
    "sequential": lambda: demand(rsb.Sequential(0.5)),
    "tiny budget": lambda: demand(rsb.FixedBudget(14)),
    "empty": lambda: begun(0),
    "begun": lambda: begun(3),
    "constant": constant,
    "awkward": awkward,
    "one alternative": lambda: solve(["only"], 2, rsb.Adaptive(0.5), None),
    "one scenario": lambda: solve(50, 1, rsb.Adaptive(0.5), lambda a, s: 1e9 + abs(a - 40)),
    "own scenarios": lambda: own_scenarios({0: [1, 2], 1: [2, 3, 4], 2: [5]}),
    "nothing shared": lambda: own_scenarios({0: range(7), 1: range(10, 15)}),
    "wide": lambda: solve(3, 600, rsb.Adaptive(0.5), lambda a, s: a + 3 * (s == 301)),
    "limits": lambda: clinic(rsb.Adaptive(1), baseline=3),
    "limits in full": lambda: clinic(rsb.EqualAllocation(60)),
    "limits unproved": lambda: clinic(rsb.EqualAllocation(5), objective="idle", baseline=3),
    "limits empty": lambda: clinic_begun(0),
    "limits begun": lambda: clinic_begun(3),
    "none": lambda: clinic(rsb.Adaptive(1), range(1, 5)),
    "known": lambda: clinic(rsb.Adaptive(1), constraints=[]),
}
CASES = list(_CASES)


@cache
def case(name):
    return _CASES[name]()


@cache
def assessed(limits):
    """Return the result and the assessment of a stock that must cover a fitted mean demand."""
    fits = fitted(families=["gamma", "weibull"])
    question = {"objective": "profit", "direction": "maximize"}
    if limits:
        question = {"objective": abs, "constraints": [rsb.AtLeast("spare", 0, tolerance=0.5)]}

    def mean(stock, demand):
        spare = stock - demand.mean()
        return {"spare": spare, "profit": -(spare**2) / 4}

    study = finish(rsb.Study(range(30, 52, 3), fits, rsb.Adaptive(0.5), seed=1, **question), mean)
    return study.result(), finish(study.assess(fits), mean).result()


def fitted(**options):
    return rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(4, 10, 80), **options)
