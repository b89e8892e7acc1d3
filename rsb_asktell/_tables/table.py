"""A file as a table: named columns over rows that know their lines."""

from __future__ import annotations

import difflib
import os
import warnings
from collections.abc import Sequence

import attrs

from rsb_asktell._errors import DataError
from rsb_asktell._tables import header, numbers
from rsb_asktell._tables.cells import Cell, Row, fold, label, listing, quote
from rsb_asktell._tables.delimited import ONE_COLUMN, split_text
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.text import decode, read_bytes
from rsb_asktell._tables.workbook import ZIP_MARK, read_sheet

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@attrs.frozen
class Table:
    """The data rows of a file. A column without a name has the name ``""``."""

    source: str
    names: list[str]
    rows: list[Row]
    options: ReadOptions
    delimiter: str | None  # None in a workbook.
    guessed_encoding: bool

    def error(self, row: Row, problem: str) -> DataError:
        """Return the error for a problem in ``row``."""
        return DataError(f"{self.source}, line {row.line}: {problem}")

    def encoding_remedy(self) -> str:
        """Return a sentence on the code page if it was guessed, and otherwise nothing."""
        option = self.options.spell("encoding", "cp1251")
        remedy = f" It was read as cp1252: if letters look wrong, give its code page ({option})."
        return remedy if self.guessed_encoding else ""

    def index(self, column: str | int) -> int:
        """Return the index of the column with this name, or at this position from 1."""
        name = str(column)
        found = [i for i, other in enumerate(self.names) if fold(other) == fold(name)]
        if len(found) > 1:
            found = [i for i in found if self.names[i] == label(name)] or found
        if len(found) > 1 and isinstance(column, str):
            raise DataError(
                f"{self.source} has {len(found)} columns named {quote(name)}. Rename all but one."
            )
        if found and isinstance(column, str):
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        named = [other for other in self.names if other]
        close = difflib.get_close_matches(name, named, n=1)
        raise DataError(
            f"{self.source} has no column {quote(name)}. "
            + (f"Its columns are {listing(named)}." if named else "It has no header.")
            + (f" Did you mean {quote(close[0])}?" if close else "")
            + self.encoding_remedy()
        )

    def numbers(self, index: int, rows: Sequence[Row], *, remedy: str = "") -> list[float]:
        """Return the numbers in a column of ``rows``; durations are in seconds.

        ``remedy`` is what to say of a cell that is marked as missing.
        """
        decimal = self.options.decimal or self._decimal_mark(index)
        values = []
        plain = timed = None
        for row in rows:
            cell = row.at(index)
            value = numbers.number(cell, decimal or ".")
            if value is None:
                value, timed = self._duration(row, cell, remedy), row
            elif decimal is None and value != numbers.number(cell, ","):
                raise self._ambiguous(row, cell)
            elif value != 0:
                plain = row
            if plain and timed:
                raise self.error(
                    plain,
                    f"{quote(plain.at(index))} has no unit, but line {timed.line} has the "
                    f"duration {quote(timed.at(index))}. Write all of the column in one way.",
                )
            values.append(value)
        return values

    def _decimal_mark(self, index: int) -> str | None:
        """Return the column's decimal mark, or None if ``1.234`` could be read either way."""
        proof: dict[str, Row] = {}
        for row in self.rows:
            if mark := numbers.only_mark(row.at(index)):
                proof.setdefault(mark, row)
        if len(proof) == 2:
            first, second = proof.values()
            raise self.error(
                second,
                f"{quote(second.at(index))} has another decimal mark than "
                f"{quote(first.at(index))} on line {first.line}. Use one mark in the column.",
            )
        if proof:
            return next(iter(proof))
        texts = [cell for row in self.rows if isinstance(cell := row.at(index), str)]
        if self.delimiter == ";" or any("," in t and numbers.is_number(t) for t in texts):
            return None
        if self.delimiter == ",":
            return "."
        # Only 1.234 is left, which is a decimal unless the file hints otherwise: by a decimal
        # comma elsewhere, or by a 987 among values that would otherwise all be far smaller.
        if any(numbers.only_mark(cell) == "," for row in self.rows[:200] for cell in row.cells):
            return None
        dotted = max((numbers.number(t, ".") or 0 for t in texts if "." in t), default=0)
        whole = max((int(t) for t in texts if t.isdecimal() and len(t) == 3), default=0)
        return None if whole > 2 * dotted > 0 else "."

    def _ambiguous(self, row: Row, cell: Cell) -> DataError:
        point, comma = (
            f"{self.options.spell('decimal', mark)} for {numbers.number(cell, mark):g}"
            for mark in ".,"
        )
        return self.error(row, f"{quote(cell)} can be read in two ways. Give {point}, or {comma}.")

    def _duration(self, row: Row, cell: Cell, remedy: str) -> float:
        spell = self.options.spell
        value = numbers.seconds(cell, self.options.durations or "m:s")
        if value is None:
            if numbers.is_missing(cell) and remedy:
                raise self.error(row, f"{quote(cell)} marks a missing value. {remedy}")
            if (mark := numbers.only_mark(cell)) and self.options.decimal:
                raise self.error(
                    row, f"{quote(cell)} is a number only with {spell('decimal', mark)}."
                )
            if str(cell).startswith("="):
                raise self.error(
                    row,
                    f"the formula {quote(cell)} has no saved result. "
                    "Open the file in a spreadsheet and save it.",
                )
            advice = "Correct it."
            words = not any(map(numbers.is_number, row.cells)) and str(cell)[:1].isalpha()
            if words and row in self.rows[:10] and self.options.header is None:
                advice = (
                    f"Correct it or, if that line is the header, give {spell('header', row.line)}."
                )
            raise self.error(row, f"{quote(cell)} is not a finite number. {advice}")
        if self.options.durations is None and value != numbers.seconds(cell, "h:m"):
            raise self.error(
                row,
                f"{quote(cell)} can be read in two ways. Give {spell('durations', 'm:s')} for "
                f"minutes and seconds, or {spell('durations', 'h:m')} for hours and minutes.",
            )
        return value


def read_table(
    path: str | os.PathLike[str],
    options: ReadOptions,
    columns: Sequence[str] = (),
    labels: Sequence[str] = (),
) -> Table:
    """Read a file whose header should name ``columns``, and whose cells should hold ``labels``."""
    source = "standard input" if path == "-" else os.fspath(path)
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL_MARK):
        raise DataError(f"{source} is an xls or an encrypted workbook. Save it as xlsx or CSV.")
    if data.startswith(ZIP_MARK):
        rows, delimiter, guessed = read_sheet(data, source, options, columns), None, False
    else:
        text, guessed = decode(data, source, options, [*columns, *labels])
        rows, delimiter = split_text(text, source, options)
    if not rows:
        return Table(source, [], [], options, delimiter, guessed)

    head, body = _divide(rows, columns, options, source)
    if head is None and len(body) == 1 and all(map(numbers.is_number, body[0].filled)):
        body = [Row(body[0].line, [cell]) for cell in body[0].filled]  # A list on one line.
    if count := header.summary_rows(body):
        body, first = body[:-count], body[-count]
        left_out(source, f"the summary from line {first.line} on ({quote(first.filled[0])})")
    names = [label(cell) for cell in head.cells] if head else []
    names += [""] * (max((len(row.cells) for row in body), default=0) - len(names))
    table = Table(source, names, body, options, delimiter, guessed)
    if head and delimiter not in (None, ONE_COLUMN):
        _check_widths(table, head)
    return table


def left_out(source: str, what: str) -> None:
    """Warn that part of a file is not among the values read."""
    warnings.warn(f"{source}: left out {what}.", stacklevel=5)


def _divide(
    rows: list[Row], columns: Sequence[str], options: ReadOptions, source: str
) -> tuple[Row | None, list[Row]]:
    """Return the header and the data rows."""
    if options.header == 0:
        return None, rows
    if options.header is not None:
        at = next((i for i, row in enumerate(rows) if row.line == options.header), None)
        if at is None:
            raise DataError(f"{source} has nothing on line {options.header} to be the header.")
    else:
        at, start = _locate_header(rows, columns, source)
        if at is None:
            return None, rows[start:]
    head, body = rows[at], rows[at + 1 :]
    if body and header.is_units(body[0]):
        body = body[1:]
    # Files that were joined repeat their header.
    folded = [fold(cell) for cell in head.cells]
    return head, [
        row
        for row in body
        if fold(row.cells[0]) != folded[0] or list(map(fold, row.cells)) != folded
    ]


def _locate_header(rows: list[Row], columns: Sequence[str], source: str) -> tuple[int | None, int]:
    """Do as `header.find_header`, by the names if any are sought, and warn of what is doubtful."""
    widest = max(len(row.cells) for row in rows)
    names = [name for name in columns if not (name.isdecimal() and int(name) <= widest)]
    at = header.named_row(rows, names)
    at, start = header.find_header(rows) if at is None else (at, at + 1)
    above = rows[: start if at is None else at]
    if figures := [row for row in above if header.may_be_data(row)]:
        left_out(source, f"the numbers above the table, from line {figures[0].line} on")
    elif at and not names and header.may_head(rows[at - 1], rows[at]):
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
                f"header's line, as in {table.options.spell('header', head.line)} (0 for none).",
            )
