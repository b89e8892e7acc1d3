"""Writing replications as CSV, one in each row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import TextIO

from rsb_asktell._problem import Field, Request, Value, as_field
from rsb_asktell._sheets.columns import Columns
from rsb_asktell._tables import write_csv

_CHUNK = 10_000  # A long request is split in two stages, to limit memory.


def write_sheet(path: Path, requests: Sequence[Request]) -> None:
    """Write the sheet of these requests for a program, in UTF-8."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        columns = Columns.of_requests(requests)
        runs = ((request, repeat(None)) for request in requests)
        # Only the study knows the names of its outputs, so the program adds their columns.
        write_rows(stream, columns, runs, with_outputs=not columns.has_objective)


def write_rows(
    stream: TextIO,
    columns: Columns,
    runs: Iterable[tuple[Request, Iterable[Value | None]]],
    *,
    with_outputs: bool = True,
) -> int:
    """Write the header and a row for each replication, and return the number of rows."""
    headings = columns.headings(columns.outputs) if with_outputs else []
    write_csv(stream, [[*columns.fields, *headings]])
    count = 0
    for request, values in runs:
        write_csv(stream, _rows(request, values, columns, len(headings)))
        count += request.count
    return count


def _rows(
    request: Request, values: Iterable[Value | None], columns: Columns, n_outputs: int
) -> Iterator[list[Field]]:
    labels = as_field(request.alternative), as_field(request.scenario)
    details = columns.details(request)
    singles = (single for part in request.split(_CHUNK) for single in part.split())
    for single, value in zip(singles, values, strict=False):
        outputs: Sequence[Field] = (
            [value[name] for name in columns.outputs]
            if isinstance(value, dict)
            else [value] * n_outputs
        )
        yield [single.id, *labels, single.start, single.seeds[0], *details, *outputs]
