"""Filter and group the rows of a table by their labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import pairwise

from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._tables.cells import (
    Cell,
    Row,
    fold,
    label,
    listing,
    quote,
    undecorated,
)
from rsb_asktell._tables.dittos import DITTO_WORDS, fill_dittos
from rsb_asktell._tables.notes import left_out, lines_of, note
from rsb_asktell._tables.numbers import is_missing, number
from rsb_asktell._tables.size import Counted
from rsb_asktell._tables.table import Table


def checked_where(where: object) -> Mapping[str, object]:
    """Return the argument ``where`` of a public function as a mapping."""
    if where is not None and not isinstance(where, Mapping):
        raise SettingError(f'where must be a mapping such as {{"type": "IN"}}, not {where!r}.')
    return where or {}


def counted_rows(table: Table, index: int, where: Mapping[str, object]) -> Counted:
    """Return which rows count toward the limit on a file's size, if a column is read."""
    return Counted(index, {table.index(k): partial(_equals, table, v) for k, v in where.items()})


def resolve_dittos(table: Table, rows: list[Row], columns: Iterable[int]) -> None:
    """Put the label above in place of each ditto mark in these columns of ``rows``."""
    for column in set(columns):
        if dittos := fill_dittos(rows, column):
            note(f"{table.source}, {lines_of(dittos)}: took a ditto mark for the label above it.")
        if words := [row for row in rows if row.at(column) in DITTO_WORDS]:
            note(
                f"{table.source}, {lines_of(words)}: took {quote(words[0].at(column))} as a label "
                "of its own. If it stands for the label above it, write that label out."
            )


def rows_where(table: Table, where: Mapping[str, object]) -> list[Row]:
    """Return the rows that have these values in these columns."""
    rows = table.rows
    for name, value in where.items():
        rows = _matching(table, rows, name, value)
    return rows


def _equals(table: Table, value: object, cell: Cell) -> bool:
    """Say whether ``cell`` is ``value``: the same text in any case, or the same number."""
    if fold(cell) == fold(str(value)):
        return True
    mark = table.options.decimal or ("," if table.delimiter == ";" else ".")
    return (amount := number(str(value), ".")) is not None and number(cell, mark) == amount


def _matching(table: Table, rows: list[Row], name: str, value: object) -> list[Row]:
    """Keep the rows with ``value`` in a column."""
    index = table.index(name)
    present = list(dict.fromkeys(row.at(index) for row in rows))
    same = {cell for cell in present if fold(cell) == fold(str(value))}
    if len(spellings := sorted({label(cell) for cell in same})) > 1:
        note(f"{table.source}: took {listing(spellings)} as the same.")
    if not (same and isinstance(value, str)):
        same = {cell for cell in present if _equals(table, value, cell)}
    if not same:
        raise DataError(
            f"{table.source} has no row with {quote(str(value))} in column {quote(str(name))}, "
            f"which holds {listing([label(cell) for cell in present])}.{table.encoding_remedy()}"
        )
    sought = set(map(undecorated, same)) - {""}
    if near := [cell for cell in present if cell not in same and undecorated(cell) in sought]:
        left_out(table.source, f"the rows with {listing(near)}, which is not {quote(str(value))}")
    if "" in present and "" not in same:
        _check_not_merged(table, index, same)
    return [row for row in rows if row.at(index) in same]


def _check_not_merged(table: Table, index: int, same: set[Cell]) -> None:
    """Warn if each label stands only on the first of its rows, as merged cells leave it."""
    pairs = [(upper.at(index), lower) for upper, lower in pairwise(table.rows)]
    if pairs[0][0] == "" or any(above == row.at(index) != "" for above, row in pairs):
        return
    if bare := [row for above, row in pairs if above in same and row.at(index) == ""]:
        note(
            f"{table.source}: left out the rows from line {bare[0].line} on that have no label. "
            "If the label above them holds for them too, fill it in on every row."
        )


def rows_with_a_value(table: Table, rows: list[Row], index: int) -> list[Row]:
    """Keep the rows that have something in the column."""
    kept: list[Row] = []
    absent: list[Row] = []
    for row in rows:
        cell = row.at(index)
        lacking = cell == "" or (table.options.drop_missing and is_missing(cell))
        (absent if lacking else kept).append(row)
    if not kept:
        name = table.names[index] or str(index + 1)
        raise DataError(f"{table.source} has no values in column {quote(name)}.")
    if absent:
        count = "1 row" if len(absent) == 1 else f"{len(absent):,} rows"
        left_out(table.source, f"{count} without a value, the first on line {absent[0].line}")
    return kept


def group_rows(
    table: Table, rows: list[Row], by: str | int | None
) -> Mapping[str, slice | list[int]]:
    """Return the positions among ``rows`` of each group."""
    if by is None:
        return {"": slice(None)}
    index = table.index(by)
    groups: dict[str, list[int]] = {}
    spelling: dict[str, str] = {}
    for position, row in enumerate(rows):
        cell = row.at(index)
        if cell == "":
            raise table.error(row, "the cell to group by is empty. Fill it in on every row.")
        groups.setdefault(spelling.setdefault(fold(cell), label(cell)), []).append(position)
    if merged := sorted({label(row.at(index)) for row in rows} - set(groups)):
        note(f"{table.source}: grouped {listing(merged)} with the same label in another case.")
    shared = Counter(map(undecorated, groups))
    if near := [name for name in groups if shared[undecorated(name)] > 1]:
        note(f"{table.source}: {listing(near)} look alike, but are groups of their own.")
    if table.guessed_encoding and not all(name.isascii() for name in groups):
        note(f"{table.source} is not Unicode.{table.encoding_remedy()}")
    return groups
