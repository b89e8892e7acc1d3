"""The picture of the gap over time."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    Canvas,
    Entries,
    as_written,
    canvas_of,
    heading,
    legend,
    notice,
)
from rsb_asktell._report.view import View
from rsb_asktell._results import Result, Texts, rounded_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "How far the leader could be from the best"
_WIDE = 30  # A ratio of largest to smallest that calls for a logarithmic axis.


def plot_gap(
    result: Result, *, ax: Axes | None = None, words: Texts = None, units: Texts = None
) -> Axes:
    """Draw the gap against the replications used, and the procedure's delta if it has one.

    Stretches where the data were too few for a finite gap are shaded. The arguments and the
    return value are those of `plot_means`.
    """
    return draw_gap(View(result, words, units), canvas_of(ax))


def draw_gap(view: View, canvas: Canvas) -> Axes:
    from matplotlib.ticker import MaxNLocator

    result = view.result
    if view.alone:
        return notice(canvas, _TITLE, "There is only one alternative.")
    if not result.replications:
        return notice(canvas, _TITLE, "Nothing has been simulated.")
    if result.done and view.leader is None:
        return notice(canvas, _TITLE, "No alternative was selected.")
    points = [point for point in result.history if point[0] < result.replications]
    points.append((result.replications, result.gap))
    finite = [gap for _, gap in points if math.isfinite(gap)]
    if not finite:
        return notice(canvas, _TITLE, "The data are too few for a bound.")

    ax = canvas(3.0)
    used, gaps = zip(*points, strict=True)
    bounded = [gap if math.isfinite(gap) else math.nan for gap in gaps]
    (line,) = ax.plot(used, bounded, "o-", ms=3, color=COLOURS[0], clip_on=False, zorder=3)
    entries: Entries = [(line, f"gap, with {view.confidence}\nconfidence")]
    if delta := getattr(result.procedure, "delta", None):
        entries.append((ax.axhline(delta, color=COLOURS[1], lw=1, ls="--"), f"delta = {delta:g}"))
        finite.append(delta)
    # From the start, and from each look without a bound, to the next look.
    ends = [0, *used, used[-1]]
    for at in (at for at, gap in enumerate([math.inf, *gaps]) if math.isinf(gap)):
        shade = ax.axvspan(ends[at], ends[at + 1], color="#EEEEEE", lw=0, zorder=0)
    entries.append((shade, "too few data\nfor a bound"))

    smallest = min((gap for gap in finite if gap > 0), default=1.0)
    if max(finite) > _WIDE * smallest:
        # Linear near the bottom, because a gap can be exactly 0.
        ax.set_yscale("symlog", linthresh=10.0 ** math.floor(math.log10(delta or smallest)))
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(0, 1.15 * max(finite) or 1)
    # In a large study the first bound comes late, and the wait would fill the picture.
    span = used[-1] - next(n for n, gap in points if math.isfinite(gap)) or used[-1]
    ax.set_xlim(max(used[-1] - 1.25 * span, 0), used[-1] + 0.08 * span)
    if math.isfinite(result.gap):
        last = (result.replications, result.gap)
        ax.annotate(rounded_up(result.gap), last, (0, 6), textcoords="offset points", ha="center")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("Replications used")
    name = f"Gap in {view.words.name(None)}" + f" ({(unit := view.words.unit(None))})" * bool(unit)
    ax.set_ylabel(textwrap.fill(name, 28), **as_written([name]))
    heading(ax, _TITLE + " neighbour" * view.searched)
    legend(ax, entries)
    return ax
