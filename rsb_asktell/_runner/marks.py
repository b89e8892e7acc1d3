"""A file in which each task marks the run that it is at, for the loop to read.

A worker that is stuck in compiled code can send no message, but its last mark still names the
run. Workers on other machines leave no marks.
"""

from __future__ import annotations

import mmap
import os
import platform
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_MARK = struct.Struct("qqqqd")
_PLACES = 4096  # Further tasks at once go unmarked.


class Mark(NamedTuple):
    """A call of the simulator that is under way."""

    pid: int
    system: int
    start: int
    replications: int
    began: float  # By time.monotonic, which the processes of one machine share.


class Place(NamedTuple):
    """Where one task keeps its mark."""

    host: str
    path: str
    offset: int


class Marks:
    """The loop's side: a context that holds the file, and lends places in it."""

    def __enter__(self) -> Marks:
        with ExitStack() as stack:
            descriptor, self._path = tempfile.mkstemp(prefix="rsb-marks-")
            stack.callback(self._remove)
            with os.fdopen(descriptor, "r+b") as file:
                file.write(bytes(_PLACES * _MARK.size))
                file.flush()
                self._memory = stack.enter_context(mmap.mmap(descriptor, 0))
            self._free = list(range(0, _PLACES * _MARK.size, _MARK.size))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _remove(self) -> None:
        with suppress(OSError):  # Windows keeps a file that a stuck worker holds open.
            Path(self._path).unlink()

    def lend(self) -> Place | None:
        if not self._free:
            return None
        offset = self._free.pop()
        write(self._memory, offset, None)
        return Place(platform.node(), self._path, offset)

    def take_back(self, place: Place) -> None:
        self._free.append(place.offset)

    def read(self, place: Place) -> Mark | None:
        """Return the mark, unless there is none, it is changing, or its worker has died."""
        import psutil

        mark = Mark(*_MARK.unpack_from(self._memory, place.offset))
        if not (mark.began and psutil.pid_exists(mark.pid)):
            return None
        return mark if mark == _MARK.unpack_from(self._memory, place.offset) else None


@contextmanager
def opened(place: Place | None) -> Iterator[mmap.mmap | None]:
    """The worker's side: yield the file's contents, if it is on this machine."""
    with ExitStack() as stack:
        memory = None
        if place is not None and place.host == platform.node():
            with suppress(OSError), Path(place.path).open("r+b") as file:
                memory = stack.enter_context(mmap.mmap(file.fileno(), 0))
        yield memory


def write(memory: mmap.mmap, offset: int, mark: Mark | None) -> None:
    """Set a task's mark, or clear it."""
    _MARK.pack_into(memory, offset, *(mark or (0, 0, 0, 0, 0.0)))
