"""From what a model recorded to its outputs."""

from __future__ import annotations

import math
import reprlib
import sys
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from numbers import Number
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import rsb_asktell as rsb
from rsb_adapters._keywords import (
    check_not_async,
    check_not_awaitable,
    is_named_tuple,
    parameters_of,
    unknown_name,
)

Reader: TypeAlias = str | Callable[..., Any]
Output: TypeAlias = Reader | dict[str, Reader] | None
Value: TypeAlias = float | dict[str, float]


class Note(NamedTuple):
    """A doubt about an output, or with None about all, as `rsb_asktell.NotedValues` takes it."""

    output: str | None
    message: str
    share: float | None  # Of the observations, that the output leaves out.


class Reading(NamedTuple):
    """The output of a replication, or its outputs by name, with any doubts about them."""

    value: Value
    notes: list[Note]
    from_series: bool = False  # Whether the names are the labels of a pandas Series.

    def as_one_number(self) -> Reading:
        """Return the reading for a study without an objective, which averages a Series."""
        if not self.from_series:
            return self
        notes: list[Note] = []
        mean = _finite(sys.modules["pandas"].Series(self.value), notes)
        return Reading(mean, [*(note._replace(output=None) for note in self.notes), *notes])


def as_output(output: Reader | Iterable[Reader] | Mapping[str, Reader] | None) -> Output:
    """Check the argument ``output``, and turn several outputs into a dict by name."""
    if output is None:
        return None
    if not isinstance(output, Mapping | list | tuple):
        return _reader(output)
    if isinstance(output, Mapping):
        named = {name: _reader(reader) for name, reader in output.items()}
    else:
        named = {_name_of(reader): reader for reader in map(_reader, output)}
    if not named or len(named) < len(output) or not _are_names(named):
        raise rsb.SettingError(
            "output must hold at least one output, each with a name of its own, as in "
            f"{{'wait': 'waits', 'cost': cost}}, not {output!r}."
        )
    return named


def _reader(reader: object) -> Reader:
    if not (isinstance(reader, str) or callable(reader)):
        raise rsb.SettingError(
            f"output must be a name or a function, or a list or dict of these, not {reader!r}."
        )
    check_not_async(reader)
    return reader


def _name_of(reader: Reader) -> Any:
    name = reader if isinstance(reader, str) else getattr(reader, "__name__", None)
    return None if name == "<lambda>" else name


def readers(output: Output) -> dict[str | None, Reader | None]:
    """Return each output's path or function. A lone output has no name, and may have neither."""
    return dict(output.items()) if isinstance(output, dict) else {None: output}


def names_in(output: Output) -> list[str]:
    """Return what the outputs look up by name."""
    return [reader for reader in readers(output).values() if isinstance(reader, str)]


def look_up(result: Any, name: str) -> Any:
    """Return the key, column or attribute ``name`` of ``result``. Dots lead further in."""
    keys = _keys(result)
    if name in keys:  # First, because a column may be called "count" or "size".
        return getattr(result, name) if is_named_tuple(result) else result[name]
    first, _, rest = name.partition(".")
    if first in keys:
        return look_up(look_up(result, first), rest)
    if isinstance(result, Mapping):
        raise unknown_name(first, keys, "The model's result has no output")
    if not hasattr(result, first):
        known = keys or public_names(result)
        raise unknown_name(first, known, f"The model's {type(result).__name__} has no output")
    return look_up(getattr(result, first), rest) if rest else getattr(result, first)


def public_names(thing: object) -> list[str]:
    """Return the attributes that could be meant for outputs: the thing's own, or its class's."""
    own = [name for name in getattr(thing, "__dict__", ()) if not name.startswith("_")]
    return own or [name for name in dir(thing) if not name.startswith("_")]


def wanted_by(reader: Reader | None, offered: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of ``offered`` that a function names in its parameters after the first."""
    names = list(parameters_of(reader))[1:] if callable(reader) else []
    return {name: offered[name] for name in names if name in offered}


def read(
    output: Output,
    result: Any,
    offered: Mapping[str, Any],
    find: Callable[[Any, str], Any] = look_up,
) -> Reading:
    """Return the replication's outputs. A function gets ``result``, and what it asks for."""
    notes: list[Note] = []

    def recorded(reader: Reader | None) -> Any:
        if callable(reader):
            return _called(reader(result, **wanted_by(reader, offered)))
        return _called(result if reader is None else find(result, reader))

    if isinstance(output, dict):
        outputs = {name: _number(recorded(own), notes, name) for name, own in output.items()}
        return Reading(outputs, notes)
    value = recorded(output)
    if parts := _named_parts(value):
        outputs = {name: _number(_called(part), notes, name) for name, part in parts.items()}
        return Reading(outputs, notes, _is(value, "pandas", "Series"))
    return Reading(_finite(value, notes), notes)


def _finite(value: Any, notes: list[Note]) -> float:
    if _is_empty(value):
        raise rsb.SimulationError(
            "The replication has no observations to average: lengthen the horizon, shorten the "
            "warm-up, or give output= a function that says what such a run is worth."
        )
    if not math.isfinite(number := _number(value, notes)):
        raise rsb.SimulationError(
            f"The output is {number}, not a finite number. If it is a mean of no observations, "
            "lengthen the horizon or shorten the warm-up."
        )
    return number


def _called(value: Any) -> Any:
    """Return what a method or function gives, or any other value as it is."""
    if _is_series(owner := getattr(value, "__self__", None)) and value.__name__ == "mean":
        return owner  # It is averaged later, with a note of what is missing.
    value = value() if callable(value) and not hasattr(value, "mean") else value
    check_not_awaitable(value)
    if isinstance(value, rsb.Infeasible):
        raise value
    return value


def _named_parts(value: Any) -> dict[str, Any]:
    """Return the outputs in a value that holds several by name, or else nothing."""
    if _is_frame(value):
        if len(value) != 1:
            raise rsb.SettingError(
                f"The output is a DataFrame of {len(value)} rows, not of one: name in output= the "
                f"columns to average. The choices are: {', '.join(map(str, value.columns))}."
            )
    elif not _is_labelled(value) and callable(getattr(value, "mean", None)):
        return {}
    keys = _keys(value)
    return {key: look_up(value, key) for key in keys} if _are_names(keys) else {}


def _keys(value: Any) -> list[Any]:
    if _is_frame(value):
        return list(value.columns)
    if isinstance(value, Mapping) or _is(value, "pandas", "Series"):
        return list(value.keys())
    return list(value._fields) if is_named_tuple(value) else []


def _are_names(keys: Iterable[object]) -> bool:
    names = list(keys)
    return all(isinstance(name, str) and name for name in names) and len(set(names)) == len(names)


def _number(value: Any, notes: list[Note], name: str | None = None) -> float:
    """Return a number itself, or the mean of observations, which is NaN if there are none."""
    if _is(value, "polars", "Series") and value.dtype.is_float():
        value = value.fill_nan(None)  # Unlike pandas, polars does not count NaN as missing.
    missing = _missing(value)
    if _is_empty(value) or (missing and missing == _length(value)):
        return math.nan
    mean = _mean(value)
    if type(mean).__name__ == "NAType" or (value is None and name is not None):
        return math.nan
    if not is_number(mean):
        which, choose = ("output", "one") if name is None else (f"output {name!r}", "the outputs")
        raise rsb.SettingError(
            f"The {which} must be a number or a list of numbers, not {reprlib.repr(value)}: "
            f"choose {choose} with output=, by name or with a function."
        )
    subject = "The output" if name is None else f"The output {name!r}"
    if missing:
        message = (
            f"{subject} is a mean that skips missing values. If they are customers who were never "
            "served, give them a value, or limit their number as another output."
        )
        notes.append(Note(name, message, missing / _length(value)))
    if _is_labelled(value) and len(value) > 1:
        message = (
            f"{subject} is the mean of a Series with text labels. If these are different "
            "quantities, say which decides, with objective= in the study or output= in the "
            "simulator. If the mean is what you want, return the Series's mean()."
        )
        notes.append(Note(name, message, None))
    return float(mean)


def _mean(value: Any) -> Any:
    """Return the mean of observations, and anything else as it is."""
    if isinstance(value, list | deque) and all(map(is_number, value)):
        return fmean(value)
    if _is(value, "polars", "Series"):
        return (
            value.mean() if value.dtype.is_numeric() or value.dtype.to_python() is bool else value
        )
    if callable(getattr(value, "mean", None)):
        try:
            return value.mean()
        except TypeError:
            if not isinstance(value, np.ndarray) and not _is(value, "pandas", "Series"):
                raise
    return value


def _missing(value: Any) -> int:
    """Return how many observations are marked as missing in a way that ``mean()`` skips."""
    if _is(value, "pandas", "Series"):
        return int(value.isna().sum())
    if _is(value, "polars", "Series"):
        return int(value.null_count())
    return int(np.count_nonzero(value.mask)) if _is(value, "numpy.ma", "MaskedArray") else 0


def _length(value: Any) -> int:
    return value.size if isinstance(value, np.ndarray) else len(value)


def _is_empty(value: Any) -> bool:
    return (isinstance(value, list | deque | np.ndarray) or _is_series(value)) and not _length(
        value
    )


def is_number(value: object) -> bool:
    """Return whether ``value`` is a real number or a truth value."""
    return isinstance(value, Number | np.bool_) and not isinstance(value, complex)


def _is_labelled(value: Any) -> bool:
    """Return whether this is a Series with text labels, and not a column, which has a name."""
    unnamed = _is(value, "pandas", "Series") and not isinstance(value.name, str)
    return unnamed and _are_names(value.index)


def _is_series(value: object) -> bool:
    return _is(value, "pandas", "Series") or _is(value, "polars", "Series")


def _is_frame(value: object) -> bool:
    return _is(value, "pandas", "DataFrame") or _is(value, "polars", "DataFrame")


def _is(value: object, module: str, kind: str) -> bool:
    # If nothing has imported the module, no value is of its types.
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))
