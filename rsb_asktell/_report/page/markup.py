"""The frame of the page: its style, and pictures as part of the one file."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rsb_asktell._display import Html, tag
from rsb_asktell._report.pictures.canvas import WIDTH, panels

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: white;
       max-width: 62rem; margin: 1.2rem auto 3rem; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.15rem; line-height: 1.3; margin: 0; color: #505a63 }
p { margin: .6rem 0 }
h2 { font-size: 1.25rem; margin: 1.8rem 0 .5rem; break-after: avoid }
h3 { font-size: 1.05rem; margin: 1.6rem 0 .3rem; break-after: avoid }
.decision, .unsettled, .warning { padding: .1rem 1rem; margin: .7rem 0; border-left: 5px solid }
.decision { background: #eef6fb; border-color: #0072b2 }
.unsettled, .warning { background: #fdf1e7; border-color: #d55e00 }
.decision h2, .unsettled h2 { font-size: 1.5rem; line-height: 1.2; margin: .7rem 0 .5rem }
.decision ul, .unsettled ul { margin: -.4rem 0 .6rem }
.title { margin: 1.2rem 0 0; break-after: avoid }
.good { color: #00694b }
.bad { color: #a83f00 }
figure { margin: 1.2rem 0; break-inside: avoid }
img { width: 100%; display: block }
.wide { overflow-x: auto }
.wide img { min-width: 40rem }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr));
          gap: 0 1.5rem }
.panels figure { margin: .8rem 0 0; max-width: 30rem }
figcaption, .note { font-size: .875rem; color: #505a63 }
.table { overflow-x: auto; margin: .2rem 0 .6rem }
table { border-collapse: collapse; width: 100%; font-size: .875rem }
th, td { padding: .3rem .6rem; text-align: left; vertical-align: top; max-width: 22rem;
         border-bottom: 1px solid #dde1e4 }
td:first-child { min-width: min(12rem, 22vw) }
th { vertical-align: bottom; border-color: #1d2329 }
tr.marked { background: #fff1bf }
summary { cursor: pointer; color: #0072b2 }
summary h3 { display: inline }
body > details { border-bottom: 1px solid #dde1e4; padding: .5rem 0 }
@media (max-width: 36rem) {
  body { font-size: 15px; padding: 0 .7rem }
  th, td { padding: .3rem }
  table { font-size: .8rem }
}
@media print { details::details-content { content-visibility: visible } }
"""
# The page is made to be mailed around: tell the browser that it needs nothing and runs nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def picture(
    draw: Callable[[Any], object],
    caption: str = "",
    width: float = WIDTH,
    layout: Sequence[int] = (),
) -> Html:
    """Return what ``draw`` draws as an image within the page. No pyplot figure is opened.

    It is given one canvas, or with a ``layout`` of a count and columns, a list of them.
    """
    from matplotlib import style
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    # Text stays text, so the reader's browser supplies the fonts that this machine lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "rsb"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(layout="constrained")
        draw(panels(figure, *layout) if layout else panels(figure, 1, width=width)[0])
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    source, title = base64.b64encode(svg.getvalue()).decode(), figure.axes[0].get_title("left")
    image = Html(f'<img alt="{html.escape(title)}" src="data:image/svg+xml;base64,{source}">')
    # On a phone a wide picture scrolls, as it would be illegible if it shrank.
    parts = [tag("div", image, css="wide" if width >= WIDTH else "")]
    if caption:
        parts.append(tag("figcaption", caption))
    return tag("figure", *parts)


def document(title: str, body: Iterable[str]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{tag('title', title)}<style>{_STYLE}</style>\n</head>\n"
        f"{tag('body', tag('h1', title), *body)}</html>\n"
    )
