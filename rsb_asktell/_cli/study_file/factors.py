"""The factors of a study file, and the places where text stands for one of their levels."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import count, takewhile
from typing import Any

from rsb_asktell._cli.keys import FLAG, NUMBER, check_keys
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._cli.study_file.toml import with_tuples
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Label, Real, Space, as_field, as_text

_RANGE_KEYS = {"from": NUMBER, "to": NUMBER, "step": NUMBER, "real": FLAG, "log": FLAG}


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
    check_keys(given, _RANGE_KEYS, place, ["from", "to"])
    numbers = given["from"], given["to"], given.get("step", 1)
    if not (all(map(math.isfinite, numbers)) and numbers[0] <= numbers[1] and numbers[2] > 0):
        raise SettingError(f"The numbers {place} must be finite, with from <= to and step > 0.")
    if given.get("real") or given.get("log"):
        return _real(given, place)
    # In decimals, so that steps of 0.1 reach 0.3 exactly.
    first, last, step = (Decimal(repr(number)) for number in numbers)
    if "step" not in given and (last - first) != int(last - first):
        raise SettingError(
            f"Steps of 1 do not reach {last} {place}. Give a step, or real = true for 101 levels."
        )
    kind = float if float in (type(numbers[0]), type(numbers[2])) else int
    return map(kind, takewhile(last.__ge__, (first + n * step for n in count())))


def _real(given: Mapping[str, Any], place: str) -> Real:
    low, high, log = given["from"], given["to"], given.get("log", False)
    if low == high:
        raise SettingError(f"from must be below to {place}. For one level, write [{low}].")
    if log and (low <= 0 or "step" in given or given.get("real") is False):
        raise SettingError(
            f"log = true {place} gives 101 real levels with a constant ratio, so from must be "
            "above 0, and there can be no step or real = false."
        )
    with reworded(SettingError, f"{place[0].upper()}{place[1:]}: "):
        return Real(low, high, step=given.get("step"), log=log)


def check_start_is_at_top(top: Mapping[str, Any]) -> None:
    """Refuse designs that were typed below a heading. Otherwise start is a name like any other."""
    factors = top.get("factors", {}).keys() - {"start"}
    for heading in ("factors", "scenarios", "metadata"):
        table = top.get(heading)
        given = table.get("start") if isinstance(table, dict) else None
        first = given[0] if isinstance(given, list) and given else given
        if factors and isinstance(first, dict) and first.keys() == factors:
            raise SettingError(
                f"The key 'start' is in [{heading}], but belongs at the top, above the first "
                "[table]."
            )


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
    with suppress(ValueError):  # As 0.50 is written for 0.5.
        return next((x for x in levels if type(x) is float and x == float(text)), text)
    return text
