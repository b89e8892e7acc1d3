"""How often Adaptive selects well when every rival is just outside delta, and the gap covers.

Where variances are unequal, the rivals are the noisy ones. That is the hard way round: a rival
whose rare large costs have not shown yet looks both good and certain.
"""

import itertools

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.problems import Problem, exponential, lognormal, normal, play_round, rare_event, sc

DELTA = 0.25


def trial(problem):
    """Return whether the selection is good, the gap always covered, and there was a warning."""
    study, covered = problem.study(rsb.Adaptive(DELTA)), True
    while not study.done:
        play_round(study, problem)
        if problem.noise is normal:
            result = study.result()
            covered &= problem.regret(result.best) <= result.gap
    result = study.result()
    return problem.regret(result.best) <= DELTA, covered, bool(result.warnings)


def cases():
    """Yield the noise, the size, the sd of the best and of its rivals, and the correlation."""
    sizes, sds = [(2, 1), (4, 3)], [(1, 1), (0.1, 1)]
    yield from itertools.product([normal, exponential], sizes, sds, [0.0, 0.7])
    yield from itertools.product([lognormal, rare_event], sizes[:1], sds, [0.0])
    yield from itertools.product([exponential, lognormal, rare_event], sizes[:1], [(0.1, 4)], [0.0])


def main():
    runs = 2 if is_quick(__doc__) else 2000
    print(f"Shares of {runs:,} runs at delta {DELTA}.")
    header(
        "Noise",
        "Size",
        "Sd of best; of rivals",
        "Correlation",
        "Good",
        "Gap covered",
        "Warned",
        "Bad, unwarned",
    )
    for case, (noise, (k, m), (best_sd, rival_sd), correlation) in enumerate(cases()):
        sd = [[best_sd]] + [[rival_sd]] * (k - 1)
        options = {"noise": noise, "correlation": correlation, "shuffle": True}
        good, covered, warned = np.transpose(
            [
                trial(Problem(sc(k, m, 1.001 * DELTA), sd, seed=case * runs + run, **options))
                for run in range(runs)
            ]
        )
        row(
            noise.__name__.replace("_", " "),
            f"{k}x{m}",
            f"{best_sd}; {rival_sd}",
            correlation,
            f"{good.mean():.3f}",
            f"{covered.mean():.3f}" if noise is normal else "",
            f"{warned.mean():.3f}",
            f"{(~good & ~warned).mean():.3f}",
        )


if __name__ == "__main__":
    main()
