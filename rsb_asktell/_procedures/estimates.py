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
_TINY = 1e-24


@frozen(eq=False)
class Estimates:
    """Beliefs about each system, in multiples of ``unit``, from an arbitrary origin."""

    unit: float
    mean: Floats
    error: Floats  # The standard deviation of the belief about the mean.
    noise: Floats  # Its share in the variance of a difference with another alternative.

    def in_units(self, difference: float) -> float:
        """Return a difference in outputs as a multiple of ``unit``, kept safe to square."""
        return min(max(difference / self.unit, 1e-9), 1e9)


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
    correlations = []
    for level in (anchors[anchors != top], np.flatnonzero(~is_anchor)):
        against, degrees = references[level], n[level] - 1
        apart = _moderated((paired.sd[level] / unit) ** 2, degrees)
        total = float(degrees @ (variance[level] + variance[against]))
        correlation = max(1 - float(degrees @ apart) / total, 0) if total > _TINY else 0
        mean[level] += correlation * (differences[level] + mean[against] - plain[level])
        scatter[level] += correlation * (apart - variance[level])
        correlations.append(correlation)
    uncertainty = scatter / n
    if shape.m > 1:
        least = _LEAST_SPREAD * scatter[~is_anchor].mean()
        mean, uncertainty = _shrunk(shape, mean, uncertainty, least)
    noise = variance * (1 - correlations[0])
    # Rounding makes ties in discrete outputs break alike in any unit.
    return Estimates(unit, mean.round(12), np.sqrt(uncertainty), noise)


def _moderated(variance: Floats, degrees: Ints) -> Floats:
    """Return variances drawn toward their pooled value, the more the fewer degrees they have."""
    weights = np.minimum(degrees, 20)  # So that one much-sampled system does not speak for all.
    pooled = weights @ variance / max(weights.sum(), 1)
    moderated: Floats = (degrees * variance + _POOL_WEIGHT * pooled) / (degrees + _POOL_WEIGHT)
    return moderated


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
