"""How often Adaptive is right under limits, where a mistake is easiest."""

from functools import partial

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, over_seeds, row
from tests.problems import EDGES, Limited, on_the_edge

SETTINGS = {
    "One limit, known costs": (1, {"costs": [0, 1, 2]}),
    "Three limits": (3, {}),
    "Three limits, correlated": (3, {"between": 0.7, "correlation": 0.7}),
}


def is_right(case, limits, options, seed):
    # Known costs stay in their order, so only without them are the alternatives shuffled.
    shuffle = "costs" not in options and "each row"
    problem = Limited(*on_the_edge(case, limits), seed=seed, shuffle=shuffle, **options)
    return problem.is_right(problem.solve(rsb.Adaptive(0.25)).best, 0.25)


def main():
    runs = 2 if is_quick(__doc__) else 2000
    print(f"Shares of {runs:,} runs that are right.")
    header("A limit is", *SETTINGS)
    for case in EDGES:
        trials = (partial(is_right, case, *setting) for setting in SETTINGS.values())
        row(case, *(f"{over_seeds(trial, range(runs)).mean():.3f}" for trial in trials))


if __name__ == "__main__":
    main()
