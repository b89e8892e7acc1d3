"""The labels of summary rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from rsb_asktell._tables.cells import Cell, Row, fold
from rsb_asktell._tables.numbers import is_number

# Each word, with the statistics that it may stand for.
_UNMISTAKABLE = {
    "total totals subtotal subtotals totale totaal totalt sum summe zwischensumme somme suma "
    "gesamt gesamtsumme gesamtergebnis insgesamt razem итого всего 合计 总计 小计 合計 小計": "sum",
    "overall": "sum mean",
    "mean average avg mittelwert durchschnitt moyenne promedio gemiddelde 平均": "mean",
    "median": "median",
    "minimum": "min",
    "maximum": "max",
    "percentile quartile": "",
    "stdev stddev deviation": "sd deviation",
}
# These are also names, states and categories.
_MISTAKABLE = {
    "all combined result ergebnis \u03c3": "sum mean",
    "av ave media média": "mean",
    "min lowest shortest": "min",
    "max highest longest": "max",
    "count n rows records": "count",
    "sd std": "sd deviation",
    "var variance": "variance",
}
_WORDS = {
    word: (tuple(statistics.split()), table is _UNMISTAKABLE)
    for table in (_MISTAKABLE, _UNMISTAKABLE)
    for words, statistics in table.items()
    for word in words.split()
}
_FILLERS = re.compile(
    r"grand|sub|standard|dev|of|for|the|in|per|all|overall|general|général|above|values?|rows"
    r"|times?|durations?|amount|\d+(st|nd|rd|th)|s|h|(sec|second|min|minute|hr|hour|day)s?"
)
_LETTERS = re.compile(r"[^\W\d_]+")


class Label(NamedTuple):
    """A label with a word for a summary in it."""

    word: str
    statistics: tuple[str, ...]
    unmistakable: bool  # Whether the word has no other use as a label.
    rest: str  # What else it says, such as the name of a group or of an operation.
    bare: bool  # Whether the rest is only such as "time" or "(min)", or a column's name.


def read_label(cell: Cell, names: Sequence[str] = ()) -> Label | None:
    """Return what a cell says of a summary, in a table whose columns have these ``names``."""
    if not isinstance(cell, str) or len(cell) > 80:
        return None
    if _WORDS.keys().isdisjoint(_LETTERS.findall(cell.casefold())):
        return None
    words = words_in(cell).split()
    if not (known := [word for word in words if word in _WORDS]):
        return None
    # "Overall mean" is a mean, and "Total (min)" a total.
    word = max(known, key=lambda word: (_WORDS[word][1], -len(_WORDS[word][0])))
    words.remove(word)
    if words and word in ("n", "av", "ave"):
        return None
    named = {part for name in names for part in words_in(name).split()}
    bare = all(other in named or _FILLERS.fullmatch(other) for other in words)
    statistics, unmistakable = _WORDS[word]
    if word in ("total", "overall") and {"count", "rows", "records", "calls"} & set(words):
        statistics += ("count",)
    unmistakable |= word == "std" and "dev" in words
    return Label(word, statistics, unmistakable, " ".join(words), bare)


def words_in(cell: Cell) -> str:
    """Return a cell's words and numbers, without case or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", fold(cell)))


def closing_rows(rows: Sequence[Row], names: Sequence[str], *, certain: bool = True) -> list[Row]:
    """Return the rows at the end that are labelled as a total, a mean or the like.

    "Max" or "SD" may be the first of them only if they need not be ``certain``.
    """
    labels: list[Label] = []
    for row in reversed(rows):
        cell = row.filled[0]
        if len(row.filled) == 2 and len(rows[0].cells) == 1 and is_number(cell):
            cell = row.filled[1]  # A label to the right of a bare list.
        if not (label := read_label(cell, names)) or not label.bare:
            break
        column = row.cells.index(cell)
        # A word that labels other rows too is a category, or marks subtotals.
        others = {other.at(column) for other in rows if other is not row}
        if fold(cell) in map(fold, others):
            break
        labels.append(label)
    while certain and labels and not labels[-1].unmistakable:
        labels.pop()
    return list(rows[len(rows) - len(labels) :]) if len(labels) < len(rows) else []
