"""How often a report of the clinic puts a design beyond a limit that it clearly meets.

The counts are of pairs of a design and a limit, over all that the search ran, listed or not.
"""

from functools import cache

import numpy as np

from rsb_asktell._report.view import View
from tests.benchmarks._common import header, is_quick, row
from tests.benchmarks._spaces import Clinic

TRUTH = Clinic(10**6)


@cache
def true_means(servers, runs):
    """Return the mean of each wait in the worst scenario, and its standard error."""
    design = dict(zip(Clinic.prices, servers, strict=True))
    waits = np.array([list(run.values()) for run in TRUTH.values(design, 0.33, 0, runs)])
    return waits.mean(axis=0), waits.std(axis=0) / np.sqrt(runs)


def clearly_meets(design, place):
    limit = Clinic.limits[place]
    for runs in (100, 5000):  # Most designs are so far off that a few runs show it.
        mean, error = (figures[place] for figures in true_means(tuple(design.values()), runs))
        if mean - 4 * error > limit.limit:
            return False
    return mean <= limit.limit - limit.tolerance


def wrongs(result):
    """Return how many are beyond a limit by their sample mean, in a verdict, and in a picture."""
    view, counts = View(result), np.zeros(3, dtype=int)
    for place, (limit, output) in enumerate(
        zip(Clinic.limits, view.comparison.limits, strict=True)
    ):
        by_sample_mean = output.raw.mean[output.raw.worst] > limit.limit
        drawn = view.drawn(output) & (output.mean[output.worst] > limit.limit)
        beyond = np.array([by_sample_mean, view.comparison.misses[place], drawn])
        for index in beyond.any(axis=0).nonzero()[0]:
            counts += beyond[:, index] * clearly_meets(view.definition.alternatives[index], place)
    return counts


def main():
    quick = is_quick(__doc__)
    clinics = [Clinic(seed) for seed in range(1 if quick else 20)]
    studies = [clinic.study() for clinic in clinics]
    header("Wrongly beyond a limit (seeds)", "By sample means", "Said to miss", "Drawn")
    for most in [100] if quick else [300, 1500, None]:
        pairs = zip(studies, clinics, strict=True)
        counts = np.array(
            [wrongs(s.optimize(clinic, max_replications=most)) for s, clinic in pairs]
        )
        cells = (f"{column.sum()} ({np.count_nonzero(column)})" for column in counts.T)
        row("Finished" if most is None else f"Stopped at {most:,} runs", *cells)


if __name__ == "__main__":
    main()
