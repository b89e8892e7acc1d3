"""The rounds that a study takes, for those who pay by the round, with `ask(fill=...)`."""

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.problems import Limited, Problem, half_feasible, mdm

FILLS = (None, 300, 1000, 3000)


def rounds(study, simulator, fill):
    count = 0
    while requests := study.ask(fill=fill):
        study.tell_many((request, simulator.run(request)) for request in requests)
        count += 1
    return count


def plain(seed):
    problem = Problem(mdm(10, 5), seed=seed, shuffle="each row")
    return problem.study(rsb.Adaptive(0.25)), problem


def limited(seed):
    problem = Limited(mdm(10, 5), half_feasible(10, 5), seed=seed, shuffle="each row")
    return problem.study(rsb.Adaptive(0.25)), problem


def clinic(seed):
    from tests.benchmarks._spaces import Clinic

    problem = Clinic(seed)
    return problem.study(), problem


def main():
    quick = is_quick(__doc__)
    header("Median rounds", *(f"fill={fill}" for fill in FILLS))
    cases = [("MDM 10x5", plain, 101), ("With a limit", limited, 101), ("Search", clinic, 11)]
    for name, make, runs in cases[: 2 if quick else None]:
        seeds = range(1 if quick else runs)
        row(name, *(np.median([rounds(*make(seed), fill) for seed in seeds]) for fill in FILLS))


if __name__ == "__main__":
    main()
