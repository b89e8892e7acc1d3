"""The picture of where the replications went."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._procedures import Floats, Ints
from rsb_asktell._report.pictures.canvas import (
    Canvas,
    as_written,
    canvas_of,
    folded,
    heading,
    notice,
)
from rsb_asktell._report.pictures.means import chart_of
from rsb_asktell._report.view import View
from rsb_asktell._results import Result, Texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Where the replications went"
_MOST_NAMED = 8  # Columns that have room for a name and a number.
_MOST_COLUMNS = 250  # Any more would be narrower than a pixel or two.


def plot_replications(
    result: Result, *, ax: Axes | None = None, words: Texts = None, units: Texts = None
) -> Axes:
    """Draw the replications that the decision used, by alternative and scenario.

    Darker is more, on a logarithmic scale, and each row ends in its total. Up to 30 alternatives
    are shown, those nearest the choice. The arguments and the return value are those of
    `plot_means`.
    """
    return draw_replications(View(result, words, units), canvas_of(ax))


def draw_replications(view: View, canvas: Canvas) -> Axes:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, LogNorm
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    if not view.n.any():
        return notice(canvas, _TITLE, "Nothing has been simulated.")
    named = len(view.scenarios) <= _MOST_NAMED
    names = folded(view.scenarios, 56 // max(len(view.scenarios), 3) + 3, 4) if named else [""]
    chart, rows = chart_of(view, canvas, row_height=0.28)
    ax, (counts, step) = chart.ax, _counts(view, rows, named)
    most = max(np.nanmax(counts), 10)
    scale = LogNorm(1, most)
    edges = 0.5 + step * np.arange(counts.shape[1] + 1)
    mesh = ax.pcolormesh(
        edges,
        np.arange(len(rows) + 1) - 0.5,
        np.where(counts > 0, counts, np.nan),
        cmap=ListedColormap(colormaps["Blues"](np.linspace(0.08, 1, 256))),
        norm=scale,
        rasterized=not named,
    )
    ax.hlines(np.arange(1, len(rows)) - 0.5, edges[0], edges[-1], color="white", lw=1.5)
    if named:
        ax.vlines(edges, -0.5, len(rows) - 0.5, color="white", lw=1.5)
        for row, column in np.argwhere(np.isfinite(counts)).tolist():
            count = counts[row, column]
            colour = "white" if count and scale(count) > 0.55 else "black"
            text = f"{count:,.0f}"
            ax.text(column + 1, row, text, ha="center", va="center", size="small", color=colour)
        ax.set_xticks(edges[1:] - 0.5, names, fontsize="small", **as_written(names))
        ax.tick_params(axis="x", length=0)
        title = view.words.title("scenario")
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        title = f"{view.words.heading('scenario')}, by position"
        title += f" (the most in each run of {step})" * (step > 1)
        ticks = LogLocator(subs=[1, 2, 5] if most <= 1000 else [1])
        bar = ax.figure.colorbar(mesh, ax=ax, ticks=ticks, format="{x:,.0f}", aspect=30, pad=0.02)
        bar.set_label("Replications")
        bar.ax.yaxis.set_minor_locator(NullLocator())

    ax.set_xlabel(title, **as_written([title]))
    chart.name_rows()
    totals = np.add.reduceat(view.n, view.shape.first)[rows]
    side = ax.secondary_yaxis("right")
    side.set_yticks(range(len(rows)), [f"{total:,}" for total in totals], fontsize="small")
    side.set_ylabel("Total")
    side.tick_params(length=0)
    heading(ax, _TITLE)
    for each in (ax, side):
        each.spines[:].set_visible(False)
    return ax


def _counts(view: View, rows: Ints, named: bool) -> tuple[Floats, int]:
    """Return the cells, NaN where there is no system, and the scenarios that each one spans."""
    shape = view.shape
    systems = np.flatnonzero(np.isin(shape.owner, rows))
    columns = (view.column if named else shape.scenario)[systems]
    width = len(view.scenarios) if named else shape.m
    step = -(-width // _MOST_COLUMNS)
    counts = np.full((len(rows), -(-width // step)), np.nan)
    np.fmax.at(counts, (rows.searchsorted(shape.owner[systems]), columns // step), view.n[systems])
    return counts, step
