"""Compressed files, foreign formats, and files that are too large."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import pytest

import rsb_asktell as rsb
from rsb_asktell._tables import ReadOptions, read_table, size
from tests.tables.workbooks import workbook

TEXT = b"t,x\na,62\nb,75\n"


def zipped(*names):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return stream.getvalue()


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("calls.csv"))
    return stream.getvalue()


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_files(read, library, monkeypatch):
    packed = library.compress(TEXT)
    assert read(packed) == read(library.compress(TEXT.decode().encode("utf-16"))) == [62, 75]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert rsb.read_column("-").tolist() == [62, 75]
    for broken in (packed[:-5], packed[:12] + bytes(20) + packed[32:]):
        with pytest.raises(rsb.DataError, match="compressed, and is cut off or damaged"):
            read(broken)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped("mimetype", "content.xml"), r"OpenDocument file \(.ods\). Save it as xlsx or CSV"),
        (zipped("calls.csv", "__MACOSX/._calls.csv"), "zip archive of 'calls.csv'. Unpack it"),
        (zipped("[Content_Types].xml", "xl/workbook.bin"), "xlsb"),
        (zipped(), "empty zip archive"),
        (tarred(), "tar archive"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"<html><table><tr><td>1</td></tr></table></html>", "HTML"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_other_formats_are_named_even_without_openpyxl(read, monkeypatch, content, message):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(rsb.DataError, match=message):
        read(content)


FORMS = {
    "bare": lambda n: "1.5\n" * n,
    "title and header": lambda n: "Calls of 1999\n\nx\n" + "1.5\n" * n,
    "empty lines and cells": lambda n: "t,x\r\n" + "a,1.5\r\n\r\nb,\r\n" * n,
    "line breaks in text": lambda n: "t,x\n" + '"a\nb 2",1.5\n' * n,
    "old Mac": lambda n: "x\r" + "1.5\r" * n,
    "utf-16": lambda n: ("x\n" + "1.5\n" * n).encode("utf-16"),
    "gzip": lambda n: gzip.compress(b"x\n" + b"1.5\n" * n),
    "one line": lambda n: ", ".join(["1.5"] * n),
    "one line, spaces": lambda n: "1.5 " * n,
    "one line, semicolons": lambda n: ";".join(["1,5"] * n),
    "brackets": lambda n: "[\n" + "1.5,\n" * n + "]",
    "workbook": lambda n: workbook(s=[["x"], *[[1.5]] * n]),
}


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("form", FORMS)
def test_the_limit_is_exact_in_every_form(read, monkeypatch, form):
    monkeypatch.setattr(size, "MOST_VALUES", 50)
    assert read(FORMS[form](50)) == [1.5] * 50
    with pytest.raises(rsb.DataError, match="more than 50 values"):
        read(FORMS[form](51))


def test_only_the_values_asked_for_count(read, monkeypatch, tmp_path):
    monkeypatch.setattr(size, "MOST_VALUES", 50)
    text = "t,x,y\n" + "a,1,2\nb,3,4\nb,5,6\n" * 30
    assert read(text, "x", where={"t": "A"}) == [1] * 30
    with pytest.raises(rsb.DataError, match="more than 50 values"):
        read(text, "x", where={"t": "b"})
    with pytest.raises(rsb.DataError, match="more than 50 values"):
        read_table(tmp_path / "data.csv", ReadOptions(), ["t", "x"])


def test_a_large_file_whose_first_block_ends_in_a_quotation(read, monkeypatch):
    monkeypatch.setattr(size, "MOST_VALUES", 1000)
    assert read("x,note\n" + f'1.5,"{"word " * 1000}"\n' * 300) == [1.5] * 300


CAPPED = """
import resource, sys
import rsb_asktell as rsb
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 60 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        rsb.read_column(path)
    except rsb.DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a cap on memory.")
def test_large_files_are_refused_with_little_memory(tmp_path):
    past, under = tmp_path / "past.csv.gz", tmp_path / "under.csv"
    past.write_bytes(gzip.compress(b"x\n" + b"1.5\n" * 10_000_001, 1))
    under.write_bytes(b"x\n" + b"1.5\n" * 1_000_000)
    command = [sys.executable, "-c", CAPPED, past, under]
    first, second = subprocess.check_output(command, text=True, timeout=120).splitlines()
    assert "past.csv.gz has more than 10,000,000 values" in first
    assert "under.csv is too large for the memory" in second
