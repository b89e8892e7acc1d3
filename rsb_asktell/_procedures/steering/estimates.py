"""Estimates of the systems' means, to steer the sampling by. No guarantee rests on them.

Most systems have a replication or none, so their own sample means would mislead. Two things
help. Under common random numbers, a well-sampled system shows how lucky those first replications
were. And the spread among scenarios shows how much of an outlying mean to believe.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

_POOL_WEIGHT = 4  # Replications' worth of trust in the pooled variance, beside a system's own.
_LEAST_SPREAD = 0.1  # Scenarios may always differ by this share of the noise's variance.
_LEAST_COMMON = 0.5  # And what all alternatives share of that is at least this beside the rest.
_OUTLYING = 2.3  # A mean that is more errors than this from what is expected is mostly believed.
_MOST_LUCK = 5.0  # No mean is moved by more errors than this for the luck that it shares.
_TINY, _HUGE = 1e-24, 1e100  # Keep quotients and squares finite.


@frozen(eq=False)
class Estimates:
    """Beliefs about each system."""

    mean: Floats  # Minus infinity for a system without replications.
    error: Floats  # The standard deviation of the belief about the mean.
    noise: Floats  # Its share in the variance of a difference with another alternative.
    effects: Floats  # For each scenario, how much worse it seems than the others, in their spread.
    correlation: float  # Between alternatives.


def estimate(samples: Samples, unit: float | None = None, limit: float | None = None) -> Estimates:
    """Return the estimates, given two replications of some system.

    They are in multiples of ``unit``, which is by default a typical standard deviation, and from
    ``limit``, or else from near the best worst-case mean. Neither default heeds far-off systems,
    as when an infeasible design returns a huge penalty.
    """
    seen = samples.counts.nonzero()[0]
    shape, own = samples.shape.part(seen), samples.moments(seen)
    n = own.n
    distance = own.mean - (shape.greatest(own.mean).min() if limit is None else limit)
    scale = unit or _typical(own.sd) or _typical(np.abs(distance)) or 1.0

    def in_units(values: Floats) -> Floats:
        return _within(values, _HUGE * scale) / scale

    anchors = shape.highest(n)  # The most sampled system of each alternative, and of all.
    top = anchors[np.lexsort((np.abs(distance[anchors]), -n[anchors]))[0]]
    references = anchors[shape.owner]
    others = (references != np.arange(len(seen))).nonzero()[0]
    references[anchors] = top
    paired = samples.moments(seen, seen[references])
    plain, differences, spreads = in_units(distance), in_units(paired.mean), in_units(paired.sd)
    variance = _moderated(in_units(own.sd) ** 2, n - 1)

    # Anchors are judged against the top system, and then the others against their anchors.
    mean, scatter = plain.copy(), variance.copy()
    correlations = [0.0, 0.0]
    for depth, level in enumerate((anchors[anchors != top], others)):
        against, degrees = references[level], n[level] - 1
        total = float(degrees @ (variance[level] + variance[against]))
        if total <= _TINY:
            continue
        apart = _moderated(spreads[level] ** 2, degrees)
        correlations[depth] = correlation = max(1 - float(degrees @ apart) / total, 0)
        luck = correlation * (plain[level] - differences[level] - mean[against])
        mean[level] -= _within(luck, _MOST_LUCK * np.sqrt(variance[level] / n[level]))
        scatter[level] += correlation * (apart - variance[level])
    uncertainty, effects = scatter / n, np.zeros(samples.shape.m)
    if len(others):
        least = _LEAST_SPREAD * scatter[others].sum() / len(others)
        mean, uncertainty, effects[shape.scenario] = _shrunk(shape, mean, uncertainty, least)
    found = np.zeros((3, samples.shape.n_systems))
    found[0] = -np.inf
    # Rounding makes ties in discrete outputs break alike in any unit.
    found[0, seen], found[1, seen] = mean.round(9), np.sqrt(uncertainty)
    found[2, seen] = variance * (1 - correlations[0] * (limit is None))
    return Estimates(found[0], found[1], found[2], effects.round(9), correlations[0])


def paired_sd(samples: Samples, systems: Ints, anchors: Ints, other: int, unit: float) -> Floats:
    """Return the sd of each system less ``other`` in multiples of ``unit``, or NaN if unknown.

    It is that of its better sampled anchor, times their ratio on the replications that both have.
    """
    others = np.full_like(systems, other)
    own = samples.moments(systems, others)
    alike = samples.moments(anchors, others, most=own.n)
    whole = own[systems.searchsorted(anchors)]
    ratio = np.divide(
        np.minimum(own.sd, 10 * alike.sd), alike.sd, out=np.ones(len(systems)), where=alike.sd > 0
    )
    moderated = np.sqrt(((own.n - 1) * ratio**2 + _POOL_WEIGHT) / (own.n - 1 + _POOL_WEIGHT))
    return np.where(whole.n >= 10, np.minimum(whole.sd, _HUGE * unit) / unit * moderated, np.nan)


def _within(values: Floats, reach: Floats | float) -> Floats:
    clipped: Floats = np.minimum(np.maximum(values, -reach), reach)  # Quicker than np.clip.
    return clipped


def _typical(values: Floats) -> float:
    """Return the lower median of the values that are above 0, or 0 if there are none."""
    positive = np.sort(values[values > 0])
    return float(positive[(len(positive) - 1) // 2]) if len(positive) else 0.0


def _moderated(variance: Floats, degrees: Ints) -> Floats:
    """Return variances drawn toward their pooled value, the more the fewer degrees they have."""
    # No one system may speak for all, whether it is much sampled or wildly noisy.
    weights = np.minimum(degrees, 20)
    pooled = weights @ np.minimum(variance, 1000 * _typical(variance)) / max(weights.sum(), 1)
    moderated: Floats = (degrees * variance + _POOL_WEIGHT * pooled) / (degrees + _POOL_WEIGHT)
    return np.where(degrees < 15, moderated, np.minimum(moderated, 2 * variance))


def _shrunk(
    shape: Shape, mean: Floats, variance: Floats, least: float
) -> tuple[Floats, Floats, Floats]:
    """Return posterior means and variances, and how bad each system's scenario seems.

    A mean is the sum of three normal effects: that of the alternative, that of the scenario (one
    that is bad for one alternative is often bad for all), and one of the system's own, of variance
    at least ``least``.
    """
    owner, scenario = shape.owner, shape.scenario

    def averages(values: Floats, weights: Floats, groups: Ints) -> tuple[Floats, Floats]:
        """Return the weighted average of each system's group, and the group's weight."""
        total = np.bincount(groups, weights).astype(np.float64)[groups]
        return np.bincount(groups, weights * values)[groups] / total, total

    # The variances of the last two effects, by the analysis of variance.
    ones = np.ones(shape.n_systems)
    row_means, sizes = averages(mean, ones, owner)
    deviation = mean - row_means
    residual = deviation - averages(deviation, ones, scenario)[0]
    degrees = shape.n_systems - shape.k
    total = float(deviation @ deviation) / degrees
    left = degrees - (np.count_nonzero(np.bincount(scenario)) - 1)
    common = max(total - float(residual @ residual) / left, 0) if left > 0 else 0
    spread = max(total - common - float(variance @ (1 - 1 / sizes)) / degrees, least, _TINY)

    common = max(common, _LEAST_COMMON * spread)
    precision = 1 / (spread + variance)
    centre = row_means
    for _ in range(2):
        seeming, evidence = averages(mean - centre, precision, scenario)
        unsure = common / (1 + common * evidence)
        effect = seeming * unsure * evidence
        centre, weight = averages(mean - effect, precision, owner)
    # A lone outlier hardly adds to the spread, and yet may be just the scenario that matters.
    surprise = mean - centre - effect
    own = np.maximum(spread, surprise**2 - _OUTLYING**2 * variance)
    doubt = variance / (own + variance)
    posterior = doubt * own + doubt**2 * (1 / weight + unsure)
    return mean - doubt * surprise, posterior, seeming / math.sqrt(total + _TINY)
