"""Ditto marks, which stand for the label above them and which CSV takes for quotation marks."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator

from rsb_asktell._tables.cells import Cell, Row

_DITTO = "\u3003"
_MARKS = frozenset({'"', "''", '-"-', ",,", *"\u3003\u201c\u201d\u201e\u2033"})
DITTO_WORDS = frozenset({"ditto", "Ditto", "dito", "do.", "idem", "Idem"})  # Only warned of.


def replace_lone_quotes(lines: Iterable[str], text: str, delimiter: str) -> Iterable[str]:
    """Return the lines of ``text``, with another ditto mark for each that would open a quote."""
    edge = rf"[^{re.escape(delimiter)}\r\n]"
    lone = re.compile(rf'(?<!{edge}) *" *(?!{edge})')
    # The same, but quicker to search a whole file for, as it begins with the mark.
    any_lone = re.search(rf'"(?<![^ {re.escape(delimiter)}\r\n]") *(?!{edge})', text)
    return _with_dittos(list(lines), lone, delimiter) if any_lone else lines


def _with_dittos(lines: list[str], lone: re.Pattern[str], delimiter: str) -> Iterator[str]:
    """Replace a lone mark if its line and the next are then whole rows, like the one above."""

    def width(line: str) -> int | None:
        if (line := lone.sub(_DITTO, line)).count('"') % 2:
            return None
        return len(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))

    above, quoting = None, False
    for i, line in enumerate(lines):
        if above and not quoting and lone.search(line):
            below = next((lines[j] for j in range(i + 1, len(lines)) if lines[j].strip()), above)
            if width(above) == width(line) == width(below) is not None:
                line = lone.sub(_DITTO, line)
        if line.count('"') % 2 and (quoting or _opens_quotation(line, delimiter)):
            above, quoting = None, not quoting
        elif line.strip() and not quoting:
            above = line
        yield line


def _opens_quotation(line: str, delimiter: str) -> bool:
    """Tell a quotation from the inches in ``12" pipe``."""
    return any(cell.lstrip().startswith('"') for cell in line.split(delimiter))


def fill_dittos(rows: Iterable[Row], index: int) -> list[Row]:
    """Put the label above in place of each ditto mark in a column; return the rows changed."""
    changed = []
    above: Cell = ""
    for row in rows:
        cell = row.at(index)
        if cell in _MARKS and above != "":
            row.cells[index] = above
            changed.append(row)
        elif cell != "":
            above = cell
    return changed
