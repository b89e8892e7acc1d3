"""Signs that a last line without a line end was cut off. Half a number reads as another number.

Many programs and editors leave out the last line end, so its lack alone shows nothing.
"""

from __future__ import annotations

from pathlib import Path

from rsb_asktell._problem import INFEASIBLE, read_infeasible, token_of
from rsb_asktell._tables import Table, is_number

LEFT_OUT = "seems to be cut off, and is left out. If it is whole, add a line end after it."

_BLOCK = 1024  # A full disk, or a buffer that is never flushed, ends a file at a multiple of this.
_FULL_LENGTH = 14  # Numbers with all their digits vary in length, but are seldom shorter.


def is_cut_off(table: Table, path: Path) -> bool:
    """Return whether the last row ends within its id or a word, lacks cells, or ends a block."""
    *above, last = table.rows
    width = len(last.cells)
    ends_in_id = table.names[width - 1 : width] == ["id"]
    if ends_in_id and token_of(str(last.cells[-1])) is None:
        return True
    end = str(last.cells[-1]).lower()
    if len("inf") < len(end) < len(INFEASIBLE) and INFEASIBLE.startswith(end):
        return True
    # A row that is infeasible may well stop after that word.
    widths = [len(row.cells) for row in above if not read_infeasible(row.cells[-1])]
    if width < min(widths, default=len(table.names)):
        return True
    # `rsb work` writes the id last, because a whole id shows that its row is whole.
    return not ends_in_id and path.is_file() and path.stat().st_size % _BLOCK == 0


def may_end_in_number(table: Table) -> bool:
    """Return whether the file stops where a number could have gone on, or begun."""
    cell = table.rows[-1].cells[-1]
    return table.lacks_line_end and (cell == "" or is_number(cell))


def last_cell_is_short(table: Table) -> bool:
    """Return whether the last cell is shorter than every number above it, or alone is empty."""
    *rows, last = table.rows
    cell = last.cells[-1]
    above = [row.at(len(last.cells) - 1) for row in rows]
    lengths = [len(str(other)) for other in above if is_number(other) or other == cell]
    return bool(lengths) and len(str(cell)) < min(*lengths, _FULL_LENGTH)
