"""Mean replications of Adaptive, beside those of the paper's Sequential on the same problems.

The two real cases need RSB_REAL_DATA.
"""

from functools import partial

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks import _real
from tests.benchmarks._common import header, is_quick, mean, row
from tests.problems import Problem, mdm, one_bad, sc


def synthetic(means, procedure, seed, *, sd=1.0, correlation=0.0, shuffle="each row"):
    problem = Problem(means, sd, seed=seed, correlation=correlation, shuffle=shuffle)
    result = problem.solve(procedure)
    return result, problem.regret(result.best) <= procedure.delta


def unequal(means, procedure, seed):
    sd = np.exp(np.random.default_rng(seed).uniform(np.log(0.3), np.log(3), means.shape))
    return synthetic(means, procedure, seed, sd=sd)


def cases():
    """Yield a name, a function that runs one study, delta, and the runs of each procedure."""
    for name, means, runs in [
        ("MDM 10x5", mdm(10, 5), (1000, 100)),
        ("MDM 10x40", mdm(10, 40), (400, 50)),
        ("SC 30x10", sc(30, 10), (400, 20)),
    ]:
        yield name, partial(synthetic, means, shuffle=True), 0.25, runs
    for name, run in [
        ("MDM 10x5, each row shuffled", partial(synthetic, mdm(10, 5))),
        ("MDM 10x40, each row shuffled", partial(synthetic, mdm(10, 40))),
        ("MDM 10x10, sd from 0.3 to 3", partial(unequal, mdm(10, 10))),
        ("SC 10x5, sd from 0.3 to 3", partial(unequal, sc(10, 5))),
        (
            "MDM 10x10, sd 3, correlation 0.8",
            partial(synthetic, mdm(10, 10), sd=3, correlation=0.8),
        ),
        (
            "10x10, rivals bad in one scenario, better elsewhere",
            partial(synthetic, one_bad(10, 10)),
        ),
        (
            "10x10, rivals bad in one scenario, tied elsewhere",
            partial(synthetic, one_bad(10, 10, 0)),
        ),
    ]:
        yield name, run, 0.25, (200, 20)
    if _real.folder():
        yield "Staffing, real data, 10x3, delta 0.1", _real.staffing, 0.1, (10, 10)
        yield "Sequencing, real data, 24x12, delta 1", _real.sequencing, 1.0, (60, 10)


def main():
    quick = is_quick(__doc__)
    print("Replications simulated: means with 95% intervals. Delta is 0.25 unless stated.")
    header("Problem", "Adaptive", "Good selections", "Sequential", "Runs of each")
    for name, run, delta, (runs, peer_runs) in list(cases())[: 2 if quick else None]:
        if quick:
            runs = peer_runs = 2
        ours = [run(rsb.Adaptive(delta), seed) for seed in range(runs)]
        peer = [run(rsb.Sequential(delta), seed)[0].replications for seed in range(peer_runs)]
        row(
            name,
            mean([result.simulated for result, _ in ours]),
            f"{np.mean([good for _, good in ours]):.3f}",
            mean(peer),
            f"{runs:,}; {peer_runs}",
        )


if __name__ == "__main__":
    main()
