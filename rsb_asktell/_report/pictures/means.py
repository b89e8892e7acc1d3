"""The pictures of the alternatives' means: under each scenario, or in the worst."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures import Bools, Floats, Ints, Range
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    FAMILY_COLOURS,
    GREY,
    PALE,
    Canvas,
    canvas_of,
    canvases_of,
    folded,
    notice,
)
from rsb_asktell._report.pictures.chart import MOST_ROWS, Chart, scale_of
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, Estimates, Result, Texts, is_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os*XDP"


def plot_means(
    result: Result,
    output: str | None = None,
    *,
    ax: Axes | None = None,
    words: Texts = None,
    units: Texts = None,
) -> Axes:
    """Draw each alternative's mean under each scenario, marking its worst case and the choice.

    A rival's mean goes by its difference from the choice, on the replications that both have, so
    it can differ from that in ``result.table(output)``. One that rests on fewer than 10
    is hollow; the others have a bar of two standard errors each way. The worst case seen is
    circled, and has an arrow unless all the alternative's scenarios are known. Up to 6 scenarios
    are told apart by colour, and up to 30 alternatives are shown: the nearest that were run.

    In every picture, labels are drawn as written, so ``$`` starts no formula, but a very long one
    loses its middle. Characters that Matplotlib's font lacks come from any installed font.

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
    view = View(result, words, units)
    return draw_means(view, means_of(view, output), True, canvas_of(ax))


def plot_limits(
    result: Result,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    words: Texts = None,
    units: Texts = None,
) -> list[Axes]:
    """Draw each alternative's worst case against each limit, as `plot_means` marks it.

    ``ax`` and the list that is returned have one Axes for each constraint.
    """
    view = View(result, words, units)
    if not (limits := view.comparison.limits):
        raise SettingError("The study has no constraints.", remedy="Draw it with plot_means.")
    canvases = zip(limits, canvases_of(ax, len(limits)), strict=True)
    return [draw_means(view, means, False, canvas) for means, canvas in canvases]


def means_of(view: View, output: str | None) -> Estimates:
    """Return those of an output, or by default of the first simulated one that decides."""
    if output is None and view.findings.simulated:
        return view.comparison.simulated[0]
    return view.comparison.output(output)


def nothing_to_draw(view: View, means: Estimates, by_scenario: bool = False) -> str:
    """Return why there is no picture of these means, or "" if there is one."""
    if not view.n.any():
        excluded = view.findings.values.excluded
        return "Nothing that was tried can run." if excluded else "Nothing has been simulated."
    if means.name is None and view.findings.costs is not None:
        return "The objective is not simulated: name an output."
    if np.isnan(means.mean).all():
        return "That output has no numbers."
    if not (by_scenario or view.drawn(means).any()):
        return f"No design has {FEW} runs yet."
    return ""


def title_of(view: View, means: Estimates) -> str:
    for limit, constraint in zip(
        view.findings.limits, view.definition.question.constraints, strict=True
    ):
        if limit is means.raw:
            return view.words.target(constraint)
    sign = view.findings.sign_of(means.name)
    better = f": {'lower' if sign == 1 else 'higher'} is better"
    return view.words.heading(means.name) + better * bool(sign)


def chart_of(
    view: View, canvas: Canvas, row_height: float | None, among: Bools | None = None
) -> tuple[Chart, Ints]:
    """Return a chart of the nearest alternatives that were run, and those, in the user's order."""
    nearest = view.comparison.nearest()
    if among is not None:
        nearest = nearest[among[nearest] | (nearest == view.focus)]
    shown = np.sort(nearest[:MOST_ROWS])
    title = view.words.title("alternative")
    title += f": {len(shown)} of {view.shape.k:,}" * (len(shown) < view.shape.k)
    names = [view.words.label(each, beside=view.focus) for each in shown.tolist()]
    focus = None if view.focus is None else int(shown.searchsorted(view.focus))
    return Chart(canvas, names, title, focus, row_height), shown


def draw_means(view: View, means: Estimates, by_scenario: bool, canvas: Canvas) -> Axes:
    title = f"Means by {view.words.name('scenario')}" if by_scenario else title_of(view, means)
    if reason := nothing_to_draw(view, means, by_scenario):
        return notice(canvas, title, reason)
    height = 0.09 * view.shape.m + 0.06 if len(view.scenarios) <= len(COLOURS) else 0
    # A search glances at many designs, which would fill the rows with rough marks or none.
    firm = view.n[means.worst] >= FEW if view.searched and not by_scenario else None
    chart, shown = chart_of(view, canvas, height if by_scenario else None, firm)
    chart.scale = scale_for(view, means, shown, by_scenario)
    mark_means(chart, view, means, dict(enumerate(shown.tolist())), by_scenario)
    chart.finish(title, view.words.title(means.name, "mean" * by_scenario))
    return chart.ax


def scale_for(
    view: View, means: Estimates, shown: Ints, by_scenario: bool, reach: float = 4
) -> Range:
    """Return a range about the limit or the focus, which far-off rough estimates do not stretch."""
    if by_scenario:
        systems = np.flatnonzero(np.isin(view.shape.owner, shown))
        wanted = (view.n[systems] >= FEW) | np.isin(systems, means.worst)
    else:
        systems, wanted = means.worst[shown], shown == view.focus
        wanted |= (shown == view.definition.baseline) & (not view.findings.factors)
    limits = (x.limit for x in view.definition.question.constraints if x.name == means.name)
    centres = np.array([*limits, means.mean[means.worst[view.focus or 0]], np.nanmin(means.mean)])
    mean, bar = means.mean[systems], np.where(view.n >= FEW, 2 * means.std_error, 0)[systems]
    return scale_of((mean, mean - bar, mean + bar), centres[np.isfinite(centres)][0], wanted, reach)


def mark_means(
    chart: Chart, view: View, means: Estimates, shown: dict[int, int], by_scenario: bool
) -> None:
    """Mark the means of the alternatives, which ``shown`` has by row."""
    shape, row_of = view.shape, {alternative: row for row, alternative in shown.items()}
    chart.band(row_of.get(view.focus or 0), view.role)
    if (baseline := view.definition.baseline) is not None and baseline != view.focus:
        chart.band(row_of.get(baseline), "baseline", PALE)
    for constraint in view.definition.question.constraints:
        if constraint.name == means.name:
            chart.limit(constraint)

    def mark(systems: Ints, name: str, colour: str = COLOURS[0], marker: str = "o") -> None:
        firm, rough = systems[view.n[systems] >= FEW], systems[view.n[systems] < FEW]
        mean, reach = means.mean[firm], 2 * means.std_error[firm]
        chart.bars(at[firm], mean - reach, mean + reach, colour)
        chart.marks(at[firm], mean, name, color=colour, marker=marker)
        name = f"hollow: under {FEW}\nreplications" if firm.size or not by_scenario else name
        chart.marks(at[rough], means.mean[rough], name, color=colour, marker=marker, mfc="none")

    # Scenarios are spread within their row, so that equal means stay visible.
    at: Floats = np.full(shape.k, np.nan)
    at[list(row_of)] = list(shown)
    spread = 0.7 * ((shape.scenario + 0.5) / shape.sizes[shape.owner] - 0.5)
    at, worst = at[shape.owner] + spread * by_scenario, means.worst[list(row_of)]
    if not by_scenario:
        worst = worst[view.drawn(means)[shape.owner[worst]]]
        mark(worst, "worst case seen" if shape.m > 1 else "mean")
    elif len(view.scenarios) > len(COLOURS):
        mark(np.flatnonzero(np.isfinite(at)), "one scenario")
    else:
        names = [view.words.called("scenario", name) for name in view.scenarios]
        names = [f"{view.words.name('scenario')} {x}" if is_number(x) else x for x in names]
        for column, name in enumerate(folded(names, width=24, lines=3)):
            by_family = FAMILY_COLOURS.keys() >= set(names)
            colour = FAMILY_COLOURS[name] if by_family else COLOURS[column]
            mark(
                np.flatnonzero(np.isfinite(at) & (view.column == column)),
                name,
                colour,
                _MARKERS[column],
            )
    if shape.m > 1 and (view.findings.sign_of(means.name) or not by_scenario):
        partly = worst[~view.findings.known[shape.owner[worst]]]
        if by_scenario:
            name = "worst case" + " seen" * bool(partly.size)
            chart.overlay(at[worst], means.mean[worst], name, ms=12, mfc="none", mec=GREY)
        chart.arrows(at[partly], means.mean[partly], means.sign)
