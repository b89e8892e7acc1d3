"""``rsb ask``."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

from rsb_asktell._cli.manifest import write_manifest
from rsb_asktell._cli.output import Exit, check_target, note_ending, say
from rsb_asktell._cli.remedies import worded
from rsb_asktell._cli.repeats import StoredValues
from rsb_asktell._cli.sheets import answers_in, columns_of, csv_output
from rsb_asktell._cli.stored import open_study, own_files
from rsb_asktell._errors import DataError, RSBError, SettingError
from rsb_asktell._problem import Request, as_field
from rsb_asktell._results import counted
from rsb_asktell._sheets import Columns, write_rows
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, looks_like_formula

_MOST_ROWS = 10_000_000  # Without --limit.
_SPREADSHEET_ROWS = 1_048_575
_SHOWN = 3  # Labels to name in a note.


def ask(arguments: argparse.Namespace) -> Exit:
    """Write CSV of the replications that are still needed.

    The sheet is UTF-8, and ends with an empty column for each output, or "value" for a plain
    number. A label that a spreadsheet would run as a formula gets a leading apostrophe, with a
    note. More than 10,000,000 rows are refused without --limit. Files of arrival times go to
    STUDY.times.

    --output does not replace a file whose results are not stored yet, as the shell's > would.
    Beside todo.csv it writes todo.study.json, which has the exact labels and seed for `rsb work`.
    """
    output = arguments.output
    study, file = open_study(arguments, if_new="create", write=True)
    columns = columns_of(study, file)
    check_target(output, *own_files(arguments.study, file))
    note_ending(output, ".csv")
    if output and output.is_file():
        _check_all_told(study, columns, output)
    needed = study.result().needed
    if needed > _MOST_ROWS and arguments.limit is None:
        raise SettingError(
            f"This round needs {needed:,} replications, too many for one file. Take them in parts "
            'with --limit. Or give the study file a larger delta or the procedure "adaptive", and '
            "add --carry-forward."
        )
    requests = _requests(study, arguments.fill, arguments.ahead, arguments.limit or _MOST_ROWS)
    guarded = dict.fromkeys(filter(looks_like_formula, columns.parameters))

    def runs() -> Iterator[tuple[Request, Iterator[None]]]:
        for request in requests:
            guarded.update(dict.fromkeys(_guarded_labels(request, columns)))
            yield request, repeat(None)

    with csv_output(study, columns, output) as stream:
        rows = write_rows(stream, columns, runs(), arguments.study.with_suffix(".times"))
    if output and output.is_file() and (file is None or file.simulator):
        write_manifest(study, output)
    if not rows:
        say(f"the study is done; `rsb status {arguments.study}` shows the result.")
    elif rows == needed:
        say(f"{counted(rows, 'replication')} to run.")
    else:
        say(f"{counted(rows, 'replication')} to run; this round needs {needed:,}.")
    if guarded:
        _note_guarded(list(guarded))
    if rows > _SPREADSHEET_ROWS:
        say(f"note: a spreadsheet holds only {_SPREADSHEET_ROWS:,} of these rows; see --limit.")
    return Exit.OK


def _requests(study: Study, fill: int | None, ahead: bool, limit: int) -> Iterator[Request]:
    """Yield what is needed and then what may be, up to ``limit`` replications."""
    count, ahead, fill = 0, ahead and not fill, min(fill or 0, limit)
    # One call of `ask` gives only so many requests.
    while requests := study.ask(ahead=ahead, fill=fill - count if fill > count else None):
        for request in requests:
            if count + request.count >= limit:
                yield request.split(limit - count)[0]
                return
            count += request.count
            yield request


def _guarded_labels(request: Request, columns: Columns) -> list[str]:
    """Return the cells of a request's rows that get an apostrophe."""
    cells = [as_field(request.alternative), as_field(request.scenario), *columns.details(request)]
    return [cell for cell in cells if isinstance(cell, str) and looks_like_formula(cell)]


def _note_guarded(labels: list[str]) -> None:
    listed = ", ".join(f'"{label}"' for label in labels[:_SHOWN])
    if len(labels) > _SHOWN:
        listed += f" and {len(labels) - _SHOWN:,} more"
    say(
        f"note: the sheet has an apostrophe before {listed}, so that no spreadsheet runs a label "
        "as a formula. A program that reads this sheet must remove it. `rsb run` and `rsb work` "
        "give the simulator every label as it is."
    )


def _check_all_told(study: Study, columns: Columns, path: Path) -> None:
    """Refuse to write over the last round's file while it has results that the study lacks."""
    try:
        with warnings.catch_warnings(action="ignore"):
            answers = answers_in([str(path)], study, columns, ReadOptions())
    except RSBError as error:
        raise DataError(
            f"{path} exists, and may hold results. Remove it, or write to another file. "
            f"Reading it gave: {worded(error)}"
        ) from None
    stored = StoredValues(study)
    whole = [answer for answer in answers if answer.value is not None and not answer.looks_cut_off]
    untold = sum(stored.value(answer.request) is None for answer in whole)
    if untold:
        raise DataError(
            f"{path} has {counted(untold, 'value')} that the study lacks. "
            "Give it to `rsb tell` first. If they are from an earlier model, remove it instead."
        )
