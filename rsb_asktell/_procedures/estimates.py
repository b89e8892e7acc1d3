"""Estimates of the systems' means, to steer the sampling by. No guarantee rests on them.

Most systems have a replication or two, so their own sample means would mislead. Two things
help. Under common random numbers, a well-sampled system shows how lucky those first replications
were. And the spread among scenarios shows how much of an outlying mean to believe.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

_POOL_WEIGHT = 4  # Replications' worth of trust in the pooled variance, beside a system's own.
_LEAST_SPREAD = 0.1  # Scenarios may always differ by this share of the noise's variance.
_FURTHEST_PULL = 2.5  # No mean is moved by more than this many of its standard errors.
_MOST_LUCK = 5.0  # Nor by more than this many for the luck that it shares with another.
_TINY, _HUGE = 1e-24, 1e100  # Keep quotients and squares finite.


@frozen(eq=False)
class Estimates:
    """Beliefs about each system, from an origin near the best worst-case mean."""

    mean: Floats
    error: Floats  # The standard deviation of the belief about the mean.
    noise: Floats  # Its share in the variance of a difference with another alternative.


def estimate(samples: Samples, unit: float | None = None) -> Estimates:
    """Return the estimates, given a replication of every system and two of some.

    They are in multiples of ``unit``, which is by default a typical standard deviation. Neither
    unit nor origin heeds far-off systems, as when an infeasible design returns a huge penalty.
    """
    shape, n = samples.shape, samples.counts
    own = samples.moments()
    distance = own.mean - np.maximum.reduceat(own.mean, shape.first).min()
    scale = unit or _typical(own.sd) or _typical(np.abs(distance)) or 1.0

    def in_units(values: Floats) -> Floats:
        return np.clip(values, -_HUGE * scale, _HUGE * scale) / scale

    anchors = shape.highest(n)  # The most sampled system of each alternative, and of all.
    top = anchors[np.lexsort((np.abs(distance[anchors]), -n[anchors]))[0]]
    references = anchors[shape.owner]
    references[anchors] = top
    paired = samples.moments(minus=references)
    plain, differences = in_units(distance), in_units(paired.mean)
    variance = _moderated(in_units(own.sd) ** 2, n - 1)

    # Anchors are judged against the top system, and then the others against their anchors.
    mean, scatter = plain.copy(), variance.copy()
    is_anchor = np.zeros(shape.n_systems, dtype=bool)
    is_anchor[anchors] = True
    correlations = []
    for level in (anchors[anchors != top], np.flatnonzero(~is_anchor)):
        against, degrees = references[level], n[level] - 1
        apart = _moderated(in_units(paired.sd[level]) ** 2, degrees)
        total = float(degrees @ (variance[level] + variance[against]))
        correlation = max(1 - float(degrees @ apart) / total, 0) if total > _TINY else 0
        luck = correlation * (plain[level] - differences[level] - mean[against])
        most = _MOST_LUCK * np.sqrt(variance[level] / n[level])
        mean[level] -= np.clip(luck, -most, most)
        scatter[level] += correlation * (apart - variance[level])
        correlations.append(correlation)
    uncertainty = scatter / n
    if shape.m > 1:
        least = _LEAST_SPREAD * scatter[~is_anchor].mean()
        mean, uncertainty = _shrunk(shape, mean, uncertainty, least)
    noise = variance * (1 - correlations[0])
    # Rounding makes ties in discrete outputs break alike in any unit.
    return Estimates(mean.round(9), np.sqrt(uncertainty), noise)


def _typical(values: Floats) -> float:
    """Return the lower median of the values that are above 0, or 0 if there are none."""
    positive = np.sort(values[values > 0])
    return float(positive[(len(positive) - 1) // 2]) if len(positive) else 0.0


def _moderated(variance: Floats, degrees: Ints) -> Floats:
    """Return variances drawn toward their pooled value, the more the fewer degrees they have."""
    # No one system may speak for all, whether it is much sampled or wildly noisy.
    weights = np.minimum(degrees, 20)
    pooled = weights @ np.minimum(variance, 1000 * _typical(variance)) / max(weights.sum(), 1)
    moderated = (degrees * variance + _POOL_WEIGHT * pooled) / (degrees + _POOL_WEIGHT)
    return np.where(degrees < 15, moderated, np.minimum(moderated, 2 * variance))


def _shrunk(shape: Shape, mean: Floats, variance: Floats, least: float) -> tuple[Floats, Floats]:
    """Return posterior means and variances, where a mean is the sum of three normal effects.

    They are that of the alternative, that of the scenario (a scenario that is bad for one
    alternative is often bad for all), and one of the system's own, of variance at least ``least``.
    """
    owner, scenario = shape.owner, shape.scenario

    def averages(values: Floats, weights: Floats, groups: Ints) -> tuple[Floats, Floats]:
        """Return the weighted average of each system's group, and the group's weight."""
        total = np.bincount(groups, weights).astype(np.float64)
        return (np.bincount(groups, weights * values) / total)[groups], total[groups]

    # The variances of the last two effects, by the analysis of variance.
    ones = np.ones(shape.n_systems)
    row_means, sizes = averages(mean, ones, owner)
    deviation = mean - row_means
    residual = deviation - averages(deviation, ones, scenario)[0]
    degrees = shape.n_systems - shape.k
    total = float(deviation @ deviation) / degrees
    left = degrees - (shape.m - 1)
    common = max(total - float(residual @ residual) / left, 0) if left else 0
    spread = max(total - common - float(variance @ (1 - 1 / sizes)) / degrees, least, _TINY)

    precision = 1 / (spread + variance)
    effect, centre = np.zeros(shape.n_systems), row_means
    for _ in range(2):
        effect, evidence = averages(mean - centre, precision, scenario)
        unsure = common / (1 + common * evidence)
        effect *= unsure * evidence
        centre, weight = averages(mean - effect, precision, owner)
    doubt = variance * precision
    # A lone outlier hardly adds to the spread, and yet may be just the scenario that matters.
    reach = _FURTHEST_PULL * np.sqrt(variance)
    pull = np.clip(doubt * (centre + effect - mean), -reach, reach)
    return mean + pull, doubt * spread + doubt**2 * (1 / weight + unsure)
