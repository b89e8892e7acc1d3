"""Replications as CSV, one a row: what ``ask`` and ``export`` write."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TextIO

from rsb_asktell._cli.output import text_output
from rsb_asktell._cli.sheets.columns import Columns
from rsb_asktell._problem import Field, Request, Value, as_field
from rsb_asktell._study import Study
from rsb_asktell._tables import write_csv

_CHUNK = 10_000  # Replications to take apart at a time.


def write_sheet(
    study: Study,
    columns: Columns,
    runs: Iterable[tuple[Request, Iterable[Value | None]]],
    path: Path | None,
) -> int:
    """Write a row for each replication of ``runs`` as they come, and return how many."""
    count = 0
    with csv_output(study, columns, path) as stream:
        write_csv(stream, [[*columns.fields, *columns.headings(columns.outputs)]])
        for request, values in runs:
            write_csv(stream, _rows(request, values, columns))
            count += request.count
    return count


def csv_output(study: Study, columns: Columns, path: Path | None) -> AbstractContextManager[TextIO]:
    """Open the output. A file gets a byte-order mark only if Excel needs one to read its text."""
    definition = study._definition
    lists = {id(own): own for own in (definition.listed_alternatives, *definition.listed_scenarios)}
    texts = [text for own in lists.values() for text in (*own.labels, *(own.names or ()))]
    plain = all(str(as_field(text)).isascii() for text in (*texts, *columns.outputs))
    return text_output(path, "utf-8" if plain else "utf-8-sig")


def cells(value: Value | None, outputs: Sequence[str]) -> list[Field]:
    """Return a replication's value under the headings of these outputs."""
    if isinstance(value, dict):
        return [value[name] for name in outputs]
    return [value] * max(len(outputs), 1)


def _rows(
    request: Request, values: Iterable[Value | None], columns: Columns
) -> Iterator[list[Field]]:
    labels = as_field(request.alternative), as_field(request.scenario)
    details = columns.details(request)
    singles = (single for part in request.split(_CHUNK) for single in part.split())
    for single, value in zip(singles, values, strict=False):
        fixed = single.id, *labels, single.start, single.seeds[0]
        yield [*fixed, *details, *cells(value, columns.outputs)]
