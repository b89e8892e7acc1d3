"""A list of numbers in brackets, as Python, R, MATLAB and JSON write one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

from rsb_asktell._errors import DataError
from rsb_asktell._tables.cells import Row, trim
from rsb_asktell._tables.numbers import is_number

_LIST = re.compile(
    r"\s*(?:(?P<name>[^\W\d][^\r\n,;\t=<:\[]{0,80}?) *(?:=|<-|:|\r|\n)\s*)?"
    r"(?P<open>(?:np\.|numpy\.)?array\(\[|c\(|[\[({])(?P<items>[^\[\](){}]*+)"
)
_CLOSE = re.compile(r"[\])}]{1,2};?\s*")
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"[^"]*"\s*:')


def opens_list(start: str) -> bool:
    """Say whether a long text that starts so is one list: in brackets, or on one line."""
    if (match := _LIST.match(start)) and not start[match.end() :].strip("])}; \r\n"):
        return True
    return start.count("\n") + start.count("\r") < 4


def split_list(text: str, name: str) -> Iterator[Row] | None:
    """Return a row for each item and for the list's name, if all of ``text`` is one list."""
    if _JSON.match(text):
        raise DataError(f"{name} is JSON, of which only a plain list is read. Save it as CSV.")
    if not (match := _LIST.match(text)) or not _CLOSE.fullmatch(text, match.end()):
        return None
    items = match["items"]
    mark = ";" if ";" in items else "," if "," in items else None
    if match["open"] == "(" and is_number(f"({items})"):
        return None  # An accountant's negative number.
    if mark == ";" and re.search(r"\d,? +[-+.\d]", items):
        raise DataError(f"{name} holds a matrix in brackets. Save it as CSV, a row on each line.")
    first = 1 + text.count("\n", 0, match.start("items"))
    head = [Row(1 + text.count("\n", 0, match.start("name")), [match["name"]])] * bool(
        match["name"]
    )
    rows = (
        Row(number, [cell])
        for number, line in enumerate(items.splitlines(), first)
        for item in line.split(mark)
        if (cell := trim(item).strip("\"'"))
    )
    return chain(head, rows)
