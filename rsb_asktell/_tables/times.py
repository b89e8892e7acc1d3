"""The moments in a log, such as when each customer came."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._tables import dates
from rsb_asktell._tables.cells import SAMPLE, Cell, Row, listing, literal, quote, show
from rsb_asktell._tables.notes import note
from rsb_asktell._tables.numbers import is_missing, is_number
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.reader import Query, load, without_last
from rsb_asktell._tables.rows import (
    checked_where,
    counted_rows,
    group_rows,
    resolve_dittos,
    rows_where,
    rows_with_a_value,
)
from rsb_asktell._tables.size import within_memory
from rsb_asktell._tables.source import source_name
from rsb_asktell._tables.summaries import closing_rows
from rsb_asktell._tables.table import Table

Times = NDArray[np.datetime64]
Readings = dict[str, dict[str, dt.date]]  # Of each date as written, under each order.
TimeColumn = str | int | Sequence[str | int] | None

_GIVE_A_PAIR = 'give both, as in column=["date", "time"].'


def read_times(
    path: str | os.PathLike[str],
    column: TimeColumn = None,
    *,
    where: Mapping[str, object] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    drop_missing: bool = False,
) -> Times:
    """Read dates with times of day from a log, for `AmbiguitySet.fit_arrivals`.

    It takes the files that `read_column` does, and moments such as ``2024-02-13T09:05:00+01:00``,
    ``13.02.24 9:05``, ``2/13/2024 9:05 AM`` and ``Tue 13 Feb 2024 09:05``, or a workbook's cells.
    Months may be named in English, Dutch, French, German, Italian, Portuguese or Spanish.

    Times are by the clock as written. An offset or a time zone is dropped, not applied, so that
    nine o'clock stays nine in summer and in winter. A log kept in UTC thus gives hours of UTC.
    There is a warning if the offsets differ by more than an hour.

    Parameters
    ----------
    path : path-like
        The file, which may be compressed. A workbook needs the ``excel`` extra.
    column : str, int or pair of them, optional
        The column's name or its position from 1, or those of a date and a time. By default, the
        only column or pair that holds moments.
    where : mapping, optional
        Keep the rows that have these values in these columns.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read ``01/02/03``. By default one date such as ``13/02/03`` settles it for the whole
        column. A year of two digits is from 1969 to 2068. It is taken to come last, unless that is
        impossible or makes the log longer.
    delimiter, encoding, header, sheet, drop_missing
        As for `read_column`.

    Returns
    -------
    ndarray of datetime64[us]
        The moments in the file's order. Rows without one are left out, with a warning.

    Raises
    ------
    DataError
        If the file cannot be read with certainty. The message names the line, the value and
        the option that settles it. Also if there are more than 10,000,000 values.
    """
    options = ReadOptions(
        date_order=date_order,
        delimiter=delimiter,
        encoding=encoding,
        header=header,
        sheet=sheet,
        drop_missing=drop_missing,
    )
    return read_time_groups(path, column, checked_where(where), None, options)[1][""]


def read_time_groups(
    path: str | os.PathLike[str],
    column: TimeColumn,
    where: Mapping[str, object],
    by: str | int | None,
    options: ReadOptions,
) -> tuple[str, dict[str, Times]]:
    """Return the columns' names, and the moments by group; without ``by`` the group is ``""``."""
    given = [column] if isinstance(column, str | int) else column
    if given is not None and not (isinstance(given, Sequence) and len(given) in (1, 2)):
        raise SettingError(f"column must be one column, or a date and a time, not {column!r}.")
    labelled = [*where, *([] if by is None else [by])]

    def find(table: Table) -> list[int]:
        return [table.index(name) for name in given] if given else _time_columns(table)

    def read() -> tuple[str, dict[str, Times]]:
        query = Query(
            [name for name in (*(given or ()), *labelled) if isinstance(name, str)],
            [str(value) for value in where.values()],
            lambda top: counted_rows(top, find(top)[-1], where),
            lambda cell: is_number(cell) or bool(_kind(cell)),
        )
        table = load(path, options, query)
        if not table.rows:
            raise DataError(f"{table.source} has no rows of data.")
        columns = find(table)
        closing = reversed(closing_rows(table.rows, table.names, ambiguous=True))
        undated = takewhile(lambda row: _kind(row.at(columns[0])) in ("", "time"), closing)
        table = without_last(table, len(list(undated)))
        resolve_dittos(table, table.rows, {*map(table.index, labelled), columns[0]})
        rows = rows_with_a_value(table, rows_where(table, where), columns[-1])
        times = _moments(table, rows, columns)
        name = " and ".join(filter(None, (table.names[i] for i in columns)))
        return name, {group: times[at] for group, at in group_rows(table, rows, by).items()}

    return within_memory(source_name(path), read)


def _kind(cell: Cell) -> str:
    """Return "moment", "date", "time" or "". A workbook's date comes with a time of 00:00:00."""
    (date,), (clock,), _ = dates.split([show(cell)])
    time = dates.microseconds(clock)
    if date.strip():
        return "" if not dates.readings(date) else "moment" if time else "date"
    return "" if time is None else "time"


def _time_columns(table: Table) -> list[int]:
    """Return the only column of moments, or else the only column of dates and that of times."""
    found: dict[str, list[int]] = {"moment": [], "date": [], "time": []}
    sample = table.rows[:: 1 + len(table.rows) // SAMPLE]
    for index in range(len(table.names)):
        cells = [cell for row in sample if (cell := row.at(index)) != "" and not is_missing(cell)]
        kinds = [kind for cell in cells if (kind := _kind(cell))]
        if 2 * len(kinds) >= len(cells) > 0:
            found[next(kind for kind in found if kind in kinds)].append(index)
    if not (found["moment"] or found["date"]):
        first = table.rows[0]
        raise DataError(
            f"{table.source} has no column of dates and times, such as 2024-02-13 09:05: "
            f"line {first.line} has {listing(first.filled)}. "
            "If a spreadsheet saved them as plain numbers, give them the format of a date."
        )
    chosen = found["moment"][:1] or found["date"][:1] + found["time"][:1]
    if (candidates := found["moment"] or found["date"] + found["time"]) == chosen:
        return chosen
    names = {i: table.names[i] or str(i + 1) for i in sorted(candidates)}
    example = ", ".join(literal(names[i]) for i in chosen)
    raise DataError(
        f"{table.source} has several columns of dates or times: {listing(list(names.values()))}. "
        f"Choose, as in column={example if len(chosen) == 1 else f'[{example}]'}."
    )


def _moments(table: Table, rows: list[Row], columns: list[int]) -> Times:
    """Return the moment of each row. Each distinct date and time of day is parsed once."""
    day_texts, clocks, offsets = _split(rows, columns[0])
    if len(columns) == 2:
        extras, clocks, offsets = _split(rows, columns[1])
        stray = {text for text in set(extras) if text.strip() and not dates.readings(text)}
        clocks = [
            "" if text in stray else clock for text, clock in zip(extras, clocks, strict=True)
        ]

    def error(position: int, index: int, problem: str) -> DataError:
        cell = rows[position].at(index)
        if cell == "":
            return table.error(rows[position], "the date is empty. Fill it in on every row.")
        if is_missing(cell) and index == columns[-1]:
            problem = "marks a missing value. Give drop_missing=True to leave such cells out."
        elif is_number(cell) and ":" not in show(cell):
            problem = "is a plain number. Give the column the format of a date or a time."
        return table.error(rows[position], f"{quote(cell)} {problem}")

    readings = {text: dates.readings(text) for text in dict.fromkeys(day_texts)}
    for text, found in readings.items():
        if not found:
            problem = "is not a date such as 2024-02-13. Correct it."
            if not text.strip():
                problem = f"has no date. If another column has it, {_GIVE_A_PAIR}"
            raise error(day_texts.index(text), columns[0], problem)
    times = {clock: dates.microseconds(clock) for clock in dict.fromkeys(clocks)}
    if len(columns) == 1 and all(not clock or time == 0 for clock, time in times.items()):
        times = dict.fromkeys(times, 0)
        note(
            f"{table.source} has only dates in that column, so every time is midnight. If another "
            f"column has the time of day, {_GIVE_A_PAIR}"
        )
    for clock, time in times.items():
        if time is None:
            problem = "has no time of day from 0:00 to 24:00. Correct it."
            raise error(clocks.index(clock), columns[-1], problem)

    order = _order(table, columns[0], rows, day_texts, readings)
    _check_offsets(table, offsets)
    days = {
        text: int(np.datetime64(found[order], "us").view("i8")) for text, found in readings.items()
    }
    midnights = np.array([days[text] for text in day_texts], np.int64)
    return np.array(midnights + np.array([times[clock] for clock in clocks]), "datetime64[us]")


def _split(rows: list[Row], index: int) -> tuple[list[str], list[str], set[str]]:
    return dates.split([show(row.at(index)) for row in rows])


def _order(table: Table, index: int, rows: list[Row], texts: list[str], readings: Readings) -> str:
    """Return the order of day, month and year that holds for ``texts``, the dates of ``rows``."""

    def row_of(text: str) -> Row:
        return rows[texts.index(text)]

    def show_date(text: str) -> str:
        return quote(text.strip(" ,T"))

    orders = [table.options.date_order] if table.options.date_order else list(dates.ORDERS)
    deciding = None  # The last date that ruled an order out.
    for text, found in readings.items():
        if not (left := [order for order in orders if order in found]):
            if deciding is None:
                problem = f'is not a date with date_order="{orders[0]}".'
            else:
                problem = (
                    f"has the {dates.ORDERS[next(iter(found))]}, but {show_date(deciding)} on line "
                    f"{row_of(deciding).line} does not. Write all of the column in one way."
                )
            raise table.error(row_of(text), f"{show_date(text)} {problem}")
        if len(left) < len(orders):
            orders, deciding = left, text

    if len(rows) < len(table.rows):  # A row that was filtered out may settle it.
        for found in map(dates.readings, dict.fromkeys(_split(table.rows, index)[0])):
            orders = [order for order in orders if order in found] or orders
    days = {order: [found[order] for found in readings.values()] for order in orders}
    span = {order: max(each) - min(each) for order, each in days.items()}
    if "ymd" in orders and any(span[order] <= span["ymd"] for order in orders[:-1]):
        orders.remove("ymd")  # Or else 13/02/24 would settle nothing.
    for text, found in readings.items():
        if len({found[order] for order in orders}) > 1:
            ways = ", or ".join(f'date_order="{o}" for {found[o]:%d %B %Y}' for o in orders)
            problem = f"{show_date(text)} can be read in more than one way, and no date settles it."
            raise table.error(row_of(text), f"{problem} Give {ways}.")

    # A spreadsheet that expects the other order converts only the dates that allow it.
    iso = [text for text in readings if text[:4].isdecimal() and text[4:5] == "-"]
    if 0 < len(iso) < len(readings) and all(readings[text][orders[0]].day <= 12 for text in iso):
        note(
            f"{table.source}, line {row_of(iso[0]).line}: {show_date(iso[0])} is not written as "
            "the other dates are. Check that a spreadsheet has not swapped its day and month."
        )
    return orders[0]


def _check_offsets(table: Table, offsets: set[str]) -> None:
    """Warn if the offsets from UTC differ by more than summer time explains."""
    ordered = sorted(offsets, key=dates.offset_hours)
    if ordered and dates.offset_hours(ordered[-1]) - dates.offset_hours(ordered[0]) > 1:
        note(
            f"{table.source} has offsets from {ordered[0]} to {ordered[-1]}, and each time was "
            "read by its own clock. If they are of one place, convert them to one time zone."
        )
