"""Stored studies: one SQLite database for each study. See docs/formats.md.

Observations are only ever appended, so a process catches up by reading the rows after its last.
"""

from __future__ import annotations

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from attrs import Factory, evolve, frozen

from rsb_asktell._errors import StorageError
from rsb_asktell._problem import Definition, as_rows, is_infeasible
from rsb_asktell._records import checkpoint
from rsb_asktell._records.checkpoint import Contents
from rsb_asktell._records.connection import FOREIGN, Connection
from rsb_asktell._records.notes import SystemNote, decode_notes, encode_notes
from rsb_asktell._records.observations import Run
from rsb_asktell._records.reuse import Reused
from rsb_asktell._records.rounds import Rounds

_APPLICATION_ID = int.from_bytes(b"RSBa", "big")
_TABLES = (  # Those that each version added.
    (
        "CREATE TABLE definition (json TEXT NOT NULL, checksum INTEGER NOT NULL)",
        "CREATE TABLE progress (revision INTEGER NOT NULL, checksum INTEGER NOT NULL, "
        "json TEXT NOT NULL)",
        "CREATE TABLE observations (id INTEGER PRIMARY KEY, system INTEGER NOT NULL, "
        "start INTEGER NOT NULL, data BLOB NOT NULL, checksum INTEGER NOT NULL)",
    ),
    (
        "CREATE TABLE contents (checksum INTEGER NOT NULL, json TEXT NOT NULL)",
        "CREATE TABLE pace (id INTEGER PRIMARY KEY, seconds REAL NOT NULL)",
    ),
    (),
    (),
)
# A search numbers the systems of its whole space. From this prime on, a number is stored as its
# digits, and enters the checksum by its remainder, since a double could not hold it exactly.
_HUGE = 2**53 - 111


@frozen
class Bookmark:
    """How much of a file a study has taken in."""

    definition: int  # Its checksum.
    revision: int  # Of the rounds.
    row: int = 0
    checksum: int = 0  # Of all observations up to that row.
    contents: Contents = Factory(Contents)
    contents_checksum: int | None = None


class Storage(Connection):
    """A study's file. All but `create_if_empty` are called through `transact`.

    The caller keeps the bookmark, and moves it only once it has taken in what it was given. So
    Ctrl-C at any moment can make it read something twice, but never skip it.
    """

    def create_if_empty(self, definition: Definition, rounds: Rounds) -> None:
        """Store a new study, if the file has no bytes: it is new, or its creation was cut short."""

        def is_marked() -> bool:
            return bool(self._value("PRAGMA application_id"))

        def create() -> None:
            if is_marked():
                return  # Another process came first.
            self._db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            self._upgrade()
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
            raise self._error(FOREIGN)
        if (version := self._version()) > checkpoint.VERSION:
            raise self._error(checkpoint.too_new(version))
        found = {sql for (sql,) in self._db.execute("SELECT sql FROM sqlite_master")}
        if not all(found.issuperset(tables) for tables in _TABLES[: max(version, 1)]):
            raise self.damaged("a table is missing or altered")
        with self._damage_reported():
            study = checkpoint.decode_study(self._json("definition"), self._json("progress"))
        fixed = self._value("SELECT checksum FROM definition")
        return *study, Bookmark(fixed, self._value("SELECT revision FROM progress"))

    def read(
        self, mark: Bookmark, definition: Definition
    ) -> tuple[list[Run], Contents | None, Rounds | None, Bookmark]:
        """Return the observations after ``mark``, what else is newer than it, and a new mark."""
        revision = self._revision_after(mark)
        rows = self._db.execute(
            "SELECT system, start, data FROM observations WHERE id > ? ORDER BY id", (mark.row,)
        ).fetchall()
        runs: list[Run] = []
        contents = rounds = None
        with self._damage_reported():
            if rows and self._version() > 1:
                sealed = self._value("SELECT checksum FROM contents")
                if sealed != mark.contents_checksum:
                    contents = checkpoint.decode_contents(self._json("contents"), definition)
                    mark = evolve(mark, contents=contents, contents_checksum=sealed)
            if rows:
                last = "SELECT id, checksum FROM observations ORDER BY id DESC LIMIT 1"
                row, expected = self._db.execute(last).fetchone()
                runs, found = _unpack(rows, mark.checksum, mark.contents.dtype)
                if found != expected:
                    raise ValueError("its observations do not match their checksum")
                checkpoint.check_runs(runs, definition, mark.contents)
                mark = evolve(mark, row=row, checksum=found)
            if revision != mark.revision:
                rounds = checkpoint.decode_rounds(self._json("progress"), definition)
                mark = evolve(mark, revision=revision)
        return runs, contents, rounds, mark

    def append(self, mark: Bookmark, runs: list[Run], reused: Reused) -> Bookmark:
        """Add observations after ``mark``, which must be at the end."""
        if not runs:
            return mark
        self._upgrade()
        contents = Contents(checkpoint.outputs_of(runs) or mark.contents.outputs, reused)
        if contents != mark.contents:
            text, sealed = _sealed(checkpoint.encode_contents(contents))
            self._db.execute("UPDATE contents SET json = ?, checksum = ?", (text, sealed))
            mark = evolve(mark, contents=contents, contents_checksum=sealed)
        row, checksum, rows = mark.row, mark.checksum, []
        for system, start, values in runs:
            data: str | bytes
            if is_infeasible(values):
                data = checkpoint.dumps(checkpoint.encode_infeasible(values))
            else:
                data = as_rows(values).astype("<f8", copy=False).tobytes()
            row += 1
            checksum = _carried(checksum, system, start, data)
            rows.append((row, system if system < _HUGE else b"%d" % system, start, data, checksum))
        self._db.executemany("INSERT INTO observations VALUES (?, ?, ?, ?, ?)", rows)
        return evolve(mark, row=row, checksum=checksum)

    def save(self, mark: Bookmark, rounds: Rounds) -> Bookmark:
        """Replace the rounds, unless another process has done so since ``mark``."""
        if self._revision_after(mark) != mark.revision:
            return mark
        self._upgrade()
        self._db.execute(
            "UPDATE progress SET json = ?, checksum = ?, revision = revision + 1",
            _sealed(checkpoint.encode_rounds(rounds)),
        )
        return evolve(mark, revision=mark.revision + 1)

    def notes(self, after: int) -> list[SystemNote]:
        """Return the notes that were stored with the observations after row ``after``."""
        if not self._value("SELECT count(*) FROM sqlite_master WHERE name = 'notes'"):
            return []
        rows = self._db.execute("SELECT json FROM notes WHERE id > ?", (after,))
        with self._damage_reported():
            return [note for (text,) in rows for note in decode_notes(json.loads(text))]

    def save_notes(self, mark: Bookmark, notes: list[SystemNote]) -> None:
        """Store notes with the observations that end at ``mark``. Most studies have none."""
        if notes:
            self._db.execute("CREATE TABLE IF NOT EXISTS notes (id INTEGER PRIMARY KEY, json TEXT)")
            text = checkpoint.dumps(encode_notes(notes))
            self._db.execute("INSERT INTO notes VALUES (?, ?)", (mark.row, text))

    def pace(self) -> float | None:
        """Return the seconds that a replication has taken lately, if that was measured."""
        row = self._version() > 1 and self._db.execute("SELECT seconds FROM pace").fetchone()
        return row[0] if row and isinstance(row[0], float) else None

    def save_pace(self, seconds: float) -> None:
        """Keep the pace, to two digits, so that it seldom has to be written."""
        rounded = float(f"{seconds:.2g}")
        if rounded != self.pace():
            self._db.execute("REPLACE INTO pace VALUES (1, ?)", (rounded,))

    def _revision_after(self, mark: Bookmark) -> int:
        """Return the revision of the rounds, if the file still holds all that ``mark`` has seen."""
        fixed, revision, checksum = self._db.execute(
            "SELECT (SELECT checksum FROM definition), (SELECT revision FROM progress), "
            "(SELECT total(checksum) FROM observations WHERE id = ?)",
            (mark.row,),
        ).fetchone()
        if not isinstance(revision, int):
            raise self.damaged("its progress is missing")
        if (fixed, checksum) != (mark.definition, mark.checksum) or revision < mark.revision:
            raise StorageError(
                f"The file {self.path} was replaced while the study was open, perhaps by a backup. "
                "Nothing has been written to it.",
                remedy="Open it again to go on from there. The open study still has all its "
                "values: add them with reuse=study, or save study.to_json().",
                remedy_key="replaced",
            )
        return revision

    def _version(self) -> int:
        return self._value("PRAGMA user_version")

    def _upgrade(self) -> None:
        """Add what the file's version lacks, before anything is written that needs it."""
        if (version := self._version()) >= checkpoint.VERSION:
            return
        for tables in _TABLES[version:]:
            for statement in tables:
                self._db.execute(statement)
        if version < 2:
            empty = _sealed(checkpoint.encode_contents(Contents()))
            self._db.execute("INSERT INTO contents (json, checksum) VALUES (?, ?)", empty)
        self._db.execute(f"PRAGMA user_version = {checkpoint.VERSION}")

    def _value(self, query: str) -> int:
        with self._damage_reported():
            return int(self._db.execute(query).fetchone()[0])

    def _json(self, table: str) -> object:
        text, checksum = self._db.execute(f"SELECT json, checksum FROM {table}").fetchone()
        if zlib.crc32(text.encode()) != checksum:
            raise ValueError(f"its {table} does not match its checksum")
        return json.loads(text)

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except checkpoint.DAMAGE as error:
            raise self.damaged(error) from error


def _sealed(data: object) -> tuple[str, int]:
    text = checkpoint.dumps(data)
    return text, zlib.crc32(text.encode())


def _carried(checksum: int, system: int, start: int, data: str | bytes) -> int:
    """Return the checksum after one more row."""
    head = struct.pack("<dd", system % _HUGE, start)
    return zlib.crc32(data.encode() if isinstance(data, str) else data, zlib.crc32(head, checksum))


def _unpack(rows: list[Any], checksum: int, dtype: np.dtype[Any]) -> tuple[list[Run], int]:
    """Return the rows as runs in order, and the checksum carried over them."""
    runs: list[Run] = []
    for is_text, alike in groupby(rows, lambda row: isinstance(row[2], str)):
        if is_text:
            for system, start, text in alike:
                checksum = _carried(checksum, int(system), start, text)
                runs.append((int(system), start, checkpoint.decode_infeasible(json.loads(text))))
        else:
            joined, checksum = _unpack_numbers(list(alike), checksum, dtype)
            runs += joined
    return sorted(runs, key=itemgetter(0, 1)), checksum


def _unpack_numbers(
    rows: list[tuple[int, int, bytes]], checksum: int, dtype: np.dtype[Any]
) -> tuple[list[Run], int]:
    """Return rows of numbers joined into the longest runs, and the checksum carried over them.

    There may be millions of rows of one value each, so nothing here loops over them in Python
    but to take their columns.
    """
    systems = np.array([row[0] for row in rows])
    if systems.dtype.kind != "i":
        systems = np.array([int(row[0]) for row in rows], dtype=object)
    starts = np.array([row[1] for row in rows], dtype=np.int64)
    blobs = [row[2] for row in rows]
    sizes = np.fromiter(map(len, blobs), dtype=np.int64, count=len(rows)) // 8
    values = np.frombuffer(b"".join(blobs), dtype="<f8")
    offsets = np.cumsum(sizes) - sizes
    heads = np.column_stack([systems % _HUGE, starts]).ravel()
    headed = np.insert(values, np.repeat(offsets, 2), heads)
    checksum = zlib.crc32(headed.data, checksum)

    order = np.lexsort((starts, systems))
    systems, starts, sizes = systems[order], starts[order], sizes[order]
    places = np.cumsum(sizes) - sizes
    values = values[np.repeat(offsets[order] - places, sizes) + np.arange(len(values))]
    stops = starts + sizes // (dtype.itemsize // 8)
    follows = (systems[1:] == systems[:-1]) & (starts[1:] == stops[:-1])
    firsts = np.flatnonzero(np.append(True, ~follows))
    parts = [
        part.view(dtype) for part in np.split(values.astype(float, copy=False), places[firsts[1:]])
    ]
    return list(
        zip(systems[firsts].tolist(), starts[firsts].tolist(), parts, strict=True)
    ), checksum
