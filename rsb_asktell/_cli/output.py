"""What leaves the command: messages, JSON, files and exit codes."""

from __future__ import annotations

import io
import json
import math
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Any, TextIO

from rsb_asktell._errors import SettingError, StorageError
from rsb_asktell._inputs import Arrivals, Distribution
from rsb_asktell._records import full_disk, is_database

# Endings that stand for one format.
_FORMATS = ".csv .db .gz .htm .html .json .numbers .ods .parquet .pdf .xls .xlsb .xlsm .xlsx .zip"


class Exit(IntEnum):
    """The exit codes. Argparse adds 2 for a bad command line, and a signal 128 + its number."""

    OK = 0
    ERROR = 1
    UNFINISHED = 3
    SIMULATOR = 4
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class Terminated(BaseException):
    """SIGTERM or SIGHUP arrived. The argument is its number."""


@contextmanager
def if_stopped(saved: str) -> Iterator[None]:
    """If a signal ends the block, note for the last message what is saved, and where."""
    try:
        yield
    except (KeyboardInterrupt, Terminated) as stop:
        stop.__notes__ = [saved]
        raise


def cannot_write(path: Path | str, error: OSError) -> StorageError:
    """Return the error for a file that could not be written, with the remedy for its cause."""
    if cause := full_disk(error):
        return StorageError(
            f"Cannot write {path}: {cause}. What was saved before is kept. Free some space, and "
            "give the same command again."
        )
    return StorageError(
        f"Cannot write {path}: {error.strerror}. Check that its folder exists, and that no "
        "spreadsheet has it open."
    )


def say(message: str) -> None:
    """Write a message for the person at the terminal."""
    print(_wrapped(f"rsb: {message}", sys.stderr), file=sys.stderr)


def show(result: object) -> None:
    """Print a result."""
    print(_wrapped(str(result), sys.stdout))


def _wrapped(text: str, stream: TextIO) -> str:
    """On a terminal, break lines between words. Tables, tracebacks and commands stay whole."""
    if not stream.isatty():
        return text
    width = max(shutil.get_terminal_size().columns, 20)
    lines = []
    for line in text.split("\n"):
        if re.search(r'\S  |^  File "|^Command: ', line):
            lines.append(line)
            continue
        indent = "    " * line.startswith(" ")
        wrapper = textwrap.TextWrapper(
            width, "", indent, break_long_words=False, break_on_hyphens=False
        )
        lines.append(wrapper.fill(line))
    return "\n".join(lines)


def escape_unencodable_text() -> None:
    """Escape the letters that a console's code page lacks, where Python would raise."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def print_json(data: object) -> None:
    """Write strict JSON, in ASCII."""
    print(json.dumps(_as_json(data), allow_nan=False, indent=2))


def _as_json(value: Any) -> Any:
    if isinstance(value, Distribution | Arrivals):
        return {"family": value.name, "parameters": _as_json(value.parameters)}
    if isinstance(value, dict):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def check_target(path: Path | None, *protected: Path) -> None:
    """Refuse to write over a stored study, or to one of the ``protected`` files."""
    if path is None or (path.exists() and not path.is_file()):
        return
    if is_database(path) or any(_is_same_file(path, other) for other in protected):
        raise SettingError(f"{path} holds a study, its data or its model. Write to another file.")


def _is_same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return other.suffix == ".db" and path.resolve() == other.resolve()  # It may be created later.


def note_ending(path: Path | None, ending: str) -> None:
    """Point out a file name whose ending stands for another format than ``ending`` does."""
    if path is not None and path.suffix.lower() in set(_FORMATS.split()) - {ending}:
        say(f"note: {path} ends in {path.suffix}, but the output is plain {ending[1:].upper()}.")


@contextmanager
def text_output(path: Path | None, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Yield standard output in UTF-8, or a file that appears whole or not at all."""
    if path is None or str(path) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        yield sys.stdout
        return
    special = path.exists() and not path.is_file()  # A pipe or a device must not be replaced.
    target = path.resolve()
    draft = path if special else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            yield file
        if not special:
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if not special and draft.exists():
            draft.unlink()
