"""The picture of an assessment, and the section on the real system."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Constraint
from rsb_asktell._procedures import Evidence, Floats, percent
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.names import names_in
from rsb_asktell._report.numbers import upward
from rsb_asktell._report.page.markup import Html, label, picture, point, tag
from rsb_asktell._report.pictures.canvas import COLOURS, GREY, Canvas, canvas_of, notice
from rsb_asktell._report.pictures.lineup import MOST_ROWS, Lineup
from rsb_asktell._report.pictures.panel import PANEL_WIDTH, Panel
from rsb_asktell._report.words import Texts, Words
from rsb_asktell._results import Assessment, Naming, appraisal_of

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

    Parameters
    ----------
    assessment : Assessment
        The result of the study that `Study.assess` returns, finished or not.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.
    words, units : mapping, optional
        As for `write_report`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = appraisal_of(_checked(assessment))
    told = found.values.names or (() if found.has_data else None)
    return _draw(assessment, Words.of(found.definition, told, words, units), canvas_of(ax))


def _checked(assessment: object) -> Assessment:
    if not isinstance(assessment, Assessment):
        raise SettingError(
            f"assessment must be an Assessment, not a {type(assessment).__name__}.",
            remedy="Pass the result of study.assess(fits), as its optimize() or result() returns.",
        )
    return assessment


def check_assessment(grid: Grid, assessment: object) -> None:
    """Raise SettingError unless the assessment is of this study."""
    if not _checked(assessment)._is_of(grid.definition):
        raise SettingError(
            "The assessment is of another study, so it says nothing about this result.",
            remedy="Assess this one, with study.assess(fits).",
            remedy_key="assessment",
        )


def _draw(assessment: Assessment, words: Words, canvas: Canvas) -> Axes:
    found = appraisal_of(assessment)
    definition, evidence = found.definition, found.evidence
    if not found.has_data:
        return notice(canvas, _TITLE, "There are no figures yet.")
    choice, safe = evidence.choice, evidence.safe_choice
    distance = np.abs(evidence.gain)
    distance[[each for each in (choice, safe) if each is not None]] = -1
    order = np.lexsort((distance, ~(evidence.contenders | (distance < 0))))
    shown = np.sort(order[:MOST_ROWS])
    lineup = Lineup(names_in(definition.listed_alternatives), shown, choice, words, width=18)

    constraint, figures = None, np.array([evidence.gain, evidence.least, evidence.most])
    title, name = "How much better than the choice each may really be", _gain(words)
    if evidence.limits and definition.question.costs is not None:
        constraints = definition.question.constraints
        constraint, limit = max(
            zip(constraints, evidence.limits, strict=True),
            key=lambda pair: (pair[1].ceilings[choice] - pair[1].most) / pair[0].tolerance,
        )
        mean: Floats = np.where(limit.spread.layout.width > 0, limit.spread.mean, np.nan)
        figures = constraint._sign * np.array([mean, limit.floors, limit.ceilings])
        title, name = f"{_TITLE}. {words.target(constraint)}", words.title(constraint.output)
    values, low, high = (each[shown] for each in figures)
    panel = Panel(canvas, lineup, np.where(np.isfinite(values), values, np.nan))
    wanted = [lineup.focus, lineup.row_of(safe), *np.flatnonzero(evidence.contenders[shown])]
    panel.zoom(0.0 if constraint is None else constraint.limit, wanted, low, high)
    panel.band(lineup.focus, "the choice")
    if safe != choice:
        panel.band(lineup.row_of(safe), "the safe choice", "#D5EFE5")
    if constraint is None:
        panel.rule(0, color="black", lw=0.8)
    else:
        panel.limit(constraint)
    for which, meaning, colour, marker in _groups(evidence):
        panel.bars(which[shown], low, high, colour)
        panel.marks(which[shown], meaning, color=colour, marker=marker)
    panel.finish(title + " (provisional)" * (not assessment.done), name)
    return panel.ax


def _gain(words: Words) -> str:
    unit = words.unit(None)
    return f"Gain on {words.name(None)}" + f" ({unit})" * bool(unit)


def _groups(evidence: Evidence) -> Iterator[tuple[NDArray[np.bool_], str, str, str]]:
    """Yield the alternatives that share a verdict, with its words, colour and marker."""
    if evidence.advantage is None and evidence.limits:
        yield evidence.safe, "meets every target", COLOURS[2], "o"
        yield ~(evidence.safe | evidence.broken), "the data cannot tell", COLOURS[0], "s"
    else:
        yield evidence.contenders, "may be the best", COLOURS[0], "o"
        yield ~(evidence.contenders | evidence.broken), "beaten by another", GREY, "s"
    yield evidence.broken, "misses a target", GREY, "x"


def in_short(grid: Grid, assessment: Assessment | None) -> Iterator[Html]:
    """Yield the gist of a finished assessment of the choice, for the first screen."""
    if assessment is None or not assessment.done:
        return
    if appraisal_of(assessment).evidence.choice != grid.leader:
        return
    gist = []
    if grid.limits:
        verdicts = {True: "meets its targets", False: "misses a target", None: "may miss a target"}
        gist.append(verdicts[assessment.meets_limits])
    if 0 < assessment.regret < math.inf:
        most = grid.words.amount(None, upward(assessment.regret))
        gist.append(f"may be up to {most} worse than the best")
    if gist:
        words = f"Going by the records, the choice {', and '.join(gist)}. There is more below."
        yield point("And on the real system?", words)


@frozen
class _InWords(Naming):
    """Has the account call things what the rest of the page does."""

    _grid: Grid

    def alternative(self, index: int) -> str:
        return self._grid.alternative(index)

    def output(self, name: str) -> str:
        return self._grid.words.name(name)

    def amount(self, output: str | None, number: str) -> str:
        return self._grid.words.amount(output, number)

    def target(self, constraint: Constraint) -> str:
        return self._grid.words.target(constraint)


def real_system(grid: Grid, assessment: Assessment | None) -> Iterator[Html]:
    """Yield what the data say of the real system, or else how to find that out."""
    if assessment is None:
        if grid.definition.fitted and grid.result.done and grid.leader is not None:
            yield point(
                "And on the real system?",
                "The confidence above is about the scenarios, which were fitted to the same "
                "records and share their luck. To see what those say of the real system, run ",
                *(tag("code", "study.assess(fits)"), " or ", tag("code", "rsb assess"), "."),
            )
        return
    yield tag("h2", "What the data say about the real system")
    choice = appraisal_of(assessment).evidence.choice
    if choice != grid.leader:
        name = label(grid.alternative(choice))
        yield tag("p", "This is about ", name, ", which the study above did not select.")
    caption = (
        "Each bar is the range that the records allow, with about "
        f"{percent(assessment.procedure.alpha)} confidence."
    )
    drawn = picture(partial(_draw, assessment, grid.words), caption, width=PANEL_WIDTH)
    first, *rest = (
        tag("div", tag("h3", heading), tag("ul", *(tag("li", each) for each in sentences)))
        for heading, sentences in assessment._sections(_InWords(grid.definition, grid))
    )
    beside, below = rest[:-2], rest[-2:]
    yield tag("div", tag("div", first, *beside), drawn, *below, css="panels")
