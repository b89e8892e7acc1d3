"""The ``rsb`` command. Results go to standard output, and messages to standard error."""

from __future__ import annotations

import errno
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rsb_asktell._cli.arguments import parse
from rsb_asktell._cli.output import Exit, say, tolerate_any_text
from rsb_asktell._errors import RSBError, SimulationError

__all__ = ["main"]


class _Terminated(BaseException):
    """SIGTERM arrived."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit code."""
    if argv is None:  # This process is the command, and need not sweep its imports for garbage.
        gc.freeze()
    tolerate_any_text()
    try:
        with _sigterm_raises(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
            arguments = parse(argv)
            code = arguments.handler(arguments)
            sys.stdout.flush()
            return int(code)
    except RSBError as error:
        say(f"error: {error}")
        return Exit.SIMULATOR if isinstance(error, SimulationError) else Exit.ERROR
    except (KeyboardInterrupt, _Terminated) as stop:
        say("stopped. What was stored is kept: give the same command to go on.")
        return Exit.TERMINATED if isinstance(stop, _Terminated) else Exit.INTERRUPTED
    except OSError as error:
        _drop_output()
        # Windows reports a closed pipe as an invalid argument.
        if error.errno == errno.EPIPE or (error.errno == errno.EINVAL and not error.filename):
            return Exit.CLOSED_PIPE
        say(f"error: {error}")
        return Exit.ERROR


@contextmanager
def _sigterm_raises() -> Iterator[None]:
    """Unwind on SIGTERM as on Ctrl-C, so that programs are killed and no half file is left."""

    def handle(*_: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _drop_output() -> None:
    """Keep Python from failing again, on exit, to write what standard output has refused."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
