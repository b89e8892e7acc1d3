"""Holding back Ctrl-C and a scheduler's signals until all that finished has been told."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from rsb_asktell._runner.processes import ending_signals, kill_programs

_LOCK_SECONDS = 2.0  # After a signal, how long what has finished may wait for a locked file.
_REPEAT_SECONDS = 5.0  # Launchers often deliver a signal twice. A later one interrupts at once.


class _Interrupt(KeyboardInterrupt):
    """Unwinds whatever was running when a signal came."""


def catch(number: int, react: Callable[[int], object]) -> Any:
    """Have this process call ``react`` on a signal, and return the handler that it had."""
    owner = os.getpid()

    def handle(*_: object) -> None:
        if os.getpid() == owner:
            react(number)
        else:  # Forked workers inherit handlers, and their pool relies on SIGTERM to end them.
            signal.signal(number, previous or signal.SIG_DFL)
            signal.raise_signal(number)

    previous = signal.signal(number, handle)
    return previous


class Signals:
    """A context in which a signal sets a flag, and takes its usual effect on leaving."""

    def __init__(self) -> None:
        self._previous: dict[int, Any] = {}
        self._number: int | None = None
        self._since = 0.0
        self._at_once = False

    def received(self) -> bool:
        return self._number is not None

    def is_urgent(self) -> bool:
        """Return whether a signal came so long ago that a locked file is no longer waited for."""
        return self.received() and monotonic() - self._since > _LOCK_SECONDS

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let a signal raise KeyboardInterrupt inside the block, which must not touch the study."""
        try:
            self._at_once = True
            if self.received():
                raise _Interrupt
            yield
        finally:
            self._at_once = False

    def __enter__(self) -> Signals:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *ending_signals()):
                # None is a handler set outside Python, which could not be put back.
                if signal.getsignal(number) not in (None, signal.SIG_IGN):
                    self._previous[number] = catch(number, self._handle)
        return self

    def _handle(self, number: int) -> None:
        if self._number is None:
            self._number, self._since = number, monotonic()
        if self._at_once or monotonic() - self._since > _REPEAT_SECONDS:
            self._at_once = False
            raise _Interrupt

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if self.received():
            kill_programs()  # Those that an executor's threads are waiting for.
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        if self._number is None:
            return False
        handler = self._previous[self._number]
        try:
            if handler is signal.SIG_DFL:
                # Unlike the default action, this lets the caller's `finally` and `with` blocks
                # save a checkpoint or close an executor. Shells report the same status for both.
                raise SystemExit(128 + self._number)
            handler(self._number, None)
        except BaseException as reaction:
            raise reaction from (None if isinstance(error, _Interrupt) else error)
        return isinstance(error, _Interrupt)
