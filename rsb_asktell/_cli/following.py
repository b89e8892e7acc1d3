"""Reading the rows of a ``{sheet}`` program while it runs, so that a kill -9 loses none."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from attrs import evolve

from rsb_asktell._errors import RSBError
from rsb_asktell._problem import Request, Value
from rsb_asktell._sheets import Columns, is_among, read_results
from rsb_asktell._simulators import SheetProgram
from rsb_asktell._tables import ReadOptions, read_table

_POLL_SECONDS = 0.2


@contextmanager
def followed(
    program: SheetProgram,
    rows: list[Request],
    tell: Callable[[list[tuple[Request, list[Value]]]], object],
) -> Iterator[SheetProgram]:
    """Yield the program. Meanwhile a thread calls ``tell`` with the whole lines that it writes."""
    stop = threading.Event()

    def follow(folder: Path) -> None:
        sizes: dict[Path, int] = {}
        # Large files are read less often, since each reading starts from the first line.
        while not stop.wait(_POLL_SECONDS + 1e-6 * sum(sizes.values())):
            for path in folder.glob("*/results.csv"):
                # The runner reads the file again in the end, and reports what is wrong with it.
                with suppress(OSError, RSBError):
                    text = path.read_bytes()
                    if sizes.get(path) != len(text):
                        sizes[path] = len(text)
                        (folder / "lines.csv").write_bytes(text[: text.rfind(b"\n") + 1])
                        tell(_answers(folder / "lines.csv", rows, program.columns))

    with tempfile.TemporaryDirectory(prefix="rsb-work-", ignore_cleanup_errors=True) as folder:
        thread = threading.Thread(target=follow, args=[Path(folder)], daemon=True)
        thread.start()
        try:
            yield evolve(program, folder=folder)
        finally:
            stop.set()
            thread.join()


def _answers(
    path: Path, rows: list[Request], columns: Columns
) -> list[tuple[Request, list[Value]]]:
    answers = read_results(path, rows, columns)
    found = [(answer.request, [answer.value]) for answer in answers if answer.value is not None]
    first = next((answer.value for answer in answers if isinstance(answer.value, dict)), None)
    if first and columns.takes_new_outputs:
        known = [*columns.fields, *columns.headings(list(first))]
        headings = read_table(path, ReadOptions(), ["id"]).names
        if not all(is_among(heading, known) for heading in headings if heading):
            return []  # A column that is empty so far may turn out to be an output.
    return found
