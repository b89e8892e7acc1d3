"""How a mean varies over the resamples, and the margin that this and the noise call for."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._procedures.samples import Bools, Floats, Ints, Moments, Samples

_EARLY = 0.1  # The part of alpha for a verdict that comes before all resamples are in.
_CHANCE = 1.5  # Noise alone may give a spread of so many times its standard error.


@frozen(eq=False)
class Layout:
    """The replications of each alternative: ``depth`` under each of its first ``width`` resamples.

    The first resample has ``first``, which may be more. Under common random numbers all resamples
    have the same luck, so only further replications, not further resamples, tell how large it is.
    """

    width: Ints
    depth: Ints
    first: Ints

    @classmethod
    def of(cls, samples: Samples) -> Layout:
        counts = samples.counts.reshape(samples.shape.k, -1)
        return cls(np.count_nonzero(counts, axis=1), counts[:, 1], counts[:, 0])

    def __getitem__(self, rows: Ints) -> Layout:
        return Layout(self.width[rows], self.depth[rows], self.first[rows])

    def shared(self, ours: Ints, theirs: Ints) -> Layout:
        """Return the replications that both have, pair by pair."""
        sizes = self.width, self.depth, self.first
        return Layout(*(np.minimum(size[ours], size[theirs]) for size in sizes))

    def held(self, resamples: int) -> Bools:
        """Return whether each (rows) has replications under each resample."""
        return np.arange(resamples) < self.width[:, None]

    def counts(self, resamples: int) -> Ints:
        """Return the replications of each system."""
        table = np.where(self.held(resamples), self.depth[:, None], 0)
        table[:, 0] = self.first
        return table.ravel()


@frozen(eq=False)
class Runs:
    """The moments of several outputs, or differences of two (rows), on a layout's replications."""

    means: Floats  # Under each resample.
    usual_sd: Floats  # Of one replication, over all the resamples.
    pooled_sd: Floats  # Likewise, with the further replications of the first resample.
    layout: Layout

    @classmethod
    def of(cls, samples: Samples, layout: Layout, ours: Ints, theirs: Ints | None = None) -> Runs:
        """Return those of the alternatives ``ours``, or of their excess over ``theirs``."""
        m = samples.shape.m

        def moments(resamples: Ints, most: Ints) -> Moments:
            systems = np.add.outer(m * ours, resamples).ravel()
            minus = None if theirs is None else np.add.outer(m * theirs, resamples).ravel()
            return samples.moments(systems, minus, most)

        block = moments(np.arange(m), evolve(layout, first=layout.depth).counts(m))
        usual = np.hypot.reduce(block.sd.reshape(-1, m), axis=1)
        usual /= np.sqrt(np.maximum(layout.width, 1))
        further = (layout.first - layout.depth) / np.maximum(layout.first - 1, 1)
        longest = moments(np.arange(1), layout.first).sd
        pooled = np.hypot(np.sqrt(1 - further) * usual, np.sqrt(further) * longest)
        return cls(block.mean.reshape(-1, m), usual, pooled, layout)

    @property
    def noise(self) -> Floats:
        """The standard error of a mean. Further replications may raise it, but never lower it."""
        sd = np.maximum(self.usual_sd, self.pooled_sd)
        return np.where(self.layout.width, sd / np.sqrt(np.maximum(self.layout.depth, 1)), np.inf)


@frozen(eq=False)
class Spread:
    """Several quantities (rows), each a mean output or a difference of two, under each resample."""

    mean: Floats  # Over the resamples that it has.
    sd: Floats  # Likewise.
    scores: Floats  # Its distance from that mean under each resample, in multiples of that sd.
    noise: Floats  # The standard error that simulation leaves under one resample.
    layout: Layout

    @classmethod
    def of(cls, samples: Samples, ours: Ints, theirs: Ints | None = None) -> Spread:
        """Return the means of the alternatives ``ours``, or their excess over ``theirs``."""
        layout = Layout.of(samples).shared(ours, ours if theirs is None else theirs)
        runs = Runs.of(samples, layout, ours, theirs)
        return cls.of_means(runs.means, runs.noise, runs.layout)

    @classmethod
    def of_means(cls, means: Floats, noise: Floats, layout: Layout) -> Spread:
        # Measuring from the first resample gives a constant a spread of exactly 0.
        held = layout.held(means.shape[1])
        moves = np.where(held, means - means[:, :1], 0)
        shift = moves.sum(axis=1) / np.maximum(layout.width, 1)
        moves = np.where(held, moves - shift[:, None], 0)
        sd = np.hypot.reduce(moves, axis=1) / np.sqrt(np.maximum(layout.width - 1, 1))
        scores = np.divide(moves, sd[:, None], out=np.zeros_like(moves), where=sd[:, None] > 0)
        return cls(means[:, 0] + shift, sd, scores, noise, layout)

    def __getitem__(self, rows: Ints) -> Spread:
        return Spread(
            self.mean[rows], self.sd[rows], self.scores[rows], self.noise[rows], self.layout[rows]
        )

    @property
    def complete(self) -> Bools:
        """Whether each has all the resamples."""
        found: Bools = self.layout.width == self.scores.shape[1]
        return found

    def __neg__(self) -> Spread:
        return evolve(self, mean=-self.mean, scores=-self.scores)

    def scaled(self, data: float, noise: float) -> Spread:
        """Return these quantities as if the two kinds of error were so many times as large."""
        known = np.isfinite(self.noise)
        errors = np.multiply(noise, self.noise, out=self.noise.copy(), where=known)
        return evolve(self, sd=data * self.sd, noise=errors)

    def without_noise(self, unshared: Floats) -> Spread:
        """Return these quantities as endless simulation might leave them, at their narrowest.

        The part of the noise that is ``unshared`` between resamples is taken out of the sd too.
        """
        in_sd = _CHANCE * unshared * np.where(np.isinf(self.noise), 0, self.noise)
        ratio = np.divide(in_sd, self.sd, out=np.ones_like(in_sd), where=in_sd < self.sd)
        return evolve(self.scaled(1, 0), sd=self.sd * np.sqrt(1 - ratio**2))

    def upper(self, alpha: float, together: int = 1, among: Bools | None = None) -> Floats:
        """Return upper bounds on the real values, with about ``1 - alpha`` confidence.

        They hold at once for each run of ``together`` rows, or for those of them in ``among``.
        """
        counted = self.complete if among is None else self.complete & among
        scores = np.where(counted[:, None], self.scores, 0)
        largest = scores.reshape(-1, together, scores.shape[1]).max(axis=1)
        z = np.repeat(_quantile(largest, alpha), together)
        # A few resamples have no such quantile, so they get a wide multiple from Student's t.
        width = np.maximum(self.layout.width, 2)
        z = np.where(self.complete, z, _student(width - 1, _EARLY * alpha) * np.sqrt(1 + 1 / width))
        t = _student(np.maximum(self.layout.first - 1, 1), alpha)
        noise = np.where(np.isinf(self.noise), 0, self.noise)
        margin = np.hypot(z * self.sd, np.maximum(z, t) * noise)
        return np.where(np.isinf(self.noise), np.inf, self.mean + margin)

    def lower(self, alpha: float, together: int = 1, among: Bools | None = None) -> Floats:
        """Return lower bounds on the real values, likewise."""
        return -(-self).upper(alpha, together, among)


def resamples_for(alpha: float) -> int:
    """Return the fewest resamples among which the ``1 - alpha`` quantile has a rank."""
    return math.ceil(round(1 / alpha, 6)) - 1


def _quantile(scores: Floats, alpha: float) -> Floats:
    """Return each row's value at rank ``(1 - alpha)(B + 1)``, and at least 0."""
    count = scores.shape[1]
    rank = math.ceil(round((1 - alpha) * (count + 1), 6))
    found: Floats = np.maximum(np.sort(scores, axis=1)[:, min(rank, count) - 1], 0)
    if rank <= count:
        return found
    # Beyond the largest, the tail is taken to be normal.
    return found * NormalDist().inv_cdf(alpha) / NormalDist().inv_cdf(1 / (count + 1))


def _student(freedom: Ints, alpha: float) -> Floats:
    from scipy.special import stdtrit

    distinct, places = np.unique(freedom, return_inverse=True)
    found: Floats = -stdtrit(distinct, alpha)[places]
    return found
