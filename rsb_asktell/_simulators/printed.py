"""Reading a replication's output from the last line that a program printed."""

from __future__ import annotations

import json
import math
import os
import re
from collections import Counter
from typing import IO, Any

from rsb_asktell._errors import Infeasible
from rsb_asktell._problem import Value, read_infeasible

_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?", re.I | re.A)
_MISSING = re.compile(r"[-+]?nan(?:\(\w*\))?|na|null|none", re.I)  # As C, R, JSON and Python say.
_BY_R = re.compile(r'\[1\] +(?:"(.*)"|(.*))')
_PAIR = re.compile(r"([^\s=,;]+)\s*=\s*([^\s=,;]+)(?:[\s,;]+|$)")
_LONGEST = 2**24  # Bytes in a line.

_FORMS = (
    "The last line of its standard output must be one finite number, such as 12.5, or named "
    'numbers, such as wait=0.2 cost=31 or {"wait": 0.2, "cost": 31}; or the word infeasible, '
    "if the design cannot run"
)


def last_line(file: IO[bytes]) -> str:
    """Return the last line that is not blank. One that is too long to read begins with "..."."""
    size, length = file.seek(0, os.SEEK_END), 4096
    while True:
        start = file.seek(max(0, size - length))
        lines = file.read(length).decode("utf-8-sig", "replace").rstrip().splitlines() or [""]
        if len(lines) > 1 or start == 0:
            return lines[-1].strip()
        if length >= _LONGEST:
            return "..." + lines[-1]
        length *= 8


def read_output(line: str) -> Value:
    """Return the number, named numbers or `Infeasible` in a line, or raise ValueError."""
    if by_r := _BY_R.fullmatch(line):
        line = by_r[2] if by_r[1] is None else by_r[1].replace('\\"', '"')
    if _NUMBER.fullmatch(line) and math.isfinite(float(line)):
        return float(line)
    if infeasible := read_infeasible(line):
        return infeasible
    is_json = line.startswith(("{", "[")) or (line.startswith('"') and line.endswith('"'))
    pairs = _in_json(line) if is_json else _in_pairs(line)
    if infeasible := read_infeasible(pairs):  # JSON has it as a string.
        return infeasible
    if not (pairs and isinstance(pairs, tuple)):
        raise ValueError(_FORMS)
    name, count = Counter(name for name, _ in pairs).most_common(1)[0]
    if count > 1:
        raise ValueError(f"It has {name!r} {count} times: give each output a name of its own")
    return _infeasible_among(pairs) or {name: _number(name, value) for name, value in pairs}


def _infeasible_among(pairs: tuple[tuple[str, Any], ...]) -> Infeasible | None:
    """Return the word that stands in place of an output, unless another output has a number."""
    words = {name: word for name, value in pairs if (word := read_infeasible(_unboxed(value)))}
    if not words:
        return None
    for name, value in pairs:
        if name not in words and not math.isnan(_number(name, value)):
            raise ValueError(
                f"The output {next(iter(words))!r} is infeasible, but {name!r} has a number. If "
                "the design cannot run, print the word alone. Otherwise print a number or NaN"
            )
    return max(words.values(), key=lambda word: len(word.reason))


def _in_json(line: str) -> Any:
    """Return the line's data, with a tuple of pairs for an object."""
    try:
        return _unboxed(json.loads(line, object_pairs_hook=tuple, parse_int=float))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"That is not JSON ({error}). {_FORMS}") from None


def _in_pairs(line: str) -> tuple[tuple[str, Any], ...]:
    pairs, position = [], 0
    while match := _PAIR.match(line, position):
        pairs.append((match[1], match[2]))
        position = match.end()
    # Other words may be a line of a log, or the half of a number after a decimal comma.
    return tuple(pairs) if position == len(line) else ()


def _number(name: str, value: Any) -> float:
    value = _unboxed(value)
    if value is None or (isinstance(value, str) and _MISSING.fullmatch(value)):
        return math.nan
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return float(value.lower() == "true")
    if isinstance(value, float | bool) or (isinstance(value, str) and _NUMBER.fullmatch(value)):
        return float(value)
    raise ValueError(f"The output {name!r} is not one number: leave it out, or print NaN for it")


def _unboxed(data: Any) -> Any:
    """Return the item of a list of one, which is how R writes a number, and pandas a row."""
    return data[0] if isinstance(data, list) and len(data) == 1 else data
