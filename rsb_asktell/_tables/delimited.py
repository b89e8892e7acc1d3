"""From text to rows: find the delimiter, and split."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import dropwhile, groupby, islice

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import SAMPLE, Row, quote, show, trim
from rsb_asktell._tables.dittos import replace_lone_quotes
from rsb_asktell._tables.lists import split_list
from rsb_asktell._tables.numbers import is_number, number
from rsb_asktell._tables.options import ReadOptions

ONE_COLUMN = "\x1f"  # A delimiter that no file holds, so that each line is one cell.
_START = 2**22  # Characters in which to look for the sample.
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?(?=[\r\n])', re.IGNORECASE)
_NOT_DATA = re.compile(r"^(?:```\w*|#TYPE [\w.]+)(?=\r?$)", re.MULTILINE)  # Markdown, PowerShell


def split_text(text: str, name: str, options: ReadOptions) -> tuple[Iterable[Row], str | None]:
    """Return the rows of ``text`` that are not empty, and the delimiter, which a list lacks."""
    if re.search(r"[\x01-\x08]", text[:4096]):
        raise DataError(f"{name} is not a text file or an xlsx workbook. Save it as CSV or xlsx.")
    delimiter = "\t" if options.delimiter == "tab" else options.delimiter
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    text = _NOT_DATA.sub("", text)
    if (items := split_list(text, name)) is not None:
        return items, None
    delimiter = delimiter or _find_delimiter(text[:_START], name, options)
    return _rows(text, delimiter, name), delimiter


def first_rows(rows: Iterable[Row], count: int) -> list[Row]:
    """Return up to ``count`` rows. Stop quietly at one that cannot be split."""
    first: list[Row] = []
    with suppress(DataError):  # A true fault is reported when all of the file is read.
        first.extend(islice(rows, count))
    return first


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = replace_lone_quotes(
        io.StringIO(text.replace("\n\ufeff", "\n"), newline=""), text, delimiter
    )
    ended = False

    def feed() -> Iterator[str]:
        nonlocal ended
        yield from (line.strip() + "\n" for line in lines) if delimiter == " " else lines
        ended = True

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if ended:  # The reader looks past the last line only inside a quotation.
                raise csv.Error
            row = Row(line, [trim(cell) for cell in cells])
            if reader.line_num > line and _joins_whole_rows(cells, delimiter):
                raise DataError(
                    f"{name}, line {line}: a stray quotation mark joins this row with those down "
                    f"to line {reader.line_num}. Remove it, or write out what it stands for."
                )
            if any(row.cells):
                yield row
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"{name}, line {line}: a quotation mark is never closed, or a cell is far too long. "
            "Correct that line."
        ) from None


def _joins_whole_rows(cells: list[str], delimiter: str) -> bool:
    """Say whether a row that runs over several lines has a whole row, with a number, on each."""
    lines = [line.split(delimiter) for line in delimiter.join(cells).splitlines() if line.strip()]
    if len(lines) < 2 or len(cells) < 2 or any(len(line) != len(cells) for line in lines):
        return False
    return any(all(map(is_number, map(trim, column))) for column in zip(*lines, strict=True))


def _sample(text: str, delimiter: str) -> list[Row]:
    return first_rows(_rows(text, delimiter, ""), SAMPLE)


def _find_delimiter(text: str, name: str, options: ReadOptions) -> str:
    """Return the delimiter that splits the longest run of rows, or `ONE_COLUMN`."""
    best, longest = ONE_COLUMN, 0
    for delimiter in "\t;|,":
        rows = _sample(text, delimiter)
        block = _longest_split(rows)
        counted = [row for row in rows if _has_number(row)]
        if delimiter == ",":
            if len(block) > longest and not _is_part_of_numbers(text, ",", name, options):
                return ","
            break
        if any(map(_has_number, block)) and not _has_number(block[0]):
            return delimiter  # A header over numbers, whatever commas the cells hold.
        if len(block) > longest and (not counted or any(map(_has_number, block))):
            best, longest = delimiter, len(block)
    if best == ONE_COLUMN:
        body = list(dropwhile(lambda row: not all(map(is_number, row.cells)), _sample(text, " ")))
        spaced = any(len(row.cells) > 1 for row in body)
        numeric = all(is_number(cell) for row in body for cell in row.cells)
        if spaced and numeric and not _is_part_of_numbers(text, " ", name, options):
            return " "
    return best


def _longest_split(rows: list[Row]) -> list[Row]:
    """Return the longest run of rows that have several cells."""
    runs = groupby(rows, key=lambda row: len(row.cells) > 1)
    return max((list(run) for split, run in runs if split), key=len, default=[])


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_part_of_numbers(text: str, mark: str, name: str, options: ReadOptions) -> bool:
    """Say whether ``mark`` belongs to the numbers of a single column, as in ``12,5``."""
    lines = _sample(text, ONE_COLUMN)
    body = list(dropwhile(lambda row: not _has_number(row), lines))
    above = lines[: len(lines) - len(body)]
    marked = [row for row in body if mark in show(row.cells[0])]
    if len(body) <= len(above) and any(map(_has_number, _sample(text, mark)[: len(above)][1:])):
        return False
    if not body or not all(map(_has_number, marked)):
        return False
    if not marked:
        return True
    if options.decimal is not None:
        return all(number(row.cells[0], options.decimal) is not None for row in marked)
    if above:
        return mark not in show(above[-1].cells[0]) or (mark == " " and len(marked) < len(body))
    if len(marked) < len(body):
        return True
    first = marked[0]
    decimal = "," if number(first.cells[0], ",") is not None else "."
    raise DataError(
        f"{name}, line {first.line}: {quote(first.cells[0])} could be one number or several. "
        f'Give decimal="{decimal}" for one, or delimiter="{mark}" for several.'
    )
