"""What a procedure sees of a study: which systems there are, and their outputs so far."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from rsb_asktell._procedures.goal import PLAIN, Goal, Range

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
_Value = TypeVar("_Value", bound=np.generic)

_CHUNK = 1 << 16  # Values gathered at once: few enough to stay in the processor's cache.


class Shape:
    """The systems of a study, numbered from 0, alternative by alternative."""

    def __init__(self, sizes: Sequence[int] | Ints) -> None:
        self.sizes: Ints = np.array(sizes, dtype=np.int64)  # Scenarios of each alternative.
        self.first: Ints = np.cumsum(self.sizes) - self.sizes  # Its first system.
        self.k = len(sizes)
        self.m = int(self.sizes.max(initial=0))
        self.n_systems = int(self.sizes.sum())
        self.owner: Ints = np.repeat(np.arange(self.k), self.sizes)  # Each system's alternative.
        self.scenario: Ints = np.arange(self.n_systems) - self.first[self.owner]  # And its place.

    def systems(self, alternative: int) -> Ints:
        """Return the systems of one alternative."""
        first = self.first[alternative]
        return np.arange(first, first + self.sizes[alternative], dtype=np.int64)

    def highest(self, scores: Floats | Ints) -> Ints:
        """Return each alternative's system with the highest score, the first of any ties."""
        at_top: Ints = (scores == np.maximum.reduceat(scores, self.first)[self.owner]).nonzero()[0]
        return at_top[at_top.searchsorted(self.first)]

    def greatest(self, values: NDArray[_Value]) -> NDArray[_Value]:
        """Return each alternative's greatest value, or for truth values, whether any is true."""
        return np.maximum.reduceat(values, self.first)

    def part(self, systems: Ints) -> Shape:
        """Return the shape of some systems, given in order. They keep their scenarios' places."""
        if len(systems) == self.n_systems:
            return self
        sizes = np.bincount(self.owner[systems])
        part = Shape(sizes[sizes > 0])
        part.scenario = self.scenario[systems]
        return part


@frozen(eq=False)
class Moments:
    """Sample moments of several sequences. Each is 0 where there are too few values for it."""

    n: Ints
    mean: Floats
    sd: Floats
    skewness: Floats

    def __getitem__(self, chosen: Ints | Bools) -> Moments:
        return Moments(self.n[chosen], self.mean[chosen], self.sd[chosen], self.skewness[chosen])

    def __neg__(self) -> Moments:
        return Moments(self.n, -self.mean, self.sd, -self.skewness)


@frozen(eq=False)
class Samples:
    """The first ``counts[s]`` outputs of each system s, signed so that smaller is better."""

    shape: Shape
    counts: Ints
    _pool: Floats
    _offsets: Ints  # Where each system's outputs begin in the pool.
    _sign: float = 1.0
    bounds: Range | None = None  # What no output can pass, if that is known. Signed likewise.
    goal: Goal = PLAIN
    # For each of the goal's limits, the samples of its output, from the same replications.
    constrained: tuple[Samples, ...] = ()
    _whole: Samples | None = None  # What these are a `part` of.
    # What factors add to every output of each system, and to its bounds. Signed likewise.
    _added: Floats | None = None
    _excluded: Bools | None = None

    @property
    def excluded(self) -> Bools:
        """Whether each alternative has turned out not to run. Its counts are then all 0."""
        return np.zeros(self.shape.k, dtype=bool) if self._excluded is None else self._excluded

    def added(self, systems: Ints) -> Floats | float:
        return 0.0 if self._added is None else self._added[systems]

    def limited_to(self, counts: Ints) -> Samples:
        """Return these samples with at most ``counts[s]`` outputs of each system s."""
        constrained = tuple(each.limited_to(counts) for each in self.constrained)
        return evolve(self, counts=np.minimum(self.counts, counts), constrained=constrained)

    def after(self, n: int) -> Samples:
        """Return these samples without the first ``n`` outputs of each system."""
        skipped = np.minimum(self.counts, n)
        constrained = tuple(each.after(n) for each in self.constrained)
        counts, offsets = self.counts - skipped, self._offsets + skipped
        return evolve(self, counts=counts, offsets=offsets, constrained=constrained)

    def part(self, alternatives: Ints) -> Samples:
        """Return the samples of some alternatives, in that order. All have the same scenarios."""
        m, costs = self.shape.m, self.goal.costs
        systems = (alternatives[:, None] * m + np.arange(m)).ravel()
        return evolve(
            self,
            shape=Shape(self.shape.sizes[alternatives]),
            counts=self.counts[systems],
            offsets=self._offsets[systems],
            goal=evolve(
                self.goal,
                costs=None if costs is None else costs[alternatives],
                baseline=None,
                designs=(),
            ),
            constrained=tuple(each.part(alternatives) for each in self.constrained),
            whole=self,
            added=None if self._added is None else self._added[systems],
            excluded=self.excluded[alternatives],
        )

    def block(self, systems: Ints, start: int, stop: int) -> Floats:
        """Return replications ``start`` to ``stop - 1``, one row for each of ``systems``."""
        if (self.counts[systems] < stop).any():
            raise IndexError(f"replication {stop - 1} was not asked for")
        values: Floats = self._pool[self._offsets[systems, None] + np.arange(start, stop)]
        return self._sign * values

    def moments(
        self, systems: Ints | None = None, minus: Ints | None = None, most: Ints | None = None
    ) -> Moments:
        """Return the moments of the outputs of ``systems``, which are all of them by default.

        With ``minus``, they are those of the differences ``systems[p] - minus[p]``, over the
        replications that both have. With ``most``, they are of no more replications than that.
        """
        if systems is None:
            systems = np.arange(self.shape.n_systems)
        n = self.counts[systems]
        if minus is not None:
            n = np.minimum(n, self.counts[minus])
        if most is not None:
            n = np.minimum(n, most)
        found = np.zeros((3, len(n)))
        for part, starts, values in self._runs(systems, n, minus):
            found[:, part] = _moments_of_runs(values, starts, n[part])
        return Moments(n, self._sign * found[0], found[1], self._sign * found[2])

    def smallest(self, systems: Ints) -> Floats:
        """Return the smallest output of each of ``systems``, or infinity if it has none."""
        found = np.full(len(systems), np.inf)
        for part, starts, values in self._runs(systems, self.counts[systems]):
            found[part] = np.minimum.reduceat(self._sign * values, starts)
        return found

    def heads(self, systems: Ints, length: int) -> Floats:
        """Return a row of the first outputs of each of ``systems``, filled up with NaN."""
        steps = np.arange(length)
        held = steps < self.counts[systems, None]
        values = self._pool[(self._offsets[systems, None] + steps) * held]
        return np.where(held, self._sign * values, np.nan)

    def binary_range(self) -> Range | None:
        """Return the two values, if all outputs are 0 or 1 (of one sign) and both have shown."""
        if self._whole:
            return self._whole.binary_range()
        busiest = self.counts.argmax()
        if not self.counts[busiest] or abs(self._pool[self._offsets[busiest]]) not in (0, 1):
            return None
        seen: set[float] = set()
        for _, _, values in self._runs(np.arange(self.shape.n_systems), self.counts):
            seen.update(np.unique(self._sign * values)[:3].tolist())
        return (min(seen), max(seen)) if seen in ({0, 1}, {-1, 0}) else None

    def _runs(
        self, systems: Ints, n: Ints, minus: Ints | None = None
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield positions in ``systems``, where their runs start, and the unsigned runs joined."""
        for part in _chunks(n):
            sizes = n[part]
            starts = sizes.cumsum() - sizes
            steps = np.arange(starts[-1] + sizes[-1])
            values = self._pool[(self._offsets[systems[part]] - starts).repeat(sizes) + steps]
            if minus is not None:
                values -= self._pool[(self._offsets[minus[part]] - starts).repeat(sizes) + steps]
            yield part, starts, values


def apportioned(total: int, weights: Floats | Ints) -> Ints:
    """Return whole numbers that sum to ``total``, in proportion to ``weights``."""
    running = np.cumsum(weights)
    marks = np.rint((total * (running / running[-1])).round(6)).astype(np.int64)
    parts: Ints = np.diff(marks, prepend=0)
    return parts


def safe_unit(values: Floats) -> float:
    """Return a power of two near the largest value, in which no power overflows or vanishes."""
    return math.ldexp(1.0, math.frexp(max(values.max(), -values.min()))[1])


def _chunks(sizes: Ints) -> Iterator[Ints]:
    """Yield the positions of the sizes above 0, in groups whose sizes sum to about ``_CHUNK``."""
    positions = sizes.nonzero()[0]
    ends = sizes[positions].cumsum()
    done = 0
    while done < len(positions):
        stop = int(ends.searchsorted(ends[done] + _CHUNK))
        yield positions[done:stop]
        done = stop


def _moments_of_runs(values: Floats, starts: Ints, sizes: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the mean, sd and skewness of each run of ``values``, which are overwritten."""
    # Measuring from the first value keeps the digits of 1e9 +- 1, and gives a constant run
    # a standard deviation of exactly 0.
    origin = values[starts]
    values -= origin.repeat(sizes)
    shift = np.add.reduceat(values, starts) / sizes
    values -= shift.repeat(sizes)
    unit = safe_unit(values)
    values /= unit
    powers = values * values
    second = np.add.reduceat(powers, starts)
    powers *= values
    third = np.add.reduceat(powers, starts)
    scale = second * np.sqrt(second / sizes)
    skewness = np.divide(third, scale, out=np.zeros(len(sizes)), where=scale > 0)
    return origin + shift, unit * np.sqrt(second / np.maximum(sizes - 1, 1)), skewness
