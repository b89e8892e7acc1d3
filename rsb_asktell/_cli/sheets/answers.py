"""Reading results from files: an id, and a cell for each output."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from rsb_asktell._cli.sheets.columns import PLAIN, Columns, is_among
from rsb_asktell._cli.stored import Ids
from rsb_asktell._errors import DataError, TellError
from rsb_asktell._problem import Request, Value, token_of
from rsb_asktell._results import counted
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, Row, Table, is_missing, is_number, read_table

_NO_VALUE = ("", "NA")  # R writes NA where it read an empty cell.
_ROW_NUMBERS = re.compile(r"X|Unnamed: \d+|\.\.\.\d+")  # As R and pandas head them.
_RUN_AGAIN = "Run that replication again, or empty all its outputs to leave it open."


class Answer(NamedTuple):
    """A row of a file of results."""

    place: str
    request: Request
    value: Value | None


def read_answers(
    study: Study, columns: Columns, paths: Sequence[str], reading: ReadOptions
) -> list[Answer]:
    """Return the rows of files that have the column ``id``, and one for each output."""
    tables = [table for path in paths if (table := _read(path, reading, columns)) is not None]
    extra = list(dict.fromkeys(name for table in tables for name in _extra(table, columns)))
    outputs, listed = columns.outputs, ", ".join(map(repr, extra))
    if not columns.are_settled and extra and (outputs or extra != [PLAIN]):
        outputs += tuple(extra)
        _note(
            f"these columns are taken as outputs: {listed}. To choose, list outputs in the study "
            "file before the first values are stored."
        )
    elif extra and outputs:
        _note(f"these columns are not among the study's outputs, and are ignored: {listed}.")
    ids = Ids(study)
    return [answer for table in tables for answer in _answers(table, columns, outputs, ids)]


def _note(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _read(path: str, reading: ReadOptions, columns: Columns) -> Table | None:
    several = columns.has_objective or columns.outputs
    table = read_table(path, reading, ["id"] if several else ["id", PLAIN])
    if not table.rows and not table.names:
        _note(f"{table.source} is empty.")
        return None
    if table.names == ["", ""]:
        return evolve(table, names=["id", PLAIN])
    last = table.rows[-1] if table.rows else None
    if last and table.names[-1] == "id" and _is_cut_off(path, last.at(len(table.names) - 1)):
        _note(f"{table.source}, line {last.line} is cut off, and its replication stays open.")
        return evolve(table, rows=table.rows[:-1])
    return table


def _is_cut_off(path: str, last_id: object) -> bool:
    """Return whether the file ends inside a row. `rsb work` writes the id last, so this shows."""
    if token_of(str(last_id)) or not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        is_workbook = file.read(2) == b"PK"
        file.seek(-1, os.SEEK_END)
        return not is_workbook and file.read() not in b"\r\n\0"


def _extra(table: Table, columns: Columns) -> Iterator[str]:
    """Yield the outputs that the table's further columns of numbers would be."""
    ours = [_heading(table, columns, name) for name in columns.outputs]
    # Case counts only where the table has both spellings.
    known = [*columns.fields, *(heading for heading in ours if heading not in table.names)]
    for index, heading in enumerate(table.names):
        if (
            heading in ("", *ours)
            or is_among(heading, known)
            or is_among(_unquoted(heading), known)
        ):
            continue
        cells = [cell for row in table.rows if (cell := row.at(index)) != ""]
        if _ROW_NUMBERS.fullmatch(heading) and all(str(cell).isdecimal() for cell in cells):
            continue
        if cells and all(is_number(cell) or is_missing(cell) for cell in cells):
            yield columns.output_of(_unquoted(heading))


def _unquoted(heading: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a heading as a formula."""
    return re.sub(r"^'(?=\s*[-+=@])", "", heading)


def _heading(table: Table, columns: Columns, name: str, outputs: Sequence[str] = ()) -> str:
    """Return the heading under which the table has an output, or else the one it should have."""
    outputs = outputs or columns.outputs
    usual = columns.headings(outputs)[outputs.index(name)]
    # A sheet from before the study was carried forward may have had a parameter of that name.
    apart = [] if is_among(f"output_{name}", [*outputs, *columns.fields]) else [f"output_{name}"]
    forms = [*apart, usual, f"'{usual}", *[PLAIN] * (len(outputs) == 1)]
    return next((form for form in forms if is_among(form, table.names)), usual)


def _answers(table: Table, columns: Columns, outputs: Sequence[str], ids: Ids) -> Iterator[Answer]:
    key, dropped = table.index("id"), 0
    values = _named(table, columns, outputs) if outputs else _plain(table)
    for row in table.rows:
        if row.at(key) == "":
            raise table.error(row, "the id is empty. Fill it in, or remove the row.")
        try:
            request = ids.request(str(row.at(key)))
        except TellError as error:
            raise table.error(row, error.cause) from None
        if request is None:
            dropped += row.line in values
        elif request.count != 1:
            raise table.error(
                row, f"the id stands for {request.count:,} replications. Use those of `rsb ask`."
            )
        else:
            yield Answer(f"{table.source}, line {row.line}", request, values.get(row.line))
    if dropped:
        _note(f"{table.source}: left out {counted(dropped, 'value')} of systems since dropped.")


def _plain(table: Table) -> dict[int, Value]:
    """Return the values by line."""
    index = table.index(PLAIN)
    return dict(_numbers(table, index, [r for r in table.rows if r.at(index) not in _NO_VALUE]))


def _named(table: Table, columns: Columns, outputs: Sequence[str]) -> dict[int, Value]:
    """Return the values by line. A row has none if all its outputs are empty."""
    needed = columns.deciding if columns.has_objective else outputs
    places = {
        name: _place(table, columns, name, outputs)
        for name in outputs
        if name in needed or is_among(_heading(table, columns, name, outputs), table.names)
    }
    rows = [r for r in table.rows if any(r.at(i) not in _NO_VALUE for i in places.values())]
    if rows or not places:  # A blank sheet may be from before the outputs were settled.
        places = {name: _place(table, columns, name, outputs) for name in outputs}
    values = {row.line: dict.fromkeys(outputs, math.nan) for row in rows}
    for name, index in places.items():
        given = [row for row in rows if row.at(index) != "" and not is_missing(row.at(index))]
        if name in needed and len(given) < len(rows):
            row = next(a for a, b in zip(rows, [*given, None], strict=False) if a is not b)
            found = repr(row.at(index)) if row.at(index) else "empty"
            raise table.error(row, f"the output {name!r} is {found}, but it decides. {_RUN_AGAIN}")
        try:
            for line, number in _numbers(table, index, given):
                values[line][name] = number
        except DataError as error:
            raise DataError(f"The output {name!r} in {error}") from None
    return dict(values)


def _numbers(table: Table, index: int, rows: list[Row]) -> Iterator[tuple[int, float]]:
    numbers = table.numbers(index, rows, remedy=_RUN_AGAIN)
    return zip((row.line for row in rows), numbers, strict=True)


def _place(table: Table, columns: Columns, name: str, outputs: Sequence[str]) -> int:
    heading = _heading(table, columns, name, outputs)
    try:
        return table.index(heading)
    except DataError as error:
        if is_among(heading, table.names):
            raise
        why = f", because {name!r} describes the replication" * (heading != name)
        empty = " Its cells may be empty." * (name not in columns.deciding)
        raise DataError(
            f"{error} Give the output {name!r} a column headed {heading!r}{why}.{empty}"
        ) from None
