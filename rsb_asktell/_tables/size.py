"""Refuse a file that has too many values by counting them, before any is held in memory."""

from __future__ import annotations

import codecs
import csv
import gc
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from itertools import accumulate, chain, islice
from typing import NamedTuple, TypeVar

import numpy as np

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import Row
from rsb_asktell._tables.source import Source

MOST_VALUES = 10_000_000

_TO_SPACES = str.maketrans(dict.fromkeys(";|[](){}", " "))
_COMMAS_TOO = _TO_SPACES | str.maketrans(",", " ")
_SPARE, _SPARE_FOR_A_ROW = 2**24, 100  # Bytes, for what is done with the rows afterward.
_T = TypeVar("_T")


class Counted(NamedTuple):
    """The rows that count: they have a cell in ``column``, and their labels pass the tests."""

    column: int
    tests: Mapping[int, Callable[[str], bool]]


def check_count(count: int, name: str) -> None:
    """Refuse ``count`` values if they are too many."""
    if count > MOST_VALUES:
        raise DataError(
            f"{name} has more than {MOST_VALUES:,} values, the most that are read from a file. "
            "Take a random subsample of data, or split a file of results."
        )


def has_many_lines(source: Source) -> bool:
    """Say whether a text has enough lines for too many rows, which is quick to find out."""
    ends = (block.count(b"\n") or block.count(b"\r") for block in source)
    return any(count >= MOST_VALUES for count in accumulate(ends))


def check_items(source: Source, encoding: str) -> None:
    """Refuse a list, in brackets or on one line, that has too many items."""
    count, rest = 0, ""
    for piece in _decoded(source, encoding):
        text = (rest + piece).translate(_TO_SPACES if ";" in piece else _COMMAS_TOO)
        items = text.split()
        rest = items.pop() if items and not text[-1].isspace() else ""
        count += len(items)
        check_count(count + bool(rest), source.name)


def check_rows(
    source: Source, encoding: str, delimiter: str, first_line: int, counted: Counted
) -> None:
    """Refuse a text that has too many of the ``counted`` rows from ``first_line`` on."""
    lines: Iterable[str] = chain.from_iterable(_whole_lines(source, encoding))
    lines = islice(lines, first_line - 1, None)
    if delimiter == " ":
        lines = map(str.strip, lines)
    rows: Iterable[list[str]] = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for index, test in counted.tests.items():
        rows = _passing(rows, index, lru_cache(maxsize=2**16)(test))
    column = counted.column
    values = (1 for cells in rows if len(cells) > column and cells[column])
    with suppress(csv.Error):  # Reading the rows will name the line.
        check_count(sum(islice(values, MOST_VALUES + 1)), source.name)


def check_sheets(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook with too many rows in a sheet, which only a program can have written."""
    for member in archive.infolist():
        if "worksheets/" in member.filename and member.file_size > 2 * MOST_VALUES:
            rows, rest = -1, b""  # The first is the header.
            with archive.open(member) as stream:
                for block in iter(partial(stream.read, 2**20), b""):
                    rows += (rest + block).count(b"row>")
                    rest = block[-3:]
                    check_count(rows, name)


def gather(rows: Iterable[Row]) -> list[Row]:
    """Return ``rows`` as a list, or raise MemoryError while there is still memory to spare.

    Under a cap such as ``ulimit -v``, Python 3.11 often hangs on the error once none is left.
    """
    gathered: list[Row] = []
    rows = iter(rows)
    while batch := list(islice(rows, 2000)):
        gathered += batch
        np.empty(_SPARE + _SPARE_FOR_A_ROW * len(gathered), dtype=np.uint8)  # Never touched.
    return gathered


def within_memory(name: str, read: Callable[[], _T]) -> _T:
    """Return what ``read`` does, or say that the file is too large for this machine."""
    collecting = gc.isenabled()
    gc.disable()  # Rows form no cycles, and searching millions of them for some doubles the time.
    try:
        return read()
    except MemoryError:
        pass  # Leaving the handler lets go of all that was read.
    finally:
        if collecting:
            gc.enable()
    raise DataError(
        f"{name} is too large for the memory available. Keep only the rows and columns needed."
    )


def _passing(
    rows: Iterable[list[str]], index: int, test: Callable[[str], bool]
) -> Iterator[list[str]]:
    return (cells for cells in rows if len(cells) > index and test(cells[index]))


def _decoded(source: Source, encoding: str) -> Iterator[str]:
    with suppress(UnicodeError):  # Decoding all of it will say what is wrong.
        yield from codecs.iterdecode(source, encoding, "replace")


def _whole_lines(source: Source, encoding: str) -> Iterator[io.StringIO]:
    """Yield the text in pieces that end where a line does."""
    rest = ""
    for piece in _decoded(source, encoding):
        text = rest + piece
        end = max(text.rfind("\n"), text.rfind("\r")) + 1
        yield io.StringIO(text[:end], newline="")
        rest = text[end:]
    yield io.StringIO(rest)
