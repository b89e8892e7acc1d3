"""The tables about the other alternatives: the nearest, and one step of each factor."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from rsb_asktell._display import Bad, Section
from rsb_asktell._problem import describe
from rsb_asktell._results.comparison import Verdict
from rsb_asktell._results.estimates import Estimate, Estimates
from rsb_asktell._results.factors import Factor, along
from rsb_asktell._results.findings import FEW
from rsb_asktell._results.numbers import exact, rounded_up, signed
from rsb_asktell._results.summary import Summary
from rsb_asktell._results.words import capitalized, goal_of

_MOST_ROWS = 30
_OTHER_LEVELS = 4  # Of a factor without an order.

Row = dict[str, str]


def rivals_table(summary: Summary) -> Section | None:
    """Return the alternatives nearest to the focus. They are ranked only if all were tried well."""
    findings, comparison, focus = summary.findings, summary.comparison, summary.focus
    if focus is None or summary.alone or not findings.simulated:
        return None
    can_run = ~findings.samples.excluded
    if findings.n[can_run[summary.shape.owner]].min(initial=FEW) >= FEW:
        excess = comparison.excesses.max(axis=0, initial=0)
        order = np.lexsort((comparison.behind, excess, np.arange(summary.shape.k) != focus))
        shown = order[can_run[order]][:_MOST_ROWS].tolist()
        notes = ["They are ranked by their estimates, so close ones may swap."]
        if findings.limits:
            notes.append("Those that seem to meet the targets come first.")
    else:
        shown = comparison.nearest()[:_MOST_ROWS].tolist()
        notes = ["This is no ranking: the nearest come first."]
        if summary.shape.m > 1:
            notes = [
                "Each figure is the mean in the worst scenario tried. One bad scenario is enough "
                "to rule a rival out, so its others may be worse still, and this is no ranking."
            ]
    if findings.on_a_budget:
        notes = ["This is no ranking. Each figure is the mean in the worst scenario tried."]
    if len(shown) < summary.shape.k:
        notes.append(f"{len(shown):,} of {summary.shape.k:,} are listed.")
    rows = [_row(summary, rival, summary.words.label(rival, beside=focus)) for rival in shown]
    title = "How the alternatives compare"
    return Section(title, _laid_out(summary, "alternative", rows), [" ".join(notes)], 1, shown=10)


def steps_table(summary: Summary) -> Section | None:
    """Return what one level less and more of each factor would do, if there are factors."""
    focus = summary.focus
    if focus is None or not summary.findings.varies_by_factor:
        return None
    factors, role = summary.findings.factors, capitalized(summary.role)
    rows = [_row(summary, focus, summary.words.label(focus) if len(factors) < 3 else role)]
    for factor in factors:
        rows += _steps(summary, factor, focus)
    return Section("If one factor changes", _laid_out(summary, "design", rows), marked=1, shown=17)


def _steps(summary: Summary, factor: Factor, focus: int) -> Iterator[Row]:
    """Yield a row for the level below and the one above, or with no order, for some others."""
    line, here = along(summary.findings.factors, factor, focus), factor.positions.item(focus)
    if factor.ordered:
        positions = [at for at in (here - 1, here + 1) if 0 <= at < len(factor.levels)]
    else:
        tried_first = dict.fromkeys([*line, *range(len(factor.levels))])
        positions = [at for at in tried_first if at != here][:_OTHER_LEVELS]
    for at in positions:
        level, now = factor.levels[at], describe(factor.level(focus))
        name = f"{summary.words.title(factor.name)}: {now} \N{RIGHTWARDS ARROW} {describe(level)}"
        if at in line:
            yield _row(summary, line[at], name)
        elif _breaks_a_rule(summary, summary.definition.alternatives[focus] | {factor.name: level}):
            yield {"name": name, "Verdict": "breaks a rule"}
        else:
            yield {"name": name, "Verdict": "not tried"}


def _breaks_a_rule(summary: Summary, design: dict[str, object]) -> bool:
    space = summary.definition.space
    if space is None:
        return False
    return not summary.definition.question.grid().allows(space._number("The design", design))


def _laid_out(summary: Summary, kind: str, rows: Sequence[Row]) -> list[list[str]]:
    """Return the header and the rows, without the columns that would say nothing."""
    words = summary.words
    headings = {"name": words.title(kind), "objective": words.title(None)}
    headings["Difference"] = "Difference"
    for limit, constraint in enumerate(summary.definition.question.constraints):
        headings[f"limit {limit}"] = f"{words.title(constraint.name)}, {goal_of(constraint)}"
    headings |= {key: key for key in ("Scenarios tried", "Runs", "Verdict")}
    filled = [key for key in headings if any(row.get(key) for row in rows)]
    if all(row.get("Scenarios tried", "all") == "all" for row in rows):
        filled = [key for key in filled if key != "Scenarios tried"]
    return [[row.get(key, "") for key in filled] for row in [headings, *rows]]


def _row(summary: Summary, alternative: int, name: str) -> Row:
    findings, comparison = summary.findings, summary.comparison
    row = {"name": name, "Verdict": _verdict(summary, alternative)}
    behind = summary.definition.sign * comparison.behind.item(alternative)
    if findings.costs is not None:
        row["objective"] = exact(findings.costs[alternative])
        difference = signed(exact(round(behind, 9)))
    else:
        row["objective"] = _cell(comparison.objective, alternative)
        runs = comparison.objective.worst_case(alternative).runs
        difference = Estimate(behind, comparison.behind_error.item(alternative), runs).as_change()
    # Unless the worst case of the focus is known, a rival may be less far behind than it seems.
    comparable = findings.costs is not None or findings.known[summary.focus]
    if alternative != summary.focus and comparable:
        row["Difference"] = difference
    for limit, output in enumerate(comparison.limits):
        cell = _cell(output, alternative)
        row[f"limit {limit}"] = Bad(cell) if comparison.misses[limit, alternative] else cell
    if comparison.was_run[alternative] and findings.simulated:
        row["Runs"] = f"{comparison.runs(alternative):,}"
        tried, total = comparison.scenarios_tried(alternative), summary.shape.sizes[alternative]
        row["Scenarios tried"] = f"{tried:,} of {total:,}" if tried < total else "all"
    return row


def _cell(output: Estimates, alternative: int) -> str:
    figure = str(output.worst_case(alternative))
    return f"{figure} (same)" if output.unchanged[alternative] else figure


def _verdict(summary: Summary, alternative: int) -> str:
    """Return why an alternative is not the selection."""
    comparison, words = summary.comparison, summary.words
    if alternative == summary.focus:
        return summary.role
    if alternative in summary.findings.values.excluded:
        return Bad("cannot run")
    if comparison.unchanged[alternative] and not comparison.behind[alternative]:
        return "made no difference"
    verdicts = comparison.verdicts(alternative)
    if Verdict.MISSED in verdicts:
        return Bad("misses a target")
    if Verdict.SEEMS_MISSED in verdicts:
        return Bad("seems to miss a target")

    dismissal = summary.findings.proof.dismissal(alternative)
    unsettled = ("open", "distant") if summary.findings.on_a_budget else ("open",)
    if dismissal is None or dismissal.reason in unsettled:
        is_rough = comparison.runs(alternative) < FEW
        return Verdict.TOO_FEW.value if is_rough else "not ruled out"
    if dismissal.reason == "limit":
        return "no room to spare on a target"
    if dismissal.reason == "distant":
        return "not a neighbour"
    if dismissal.bound < 0:
        return f"worse on {words.name(None)}"
    if comparison.behind[alternative] > 2 * comparison.behind_error[alternative]:
        return f"seems worse on {words.name(None)}"
    if dismissal.bound > 0:
        return f"no better, to within {words.amount(None, rounded_up(dismissal.bound))}"
    return "no better"
