"""A connection to an SQLite file: transactions, waiting for locks, and what its errors mean.

The file keeps a rollback journal, because WAL mode fails on network file systems.
"""

from __future__ import annotations

import os
import sqlite3
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePath
from time import monotonic, sleep
from typing import TypeVar

from rsb_asktell._errors import SettingError, StorageError

_T = TypeVar("_T")

_WAIT = 60.0  # Seconds to wait for another process's transaction.
_TURN = 0.5  # Seconds of that at a time, because no signal is handled while SQLite waits.

FOREIGN = "is not a study. Choose another path; it has been left as it is."
_DAMAGED = "is damaged ({}). Restore it from a copy; it has been left as it is."
_UNKNOWN = (
    "cannot be used: SQLite says '{}'. It has been left as it is; try a copy on a local disk."
)
_ADVICE = {
    sqlite3.SQLITE_BUSY: "is locked by another process. Close that, and try again.",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check that its folder exists and is writable.",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_FULL: "cannot grow: the disk is full. Free some space, and try again.",
    sqlite3.SQLITE_IOERR: "cannot be read or written ({}). Check for a full disk, and try again.",
    sqlite3.SQLITE_NOTADB: FOREIGN,
    sqlite3.SQLITE_READONLY: "is read-only, or was moved. Put that right, and try again.",
}

_impatient: ContextVar[Callable[[], bool]] = ContextVar("impatient", default=lambda: False)
_inherited: list[sqlite3.Connection] = []  # A forked child must never close its parent's.


@contextmanager
def waiting_until(impatient: Callable[[], bool]) -> Iterator[None]:
    """Within the block, give up waiting for a lock once ``impatient()`` is true."""
    token = _impatient.set(impatient)
    try:
        yield
    finally:
        _impatient.reset(token)


@contextmanager
def unless_replaced() -> Iterator[None]:
    """Go on with what is in memory, if the file turns out to have been replaced."""
    try:
        yield
    except StorageError as error:
        if error.remedy_key != "replaced":
            raise


class Connection:
    """An open file, which is read and written only within `transact`."""

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        if not isinstance(path, str | os.PathLike) or path in ("", ":memory:"):
            raise SettingError(
                f"storage needs a path, not {path!r}. For a study in memory, leave storage out."
            )
        self.path = Path(path).expanduser().absolute()
        if not create and not self.path.exists():
            raise self._error("does not exist. Check the path, or create it with storage=.")
        self._mode = "rwc" if create else "rw"
        self._pid: int | None = None
        self._disconnect: Callable[[], object] = lambda: None
        self.is_closed = False

    def close(self) -> None:
        """Release the file for good."""
        self.is_closed = True
        self._disconnect()

    def check_is_open(self) -> None:
        if self.is_closed:
            raise StorageError(
                f"The study in {self.path} is closed, so it can only be read.",
                remedy=f"To go on, open it again with rsb.load({str(self.path)!r}).",
            )

    def transact(self, work: Callable[[], _T], *, write: bool) -> _T:
        """Call ``work`` on one state of the file, which it changes wholly or not at all."""
        self.check_is_open()
        deadline = monotonic() + _WAIT
        while True:
            try:
                if self._pid != os.getpid():  # SQLite forbids using a connection across a fork.
                    self._connect()
                # Pages in the cache could hide that another file was copied over this one.
                self._db.execute("PRAGMA shrink_memory")
                with self._db:  # This commits or rolls back in C, where Ctrl-C cannot come between.
                    self._db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                    return work()
            except sqlite3.Error as error:
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                if code != sqlite3.SQLITE_BUSY or monotonic() > deadline or _impatient.get()():
                    raise self._error(_ADVICE.get(code, _UNKNOWN).format(error)) from error
                sleep(0.001)
            except UnicodeDecodeError as error:  # From a damaged schema that SQLite quotes.
                raise self.damaged(error) from error

    def damaged(self, cause: object) -> StorageError:
        return self._error(_DAMAGED.format(cause))

    def _error(self, problem: str) -> StorageError:
        return StorageError(f"The file {self.path} {problem}")

    def _connect(self) -> None:
        self._db = sqlite3.connect(
            f"{uri(self.path)}?mode={self._mode}",
            uri=True,
            timeout=min(_TURN, _WAIT),
            isolation_level=None,
            check_same_thread=False,  # The study's lock keeps threads apart.
        )
        self._disconnect = weakref.finalize(self, _close, self._db, os.getpid())
        # Deleting the journal is what commits. EXTRA makes that outlast a power cut too, and on
        # macOS only fullfsync reaches the disk.
        self._db.execute("PRAGMA synchronous = EXTRA")
        self._db.execute("PRAGMA fullfsync = ON")
        self._mode, self._pid = "rw", os.getpid()


def _close(db: sqlite3.Connection, owner: int) -> None:
    if os.getpid() == owner:
        db.close()
    else:
        _inherited.append(db)


def uri(path: PurePath) -> str:
    """Return the URI of a file. SQLite takes no host, so a Windows share is part of the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


def is_database(path: Path) -> bool:
    """Return whether ``path`` is an SQLite file, and so perhaps a stored study."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"
