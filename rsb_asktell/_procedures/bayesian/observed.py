"""The data that the models see: which means of runs, and on what scale."""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.goal import Limit
from rsb_asktell._procedures.samples import Floats, Ints, Moments, Samples

MOST_POINTS = 300  # In one model, whose work grows with the cube of their number.
_PLAIN = 5  # The standard errors, on either side, by which a difference needs no model.


def with_early_means(counts: Ints) -> tuple[Ints, Ints]:
    """Return the system and the runs of each mean: of all its runs, and of its first 1, 4, 16...

    An early mean of a well-known system shows the luck of other systems that have so few runs.
    """
    systems = np.flatnonzero(counts)
    runs, rung = counts[systems], 1
    while len(longer := np.flatnonzero(counts >= 2 * rung)):
        if len(longer) < np.count_nonzero(counts >= rung):  # Some system has about so many.
            systems = np.append(systems, longer)
            runs = np.append(runs, np.full_like(longer, rung))
        rung *= 4
    return systems, runs


def most_useful(distances: Floats, runs: Ints) -> Ints:
    """Return the points to keep, given their squared distances from the leader.

    Where there are too many, half are the closest and best known. Half are spread over the rest.
    """
    if len(runs) <= MOST_POINTS:
        return np.arange(len(runs))
    order, half = np.argsort(distances / runs, kind="stable"), MOST_POINTS // 2
    return np.append(order[:half], order[np.linspace(half, len(order) - 1, half).astype(int)])


def plainly_better(samples: Samples, leader: int) -> Floats:
    """Return the worst mean of each design whose runs are far better than the leader's.

    They must be so in every scenario in which both have some. The other designs get infinity.
    """
    moments, m = samples.moments(), samples.shape.m
    repeated = moments.sd[moments.n > 1]
    if not len(repeated):
        return np.full(samples.shape.k, np.inf)
    reach = _PLAIN * np.maximum(moments.sd, np.median(repeated)) / np.sqrt(np.maximum(moments.n, 1))
    means, reach = np.where(moments.n, moments.mean, -np.inf).reshape(-1, m), reach.reshape(-1, m)
    shared = np.isfinite(means) & np.isfinite(means[leader])
    better = (means + reach < means[leader] - reach[leader]) | ~shared
    return np.where(better.all(axis=1) & shared.any(axis=1), means.max(axis=1), np.inf)


def warped_objective(moments: Moments) -> Floats:
    """Return the means on a scale that keeps the good ones apart, however bad the worst are.

    It is straight over the best quarter of them, or over their noise, and logarithmic beyond.
    """
    excess = moments.mean - moments.mean.min()
    best_repeated = np.lexsort((excess, moments.n < 2))[:10]
    noise = np.median(moments.sd[best_repeated])
    unit = max(np.quantile(excess, 0.25), noise) or excess.max() or 1.0
    # The arcsinh of excess / unit, but for a constant. That ratio could overflow.
    warped = np.log(excess + np.hypot(excess, unit))
    return _standardized(warped, warped)


def warped_limit(means: Floats, limit: Limit) -> tuple[Floats, float, float]:
    """Return the means on a logarithmic scale, and on the same the limit and the *aim*.

    The aim is half a tolerance below the limit.
    """
    aim = limit.most - limit.tolerance / 2
    least = min(means.min(), aim)
    unit = max((aim - least) / 5, limit.tolerance)
    warped = np.log(unit + (np.append(means, (limit.most, aim)) - least))
    scaled = _standardized(warped, warped[:-2])
    return scaled[:-2], scaled.item(-2), scaled.item(-1)


def _standardized(values: Floats, like: Floats) -> Floats:
    standardized: Floats = (values - like.mean()) / max(like.std(), 1e-3)
    return standardized
