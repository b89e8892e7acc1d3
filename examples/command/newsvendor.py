"""One replication of a bakery's week, as a program that `rsb` can run.

    python newsvendor.py LOAVES MEAN SD SEED

It prints the mean daily cost of baking LOAVES when demand is normal with that MEAN and SD. It uses
nothing from rsb_asktell: a program in any language can take its place.
"""

import random
import sys

UNSOLD = 1.0  # The cost of a loaf left over.
MISSED = 3.0  # The cost of a customer turned away.
DAYS = 7


def daily_cost(loaves: float, mean: float, sd: float, seed: int) -> float:
    rng = random.Random(seed)
    demands = [max(0.0, rng.gauss(mean, sd)) for _ in range(DAYS)]
    return sum(UNSOLD * max(0, loaves - d) + MISSED * max(0, d - loaves) for d in demands) / DAYS


if __name__ == "__main__":
    loaves, mean, sd, seed = sys.argv[1:]
    print(daily_cost(float(loaves), float(mean), float(sd), int(seed)))
