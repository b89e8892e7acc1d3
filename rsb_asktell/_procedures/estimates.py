"""Estimates of the systems' means, to steer the sampling by. No guarantee rests on them.

Most systems have a replication or two, so their own sample means would mislead. Two things
help. Under common random numbers, a well-sampled system shows how lucky those first replications
were. And the spread among scenarios shows how much of an outlying mean to believe.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.samples import Floats, Ints, Moments, Samples, Shape

_POOL_WEIGHT = 4  # Replications' worth of trust in the pooled variance, beside a system's own.
_LEAST_SPREAD = 0.05  # Scenarios may always differ by this share of the noise's variance.
_TINY = 1e-24


@frozen(eq=False)
class Estimates:
    """Beliefs about each system, in multiples of ``unit``, from an arbitrary origin."""

    unit: float
    mean: Floats
    error: Floats  # The standard deviation of the belief about the mean.
    noise: Floats  # Its share in the variance of a difference with another alternative.


def estimate(samples: Samples) -> Estimates:
    """Return the estimates, given a replication of every system and two of some."""
    shape, n = samples.shape, samples.counts
    anchors = shape.highest(n)  # The most sampled system of each alternative, and of all.
    top = anchors[n[anchors].argmax()]
    references = anchors[shape.owner]
    references[anchors] = top
    own, paired = samples.moments(), samples.moments(minus=references)

    plain = own.mean - own.mean[top]
    unit = float(max(own.sd.max(), np.abs(plain).max())) or 1.0
    plain, differences = plain / unit, paired.mean / unit
    variance = _moderated((own.sd / unit) ** 2, n - 1)

    # Anchors are judged against the top system, and then the others against their anchors.
    mean, scatter = plain.copy(), variance.copy()
    is_anchor = np.zeros(shape.n_systems, dtype=bool)
    is_anchor[anchors] = True
    shared = []
    for level in (anchors[anchors != top], np.flatnonzero(~is_anchor)):
        against, degrees = references[level], n[level] - 1
        apart = _moderated((paired.sd[level] / unit) ** 2, degrees)
        total = float(degrees @ (variance[level] + variance[against]))
        correlation = max(1 - float(degrees @ apart) / total, 0) if total > _TINY else 0
        mean[level] += correlation * (differences[level] + mean[against] - plain[level])
        scatter[level] += correlation * (apart - variance[level])
        shared.append(correlation)
    mean, uncertainty = _shrunk(
        shape, mean, scatter / n, _LEAST_SPREAD * scatter[~is_anchor | (shape.m == 1)].mean()
    )
    # Rounding makes ties in discrete outputs break alike in any unit.
    return Estimates(unit, mean.round(12), np.sqrt(uncertainty), variance * (1 - shared[0]))


def _moderated(variance: Floats, degrees: Ints) -> Floats:
    """Return variances drawn toward their pooled value, the more the fewer degrees they have."""
    weights = np.minimum(degrees, 20)  # So that one much-sampled system does not speak for all.
    pooled = weights @ variance / max(weights.sum(), 1)
    moderated: Floats = (degrees * variance + _POOL_WEIGHT * pooled) / (degrees + _POOL_WEIGHT)
    return moderated


def _shrunk(shape: Shape, mean: Floats, variance: Floats, least: float) -> tuple[Floats, Floats]:
    """Return posterior means and variances, for scenarios spread normally in each alternative."""
    if shape.m == 1:
        return mean, variance

    def totals(values: Floats) -> Floats:
        return np.add.reduceat(values, shape.first)[shape.owner]

    sizes = shape.sizes[shape.owner]
    deviation = mean - totals(mean) / sizes
    excess = deviation @ deviation - variance @ (1 - 1 / sizes)
    spread = max(excess / (shape.n_systems - shape.k), least, _TINY)
    precision = 1 / (spread + variance)
    weight = totals(precision)
    centre = totals(precision * mean) / weight
    doubt = variance * precision
    return mean + doubt * (centre - mean), doubt * spread + doubt**2 / weight
