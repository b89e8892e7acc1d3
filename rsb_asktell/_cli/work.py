"""``rsb work``."""

from __future__ import annotations

import argparse
import io
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import BinaryIO

from rsb_asktell._cli.fitting import reading_from
from rsb_asktell._cli.manifest import manifest_of, read_manifest
from rsb_asktell._cli.output import Exit, check_target, note_ending, say
from rsb_asktell._cli.remedies import as_flag, options_as
from rsb_asktell._cli.sheets import columns_of
from rsb_asktell._cli.simulator import chatter_to_stderr, read_runnable, simulator_of
from rsb_asktell._cli.stored import own_files
from rsb_asktell._cli.study_file import StudyFile
from rsb_asktell._errors import DataError, SettingError, SimulationError, StorageError, TellError
from rsb_asktell._problem import Request, Value, identity, list_alternatives, restore, token_of
from rsb_asktell._results import counted
from rsb_asktell._runner import Signals, Simulator, refused, run_request
from rsb_asktell._sheets import VALUE
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, read_table, write_csv

_SHOWN = 3  # Failures to show in full.


def work(arguments: argparse.Namespace) -> Exit:
    """Run the rows of a sheet, or a part of them, without the stored study."""
    file, sheet, output = read_runnable(arguments.study), arguments.sheet_file, arguments.output
    if str(output) == "-":
        raise SettingError("--output must be a file, which keeps the rows if the task is killed.")
    check_target(output, *own_files(file.path, file), sheet, manifest_of(sheet))
    note_ending(output, ".csv")
    study = read_manifest(sheet)
    number, parts = arguments.part
    requests = _requests(study, sheet, reading_from(arguments))[number - 1 :: parts]
    failures = 0
    with chatter_to_stderr():
        simulate = simulator_of(file)
        _check_labels(study, file, sheet)
        with _results(output, study) as results, chdir(file.path.parent):
            todo = [request for request in requests if request.id not in results.ids]
            for request in todo:
                try:
                    results.add(request, _run(simulate, study, request, arguments.run_timeout))
                except SimulationError as error:
                    failures += 1
                    cause = error.cause.rstrip()
                    say(cause if failures <= _SHOWN else cause.partition("\n")[0])
    before = len(requests) - len(todo)
    say(
        f"added {counted(len(todo) - failures, 'result')} to {output}"
        + f", which had {before:,} already" * bool(before)
        + (f"; {failures:,} failed, and will be asked for again." if failures else ".")
    )
    return Exit.SIMULATOR if failures else Exit.OK


@options_as(as_flag)
def _requests(study: Study, sheet: Path, reading: ReadOptions) -> list[Request]:
    table = read_table(sheet, reading, ["id"])
    key, requests = table.index("id"), []
    for row in table.rows:
        try:
            requests += study.request(str(row.at(key))).split()
        except TellError as error:
            reason = f"{manifest_of(sheet)} does not know this id. {error.cause}"
            raise table.error(row, reason) from None
    return requests


def _check_labels(study: Study, file: StudyFile, sheet: Path) -> None:
    """Refuse to run a sheet with another study's simulator, or with labels that are not its own."""
    ours = set(map(identity, list_alternatives(file.alternatives).labels))
    if ours.isdisjoint(map(identity, study._definition.alternatives)):
        raise SettingError(f"{sheet} has none of the alternatives of {file.path}: give its own.")
    for label in study._definition.typed_labels():
        if not restore(label):
            raise SettingError(
                f"The label {label!r} of {sheet} is a {label.module}.{label.name}. Have the "
                "simulator's file import that class."
            )


def _run(simulate: Simulator, study: Study, request: Request, limit: float | None) -> Value:
    """Return a replication's value, if its study would take it."""
    with Signals() as signals, signals.interruptible():
        # Should the simulator catch a signal and return, the block still ends by raising it.
        (value,) = run_request(simulate, request, limit)
    try:
        study.tell(request, [value])
    except TellError as error:
        raise refused(simulate, request, error) from None
    return value


class _Results:
    """A file that takes each row as it comes. The id is last, so half a row is never told."""

    def __init__(self, file: BinaryIO, path: Path, study: Study) -> None:
        self._file, self._path, self._columns = file, path, columns_of(study)
        self._header: bytes | None = None
        self._outputs: list[str] | None = None
        self.ids: set[str] = set()
        if not path.is_file():
            return
        # A task that is started again goes on after the rows that it finished.
        *lines, cut_off = path.read_bytes().split(b"\n")
        ends = [line.rpartition(b",")[2].decode(errors="replace") for line in lines]
        self.ids = set(ends) - {"id"}
        tokens = set(map(token_of, self.ids))
        if (lines or cut_off) and (ends[:1] != ["id"] or None in tokens):
            raise DataError(f"{path} exists, and is not from `rsb work`. Write to another file.")
        if tokens - {study._definition.token}:
            raise DataError(f"{path} has another study's results. Write to another file.")
        if cut_off:
            file.truncate(sum(len(line) + 1 for line in lines))
        self._header = lines[0] + b"\n" if lines else None

    def add(self, request: Request, value: Value) -> None:
        outputs = value if isinstance(value, dict) else {VALUE: value}
        if self._outputs is None:
            self._outputs = list(outputs)
            # A lone output needs no name, and `rsb tell` would not know it.
            named = isinstance(value, dict) and self._columns.has_objective
            header = _line([*self._columns.headings(self._outputs if named else ()), "id"])
            if self._header not in (None, header):
                raise DataError(
                    f"The simulator now gives other outputs than {self._path} has. Write to "
                    "another file."
                )
            self._file.write(header * (self._header is None))
        self._file.write(_line([*(outputs[name] for name in self._outputs), request.id]))
        self._file.flush()


def _line(cells: list[str | float]) -> bytes:
    text = io.StringIO()
    write_csv(text, [cells])
    return text.getvalue().encode()


@contextmanager
def _results(path: Path, study: Study) -> Iterator[_Results]:
    try:
        file = path.open("ab")
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Check that its folder exists."
        ) from None
    with file:
        yield _Results(file, path, study)
