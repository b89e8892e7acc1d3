"""How often Adaptive selects well when every rival is just outside delta, and the gap covers.

Where variances are unequal, the rivals are the noisy ones. That is the hard way round: a rival
whose rare large costs have not shown yet looks both good and certain. Rare gains are the reverse,
where the best looks both poor and certain.
"""

import itertools
from functools import partial

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, over_seeds, row
from tests.problems import (
    ORDINARY,
    Given,
    Mirrored,
    Problem,
    exponential,
    lognormal,
    normal,
    play_round,
    rare_event,
    sc,
)

DELTA = 0.25


def rare_gain(rng, size):
    return -rare_event(rng, size)


def lognormal_gain(rng, size):
    return -lognormal(rng, size)


def slippage(noise, size, sds, correlation, seed):
    sd = [[sds[0]]] + [[sds[1]]] * (size[0] - 1)
    options = {"noise": noise, "correlation": correlation, "shuffle": True}
    return Problem(sc(*size, 1.001 * DELTA), sd, seed=seed, **options)


def ordinary(name, seed):
    return Given(*ORDINARY[name][1:], seed=seed)


def cases():
    """Yield the cells that describe a case, a function that makes it, delta, and the bounds."""
    sizes, sds = [(2, 1), (4, 3)], [(1, 1), (0.1, 1)]
    for case in itertools.chain(
        itertools.product([normal, exponential], sizes, sds, [0.0, 0.7]),
        itertools.product([lognormal, rare_event], sizes[:1], sds, [0.0]),
        itertools.product([exponential, lognormal, rare_event], sizes[:1], [(0.1, 4)], [0.0]),
        itertools.product([lognormal_gain, rare_gain], sizes[:1], [(4, 0.1)], [0.0]),
    ):
        noise, (k, m), (best, rivals), correlation = case
        cells = noise.__name__.replace("_", " "), f"{k}x{m}", f"{best}; {rivals}", correlation
        yield cells, partial(slippage, *case), DELTA, None
    for name, (delta, *_) in ORDINARY.items():
        yield (name, "2x1", "", ""), partial(ordinary, name), delta, None
    yield (
        ("hidden cost, with bounds", "2x1", "", ""),
        partial(ordinary, "hidden cost"),
        DELTA,
        (-3, 33),
    )


def trial(make, procedure, bounds, seed):
    """Return whether the selection is good, the gap always covered, and there was a warning."""
    problem = make(seed)
    study, covered = problem.study(procedure, bounds=bounds), True
    while not study.done:
        state = study._record.rounds.state  # A whole result in each round would take much longer.
        covered &= state.leader is None or problem.regret(state.leader) <= state.gap
        play_round(study, problem)
    result = study.result()
    regret = problem.regret(result.best)
    return regret <= procedure.delta, covered and regret <= result.gap, bool(result.warnings)


def is_mirrored(make, procedure, bounds, seed):
    low = make(seed).solve(procedure, bounds=bounds)
    high = Mirrored(make(seed)).solve(procedure, bounds)
    return (low.best, low.replications) == (high.best, high.replications)


def measure(number, case, runs):
    cells, make, delta, bounds = case
    seeds, plain = range(number * runs, (number + 1) * runs), rsb.Adaptive(delta)
    shares = over_seeds(partial(trial, make, plain, bounds), seeds).mean(axis=0)
    screening = partial(trial, make, rsb.Adaptive(delta, screen=5), bounds)
    screened = over_seeds(screening, seeds[: runs // 2])[:, 0].mean()
    mirrored = over_seeds(partial(is_mirrored, make, plain, bounds), seeds[: max(runs // 100, 1)])
    row(*cells, *(f"{share:.3f}" for share in (*shares, screened, mirrored.mean())))


def main():
    runs = 2 if is_quick(__doc__) else 2000
    print(f"Shares of {runs:,} runs; half as many with screen, and a hundredth as many mirrored.")
    header(
        *("Noise", "Size", "Sd of best; of rivals", "Correlation"),
        *("Good", "Gap covered", "Warned", "Good with screen=5", "Same when maximized"),
    )
    for number, case in enumerate(cases()):
        measure(number, case, runs)


if __name__ == "__main__":
    main()
