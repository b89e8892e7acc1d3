"""Choose the column, and its rows that are data."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError
from rsb_asktell._tables import dates
from rsb_asktell._tables.cells import (
    SAMPLE,
    Cell,
    Row,
    label,
    listing,
    literal,
    show,
)
from rsb_asktell._tables.notes import left_out, lines_of, note
from rsb_asktell._tables.numbers import has_unit, is_number, is_number_as_date
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.reader import Query, load, without_last
from rsb_asktell._tables.rows import counted_rows, resolve_dittos, rows_where, rows_with_a_value
from rsb_asktell._tables.size import within_memory
from rsb_asktell._tables.source import source_name
from rsb_asktell._tables.summaries import Finding, closing_rows, find_summaries
from rsb_asktell._tables.table import FOR_A_LOG, Table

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

    def read() -> Selection:
        named = [name for name in (column, *labelled) if isinstance(name, str)]
        labels = [str(value) for value in where.values()]
        table = load(path, options, Query(named, labels, lambda t: counted_rows(t, find(t), where)))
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
    data = [row for row in table.rows if id(row) not in summaries]
    resolve_dittos(table, data, map(table.index, labelled))
    rows = rows_where(table, where)
    # Rows that are all summaries are what was asked for, as by where={"kind": "Total"}.
    if findings and (kept := [row for row in rows if id(row) not in summaries]):
        _report(table, findings, rows)
        rows, table = kept, attrs.evolve(table, rows=data)
    rows = rows_with_a_value(table, rows, index)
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
        dated = any(map(dates.readings, dates.split([show(cell) for cell in first.cells])[0]))
        raise DataError(
            f"{table.source} has no column of numbers: line {first.line} has {cells}."
            + f" {FOR_A_LOG}" * dated
        )
    names = [table.names[i] or str(i + 1) for i in found]
    raise DataError(
        f"{table.source} has several columns: {listing(names)}. "
        f"Choose one, such as column={literal(names[-1])}."
    )


def _is_quantity(cell: Cell) -> bool:
    """Say whether a cell is meant as a number, even if it has a unit or a wrong format."""
    bare = re.sub(r"^[\[({]+|[\])}]+$", "", label(cell))
    return is_number(cell) or is_number(bare) or has_unit(cell) or is_number_as_date(cell)
