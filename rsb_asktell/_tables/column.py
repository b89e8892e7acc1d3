"""One column of numbers, filtered or grouped by the others."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import Row, fold, quote
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.rows import checked_where, group_rows
from rsb_asktell._tables.selection import select
from rsb_asktell._tables.table import Table

Values = NDArray[np.float64]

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
    summaries: Literal["keep", "drop"] | None = None,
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
    summaries: Literal["keep", "drop"] | None = None,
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
    summaries: Literal["keep", "drop"] | None = None,
) -> Values | dict[str, Values]:
    """Read a column of numbers from CSV, TSV, a bare list or an xlsx workbook.

    The encoding, the delimiter, the header and the decimal mark are found from the file.
    Durations such as ``0:04:27`` become seconds. Empty cells, and rows such as totals and means,
    are left out with a warning. The options from ``decimal`` on are needed only when a message
    names them.

    Parameters
    ----------
    path : path-like
        The file, which may be compressed. A workbook needs the ``excel`` extra.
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
    summaries : {"keep", "drop"}, optional
        Keep every row, or leave out all that look like a summary. By default a row is left out
        if it closes the table under a label such as "Total"; or its formula is computed from other
        rows; or its label names a statistic of other rows, and its value agrees; or it is the exact
        sum of eight or more values (five, if it stands alone on the last line). Others that look
        like a summary are kept, with a warning.

    Returns
    -------
    ndarray or dict
        The values in the file's order. With ``by``, a dict from each label in that column, as
        text and in order of appearance, to its values.

    Raises
    ------
    DataError
        If the file cannot be read with certainty. The message names the line, the value and
        the option that settles it. Also if there are more than 10,000,000 values.
    """
    options = ReadOptions(
        decimal=decimal,
        delimiter=delimiter,
        durations=durations,
        encoding=encoding,
        header=header,
        sheet=sheet,
        drop_missing=drop_missing,
        summaries=summaries,
    )
    _, groups = read_groups(path, column, checked_where(where), by, options)
    return groups[""] if by is None else groups


def read_groups(
    path: str | os.PathLike[str],
    column: str | int | None,
    where: Mapping[str, object],
    by: str | int | None,
    options: ReadOptions,
) -> tuple[str, dict[str, Values]]:
    """Return the column's name and its values by group; without ``by`` the one group is ``""``."""
    table, index, rows, values = select(path, column, where, [by], options)
    groups = group_rows(table, rows, by)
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
    table, index, rows, values = select(path, column, where, [by, flag], options)
    if (flag_index := table.index(flag)) == index:
        raise DataError(f"{table.source}: the values and their flags must be in two columns.")
    flags = np.array([_flag(table, row, flag_index) for row in rows])
    groups = group_rows(table, rows, by)
    return table.names[index], {name: (values[at], flags[at]) for name, at in groups.items()}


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
