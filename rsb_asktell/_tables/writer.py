"""Write CSV in which text stays text when a spreadsheet opens it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import TextIO

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@\uff0b\uff0d\uff1d\uff20]")
_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?([eE][-+]?\d+)?")
# Semicolons and tabs too, at which spreadsheets in many countries split a line.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_csv(
    stream: TextIO, rows: Iterable[Iterable[str | float | None]], *, guard: bool = True
) -> None:
    """Write rows as they come. Floats keep every digit, and None is an empty cell.

    With ``guard``, text that looks like a formula gets a leading apostrophe.
    """
    for row in rows:
        cells = (
            _text(cell, guard) if isinstance(cell, str) else "" if cell is None else str(cell)
            for cell in row
        )
        stream.write(",".join(cells) + "\n")


def looks_like_formula(text: str) -> bool:
    """Return whether a spreadsheet would run this text."""
    return bool(_FORMULA.match(text)) and not _SIGNED_NUMBER.fullmatch(text)


@lru_cache(maxsize=4096)
def _text(text: str, guard: bool) -> str:
    if guard and looks_like_formula(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
