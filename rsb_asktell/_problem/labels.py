"""Labels: the values that name alternatives and scenarios, and their form in JSON."""

from __future__ import annotations

import copy
import math
import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any, TypeAlias

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import Arrivals, Distribution
from rsb_asktell._problem.subclasses import Typed

Label: TypeAlias = Any
Labels: TypeAlias = tuple[Label, ...]
Json: TypeAlias = Any

_MAX_DEPTH = 20
_SCALARS = frozenset({str, int, float, bool, type(None), Distribution, Arrivals})


def normalize(value: object, depth: int = 0) -> Label:
    """Return a copy of ``value`` that a checkpoint gives back equal."""
    if depth > _MAX_DEPTH:
        raise SettingError(f"A label is nested more than {_MAX_DEPTH} deep: flatten it.")
    if isinstance(value, Enum):
        return Typed.of(value, normalize(value.value, depth + 1))
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":  # Times have a unit.
        value = value.item()
    label = _in_own_types(value, depth)
    if type(label) is type(value) or not isinstance(value, str | int | float | tuple | list | dict):
        return label
    try:
        return Typed.of(copy.deepcopy(value), label)
    except Exception as error:
        raise SettingError(
            f"The label {value!r} cannot be copied ({error}): pass a plain {type(label).__name__}."
        ) from error


def _in_own_types(value: object, depth: int) -> Label:
    if value is None or isinstance(value, bool | Distribution | Arrivals | Typed):
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float):
        if math.isnan(value):
            raise SettingError("A label holds NaN, which equals nothing: use None instead.")
        return float(value)
    if isinstance(value, np.ndarray):
        return normalize(value[()] if value.ndim == 0 else tuple(value), depth)
    if hasattr(value, "_asdict"):
        raise SettingError(f"The label {value!r} would lose its field names: pass its _asdict().")
    if isinstance(value, tuple | list):
        items = [normalize(item, depth + 1) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, Mapping):
        return {normalize(key, depth + 1): normalize(value[key], depth + 1) for key in value}
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return Distribution.from_scipy(value)
    raise SettingError(
        f"{value!r} cannot be a label, because a checkpoint cannot hold a {type(value).__name__}. "
        "Use strings, numbers, frozen SciPy distributions, or tuples and dicts of these, and "
        "look other objects up by name in your simulator."
    )


def identity(label: Label) -> Hashable:
    """Return a hashable value that is equal for equal labels."""
    if isinstance(label, Typed):
        return identity(label.value)
    if isinstance(label, dict):
        return frozenset((key, identity(item)) for key, item in label.items())
    if isinstance(label, tuple | list):
        return tuple(map(identity, label))
    hashable: Hashable = label
    return hashable


def as_level(value: Label, levels: Labels) -> Label:
    """Return the level from which a number differs only by rounding, or else the value itself.

    A person writes 0.3 for the level that ``np.arange(0, 1, 0.1)`` gives as 0.30000000000000004.
    """
    if type(value) not in (int, float) or value in levels:
        return value
    floats = [level for level in levels if type(level) is float and math.isfinite(level)]
    if not floats or not abs(value) <= sys.float_info.max:
        return value
    nearest, *others = sorted(floats, key=lambda level: abs(level - value))
    # A level that should be 0 has the rounding of those beside it, as -2e-16 has.
    scale = max(abs(nearest), abs(others[0]) if others else 0)
    spacing = abs(others[0] - nearest) if others else scale
    return nearest if abs(nearest - value) <= min(1e-12 * scale, 1e-3 * spacing) else value


def plain(label: Label) -> Label:
    """Return a label, as it is kept or as it was handed out, in Python's own types."""
    if type(label) in _SCALARS:
        return label
    if isinstance(label, Typed | Enum):
        return plain(label.value)
    if isinstance(label, dict):
        return {plain(key): plain(item) for key, item in label.items()}
    if isinstance(label, tuple | list):
        return (list if isinstance(label, list) else tuple)(map(plain, label))
    return _in_own_types(label, 0)


def fresh(label: Label) -> Label:
    """Return the label as it was given, in a copy that a simulator may change without harm."""
    kind = type(label)
    if kind in _SCALARS:
        return label
    if kind is dict:
        return {fresh(key): fresh(item) for key, item in label.items()}
    if kind is tuple or kind is list:
        return kind(map(fresh, label))
    if kind is Typed:
        return fresh(label.given if restore(label) else label.value)
    return copy.deepcopy(label)


def restore(label: Typed) -> bool:
    """Give a stored label its class again, and return whether it has it now."""
    if label.given is None and (kind := label.find_class()):
        with suppress(Exception):  # A class may want other arguments than its plain value.
            if plain(made := kind(fresh(label.value))) == label.value:
                label.given = made
    return label.given is not None


def typed_parts(label: Label) -> Iterator[Typed]:
    """Yield the parts of a label that are of the user's own classes."""
    if isinstance(label, Typed):
        yield label
    elif isinstance(label, dict | tuple | list):
        for part in label.items() if isinstance(label, dict) else label:
            if type(part) not in _SCALARS:
                yield from typed_parts(part)


def describe(label: Label) -> str:
    """Return the label as short text for a person."""
    if isinstance(label, Typed):
        label = fresh(label)
    if isinstance(label, Enum):
        return label.value if isinstance(label.value, str) else label.name or str(label.value)
    if isinstance(label, dict):
        return ", ".join(f"{key}={_describe_part(item)}" for key, item in label.items()) or "{}"
    if isinstance(label, tuple | list):
        return f"({', '.join(map(_describe_part, label))})"
    return str(label)


def _describe_part(label: Label) -> str:
    return f"({describe(label)})" if isinstance(label, dict) else describe(label)


def encode(label: Label) -> Json:
    """Return the label as strict JSON, with an object to tag each type that JSON lacks."""
    if isinstance(label, Typed):
        return {"class": [label.module, label.name, encode(label.value)]}
    if isinstance(label, list):
        return [encode(item) for item in label]
    if isinstance(label, tuple):
        return {"tuple": [encode(item) for item in label]}
    if isinstance(label, dict):
        return {"dict": [[encode(key), encode(item)] for key, item in label.items()]}
    if isinstance(label, Distribution):
        return {"distribution": label._to_data()}
    if isinstance(label, Arrivals):
        return {"arrivals": label._to_data()}
    if isinstance(label, float) and math.isinf(label):
        return {"float": str(label)}
    return label


def decode(data: Json) -> Label:
    """Undo `encode`."""
    match data:
        case list():
            return [decode(item) for item in data]
        case {"class": [str(module), str(name), value]}:
            return Typed(decode(value), module, name)
        case {"tuple": list(items)}:
            return tuple(map(decode, items))
        case {"dict": list(pairs)}:
            return {decode(key): decode(item) for key, item in pairs}
        case {"distribution": dict(fields)}:
            return Distribution._from_data(fields)
        case {"arrivals": dict(fields)}:
            return Arrivals._from_data(fields)
        case {"float": "inf" | "-inf" as text}:
            return float(text)
        case dict():
            raise ValueError(f"{data!r} is no label")
    return data
