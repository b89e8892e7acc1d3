"""The rows of a file of results that have the word infeasible in place of their numbers."""

from __future__ import annotations

from collections.abc import Sequence

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import Infeasible
from rsb_asktell._problem import INFEASIBLE, read_infeasible
from rsb_asktell._tables import Row, Table, is_missing, is_number

SAY_INFEASIBLE = 'If the design cannot run at all, write "infeasible" or "infeasible: reason".'


def is_result(cell: str | float) -> bool:
    """Return whether a cell is a number or the word, and so no heading."""
    return is_number(cell) or read_infeasible(cell) is not None


def infeasible_rows(
    table: Table, indices: Sequence[int], further: Sequence[int]
) -> dict[int, Infeasible]:
    """Return, by line, the rows that have the word in any of these columns of outputs.

    In a row without outputs it may also be in a ``further`` column, such as one of remarks, or of
    an output that no number has shown yet.

    Raises
    ------
    DataError
        If another output of such a row has a value, or a cell only resembles the word.
    """
    by_line = {}
    for row in table.rows:
        words = {i: word for i in indices if (word := _word_in(table, row, i))}
        filled = (i for i in indices if row.at(i) != "" and not is_missing(row.at(i)))
        other = next((index for index in filled if index not in words), None)
        if other is None:
            words |= {i: word for i in further if (word := read_infeasible(row.at(i)))}
        elif words:
            raise table.error(
                row,
                f"{table.names[min(words)]!r} is infeasible, but {table.names[other]!r} is "
                f"{row.at(other)!r:.60}. If the design cannot run, empty the other outputs. "
                "Otherwise give a number in place of the word.",
            )
        if words:
            by_line[row.line] = max(words.values(), key=lambda word: len(word.reason))
    return by_line


def _word_in(table: Table, row: Row, index: int) -> Infeasible | None:
    cell = row.at(index)
    if not isinstance(cell, str) or not cell.lstrip("+-")[:1].isalpha() or is_missing(cell):
        return None
    if word := read_infeasible(cell):
        return word
    start = cell.lower().lstrip("+-").partition(":")[0]
    if start.startswith("inf") or did_you_mean(start, [INFEASIBLE]):
        problem = f"{cell!r:.60} under {table.names[index]!r} is not a finite number."
        raise table.error(row, f"{problem} Correct it. {SAY_INFEASIBLE}")
    return None
