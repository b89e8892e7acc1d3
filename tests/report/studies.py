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


def solve(alternatives, scenarios, procedure, mean, **options):
    """Run a study whose outputs are ``mean`` plus noise: common luck, and a little of their own."""
    study = rsb.Study(alternatives, scenarios, procedure, seed=1, **options)
    own = np.random.default_rng(1)
    while not study.done:
        for request in study.ask():
            luck = np.array([rng.normal() for rng in request.rngs()])
            noise = luck + own.normal(0, 0.1, request.count)
            study.tell(request, mean(request.alternative, request.scenario) + noise)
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
}
CASES = list(_CASES)


@cache
def case(name):
    return _CASES[name]()


def fitted(**options):
    return rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(4, 10, 80), **options)
