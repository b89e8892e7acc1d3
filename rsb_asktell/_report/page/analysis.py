"""The analyst's sections: the real system, all the alternatives, and what the study took."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from rsb_asktell._report.page.markup import Html, fitting, note, picture, table, tag
from rsb_asktell._report.pictures.assessment import draw_assessment
from rsb_asktell._report.pictures.chart import NARROW
from rsb_asktell._report.pictures.gap import draw_gap
from rsb_asktell._report.pictures.means import draw_means
from rsb_asktell._report.pictures.replications import draw_replications
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, Assessment, comparison, counted

_COMPLETE = 20  # Replications of each system from which there are bounds.


def real_system(view: View, assessment: Assessment | None) -> Iterator[Html]:
    """Yield all that an assessment says."""
    if assessment is not None:
        for heading, sentences in assessment._sections(view.words):
            yield tag("div", tag("h3", heading), tag("ul", *(tag("li", x) for x in sentences)))
        drawn = picture(partial(draw_assessment, assessment._findings, view.words), width=NARROW)
        yield tag("div", drawn, css="panels")


def alternatives(view: View, room: int) -> Iterator[Html]:
    """Yield the table of the alternatives' worst cases, and their means by scenario."""
    if not (view.n.any() and view.findings.simulated):
        return
    caption, headings, rows = comparison(view)
    shown, k = list(rows)[: fitting(rows.values(), room - 150)], view.shape.k
    if k > 1 and view.n.min() < FEW:
        shown.sort()  # In the user's order, lest it be read as a ranking.
        more = counted(int(np.maximum(_COMPLETE - view.n, 0).sum()), "more replication")
        how = f" To complete the table, which takes about {more}, reuse the study with "
        caption += f"{how}rsb.EqualAllocation({_COMPLETE})." * (not view.searched)
    yield tag(
        "p", caption, " A design is named by how it differs." * (len(view.findings.factors) > 2)
    )
    marked = shown.index(view.focus) if view.focus in shown else None
    yield table(headings, (rows[each] for each in shown), marked=marked)
    if len(shown) < k:
        yield note(f"{len(shown):,} of {k:,} are shown. rsb export --table has them all.")
    if "Behind by" in headings:
        yield note("“Behind by” is a better guide than the means, as luck that two share cancels.")
    if view.shape.m > 1 and not view.by_factors:
        for means in {each.name: each for each in view.findings.simulated[:4]}.values():
            yield picture(partial(draw_means, view, means, True))


def effort(view: View) -> Iterator[Html]:
    """Yield the guarantee in full, what the study cost, and how the gap fell."""
    result, definition = view.result, view.definition
    yield tag("p", result.guarantee, " ", result._cost())
    if view.n.any() and not view.by_factors:
        yield picture(partial(draw_replications, view), "Darker cells had more replications.")
    if view.leader is not None and sum(gap < np.inf for _, gap in result.history) > 1:
        caption = "The gap is the most by which a rival could beat the leader of the moment."
        if view.margin < result.gap:
            caption += " This procedure stops by a rule of its own, so the gap can end above delta."
        yield picture(partial(draw_gap, view), caption)
    settings = f"direction={result.direction!r}, seed={definition.seed}, crn={definition.crn}"
    constraints = "".join(f", {each!r}" for each in definition.question.constraints[:10])
    yield note(f"Settings: {result.procedure!r}, {settings}{constraints}.")
