import io
import re
import zipfile

import pytest


def workbook(**sheets):
    """Return an xlsx file. A cell that is a pair is a value and its number format."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                if isinstance(cell, tuple):
                    sheet.cell(line, column, cell[0]).number_format = cell[1]
                elif cell is not None:
                    sheet.cell(line, column, cell)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(content, change):
    """Return a workbook with ``change`` applied to the XML of its first sheet."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, change(part) if name.endswith("sheet1.xml") else part)
    return stream.getvalue()


def calculated(content, *results):
    """Return a workbook with its formulas' results saved, as a spreadsheet would save them."""
    left = iter(results)
    return edited(
        content, lambda xml: re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%r</v>" % next(left), xml)
    )
