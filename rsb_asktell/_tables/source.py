"""From a path to bytes: unpack what is compressed, and name the formats that are not read."""

from __future__ import annotations

import copy
import importlib
import io
import itertools
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import listing

ZIP_MARK = b"PK\x03\x04"

_BLOCK = 2**20
_COMPRESSED = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
_UNPACK = "Unpack it, and give the file inside."
_SAVE = "Save it as xlsx or CSV."
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": f"an xls or an encrypted workbook. {_SAVE}",
    rb"PK\x05\x06": "an empty zip archive.",
    rb"7z\xbc\xaf": f"a 7z archive. {_UNPACK}",
    rb"Rar!\x1a": f"a rar archive. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"(?s).{256}\x00ustar": f"a tar archive. {_UNPACK}",
    rb"PAR1\x15": "a Parquet file. Save it as CSV.",
    rb"\x93NUMPY": "a NumPy array. Save it as CSV, with numpy.savetxt.",
    rb"SQLite format 3\x00": "a database. Export the table as CSV.",
    rb"%PDF-": f"a PDF. Copy its table into a spreadsheet. {_SAVE}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": (
        f"HTML or XML. Open it in a spreadsheet. {_SAVE}"
    ),
}
_ZIPPED_DOCUMENTS = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "an Apple Numbers document",
    "word/document.xml": "a Word document",
}


class Source:
    """The unpacked content of a file, which can be read in blocks, and more than once."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = source_name(path)
        self._path = path
        again = path != "-" and os.path.isfile(path)  # noqa: PTH113 (Path's own may raise.)
        self._pipe = None if again else itertools.tee(self._read(), 1)[0]
        self.start = next(iter(self), b"")
        for mark, what in _OTHER_FORMATS.items():
            if re.match(mark, self.start):
                raise DataError(f"{self.name} is {what}")

    def __iter__(self) -> Iterator[bytes]:
        return self._read() if self._pipe is None else copy.copy(self._pipe)

    def _read(self) -> Iterator[bytes]:
        with ExitStack() as stack:
            try:
                stream: BinaryIO = (
                    sys.stdin.buffer
                    if self._path == "-"
                    else stack.enter_context(Path(self._path).open("rb"))
                )
                block = stream.read(_BLOCK)
                for module, mark in _COMPRESSED.items():
                    if re.match(mark, block):
                        yield from self._unpacked(module, block + stream.read())
                        return
                while block:
                    yield block
                    block = stream.read(_BLOCK)
            except OSError as error:
                raise DataError(f"Cannot read {self._path}: {error.strerror}.") from None

    def _unpacked(self, module: str, packed: bytes) -> Iterator[bytes]:
        library = importlib.import_module(module)
        try:
            with library.open(io.BytesIO(packed)) as stream:
                yield from iter(lambda: stream.read(_BLOCK), b"")
        except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)):
            raise DataError(
                f"{self.name} is compressed, and is cut off or damaged. Copy or compress it again."
            ) from None


def source_name(path: str | os.PathLike[str]) -> str:
    """Return what a message calls a file."""
    return "standard input" if path == "-" else os.fspath(path)


def check_is_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a zip archive that is not an xlsx workbook, and say what it is."""
    members = archive.namelist()
    for member, what in _ZIPPED_DOCUMENTS.items():
        if member in members:
            raise DataError(f"{name} is {what}. {_SAVE}")
    if "[Content_Types].xml" not in members:
        files = [m for m in members if not m.endswith("/") and not m.startswith("__MACOSX")]
        raise DataError(f"{name} is a zip archive of {listing(files, 5) or 'folders'}. {_UNPACK}")
