"""How a row differs from the others, apart from its value."""

from __future__ import annotations

import enum
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._tables.cells import SAMPLE, Cell, Row, fold
from rsb_asktell._tables.numbers import is_number
from rsb_asktell._tables.summaries.words import Label, read_label, words_in

_LETTER = re.compile(r"[^\W\d_]")


class Look(enum.IntEnum):
    """How much a row looks like a summary."""

    ORDINARY = enum.auto()  # It has a number, a date or a category, as the others have.
    PLAIN = enum.auto()  # It has nothing but its value, or a name of its own as all have.
    ODD = enum.auto()  # It stands apart, lacks a cell, or has text where text is out of place.
    WORDED = enum.auto()  # "Total" is part of its label.
    NAMED = enum.auto()  # "Total" is its label.


class Looks:
    """The looks of ``rows``, which all have a value in the column ``index``."""

    def __init__(self, rows: Sequence[Row], index: int, names: Sequence[str]) -> None:
        self._rows, self._index = rows, index
        sample = rows[:: 1 + len(rows) // SAMPLE]
        others = [column for column in range(len(names)) if column != index]
        patterns = {c: Counter(_pattern(row.at(c)) for row in sample) for c in others}
        # The columns that most rows fill in, with how they do.
        self._usual = {c: p for c, p in patterns.items() if 2 * p[""] < len(sample)}
        self.labels: dict[int, Label] = {}
        self.odd = np.zeros(len(rows), dtype=bool)
        gaps = np.diff([row.line for row in rows]) > 1
        self.appendix: list[int] = []  # A few rows at the end, below an empty line.
        if 0 < 2 * gaps.sum() < len(gaps):  # Or else the whole file is spaced out.
            self.odd[1:] = gaps & np.append(gaps[1:], True)
            last = range(np.flatnonzero(gaps)[-1] + 1, len(rows))
            if len(last) <= min(20, len(rows) // 3):
                self.appendix = list(last)
        for column in others:
            self._scan(column, names, 2 * patterns[column]["0"] > len(sample))

    def of(self, position: int) -> Look:
        """Return the look of a row, leaving aside what its words mean."""
        if self.odd[position] or self.has_stray_text(position):
            return Look.ODD
        row = self._rows[position]
        shared = [usual[_pattern(row.at(c))] > 1 for c, usual in self._usual.items()]
        return Look.ORDINARY if shared and all(shared) else Look.PLAIN

    def has_stray_text(self, position: int) -> bool:
        """Say whether a row has words of its own where the others have numbers or categories."""
        for column, usual in self._usual.items():
            own = _pattern(self._rows[position].at(column))
            singles = sum(n == 1 and p != own and not read_label(p) for p, n in usual.items())
            regular = 2 * usual["0"] > usual.total() or 10 * singles < usual.total() - 2
            if regular and own not in ("", "0") and usual[own] <= 1:
                return True
        return False

    def texts(self, position: int) -> set[str]:
        """Return the labels in a row, as `words_in` gives them."""
        cells = self._rows[position].cells
        return {words_in(cell) for c, cell in enumerate(cells) if c != self._index} - {""}

    def rows_with(self, texts: set[str]) -> dict[str, NDArray[np.intp]]:
        """Return the positions of the rows that have each of these labels."""
        found = defaultdict(list)
        for column in self._usual:
            cells = [row.at(column) for row in self._rows]
            sought = {cell: text for cell in set(cells) if (text := words_in(cell)) in texts}
            for position, cell in enumerate(cells):
                if cell in sought:
                    found[sought[cell]].append(position)
        return {text: np.unique(positions) for text, positions in found.items()}

    def _scan(self, column: int, names: Sequence[str], numeric: bool) -> None:
        cells = [row.at(column) for row in self._rows]
        texts: set[Cell] = {
            cell for cell in cells if isinstance(cell, str) and _LETTER.search(cell)
        }
        if column in self._usual:
            strays = {"", *texts} if numeric else {""}
            self.odd |= np.fromiter(map(strays.__contains__, cells), bool, len(cells))
        if labels := {text: label for text in texts if (label := read_label(text, names))}:
            for position, cell in enumerate(cells):
                label = labels.get(cell)
                if label and self._labels_the_row(position, column, label):
                    self.labels[position] = label

    def _labels_the_row(self, position: int, column: int, label: Label) -> bool:
        row = self._rows[position]
        if position in self.labels and not label.bare:
            return False
        if not label.unmistakable and any(
            row.at(c) != "" for c in range(column) if c != self._index
        ):
            return False  # After an id, "min" is a unit and "N" an answer.
        # In a box of figures beside the table, a label has a number of its own.
        beside = column + 1
        apart = beside != self._index and not {column, beside} & self._usual.keys()
        return not (apart and is_number(row.at(beside)))


def _pattern(cell: Cell) -> str:
    """Return what "Call 7" and "Call 8", or "A" and "B", have in common. Figures give "0"."""
    text = fold(cell)
    if text and not _LETTER.search(text):
        return "0"
    return "a" if len(text) == 1 and text.isascii() else re.sub(r"\d+", "0", text)
