"""The ``rsb`` command. Results go to standard output, and messages to standard error."""

from __future__ import annotations

import errno
import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rsb_asktell._cli.arguments import parse
from rsb_asktell._cli.output import Exit, Terminated, cannot_write, escape_unencodable_text, say
from rsb_asktell._cli.remedies import worded
from rsb_asktell._errors import RSBError, SimulationError
from rsb_asktell._records import full_disk
from rsb_asktell._runner import ending_signals

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit code."""
    if argv is None:  # The process is only this command, so garbage collection can skip imports.
        gc.freeze()
    escape_unencodable_text()
    try:
        with _signals_as_exceptions(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
            arguments = parse(argv)
            code = arguments.handler(arguments)
            sys.stdout.flush()
            return int(code)
    except RSBError as error:
        say(f"error: {worded(error)}")
        return Exit.SIMULATOR if isinstance(error, SimulationError) else Exit.ERROR
    except (KeyboardInterrupt, Terminated) as stop:
        saved = getattr(stop, "__notes__", ["What was stored is kept"])[-1]
        with suppress(OSError):  # The terminal may be gone.
            say(f"stopped. {saved}: give the same command to go on.")
        return 128 + int(stop.args[0]) if isinstance(stop, Terminated) else Exit.INTERRUPTED
    except OSError as error:
        _drop_output()
        # Windows reports a closed pipe as an invalid argument.
        if error.errno == errno.EPIPE or (error.errno == errno.EINVAL and not error.filename):
            return Exit.CLOSED_PIPE
        if full_disk(error):
            say(f"error: {cannot_write(error.filename or 'the output', error)}")
        else:
            say(f"error: {error}")
        return Exit.ERROR


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """Raise on SIGTERM and SIGHUP as on Ctrl-C, so that no program or partial file is left."""
    unwinding_until = 0.0

    def handle(number: int, _: object) -> None:
        nonlocal unwinding_until
        if time.monotonic() > unwinding_until:  # A terminal and its shell both send SIGHUP.
            unwinding_until = time.monotonic() + 1
            raise Terminated(number)

    in_main = threading.current_thread() is threading.main_thread()
    handled = ending_signals() if in_main else []
    previous = {number: signal.signal(number, handle) for number in handled}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _drop_output() -> None:
    """Discard what standard output could not take, or Python would fail on it again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
