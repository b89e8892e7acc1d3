"""The tables under the decision: the factors, the targets, and the changes from the baseline."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rsb_asktell._problem import describe
from rsb_asktell._report.page.markup import Html, join, note, short_table, tag
from rsb_asktell._report.view import View
from rsb_asktell._results import VERDICTS, AssessmentSummary, Factor, along, capitalized


def factors(view: View) -> Iterator[Html]:
    """Yield the design beside the baseline, with what one step of each factor would do."""
    if view.focus is None or not view.by_factors:
        return
    designs = {"Baseline": view.definition.baseline, capitalized(view.role): view.focus}
    shown = {name: design for name, design in designs.items() if design is not None}
    rows = []
    for factor in view.findings.factors:
        *before, own = (describe(factor.level(design)) for design in shown.values())
        cell = tag("strong" if before in ([], [own]) else "mark", own)
        rows.append(
            [view.words.title(factor.name), *before, cell, *_steps(view, factor, view.focus)]
        )
    other = ", or another" * (not all(factor.ordered for factor in view.findings.factors))
    yield from short_table(["", *shown, f"One level less{other}", "One level more"], rows, 220)


def _steps(view: View, factor: Factor, design: int) -> Iterator[str]:
    """Yield a cell for the level below and the one above, or with no order, for two others."""
    line, own = along(view.findings.factors, factor, design), factor.positions.item(design)
    others = [at for at in (*line, *range(len(factor.levels))) if at != own]
    for at in (own - 1, own + 1) if factor.ordered else [*dict.fromkeys(others), -1, -1][:2]:
        if 0 <= at < len(factor.levels):
            effect = view.effect(line[at]) if at in line else _untried(view, design, factor, at)
            yield join([tag("strong", describe(factor.levels[at])), f": {effect}"])
        else:
            yield tag("span", "outside the range studied" * factor.ordered, css="note")


def _untried(view: View, design: int, factor: Factor, at: int) -> str:
    if space := view.definition.space:
        moved = view.definition.alternatives[design] | {factor.name: factor.levels[at]}
        if not view.definition.question.grid().obey(np.array([space._find(moved)])).item():
            return "breaks a rule"
    return "not tried"


def targets(view: View, real: AssessmentSummary | None) -> Iterator[Html]:
    """Yield how the leader, or else the closest, does against each target.

    Green is for a target that both the study and the assessment show to be met.
    """
    if view.focus is None or not (checks := view.findings.checks(view.focus)):
        return
    rows, words = [], view.words
    for row, check in enumerate(checks):
        really = real.findings.verdicts()[row] if real else None
        under = f" under {words.scenario(check.system)}" * (view.shape.m > 1)
        figure = view.worst_case(check.means, view.focus) + under
        verdicts = [(VERDICTS[check.met], check.met, figure)]
        if real:
            verdict = "The data cannot tell" if really is None else VERDICTS[really]
            verdicts.append((verdict, really, real.interval(check.constraint.name)))
        good = "good" * bool(check.met and really)
        cells = (
            join([tag("strong", verdict, css=good if met else "bad"), f": {text}"])
            for verdict, met, text in verdicts
        )
        rows.append([words.target(check.constraint), *cells])
    header = ["Target, on average", "In the worst scenario" if view.shape.m > 1 else "Simulated"]
    yield from short_table(header + ["On the real system"] * bool(real), rows, 100)


def changes(view: View) -> Iterator[Html]:
    """Yield what the selection changes in each output. Those that decide come first."""
    if (baseline := view.definition.baseline) is None or not (found := view.changes()):
        return
    rows = [[view.words.heading(output), *cells] for output, cells in found.items()]
    named = f": {view.words.alternative(baseline)}" * (not view.by_factors)
    change = f"Change ({view.confidence} interval)"
    yield from short_table(["What changes", f"Baseline{named}", "Selected", change], rows, 90)
    cases = "Each figure is the worst case, or else the range over the scenarios. "
    yield note(cases * (view.shape.m > 1) + "The change compares the two on the same runs.")
