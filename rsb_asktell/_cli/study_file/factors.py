"""The factors of a study file, and the places where text stands for one of their levels."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from itertools import count, takewhile
from typing import Any

from rsb_asktell._cli.keys import NUMBER, check_keys
from rsb_asktell._cli.study_file.toml import with_tuples
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Label, Space, as_field, as_text


def space_of(table: Mapping[str, Any], belongs: Mapping[str, str]) -> Space:
    """Return the space that [factors] describes."""
    if not table:
        raise SettingError("[factors] is empty. Give each a line such as desks = [2, 3, 4].")
    for key in table.keys() & belongs.keys():
        raise SettingError(
            f"The key {key!r} is in [factors], but belongs {belongs[key]}. If it is a factor, "
            "choose another name."
        )
    return Space({name: _levels(name, given) for name, given in table.items()})


def _levels(name: str, given: Any) -> Any:
    if isinstance(given, list):
        return with_tuples(given)
    if not isinstance(given, dict):
        raise SettingError(
            f"{name} in [factors] must be a list of levels, or a range such as "
            f"{{ from = 1, to = 8 }}, not {given!r:.80}."
        )
    place = f"in the range of {name!r}"
    check_keys(given, dict.fromkeys(("from", "to", "step"), NUMBER), place, ["from", "to"])
    numbers = given["from"], given["to"], given.get("step", 1)
    if not (all(map(math.isfinite, numbers)) and numbers[0] <= numbers[1] and numbers[2] > 0):
        raise SettingError(f"The numbers {place} must be finite, with from <= to and step > 0.")
    # In decimals, so that steps of 0.1 reach 0.3 exactly.
    first, last, step = (Decimal(repr(number)) for number in numbers)
    if "step" not in given and (last - first) != int(last - first):
        raise SettingError(f"Steps of 1 do not reach {last} {place}. Give a step.")
    kind = float if float in (type(numbers[0]), type(numbers[2])) else int
    return map(kind, takewhile(last.__ge__, (first + n * step for n in count())))


def weights_of(table: Mapping[str, Any], space: Space | None) -> dict[str, Any]:
    """Return weights in which amounts by level have the levels themselves as keys."""
    factors = space.factors if space else {}
    return {
        name: {_level(key, factors[name]): amount for key, amount in weight.items()}
        if isinstance(weight, dict) and name in factors
        else weight
        for name, weight in table.items()
    }


def design_of(text: str, space: Space) -> dict[str, Label]:
    """Return the design that is typed as ``desks=3 queue=single``, with or without commas."""
    factors = space.factors
    start, *parts = re.split(rf"(?:^|[,\s]+)({'|'.join(map(re.escape, factors))})\s*=\s*", text)
    if start.strip():
        example = " ".join(f"{name}={as_field(levels[0])}" for name, levels in factors.items())
        raise SettingError(f'Write a design as "{example}", not as {text!r}.')
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return {name: _level(level.strip(), factors[name]) for name, level in pairs}


def _level(text: str, levels: tuple[Label, ...]) -> Label:
    """Return the level that is written so, or else the text, which the study will refuse."""
    for level in levels:
        whole = isinstance(level, float) and level.is_integer() and text == str(int(level))
        if whole or text == as_text(as_field(level)):
            return level
    return text
