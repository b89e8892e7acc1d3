"""Text and tables, laid out for a terminal and as HTML."""

from rsb_asktell._display.markup import Html, fold, join, note, point, printable, tag
from rsb_asktell._display.section import WIDTH, Bad, Good, Section

__all__ = [
    "WIDTH",
    "Bad",
    "Good",
    "Html",
    "Section",
    "fold",
    "join",
    "note",
    "point",
    "printable",
    "tag",
]
