"""Sheets: replications as rows, written for people and programs, and read back with results."""

from rsb_asktell._cli.sheets.answers import Answer, read_answers
from rsb_asktell._cli.sheets.columns import PLAIN, Columns, is_among, unlike
from rsb_asktell._cli.sheets.held import Held, conflict, merged
from rsb_asktell._cli.sheets.manifest import manifest_of, read_manifest, write_manifest
from rsb_asktell._cli.sheets.writing import csv_output, write_sheet

__all__ = [
    "PLAIN",
    "Answer",
    "Columns",
    "Held",
    "conflict",
    "csv_output",
    "is_among",
    "manifest_of",
    "merged",
    "read_answers",
    "read_manifest",
    "unlike",
    "write_manifest",
    "write_sheet",
]
