"""Reading files of results, whose rows have an id and a cell for each output."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from rsb_asktell._errors import DataError, TellError
from rsb_asktell._problem import Request, Value, read_infeasible
from rsb_asktell._sheets.columns import VALUE, Columns, is_among
from rsb_asktell._sheets.infeasible import SAY_INFEASIBLE, infeasible_rows, is_result
from rsb_asktell._sheets.last_line import (
    LEFT_OUT,
    is_cut_off,
    last_cell_is_short,
    may_end_in_number,
)
from rsb_asktell._tables import ReadOptions, Row, Table, is_missing, is_number, read_table

_NO_VALUE = ("", "NA")  # R writes NA where it read an empty cell.
_ROW_NUMBERS = re.compile(r"X|Unnamed: \d+|\.\.\.\d+")  # As R and pandas head them.
_RUN_AGAIN = (
    f"Run that replication again, or empty all its outputs to leave it open. {SAY_INFEASIBLE}"
)

# Returns an id's request, or None if the row is to be left out. It may raise TellError.
Lookup = Callable[[str], Request | None]
Note = Callable[[str], object]


class Answer(NamedTuple):
    """A row of a file of results."""

    place: str
    request: Request
    value: Value | None  # None if the row's outputs are empty.
    lacks_line_end: bool = False  # Whether the file may stop within a number of this row.
    looks_cut_off: bool = False  # Whether that number is also shorter than all those above it.


def read_results(
    path: Path, requests: Sequence[Request], columns: Columns | None = None
) -> list[Answer]:
    """Return the rows that a program wrote for the sheet of these requests, in its own order.

    A last row without a line end is left out if other rows are missing, or if it looks cut off.

    Raises
    ------
    DataError
        If the file cannot be read, an id is not in the sheet, or a cell is no number.
    """
    singles = {single.id: single for request in requests for single in request.split()}

    def find(id: str) -> Request:
        if (request := singles.get(id.strip().lower())) is None:
            raise TellError(f"the id {id!r} is not in the sheet. Copy each id exactly.")
        return request

    columns = columns or Columns.of_requests(requests)
    answers = read_answers([str(path)], columns, find, ReadOptions(), note=lambda _: None)
    if answers and answers[-1].lacks_line_end:
        rows_are_missing = len({answer.request for answer in answers}) < len(singles)
        if rows_are_missing or answers[-1].looks_cut_off:
            answers.pop()
    return answers


def read_answers(
    paths: Sequence[str], columns: Columns, find: Lookup, reading: ReadOptions, note: Note
) -> list[Answer]:
    """Return the rows of files that have the column ``id``, and one for each output."""
    read = (_read(path, reading, columns, note) for path in paths)
    tables = [table for table in read if table is not None]
    extra = list(dict.fromkeys(name for table in tables for name in _extra(table, columns)))
    outputs, listed = columns.outputs, ", ".join(map(repr, extra))
    if columns.takes_new_outputs and extra and (outputs or extra != [VALUE]):
        outputs += tuple(extra)
        note(
            f"these columns are taken as outputs: {listed}. To choose, list outputs in the study "
            "file before the first values are stored."
        )
    elif extra and outputs:
        note(f"these columns are not among the study's outputs, and are ignored: {listed}.")
    return [each for table in tables for each in _answers(table, columns, outputs, find, note)]


def _read(path: str, reading: ReadOptions, columns: Columns, note: Note) -> Table | None:
    several = columns.has_objective or columns.outputs
    table = read_table(path, reading, ["id"] if several else ["id", VALUE], is_result)
    if not table.rows and not table.names:
        note(f"{table.source} is empty.")
        return None
    if table.names == ["", ""]:
        table = evolve(table, names=["id", VALUE])
    if table.rows and table.lacks_line_end and is_cut_off(table, Path(path)):
        note(f"{table.source}, line {table.rows[-1].line} {LEFT_OUT}")
        return evolve(table, rows=table.rows[:-1], lacks_line_end=False)
    return table


def _extra(table: Table, columns: Columns) -> Iterator[str]:
    """Yield the names of the table's other columns of numbers, which may be outputs."""
    ours = [_heading(table, columns, name) for name in columns.outputs]
    # Case counts only where the table has both spellings.
    known = [*columns.fields, *(heading for heading in ours if heading not in table.names)]
    own_places = [index for index, heading in enumerate(table.names) if is_among(heading, ours)]
    for index, heading in enumerate(table.names):
        if (
            heading in ("", *ours)
            or is_among(heading, known)
            or is_among(_unquoted(heading), known)
        ):
            continue
        cells = [
            cell
            for row in table.rows
            if (cell := row.at(index)) != ""
            # Beside numbers, the word is a remark like any other.
            and not (read_infeasible(cell) and not any(is_number(row.at(i)) for i in own_places))
        ]
        if _ROW_NUMBERS.fullmatch(heading) and all(str(cell).isdecimal() for cell in cells):
            continue
        if cells and all(is_number(cell) or is_missing(cell) for cell in cells):
            yield columns.output_of(_unquoted(heading))


def _unquoted(heading: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a heading as a formula."""
    return re.sub(r"^'(?=\s*[-+=@])", "", heading)


def _heading(table: Table, columns: Columns, name: str, outputs: Sequence[str] = ()) -> str:
    """Return an output's heading in this table, or the usual one if the table lacks it."""
    outputs = outputs or columns.outputs
    usual = columns.headings(outputs)[outputs.index(name)]
    # A sheet from before the study was carried forward may have had a parameter of that name.
    apart = [] if is_among(f"output_{name}", [*outputs, *columns.fields]) else [f"output_{name}"]
    forms = [*apart, usual, f"'{usual}", *[VALUE] * (len(outputs) == 1)]
    return next((form for form in forms if is_among(form, table.names)), usual)


def _answers(
    table: Table, columns: Columns, outputs: Sequence[str], find: Lookup, note: Note
) -> Iterator[Answer]:
    key, dropped = table.index("id"), 0
    values = _values(table, columns, outputs)
    for row in table.rows:
        if row.at(key) == "":
            raise table.error(row, "the id is empty. Fill it in, or remove the row.")
        try:
            request = find(str(row.at(key)))
        except TellError as error:
            raise table.error(row, error.cause) from None
        if request is None:
            dropped += row.line in values
        elif request.count != 1:
            raise table.error(
                row, f"the id stands for {request.count:,} replications. Use those of `rsb ask`."
            )
        else:
            answer = Answer(f"{table.source}, line {row.line}", request, values.get(row.line))
            has_numbers = isinstance(answer.value, float | dict)
            if row is table.rows[-1] and has_numbers and may_end_in_number(table):
                is_short = last_cell_is_short(table)
                answer = answer._replace(lacks_line_end=True, looks_cut_off=is_short)
            yield answer
    if dropped:
        count = "1 value" if dropped == 1 else f"{dropped:,} values"
        note(f"{table.source}: left out {count} of systems that the study no longer has.")


def _values(table: Table, columns: Columns, outputs: Sequence[str]) -> dict[int, Value]:
    """Return the value of each line that has one."""
    headings = [_heading(table, columns, name, outputs) for name in outputs]
    indices = [table.index(heading) for heading in headings if is_among(heading, table.names)]
    if not indices and is_among(VALUE, table.names):
        indices = [table.index(VALUE)]
    fields = columns.fields
    further = [i for i, name in enumerate(table.names) if not is_among(_unquoted(name), fields)]
    infeasible = infeasible_rows(table, indices, further) if indices else {}
    rest = evolve(table, rows=[row for row in table.rows if row.line not in infeasible])
    if infeasible and not rest.rows:  # Its writer may not have known the outputs.
        return {**infeasible}
    numbers = _named_values(rest, columns, outputs) if outputs else _plain_values(rest)
    return {**numbers, **infeasible}


def _plain_values(table: Table) -> dict[int, Value]:
    index = table.index(VALUE)
    return dict(_numbers(table, index, [r for r in table.rows if r.at(index) not in _NO_VALUE]))


def _named_values(table: Table, columns: Columns, outputs: Sequence[str]) -> dict[int, Value]:
    """Return the values by line. A row has none if all its outputs are empty."""
    needed = columns.required if columns.has_objective else outputs
    places = {
        name: _column_index(table, columns, name, outputs)
        for name in outputs
        if name in needed or is_among(_heading(table, columns, name, outputs), table.names)
    }
    rows = [r for r in table.rows if any(r.at(i) not in _NO_VALUE for i in places.values())]
    if rows or not places:  # A blank sheet may be from before the outputs were known.
        places = {name: _column_index(table, columns, name, outputs) for name in outputs}
    values = {row.line: dict.fromkeys(outputs, math.nan) for row in rows}
    for name, index in places.items():
        given = [row for row in rows if row.at(index) != "" and not is_missing(row.at(index))]
        if name in needed and len(given) < len(rows):
            row = next(a for a, b in zip(rows, [*given, None], strict=False) if a is not b)
            found = repr(row.at(index)) if row.at(index) else "empty"
            cause = f"the output {name!r} is {found}, and the objective or a constraint needs it."
            raise table.error(row, f"{cause} {_RUN_AGAIN}")
        try:
            for line, number in _numbers(table, index, given):
                values[line][name] = number
        except DataError as error:
            raise DataError(f"The output {name!r} in {error}") from None
    return dict(values)


def _numbers(table: Table, index: int, rows: list[Row]) -> Iterator[tuple[int, float]]:
    numbers = table.numbers(index, rows, remedy=_RUN_AGAIN)
    return zip((row.line for row in rows), numbers, strict=True)


def _column_index(table: Table, columns: Columns, name: str, outputs: Sequence[str]) -> int:
    heading = _heading(table, columns, name, outputs)
    try:
        return table.index(heading)
    except DataError as error:
        if is_among(heading, table.names):
            raise
        why = f", because {name!r} describes the replication" * (heading != name)
        empty = " Its cells may be empty." * (name not in columns.required)
        raise DataError(
            f"{error} Give the output {name!r} a column headed {heading!r}{why}.{empty}"
        ) from None
