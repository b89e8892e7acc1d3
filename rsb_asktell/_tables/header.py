"""Find the header, which may have titles above it and a row of units below."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from rsb_asktell._tables.cells import Cell, Row, fold, show
from rsb_asktell._tables.numbers import has_unit, is_missing, is_number

TOP = 200  # Rows in which to look for the header.
_UNIT = re.compile(
    r"[(\[][^\d]*[)\]]|units?|[-%$€£smhd]|ms|(sec|second|min|minute|hr|hour|day)s?\.?"
    r"|(h+:)?m+:s+|h+:m+|k?g|[ckm]m|usd|eur|gbp"
)
_STRAY_VALUE = re.compile(r"[-+<>~=#]?\d|.*\s[-+]?\d[\d.,:]*$|#[A-Z/0]+[!?]$|[-+]?inf$")


def named_row(rows: Sequence[Row], names: Sequence[str]) -> int | None:
    """Return the position of the row that holds all of ``names``, if there are any and one does."""
    wanted = set(map(fold, names))
    found = [i for i, row in enumerate(rows[:TOP]) if wanted <= set(map(fold, row.cells))]
    if not wanted or not found:
        return None
    # A title may repeat a name, so a wider row wins, unless that would pass over data.
    before_data = [i for i in found if not any(map(_numbers, rows[found[0] + 1 : i]))]
    return max(before_data, key=lambda i: len(rows[i].filled))


def find_header(rows: Sequence[Row]) -> tuple[int | None, int]:
    """Return the positions of the header (None if there is none) and of the first row below it."""
    top = rows[:TOP]
    counts = Counter(column for row in top for column in _numbers(row))
    if not counts:
        return (None, 0) if all(map(has_unit, top[0].filled)) else (0, 1)
    numeric = {column for column, count in counts.items() if 2 * count >= max(counts.values())}
    start = _after_metadata(top)
    first = next((i for i in range(start, len(top)) if numeric & _numbers(top[i])), len(top))
    above = [i for i in range(start, first) if any(top[i].at(c) != "" for c in numeric)]
    if not above:
        return None, first
    # Work upward from the data, past rows that are only units, or data with a flaw.
    for i in reversed(above):
        cells = [top[i].at(column) for column in numeric]
        flawed = any(map(may_be_value, cells))
        under_header = i - 1 in above and top[i - 1].line == top[i].line - 1
        if flawed and (under_header or not show(top[i].filled[0])[0].isalpha()):
            continue
        if flawed and all(is_missing(cell) for cell in cells):
            continue
        if not (
            i
            and is_units(top[i])
            and may_be_header_of(top[i - 1], top[i])
            and top[i - 1].filled[1:]
        ):
            return i, i + 1
    return None, above[0]


def may_be_header_of(upper: Row, lower: Row) -> bool:
    """Say whether ``upper`` could name the columns of ``lower``."""
    return upper.line == lower.line - 1 and len(upper.filled) >= len(lower.filled)


def may_be_value(cell: Cell) -> bool:
    """Say whether a cell that is no number stands for one, as ``n/a`` and ``about 12`` do."""
    return is_missing(cell) or bool(_STRAY_VALUE.match(show(cell)))


def may_be_data(row: Row) -> bool:
    """Say whether a row has numbers, and is not metadata or a comment."""
    return bool(_numbers(row)) and not _is_metadata(row)


def is_units(row: Row) -> bool:
    """Say whether a row holds nothing but units, such as ``(s)``."""
    cells = [fold(cell) for cell in row.filled]
    return all(map(_UNIT.fullmatch, cells)) and row.cells != ["-"]


def _numbers(row: Row) -> set[int]:
    return {column for column, cell in enumerate(row.cells) if is_number(cell)}


def _is_metadata(row: Row) -> bool:
    text = show(row.filled[0])
    return text.endswith(":") or text.startswith("#")


def _after_metadata(top: Sequence[Row]) -> int:
    """Return where the table starts, below metadata such as ``Rows:,120``."""
    widest = max(len(row.filled) for row in top)
    start = 0
    for i, row in enumerate(top[:-1]):
        text = show(row.filled[0])
        marked = _is_metadata(row)
        if _numbers(row) and not marked and (len(row.filled) == widest or is_number(text)):
            break
        following = top[i + 1]
        apart = marked or following.line > row.line + 1
        words = not _numbers(following) and not any(map(is_missing, following.filled))
        if apart and words and len(following.filled) >= widest - 1:
            start = i + 1
    return start
