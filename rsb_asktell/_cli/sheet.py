"""Replications as CSV, one a row: what ``ask`` and ``export`` write."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TextIO

from rsb_asktell._cli.output import text_output
from rsb_asktell._problem import FIXED_FIELDS, Field, Request, as_field, parameters
from rsb_asktell._study import Study
from rsb_asktell._tables import write_csv

_CHUNK = 10_000  # Replications to take apart at a time.


def write_sheet(
    study: Study, runs: Iterable[tuple[Request, Iterable[float | None]]], path: Path | None
) -> int:
    """Write a row for each replication of ``runs`` as they come, and return how many."""
    names = parameter_names(study)
    count = 0
    with csv_output(study, path) as stream:
        write_csv(stream, [[*FIXED_FIELDS, *names, "value"]])
        for request, values in runs:
            write_csv(stream, _rows(request, values, names))
            count += request.count
    return count


def parameter_names(study: Study) -> list[str]:
    """Return the parameters of all systems, so that every round has the same columns."""
    lists = {id(own): own for own in study.scenarios}.values()  # Mostly one list is shared.
    named = [parameters(None, scenario) for own in lists for scenario in own]
    named += [parameters(alternative, None) for alternative in study.alternatives]
    return list(dict.fromkeys(name for each in named for name in each))


def csv_output(study: Study, path: Path | None) -> AbstractContextManager[TextIO]:
    """Open the output. A file gets a byte-order mark only if Excel needs one to read its labels."""
    lists = {id(own): own for own in (study.alternatives, *study.scenarios)}.values()
    plain = all(str(as_field(label)).isascii() for own in lists for label in own)
    return text_output(path, "utf-8" if plain else "utf-8-sig")


def _rows(
    request: Request, values: Iterable[float | None], names: list[str]
) -> Iterator[list[Field]]:
    labels = as_field(request.alternative), as_field(request.scenario)
    named = parameters(request.alternative, request.scenario)
    cells = [named.get(name) for name in names]
    singles = (single for part in request.split(_CHUNK) for single in part.split())
    for single, value in zip(singles, values, strict=False):
        yield [single.id, *labels, single.start, single.seeds[0], *cells, value]
