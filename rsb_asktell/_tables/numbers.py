"""From a cell to a number: decimal marks, thousands, signs and durations."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from rsb_asktell._tables.cells import Cell, fold, label

# Full-width forms, dashes and spaces only: Unicode's own folding would turn ten squared into 102.
_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '"
)
_CURRENCY = re.compile(r"^([-+(]?) *[$€£¥] *| *[$€£¥]$")
# Most cells are one of these, which `float` reads as they stand.
_PLAIN_NUMBER = {".": re.compile(r"-?[0-9]+(?:\.[0-9]+)?"), ",": re.compile(r"-?[0-9]+")}
_LONG_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]{4,}")


def _pattern(point: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_DURATION = re.compile(
    r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?", re.ASCII
)
_WITH_UNIT = re.compile(
    r"(?:[-+]?\d[\d.,:]* ?(?:°?[^\W\d]{1,8}(?:/[^\W\d]{1,8})?|[%°'\"])\.?,? ?){1,3}"
)
# How a spreadsheet shows a small number in a cell that is formatted as a date.
_FIRST_YEARS = re.compile(r"(?:(?:1899|190\d)-\d\d-\d\d|\d\d?[./]\d\d?[./](?:1899|190\d))(?: .*)?")
_IN_THREES = re.compile(r"(?P<first>\d{1,3})(?P<rest>(?: \d{3})+|(?:,\d{3}){2,})(?P<end>[.,]\d+)?")
_MISSING = frozenset({"na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "?", "."})


def number(cell: Cell, decimal: str) -> float | None:
    """Return the finite number that ``cell`` is under this decimal mark, if it is one."""
    if not isinstance(cell, str) or _PLAIN_NUMBER[decimal].fullmatch(cell):
        value = float(cell)
    else:
        text = _CURRENCY.sub(r"\1", cell.translate(_ASCII))
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1].strip()
        elif text.endswith("-"):
            text = "-" + text[:-1]
        if not (match := _NUMBER[decimal].fullmatch(text)):
            return None
        if match["group"]:
            text = text.replace(match["group"], "")
        value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def seconds(cell: Cell, two_parts: str) -> float | None:
    """Return the duration in ``cell``, if it is one; ``two_parts`` says what ``4:27`` means."""
    if not isinstance(cell, str) or not (match := _DURATION.fullmatch(cell.translate(_ASCII))):
        return None
    days, first, second, third, fraction = match.groups()
    if third is not None:
        hours, minutes, rest = first, second, third
    elif two_parts == "m:s" or fraction:
        hours, minutes, rest = "0", first, second
    else:
        hours, minutes, rest = first, second, "0"
    whole = ((int(days or 0) * 24 + int(hours)) * 60 + int(minutes)) * 60 + int(rest)
    return float(f"{whole}.{fraction or 0}")


def decimal_mark_of(cell: Cell) -> str | None:
    """Return the decimal mark of a cell that is a number under one mark alone."""
    if not isinstance(cell, str) or cell.isdigit():
        return None
    if _LONG_DECIMAL.fullmatch(cell):
        return "."
    point, comma = number(cell, ".") is not None, number(cell, ",") is not None
    return None if point == comma else "." if point else ","


def is_number(cell: Cell) -> bool:
    """Say whether ``cell`` is a number or a duration on some reading."""
    return any(x is not None for x in (number(cell, "."), number(cell, ","), seconds(cell, "m:s")))


def has_unit(cell: Cell) -> bool:
    """Say whether ``cell`` is such as ``12 min`` or ``1h 5m``."""
    return bool(_WITH_UNIT.fullmatch(label(cell)))


def is_number_as_date(cell: Cell) -> bool:
    """Say whether ``cell`` is a date that a spreadsheet has made of a small number."""
    return bool(_FIRST_YEARS.fullmatch(label(cell)))


def maybe_several(texts: Iterable[str], alone: bool) -> set[str]:
    """Return those of a column's ``texts``, such as ``120 135``, that may be several numbers.

    One that is surely a single number settles them all. ``alone`` says that the file has no
    delimiter, so that a space or a comma could be one.
    """
    doubtful = set()
    for text in texts:
        if match := _IN_THREES.fullmatch(text):
            groups = re.findall(r"\d+", match["rest"])
            sizes_differ = 10 * int(match["first"]) <= int(groups[0])
            spaced = " " in text
            if any(group[0] == "0" for group in groups) or (
                sizes_differ and (not alone or not spaced or "," in (match["end"] or ""))
            ):
                return set()
            if alone or (spaced and not match["end"]):
                doubtful.add(text)
    return doubtful


def is_missing(cell: Cell) -> bool:
    """Say whether ``cell`` is one of the usual marks for a missing value."""
    return fold(cell) in _MISSING or cell == "NaT"
