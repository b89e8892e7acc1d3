"""The tables of a result: data for each system, and text for each alternative."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rsb_asktell._problem import Label, fresh, identity, plain
from rsb_asktell._results.findings import FEW, Findings
from rsb_asktell._results.numbers import estimate, exact, rounded_up
from rsb_asktell._results.summary import Summary

_MOST_ROWS = 30


def rows(findings: Findings, output: str | None) -> Iterator[dict[str, Any]]:
    """Yield the rows of `Result.table`."""
    definition, means = findings.definition, findings.means(output)
    costs = findings.costs if output is None else None
    worst = means.worst if output is not None and findings.sign_of(output) else findings.worst
    named = definition.has_names()
    for system in range(definition.shape.n_systems):
        alternative, scenario = definition.labels(system)
        owner, n = definition.shape.owner.item(system), means.n.item(system)
        row = {"alternative": _key(fresh(alternative)), "scenario": _key(fresh(scenario))}
        if named:
            row["alternative_name"] = definition.alternative_name(owner)
            row["scenario_name"] = definition.scenario_name(system)
        yield row | {
            "replications": n,
            "mean": _known(means.mean.item(system)) if costs is None else costs[owner],
            "std_error": _known(means.std_error.item(system)) if costs is None else 0.0,
            "worst": n > 0 and worst.item(owner) == system,
            "selected": owner == findings.leader,
        }


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


class _Groupable:
    """Lets a table be grouped and sorted by a column of dicts or lists."""

    def __hash__(self) -> int:
        return hash(identity(self))

    def __lt__(self, other: object) -> bool:
        return _precedes(self, other)

    def __gt__(self, other: object) -> bool:
        return _precedes(other, self)


def _precedes(*labels: Label) -> bool:
    first, second = (list(x.items()) if isinstance(x, dict) else x for x in plain(labels))
    try:
        return bool(first < second)
    except TypeError:
        return repr(first) < repr(second)


class _Dict(_Groupable, dict[Any, Any]):  # type: ignore[misc]
    pass


class _List(_Groupable, list[Any]):  # type: ignore[misc]
    pass


def _key(label: Label) -> Label:
    if type(label) is tuple:
        return tuple(map(_key, label))
    return _Dict(label) if type(label) is dict else _List(label) if type(label) is list else label


def comparison(summary: Summary) -> tuple[str, list[str], dict[int, list[str]]]:
    """Return a caption, the headings, and by alternative a row for those nearest to the choice.

    They are ranked only if all the scenarios of all alternatives have been tried well.
    """
    found, k, order = summary.findings, summary.shape.k, summary.findings.nearest()
    caption = "This is no ranking: one bad scenario rules a rival out, and others may be worse."
    if found.n.min() >= FEW:
        behind, _ = found.behind(found.worst, found.worst.item(summary.focus or 0))
        excess = found.excesses.max(axis=0, initial=0)
        order = np.lexsort((np.arange(k) != summary.focus, behind, excess))
        caption = "They are ranked by their estimated worst cases, so close ones may swap."
        caption += " Those that seem to meet the targets come first." * bool(found.limits)
    rows = {each: [*_cells(summary, each)] for each in order[:_MOST_ROWS].tolist()}
    headings = [heading for heading, _ in rows[order[0]]]
    return caption * (k > 1), headings, {i: [cell for _, cell in row] for i, row in rows.items()}


def _cells(summary: Summary, alternative: int) -> Iterator[tuple[str, str]]:
    found, words, leader = summary.findings, summary.words, summary.leader
    system = found.worst.item(alternative)
    yield words.title("alternative"), words.label(alternative, beside=summary.focus)
    if found.costs is not None:
        yield words.heading(None), words.amount(None, exact(found.costs[alternative]))
    else:
        yield words.heading(None), summary.worst_case(found.objective, alternative)
        # Unless the leader's own worst case is known, a rival may be less far behind than it seems.
        if leader is not None and found.known[leader] and not summary.alone:
            (behind,), (error,) = found.behind(np.array([system]), found.worst.item(leader))
            shown = alternative != leader and found.n[system]
            yield "Behind by", summary.hedged(system, estimate(behind, error)) if shown else ""
    for means, constraint in zip(found.limits, found.definition.question.constraints, strict=True):
        yield words.target(constraint), summary.worst_case(means, alternative)
    if summary.shape.m > 1:
        yield f"Worst {words.name('scenario')} seen", words.scenario(system)
    yield "Runs", f"{found.n[system]:,}"
    yield "Verdict", _verdict(summary, alternative)


def _verdict(summary: Summary, alternative: int) -> str:
    found = summary.findings
    if (dismissal := found.proof.dismissal(alternative)) is None:
        return summary.role
    if summary.leader is None or dismissal.limit is not None or dismissal.reason == "open":
        check = found.failing(alternative)
        return summary.shortfall(check) if check else "not ruled out"
    if dismissal.reason == "distant":
        return "not a neighbour"
    most = summary.words.amount(None, rounded_up(dismissal.bound))
    return f"better by at most {most}" if dismissal.bound > 0 else "no better"


def as_html(summary: Summary) -> str:
    """Return the `comparison` for a notebook, or "" without data."""
    if not summary.findings.n.any():
        return ""
    caption, headings, rows = comparison(summary)
    lines = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
        for tag, cells in (("th", headings), *(("td", row) for row in rows.values()))
    )
    return f"<table><caption>{caption} table() has every system.</caption>{''.join(lines)}</table>"
