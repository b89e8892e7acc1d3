"""Choose the column, and the rows of it that are data."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import (
    SAMPLE,
    Cell,
    Row,
    fold,
    label,
    listing,
    literal,
    quote,
    skeleton,
)
from rsb_asktell._tables.dittos import DITTO_WORDS, fill_dittos
from rsb_asktell._tables.notes import left_out, lines_of, note
from rsb_asktell._tables.numbers import has_unit, is_misformatted, is_missing, is_number, number
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.reader import load, without_last
from rsb_asktell._tables.size import Wanted, within_memory
from rsb_asktell._tables.source import source_name
from rsb_asktell._tables.summaries import Finding, closing_rows, find_summaries
from rsb_asktell._tables.table import Table

_KEEP = 'To keep every row, give summaries="keep".'


class Selection(NamedTuple):
    """The rows that count, and their values in the column ``column``."""

    table: Table
    column: int
    rows: list[Row]
    values: NDArray[np.float64]


def select(
    path: str | os.PathLike[str],
    column: str | int | None,
    where: Mapping[str, object],
    others: Sequence[str | int | None],
    options: ReadOptions,
) -> Selection:
    """Read a column. ``others`` are further columns that the caller will read labels from."""
    labelled = [name for name in (*others, *where) if name is not None]

    def find(table: Table) -> int:
        taken = set(map(table.index, labelled))
        return _only_numeric(table, taken) if column is None else table.index(column)

    def wanted(top: Table) -> Wanted:
        tests = {top.index(name): partial(_is, top, value) for name, value in where.items()}
        return Wanted(find(top), tests)

    def read() -> Selection:
        named = [name for name in (column, *labelled) if isinstance(name, str)]
        table = load(path, options, named, [str(value) for value in where.values()], wanted)
        if not table.rows:
            raise DataError(f"{table.source} has no rows of data.")
        if options.summaries != "keep":
            table = without_last(table, len(closing_rows(table.rows, table.names)), _KEEP)
        return _select(table, find(table), where, labelled)

    return within_memory(source_name(path), read)


def _select(
    table: Table, index: int, where: Mapping[str, object], labelled: list[str | int]
) -> Selection:
    # Before any filter, because a total is that of all rows.
    found = {} if table.options.summaries == "keep" else find_summaries(table, index)
    drop = table.options.summaries == "drop"
    findings = {id(table.rows[i]): Finding(f.reason, f.certain or drop) for i, f in found.items()}
    summaries = {key for key, finding in findings.items() if finding.certain}
    for column in set(map(table.index, labelled)):
        if dittos := fill_dittos((row for row in table.rows if id(row) not in summaries), column):
            note(f"{table.source}, {lines_of(dittos)}: took a ditto mark for the label above it.")
        if words := [row for row in table.rows if row.at(column) in DITTO_WORDS]:
            note(
                f"{table.source}, {lines_of(words)}: took {quote(words[0].at(column))} as a label "
                "of its own. If it stands for the label above it, write that label out."
            )
    rows = table.rows
    for name, value in where.items():
        rows = _matching(table, rows, name, value)
    # Rows that are all summaries are what was asked for, as by where={"kind": "Total"}.
    if findings and (data := [row for row in rows if id(row) not in summaries]):
        _report(table, findings, rows)
        rows = data
        table = attrs.evolve(table, rows=[row for row in table.rows if id(row) not in summaries])
    rows = _present(table, rows, index)
    remedy = "Give drop_missing=True to leave such cells out."
    return Selection(table, index, rows, np.array(table.numbers(index, rows, remedy=remedy)))


def _report(table: Table, findings: dict[int, Finding], rows: list[Row]) -> None:
    """Warn of the findings among ``rows``, once for each reason."""
    alike = defaultdict(list)
    for row in rows:
        if id(row) in findings:
            alike[findings[id(row)]].append(row)
    for (reason, certain), found in alike.items():
        verb = "is" if len(found) == 1 else "are each"
        what = f"{lines_of(found)}, which {verb} {reason}"
        if certain:
            left_out(table.source, f"{what} ({listing(found[0].filled, 3)})", _KEEP)
        else:
            note(
                f"{table.source}: kept {what}. "
                'Give summaries="drop" to leave such rows out, or summaries="keep" to confirm.'
            )


def _only_numeric(table: Table, taken: set[int]) -> int:
    sample = table.rows[:SAMPLE]
    free = [i for i in range(len(table.names)) if i not in taken]
    filled = [i for i in free if any(row.at(i) != "" for row in table.rows)]
    found = [i for i in filled if any(_is_quantity(row.at(i)) for row in sample)]
    if len(found) == 1:
        return found[0]
    if not found:
        first = table.rows[0]
        cells = listing([label(cell) for cell in first.filled])
        raise DataError(f"{table.source} has no column of numbers: line {first.line} has {cells}.")
    names = [table.names[i] or str(i + 1) for i in found]
    raise DataError(
        f"{table.source} has several columns: {listing(names)}. "
        f"Choose one, such as column={literal(names[-1])}."
    )


def _is_quantity(cell: Cell) -> bool:
    """Count flawed numbers too, or a column of row numbers beside them would pass for the data."""
    bare = re.sub(r"^[\[({]+|[\])}]+$", "", label(cell))
    return is_number(cell) or is_number(bare) or has_unit(cell) or is_misformatted(cell)


def _is(table: Table, value: object, cell: Cell) -> bool:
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
        same = {cell for cell in present if _is(table, value, cell)}
    if not same:
        raise DataError(
            f"{table.source} has no row with {quote(str(value))} in column {quote(str(name))}, "
            f"which holds {listing([label(cell) for cell in present])}.{table.encoding_remedy()}"
        )
    sought = set(map(skeleton, same)) - {""}
    if near := [cell for cell in present if cell not in same and skeleton(cell) in sought]:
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


def _present(table: Table, rows: list[Row], index: int) -> list[Row]:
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
