"""From an xlsx workbook to rows."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from typing import Any

from rsb_asktell._errors import DataError, MissingExtraError, RSBError
from rsb_asktell._tables.cells import SAMPLE, Cell, Row, fold, listing, literal, quote, trim
from rsb_asktell._tables.header import may_be_data, named_row
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.size import check_sheets, gather
from rsb_asktell._tables.source import check_is_workbook
from rsb_asktell._tables.workbook_times import TIME_TYPES, TimeCells


def read_sheet(
    data: bytes,
    name: str,
    options: ReadOptions,
    columns: Sequence[str],
    check_top: Callable[[list[Row]], object],
) -> list[Row]:
    """Return the rows of the sheet that is named, or else of the only one that can be meant.

    ``check_top`` sees the first rows of a long sheet, and may refuse it before the rest is read.
    """
    with _as_data_errors(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_is_workbook(archive, name)
        check_sheets(archive, name)
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise MissingExtraError.of("openpyxl", "excel") from None

    with _as_data_errors(name), ExitStack() as stack:
        results, formulas = (
            stack.enter_context(closing(load_workbook(io.BytesIO(data), True, data_only=only)))
            for only in (True, False)
        )
        tops = {s.title: _rows(s, formulas[s.title], 2 * SAMPLE) for s in results.worksheets}
        if (title := _choose_sheet(tops, name, options, columns)) is None:
            return []
        if len(tops[title]) < 2 * SAMPLE:
            return tops[title]
        check_top(tops[title])
        return _rows(results[title], formulas[title], None)


@contextmanager
def _as_data_errors(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions.
            yield
    except (RSBError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise DataError(
            f"{name} cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _choose_sheet(
    sheets: dict[str, list[Row]], name: str, options: ReadOptions, columns: Sequence[str]
) -> str | None:
    if options.sheet is not None:
        for title in sheets:
            if fold(title) == fold(str(options.sheet)):
                return title
        raise DataError(
            f"{name} has no sheet {quote(str(options.sheet))}. It has {listing(list(sheets))}."
        )
    filled = [title for title, rows in sheets.items() if rows]
    named = [title for title in filled if named_row(sheets[title], columns) is not None] or filled
    titles = [title for title in named if any(map(may_be_data, sheets[title]))] or named
    if len(titles) > 1:
        raise DataError(
            f"{name} has the sheets {listing(titles)}. "
            f"Choose one, such as sheet={literal(titles[0])}."
        )
    return titles[0] if titles else None


def _rows(results: Any, formulas: Any, most: int | None) -> list[Row]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # Some programs record a size that is too small.
    times = TimeCells()

    def filled_rows() -> Iterator[Row]:
        pairs = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
        for line, (saved, typed) in enumerate(pairs, 1):
            written = {i: _formula(cell) for i, cell in enumerate(typed) if cell.data_type == "f"}
            cells = [_cell(cell, written.get(i, "")) for i, cell in enumerate(saved)]
            for i, cell in enumerate(saved):
                if isinstance(cell.value, TIME_TYPES):
                    times.add(cells, i, cell.value, cell.number_format)
            if (row := Row(line, cells, written or None)).filled:
                yield row

    rows = gather(islice(filled_rows(), most))
    times.write()
    return rows


def _formula(cell: Any) -> str:
    return str(getattr(cell.value, "text", cell.value))  # An array formula is an object.


def _cell(saved: Any, formula: str) -> Cell:
    value = saved.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return formula if saved.data_type == "n" else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return trim(str(value))
