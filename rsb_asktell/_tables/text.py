"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import fold
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.size import within_memory

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")  # A byte that is not UTF-8, as "surrogateescape" gives it.
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the content of a file; ``"-"`` is standard input."""
    try:
        read = sys.stdin.buffer.read if path == "-" else Path(path).read_bytes
        return within_memory(str(path), read)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the text of a Unicode file, such as a study file. No code page is guessed."""
    data = read_bytes(path)
    encoding = _wide_encoding(data) or "utf-8"
    return _decode_or_refuse(data, encoding, str(path), "Save the file as UTF-8.")


def decode(data: bytes, name: str, options: ReadOptions, sought: Sequence[str]) -> tuple[str, bool]:
    """Return the text of a table, and whether its code page had to be guessed.

    Digits and separators are the same in every Windows code page, so a guess can only spoil
    labels. ``sought`` holds the labels that the caller expects, which tell the pages apart.
    """
    if encoding := _wide_encoding(data) or options.encoding:
        remedy = 'Give the right encoding, such as encoding="cp1252".'
        if _wide_encoding(data):
            remedy = "It is cut off or damaged: save it again."
        return _decode_or_refuse(data, encoding, name, remedy), False
    try:
        return data.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        pass
    # Line by line, because files that were joined or edited on two systems mix the two.
    western = "".join(map(_utf8_or_cp1252, data.splitlines(keepends=True)))
    not_ascii = [fold(word) for word in sought if not word.isascii()]
    if not_ascii:
        for page in (None, *_CODE_PAGES):
            text = data.decode(page, "replace") if page else western
            folded = fold(text)
            if all(word in folded for word in not_ascii):
                return text, False
    return western, True


def likely_encoding(start: bytes, options: ReadOptions) -> str:
    """Return an encoding in which the digits and separators of a table come out right."""
    return _wide_encoding(start) or options.encoding or "utf-8-sig"


def _wide_encoding(data: bytes) -> str | None:
    """Return the wide encoding that a byte-order mark, or a zero in every other byte, shows."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _decode_or_refuse(data: bytes, encoding: str, name: str, remedy: str) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise DataError(
            f"{name}, line {line}: the byte {data[error.start]:#04x} is not {encoding}. {remedy}"
        ) from None


def _utf8_or_cp1252(line: bytes) -> str:
    """Return a line as UTF-8 if most of its letters are, so that a stray byte spoils no others."""
    text = line.decode("utf-8-sig", "surrogateescape")
    if not (strays := len(_STRAY.findall(text))):
        return text
    if sum(not letter.isascii() for letter in text) < 2 * strays:
        return line.decode("cp1252", "replace")
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
