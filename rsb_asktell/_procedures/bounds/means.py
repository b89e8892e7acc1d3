"""Bounds on means, and on differences of means, that hold at every sample size at once.

docs/adaptive.md derives them.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve

from rsb_asktell._procedures.bounds.boundary import boundary
from rsb_asktell._procedures.samples import Floats, Ints, Moments, Samples

# Where one value makes up most of a system's outputs, no bound on it is trusted until this many
TIED_OTHERS = 5  # other outputs have shown,
TIED_RUNS = 400  # or it has this many replications.

# The shares of its capital that each of several bettors stakes, and each one's share of beta.
_RANKS = np.arange(1, 21)[:, None]
_STAKES, _SHARES = 1.8 * 0.5**_RANKS, 1 / (_RANKS * (_RANKS + 1))


class Bounds:
    """The bounds that the samples of one output allow. Each ever fails with probability ``beta``.

    A bound is infinite where it would rest on fewer than ``n0`` replications, or with ``screen``,
    on fewer than that.
    """

    def __init__(
        self,
        samples: Samples,
        beta: float,
        n0: int,
        screen: int | None = None,
        searching: bool = False,
    ) -> None:
        self.samples, self.beta, self.n0 = samples, beta, n0
        self.screening = screen is not None
        self.early = self.screening or searching  # Whether the boundary is finite sooner.
        self.fewest = n0 if screen is None else screen
        self._range = samples.bounds if is_exact(samples) else samples.binary_range()
        # The replications from which a bound on each system is trusted.
        self.trusted = np.full(samples.shape.n_systems, self.fewest)
        if not is_exact(samples):
            ready = (samples.counts >= self.fewest).nonzero()[0]
            self.trusted[ready] = np.maximum(_past_ties(samples, ready), self.fewest)

    def on_differences(self, ours: Ints, theirs: Ints, moments: Moments | None = None) -> Floats:
        """Return upper bounds on the means of ``ours`` less those of ``theirs``, pair by pair."""
        moments = moments or self.samples.moments(ours, theirs)
        n, most = moments.n, None
        if self._range:
            added = self.samples.added(ours) - self.samples.added(theirs)
            most = self._range[1] - self._range[0] + added
        found = self._upper(moments, most)
        found[n < self.fewest] = np.inf
        # Replications that the two share may be too few, for ties or for n0. Then each must also
        # be clear of the other by all of its own.
        tied = n < np.maximum(self.trusted[ours], self.trusted[theirs])
        few = ((tied | (n < self.n0)) & (found < np.inf)).nonzero()[0]
        if len(few):
            own, rows = np.unique(ours[few], return_inverse=True)
            others, columns = np.unique(theirs[few], return_inverse=True)
            least = self.samples.smallest(others)[columns]
            if tied[few].any():
                least = np.where(tied[few], self.on_means(others)[0][columns], least)
            found[few] = np.maximum(found[few], self.on_means(own)[1][rows] - least)
        return found

    def on_means(self, systems: Ints, moments: Moments | None = None) -> tuple[Floats, Floats]:
        """Return lower and upper bounds on the means of ``systems``. Only lower ones screen."""
        moments = moments or self.samples.moments(systems)
        trusted, few = moments.n >= self.trusted[systems], moments.n < self.n0
        added = self.samples.added(systems)
        floor = self._upper(-moments, self._range and -self._range[0] - added)
        lower = np.where(trusted, -floor, -np.inf)
        if self.screening:
            lower[few] = np.minimum(lower[few], self.samples.smallest(systems[few]))
        upper = self._upper(moments, self._range and self._range[1] + added)
        return lower, np.where(trusted & ~few, upper, np.inf)

    def _upper(self, moments: Moments, most: Floats | float | None) -> Floats:
        """Return upper bounds on the means of values that, where known, are at most ``most``."""
        if most is None:
            return upper_bound(moments, self.beta, self.early)
        by_betting = betting_bound(moments, self.beta, most)
        if is_exact(self.samples):
            return by_betting
        # The range was only seen, not promised.
        return np.maximum(by_betting, upper_bound(moments, self.beta, self.early))


def runs_to_show_noise(samples: Samples, fewest: int) -> Ints:
    """Return the replications from which each system's spread is believed: more if it has ties."""
    # Known bounds do not lift the rule on ties here, as a standard error makes no use of them.
    return Bounds(evolve(samples, bounds=None), beta=0.5, n0=fewest).trusted


def is_exact(samples: Samples) -> bool:
    """Return whether the output has known bounds, so that nothing rests on its being normal."""
    return samples.bounds is not None and math.isfinite(samples.bounds[1] - samples.bounds[0])


def all_exact(samples: Samples) -> bool:
    """Return whether every simulated output that decides has known bounds."""
    objective = [samples] if samples.goal.costs is None else []
    return all(map(is_exact, [*objective, *samples.constrained]))


def upper_bound(moments: Moments, beta: float, early: bool = False) -> Floats:
    """Return bounds on the true means: exact for normal values, and wider for skewed ones."""
    n = np.maximum(moments.n, 1)
    x = boundary(n, beta, early) / np.sqrt(n)
    known = x < np.inf
    x[~known] = 0
    # The third is Hall's term. The rest allows for small samples' understating their skewness.
    weight = 1 / 3 + 120 / (60 + n)
    multiple = x + weight * np.maximum(moments.skewness, 0) * x * x
    return np.where(known, moments.mean + multiple * moments.sd, np.inf)


def betting_bound(moments: Moments, beta: float, most: Floats | float) -> Floats:
    """Return bounds on the true means that are exact for any values of at most ``most``."""
    n, headroom = np.maximum(moments.n, 1), np.maximum(most - moments.mean, 0)
    # All is in multiples of the headroom. The width w at which a bettor's capital is sure to have
    # reached its goal is the smaller root of a w^2 - b w + c.
    spread = np.divide(moments.sd, headroom, out=np.zeros(len(n)), where=headroom > 0)
    goal, penalty = -np.log(beta * _SHARES) / n, -np.log1p(-_STAKES) - _STAKES
    a, b = _STAKES + penalty + goal, _STAKES + 2 * goal
    c = penalty * spread**2 * (1 - 1 / n) + goal
    discriminant = b * b - 4 * a * c
    widths = np.where(discriminant >= 0, 2 * c / (b + np.sqrt(np.abs(discriminant))), 1)
    found: Floats = moments.mean + headroom * np.minimum(widths.min(axis=0), 1)
    return found


def _past_ties(samples: Samples, systems: Ints) -> Ints:
    """Return the replications that each system needs for its ties, as far as is known: mostly 0."""
    found = np.zeros(len(systems), dtype=np.int64)
    # A value from which fewer than 5 outputs differ is the median of the first 9.
    length = 2 * TIED_OTHERS - 1
    heads = np.sort(samples.heads(systems, length), axis=1)
    if not (heads[:, 1:] == heads[:, :-1]).any():
        return found
    held = np.minimum(samples.counts[systems], length)
    usual = heads[np.arange(len(systems)), held // 2, None]
    tied = 2 * (heads == usual).sum(axis=1) > held
    length = min(samples.counts[systems].max(), TIED_RUNS)
    shown = (np.abs(samples.heads(systems[tied], length) - usual[tied]) > 0).cumsum(axis=1)
    found[tied] = np.where(
        shown[:, -1] < TIED_OTHERS, TIED_RUNS, 1 + (shown < TIED_OTHERS).sum(axis=1)
    )
    return found
