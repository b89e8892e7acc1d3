"""One column of numbers, filtered or grouped by the others."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Mapping
from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._tables.cells import Cell, Row, fold, label, listing, quote
from rsb_asktell._tables.numbers import is_missing, is_number, number
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.table import Table, left_out, read_table

Values = NDArray[np.float64]

_WITH_UNIT = re.compile(r"(?:[-+]?\d[\d.,:]* ?(?:[^\W\d]{1,8}|%)\.? ?){1,3}")
_FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "0,0", "false", "f", "no", "n"), False
)


@overload
def read_column(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    where: Mapping[str, object] | None = None,
    by: None = None,
    decimal: Literal[".", ","] | None = None,
    delimiter: str | None = None,
    durations: Literal["m:s", "h:m"] | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    drop_missing: bool = False,
) -> Values: ...
@overload
def read_column(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    where: Mapping[str, object] | None = None,
    by: str | int,
    decimal: Literal[".", ","] | None = None,
    delimiter: str | None = None,
    durations: Literal["m:s", "h:m"] | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    drop_missing: bool = False,
) -> dict[str, Values]: ...
def read_column(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    where: Mapping[str, object] | None = None,
    by: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    delimiter: str | None = None,
    durations: Literal["m:s", "h:m"] | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    drop_missing: bool = False,
) -> Values | dict[str, Values]:
    """Read a column of numbers from CSV, TSV, a bare list or an xlsx workbook.

    The encoding, the delimiter, the header and the decimal mark are found from the file.
    Durations such as ``0:04:27`` become seconds. Empty cells and a closing row of totals are left
    out, with a warning. The options from ``decimal`` on are needed only when an error names them.

    Parameters
    ----------
    path : path-like
        The file. A workbook needs the ``excel`` extra.
    column : str or int, optional
        The column's name, in any case, or its position from 1. By default, the only column
        that holds numbers.
    where : mapping, optional
        Keep the rows that have these values in these columns.
    by : str or int, optional
        Group the rows by this column.
    decimal : {".", ","}, optional
        The decimal mark.
    delimiter : str, optional
        The character between cells, or ``"tab"``.
    durations : {"m:s", "h:m"}, optional
        Whether ``4:27`` is minutes and seconds, or hours and minutes.
    encoding : str, optional
        The code page of a file that is not Unicode, such as ``"cp1251"``.
    header : int, optional
        The line of the header, from 1; 0 if there is none.
    sheet : str, optional
        The name of a workbook's sheet.
    drop_missing : bool, default False
        Leave out cells such as ``NA`` and ``n/a``, which are otherwise an error.

    Returns
    -------
    ndarray or dict
        The values in the file's order. With ``by``, a dict from each label in that column, as
        text and in order of appearance, to its values.

    Raises
    ------
    DataError
        If the file cannot be read with certainty. The message names the line, the value and
        the option that settles it.
    """
    options = ReadOptions(
        decimal=decimal,
        delimiter=delimiter,
        durations=durations,
        encoding=encoding,
        header=header,
        sheet=sheet,
        drop_missing=drop_missing,
    )
    if where is not None and not isinstance(where, Mapping):
        raise SettingError(f'where must be a mapping such as {{"type": "IN"}}, not {where!r}.')
    _, groups = read_groups(path, column, where or {}, by, options)
    return groups[""] if by is None else groups


def read_groups(
    path: str | os.PathLike[str],
    column: str | int | None,
    where: Mapping[str, object],
    by: str | int | None,
    options: ReadOptions,
) -> tuple[str, dict[str, Values]]:
    """Return the column's name and its values by group; without ``by`` the one group is ``""``."""
    table, index, rows, values = _select(path, column, where, [by], options)
    groups = _groups(table, rows, by)
    return table.names[index], {name: values[at] for name, at in groups.items()}


def read_flagged(
    path: str | os.PathLike[str],
    column: str | int | None,
    flag: str | int,
    where: Mapping[str, object],
    by: str | int | None,
    options: ReadOptions,
) -> tuple[str, dict[str, tuple[Values, NDArray[np.bool_]]]]:
    """Do as `read_groups`, and give with the values what the column ``flag`` says of each."""
    table, index, rows, values = _select(path, column, where, [by, flag], options)
    if (flag_index := table.index(flag)) == index:
        raise DataError(f"{table.source}: the values and their flags must be in two columns.")
    flags = np.array([_flag(table, row, flag_index) for row in rows])
    groups = _groups(table, rows, by)
    return table.names[index], {name: (values[at], flags[at]) for name, at in groups.items()}


def _select(
    path: str | os.PathLike[str],
    column: str | int | None,
    where: Mapping[str, object],
    others: list[str | int | None],
    options: ReadOptions,
) -> tuple[Table, int, list[Row], Values]:
    """Return the table, the column's index, the rows that count and their values."""
    named = [name for name in (column, *others, *where) if isinstance(name, str)]
    table = read_table(path, options, named, [str(value) for value in where.values()])
    if not table.rows:
        raise DataError(f"{table.source} has no rows of data.")
    taken = {table.index(name) for name in (*others, *where) if name is not None}
    index = _only_numeric(table, taken) if column is None else table.index(column)
    rows = table.rows
    for name, value in where.items():
        rows = _matching(table, rows, name, value)
    rows = _present(table, rows, index)
    remedy = f"Give {options.spell('drop_missing', True)} to leave such cells out."
    values = table.numbers(index, rows, remedy=remedy)
    if _ends_in_sum(rows, values):
        left_out(table.source, f"line {rows[-1].line}, which is the sum of the values above it")
        rows, values = rows[:-1], values[:-1]
    return table, index, rows, np.array(values)


def _flag(table: Table, row: Row, index: int) -> bool:
    cell = row.at(index)
    if (flag := _FLAGS.get(fold(cell))) is None:
        found = "is empty" if cell == "" else f"is {quote(cell)}"
        raise table.error(
            row,
            f"the flag in column {quote(table.names[index] or str(index + 1))} {found}. "
            "Write 1 or 0, true or false, or yes or no on every row.",
        )
    return flag


def _only_numeric(table: Table, taken: set[int]) -> int:
    sample = table.rows[:500]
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
        f"Choose one, such as {table.options.spell('column', names[-1])}."
    )


def _is_quantity(cell: Cell) -> bool:
    """Count ``4 min`` too, or a column of row numbers beside it would pass for the data."""
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(label(cell)))


def _matching(table: Table, rows: list[Row], name: str, value: object) -> list[Row]:
    """Keep the rows with ``value`` in a column: the same text in any case, or the same number."""
    index = table.index(name)
    present = list(dict.fromkeys(row.at(index) for row in rows))
    same = {cell for cell in present if fold(cell) == fold(str(value))}
    if len(spellings := sorted({label(cell) for cell in same})) > 1:
        warnings.warn(f"{table.source}: took {listing(spellings)} as the same.", stacklevel=4)
    if (amount := number(str(value), ".")) is not None and not (same and isinstance(value, str)):
        mark = table.options.decimal or ("," if table.delimiter == ";" else ".")
        same |= {cell for cell in present if number(cell, mark) == amount}
    if not same:
        raise DataError(
            f"{table.source} has no row with {quote(str(value))} in column {quote(str(name))}, "
            f"which holds {listing([label(cell) for cell in present])}.{table.encoding_remedy()}"
        )
    return [row for row in rows if row.at(index) in same]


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


def _ends_in_sum(rows: list[Row], values: list[float]) -> bool:
    """Say whether the last row is a total without a label, which chance would hardly produce."""
    *others, last = values
    if len(rows[-1].filled) > 1 or sum(value > 0 for value in others) < 5 or min(others) < 0:
        return False
    return last > 2 * max(others) and math.isclose(last, sum(others), rel_tol=1e-9)


def _groups(table: Table, rows: list[Row], by: str | int | None) -> Mapping[str, slice | list[int]]:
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
        warnings.warn(
            f"{table.source}: grouped {listing(merged)} with the same label in another case.",
            stacklevel=4,
        )
    if table.guessed_encoding and not all(name.isascii() for name in groups):
        warnings.warn(f"{table.source} is not Unicode.{table.encoding_remedy()}", stacklevel=4)
    return groups
