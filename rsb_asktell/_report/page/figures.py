"""Which pictures the page has, and in what order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from rsb_asktell._display import Html, fold, note, tag
from rsb_asktell._report.page.markup import picture
from rsb_asktell._report.pictures.assessment import draw_assessment
from rsb_asktell._report.pictures.chart import NARROW
from rsb_asktell._report.pictures.factors import MOST_COLUMNS, draw_factors, draw_tradeoff
from rsb_asktell._report.pictures.gap import draw_gap
from rsb_asktell._report.pictures.leader import draw_leader
from rsb_asktell._report.pictures.means import draw_means, nothing_to_draw, title_of
from rsb_asktell._report.pictures.replications import draw_replications
from rsb_asktell._report.view import View
from rsb_asktell._results import Assessment, Estimates

_UNFOLDED = 4  # Outputs, or all the limits that bind if those are more.
_MOST_FACTORS = 4 * MOST_COLUMNS


def worst_cases(view: View) -> Iterator[Html]:
    """Yield a picture for each simulated output that decides, the limits that bind first."""
    outputs = [output for output in _by_importance(view) if not nothing_to_draw(view, output)]
    if not outputs or view.alone:
        return
    if view.findings.varies_by_factor:
        yield tag("h3", "As one factor moves, and the others stay")
    count = max(_UNFOLDED, len(view.comparison.binding))
    yield from _drawn(view, outputs[:count])
    if rest := outputs[count:]:
        yield fold(f"Show {len(rest):,} more", *_drawn(view, rest))
    if view.findings.varies_by_factor and outputs[0] in view.comparison.limits:
        yield picture(partial(draw_tradeoff, view, outputs[0]))
    where = " in the worst scenario tried" if view.shape.m > 1 else ""
    yield note(f"Each mark is an average{where}, and a bar is two standard errors.")


def progress(view: View) -> Iterator[Html]:
    """Yield how the leader of a search on a budget improved, which shows if more runs may help."""
    if view.findings.on_a_budget and view.findings.state.leaders:
        yield picture(partial(draw_leader, view))


def _by_importance(view: View) -> list[Estimates]:
    binding = [view.comparison.limits[limit] for limit in view.comparison.binding]
    return binding + [output for output in view.comparison.simulated if output not in binding]


def _drawn(view: View, outputs: list[Estimates]) -> Iterator[Html]:
    if not view.findings.varies_by_factor:
        draws = (partial(draw_means, view, output, False) for output in outputs)
        yield tag("div", *(picture(draw, width=NARROW) for draw in draws), css="panels")
        return
    moving = [factor for factor in view.findings.factors if len(factor.levels) > 1]
    factors = moving[:_MOST_FACTORS]
    layout = len(factors), min(len(factors), MOST_COLUMNS)
    for output in outputs:
        yield tag("p", tag("strong", title_of(view, output)), css="title")
        yield picture(partial(draw_factors, view, output, factors), layout=layout)
    if len(factors) < len(moving):
        yield note(f"The first {len(factors)} of {len(moving):,} factors are drawn.")


def by_scenario(view: View) -> Iterator[Html]:
    """Yield the means under each scenario, for alternatives that are listed one by one."""
    if view.n.any() and view.shape.m > 1 and not view.findings.varies_by_factor:
        for output in {output.name: output for output in _by_importance(view)}.values():
            yield picture(partial(draw_means, view, output, True))


def effort(view: View) -> Iterator[Html]:
    """Yield where the replications went, and how the gap fell."""
    result = view.result
    if view.n.any() and not view.findings.varies_by_factor:
        yield picture(partial(draw_replications, view), "Darker cells had more replications.")
    if view.leader is not None and sum(gap < math.inf for _, gap in result.history) > 1:
        caption = "The gap is the most by which a rival could beat the leader of the moment."
        if view.margin < result.gap:
            caption += " This procedure stops by a rule of its own, so the gap can end above delta."
        yield picture(partial(draw_gap, view), caption)


def assessment(view: View, result: Assessment) -> Html:
    drawn = picture(partial(draw_assessment, result._findings, view.words), width=NARROW)
    return tag("div", drawn, css="panels")
