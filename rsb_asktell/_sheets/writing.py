"""Writing replications as CSV, one in each row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import TextIO

from rsb_asktell._errors import Infeasible
from rsb_asktell._problem import Field, Request, Value, as_field, parameters, write_infeasible
from rsb_asktell._sheets.arrival_times import parameters_with_times
from rsb_asktell._sheets.columns import Columns
from rsb_asktell._tables import write_csv

_CHUNK = 10_000  # A long request is split in two stages, to limit memory.


def write_sheet(path: Path, requests: Sequence[Request], columns: Columns | None = None) -> None:
    """Write the sheet of these requests for a program, in UTF-8, with the labels as they are.

    Any files of arrival times go to a folder beside it, whose name ends in ``.times``.
    """
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        columns = columns or Columns.of_requests(requests)
        runs = ((request, repeat(None)) for request in requests)
        # If the names of the outputs are not known, the program adds their columns.
        with_outputs = bool(columns.outputs) or not columns.has_objective
        times = path.with_suffix(".times")
        write_rows(stream, columns, runs, times, with_outputs=with_outputs, guard=False)


def write_rows(
    stream: TextIO,
    columns: Columns,
    runs: Iterable[tuple[Request, Iterable[Value | None]]],
    times_folder: Path | None = None,
    *,
    with_outputs: bool = True,
    guard: bool = True,
) -> int:
    """Write the header and a row for each replication, and return the number of rows.

    Without a ``times_folder``, no arrival times are written, and their column stays empty.
    ``guard`` keeps a spreadsheet from running a label as a formula.
    """
    headings = columns.headings(columns.outputs) if with_outputs else []
    write_csv(stream, [[*columns.fields, *headings]], guard=guard)
    count = 0
    for request, values in runs:
        rows = _rows(request, values, columns, len(headings), times_folder)
        write_csv(stream, rows, guard=guard)
        count += request.count
    return count


def _rows(
    request: Request,
    values: Iterable[Value | None],
    columns: Columns,
    n_outputs: int,
    times_folder: Path | None,
) -> Iterator[list[Field]]:
    labels = as_field(request.alternative), as_field(request.scenario)
    details = columns.details(request)
    both = request.alternative, request.scenario
    has_times = parameters(*both, str).keys() != parameters(*both).keys()
    singles = (single for part in request.split(_CHUNK) for single in part.split())
    for single, value in zip(singles, values, strict=False):
        if has_times and times_folder:
            details = columns.details(request, parameters_with_times(single, times_folder))
        outputs: Sequence[Field]
        if isinstance(value, dict):
            outputs = [value[name] for name in columns.outputs]
        elif isinstance(value, Infeasible):
            outputs = [write_infeasible(value)] * n_outputs
        else:
            outputs = [value] * n_outputs
        yield [single.id, *labels, single.start, single.seeds[0], *details, *outputs]
