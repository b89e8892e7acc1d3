"""The value of a replication, in each of the forms that simulators give it.

It is one number, or named numbers. An array of the second kind has a field for each name. Or it is
`Infeasible`. Such replications have arrays of their own, which hold the reason in every place.
"""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Iterable, Mapping, Set
from functools import lru_cache
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import Infeasible, TellError

Numbers: TypeAlias = float | dict[str, float]
Value: TypeAlias = Numbers | Infeasible
Values: TypeAlias = NDArray[Any]

MAX_MAGNITUDE = 1e100  # Leaves room for sums of squares.

INFEASIBLE = "infeasible"  # How a program or a sheet says it.
_WORD = re.compile(rf"{INFEASIBLE}\s*(?::\s*(.*))?", re.IGNORECASE | re.DOTALL)
_LONGEST_REASON = 1000  # Characters in a sheet's cell.


def as_value(given: Any) -> Numbers:
    """Return one replication's value as a float or a dict of floats, finite or not.

    Raises
    ------
    TellError
        If it is neither a number, nor a mapping, named tuple, Series or one-row DataFrame of them.
    """
    if type(given) is float:
        return given
    pairs = _pairs(given)
    if pairs is None:
        if given is None or (number := _number(given)) is None:
            raise TellError(
                f"{reprlib.repr(given)} is neither one number nor named numbers. Give a single "
                "figure, such as a mean or a total cost, or a dict of such figures."
            )
        return number
    named: dict[str, float] = {}
    for name, item in pairs:
        if not (isinstance(name, str) and name) or name in named:
            raise TellError(
                f"An output is called {name!r}. Give each output a name of its own, as text."
            )
        if (number := _number(item)) is None:
            raise TellError(
                f"The output {name!r} is {reprlib.repr(item)}, which is not one number. Reduce it "
                "to one, such as its mean, or leave it out."
            )
        named[str.__str__(name)] = number
    if not named:
        raise TellError(f"{reprlib.repr(given)} has no outputs. Give at least one.")
    return named


def as_values(given: Any, count: int) -> list[Any] | None:
    """Return an item for `as_value` for each replication, or None if ``given`` is no sequence.

    A DataFrame has a row for each, and a mapping of arrays a column for each output. The value of
    a lone replication need not be in a list.
    """
    if hasattr(given, "columns"):
        return [_Row(zip(given.columns, row, strict=True)) for row in np.asarray(given, object)]
    if isinstance(given, Mapping) or _is_named(given):
        pairs = _pairs(given) or []
        if pairs and all(np.shape(column) == (count,) for _, column in pairs):
            columns = zip(*(column for _, column in pairs), strict=True)
            return [_Row(zip((name for name, _ in pairs), row, strict=True)) for row in columns]
        return [given] if count == 1 else None
    if isinstance(given, str | bytes | Set):
        return None
    try:
        return list(given)
    except TypeError:
        return None


def as_floats(given: object) -> NDArray[np.float64] | None:
    """Return plain numbers as a new array, and None for anything else, such as text."""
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


@lru_cache(maxsize=64)
def type_of(names: tuple[str, ...]) -> np.dtype[Any]:
    """Return the type of an array of values with these outputs, or of plain numbers."""
    return np.dtype([(name, np.float64) for name in names] or np.float64)


def as_rows(values: Values) -> NDArray[np.float64]:
    """Return a view of the values with a row for each replication and a column for each output."""
    return values.view(np.float64).reshape(len(values), values.itemsize // 8)


def infeasible_values(reason: str, count: int) -> Values:
    """Return the array for so many replications that cannot run."""
    return np.broadcast_to(np.array(reason, dtype=object), count)


def is_infeasible(values: Values) -> bool:
    return values.dtype.hasobject


def read_infeasible(text: object) -> Infeasible | None:
    """Return what "infeasible" or "infeasible: reason" stands for, and None for anything else."""
    match = _WORD.fullmatch(text.strip()) if isinstance(text, str) else None
    return Infeasible(match[1] or "") if match else None


def write_infeasible(value: Infeasible) -> str:
    """Return the text for `read_infeasible`, on one line."""
    printable = (c if c.isprintable() else " " for c in value.reason[:_LONGEST_REASON])
    reason = "".join(printable).strip()
    return f"{INFEASIBLE}: {reason}" if reason else INFEASIBLE


def as_list(values: Values) -> list[Any]:
    """Return the values as floats, dicts of floats or `Infeasible`."""
    if is_infeasible(values):
        return list(map(Infeasible, values))
    listed: list[Any] = values.tolist()
    names = values.dtype.names
    return [dict(zip(names, row, strict=True)) for row in listed] if names else listed


class _Row(list[tuple[Any, Any]]):
    """Pairs of a name and a number, in which a name that is repeated still shows."""


def _is_named(given: Any) -> bool:
    """Return whether this is a named tuple, or a Series with names for an index."""
    if hasattr(given, "iloc"):
        return all(isinstance(name, str) for name in given.index)
    return hasattr(given, "_fields")


def _pairs(given: Any) -> list[tuple[Any, Any]] | None:
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, _Row):
        return given
    if hasattr(given, "columns"):
        if len(given) != 1:
            raise TellError(
                f"The DataFrame has {len(given):,} rows, where a replication has one. Reduce it to "
                "one figure for each output, as its mean() does."
            )
        return list(zip(given.columns, np.asarray(given, object)[0], strict=True))
    if isinstance(given, np.void) and given.dtype.names:
        return list(zip(given.dtype.names, given.item(), strict=True))
    if _is_named(given):
        return list(
            zip(given.index if hasattr(given, "iloc") else given._fields, given, strict=True)
        )
    return None


def _number(given: Any) -> float | None:
    """Return a number as a float, a mark of a missing one as NaN, and anything else as None."""
    if isinstance(given, float):
        return float(given)
    if given is None or type(given).__name__ in ("NAType", "MaskedConstant"):
        return math.nan
    # float() would also take text, complex numbers, times and arrays of one element.
    unfit = str | bytes | np.complexfloating | np.timedelta64 | np.datetime64
    if isinstance(given, unfit) or getattr(given, "shape", ()) != ():
        return None
    try:
        return float(given)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None
