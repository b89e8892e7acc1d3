"""A file as a table: named columns over rows that know their lines."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import DataError
from rsb_asktell._tables import dates, numbers
from rsb_asktell._tables.cells import (
    SAMPLE,
    Cell,
    HoursAndMinutes,
    Row,
    fold,
    label,
    listing,
    quote,
    show,
)
from rsb_asktell._tables.delimited import ONE_COLUMN
from rsb_asktell._tables.header import may_be_value
from rsb_asktell._tables.notes import lines_of, note
from rsb_asktell._tables.options import ReadOptions

FOR_A_LOG = "For a log of when people came, use read_times and fit_arrivals."


@attrs.frozen
class Table:
    """The data rows of a file. A column without a name has the name ``""``."""

    source: str
    names: list[str]
    rows: list[Row]
    options: ReadOptions
    delimiter: str | None  # None in a workbook, and in a list in brackets.
    guessed_encoding: bool
    lacks_line_end: bool = False  # Whether the text stops within its last line.

    def error(self, row: Row, problem: str) -> DataError:
        """Return the error for a problem in ``row``."""
        return DataError(f"{self.source}, line {row.line}: {problem}")

    def encoding_remedy(self) -> str:
        """Return a sentence on the code page if it was guessed, and otherwise nothing."""
        remedy = ' It was read as cp1252. If letters look wrong, try encoding="cp1251".'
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
        raise DataError(
            f"{self.source} has no column {quote(name)}. "
            + (f"Its columns are {listing(named)}." if named else "It has no header.")
            + did_you_mean(name, named)
            + self.encoding_remedy()
        )

    def numbers(self, index: int, rows: Sequence[Row], *, remedy: str = "") -> list[float]:
        """Return the numbers in a column of ``rows``; durations are in seconds.

        ``remedy`` is what to say of a cell that is marked as missing.
        """
        decimal = self.options.decimal or self._decimal_mark(index)
        if self.options.decimal is None:
            self._check_not_joined(index, rows)
        values = []
        plain = timed = None
        for row in rows:
            cell = row.at(index)
            value = numbers.number(cell, decimal or ".")
            if value is None:
                value, timed = self._duration(row, cell, remedy), row
            elif decimal is None and value != numbers.number(cell, ","):
                raise self._ambiguous_number(row, cell)
            elif value != 0:
                plain = row
            if plain and timed:
                raise self.error(
                    plain,
                    f"{quote(plain.at(index))} has no unit, but line {timed.line} has the "
                    f"duration {quote(timed.at(index))}. Write all of the column in one way.",
                )
            values.append(value)
        if timed and self.options.durations == "m:s":
            self._hours_to_minutes(index, rows, values)
        elif timed and self.options.durations is None:
            self._note_hours(index, rows)
        return values

    def likely_numbers(self, index: int) -> NDArray[np.float64]:
        """Return the likeliest number in a column of every row, or NaN. Nothing is refused."""
        cells = [row.at(index) for row in self.rows]
        marks = filter(None, map(numbers.decimal_mark_of, cells[:SAMPLE]))
        decimal = self.options.decimal or next(marks, ".")
        two_parts = self.options.durations or "m:s"

        def read(cell: Cell) -> float:
            if (value := numbers.number(cell, decimal)) is None:
                value = numbers.seconds(cell, two_parts)
            return math.nan if value is None else value

        return np.fromiter(map(read, cells), np.float64, len(cells))

    def _check_not_joined(self, index: int, rows: Sequence[Row]) -> None:
        """Refuse ``120 135``, unless the column shows that the space separates thousands."""
        alone = self.delimiter == ONE_COLUMN
        cells = (row.at(index) for row in self.rows)
        apart = {c for c in cells if isinstance(c, str) and (" " in c or (alone and "," in c))}
        if not (doubtful := numbers.maybe_several(apart, alone)):
            return
        for row in rows:
            if (cell := row.at(index)) in doubtful:
                mark = numbers.decimal_mark_of(cell) or "."
                raise self.error(
                    row,
                    f'{quote(cell)} could be one number or several. Give decimal="{mark}" for one, '
                    "or put each on a line of its own.",
                )

    def _hours_to_minutes(self, index: int, rows: Sequence[Row], values: list[float]) -> None:
        """Correct minutes and seconds that a spreadsheet took for hours and minutes."""
        texts = [show(row.at(index)) for row in rows]
        hours = [i for i, text in enumerate(texts) if text.count(":") == 2 and text[-3:] == ":00"]
        if any(text.count(":") == 1 for text in texts):
            # It keeps 3:25 as it was typed, but makes 25:30:00 of 25:30.
            if late := [i for i in hours if 24 * 3600 <= values[i] < 1000 * 3600]:
                for i in late:
                    values[i] /= 60
                note(
                    f"{self.source}, {lines_of([rows[i] for i in late])}: took {texts[late[0]]} "
                    f"for {texts[late[0]][:-3]} in minutes and seconds, as a spreadsheet shows it."
                )
        elif 2 * sum(values[i] >= 3600 for i in hours) > len(rows):
            note(
                f"{self.source}: durations such as {texts[hours[0]]} have three parts, so they "
                "were read as hours. If they were typed as minutes and seconds, give the cells "
                "the format [h]:mm."
            )

    def _decimal_mark(self, index: int) -> str | None:
        """Return the column's decimal mark, or None if ``1.234`` could be read either way."""
        first_with: dict[str, Row] = {}
        for row in self.rows:
            if mark := numbers.decimal_mark_of(row.at(index)):
                first_with.setdefault(mark, row)
        if len(first_with) == 2:
            first, second = first_with.values()
            raise self.error(
                second,
                f"{quote(second.at(index))} has another decimal mark than "
                f"{quote(first.at(index))} on line {first.line}. Use one mark in the column.",
            )
        if first_with:
            return next(iter(first_with))
        texts = [cell for row in self.rows if isinstance(cell := row.at(index), str)]
        if self.delimiter == ";" or any("," in t and numbers.is_number(t) for t in texts):
            return None
        if self.delimiter == ",":
            return "."
        # Only 1.234 is left, which is a decimal unless the file hints otherwise: by a decimal
        # comma elsewhere, or by a 987 among values that would otherwise all be far smaller.
        if any(
            numbers.decimal_mark_of(cell) == "," for row in self.rows[:200] for cell in row.cells
        ):
            return None
        dotted = max((numbers.number(t, ".") or 0 for t in texts if "." in t), default=0)
        whole = max((int(t) for t in texts if t.isdecimal() and len(t) == 3), default=0)
        return None if whole > 2 * dotted > 0 else "."

    def _ambiguous_number(self, row: Row, cell: Cell) -> DataError:
        point, comma = (f'decimal="{mark}" for {numbers.number(cell, mark):g}' for mark in ".,")
        return self.error(row, f"{quote(cell)} can be read in two ways. Give {point}, or {comma}.")

    def _duration(self, row: Row, cell: Cell, remedy: str) -> float:
        known = self.options.durations or ("h:m" if isinstance(cell, HoursAndMinutes) else None)
        if (value := numbers.seconds(cell, known or "m:s")) is None:
            raise self.error(row, self._why_not_a_number(row, cell, remedy))
        if known is None and value != numbers.seconds(cell, "h:m"):
            raise self.error(
                row,
                f'{quote(cell)} can be read in two ways. Give durations="m:s" for minutes and '
                'seconds, or durations="h:m" for hours and minutes.',
            )
        return value

    def _note_hours(self, index: int, rows: Sequence[Row]) -> None:
        if row := next((row for row in rows if isinstance(row.at(index), HoursAndMinutes)), None):
            note(
                f"{self.source}, line {row.line}: read {row.at(index)} as hours and minutes, as "
                'its format says. Give durations="m:s" for minutes and seconds, or '
                'durations="h:m" to confirm.'
            )

    def _why_not_a_number(self, row: Row, cell: Cell, remedy: str) -> str:
        """Say why a cell is neither a number nor a duration."""
        text = quote(cell)
        if numbers.is_missing(cell) and remedy:
            return f"{text} marks a missing value. {remedy}"
        if (mark := numbers.decimal_mark_of(cell)) and self.options.decimal:
            return f'{text} is a number only with decimal="{mark}".'
        if str(cell).startswith("="):
            return (
                f"the formula {text} has no saved result. "
                "Open the file in a spreadsheet and save it."
            )
        if numbers.has_unit(cell):
            return f"{text} has a unit. Write the numbers alone, all in one unit."
        if numbers.is_number_as_date(cell):
            return (
                f"{text} is a number in a date's format. Give the column the format of a number "
                "or, for durations, [h]:mm:ss."
            )
        advice = "Correct it."
        if dates.readings(dates.split([show(cell)])[0][0]):
            advice = f"Correct it. {FOR_A_LOG}"
        words = str(cell)[:1].isalpha() and not any(map(numbers.is_number, row.cells))
        near_the_top = row in self.rows[:-1][:10]
        if words and near_the_top and not may_be_value(cell) and self.options.header is None:
            advice = f"Correct it or, if that line is the header, give header={row.line}."
        return f"{text} is not a finite number. {advice}"
