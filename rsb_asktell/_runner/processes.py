"""Ending processes with all that they started, and the signals that call for it."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

_LEFT_ALONE = (None, signal.SIG_IGN)

_programs: dict[int, int] = {}  # The thread that waits for each running program, by process id.
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_programs.clear)


def ending_signals() -> list[int]:
    """Return the signals by which a scheduler, or a closed terminal, asks this process to end.

    SIGUSR1 and SIGXCPU, which warn of a job's time limit, count only if they have no handler.
    """
    # An ignored signal stays ignored, as under nohup. None is a handler from outside Python.
    handled = (n for n in _numbers("SIGTERM", "SIGHUP") if signal.getsignal(n) not in _LEFT_ALONE)
    return [*handled, *_without_handler("SIGUSR1", "SIGXCPU")]


def _numbers(*names: str) -> list[int]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def _without_handler(*names: str) -> list[int]:
    return [number for number in _numbers(*names) if signal.getsignal(number) is signal.SIG_DFL]


def is_suspended(pid: int) -> bool:
    import psutil

    with suppress(psutil.Error):
        return psutil.Process(pid).status() == psutil.STATUS_STOPPED
    return False


def family_of(pid: int) -> list[psutil.Process]:
    """Return a process and then its descendants, or nothing if it has gone."""
    import psutil

    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def kill(processes: Iterable[psutil.Process]) -> None:
    """Kill processes and their process groups, which also hold any orphaned descendants."""
    import psutil

    for process in processes:
        with suppress(psutil.Error):
            process.kill()
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def kill_programs(thread: int | None = None) -> None:
    """Kill the programs that are `supervised` by one thread, or by any."""
    for pid, owner in _programs.copy().items():
        if thread in (None, owner):
            kill(family_of(pid))


@contextmanager
def supervised(pid: int) -> Iterator[None]:
    """Keep a program from outliving this process, or the replication that waits for it.

    It has a session of its own, so the signals of a terminal do not reach it.
    """

    def die(number: int, _: object) -> None:
        kill_programs()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    unhandled = []
    if threading.current_thread() is threading.main_thread():
        unhandled = _without_handler("SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGXCPU")
    try:
        _programs[pid] = threading.get_ident()
        for number in unhandled:
            signal.signal(number, die)
        yield
    finally:
        _programs.pop(pid, None)
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
