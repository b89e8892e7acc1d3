"""A program that starts once for many replications: it reads a sheet, and writes their results."""

from __future__ import annotations

import logging
import math
import tempfile
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import ClassVar, NamedTuple, TypeAlias

from attrs import evolve, frozen

from rsb_asktell._errors import DataError, Infeasible, SimulationError
from rsb_asktell._problem import INFEASIBLE, Request, Value
from rsb_asktell._records import full_disk, probe_for_full_disk
from rsb_asktell._runner import SheetLimits, Stopwatch
from rsb_asktell._sheets import Columns, read_results, write_sheet

_NO_LINE_END = (
    "wrote no result for it, or one that may be cut off: its results are incomplete, and their "
    "last line has no line end. Check for a full disk, and that the program closes the file"
)

_logger = logging.getLogger("rsb_asktell")


class Ending(NamedTuple):
    """How a program ended."""

    problem: str | None  # What completes "The program ...", or None if it exited with status 0.
    details: str = ""  # Its command line, and the end of what it printed.
    was_killed: bool = False  # If so, it may have had output in a buffer.
    timed_out: bool = False
    lacks_line_end: bool = False  # Whether its results stop within a line.


# Runs the program on the paths of a sheet and its results. The function is called regularly, and
# returns a problem if the program is to be killed.
Start: TypeAlias = Callable[[Path, Path, Callable[[], str | None]], Ending]


@frozen
class SheetProgram:
    """A `Command` with ``{sheet}`` and ``{results}``, and the columns of its sheets."""

    start: Start
    timeout: float | None
    columns: Columns
    folder: str | None = None  # Where each start gets a folder for its two files.

    _runs_sheets: ClassVar[bool] = True

    def run(self, request: Request) -> list[Value]:
        rows = request.split()
        found: dict[Request, Value] = {}
        self._run_sheet(rows, found, SheetLimits())
        return [found[row] for row in rows]

    def _run_sheet(
        self,
        rows: list[Request],
        found: dict[Request, Value],
        limits: SheetLimits,
        writes_late: bool = False,
    ) -> None:
        """Add the rows' values to ``found``, or raise SimulationError for the row that fails.

        ``writes_late`` says that the program is known not to write each row as it finishes.
        """
        if not rows or limits.must_stop():
            return
        try:
            ending = self._run_once(rows, found, limits if rows[1:] else evolve(limits, extra=0))
        except OSError as error:
            if (cause := full_disk(error)) is None:
                raise
            ending = Ending(full_disk_problem(cause))
        missing = [row for row in rows if row not in found]
        if not (missing or ending.problem) or limits.must_stop():
            return
        problem = ending.problem or "wrote no result for it, or two that differ"
        if ending.lacks_line_end and not ending.problem:
            if len(missing) == 1 < len(rows):  # Its last row looks cut off, but may be whole.
                self._run_sheet(missing, found, limits)
                return
            problem = _NO_LINE_END
        in_order = len(missing) < len(rows) and missing == rows[len(rows) - len(missing) :]
        if not missing:
            raise _error(rows[-1], f"wrote its result, but then {problem}", ending)
        if len(rows) == 1 or (in_order and not ending.was_killed):
            raise _error(missing[0], problem, ending)

        # The first row without a result is the likeliest cause, but only running it alone shows it.
        _logger.warning(
            "The program %s. Smaller sheets will show on which row.",
            ending.problem or "left out rows",
        )
        first = 0 if writes_late else 1
        middle = (first + len(missing) + 1) // 2
        for part in (missing[:first], missing[first:middle], missing[middle:]):
            self._run_sheet(part, found, limits, writes_late=True)
        if not (ending.timed_out or limits.must_stop()):
            remark = "These rows did not fail when they were run again in smaller sheets"
            raise _error(missing[0], f"{problem}. {remark}", ending)

    def _run_once(
        self, rows: list[Request], found: dict[Request, Value], limits: SheetLimits
    ) -> Ending:
        """Start the program, and add what it wrote to ``found`` even if this is interrupted."""
        with tempfile.TemporaryDirectory(
            prefix="rsb-sheet-", dir=self.folder, ignore_cleanup_errors=True
        ) as folder:
            sheet, results = Path(folder, "sheet.csv"), Path(folder, "results.csv")
            write_sheet(sheet, rows, self.columns)
            ending = None
            try:
                ending = self.start(sheet, results, _watcher(results, self.timeout, limits))
                with results.open("ab", buffering=0) as file:
                    if cause := probe_for_full_disk(file):
                        ending = ending._replace(problem=full_disk_problem(cause))
            finally:
                lines = results.read_bytes().splitlines(keepends=True) if results.is_file() else []
                lacks_line_end = bool(lines) and not lines[-1].endswith((b"\n", b"\r"))
                if lacks_line_end and (ending is None or ending.problem):
                    lines.pop()  # It may be cut off, and half a number reads as another number.
                unreadable = self._read(results, lines, rows, found)
        if unreadable:
            also = f"{ending.problem}, and " if ending.problem else ""
            reason = unreadable.cause.replace(str(results), "{results}").rstrip(".")
            return ending._replace(problem=f"{also}wrote what cannot be read. {reason}")
        return ending._replace(lacks_line_end=lacks_line_end)

    def _read(
        self, path: Path, lines: list[bytes], rows: list[Request], found: dict[Request, Value]
    ) -> DataError | None:
        """Add the values in the file's lines, up to any that is wrong, and return that error."""

        def values(count: int) -> dict[Request, Value] | DataError:
            if not count:
                return {}
            with path.open("r+b") as file:  # In place, since the disk may be full.
                file.write(b"".join(lines[:count]))
                file.truncate()
            try:
                return _by_row(path, rows, self.columns)
            except DataError as error:
                return error

        error = None
        if isinstance(read := values(len(lines)), DataError):
            error = read
            counts = range(1, len(lines))
            read = values(bisect_left(counts, True, key=lambda n: isinstance(values(n), DataError)))
        found.update(read if isinstance(read, dict) else {})
        return error


def _by_row(path: Path, rows: list[Request], columns: Columns) -> dict[Request, Value]:
    """Return the value of each row, leaving out any row that was given two different ones."""
    values: dict[Request, dict[str, Value]] = {}
    for _, row, value, *_ in read_results(path, rows, columns):
        if isinstance(value, Infeasible):  # Two agree, whatever their reasons.
            values.setdefault(row, {}).setdefault(INFEASIBLE, value)
        elif value is not None:
            values.setdefault(row, {})[repr(value)] = value  # As text, NaN equals NaN.
    return {row: each.popitem()[1] for row, each in values.items() if len(each) == 1}


def _watcher(results: Path, timeout: float | None, limits: SheetLimits) -> Callable[[], str | None]:
    """Return the function that says when to kill a program: once its results stop growing."""
    limit = min(timeout or math.inf, limits.run_timeout)
    setting = "timeout" if limit == timeout else "run_timeout"
    stopwatch, size, grown_at = Stopwatch(), 0, monotonic()

    def problem() -> str | None:
        nonlocal size, grown_at
        with suppress(OSError):
            if (now := results.stat().st_size) != size:
                size, grown_at = now, monotonic()
        if limits.must_stop():
            return "was stopped"
        if stopwatch.since(grown_at) > limit + (0 if size else limits.extra):
            return time_limit_problem(limit, setting)
        return None

    return problem


def time_limit_problem(seconds: float, setting: str) -> str:
    return f"was killed at its time limit of {seconds:g} s. Fix it, or raise {setting}"


def full_disk_problem(cause: str) -> str:
    return (
        f"had no space for its files in {tempfile.gettempdir()}: {cause}. Free some space, or set "
        "TMPDIR to another folder"
    )


def _error(row: Request, problem: str, ending: Ending) -> SimulationError:
    error = SimulationError(f"The program {problem}.\n{ending.details}")
    error.request = row
    return error
