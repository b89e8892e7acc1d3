"""Requests: a run of replications of one system, its id and its random numbers."""

from __future__ import annotations

import re
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import asdict, evolve, field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import TellError
from rsb_asktell._problem.definition import Definition
from rsb_asktell._problem.labels import Label, describe, fresh

MAX_COUNT = 1_000_000  # Replications in one request.

_N_SEEDS = 2**31 - 2
_MASK = 2**31 - 1
_ID = re.compile(r"r([0-9a-f]{8})-(\d{1,310})-(\d{1,15})-(\d{1,7})-[0-9a-f]{3}", re.ASCII)


@frozen
class Source:
    """What a request must know of its study."""

    token: str
    seed: int
    crn: bool
    n_systems: int

    @classmethod
    def of(cls, definition: Definition) -> Source:
        return cls(definition.token, definition.seed, definition.crn, definition.n_numbers)


@frozen(repr=False, getstate_setstate=False)
class Request:
    """Consecutive replications of one alternative under one scenario. `Study.ask` makes these.

    Attributes
    ----------
    alternative, scenario
        What to simulate.
    count : int
        How many replications to run.
    start : int
        The number of the first of them, from 0.
    has_objective : bool
        Whether the study has an objective, and so can take several outputs by name.
    """

    alternative: Label = field(eq=False)
    scenario: Label = field(eq=False)
    count: int
    start: int
    _system: int  # Its number.
    _source: Source
    _names: tuple[str | None, str | None] = field(default=(None, None), eq=False)
    has_objective: bool = field(default=False, eq=False)

    @property
    def alternative_name(self) -> str:
        """What people call the alternative: its name, or else its value as text."""
        return self._names[0] or describe(self.alternative)

    @property
    def scenario_name(self) -> str:
        """What people call the scenario."""
        return self._names[1] or describe(self.scenario)

    @property
    def id(self) -> str:
        """A short string that `Study.tell` takes in place of the request."""
        return _format_id(self._source.token, self._system, self.start, self.count)

    def rngs(self) -> list[np.random.Generator]:
        """Return a new NumPy generator for each replication, the same on every call."""
        seed, stream = self._source.seed, 0 if self._source.crn else 1 + self._system
        return [
            np.random.Generator(
                np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream, r)))
            )
            for r in range(self.start, self.start + self.count)
        ]

    @property
    def seeds(self) -> list[int]:
        """An int from 1 to 2**31 - 2 for each replication, for simulators that take a seed."""
        numbers = range(self.start, self.start + self.count)
        stride, offset = (1, 0) if self._source.crn else (self._source.n_systems, self._system)
        keys = _keys(self._source.seed)
        return [1 + _shuffle((r * stride + offset) % _N_SEEDS, keys) for r in numbers]

    def split(self, max_count: int = 1) -> list[Request]:
        """Return this request in parts of at most ``max_count`` replications, to tell singly."""
        size = whole_number("max_count", max_count, 1)
        stop = self.start + self.count
        return [
            evolve(
                self,
                alternative=fresh(self.alternative),
                scenario=fresh(self.scenario),
                start=start,
                count=min(size, stop - start),
            )
            for start in range(self.start, stop, size)
        ]

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        lacking = {"_names": (None, None), "has_objective": False}  # In the pickles of version 1.
        for name, value in {**lacking, **state}.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return (
            f"Request(alternative={self.alternative!r}, scenario={self.scenario!r}, "
            f"count={self.count}, start={self.start}, id={self.id!r})"
        )


def locate(request: Request | str, source: Source) -> tuple[int, int, int]:
    """Return the system, start and stop of a request, or an id, of the study behind ``source``."""
    if isinstance(request, Request):
        if request._source is not source and request._source != source:
            raise TellError(f"{request!r} is another study's: tell the study that asked for it.")
        return request._system, request.start, request.start + request.count
    match = _ID.fullmatch(request.strip().lower()) if isinstance(request, str) else None
    if match is None:
        raise TellError(f"{request!r} is not a request or its id: pass one as `ask` gave it.")
    system, start, count = map(int, match.groups()[1:])
    if match[0] != _format_id(match[1], system, start, count):
        raise TellError(f"The id {request!r} was altered: copy it again, exactly as it was given.")
    if match[1] != source.token or system >= source.n_systems or not 0 < count <= MAX_COUNT:
        raise TellError(
            f"The id {request!r} (system {system}, replication {start}) is another study's: "
            "tell the study that asked for it."
        )
    return system, start, start + count


def token_of(id: str) -> str | None:
    """Return the mark of the study that gave an id, or None if the text has not that form."""
    match = _ID.fullmatch(id.strip().lower())
    return match[1] if match else None


def _format_id(token: str, system: int, start: int, count: int) -> str:
    # The letter keeps spreadsheets from reading a number or a date. The check digits catch
    # a slip of the hand, which would otherwise file values under the wrong system.
    body = f"r{token}-{system}-{start}-{count}"
    return f"{body}-{zlib.crc32(body.encode()) & 0xFFF:03x}"


@lru_cache(maxsize=16)
def _keys(seed: int) -> tuple[int, ...]:
    return tuple(np.random.SeedSequence(seed).generate_state(4).tolist())


def _shuffle(number: int, keys: tuple[int, ...]) -> int:
    """Return the image of ``number`` under a permutation of ``range(_N_SEEDS)``.

    A hash would collide within some 50,000 seeds, and evenly spaced seeds give correlated
    streams in the congruential generators of older simulators.
    """
    while True:
        for key in keys:  # Each of these operations is one-to-one on 31 bits.
            number = ((number + key) * 0x2C1B3C6D) & _MASK
            number ^= number >> 15
        if number < _N_SEEDS:
            return number
