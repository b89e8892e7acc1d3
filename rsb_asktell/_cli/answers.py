"""Results in files, and how they compare with those that a study holds."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_right
from decimal import Decimal
from typing import NamedTuple

from rsb_asktell._errors import TellError
from rsb_asktell._problem import Request
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, read_table

_NO_VALUE = ("", "NA")  # R writes NA where it read an empty cell.
_LEAST_DIGITS = 6  # The fewest that a spreadsheet's general format saves.


class Answer(NamedTuple):
    """A row of a file of results."""

    place: str
    request: Request
    value: float | None


def read_answers(study: Study, path: str, reading: ReadOptions) -> list[Answer]:
    """Return the rows of a file with the columns ``id`` and ``value``, or just those two cells."""
    table = read_table(path, reading, ["id", "value"])
    if not table.rows and not table.names:
        warnings.warn(f"{table.source} is empty.", stacklevel=1)
        return []
    ids, values = (0, 1) if table.names == ["", ""] else map(table.index, ("id", "value"))
    filled = [row for row in table.rows if row.at(values) not in _NO_VALUE]
    remedy = "Run that replication again, or empty the cell to leave it open."
    numbers = table.numbers(values, filled, remedy=remedy)
    by_line = {row.line: number for row, number in zip(filled, numbers, strict=True)}
    answers = []
    for row in table.rows:
        if row.at(ids) == "":
            raise table.error(row, "the id is empty. Fill it in, or remove the row.")
        try:
            request = study.request(str(row.at(ids)))
        except TellError as error:
            raise table.error(row, str(error)) from None
        if request.count != 1:
            raise table.error(
                row, f"the id stands for {request.count:,} replications. Use those of `rsb ask`."
            )
        answers.append(Answer(f"{table.source}, line {row.line}", request, by_line.get(row.line)))
    return answers


class Held:
    """The values that a study holds, to look up by request."""

    def __init__(self, study: Study) -> None:
        self._runs: dict[int, list[tuple[int, list[float]]]] = {}
        for request, values in study.observations():
            self._runs.setdefault(request._system, []).append((request.start, values))

    def value(self, request: Request) -> float | None:
        """Return the value of the request's first replication, if the study has it."""
        runs = self._runs.get(request._system, [])
        if at := bisect_right(runs, request.start, key=lambda run: run[0]):
            start, values = runs[at - 1]
            if request.start < start + len(values):
                return values[request.start - start]
        return None


def digits(value: float) -> int:
    """Return the number of significant digits that ``value`` was written with."""
    return len(Decimal(repr(value)).normalize().as_tuple().digits)


def same_but_rounded(a: float, b: float) -> bool:
    """Say whether one value is the other, or the other as a spreadsheet saves it."""
    if a == b:
        return True
    short = min(a, b, key=digits)
    last_place = 10.0 ** (Decimal(short).adjusted() + 1 - max(digits(short), _LEAST_DIGITS))
    return short != 0 and math.isclose(a, b, rel_tol=1e-14, abs_tol=0.501 * min(last_place, 1))
