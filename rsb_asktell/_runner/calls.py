"""A shared file in which each task records its current call of the simulator.

A worker that is stuck in compiled code can send no message, but the loop can still read which
call it is in. Workers on other machines cannot open the file, and record nothing.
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

_CALL = struct.Struct("qqqqd")
_SLOTS = 4096  # Any further tasks that run at the same time record nothing.
_STOP = _SLOTS * _CALL.size  # The position of a byte that the loop sets when it is stopping.


class Call(NamedTuple):
    """A call of the simulator that is under way."""

    pid: int
    system_hash: int  # A system's own number may not fit in 64 bits.
    start: int
    replications: int
    began: float  # By time.monotonic, which the processes of one machine share.


class Slot(NamedTuple):
    """Where one task records its call."""

    host: str
    path: str
    offset: int


class CallFile:
    """The loop's side: a context that holds the file, and assigns its slots to tasks."""

    def __enter__(self) -> CallFile:
        with ExitStack() as stack:
            descriptor, self._path = tempfile.mkstemp(prefix="rsb-calls-")
            stack.callback(self._remove)
            with os.fdopen(descriptor, "r+b") as file:
                file.write(bytes(_STOP + 1))
                file.flush()
                self._memory = stack.enter_context(mmap.mmap(descriptor, 0))
            self._free = list(range(0, _STOP, _CALL.size))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _remove(self) -> None:
        with suppress(OSError):  # Windows keeps a file that a stuck worker holds open.
            Path(self._path).unlink()

    def assign(self) -> Slot | None:
        if not self._free:
            return None
        offset = self._free.pop()
        write_call(self._memory, offset, None)
        return Slot(platform.node(), self._path, offset)

    def free(self, slot: Slot) -> None:
        self._free.append(slot.offset)

    def read(self, slot: Slot) -> Call | None:
        """Return the call, unless there is none, it is being written, or its worker has died."""
        import psutil

        call = Call(*_CALL.unpack_from(self._memory, slot.offset))
        if not (call.began and psutil.pid_exists(call.pid)):
            return None
        return call if call == _CALL.unpack_from(self._memory, slot.offset) else None

    def request_stop(self) -> None:
        self._memory[_STOP] = 1


@contextmanager
def open_call_file(slot: Slot | None) -> Iterator[mmap.mmap | None]:
    """The worker's side: yield the file's contents, if it is on this machine."""
    with ExitStack() as stack:
        memory = None
        if slot is not None and slot.host == platform.node():
            with suppress(OSError), Path(slot.path).open("r+b") as file:
                memory = stack.enter_context(mmap.mmap(file.fileno(), 0))
        yield memory


def write_call(memory: mmap.mmap, offset: int, call: Call | None) -> None:
    """Record a task's call, or clear its slot."""
    _CALL.pack_into(memory, offset, *(call or (0, 0, 0, 0, 0.0)))


def is_stop_requested(memory: mmap.mmap) -> bool:
    return bool(memory[_STOP])
