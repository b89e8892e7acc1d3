"""From a file to a table."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

import attrs

from rsb_asktell._errors import DataError
from rsb_asktell._tables import header, numbers, size
from rsb_asktell._tables.cells import SAMPLE, Cell, Row, fold, label, quote
from rsb_asktell._tables.delimited import ONE_COLUMN, first_rows, split_text
from rsb_asktell._tables.lists import opens_list
from rsb_asktell._tables.notes import left_out
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.source import ZIP_MARK, Source, source_name
from rsb_asktell._tables.summaries import closing_rows
from rsb_asktell._tables.table import Table
from rsb_asktell._tables.text import decode, likely_encoding
from rsb_asktell._tables.workbook import read_sheet


class Query(NamedTuple):
    """What the caller expects of a file, which helps to find its header and its code page."""

    columns: Sequence[str]  # Names in the header.
    labels: Sequence[str]  # Texts in the cells.
    # From the top of a large file, the rows that count toward its limit. It may refuse the file.
    counted: Callable[[Table], size.Counted]
    is_value: Callable[[Cell], bool] = numbers.is_number  # Tells data from a header.


def read_table(
    path: str | os.PathLike[str],
    options: ReadOptions,
    columns: Sequence[str] = (),
    is_value: Callable[[Cell], bool] = numbers.is_number,
) -> Table:
    """Read a file of records, whose header should name ``columns``; the first holds their ids.

    No record is taken for a summary. Only closing rows such as "Mean", with no id, are left out.
    """

    def key(table: Table) -> int:
        return table.index(columns[0]) if columns and any(table.names) else 0

    query = Query(columns, (), lambda top: size.Counted(key(top), {}), is_value)
    table = size.within_memory(source_name(path), lambda: load(path, options, query))
    closing = reversed(closing_rows(table.rows, table.names, ambiguous=True))
    without_id = takewhile(lambda row: row.at(key(table)) in ("", row.filled[0]), closing)
    return without_last(table, len(list(without_id)))


def load(path: str | os.PathLike[str], options: ReadOptions, query: Query) -> Table:
    """Read a file as a table."""
    source = Source(path)
    name = source.name
    if source.start.startswith(ZIP_MARK):

        def check_top(rows: list[Row]) -> None:
            query.counted(_table(name, rows, options, query))

        rows = read_sheet(b"".join(source), name, options, query.columns, check_top)
        return _table(name, rows, options, query)
    _check_size(source, options, query)
    text, guessed = decode(b"".join(source), name, options, [*query.columns, *query.labels])
    lines, delimiter = split_text(text, name, options)
    table = _table(name, size.gather(lines), options, query, delimiter, guessed)
    has_line_end = text.rstrip(" \t\0\x1a\ufeff").endswith(("\n", "\r"))
    return attrs.evolve(table, lacks_line_end=delimiter is not None and not has_line_end)


def without_last(table: Table, count: int, remedy: str = "") -> Table:
    """Return ``table`` without its last rows, which are labelled as a summary."""
    if not count:
        return table
    first = table.rows[-count]
    left_out(
        table.source, f"the summary from line {first.line} on ({quote(first.filled[0])})", remedy
    )
    return attrs.evolve(table, rows=table.rows[:-count], lacks_line_end=False)


def _check_size(source: Source, options: ReadOptions, query: Query) -> None:
    encoding = likely_encoding(source.start, options)
    text = source.start.decode(encoding, "replace").removeprefix("\ufeff")
    if opens_list(text):
        size.check_items(source, encoding)
        return
    if not size.has_many_lines(source):
        return
    if "\ufffd" in text[:-1] and encoding == "utf-8-sig":
        text, _ = decode(source.start, source.name, options, query.columns)
    rows, delimiter = split_text(text, source.name, options)
    with warnings.catch_warnings(action="ignore"):  # They are given when all of it is read.
        top = _table(source.name, first_rows(rows, 2 * SAMPLE), options, query, delimiter)
    if top.rows and delimiter:
        size.check_rows(source, encoding, delimiter, top.rows[0].line, query.counted(top))


def _table(
    source: str,
    rows: list[Row],
    options: ReadOptions,
    query: Query,
    delimiter: str | None = None,
    guessed: bool = False,
) -> Table:
    if not rows:
        return Table(source, [], [], options, delimiter, guessed)
    head, body = _split_off_header(rows, query, options, source)
    if head is None and len(body) == 1 and _is_list(body[0]):
        line = body[0].line
        body = size.gather(Row(line, [cell]) for cell in body[0].filled)
    names = [label(cell) for cell in head.cells] if head else []
    data = body[: len(body) - len(closing_rows(body, names))]
    names += [""] * (max((len(row.cells) for row in data), default=0) - len(names))
    if head and delimiter not in (None, ONE_COLUMN):
        _check_widths(Table(source, names, data, options, delimiter, guessed), head)
    return Table(source, names, body, options, delimiter, guessed)


def _is_list(row: Row) -> bool:
    """Say whether a file's only row is a list of values, and not one record."""
    cells = row.filled
    figures = sum(bool(re.search(r"\d", label(cell))) or numbers.is_missing(cell) for cell in cells)
    return all(map(numbers.is_number, cells)) or figures == len(cells) > 2


def _split_off_header(
    rows: list[Row], query: Query, options: ReadOptions, source: str
) -> tuple[Row | None, list[Row]]:
    """Return the header and the data rows."""
    if options.header == 0:
        return None, rows
    if options.header is not None:
        at = next((i for i, row in enumerate(rows) if row.line == options.header), None)
        if at is None:
            raise DataError(f"{source} has nothing on line {options.header} to be the header.")
    else:
        at, start = _locate_header(rows, query, source)
        if at is None:
            return None, rows[start:]
    head, body = rows[at], rows[at + 1 :]
    if body and header.is_units(body[0]):
        body = body[1:]
    # Files that were joined repeat their header.
    folded = [fold(cell) for cell in head.cells]
    initial = folded[0][:1]  # It rules most rows out, and quickly.
    return head, [
        row
        for row in body
        if (str(row.cells[0])[:1].isdecimal() and not initial.isdecimal())
        or fold(row.cells[0]) != folded[0]
        or list(map(fold, row.cells)) != folded
    ]


def _locate_header(rows: list[Row], query: Query, source: str) -> tuple[int | None, int]:
    """Do as `header.find_header`, by the names if any are sought, and warn of doubts."""
    widest = max(len(row.cells) for row in rows)
    names = [name for name in query.columns if not (name.isdecimal() and int(name) <= widest)]
    # The search knows data by their numbers, so any other kind of value stands in as one.
    rows = [
        Row(
            row.line,
            [0.0 if query.is_value(c) and not numbers.is_number(c) else c for c in row.cells],
        )
        for row in rows[: header.TOP + 1]
    ]
    at = header.named_row(rows, names)
    at, start = header.find_header(rows) if at is None else (at, at + 1)
    above = rows[: start if at is None else at]
    if figures := [row for row in above if header.may_be_data(row)]:
        left_out(source, f"the numbers above the table, from line {figures[0].line} on")
    elif at and not names and header.may_be_header_of(rows[at - 1], rows[at]):
        # This could also be the first row of data, with a word in place of its number.
        left_out(source, f"line {rows[at - 1].line} as a title, and took the next as the header")
    return at, start


def _check_widths(table: Table, head: Row) -> None:
    """Refuse a row that a stray delimiter has shifted, such as ``a,12,5`` under ``id,value``."""
    named = 1 + max(i for i, cell in enumerate(head.cells) if cell != "")
    usual = min((len(row.cells) for row in table.rows), default=0)
    for row in table.rows:
        extra = row.cells[named:]
        if len(row.cells) > len(head.cells) and (any(extra) or len(row.cells) > usual >= named):
            raise table.error(
                row,
                f"{len(row.cells)} cells stand under a header of {len(head.cells)}. "
                f"Put quotation marks around a cell that holds {table.delimiter!r}, or name the "
                f"header's line, as in header={head.line} (0 for none).",
            )
