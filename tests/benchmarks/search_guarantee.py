"""How often Search is right in the least favourable cases."""

from functools import partial

from tests.benchmarks._common import header, is_quick, over_seeds, row
from tests.spaces import NOISES, Edge


def trial(limited, noise, seed):
    return Edge(limited, noise, seed).is_right()


def main():
    seeds = range(2 if is_quick(__doc__) else 1000)
    header("Share right", *NOISES)
    for name, limited in [("Worse by just over delta", False), ("A limit broken by a hair", True)]:
        shares = (
            over_seeds(partial(trial, limited, each), seeds).mean() for each in NOISES.values()
        )
        row(name, *(f"{share:.3f}" for share in shares))


if __name__ == "__main__":
    main()
