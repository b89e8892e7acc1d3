"""How often Search is right in the least favourable cases."""

from functools import partial
from itertools import product

from tests.benchmarks._common import header, is_quick, over_seeds, row
from tests.spaces import KINDS, NOISES, Edge

CASES = {"Worse by just over delta": False, "A limit broken by a hair": True}


def trial(limited, noise, kind, seed):
    return Edge(limited, noise, seed, kind).is_right()


def main():
    seeds = range(1 if is_quick(__doc__) else 1000)
    header("Share right", *NOISES)
    for kind, (name, limited) in product(KINDS, CASES.items()):
        trials = (partial(trial, limited, noise, kind) for noise in NOISES.values())
        row(f"{name}; {kind}", *(f"{over_seeds(each, seeds).mean():.3f}" for each in trials))


if __name__ == "__main__":
    main()
