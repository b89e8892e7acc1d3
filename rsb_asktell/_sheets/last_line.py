"""Signs that a last line without a line end was cut off. Half a number reads as another number.

Many programs and editors leave out the last line end, so its lack alone shows nothing.
"""

from __future__ import annotations

from pathlib import Path

from rsb_asktell._problem import token_of
from rsb_asktell._tables import Table, is_number

LEFT_OUT = "seems to be cut off, and is left out. If it is whole, add a line end after it."

_BLOCK = 1024  # A full disk, or a buffer that is never flushed, ends a file at a multiple of this.
_FULL_LENGTH = 14  # Numbers with all their digits vary in length, but are seldom shorter.


def is_cut_off(table: Table, path: Path) -> bool:
    """Return whether the last row ends within its id, lacks cells, or ends where a block does."""
    *above, last = table.rows
    width = len(last.cells)
    if table.names[width - 1 : width] == ["id"]:  # As `rsb work` writes it, to settle this.
        return token_of(str(last.cells[-1])) is None
    if width < min((len(row.cells) for row in above), default=len(table.names)):
        return True
    return path.is_file() and path.stat().st_size % _BLOCK == 0


def ends_in_short_number(table: Table) -> bool:
    """Return whether the last cell is a number that is shorter than every one above it."""
    *above, last = table.rows
    column, cell = len(last.cells) - 1, last.cells[-1]
    lengths = [len(str(row.at(column))) for row in above if is_number(row.at(column))]
    return is_number(cell) and bool(lengths) and len(str(cell)) < min(*lengths, _FULL_LENGTH)
