"""Warnings about a file, which point at the caller's line."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Sequence

from rsb_asktell._tables.cells import Row


def note(message: str) -> None:
    """Warn, as from the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(__package__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def left_out(source: str, what: str, remedy: str = "") -> None:
    """Warn that part of a file is not among the values read."""
    note(f"{source}: left out {what}. {remedy}".rstrip())


def lines_of(rows: Sequence[Row], most: int = 6) -> str:
    """Return the numbers of the first few ``rows``, as in "lines 4, 9"."""
    rest = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"line{'s' * (len(rows) > 1)} {', '.join(str(row.line) for row in rows[:most])}{rest}"
