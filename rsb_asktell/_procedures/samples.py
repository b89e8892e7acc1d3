"""What a procedure sees of a study: which systems there are, and their outputs so far."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from rsb_asktell._procedures.goal import PLAIN, Goal, Range

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_CHUNK = 1 << 16  # Values gathered at once: few enough to stay in the processor's cache.


class Shape:
    """The systems of a study, numbered from 0, alternative by alternative."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes: Ints = np.array(sizes, dtype=np.int64)  # Scenarios of each alternative.
        self.first: Ints = np.cumsum(self.sizes) - self.sizes  # Its first system.
        self.k = len(sizes)
        self.m = int(self.sizes.max())
        self.n_systems = int(self.sizes.sum())
        self.owner: Ints = np.repeat(np.arange(self.k), self.sizes)  # Each system's alternative.
        self.scenario: Ints = np.arange(self.n_systems) - self.first[self.owner]  # And its place.

    def systems(self, alternative: int) -> Ints:
        """Return the systems of one alternative."""
        first = self.first[alternative]
        return np.arange(first, first + self.sizes[alternative], dtype=np.int64)

    def highest(self, scores: Floats | Ints) -> Ints:
        """Return each alternative's system with the highest score, the first of any ties."""
        at_top = np.flatnonzero(scores == np.maximum.reduceat(scores, self.first)[self.owner])
        return at_top[np.searchsorted(at_top, self.first)]


@frozen(eq=False)
class Moments:
    """Sample moments of several sequences. Each is 0 where there are too few values for it."""

    n: Ints
    mean: Floats
    sd: Floats
    skewness: Floats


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

    def limited_to(self, counts: Ints) -> Samples:
        """Return these samples with at most ``counts[s]`` outputs of each system s."""
        constrained = tuple(each.limited_to(counts) for each in self.constrained)
        return evolve(self, counts=np.minimum(self.counts, counts), constrained=constrained)

    def block(self, systems: Ints, start: int, stop: int) -> Floats:
        """Return replications ``start`` to ``stop - 1``, one row for each of ``systems``."""
        if (self.counts[systems] < stop).any():
            raise IndexError(f"replication {stop - 1} was not asked for")
        return self._sign * self._pool[self._offsets[systems, None] + np.arange(start, stop)]

    def moments(self, systems: Ints | None = None, minus: Ints | None = None) -> Moments:
        """Return the moments of the outputs of ``systems``, which are all of them by default.

        With ``minus``, they are those of the differences ``systems[p] - minus[p]``, over the
        replications that both have.
        """
        if systems is None:
            systems = np.arange(self.shape.n_systems)
        n = self.counts[systems]
        if minus is not None:
            n = np.minimum(n, self.counts[minus])
        found = np.zeros((3, len(n)))
        for part in _chunks(n):
            sizes = n[part]
            starts = np.cumsum(sizes) - sizes
            steps = np.arange(starts[-1] + sizes[-1])
            values = self._pool[np.repeat(self._offsets[systems[part]] - starts, sizes) + steps]
            if minus is not None:
                values -= self._pool[np.repeat(self._offsets[minus[part]] - starts, sizes) + steps]
            found[:, part] = _moments_of_runs(values, starts, sizes)
        return Moments(n, self._sign * found[0], found[1], self._sign * found[2])


def safe_unit(values: Floats) -> float:
    """Return a power of two near the largest value, in which no power overflows or vanishes."""
    return float(np.ldexp(1.0, np.frexp(max(values.max(), -values.min()))[1]))


def _chunks(sizes: Ints) -> Iterator[Ints]:
    """Yield the positions of the sizes above 0, in groups whose sizes sum to about ``_CHUNK``."""
    positions = np.flatnonzero(sizes)
    ends = np.cumsum(sizes[positions])
    done = 0
    while done < len(positions):
        stop = int(np.searchsorted(ends, ends[done] + _CHUNK))
        yield positions[done:stop]
        done = stop


def _moments_of_runs(values: Floats, starts: Ints, sizes: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the mean, sd and skewness of each run of ``values``, which are overwritten."""
    # Measuring from the first value keeps the digits of 1e9 +- 1, and gives a constant run
    # a standard deviation of exactly 0.
    origin = values[starts]
    values -= np.repeat(origin, sizes)
    shift = np.add.reduceat(values, starts) / sizes
    values -= np.repeat(shift, sizes)
    unit = safe_unit(values)
    values /= unit
    powers = values * values
    second = np.add.reduceat(powers, starts)
    powers *= values
    third = np.add.reduceat(powers, starts)
    scale = second * np.sqrt(second / sizes)
    skewness = np.divide(third, scale, out=np.zeros(len(sizes)), where=scale > 0)
    return origin + shift, unit * np.sqrt(second / np.maximum(sizes - 1, 1)), skewness
