"""The tables of an assessment: the real means against their goals, and who may be the best."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._display import Bad, Good, Section
from rsb_asktell._procedures import Range
from rsb_asktell._results.assessment_findings import OBJECTIVE
from rsb_asktell._results.assessment_summary import AssessmentSummary
from rsb_asktell._results.numbers import exact, rounded, signed
from rsb_asktell._results.words import goal_of

_VERDICTS = {True: Good("met"), False: Bad("missed"), None: Bad("the data cannot tell")}
_SHOWN = 6


def real_means_table(summary: AssessmentSummary) -> Section:
    """Return the real means of the recommended alternative, and of the choice if that differs."""
    findings, words, question = summary.findings, summary.words, summary.definition.question
    designs, title = {"Real mean": summary.choice}, "Its real means, as estimated from the records"
    if summary.done and summary.recommended != summary.choice:
        designs = {"Original choice": summary.choice}
        if summary.recommended is not None:
            designs = {"Recommended": summary.recommended, **designs}
        title = "Real means, as estimated from the records"
    intervals = [findings.intervals_of(design) for design in designs.values()]
    verdicts = [findings.verdicts(design) for design in designs.values()]
    best = "lowest" if summary.definition.sign > 0 else "highest"

    def row(name: str | None, goal: str, figures: list[str], limit: int | None = None) -> list[str]:
        cells = [words.title(name), goal]
        for figure, verdict in zip(figures, verdicts, strict=True):
            cells.append(figure)
            if question.constraints:
                cells.append("" if limit is None else _VERDICTS[verdict[limit]])
        return cells

    def means(name: str) -> list[str]:
        return [_range(by_output.get(name)) for by_output in intervals]

    rows = [["Output", "Goal"]]
    for heading in designs:
        rows[0] += [heading, "Verdict"] if question.constraints else [heading]
    objective = question.objective if isinstance(question.objective, str) else OBJECTIVE
    if question.objective is None and findings.values.names:
        objective = findings.values.names[0]
    if question.costs is not None:
        rows.append(row(None, best, [exact(question.costs[i]) for i in designs.values()]))
    else:
        rows.append(row(None, best, means(objective)))
    for limit, constraint in enumerate(question.constraints):
        rows.append(row(constraint.name, goal_of(constraint), means(constraint.name), limit))
    deciding = len(rows) - 1
    listed = {constraint.name for constraint in question.constraints}
    if question.costs is None:
        listed.add(objective)
    rows += [row(name, "", means(name)) for name in findings.intervals if name not in listed]
    return Section(title, rows, shown=deciding + _SHOWN)


def contenders_table(summary: AssessmentSummary) -> Section | None:
    """Return the alternatives that may be the real best, unless that is only the one named."""
    evidence, words, sign = summary.evidence, summary.words, summary.definition.sign
    costs, named = summary.definition.question.costs, summary.recommended
    places = np.flatnonzero(evidence.contenders)
    if places.tolist() in ([], [named]):
        return None
    order = places[np.lexsort((-evidence.gain[places], places != named))].tolist()
    header = [words.title("alternative")]
    if costs is None:
        choice = words.label(summary.choice, beside=summary.choice)
        header += [f"{words.title(None)}, less that of {choice}", "Interval"]
    else:
        header.append(words.title(None))
    if evidence.limits:
        header.append("Targets")
    rows = [header]
    for place in order:
        row = [words.label(place, beside=None if place == named else named)]
        if costs is not None:
            row.append(exact(costs[place]))
        elif place == summary.choice or not math.isfinite(evidence.most[place]):
            row += ["", ""]
        else:
            low, high = sorted(
                -sign * bound.item(place) for bound in (evidence.least, evidence.most)
            )
            likely = rounded(-sign * evidence.gain.item(place), (high - low) / 10)
            row += [signed(likely), _range((low, high))]
        if evidence.limits:
            row.append(_VERDICTS[summary.findings.meets_limits(place)])
        rows.append(row)
    marked = 1 if order[0] == named else None
    return Section("Alternatives that further data might favour", rows, marked=marked, shown=_SHOWN)


def _range(interval: Range | None) -> str:
    if interval is None:
        return ""
    low, high = interval
    if not math.isfinite(high - low):
        return "not yet known"
    first, last = (rounded(end, (high - low) / 10) for end in interval)
    return f"about {last}" if first == last else f"{first} to {last}"
