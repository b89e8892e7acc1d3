"""From an xlsx workbook to rows."""

from __future__ import annotations

import datetime as dt
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from rsb_asktell._errors import DataError, MissingExtraError
from rsb_asktell._tables.cells import Cell, Row, fold, listing, quote, trim
from rsb_asktell._tables.header import may_be_data, named_row
from rsb_asktell._tables.options import ReadOptions

ZIP_MARK = b"PK\x03\x04"


def read_sheet(data: bytes, name: str, options: ReadOptions, columns: Sequence[str]) -> list[Row]:
    """Return the rows of the sheet that is named, or else of the only one that can be meant."""
    sheets = _sheets(data, name)
    if options.sheet is not None:
        for title, rows in sheets.items():
            if fold(title) == fold(str(options.sheet)):
                return rows
        raise DataError(
            f"{name} has no sheet {quote(str(options.sheet))}. It has {listing(list(sheets))}."
        )
    filled = [title for title, rows in sheets.items() if rows]
    named = [title for title in filled if named_row(sheets[title], columns) is not None] or filled
    titles = [title for title in named if any(map(may_be_data, sheets[title]))] or named
    if len(titles) > 1:
        raise DataError(
            f"{name} has the sheets {listing(titles)}. "
            f"Choose one, such as {options.spell('sheet', titles[0])}."
        )
    return sheets[titles[0]] if titles else []


def _sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise MissingExtraError.of("openpyxl", "excel") from None
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # They concern styles and extensions.
            closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as results,
            closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
        ):
            return {s.title: list(_rows(s, formulas[s.title])) for s in results.worksheets}
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise DataError(
            f"{name} cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _rows(results: Any, formulas: Any) -> Iterator[Row]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # Some programs record a size that is too small.
    pairs = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
    for line, (saved, typed) in enumerate(pairs, 1):
        row = Row(line, [_cell(*pair) for pair in zip(saved, typed, strict=True)])
        if row.filled:
            yield row


def _cell(saved: Any, typed: Any) -> Cell:
    value = saved.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return str(typed.value) if typed.data_type == "f" and saved.data_type == "n" else ""
    if isinstance(value, dt.time):
        return value.isoformat()
    if isinstance(value, dt.datetime) and value < dt.datetime(1900, 2, 1):
        value -= dt.datetime(1899, 12, 31)  # A day or more, in a cell formatted as a time.
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return trim(str(value))
