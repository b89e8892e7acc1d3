"""From what a model recorded to one number, without the warm-up."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Mapping
from numbers import Number
from statistics import fmean
from typing import Any

import numpy as np

import rsb_asktell as rsb
from rsb_adapters._keywords import parameters_of, unknown

Output = str | Callable[..., Any] | None


def read(output: Output, result: Any, offered: Mapping[str, Any]) -> float:
    """Return the replication's output.

    A function gets ``result``, and those of ``offered`` that its later parameters name.
    """
    if callable(output):
        wanted = list(parameters_of(output))[1:]
        return number(output(result, **{name: offered[name] for name in wanted if name in offered}))
    return number(result if output is None else look_up(result, output))


def look_up(result: Any, name: str) -> Any:
    """Return the key or attribute ``name`` of ``result``. Dots lead further in."""
    if isinstance(result, Mapping) and name in result:
        return result[name]
    for part in name.split("."):
        if isinstance(result, Mapping):
            if part not in result:
                raise unknown(part, list(result), "The model's result has no output")
            result = result[part]
        elif hasattr(result, part):
            result = getattr(result, part)
        else:
            public = [key for key in getattr(result, "__dict__", ()) if not key.startswith("_")]
            raise unknown(part, public, f"The model's {type(result).__name__} has no output")
    return result


def number(value: Any) -> float:
    """Return a number itself, the mean of observations, or that of what a function returns."""
    if callable(value) and not hasattr(value, "mean"):
        value = value()
    if isinstance(value, list | np.ndarray) and np.size(value) == 0:
        raise rsb.SimulationError(
            "The replication has no observations to average: lengthen the horizon, shorten the "
            "warm-up, or give output= a function that says what such a run is worth."
        )
    if isinstance(value, list) and all(map(_is_number, value)):
        value = fmean(value)
    elif callable(getattr(value, "mean", None)):
        value = value.mean()
    if not _is_number(value):
        raise rsb.SettingError(
            f"The output must be a number or a list of numbers, not {reprlib.repr(value)}: "
            "choose one with output=, by name or with a function."
        )
    if not math.isfinite(value):
        raise rsb.SimulationError(
            f"The output is {value}, not a finite number. If it is a mean of no observations, "
            "lengthen the horizon or shorten the warm-up."
        )
    return float(value)


def end_warmup(output: Output, result: Any, already_reset: tuple[type, ...] = ()) -> None:
    """Forget what has been recorded so far, or say why that cannot be done."""
    if hasattr(result, "reset_statistics"):
        result.reset_statistics()
    else:
        _clear(look_up(result, output) if isinstance(output, str) else result, already_reset)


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


def _is_number(value: object) -> bool:
    return isinstance(value, Number | np.bool_) and not isinstance(value, complex)
