"""The one reader of users' files, and the CSV writer.

A file passes through ``text`` (bytes to characters), ``delimited`` or ``workbook`` (characters to
rows), ``header`` (rows to a table) and ``numbers`` (cells to floats). Each step reads what is
certain, and otherwise stops with the line, the value and the option that settles it.
"""

from rsb_asktell._tables.cells import Row
from rsb_asktell._tables.column import read_column, read_flagged, read_groups
from rsb_asktell._tables.numbers import is_missing, is_number
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.table import Table, read_table
from rsb_asktell._tables.text import read_bytes, read_text
from rsb_asktell._tables.writer import write_csv

__all__ = [
    "ReadOptions",
    "Row",
    "Table",
    "is_missing",
    "is_number",
    "read_bytes",
    "read_column",
    "read_flagged",
    "read_groups",
    "read_table",
    "read_text",
    "write_csv",
]
