"""Rows and cells, and how their text is compared."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

# A float is a workbook's own number, which no decimal mark can make ambiguous.
Cell = str | float

_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-z]+>|&nbsp;|[\u200b\u00ad]")
SAMPLE = 500  # Rows from which to tell how a file is laid out.


class HoursAndMinutes(str):
    """A workbook's ``3:25``, which its format takes for hours whatever the typist meant."""

    __slots__ = ()


class Row(NamedTuple):
    """A row that is not empty, with the number of its first line in the file."""

    line: int
    cells: list[Cell]
    formulas: dict[int, str] | None = None  # In a workbook, by column.

    def at(self, index: int) -> Cell:
        """Return a cell; those past the end of a short row are empty."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]


def trim(text: str) -> str:
    """Strip padding, which includes the byte-order marks that joining files leaves inside."""
    return text.strip().strip("\ufeff\u200b\x00\x1a").strip()


def show(cell: Cell) -> str:
    """Return a cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def label(cell: Cell) -> str:
    """Return a cell's text with one spelling of accents and of spaces."""
    return " ".join(unicodedata.normalize("NFC", show(cell)).split())


def fold(cell: Cell) -> str:
    """Return the form in which names are compared: without case or padding."""
    return label(cell).casefold()


def undecorated(cell: Cell) -> str:
    """Return a label without what typing and copying add: a full stop, markup, wide letters."""
    text = _MARKUP.sub("", unicodedata.normalize("NFKC", show(cell)))
    return fold(text).strip(" .*_`'\"")


def quote(cell: Cell) -> str:
    """Return a cell for a message: quoted, short, and without control characters."""
    text = show(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def literal(text: str) -> str:
    """Return ``text`` as the value of an option in a message: whole, and in double quotes."""
    return json.dumps(text, ensure_ascii=False)


def listing(cells: Sequence[Cell], most: int = 12) -> str:
    """Return the first few of ``cells`` for a message."""
    rest = f" and {len(cells) - most:,} more" if len(cells) > most else ""
    return ", ".join(map(quote, cells[:most])) + rest
