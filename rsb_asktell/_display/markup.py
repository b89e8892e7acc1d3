"""Pieces of HTML. Every string that goes in is escaped, unless it is marked as `Html`."""

from __future__ import annotations

import html
import unicodedata
from collections.abc import Iterable

_UNPRINTABLE = frozenset({"Cc", "Cn", "Cs", "Zl", "Zp"})
_INLINE = ("strong", "span", "td", "th")


class Html(str):
    """Text that is markup already."""


def printable(text: str) -> str:
    """Return the text on one line, without the characters that XML or UTF-8 cannot hold."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in _UNPRINTABLE else c for c in text)


def join(parts: Iterable[str]) -> Html:
    escaped = (part if isinstance(part, Html) else html.escape(printable(part)) for part in parts)
    return Html("".join(escaped))


def tag(name: str, *content: str, css: str = "", style: str = "") -> Html:
    """Return an element with the class ``css``. A notebook has no style sheet, hence ``style``."""
    opening = name
    if css:
        opening += f' class="{css}"'
    if style:
        opening += f' style="{style}"'
    line_end = "" if name in _INLINE else "\n"
    return Html(f"<{opening}>{join(content)}</{name}>{line_end}")


def point(lead: str, *content: str) -> Html:
    """Return a paragraph that opens in bold."""
    return tag("p", tag("strong", lead), " ", *content)


def note(text: str) -> Html:
    return tag("p", text, css="note")


def fold(summary: str, *content: str) -> Html:
    """Return content that shows once the reader asks for it."""
    return tag("details", tag("summary", summary), *content)
