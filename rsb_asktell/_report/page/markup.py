"""Pieces of HTML. Every string that goes in is escaped, unless it is marked as `Html`."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from rsb_asktell._report.names import printable
from rsb_asktell._report.pictures.canvas import WIDTH, Canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST = 500  # Rows of a table.

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: white;
       max-width: 58rem; margin: 1.2rem auto 3rem; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.15rem; line-height: 1.3; margin: 0; color: #505a63 }
p { margin: .6rem 0 }
h2 { font-size: 1.25rem; margin: 2.2rem 0 .5rem; break-after: avoid }
h3 { font-size: 1.05rem; margin: 1.6rem 0 .3rem; break-after: avoid }
.decision, .unsettled, .warning { padding: .1rem 1rem; margin: .7rem 0; border-left: 5px solid }
.decision { background: #eef6fb; border-color: #0072b2 }
.unsettled, .warning { background: #fdf1e7; border-color: #d55e00 }
.decision h2, .unsettled h2 { font-size: 1.6rem; line-height: 1.2; margin: .7rem 0 .5rem }
.good { color: #00694b }
.bad { color: #a83f00 }
figure { margin: 1.2rem 0; break-inside: avoid }
img { width: 100%; display: block }
.wide { overflow-x: auto }
.wide img { min-width: 40rem }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr));
          gap: 0 1.5rem }
.panels > p { align-self: center }
.panels > p:nth-child(odd) { grid-column: 1 / -1 }
.panels ul { margin: 0; padding-left: 1.2rem }
.panels h3 { margin-top: .8rem }
.panels figure { margin: .8rem 0 0; max-width: 30rem }
figcaption, .note { font-size: .875rem; color: #505a63 }
.table { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; width: 100%; font-size: .875rem }
th, td { padding: .3rem .6rem; text-align: left; vertical-align: top; max-width: 22rem;
         border-bottom: 1px solid #dde1e4 }
th { vertical-align: bottom; border-color: #1d2329 }
.number { text-align: right; font-variant-numeric: tabular-nums }
th.number { width: 1% }
code, td.number { white-space: nowrap }
tr.marked { background: #fff1bf }
.key table { font-size: 1rem }
.key th { font-size: .875rem }
.key span { display: inline-block }
summary { cursor: pointer; color: #0072b2 }
summary h3 { display: inline }
body > details { border-bottom: 1px solid #dde1e4; padding: .5rem 0 }
@media (max-width: 36rem) {
  body { font-size: 15px; padding: 0 .7rem }
  th, td { padding: .3rem }
  .key table, .key th, .key .note { font-size: .8rem }
}
@media print { details::details-content { content-visibility: visible } }
"""
# The page is made to be mailed around: tell the browser that it needs nothing and runs nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Text that is markup already."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(x if isinstance(x, Html) else html.escape(printable(x)) for x in parts))


def tag(name: str, *content: str, css: str = "") -> Html:
    attribute = f' class="{css}"' if css else ""
    end = "\n" * (name not in ("strong", "bdi", "span", "code", "td", "th"))
    return Html(f"<{name}{attribute}>{join(content)}</{name}>{end}")


def label(name: str) -> Html:
    """Return a user's label, set off from the sentence, whose direction it must not change."""
    return tag("strong", tag("bdi", name))


def point(lead: str, *content: str) -> Html:
    """Return a paragraph that opens in bold."""
    return tag("p", tag("strong", lead), " ", *content)


def fold(summary: str, *content: str) -> Html:
    """Return content that shows once the reader asks for it."""
    return tag("details", tag("summary", summary), *content)


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    numbers: Collection[int] = (),
    marked: int | None = None,
    css: str = "",
) -> Html:
    """Return a table whose columns ``numbers`` align right, and whose row ``marked`` stands out."""

    def line(name: str, cells: Sequence[str], css: str = "") -> Html:
        tags = (tag(name, cell, css="number" * (i in numbers)) for i, cell in enumerate(cells))
        return tag("tr", *tags, css=css)

    body = (line("td", row, "marked" * (i == marked)) for i, row in enumerate(rows))
    return tag(
        "div", tag("table", tag("thead", line("th", header)), *body), css=f"table {css}".strip()
    )


def picture(draw: Callable[[Canvas], Axes], caption: str = "", *, width: float = WIDTH) -> Html:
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
            figure.set_size_inches(width, height)
            return figure.add_subplot()

        title = draw(canvas).get_title("left")
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    source = base64.b64encode(svg.getvalue()).decode()
    image = Html(f'<img alt="{html.escape(title)}" src="data:image/svg+xml;base64,{source}">')
    # On a phone a wide picture scrolls, as it would be illegible if it shrank.
    frame = tag("div", image, css="wide" * (width >= WIDTH))
    return tag("figure", frame, *[tag("figcaption", caption)] * bool(caption))


def document(title: str, body: Iterable[str]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{tag('title', title)}<style>{_STYLE}</style>\n</head>\n"
        f"{tag('body', tag('h1', title), *body)}</html>\n"
    )
