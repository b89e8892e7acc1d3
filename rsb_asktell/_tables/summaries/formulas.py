"""The formulas of summary rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from rsb_asktell._tables.cells import Row, fold

_TEXT = re.compile(r'"[^"]*"')
_REFERENCE = re.compile(
    r"(?P<sheet>(?:'[^']*'|[\w.]+)!)?(?<![\w.$])\$?(?P<left>[A-Z]{1,3})\$?"
    r"(?:(?P<top>\d+)|(?=:))(?::\$?(?P<right>[A-Z]{1,3})\$?(?P<bottom>\d*))?(?![\w(])"
)
_LOOK_UP = re.compile(r"LOOKUP\(|INDEX\(|MATCH\(")
_LAST_LINE = 2**20


def summary_formulas(rows: Sequence[Row], index: int, name: str) -> list[int]:
    """Return the positions of the rows whose formula in a column is computed from other rows."""
    formulas = {i: text for i, row in enumerate(rows) if (text := _formula(row, index))}
    shapes = {i: _REFERENCE.sub("#", text) for i, text in formulas.items()}
    counts = Counter(shapes.values())
    found: dict[int, int] = {}  # By line.
    for i, text in formulas.items():
        if 2 * counts[shapes[i]] > len(rows) or _LOOK_UP.search(text):
            continue  # A formula that fills the column computes the data.
        line = rows[i].line
        own, others = _spans(text, index)
        of_a_range = any(top < bottom for top, bottom in own)  # =SUM(B2:B9)
        of_cells = len(set(own)) > 1 and not any(top == line for top, _ in others)  # =B2+B3
        of_a_summary = any(top in found for top, _ in own)  # =B10/8
        of_another_column = any(2 * (b - a) >= len(rows) and b < line for a, b in others)
        by_name = f"[{fold(name)}]" in fold(text) and not re.search("@|#THIS ROW", text)
        if of_a_range or of_cells or of_a_summary or of_another_column or by_name:
            found[line] = i
    return list(found.values())


def _formula(row: Row, index: int) -> str:
    text = row.formulas.get(index) if row.formulas else row.at(index)
    return _TEXT.sub("", text).upper() if isinstance(text, str) and text[:1] == "=" else ""


def _spans(formula: str, index: int) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Return the first and last line of each reference to this column, and to the others."""
    own: list[tuple[int, int]] = []
    others: list[tuple[int, int]] = []
    for match in _REFERENCE.finditer(formula):
        if not match["sheet"]:
            top = int(match["top"] or 1)
            bottom = int(match["bottom"] or _LAST_LINE) if match["right"] else top
            within = _column(match["left"]) <= index <= _column(match["right"] or match["left"])
            (own if within else others).append((top, bottom))
    return own, others


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1
