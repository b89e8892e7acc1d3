"""Sheets: CSV with a row for each replication, and the files of results that answer them."""

from rsb_asktell._sheets.arrival_times import parameters_with_times
from rsb_asktell._sheets.columns import VALUE, Columns, distinct_heading, is_among
from rsb_asktell._sheets.last_line import LEFT_OUT
from rsb_asktell._sheets.reading import Answer, read_answers, read_results
from rsb_asktell._sheets.writing import write_rows, write_sheet

__all__ = [
    "LEFT_OUT",
    "VALUE",
    "Answer",
    "Columns",
    "distinct_heading",
    "is_among",
    "parameters_with_times",
    "read_answers",
    "read_results",
    "write_rows",
    "write_sheet",
]
