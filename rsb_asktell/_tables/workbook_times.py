"""A workbook's dates and times as text.

A workbook holds both as a number of days, and only the cell's format tells what was typed. So
they are written as the sheet shows them, and then read as the same text in CSV would be.
"""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from typing import NamedTuple

from rsb_asktell._tables.cells import Cell, HoursAndMinutes

TIME_TYPES = (dt.time, dt.date, dt.timedelta)

_DAY = dt.timedelta(days=1)
_DAY_ZERO = dt.datetime(1899, 12, 31)
_DECORATION = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]|;.*')


class _Time(NamedTuple):
    cells: list[Cell]
    span: dt.timedelta  # From day zero.
    code: str  # The number format.
    elapsed: bool  # Whether the format counts hours past 24.

    @property
    def timed(self) -> bool:
        return self.elapsed or bool(re.search("[hs]", self.code))

    @property
    def certain(self) -> bool:
        """Whether this is a duration whatever else the column holds."""
        return self.elapsed or (self.timed and "y" not in self.code and self.span < _DAY)

    @property
    def two_parts(self) -> bool:
        """Whether the sheet shows it as ``3:25``, which is what typing that gives."""
        return bool(re.fullmatch(r"\[?h+\]?[:.]m+", self.code))


class TimeCells:
    """Collects the cells that are formatted as dates or times, to write them column by column."""

    def __init__(self) -> None:
        self._columns: dict[int, list[_Time]] = defaultdict(list)

    def add(
        self, cells: list[Cell], index: int, value: dt.time | dt.date | dt.timedelta, code: str
    ) -> None:
        """Collect ``cells[index]``, which has this value and this number format."""
        if isinstance(value, dt.time):
            value = dt.datetime.combine(_DAY_ZERO, value.replace(tzinfo=None))
        if isinstance(value, dt.timedelta):
            span = value
        elif isinstance(value, dt.datetime) and value < dt.datetime(1900, 2, 1):
            span = value - _DAY_ZERO
        else:
            return  # A date, and written as one already.
        code = _DECORATION.sub("", code.lower()).strip()
        # Early releases of openpyxl give a date even where the format is such as [h]:mm.
        elapsed = isinstance(value, dt.timedelta) or code.startswith("[")
        self._columns[index].append(_Time(cells, span, code, elapsed))

    def write(self) -> None:
        """Write the cells that were collected."""
        for index, times in self._columns.items():
            # Hidden seconds show that the times were measured or computed, not typed as 3:25.
            typed = not any(t.two_parts and t.span.total_seconds() % 60 for t in times)
            durations = 2 * sum(t.certain for t in times) >= len(times)
            for t in times:
                # Over a day on the clock is a duration among durations, and else a plain number.
                if t.certain or (durations and t.timed and t.span % _DAY):
                    t.cells[index] = _clock(t.span, typed and t.two_parts)
                else:
                    t.cells[index] = str(_DAY_ZERO + t.span)


def _clock(span: dt.timedelta, two_parts: bool) -> str:
    minutes, rest = divmod(abs(span), dt.timedelta(minutes=1))
    text = f"{'-' * (span.days < 0)}{minutes // 60}:{minutes % 60:02}"
    if two_parts:
        return HoursAndMinutes(text)
    return f"{text}:{rest.total_seconds():09.6f}".removesuffix(".000000")
