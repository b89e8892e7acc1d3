"""The picture of each alternative's worst case, on the objective or against a limit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Constraint
from rsb_asktell._report.grid import Grid, Means, Rows
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    Canvas,
    arrow,
    canvases_of,
    notice,
)
from rsb_asktell._report.pictures.panel import Panel
from rsb_asktell._report.words import Texts
from rsb_asktell._results import FEW, Result

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes


def plot_limits(
    result: Result,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    words: Texts = None,
    units: Texts = None,
) -> list[Axes]:
    """Draw each constrained output against the alternatives, with its limit.

    A mark is an alternative's mean in the worst of its scenarios that were tried. It has an arrow
    unless all of them are known. Up to 30 alternatives are shown, those nearest the choice.

    Parameters
    ----------
    result : Result
        That of a study with constraints, finished or not.
    ax : matplotlib.axes.Axes or a sequence of them, optional
        Where to draw: one for each constraint. By default, a new pyplot figure.
    words, units : mapping, optional
        As for `write_report`.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each constraint.
    """
    grid = Grid(result, words, units)
    if not grid.limits:
        raise SettingError("The study has no constraints.", remedy="Draw it with plot_means.")
    panels = zip(grid.limits, grid.constraints, canvases_of(ax, len(grid.limits)), strict=True)
    return [draw_worst_cases(grid, *panel) for panel in panels]


def draw_worst_cases(
    grid: Grid, means: Means, constraint: Constraint | None, canvas: Canvas
) -> Axes:
    words, rows = grid.words, Rows(grid, width=18)
    title = f"{words.heading(None)}: {means.better} is better"
    title = title if constraint is None else words.target(constraint)
    if not grid.n.any():
        return notice(canvas, title, "Nothing has been simulated.")
    worst, baseline = means.worst[rows.alternatives], rows.row_of(grid.definition.baseline)
    values, firm = means.mean[worst], means.n[worst] >= FEW
    reach = np.where(firm, 2 * means.std_error[worst], 0)
    centre = values[rows.focus or 0] if constraint is None else constraint.limit
    if np.isnan(centre):
        centre = np.nanmin(values)

    panel = Panel(canvas, rows, values)
    panel.zoom(centre, [rows.focus, baseline], values - reach, values + reach)
    panel.band(rows.focus, grid.role)
    if baseline != rows.focus:
        panel.band(baseline, "baseline", "#E4E4E4")
    if constraint is not None:
        panel.limit(constraint)
    panel.bars(firm, values - reach, values + reach, COLOURS[0])
    panel.marks(firm, "worst case seen" if grid.shape.m > 1 else "mean")
    panel.marks(~firm, f"under {FEW} replications", mfc="white")
    style, key = arrow(means.sign, upright=panel.across, colour=COLOURS[0], size=26)
    panel.marks(~grid.known[rows.alternatives], f"worst case is {means.bound} this", key, **style)
    panel.finish(title, words.title(means.name))
    return panel.ax
