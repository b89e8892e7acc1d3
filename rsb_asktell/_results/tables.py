"""The tables about the selection: its outputs against their goals, and against the baseline."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rsb_asktell._display import Bad, Section
from rsb_asktell._results.changes import Change, changes
from rsb_asktell._results.comparison import Verdict
from rsb_asktell._results.estimates import Estimate, Estimates
from rsb_asktell._results.numbers import exact, rounded, signed
from rsb_asktell._results.summary import Summary
from rsb_asktell._results.words import goal_of

_OTHER_ROWS = 4  # Of outputs that decide nothing, before the rest are folded.


def outputs_table(summary: Summary, focus: int) -> Section:
    """Return the objective and every target of the leader, or else of the closest."""
    findings, comparison, words = summary.findings, summary.comparison, summary.words
    several = summary.shape.sizes[focus] > 1

    def cells(output: Estimates) -> dict[str, str]:
        worst = output.worst_case(focus)
        if not worst.runs:
            return {"Mean": "not simulated"}
        scenario = words.scenario(output.worst.item(focus))
        if (tried := comparison.scenarios_tried(focus)) < summary.shape.sizes[focus]:
            scenario += f" ({tried:,} of {summary.shape.sizes[focus]:,} tried)"
        return {"Mean": str(worst), "Scenario": scenario, "Runs": f"{worst.runs:,}"}

    goal = "lowest" if summary.definition.sign > 0 else "highest"
    rows = [{"Output": words.title(None), "Goal": goal}]
    if findings.costs is None:
        rows[0] |= cells(comparison.objective)
    else:
        rows[0]["Mean"] = exact(findings.costs[focus])
    for limit, constraint in enumerate(summary.definition.question.constraints):
        verdict = comparison.verdicts(focus)[limit]
        rows.append(
            {"Output": words.title(constraint.name), "Goal": goal_of(constraint)}
            | cells(comparison.limits[limit])
            | {"Verdict": verdict.value if verdict is Verdict.MET else Bad(verdict.value)}
        )

    headings = {key: key for key in ("Output", "Goal", "Mean", "Scenario", "Runs", "Verdict")}
    headings["Scenario"] = f"Worst {words.name('scenario')}"
    if not several:
        del headings["Scenario"]
    filled = [key for key in headings if any(key in row for row in rows)]
    title = "Its results"
    if summary.leader is None:
        title = f"The closest is {words.alternative(focus)}. Its results"
    if any("±" in row.get("Mean", "") for row in rows):
        title += " (± is a margin of two standard errors)"
    return Section(title, [[row.get(key, "") for key in filled] for row in [headings, *rows]])


def baseline_table(summary: Summary) -> Section | None:
    """Return what the selection changes in each output. Those that decide come first."""
    findings, words = summary.findings, summary.words
    baseline, leader = summary.definition.baseline, summary.leader
    if not summary.done or baseline is None or leader is None or leader == baseline:
        return None
    pairs = changes(findings)
    if not pairs or baseline in findings.values.excluded:
        return None
    header = ["Output", "Baseline", "Selected", "Change", "Runs"]
    rows = [row for pair in pairs for row in _changed(summary, baseline, leader, *pair)]
    compared = {change.output for change, _ in pairs}
    notes = []
    if lacking := [words.name(name) for name in findings.values.names if name not in compared]:
        notes.append(f"Not compared, as some values are NaN: {', '.join(lacking)}")
    title = "Against the baseline, the alternative in use today"
    shown = 1 + len(summary.definition.question.deciding) + _OTHER_ROWS
    return Section(title, [header, *rows], notes, shown=shown)


def _changed(
    summary: Summary, baseline: int, leader: int, change: Change, lowest: Change | None
) -> Iterator[list[str]]:
    """Yield an output's worst case before and after. With no direction, it has two such cases."""
    findings, title = summary.findings, summary.words.title
    if change.output is None and findings.costs is not None:
        costs = [exact(change.baseline), exact(change.selected), signed(exact(change.change))]
        yield [title(None), *costs, ""]
        return
    cases: list[tuple[Change, float | None, str]] = [(change, None, "")]
    if lowest is not None and summary.shape.m > 1:
        cases = [(change, 1.0, "highest"), (lowest, -1.0, "lowest")]
    for case, sign, remark in cases:
        output = summary.comparison.output(case.output, sign)
        before, after = output.worst_case(baseline), output.worst_case(leader)
        (less,), (error,) = output.differences(output.worst[[baseline]], output.worst.item(leader))
        step = Estimate(-less, error, min(before.runs, after.runs))
        shown = "no difference" if output.unchanged[baseline] else _step(step, case)
        yield [title(case.output, remark), str(before), str(after), shown, f"{step.runs:,}"]


def _step(step: Estimate, change: Change) -> str:
    """Return a change, if its interval at the study's confidence shows its direction."""
    if not math.isfinite(change.high - change.low):
        return "not clear"
    if change.low < 0 < change.high:
        error = (change.high - change.low) / 2
        low, high = (signed(rounded(end, error)) for end in (change.low, change.high))
        return f"not clear ({low} to {high})"
    # Shared luck can cancel altogether, and leave an error no larger than that of rounding.
    if step.std_error < change.std_error / 100:
        return signed(rounded(step.mean, change.std_error))
    return step.as_change()
