"""The labels of summary rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rsb_asktell._tables.cells import Cell, Row, fold
from rsb_asktell._tables.numbers import is_number

# Each word, with the statistics that it may stand for.
_CLEAR_WORDS = {
    "total totals subtotal subtotals totale totaal totalt sum summe zwischensumme somme": ("sum",),
    "suma gesamt gesamtsumme gesamtergebnis insgesamt razem итого всего": ("sum",),
    "合计 总计 小计 合計 小計": ("sum",),
    "overall": ("sum", "mean"),
    "mean average avg mittelwert durchschnitt moyenne promedio gemiddelde 平均": ("mean",),
    "median": ("median",),
    "minimum": ("minimum",),
    "maximum": ("maximum",),
    "stdev stddev deviation": ("standard deviation",),
    "percentile quartile": (),
}
# These are also names, states, units and answers, so they count only at a table's ends.
_AMBIGUOUS_WORDS = {
    "all combined result ergebnis \u03c3": ("sum", "mean"),
    "av ave media média": ("mean",),
    "min lowest shortest": ("minimum",),
    "max highest longest": ("maximum",),
    "count rows records": ("count",),
    "sd std": ("standard deviation",),
    "n var variance": (),
}
_WORDS = {
    word: (statistics, table is _CLEAR_WORDS)
    for table in (_AMBIGUOUS_WORDS, _CLEAR_WORDS)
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

    words: str  # All that it says.
    statistics: tuple[str, ...]
    clear: bool  # Whether the word is one of `_CLEAR_WORDS`.
    bare: bool  # Whether the rest is only such as "time" or "(min)", or a known name.


NO_LABEL = Label("", ("sum", "mean"), False, False)  # Of a row that has nothing but its value.


def read_label(cell: Cell, names: Sequence[Cell] = ()) -> Label | None:
    """Return what a cell says of a summary. It may add ``names`` of columns or of groups."""
    if not isinstance(cell, str) or len(cell) > 80:
        return None
    if _WORDS.keys().isdisjoint(_LETTERS.findall(cell.casefold())):
        return None
    words = _words_in(cell)
    if not (known := [word for word in words if word in _WORDS]):
        return None
    # "Overall mean" is a mean, and "Total (min)" a total.
    word = max(known, key=lambda word: (_WORDS[word][1], -len(_WORDS[word][0])))
    rest = set(words) - {word}
    if rest and word in ("n", "av", "ave"):
        return None
    named = {part for name in names for part in _words_in(name)}
    bare = all(other in named or _FILLERS.fullmatch(other) for other in rest)
    statistics, clear = _WORDS[word]
    return Label(" ".join(words), statistics, clear or {"std", "dev"} <= set(words), bare)


def _words_in(cell: Cell) -> list[str]:
    return re.findall(r"[^\W_]+", fold(cell))


def row_labels(rows: Sequence[Row], index: int, names: Sequence[str]) -> dict[int, Label]:
    """Return the label of each row that has one beside its value in a column, by position."""
    labels = {}
    for column in set(range(len(names))) - {index}:
        cells = [row.at(column) for row in rows]
        uses = Counter(cells)
        worded = {cell: label for cell in uses if (label := read_label(cell, names))}
        unworded = [i for i, cell in enumerate(cells if worded else ()) if cell not in worded]
        for i, cell in enumerate(cells if worded else ()):
            if not (label := worded.get(cell)):
                continue
            at_an_end = not unworded or not unworded[0] < i < unworded[-1]
            # To the right of the value, it may label a number in a box beside the table.
            in_a_box = column > index and is_number(rows[i].at(column + 1))
            leads = rows[i].filled[0] == cell  # After an id, "min" is a unit and "N" an answer.
            plausible = label.clear or (at_an_end and leads and label.bare and uses[cell] == 1)
            if plausible and not in_a_box:
                groups = [other for other in cells[max(i - 1, 0) : i + 2] if other not in worded]
                labels[i] = read_label(cell, [*names, *groups]) or label  # As in "North total".
    unlabelled = [i for i, row in enumerate(rows) if row.cells.count("") == len(row.cells) - 1]
    return labels | dict.fromkeys(unlabelled if 2 * len(unlabelled) < len(rows) else (), NO_LABEL)


def closing_rows(
    rows: Sequence[Row], names: Sequence[str], *, ambiguous: bool = False
) -> list[Row]:
    """Return the rows at the end that are labelled as a total, a mean or the like.

    "Max" or "SD" may be the first of them only with ``ambiguous``.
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
    while labels and not (ambiguous or labels[-1].clear):
        labels.pop()
    return list(rows[len(rows) - len(labels) :]) if len(labels) < len(rows) else []
