"""The picture of each alternative's means by scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rsb_asktell._procedures import Floats
from rsb_asktell._report.canvas import (
    COLOURS,
    FAMILY_COLOURS,
    GREY,
    HIGHLIGHT,
    Canvas,
    as_written,
    canvas_of,
    heading,
    legend,
    notice,
)
from rsb_asktell._report.grid import FEW, Grid, Rows
from rsb_asktell._report.names import folded
from rsb_asktell._results import Result, counted

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_TITLE = "Means by scenario"
_MARKERS = "os^vDP"
_MOST_SHAPES = 1000  # More marks than this go into a vector file as pixels.
_WORST: dict[str, Any] = {"marker": "o", "ms": 12, "mfc": "none", "mec": "black", "mew": 1.2}


def plot_means(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw each alternative's mean under each scenario, marking its worst case and the choice.

    The means are those of ``result.table()``. One that rests on fewer than 10 replications is
    hollow; the others have a bar of two standard errors each way. Up to 6 scenarios are told apart
    by colour, and up to 30 alternatives are shown, the leading ones.

    Parameters
    ----------
    result : Result
        That of any study, finished or not.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return draw_means(Grid(result), canvas_of(ax))


def draw_means(grid: Grid, canvas: Canvas) -> Axes:
    if not grid.n.any():
        return notice(canvas, _TITLE, "Nothing has been simulated.")
    rows = grid.rows()
    named = len(grid.scenarios) <= len(COLOURS)
    row_height = max(rows.least_height, 0.09 * grid.shape.m + 0.06 if named else 0)
    ax = canvas(max(1.0 + row_height * len(rows), 2.0 + 0.2 * named * len(grid.scenarios)))

    y = _heights(grid, rows, named)
    entries = _draw_scenarios(ax, grid, y) if named else _draw_crowd(ax, grid, y)
    worst = grid.worst[rows.alternatives]
    worst = worst[grid.n[worst] > 0]
    if grid.shape.m > 1:
        entries.append((ax.plot(grid.mean[worst], y[worst], ls="", **_WORST)[0], "worst case"))
    if rows.leader is not None:
        band = ax.axhspan(rows.leader - 0.5, rows.leader + 0.5, color=HIGHLIGHT, lw=0, zorder=0)
        entries.append((band, "selected" if grid.result.done else "leader so far"))
        if grid.n[own := grid.worst[rows.alternatives[rows.leader]]]:
            ax.axvline(grid.mean[own], color=GREY, lw=0.8, ls="--", zorder=1)
    if ((grid.n > 0) & (grid.n < FEW))[rows.systems].any():
        hollow = ax.plot([], [], "o", mfc="none", mec=GREY, ms=5)[0]
        entries.append((hollow, f"hollow: under {FEW}\nreplications"))

    hidden = 0 if named else _zoom(ax, grid, rows)
    beyond = f"\n{counted(hidden, 'rough estimate')} beyond this range" * bool(hidden)
    title = grid.words.title(None, f"mean; {'lower' if grid.minimize else 'higher'} is better")
    ax.set_xlabel(title + beyond, **as_written([title]))
    rows.label(ax)
    for edge in range(1, len(rows)):
        ax.axhline(edge - 0.5, color="#E6E6E6", lw=0.6, zorder=0)
    heading(ax, _TITLE)
    legend(ax, entries)
    return ax


def _heights(grid: Grid, rows: Rows, named: bool) -> Floats:
    """Return where each system goes, spread within its row so that equal means stay visible."""
    shape, systems = grid.shape, rows.systems
    owner = shape.owner[systems]
    offset = (systems - shape.first[owner] + 0.5) / shape.sizes[owner] - 0.5
    y = np.full(shape.n_systems, np.nan)
    y[systems] = rows.row + 0.7 * offset
    if not named:
        y[grid.worst[rows.alternatives]] = np.arange(len(rows))
    y[grid.n == 0] = np.nan
    return y


def _draw_scenarios(ax: Axes, grid: Grid, y: Floats) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    by_family = FAMILY_COLOURS.keys() >= set(grid.scenarios)
    for column, name in enumerate(folded(grid.scenarios, width=24, lines=3)):
        own = np.isfinite(y) & (grid.column == column)
        colour = FAMILY_COLOURS[name] if by_family else COLOURS[column]
        firm, rough = own & (grid.n >= FEW), own & (grid.n < FEW)
        style: dict[str, Any] = {"marker": _MARKERS[column], "ms": 5, "color": colour, "ls": ""}
        _draw_bars(ax, grid.mean[firm], grid.std_error[firm], y[firm], colour)
        ax.plot(grid.mean[rough], y[rough], mfc="none", **style)
        (dots,) = ax.plot(grid.mean[firm], y[firm], **style)
        entries.append((dots, f"scenario {name}" if name.isdigit() else name))
    return entries


def _draw_crowd(ax: Axes, grid: Grid, y: Floats) -> list[tuple[Artist, str]]:
    shown = np.isfinite(y)
    firm, rough = shown & (grid.n >= FEW), shown & (grid.n < FEW)
    many = bool(shown.sum() > _MOST_SHAPES)
    style: dict[str, Any] = {"marker": "o", "ms": 3 if many else 4, "ls": "", "rasterized": many}
    ax.plot(grid.mean[rough], y[rough], mfc="none", mec=GREY, mew=0.5, alpha=0.6, **style)
    dots = ax.plot(grid.mean[firm], y[firm], color=COLOURS[0], **style)[0]
    worst = grid.worst[firm[grid.worst]]
    _draw_bars(ax, grid.mean[worst], grid.std_error[worst], y[worst], "black")
    return [(dots, "one scenario")]


def _draw_bars(ax: Axes, means: Floats, errors: Floats, y: Floats, colour: str) -> None:
    ax.hlines(y, means - 2 * errors, means + 2 * errors, color=colour, lw=1.2)


def _zoom(ax: Axes, grid: Grid, rows: Rows) -> int:
    """Keep stray rough estimates from squeezing those that matter. Return how many are cut off."""
    systems = rows.systems[grid.n[rows.systems] > 0]
    means, firm = grid.mean[systems], grid.n[systems] >= FEW
    wanted = firm | np.isin(systems, grid.worst)
    if not firm.any():
        return 0
    reach = np.where(firm, 2 * grid.std_error[systems], 0)
    low, high = (means - reach)[wanted].min(), (means + reach)[wanted].max()
    if not 0 < 4 * (high - low) < np.ptp(means):
        return 0
    left, right = ax.get_xlim()
    left, right = ax.set_xlim(max(left, 2 * low - high), min(right, 2 * high - low))
    return int(np.count_nonzero((means < left) | (means > right)))
