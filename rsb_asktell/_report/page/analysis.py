"""The analyst's sections: the real system, all the alternatives, and what the study took."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from rsb_asktell._procedures import Ints
from rsb_asktell._report.page.markup import Html, fitting, picture, table, tag
from rsb_asktell._report.page.tables import by_factors
from rsb_asktell._report.pictures.assessment import draw_assessment
from rsb_asktell._report.pictures.chart import MOST_ROWS, NARROW
from rsb_asktell._report.pictures.gap import draw_gap
from rsb_asktell._report.pictures.means import draw_means
from rsb_asktell._report.pictures.replications import draw_replications
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, Assessment, advice, counted, estimate, exact, rounded_up

_COMPLETE = 20  # Replications of each system from which there are bounds.


def real_system(view: View, assessment: Assessment | None) -> Iterator[Html]:
    """Yield all that an assessment says."""
    if assessment is not None:
        for heading, sentences in assessment._sections(view.words):
            yield tag("div", tag("h3", heading), tag("ul", *(tag("li", x) for x in sentences)))
        drawn = picture(partial(draw_assessment, assessment._findings, view.words), width=NARROW)
        yield tag("div", drawn, css="panels")


def comparison(view: View, room: int) -> Iterator[Html]:
    """Yield the table of worst cases, ranked only if all are known, and the means by scenario."""
    found, k = view.findings, view.shape.k
    if not (view.n.any() and found.simulated):
        return
    ranked = k > 1 and view.n.min() >= FEW
    order = (_ranking(view) if ranked else found.nearest())[:MOST_ROWS].tolist()
    rows = {each: _cells(view, each) for each in order}
    order = order[: fitting(([*row.values()] for row in rows.values()), room - 150)]
    if ranked:
        first = "Those that seem to meet the targets come first. " * bool(found.limits)
        yield tag(
            "p", f"{first}The order is that of the estimated worst cases, so close ones may swap."
        )
    elif k > 1:
        order.sort()
        more = counted(int(np.maximum(_COMPLETE - view.n, 0).sum()), "more replication")
        how = [f" To complete the table, which takes about {more}, reuse the study with "]
        how += [tag("code", f"rsb.EqualAllocation({_COMPLETE})"), "."]
        caution = "This is no ranking: one bad scenario rules a rival out, and others may be worse."
        yield tag("p", caution, *how * (not view.searched))
    marked = order.index(view.focus) if view.focus in order else None
    yield table([*rows[order[0]]], ([*rows[each].values()] for each in order), marked=marked)
    note = f"{len(order):,} of {k:,} are shown: rsb export --table has them all. " * (
        len(order) < k
    )
    if "Behind by" in rows[order[0]]:
        note += "“Behind by” is a better guide than the means, as luck that two share cancels."
    yield tag("p", note, css="note")
    if view.shape.m > 1 and not by_factors(view):
        for means in {each.name: each for each in found.simulated[:4]}.values():
            yield picture(partial(draw_means, view, means, True))


def _ranking(view: View) -> Ints:
    """Return those that seem to meet the limits, best first, and then the rest, nearest first."""
    found, worst = view.findings, view.findings.objective.worst
    behind, _ = found.behind(worst, worst.item(view.focus or 0))
    excess = found.excesses.max(axis=0, initial=0)
    order: Ints = np.lexsort((np.arange(view.shape.k) != view.focus, behind, excess))
    return order


def _cells(view: View, alternative: int) -> dict[str, str]:
    """Return an alternative's row, by heading."""
    found, words, leader = view.findings, view.words, view.leader
    system = found.worst.item(alternative)
    heading = "Design, or how it differs" if by_factors(view) else words.title("alternative")
    cells = {heading: words.label(alternative, beside=view.focus)}
    if found.costs is not None:
        cells[f"{words.heading(None)} "] = words.amount(None, exact(found.costs[alternative]))
    else:
        cells[f"{words.heading(None)} "] = view.worst_case(found.objective, alternative)
        # Unless the leader's own worst case is known, a rival may be less far behind than it seems.
        if leader is not None and found.known[leader] and view.shape.k > 1:
            (behind,), (error,) = found.behind(np.array([system]), found.worst.item(leader))
            known = alternative != leader and view.n[system]
            cells["Behind by"] = view.hedged(system, estimate(behind, error)) if known else ""
    for means, constraint in zip(found.limits, view.definition.question.constraints, strict=True):
        cells[words.target(constraint)] = view.worst_case(means, alternative)
    if view.shape.m > 1:
        cells[f"Worst {words.name('scenario')} seen"] = words.scenario(system) * bool(
            view.n[system]
        )
    return cells | {"Runs": f"{view.n[system]:,}", "Verdict": _verdict(view, alternative)}


def _verdict(view: View, alternative: int) -> str:
    dismissal = view.findings.proof.dismissal(alternative)
    if dismissal is None:
        return view.role
    if dismissal.limit is not None:
        return view.shortfall(view.findings.checks(alternative)[dismissal.limit])
    if dismissal.reason in ("open", "distant"):
        return "not ruled out" if dismissal.reason == "open" else "not a neighbour"
    if dismissal.bound <= 0:
        return "no better"
    return f"better by at most {view.words.amount(None, rounded_up(dismissal.bound))}"


def effort(view: View) -> Iterator[Html]:
    """Yield the guarantee in full, what the study cost, and how the gap fell."""
    result, definition = view.result, view.definition
    yield tag("p", result.guarantee)
    yield tag("p", result._cost(), " ", advice(view.findings) or "")
    if view.n.any() and not by_factors(view):
        yield picture(partial(draw_replications, view), "Darker cells had more replications.")
    if view.leader is not None and sum(gap < np.inf for _, gap in result.history) > 1:
        caption = "The gap is the most by which a rival could beat the leader of the moment."
        if view.margin < result.gap:
            caption += " This procedure stops by a rule of its own, so the gap can end above delta."
        yield picture(partial(draw_gap, view), caption)
    settings = f"direction={result.direction!r}, seed={definition.seed}, crn={definition.crn}"
    constraints = "".join(f", {each!r}" for each in definition.question.constraints[:10])
    yield tag("p", f"Settings: {result.procedure!r}, {settings}{constraints}.", css="note")
