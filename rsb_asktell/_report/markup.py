"""Pieces of HTML. Every string that goes in is escaped, unless it is marked as `Html`."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from rsb_asktell._report.canvas import WIDTH, Canvas
from rsb_asktell._report.names import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: white;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.2 }
h2 { font-size: 1.25rem; margin: 2.2rem 0 .5rem; break-after: avoid }
h3 { font-size: 1.05rem; margin: 1.6rem 0 .3rem; break-after: avoid }
.decision, .unfinished, .warning { padding: .1rem 1.1rem; margin: 1rem 0; border-left: 5px solid }
.decision { background: #eef6fb; border-color: #0072b2 }
.unfinished, .warning { background: #fdf1e7; border-color: #d55e00 }
.decision h2, .unfinished h2 { font-size: 1.4rem; margin-top: .9rem }
figure { margin: 1.2rem 0; break-inside: avoid }
img { width: 100% }
figcaption, .note { font-size: .875rem; color: #505a63 }
.table { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; width: 100%; font-size: .875rem }
th, td { padding: .3rem .6rem; text-align: left; vertical-align: top; max-width: 22rem;
         border-bottom: 1px solid #dde1e4 }
th { vertical-align: bottom; border-color: #1d2329 }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap }
tr.marked { background: #fff1bf }
summary { cursor: pointer; color: #0072b2 }
"""
# The page is made to be mailed around: tell the browser that it needs nothing and runs nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Text that is markup already."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(x if isinstance(x, Html) else html.escape(printable(x)) for x in parts))


def tag(name: str, *content: str, css: str = "") -> Html:
    attribute = f' class="{css}"' if css else ""
    end = "\n" * (name not in ("strong", "bdi", "td", "th"))
    return Html(f"<{name}{attribute}>{join(content)}</{name}>{end}")


def label(name: str) -> Html:
    """Return a user's label, set off from the sentence, whose direction it must not change."""
    return tag("strong", tag("bdi", name))


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    numbers: Collection[int] = (),
    marked: int | None = None,
) -> Html:
    """Return a table whose columns ``numbers`` align right, and whose row ``marked`` stands out."""

    def line(name: str, cells: Sequence[str], css: str = "") -> Html:
        tags = (tag(name, cell, css="number" * (i in numbers)) for i, cell in enumerate(cells))
        return tag("tr", *tags, css=css)

    body = (line("td", row, "marked" * (i == marked)) for i, row in enumerate(rows))
    return tag("div", tag("table", tag("thead", line("th", header)), *body), css="table")


def picture(draw: Callable[[Canvas], Axes], caption: str) -> Html:
    """Return what ``draw`` draws as an image within the page. No pyplot figure is opened."""
    from matplotlib import style
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    # Text stays text, so the reader's browser supplies the fonts that this machine lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "rsb"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(layout="constrained")

        def canvas(height: float) -> Axes:
            figure.set_size_inches(WIDTH, height)
            return figure.add_subplot()

        title = draw(canvas).get_title("left")
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    source = base64.b64encode(svg.getvalue()).decode()
    image = Html(f'<img alt="{html.escape(title)}" src="data:image/svg+xml;base64,{source}">')
    return tag("figure", image, tag("figcaption", caption))


def document(title: str, body: Iterable[str]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{tag('title', title)}<style>{_STYLE}</style>\n</head>\n"
        f"{tag('body', tag('h1', title), *body)}</html>\n"
    )
