"""The picture of each alternative's means by scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rsb_asktell._procedures import Floats
from rsb_asktell._report.grid import Grid, Means, Rows
from rsb_asktell._report.names import folded, is_number
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    FAMILY_COLOURS,
    GREY,
    HIGHLIGHT,
    Canvas,
    Entries,
    arrow,
    as_written,
    canvas_of,
    heading,
    legend,
    notice,
)
from rsb_asktell._report.words import Texts
from rsb_asktell._results import FEW, Result, counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Means by scenario"
_MARKERS = "os^vDP"
_MOST_SHAPES = 1000  # More marks than this go into a vector file as pixels.
_WORST: dict[str, Any] = {"marker": "o", "ms": 12, "mfc": "none", "mec": "black", "mew": 1.2}


def plot_means(
    result: Result,
    output: str | None = None,
    *,
    ax: Axes | None = None,
    words: Texts = None,
    units: Texts = None,
) -> Axes:
    """Draw each alternative's mean under each scenario, marking its worst case and the choice.

    The means are those of ``result.table(output)``. One that rests on fewer than 10 replications
    is hollow; the others have a bar of two standard errors each way. The worst case seen is
    circled, and has an arrow unless all the alternative's scenarios are known. Up to 6 scenarios
    are told apart by colour, and up to 30 alternatives are shown, those nearest the choice.

    Parameters
    ----------
    result : Result
        That of any study, finished or not.
    output : str, optional
        The output to draw, with any limits on it. By default, the objective, or the first
        constrained output where the objective is known without simulating.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.
    words, units : mapping, optional
        As for `write_report`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return draw_means(Grid(result, words, units), output, canvas_of(ax))


def draw_means(grid: Grid, output: str | None, canvas: Canvas) -> Axes:
    if output is None and grid.costs is not None and grid.constraints:
        output = grid.constraints[0].output
    means = Means(grid.findings.measure(output), grid.definition.crn)
    if not grid.n.any():
        return notice(canvas, _TITLE, "Nothing has been simulated.")
    if output is None and grid.costs is not None:
        return notice(canvas, _TITLE, "The objective is not simulated: name an output.")
    if np.isnan(means.mean).all():
        return notice(canvas, _TITLE, "That output has no numbers.")
    rows = Rows(grid)
    named = len(grid.scenarios) <= len(COLOURS)
    row_height = max(rows.least_height, 0.09 * grid.shape.m + 0.06 if named else 0)
    ax = canvas(max(1.0 + row_height * len(rows), 2.4 + 0.2 * named * len(grid.scenarios)))

    y = _heights(grid, means, rows, named)
    entries = _draw_scenarios(ax, grid, means, y) if named else _draw_crowd(ax, means, y)
    limits = [each.limit for each in grid.constraints if each.output == output]
    # An output that decides nothing has no worse side.
    decides = output is None or output in grid.definition.question.deciding
    if decides and grid.shape.m > 1:
        entries += _draw_worst(ax, grid, means, rows, y)
    lines = [ax.axvline(limit, color="black", lw=1.2, zorder=1) for limit in limits]
    entries += [(line, "limit") for line in lines[:1]]
    if rows.focus is not None:
        band = ax.axhspan(rows.focus - 0.5, rows.focus + 0.5, color=HIGHLIGHT, lw=0, zorder=0)
        entries.append((band, grid.role))
        own = means.mean[means.worst[rows.alternatives[rows.focus]]]
        if decides and not limits and np.isfinite(own):
            ax.axvline(own, color=GREY, lw=0.8, ls="--", zorder=1)
    if (np.isfinite(y) & (grid.n < FEW)).any():
        hollow = ax.plot([], [], "o", mfc="none", mec=GREY, ms=5)[0]
        entries.append((hollow, f"hollow: under {FEW}\nreplications"))

    ax.margins(x=0.07)
    hidden = 0 if named or limits else _zoom(ax, means, y)
    beyond = f"\n{counted(hidden, 'rough estimate')} beyond this range" * bool(hidden)
    title = grid.words.title(output, "mean", f"{means.better} is better" * (decides and not limits))
    ax.set_xlabel(title + beyond, **as_written([title]))
    rows.label(ax)
    for edge in range(1, len(rows)):
        ax.axhline(edge - 0.5, color="#E6E6E6", lw=0.6, zorder=0)
    heading(ax, f"Means by {grid.words.name('scenario')}")
    legend(ax, entries)
    return ax


def _heights(grid: Grid, means: Means, rows: Rows, named: bool) -> Floats:
    """Return where each system goes, spread within its row so that equal means stay visible."""
    shape, systems = grid.shape, rows.systems
    owner = shape.owner[systems]
    offset = (systems - shape.first[owner] + 0.5) / shape.sizes[owner] - 0.5
    y = np.full(shape.n_systems, np.nan)
    y[systems] = rows.row + 0.7 * offset
    if not named:
        y[means.worst[rows.alternatives]] = np.arange(len(rows))
    y[np.isnan(means.mean)] = np.nan
    return y


def _draw_scenarios(ax: Axes, grid: Grid, means: Means, y: Floats) -> Entries:
    entries: Entries = []
    by_family = FAMILY_COLOURS.keys() >= set(grid.scenarios)
    names = [grid.words.called("scenario", name) for name in grid.scenarios]
    names = [f"{grid.words.name('scenario')} {x}" if is_number(x) else x for x in names]
    for column, name in enumerate(folded(names, width=24, lines=3)):
        own = np.isfinite(y) & (grid.column == column)
        colour = FAMILY_COLOURS[name] if by_family else COLOURS[column]
        firm, rough = own & (grid.n >= FEW), own & (grid.n < FEW)
        style: dict[str, Any] = {"marker": _MARKERS[column], "ms": 5, "color": colour, "ls": ""}
        _draw_bars(ax, means.mean[firm], means.std_error[firm], y[firm], colour)
        ax.plot(means.mean[rough], y[rough], mfc="none", **style)
        (dots,) = ax.plot(means.mean[firm], y[firm], **style)
        entries.append((dots, name))
    return entries


def _draw_crowd(ax: Axes, means: Means, y: Floats) -> Entries:
    shown = np.isfinite(y)
    firm, rough = shown & (means.n >= FEW), shown & (means.n < FEW)
    many = bool(shown.sum() > _MOST_SHAPES)
    style: dict[str, Any] = {"marker": "o", "ms": 3 if many else 4, "ls": "", "rasterized": many}
    ax.plot(means.mean[rough], y[rough], mfc="none", mec=GREY, mew=0.5, alpha=0.6, **style)
    dots = ax.plot(means.mean[firm], y[firm], color=COLOURS[0], **style)[0]
    worst = means.worst[firm[means.worst]]
    _draw_bars(ax, means.mean[worst], means.std_error[worst], y[worst], "black")
    return [(dots, "one scenario")]


def _draw_worst(ax: Axes, grid: Grid, means: Means, rows: Rows, y: Floats) -> Entries:
    """Circle each worst case, and point onward from those that are only the worst one seen."""
    worst = means.worst[rows.alternatives]
    worst = worst[np.isfinite(y[worst])]
    rings = ax.plot(means.mean[worst], y[worst], ls="", **_WORST)[0]
    if not (partly := worst[~grid.known[grid.shape.owner[worst]]]).size:
        return [(rings, "worst case")]
    style, key = arrow(means.sign, upright=False, colour="black", size=38)
    ax.plot(means.mean[partly], y[partly], clip_on=False, **style)
    return [(rings, "worst case seen"), (key, f"worst case is\n{means.bound} this")]


def _draw_bars(ax: Axes, means: Floats, errors: Floats, y: Floats, colour: str) -> None:
    ax.hlines(y, means - 2 * errors, means + 2 * errors, color=colour, lw=1.2)


def _zoom(ax: Axes, means: Means, y: Floats) -> int:
    """Keep stray rough estimates from squeezing those that matter. Return how many are cut off."""
    systems = np.flatnonzero(np.isfinite(y))
    values, firm = means.mean[systems], means.n[systems] >= FEW
    wanted = firm | np.isin(systems, means.worst)
    if not firm.any():
        return 0
    reach = np.where(firm, 2 * means.std_error[systems], 0)
    low, high = (values - reach)[wanted].min(), (values + reach)[wanted].max()
    if not 0 < 4 * (high - low) < np.ptp(values):
        return 0
    left, right = ax.get_xlim()
    left, right = ax.set_xlim(max(left, 2 * low - high), min(right, 2 * high - low))
    return int(np.count_nonzero((values < left) | (values > right)))
