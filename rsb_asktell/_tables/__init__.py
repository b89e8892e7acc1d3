"""The one reader of users' files, and the CSV writer.

The ``reader`` passes a file through ``source`` (a path to bytes), ``text`` (to characters),
``delimited`` or ``workbook`` (to rows) and ``header`` (to a table). For a ``column`` of data,
``selection`` then leaves out the ``summaries``, and ``numbers`` turns cells to floats. For a log
of ``times``, ``dates`` parses the cells. Each step reads what is certain, and otherwise stops with
the line, the value and the option that settles it.
"""

from rsb_asktell._tables.cells import Row
from rsb_asktell._tables.column import read_column, read_flagged, read_groups
from rsb_asktell._tables.numbers import is_missing, is_number
from rsb_asktell._tables.options import ReadOptions
from rsb_asktell._tables.reader import read_table
from rsb_asktell._tables.table import Table
from rsb_asktell._tables.text import read_bytes, read_text
from rsb_asktell._tables.times import read_time_groups, read_times
from rsb_asktell._tables.writer import looks_like_formula, write_csv

__all__ = [
    "ReadOptions",
    "Row",
    "Table",
    "is_missing",
    "is_number",
    "looks_like_formula",
    "read_bytes",
    "read_column",
    "read_flagged",
    "read_groups",
    "read_table",
    "read_text",
    "read_time_groups",
    "read_times",
    "write_csv",
]
