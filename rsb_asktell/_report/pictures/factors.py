"""The pictures of designs with several factors: what each factor does, and what a target costs."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import describe
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    GREY,
    Canvas,
    Entries,
    as_written,
    canvas_of,
    canvases_of,
    heading,
    legend,
    notice,
)
from rsb_asktell._report.pictures.chart import MARK, Chart, scale_of
from rsb_asktell._report.pictures.means import (
    mark_means,
    means_of,
    nothing_to_draw,
    scale_for,
    title_of,
)
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, Estimates, Factor, Result, Texts, along

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COLUMNS = 6
_REACH = 10  # One level less often misses a target by far, and that should show.


def plot_factors(
    result: Result,
    output: str | None = None,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    words: Texts = None,
    units: Texts = None,
) -> list[Axes]:
    """Draw the worst case as each factor moves, while the others stay at the selection.

    The alternatives must be a `Space`, or dicts with the same keys. Only designs that were run are
    marked: against a limit in a search, only those with 10 runs. An output of unknown direction
    is marked under each scenario. The arguments are
    those of `plot_means`, but ``ax`` and the list that is returned have one Axes for each factor.
    """
    view = View(result, words, units)
    if not (factors := view.findings.factors):
        raise SettingError(
            "The alternatives have no factors, as they are not dicts with the same keys.",
            remedy="Draw them with plot_means, or give the study an rsb.Space.",
        )
    means, count = means_of(view, output), len(factors)
    return draw_factors(view, means, factors, canvases_of(ax, count, min(count, MOST_COLUMNS)))


def draw_factors(
    view: View, means: Estimates, factors: list[Factor], canvases: list[Canvas]
) -> list[Axes]:
    title, focus = title_of(view, means), view.focus or 0
    if reason := nothing_to_draw(view, means):
        return [notice(canvas, title, reason) for canvas in canvases]
    by_scenario = not view.findings.sign_of(means.name) and means.raw not in view.findings.limits
    drawn = view.drawn(means)
    lines = [
        {at: i for at, i in line.items() if i == focus or drawn[i]}
        for line in (along(view.findings.factors, factor, focus) for factor in factors)
    ]
    shown = np.unique([each for line in lines for each in line.values()])
    scale = scale_for(view, means, shown, by_scenario, _REACH)
    room = 96 // min(len(factors), MOST_COLUMNS)
    charts: list[Chart] = []
    for factor, line, canvas in zip(factors, lines, canvases, strict=True):
        places = list(range(min(line), max(line) + 1) if factor.ordered else line)
        rows = {places.index(at): alternative for at, alternative in line.items()}
        names = [describe(factor.levels[at]) for at in places]
        chart = Chart(canvas, names, "", places.index(factor.positions.item(focus)), room=room)
        chart.scale = scale
        mark_means(chart, view, means, rows, by_scenario)
        chart.name_rows()
        first = (spec := chart.ax.get_subplotspec()) is None or spec.is_first_col()
        chart.name_values(view.words.title(means.name) * first)
        chart.ax.tick_params(labelleft=first)
        heading(chart.ax, textwrap.fill(view.words.title(factor.name), 14))
        charts.append(chart)
    keys = {name: key for chart in charts for key, name in chart.entries}
    legend(charts[:MOST_COLUMNS][-1].ax, [(key, name) for name, key in keys.items()])
    return [chart.ax for chart in charts]


def plot_tradeoff(
    result: Result,
    output: str | None = None,
    *,
    ax: Axes | None = None,
    words: Texts = None,
    units: Texts = None,
) -> Axes:
    """Draw the objective against a limited output, for each alternative that was run.

    Both are the worst cases seen. A line draws the Pareto front of the alternatives that do not
    seem to miss another limit. By default ``output`` is that of the first
    constraint. The other arguments and the return value are those of `plot_means`.
    """
    view = View(result, words, units)
    limits = view.comparison.limits
    if (
        not limits
        or (means := limits[0] if output is None else means_of(view, output)) not in limits
    ):
        raise SettingError(
            f"The study has no limit{f' on {output!r}' * bool(output)} to draw.",
            remedy="Name an output that has a constraint, or use plot_means.",
        )
    return draw_tradeoff(view, means, canvas_of(ax))


def draw_tradeoff(view: View, means: Estimates, canvas: Canvas) -> Axes:
    words, row = view.words, view.comparison.limits.index(means)
    title, limit = title_of(view, means), view.definition.question.constraints[row].limit
    if reason := nothing_to_draw(view, means):
        return notice(canvas, title, reason)
    x, y = means.mean[means.worst], view.comparison.worst_objectives
    run, everyone = np.isfinite(x) & view.drawn(means), np.arange(view.shape.k)
    within = run & ~np.delete(view.comparison.misses, row, axis=0).any(axis=0)
    # From the best objective on, each alternative of the front improves on the output.
    order = np.lexsort((means.sign * x, view.definition.sign * y))
    order = order[within[order]]
    front = order[np.diff(np.minimum.accumulate(means.sign * x[order]), prepend=np.inf) < 0]

    ax, focus = canvas(3.8), everyone == view.focus
    left, right = scale_of([x[run]] * 3, limit, focus[run], _REACH)
    inside, firm = (left <= x) & (x <= right), view.n[means.worst] >= FEW
    wrong = right if means.sign > 0 else left
    ax.axvspan(limit, wrong, color=COLOURS[1], alpha=0.07, lw=0)
    entries: Entries = [(ax.axvline(limit, color=COLOURS[1]), "target; the tinted\nside misses it")]
    groups: list[tuple[Any, str, dict[str, Any]]] = [
        (run & ~within, "seems to miss\nanother target", {"marker": "x", "color": GREY}),
        (within & ~firm, f"under {FEW} replications", {"mfc": "none", "alpha": 0.6}),
        (within & firm, "worst case seen" if view.shape.m > 1 else "mean", {}),
        (everyone == view.definition.baseline, "baseline", {"marker": "s", "color": "black"}),
        (focus, view.role, {"marker": "*", "ms": 15, "color": COLOURS[4], "mec": "black"}),
    ]
    for which, name, style in groups:
        if (which := which & inside).any():
            (marks,) = ax.plot(x[which], y[which], rasterized=which.sum() > 1000, **MARK | style)
            entries.append((marks, name))
    ax.set(xlim=(left, right), ylim=ax.get_ylim())
    entries.append((ax.plot(x[front], y[front], lw=1, zorder=1)[0], "none is better\non both"))
    hidden = f"\n{(run & ~inside).sum():,} more beyond this range" * bool((run & ~inside).any())
    across, up = words.title(means.name) + hidden, textwrap.fill(words.title(None), 34)
    ax.set_xlabel(across, **as_written([across]))
    ax.set_ylabel(up, **as_written([up]))
    heading(ax, f"{words.heading(None)} against {words.name(means.name)}")
    legend(ax, entries)
    return ax
