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


def write_csv(stream: TextIO, rows: Iterable[Iterable[str | float | None]]) -> None:
    """Write rows as they come. Floats keep every digit, and None is an empty cell."""
    for row in rows:
        cells = (_text(c) if isinstance(c, str) else "" if c is None else str(c) for c in row)
        stream.write(",".join(cells) + "\n")


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
