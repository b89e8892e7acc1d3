"""From what a model recorded to its outputs, without the warm-up."""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from numbers import Number
from operator import attrgetter
from statistics import fmean
from typing import Any, TypeAlias

import numpy as np

import rsb_asktell as rsb
from rsb_adapters._keywords import (
    check_not_async,
    check_not_awaitable,
    is_named_tuple,
    parameters_of,
    unknown,
)

Reader: TypeAlias = str | Callable[..., Any]
Output: TypeAlias = Reader | dict[str, Reader] | None
Value: TypeAlias = float | dict[str, float]


class Labelled(dict[str, float]):
    """A Series with text labels: outputs by name, or observations if the study takes one number."""

    def mean(self) -> float:
        return _finite(sys.modules["pandas"].Series(self))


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


def readers(output: Output) -> list[Reader | None]:
    """Return the name or function of each output. None stands for the result itself."""
    return list(output.values()) if isinstance(output, dict) else [output]


def names_in(output: Output) -> list[str]:
    """Return what the outputs look up by name."""
    return [reader for reader in readers(output) if isinstance(reader, str)]


def look_up(result: Any, name: str) -> Any:
    """Return the key, column or attribute ``name`` of ``result``. Dots lead further in."""
    keys = _keys(result)
    if name in keys:  # First, because a column may be called "count" or "size".
        return getattr(result, name) if is_named_tuple(result) else result[name]
    first, _, rest = name.partition(".")
    if first in keys:
        return look_up(look_up(result, first), rest)
    if isinstance(result, Mapping):
        raise unknown(first, keys, "The model's result has no output")
    if not hasattr(result, first):
        known = keys or public_names(result)
        raise unknown(first, known, f"The model's {type(result).__name__} has no output")
    return look_up(getattr(result, first), rest) if rest else getattr(result, first)


def public_names(thing: object) -> list[str]:
    """Return the attributes that could be meant for outputs: the thing's own, or its class's."""
    own = [name for name in getattr(thing, "__dict__", ()) if not name.startswith("_")]
    return own or [name for name in dir(thing) if not name.startswith("_")]


def read(
    output: Output,
    result: Any,
    offered: Mapping[str, Any],
    find: Callable[[Any, str], Any] = look_up,
) -> Value:
    """Return the replication's output, or a dict of them.

    A function gets ``result``, and those of ``offered`` that its later parameters name.
    """

    def recorded(reader: Reader | None) -> Any:
        if callable(reader):
            wanted = [name for name in list(parameters_of(reader))[1:] if name in offered]
            return _called(reader(result, **{name: offered[name] for name in wanted}))
        return _called(result if reader is None else find(result, reader))

    if isinstance(output, dict):
        return {name: _number(recorded(reader), name) for name, reader in output.items()}
    value = recorded(output)
    if named := _named_parts(value):
        outputs = {name: _number(_called(part), name) for name, part in named.items()}
        return Labelled(outputs) if _is_pandas(value, "Series") else outputs
    return _finite(value)


def _finite(value: Any) -> float:
    if _is_empty(value):
        raise rsb.SimulationError(
            "The replication has no observations to average: lengthen the horizon, shorten the "
            "warm-up, or give output= a function that says what such a run is worth."
        )
    if not math.isfinite(number := _number(value)):
        raise rsb.SimulationError(
            f"The output is {number}, not a finite number. If it is a mean of no observations, "
            "lengthen the horizon or shorten the warm-up."
        )
    return number


def _called(value: Any) -> Any:
    value = value() if callable(value) and not hasattr(value, "mean") else value
    check_not_awaitable(value)
    return value


def _named_parts(value: Any) -> dict[str, Any]:
    """Return the outputs in a value that holds several by name, or else nothing."""
    if _is_pandas(value, "DataFrame"):
        if len(value) != 1:
            raise rsb.SettingError(
                f"The output is a DataFrame of {len(value)} rows, not of one: name in output= the "
                f"columns to average. The choices are: {', '.join(map(str, value.columns))}."
            )
    elif _is_pandas(value, "Series"):
        if isinstance(value.name, str):  # A table's column holds observations, whatever its index.
            return {}
    elif callable(getattr(value, "mean", None)):
        return {}
    keys = _keys(value)
    return {key: look_up(value, key) for key in keys} if _are_names(keys) else {}


def _keys(value: Any) -> list[Any]:
    if isinstance(value, Mapping) or _is_pandas(value, "DataFrame") or _is_pandas(value, "Series"):
        return list(value.keys())
    return list(value._fields) if is_named_tuple(value) else []


def _are_names(keys: Iterable[object]) -> bool:
    names = list(keys)
    return all(isinstance(name, str) and name for name in names) and len(set(names)) == len(names)


def _number(value: Any, name: str | None = None) -> float:
    """Return a number itself, or the mean of observations, which is NaN if there are none."""
    mean = value
    if _is_empty(value):
        mean = math.nan
    elif isinstance(value, list) and all(map(_is_number, value)):
        mean = fmean(value)
    elif callable(getattr(value, "mean", None)):
        try:
            mean = value.mean()
        except TypeError:
            if not isinstance(value, np.ndarray) and not _is_pandas(value, "Series"):
                raise
    if _is_pandas(mean, "api.typing.NAType") or (mean is None and name is not None):
        return math.nan
    if not _is_number(mean):
        which, choose = ("output", "one") if name is None else (f"output {name!r}", "the outputs")
        raise rsb.SettingError(
            f"The {which} must be a number or a list of numbers, not {reprlib.repr(value)}: "
            f"choose {choose} with output=, by name or with a function."
        )
    return float(mean)


def end_warmup(output: Output, result: Any, already_reset: tuple[type, ...] = ()) -> None:
    """Forget what has been recorded so far, or say why that cannot be done."""
    if hasattr(result, "reset_statistics"):
        result.reset_statistics()
        return
    for reader in readers(output):
        _clear(look_up(result, reader) if isinstance(reader, str) else result, already_reset)


def _clear(records: Any, already_reset: tuple[type, ...]) -> None:
    if isinstance(records, already_reset):
        return
    if isinstance(records, Mapping | tuple):
        for part in records.values() if isinstance(records, Mapping) else records:
            _clear(part, already_reset)
    elif isinstance(records, list):
        records[:] = [record for record in records if isinstance(record, already_reset)]
    else:
        raise rsb.SettingError(
            f"warmup= cannot take the warm-up out of {reprlib.repr(records)}: keep observations "
            "in lists, or return an object with a method reset_statistics()."
        )


def _is_empty(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.size == 0
    return isinstance(value, list) and not value


def _is_number(value: object) -> bool:
    return isinstance(value, Number | np.bool_) and not isinstance(value, complex)


def _is_pandas(value: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")  # If nothing has imported it, no value is of its types.
    return pandas is not None and isinstance(value, attrgetter(kind)(pandas))
