"""One replication's random numbers, divided into named streams."""

from __future__ import annotations

import operator
from array import array
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

import rsb_asktell as rsb

Input: TypeAlias = rsb.Distribution | rsb.Arrivals

_FIRST_BLOCK = 64
_LARGEST_BLOCK = 8192


class _Whole(float):
    """A whole number from the data: a float, as all data are, that also serves as a count."""

    __slots__ = ()

    def __index__(self) -> int:
        return int(self)


class Stream:
    """The draws of one input in one replication.

    ``stream()`` or ``stream.sample()`` is the next draw, and ``stream.sample(n)`` the next n.
    ``stream[i]`` is draw number i, from 0, whatever has been drawn so far: index by customer to
    give each the same value under every alternative. Use one way or the other for one input,
    since both read the same sequence.

    The draws of `rsb_asktell.Arrivals` are the gaps between arrivals, the first from time 0, cycle
    after cycle without end. They follow the time of day only if one process waits for each in turn,
    and for nothing else. A whole number from an empirical distribution is a float that also serves
    as a count, as in ``range(stream())``.

    Streams come from an adapter or from `streams`.

    Attributes
    ----------
    distribution : rsb_asktell.Distribution or rsb_asktell.Arrivals
        What is drawn from.
    """

    def __init__(self, distribution: Input, source: Source) -> None:
        self.distribution = distribution
        self._source = source
        self._rng = source.generator()
        self._drawn: Any = array("d")
        self._position = 0
        self._cycles, self._last_arrival = 0, 0.0

    def __call__(self) -> float:
        position = self._position
        self._position += 1
        if position >= len(self._drawn):
            self._draw_up_to(position + 1)
        return self._drawn[position]  # type: ignore[no-any-return]

    def __getitem__(self, index: int) -> float:
        if operator.index(index) < 0:
            raise rsb.SettingError(f"A stream has no end: count its draws from 0, not {index}.")
        if index >= len(self._drawn):
            self._draw_up_to(index + 1)
        return self._drawn[index]  # type: ignore[no-any-return]

    @overload
    def sample(self, size: None = None) -> float: ...
    @overload
    def sample(self, size: int) -> NDArray[np.float64]: ...
    def sample(self, size: int | None = None) -> Any:
        """Return the next draw, or an array of the next ``size``."""
        if size is None:
            return self()
        if operator.index(size) < 0:
            raise rsb.SettingError(f"size must be at least 0, not {size}.")
        start = self._position
        self._position += size
        self._draw_up_to(self._position)
        return np.array(self._drawn[start : self._position])

    def mean(self) -> float:
        """Return the mean of the distribution, or the mean gap between arrivals."""
        if isinstance(self.distribution, rsb.Arrivals):
            return self.distribution.cycle_length / self.distribution.mean()
        return self.distribution.mean()

    def __repr__(self) -> str:
        return f"<Stream of {self.distribution}>"

    def _draw_up_to(self, count: int) -> None:
        drawn = len(self._drawn)
        if count <= drawn:
            return
        if isinstance(self.distribution, rsb.Arrivals):
            while len(self._drawn) < count:
                self._draw_cycle(self.distribution)
            return
        # Growing blocks waste little on a short run and cost little a draw on a long one.
        size = max(count - drawn, min(max(drawn, _FIRST_BLOCK), _LARGEST_BLOCK))
        block = self.distribution.sample(self._rng, size)
        if self.distribution.name == "empirical":
            if isinstance(self._drawn, array):  # It is so at first, and in older pickles.
                self._drawn = self._drawn.tolist()
            self._drawn += [_Whole(x) if x.is_integer() else x for x in block.tolist()]
            return
        if not drawn and block.dtype.kind == "i":
            self._drawn = array("q")
        self._drawn.frombytes(block.astype(self._drawn.typecode).tobytes())

    def _draw_cycle(self, arrivals: rsb.Arrivals) -> None:
        times = self._cycles * arrivals.cycle_length + arrivals.times(self._rng)
        self._cycles += 1
        if times.size:
            # Rounding could put the start of a cycle just before the end of the last.
            self._drawn.extend(np.diff(times, prepend=self._last_arrival).clip(min=0).tolist())
            self._last_arrival = times[-1]


def as_input(given: Any) -> Input:
    """Return arrivals or a distribution as they are, and SciPy's distribution as ours."""
    return given if isinstance(given, rsb.Arrivals) else rsb.Distribution.from_scipy(given)


class Source:
    """A tree of independent generators, each fixed by the replication and by its name.

    So a stream is the same whichever other streams exist, and however much they are used.
    """

    def __init__(self, entropy: int, path: tuple[int, ...] = ()) -> None:
        self._entropy = entropy
        self._path = path

    @classmethod
    def of(cls, rng: np.random.Generator) -> Source:
        """Return the root for the replication that ``rng`` belongs to."""
        if not isinstance(rng, np.random.Generator):
            raise rsb.SettingError(
                f"rng must be a NumPy generator, not {rng!r}: "
                "take it from request.rngs() or numpy.random.default_rng(seed)."
            )
        return cls(int.from_bytes(rng.bytes(16), "little"))

    def branch(self, name: object) -> Source:
        """Return the source named ``name`` under this one."""
        # 256 is no byte, so that ("ab", "c") and ("a", "bc") are different paths.
        return Source(self._entropy, (*self._path, *str(name).encode(), 256))

    def generator(self) -> np.random.Generator:
        """Return this source's generator, at its start."""
        return np.random.Generator(np.random.PCG64(self._sequence()))

    def words(self, count: int) -> list[int]:
        """Return ``count`` Python ints of 32 bits, for generators that are not NumPy's."""
        return [int(word) for word in self._sequence().generate_state(count)]

    def seed(self) -> int:
        """Return a seed from 1 to 2**31 - 2, which every framework accepts."""
        return self.branch("<seed>").words(1)[0] % (2**31 - 2) + 1

    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy, spawn_key=self._path)


def streams(rng: np.random.Generator, /, **distributions: Any) -> dict[str, Stream]:
    """Return the streams that an adapter would give to inputs of these names.

    With them a simulator in plain Python sees the very draws that a model in a framework sees, so
    the two can be compared replication by replication.

    Parameters
    ----------
    rng : numpy.random.Generator
        The replication's generator, not yet used.
    **distributions : Distribution, Arrivals or frozen SciPy distribution
        The inputs, by name.

    Examples
    --------
    >>> gap = rsb.Distribution("exponential", mean=2)
    >>> streams(np.random.default_rng(1), arrival=gap)["arrival"].sample(3).shape
    (3,)
    """
    source = Source.of(rng)
    return {
        name: Stream(as_input(distribution), source.branch(name))
        for name, distribution in distributions.items()
    }
