"""The file to which ``rsb work`` adds each result as it comes."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from rsb_asktell._cli.output import cannot_write
from rsb_asktell._cli.sheets import answers_in, columns_of
from rsb_asktell._errors import DataError, Infeasible
from rsb_asktell._problem import (
    Numbers,
    Request,
    Value,
    read_infeasible,
    token_of,
    write_infeasible,
)
from rsb_asktell._sheets import VALUE
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, write_csv


class ResultsFile:
    """CSV with the id in the last column, so that a row which a kill cut off is never told.

    Attributes
    ----------
    earlier_ids : set of str
        The rows that the file had when it was opened.
    added : set of Request
        The rows that were added since.
    """

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self._study, self._columns = path.absolute(), study, columns_of(study)
        self.added: set[Request] = set()
        self._outputs: list[str] | None = None
        self._modified = path.stat().st_mtime if path.is_file() else 0.0
        *lines, cut_off = (path.read_bytes() if path.is_file() else b"").split(b"\n")
        last_cells = [line.rpartition(b",")[2].decode(errors="replace") for line in lines]
        self.earlier_ids = set(last_cells) - {"id"}
        tokens = set(map(token_of, self.earlier_ids))
        if (lines or cut_off) and (last_cells[:1] != ["id"] or None in tokens):
            raise DataError(f"{path} exists, and is not from `rsb work`. Write to another file.")
        if tokens - {study._definition.token}:
            raise DataError(f"{path} has another study's results. Write to another file.")
        self._header = lines[0] + b"\n" if lines else None
        self._earlier_lines = len(lines)
        self._file = _open(path)
        if cut_off:
            self._file.truncate(sum(len(line) + 1 for line in lines))

    def close(self) -> None:
        self._file.close()

    def add(self, request: Request, values: Sequence[Value]) -> None:
        """Write those rows of a request that have not been added yet."""
        for single, value in zip(request.split(), values, strict=True):
            if single in self.added:
                continue
            if isinstance(value, Infeasible):
                self._add_infeasible(write_infeasible(value), single.id)
            else:
                self._add_numbers(value, single.id)
            self.added.add(single)

    def _add_numbers(self, value: Numbers, id: str) -> None:
        outputs = value if isinstance(value, dict) else {VALUE: value}
        if self._outputs is None:
            # A lone output needs no name, and `rsb tell` would not know it.
            named = isinstance(value, dict) and self._columns.has_objective
            self._write_header(list(outputs) if named else ())
            self._outputs = list(outputs)
        self._append(_line([*(outputs[name] for name in self._outputs), id]))

    def _add_infeasible(self, word: str, id: str) -> None:
        if self._header is None:  # Only the first numbers will show all the outputs.
            self._write_header(self._columns.required)
        assert self._header is not None
        self._append(_infeasible_line(self._header, word, id))

    def was_written_before(self, *others: Path) -> bool:
        """Return whether any of these files is newer than the earlier rows."""
        return any(other.stat().st_mtime >= self._modified for other in others)

    def earlier_values(self) -> dict[Request, Value]:
        """Return the values of the earlier rows."""
        with warnings.catch_warnings(action="ignore"):
            reading = ReadOptions(decimal=".")
            rows = answers_in([str(self.path)], self._study, self._columns, reading)
        return {
            row.request: row.value
            for row in rows
            if row.value is not None and row.request.id in self.earlier_ids
        }

    def set_earlier_rows_aside(self) -> Path:
        """Move the earlier rows to a file that no pattern such as ``*.csv`` matches."""
        names = (self.path.with_name(f"{self.path.name}.old-{number}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        lines = self.path.read_bytes().splitlines(keepends=True)
        try:
            aside.write_bytes(b"".join(lines[: self._earlier_lines]))
        except OSError as error:
            aside.unlink(missing_ok=True)
            raise cannot_write(aside, error) from None
        new_rows = b"".join(lines[self._earlier_lines :])
        self._file.truncate(0)
        if self._header and new_rows:
            self._append(self._header + new_rows)
        else:
            self._header = None
        self.earlier_ids = set()
        return aside

    def _append(self, lines: bytes) -> None:
        """Write all of the lines or none, so that the next never continues half a line."""
        written = 0
        try:
            while written < len(lines):
                written += self._file.write(lines[written:])
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self.path.stat().st_size - written)
            raise cannot_write(self.path, error) from None

    def _write_header(self, outputs: Sequence[str]) -> None:
        header = _line([*self._columns.headings(outputs), "id"])
        if self._header is None:
            self._append(header)
        elif self._header != header:
            self._change_header(header)
        self._header = header

    def _change_header(self, header: bytes) -> None:
        """Write the file again under another header, if no row has numbers yet."""
        lines = self.path.read_bytes().splitlines()[1:] if self.path.is_file() else []
        rows = list(map(_cells, lines))
        if not rows or not all(read_infeasible(row[0]) for row in rows):
            raise DataError(
                f"The simulator now gives other outputs than {self.path} has. Write to another "
                "file."
            )
        self._file.truncate(0)
        self._append(header + b"".join(_infeasible_line(header, row[0], row[-1]) for row in rows))


def _infeasible_line(header: bytes, word: str, id: str) -> bytes:
    """Return a row with the word for every output, since the study may ignore some of them."""
    return _line([*(word for _ in _cells(header)[:-1]), id])


def _cells(line: bytes) -> list[str]:
    return next(csv.reader([line.decode(errors="replace")]))


def _line(cells: list[str | float]) -> bytes:
    text = io.StringIO()
    write_csv(text, [cells])
    return text.getvalue().encode()


def _open(path: Path) -> BinaryIO:
    try:
        return path.open("ab", buffering=0)
    except OSError as error:
        raise cannot_write(path, error) from None
