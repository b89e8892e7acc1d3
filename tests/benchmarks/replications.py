"""Mean replications of Adaptive, beside those of the paper's Sequential on the same problems.

The real cases need RSB_REAL_DATA, and one case needs SimOpt.
"""

from functools import partial
from importlib.util import find_spec

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks import _real, _untuned
from tests.benchmarks._common import header, is_quick, mean, over_seeds, row
from tests.problems import Limited, Problem, half_feasible, mdm, one_bad, sc


def synthetic(means, procedure, seed, *, sd=1.0, correlation=0.0, shuffle="each row"):
    problem = Problem(means, sd, seed=seed, correlation=correlation, shuffle=shuffle)
    result = problem.solve(procedure)
    return result, problem.regret(result.best) <= procedure.delta


def unequal(means, procedure, seed):
    sd = np.exp(np.random.default_rng(seed).uniform(np.log(0.3), np.log(3), means.shape))
    return synthetic(means, procedure, seed, sd=sd)


class Untabled(Problem):
    """Outputs that are drawn as they are asked for, since a table of all would be too large."""

    def run(self, request):
        return self._rng.normal(self.means[request.alternative, request.scenario], 1, request.count)


def large(k, m, procedure, seed):
    problem = Untabled(mdm(k, m), seed=seed, shuffle="each row")
    result = problem.solve(procedure)
    return result, problem.regret(result.best) <= procedure.delta


def limited(k, m, procedure, seed):
    problem = Limited(mdm(k, m), half_feasible(k, m), seed=seed, shuffle="each row")
    result = problem.solve(procedure)
    return result, problem.is_right(result.best, procedure.delta)


def cases():
    """Yield a name, a function that runs one study, Adaptive, and the runs of it and Sequential."""
    plain, screening = rsb.Adaptive(0.25), rsb.Adaptive(0.25, screen=5)
    yield "MDM 10x5", partial(synthetic, mdm(10, 5), shuffle=True), plain, 1000, 100
    yield "MDM 10x40", partial(synthetic, mdm(10, 40), shuffle=True), plain, 400, 50
    yield "SC 30x10", partial(synthetic, sc(30, 10), shuffle=True), plain, 400, 20
    for name, run in {
        "MDM 10x5, each row shuffled": partial(synthetic, mdm(10, 5)),
        "MDM 10x40, each row shuffled": partial(synthetic, mdm(10, 40)),
        "MDM 10x10, sd from 0.3 to 3": partial(unequal, mdm(10, 10)),
        "SC 10x5, sd from 0.3 to 3": partial(unequal, sc(10, 5)),
        "MDM 10x10, sd 3, correlation 0.8": partial(synthetic, mdm(10, 10), sd=3, correlation=0.8),
        "10x10, rivals bad in one scenario, better elsewhere": partial(synthetic, one_bad(10, 10)),
        "10x10, rivals bad in one scenario, tied elsewhere": partial(synthetic, one_bad(10, 10, 0)),
    }.items():
        yield name, run, plain, 200, 20
    yield "MDM 24x200", partial(large, 24, 200), plain, 40, 0
    yield "MDM 100x100", partial(large, 100, 100), plain, 40, 0
    yield "MDM 1,000x100", partial(large, 1000, 100), plain, 10, 0
    yield "The same, screen=5", partial(large, 1000, 100), screening, 20, 0
    yield "MDM 10x5 with a limit", partial(limited, 10, 5), plain, 200, 0
    yield "MDM 20x10 with a limit", partial(limited, 20, 10), plain, 200, 0
    if _real.folder():
        yield "Staffing, real data, 10x3, delta 0.1", _real.staffing, rsb.Adaptive(0.1), 10, 10
        yield "The same, screen=5", _real.staffing, rsb.Adaptive(0.1, screen=5), 10, 0
        yield "Staffing to two limits, 20x3, delta 0.5", _real.service, rsb.Adaptive(0.5), 10, 0
        yield "The same, screen=5", _real.service, rsb.Adaptive(0.5, screen=5), 10, 0
        yield "Sequencing, real data, 24x12, delta 1", _real.sequencing, rsb.Adaptive(1), 100, 10
    yield "Untuned: random effects, 50x20", _untuned.random_effects, plain, 100, 0
    yield "Untuned: newsvendor, 15x8, delta 2", _untuned.newsvendor, rsb.Adaptive(2), 40, 0
    if find_spec("simopt"):
        name = "Untuned: SimOpt's SSCONT, 12x6, delta 20"
        yield name, _untuned.simopt_inventory, rsb.Adaptive(20), 10, 0


def outcome(run, procedure, seed):
    """Return the replications, and whether the selection is good, or NaN if that is unknown."""
    result, good = run(procedure, seed)
    return result.replications, np.nan if good is None else good


def measure(name, run, procedure, runs, peer_runs):
    counts, good = over_seeds(partial(outcome, run, procedure), range(runs)).T
    peer = over_seeds(partial(outcome, run, rsb.Sequential(procedure.delta)), range(peer_runs))
    share = "" if np.isnan(good).any() else f"{good.mean():.3f}"
    if peer_runs:
        row(name, mean(counts), share, mean(peer[:, 0]), f"{runs:,}; {peer_runs}")
    else:
        row(name, mean(counts), share, "", f"{runs:,}")


def main():
    quick = is_quick(__doc__)
    print("Replications: means with 95% intervals. Delta is 0.25 unless stated.")
    header("Problem", "Adaptive", "Good selections", "Sequential", "Runs of each")
    for *case, runs, peer_runs in list(cases())[: 2 if quick else None]:
        measure(*case, *((2, 2) if quick else (runs, peer_runs)))


if __name__ == "__main__":
    main()
