"""The picture of what the data allow on the real system."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._report.pictures.canvas import COLOURS, GREY, PALE, Canvas, canvas_of, notice
from rsb_asktell._report.pictures.chart import MOST_ROWS, Chart, scale_of
from rsb_asktell._report.view import checked_assessment
from rsb_asktell._results import Assessment, AssessmentFindings, Texts, Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "On the real system"


def plot_assessment(
    assessment: Assessment, *, ax: Axes | None = None, words: Texts = None, units: Texts = None
) -> Axes:
    """Draw how much better than the choice each alternative may be on the real system.

    Those that the data cannot rule out are in colour. Where the objective is known, it is the
    limits that are in doubt, so the picture is of each one's real mean against the limit that the
    choice comes nearest to missing. Up to 30 alternatives are shown, the contenders first.

    ``assessment`` is the result of the study that `Study.assess` returns, finished or not. The
    other arguments and the return value are those of `plot_means`.
    """
    found = checked_assessment(assessment)._findings
    return draw_assessment(found, Words(found.values, words, units), canvas_of(ax))


def draw_assessment(found: AssessmentFindings, words: Words, canvas: Canvas) -> Axes:
    words = words.about(found.values)
    evidence, question, shape = found.evidence, found.definition.question, found.definition.shape
    if not found.has_data:
        return notice(canvas, _TITLE, "There are no figures yet.")
    choice = evidence.choice
    best = found.recommended if found.state.done else None
    focus = choice if best is None else best
    constraint, figures = None, np.array([evidence.gain, evidence.least, evidence.most])
    title = "How much better than the choice each may really be"
    name = f"Gain on {words.name(None)}" + f" ({words.unit(None)})" * bool(words.unit(None))
    groups = [
        (evidence.contenders, "may be the best", COLOURS[0], "o"),
        (~(evidence.contenders | evidence.broken), "beaten by another", GREY, "s"),
    ]
    if evidence.limits and question.costs is not None:
        constraint, limit = max(
            zip(question.constraints, evidence.limits, strict=True),
            key=lambda pair: (pair[1].ceilings[choice] - pair[1].most) / pair[0].tolerance,
        )
        figures = constraint._sign * np.array([limit.spread.mean, limit.floors, limit.ceilings])
        title, name = f"{_TITLE}. {words.target(constraint)}", words.title(constraint.name)
        groups = [
            (evidence.safe, "meets every target", COLOURS[2], "o"),
            (~(evidence.safe | evidence.broken), "the data cannot tell", COLOURS[0], "s"),
        ]

    named = np.isin(np.arange(shape.k), [choice, focus])
    order = np.lexsort((np.abs(evidence.gain), ~evidence.contenders, ~named))
    run = named | shape.greatest(found.samples.counts > 0)
    shown = np.sort(order[run[order]][:MOST_ROWS])
    rows, (values, low, high) = shown.tolist(), figures[:, shown]
    names = [words.label(each, beside=focus) for each in rows]
    chart = Chart(canvas, names, words.title("alternative"), rows.index(focus))
    centre = 0.0 if constraint is None else constraint.limit
    chart.scale = scale_of((values, low, high), centre, (named | evidence.contenders)[shown])
    if best is not None:
        chart.band(rows.index(best), "recommended")
    if best != choice:
        chart.band(rows.index(choice), "original choice", PALE)
    if constraint is None:
        chart.rule(0, color="black", lw=0.8)
    else:
        chart.limit(constraint)
    for which, meaning, colour, marker in [
        *groups,
        (evidence.broken, "misses a target", GREY, "x"),
    ]:
        at = np.flatnonzero(which[shown])
        chart.bars(at, low[at], high[at], colour)
        chart.marks(at, values[at], meaning, color=colour, marker=marker)
    chart.finish(title + " (provisional)" * (not found.state.done), name)
    return chart.ax
