"""Stored studies: one SQLite database for each study. See docs/formats.md.

The file keeps a rollback journal, because WAL mode fails on network file systems. Observations
are only ever appended, so a process catches up by reading the rows after its last.
"""

from __future__ import annotations

import json
import os
import sqlite3
import struct
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._errors import SettingError, StorageError
from rsb_asktell._problem import Definition
from rsb_asktell._procedures import Shape
from rsb_asktell._records import checkpoint
from rsb_asktell._records.observations import Run
from rsb_asktell._records.rounds import Rounds

_T = TypeVar("_T")

_APPLICATION_ID = int.from_bytes(b"RSBa", "big")
_WAIT = 60.0  # Seconds to wait for another process's transaction.
_SCHEMA = (
    "CREATE TABLE definition (json TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE progress (revision INTEGER NOT NULL, checksum INTEGER NOT NULL, "
    "json TEXT NOT NULL)",
    "CREATE TABLE observations (id INTEGER PRIMARY KEY, system INTEGER NOT NULL, "
    "start INTEGER NOT NULL, data BLOB NOT NULL, checksum INTEGER NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {checkpoint.VERSION}",
)
_DAMAGED = "is damaged ({}). Restore it from a copy; it has been left as it is."
_FOREIGN = "is not a study. Choose another path; it has been left as it is."
_ADVICE = {
    sqlite3.SQLITE_BUSY: "is locked by another process. Close that, and try again.",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check that its folder exists and is writable.",
    sqlite3.SQLITE_FULL: "cannot grow: the disk is full. Free some space, and try again.",
    sqlite3.SQLITE_IOERR: "cannot be read or written ({}). Check for a full disk, and try again.",
    sqlite3.SQLITE_NOTADB: _FOREIGN,
    sqlite3.SQLITE_READONLY: "is read-only, or was moved. Put that right, and try again.",
}


@frozen
class Bookmark:
    """How much of a file a study has taken in."""

    row: int = 0
    checksum: int = 0  # Of all observations up to that row.
    revision: int = 0  # Of the rounds.


class Storage:
    """A study's file. `open`, `read`, `append` and `save` are called through `transact`.

    The caller keeps the bookmark, and moves it only once it has taken in what it was given. So
    Ctrl-C at any moment can make it read something twice, but never skip it.
    """

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        if not isinstance(path, str | os.PathLike) or path in ("", ":memory:"):
            raise SettingError(
                f"storage needs a path, not {path!r}. For a study in memory, leave storage out."
            )
        self.path = Path(path).expanduser().absolute()
        if not create and not self.path.exists():
            raise self._error("does not exist. Check the path, or create it with storage=.")
        with self._errors_explained():
            self._connect("rwc" if create else "rw")

    def _connect(self, mode: str) -> None:
        self._db = sqlite3.connect(
            f"{self.path.as_uri()}?mode={mode}",
            uri=True,
            timeout=_WAIT,
            isolation_level=None,
            check_same_thread=False,  # The study's lock keeps threads apart.
        )
        weakref.finalize(self, self._db.close)
        self._pid = os.getpid()
        # Deleting the journal is what commits. EXTRA makes that outlast a power cut too.
        self._db.execute("PRAGMA synchronous = EXTRA")

    def transact(self, work: Callable[[], _T], *, write: bool) -> _T:
        """Call ``work`` on one state of the file, which it changes wholly or not at all."""
        with self._errors_explained():
            if self._pid != os.getpid():
                self._connect("rw")  # SQLite forbids using a connection across a fork.
            with self._db:  # This commits or rolls back in C, where Ctrl-C cannot come between.
                self._db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                return work()

    def create_if_empty(self, definition: Definition, rounds: Rounds) -> None:
        """Store a new study, if the file has no bytes: it is new, or its creation was cut short."""

        def is_marked() -> bool:
            return bool(self._value("PRAGMA application_id"))

        def create() -> None:
            if is_marked():
                return  # Another process came first.
            for statement in _SCHEMA:
                self._db.execute(statement)
            fixed = _sealed(checkpoint.encode_definition(definition))
            self._db.execute("INSERT INTO definition VALUES (?, ?)", fixed)
            first = _sealed(checkpoint.encode_rounds(rounds))
            self._db.execute(
                "INSERT INTO progress (revision, json, checksum) VALUES (1, ?, ?)", first
            )

        # The read comes first, because it rolls back what a crash has left.
        if not self.transact(is_marked, write=False) and not self.path.stat().st_size:
            self.transact(create, write=True)

    def open(self) -> tuple[Definition, Rounds, Bookmark]:
        """Return the stored study, before any of its observations."""
        if self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise self._error(_FOREIGN)
        if (version := self._value("PRAGMA user_version")) > checkpoint.VERSION:
            raise self._error(checkpoint.too_new(version))
        with self._damage_reported():
            study = checkpoint.decode_study(self._json("definition"), self._json("progress"))
        return *study, Bookmark(revision=self._value("SELECT revision FROM progress"))

    def read(self, mark: Bookmark, shape: Shape) -> tuple[list[Run], Rounds | None, Bookmark]:
        """Return the observations after ``mark``, the rounds if it is newer, and a new mark."""
        rows = self._db.execute(
            "SELECT system, start, data FROM observations WHERE id > ? ORDER BY id", (mark.row,)
        ).fetchall()
        runs: list[Run] = []
        rounds = None
        with self._damage_reported():
            if rows:
                last = "SELECT id, checksum FROM observations ORDER BY id DESC LIMIT 1"
                row, expected = self._db.execute(last).fetchone()
                runs, found = _unpack(rows, mark.checksum)
                if found != expected:
                    raise ValueError("its observations do not match their checksum")
                checkpoint.check_runs(runs, shape)
                mark = evolve(mark, row=row, checksum=found)
            if (revision := self._value("SELECT revision FROM progress")) != mark.revision:
                rounds = checkpoint.decode_rounds(self._json("progress"), shape)
                mark = evolve(mark, revision=revision)
        return runs, rounds, mark

    def append(self, mark: Bookmark, runs: list[Run]) -> Bookmark:
        """Add observations after ``mark``, which must be at the end."""
        row, checksum, rows = mark.row, mark.checksum, []
        for system, start, values in runs:
            data = values.astype("<f8").tobytes()
            row += 1
            checksum = zlib.crc32(struct.pack("<dd", system, start) + data, checksum)
            rows.append((row, system, start, data, checksum))
        self._db.executemany("INSERT INTO observations VALUES (?, ?, ?, ?, ?)", rows)
        return evolve(mark, row=row, checksum=checksum)

    def save(self, mark: Bookmark, rounds: Rounds) -> Bookmark:
        """Replace the rounds, unless another process has done so since ``mark``."""
        changed = self._db.execute(
            "UPDATE progress SET json = ?, checksum = ?, revision = revision + 1 "
            "WHERE revision = ?",
            (*_sealed(checkpoint.encode_rounds(rounds)), mark.revision),
        ).rowcount
        return evolve(mark, revision=mark.revision + changed)

    def _value(self, query: str) -> int:
        with self._damage_reported():
            return int(self._db.execute(query).fetchone()[0])

    def _json(self, table: str) -> object:
        text, checksum = self._db.execute(f"SELECT json, checksum FROM {table}").fetchone()
        if zlib.crc32(text.encode()) != checksum:
            raise ValueError(f"its {table} does not match its checksum")
        return json.loads(text)

    def damaged(self, cause: object) -> StorageError:
        return self._error(_DAMAGED.format(cause))

    def _error(self, problem: str) -> StorageError:
        return StorageError(f"The file {self.path} {problem}")

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            advice = _ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, _DAMAGED)
            raise self._error(advice.format(error)) from error
        except UnicodeDecodeError as error:  # From a damaged schema that SQLite quotes.
            raise self.damaged(error) from error

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except checkpoint.DAMAGE as error:
            raise self.damaged(error) from error


def is_database(path: Path) -> bool:
    """Return whether ``path`` is an SQLite file, and so perhaps a stored study."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def _sealed(data: object) -> tuple[str, int]:
    text = checkpoint.dumps(data)
    return text, zlib.crc32(text.encode())


def _unpack(rows: list[tuple[int, int, bytes]], checksum: int) -> tuple[list[Run], int]:
    """Return the rows joined into the longest runs, and the checksum carried over them.

    There may be millions of rows of one value each, so nothing here loops over them in Python
    but to take their columns.
    """
    systems = np.array([row[0] for row in rows], dtype=np.int64)
    starts = np.array([row[1] for row in rows], dtype=np.int64)
    blobs = [row[2] for row in rows]
    sizes = np.fromiter(map(len, blobs), dtype=np.int64, count=len(rows)) // 8
    values = np.frombuffer(b"".join(blobs), dtype="<f8")
    offsets = np.cumsum(sizes) - sizes
    headed = np.insert(values, np.repeat(offsets, 2), np.column_stack([systems, starts]).ravel())
    checksum = zlib.crc32(headed.data, checksum)

    order = np.lexsort((starts, systems))
    systems, starts, sizes = systems[order], starts[order], sizes[order]
    places = np.cumsum(sizes) - sizes
    values = values[np.repeat(offsets[order] - places, sizes) + np.arange(len(values))]
    follows = (systems[1:] == systems[:-1]) & (starts[1:] == (starts + sizes)[:-1])
    heads = np.flatnonzero(np.append(True, ~follows))
    parts = np.split(values, places[heads[1:]])
    return list(zip(systems[heads].tolist(), starts[heads].tolist(), parts, strict=True)), checksum
