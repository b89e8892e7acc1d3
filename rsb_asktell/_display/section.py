"""A table with its title and notes, as text and as HTML."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Sequence

from attrs import frozen

from rsb_asktell._display.markup import Html, fold, join, note, printable, tag

WIDTH = 100  # Of wrapped text.


class Good(str):
    """A cell that a page shows in green."""


class Bad(str):
    """A cell that a page shows in red."""


@frozen
class Section:
    """A title, rows of which the first is the header, and notes."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    marked: int | None = None  # The row that stands out.
    shown: int | None = None  # Rows after so many are folded in HTML, and only counted in text.

    def text(self) -> str:
        visible, hidden = self._split()
        cells = [list(map(printable, row)) for row in visible]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        lines = [self.title]
        for index, row in enumerate(cells):
            margin = "> " if index == self.marked else "  "
            lines.append(margin + "  ".join(map(_padded, row, widths)).rstrip())
        if hidden:
            lines.append(f"  ... and {len(hidden):,} more")
        lines += [textwrap.fill(text, WIDTH) for text in self.notes]
        return "\n".join(lines)

    def html(self) -> Html:
        return join([tag("p", tag("strong", self.title), css="title"), self.body()])

    def body(self) -> Html:
        """Return the HTML without the title."""
        visible, hidden = self._split()
        parts = []
        if visible:
            parts.append(_table(visible, self.marked))
        if hidden:
            parts.append(fold(f"Show {len(hidden):,} more", _table([visible[0], *hidden], None)))
        return join([*parts, *map(note, self.notes)])

    def _split(self) -> tuple[Sequence[Sequence[str]], Sequence[Sequence[str]]]:
        """Return the header with the rows that are shown, and the other rows."""
        end = len(self.rows) if self.shown is None else 1 + self.shown
        return self.rows[:end], self.rows[end:]


def _width(text: str) -> int:
    """Return the columns that a text takes in a terminal."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    combining = sum(unicodedata.combining(c) > 0 for c in text)
    return len(text) + wide - combining


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _table(rows: Sequence[Sequence[str]], marked: int | None) -> Html:
    lines = [tag("thead", tag("tr", *(_cell("th", text) for text in rows[0])))]
    for index, row in enumerate(rows[1:], start=1):
        cells = [_cell("td", text) for text in row]
        if index == marked:
            lines.append(tag("tr", *cells, css="marked", style="font-weight:bold"))
        else:
            lines.append(tag("tr", *cells))
    return tag("div", tag("table", *lines), css="table")


def _cell(name: str, text: str) -> Html:
    css = {Good: "good", Bad: "bad"}.get(type(text), "")
    return tag(name, text, css=css, style="text-align:left")
