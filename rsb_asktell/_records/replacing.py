"""Putting another study in a stored study's place, so that no crash can lose either."""

from __future__ import annotations

import filecmp
import glob
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from rsb_asktell._errors import StorageError
from rsb_asktell._records.connection import Connection
from rsb_asktell._records.full_disk import full_disk


def replace(path: Path, build: Callable[[Path, Path], object]) -> Path:
    """Replace the study in ``path`` by the one that ``build(old, new)`` stores in ``new``.

    The old one is first kept under a numbered name, which is returned. The file is locked all the
    while, so no value slips in unseen, and then changes in one transaction, which other processes
    notice as they would a backup that was copied over it.
    """
    with (
        tempfile.TemporaryDirectory(prefix="rsb-", ignore_cleanup_errors=True) as folder,
        closing(_Locked(path)) as file,
    ):
        old, new = Path(folder, "old.db"), Path(folder, "new.db")
        file.copy(old, inward=False)
        build(old, new)
        kept = _keep(old, path)
        file.copy(new, inward=True)
    return kept


def kept_studies(path: Path) -> dict[int, Path]:
    """Return the files that `replace` has kept beside ``path``, by number, the latest first."""
    name = re.compile(rf"{re.escape(path.stem)}\.old-(\d+){re.escape(path.suffix)}")
    others = path.parent.glob(f"{glob.escape(path.stem)}.old-*")
    found = {int(match[1]): other for other in others if (match := name.fullmatch(other.name))}
    return dict(sorted(found.items(), reverse=True))


def next_kept(path: Path) -> Path:
    """Return a name that is free for keeping the study in ``path``."""
    return path.with_name(f"{path.stem}.old-{max(kept_studies(path), default=0) + 1}{path.suffix}")


def _keep(copy: Path, path: Path) -> Path:
    latest = next(iter(kept_studies(path).values()), None)
    if latest and filecmp.cmp(copy, latest, shallow=False):
        return latest  # An earlier attempt came this far.
    kept, draft = next_kept(path), path.with_name(f".{path.name}.part")
    try:
        with copy.open("rb") as source, draft.open("wb") as target:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
        draft.replace(kept)
    except OSError as error:
        cause = full_disk(error) or error.strerror
        raise StorageError(
            f"Cannot write {kept}: {cause}. {path} has been left as it is."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
    return kept


class _Locked(Connection):
    """A file that no other connection can write to until this one is closed."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, create=False)
        self.transact(lambda: self._db.execute("PRAGMA locking_mode = EXCLUSIVE"), write=True)

    def copy(self, other: Path, *, inward: bool) -> None:
        try:
            with closing(sqlite3.connect(other)) as db:
                source, target = (db, self._db) if inward else (self._db, db)
                # Waiting for readers to leave, it calls back, which lets a signal be handled.
                source.backup(target, progress=lambda *_: None)
        except sqlite3.Error as error:
            raise self._error(
                f"could not be replaced ({error}), and has been left as it is. Check for a full "
                "disk, also that of the temporary folder."
            ) from error
