"""The checks that an answer must pass before any of it is recorded."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Set
from numbers import Number

import numpy as np

from rsb_asktell._errors import TellError
from rsb_asktell._problem import Definition
from rsb_asktell._procedures import MAX_OBSERVATIONS, Floats
from rsb_asktell._records.observations import Observations, Pieces, Run, holes

MAX_MAGNITUDE = 1e100  # Leaves room for sums of squares.


def checked_values(
    definition: Definition, system: int, start: int, stop: int, given: object
) -> Floats:
    """Return a copy of the values of replications ``start`` to ``stop - 1``, as floats."""
    values = _as_floats(given)
    if values is None or values.shape != (stop - start,):
        span = (
            f"replication {start}" if stop - start == 1 else f"replications {start} to {stop - 1}"
        )
        if values is None:
            received = reprlib.repr(given)
        else:
            received = str(len(values)) if values.ndim == 1 else f"an array of shape {values.shape}"
        raise TellError(
            f"Expected {stop - start} number(s) for {span} of {definition.name(system)}, but got "
            f"{received}: tell one number for each replication, in order."
        )
    if not np.maximum.reduce(np.abs(values)) <= MAX_MAGNITUDE:  # NaN fails this test too.
        bad = int(np.argmin(np.abs(values) <= MAX_MAGNITUDE))
        raise TellError(
            f"Replication {start + bad} of {definition.name(system)} is {values[bad]}, but values "
            f"must be finite and at most {MAX_MAGNITUDE:g} in size. Mend the simulator and run "
            "that replication again: to drop or replace it would bias the choice."
        )
    return values


def _as_floats(given: object) -> Floats | None:
    """Return numbers as a new array, and None for anything else, such as text."""
    if not (isinstance(given, list) or hasattr(given, "__array__")):
        if isinstance(given, str | bytes | Mapping | Set):
            return None
        given = list(given) if isinstance(given, Iterable) else [given]
    elif isinstance(given, np.ndarray) and hasattr(given, "mask"):  # A masked value is no value.
        given = np.where(given.mask, np.nan, given.data)
    try:
        values = np.array(given, ndmin=1)
        kind = values.dtype.kind
        if kind in "fiub" or (kind == "O" and all(isinstance(v, Number) for v in values.flat)):
            return values.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    return None


def news(definition: Definition, observations: Observations, answers: list[Run]) -> list[Run]:
    """Return the parts of ``answers`` that are not held yet, if the rest agrees with what is."""
    if len(answers) == 1 and observations.is_blank(answers[0][0], answers[0][1]):
        new = answers
    else:
        new = _without_repeats(definition, observations, answers)
    if observations.size + sum([len(values) for _, _, values in new]) > MAX_OBSERVATIONS:
        raise TellError(
            f"A study holds at most {MAX_OBSERVATIONS:,} observations. Take the result as it "
            "stands, or start again with a larger delta."
        )
    return new


def _without_repeats(
    definition: Definition, observations: Observations, answers: list[Run]
) -> list[Run]:
    staged: dict[int, Pieces] = {}  # Answers of one call must agree with each other too.
    for position, (system, start, values) in enumerate(answers):
        stop = start + len(values)
        own = staged.setdefault(system, Pieces())
        held = [*observations.within(system, start, stop), *own.within(start, stop)]
        held.sort(key=lambda piece: piece[0])
        for first, old in held:
            told = values[first - start : first - start + len(old)]
            if (told != old).any():
                bad = int(np.argmax(told != old))
                error = TellError(
                    f"Replication {first + bad} of {definition.name(system)} was already told as "
                    f"{old[bad]}, and now as {told[bad]}. Leave the repeat out, and check that "
                    "the simulator draws only on the request's random numbers."
                )
                error.position = position
                raise error
        for low, high in holes(held, start, stop):
            own.add(low, values[low - start : high - start])
    return [(system, *piece) for system, own in staged.items() for piece in own.sorted]
