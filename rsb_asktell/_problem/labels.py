"""Labels: the values that name alternatives and scenarios, and their form in JSON."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import Distribution

Label: TypeAlias = Any
Json: TypeAlias = Any

_MAX_DEPTH = 20


def normalize(value: object, depth: int = 0) -> Label:
    """Return a copy of ``value`` in Python's own types, which a checkpoint gives back equal."""
    if depth > _MAX_DEPTH:
        raise SettingError(f"A label is nested more than {_MAX_DEPTH} deep: flatten it.")
    if (
        isinstance(value, np.generic) and value.dtype.kind not in "mM"
    ):  # Times would lose their unit.
        value = value.item()
    if value is None or isinstance(value, bool | Distribution):
        return value
    if isinstance(value, str):
        return str.__str__(value)  # str() would give the name of an enumeration's member.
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
    if isinstance(label, dict):
        return frozenset((key, identity(item)) for key, item in label.items())
    if isinstance(label, tuple | list):
        return tuple(map(identity, label))
    hashable: Hashable = label
    return hashable


def fresh(label: Label) -> Label:
    """Return a label that a simulator may change without harm to the study."""
    if isinstance(label, dict):
        return {key: fresh(item) for key, item in label.items()}
    if isinstance(label, tuple | list):
        return type(label)(map(fresh, label))
    return label


def describe(label: Label) -> str:
    """Return the label as short text for a person."""
    if isinstance(label, dict):
        return ", ".join(f"{key}={_describe_part(item)}" for key, item in label.items())
    if isinstance(label, tuple | list):
        return f"({', '.join(map(_describe_part, label))})"
    return str(label)


def _describe_part(label: Label) -> str:
    return f"({describe(label)})" if isinstance(label, dict) else describe(label)


def encode(label: Label) -> Json:
    """Return the label as strict JSON, with an object to tag each type that JSON lacks."""
    if isinstance(label, list):
        return [encode(item) for item in label]
    if isinstance(label, tuple):
        return {"tuple": [encode(item) for item in label]}
    if isinstance(label, dict):
        return {"dict": [[encode(key), encode(item)] for key, item in label.items()]}
    if isinstance(label, Distribution):
        return {"distribution": label._to_data()}
    if isinstance(label, float) and math.isinf(label):
        return {"float": str(label)}
    return label


def decode(data: Json) -> Label:
    """Undo `encode`."""
    match data:
        case list():
            return [decode(item) for item in data]
        case {"tuple": list(items)}:
            return tuple(map(decode, items))
        case {"dict": list(pairs)}:
            return {decode(key): decode(item) for key, item in pairs}
        case {"distribution": dict(fields)}:
            return Distribution._from_data(fields)
        case {"float": "inf" | "-inf" as text}:
            return float(text)
        case dict():
            raise ValueError(f"{data!r} is no label")
    return data
