"""Findings beside the decision: exclusions, a range that ends too soon, and the like."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rsb_asktell._results.budget import ways_on
from rsb_asktell._results.factors import Factor, along
from rsb_asktell._results.findings import FEW
from rsb_asktell._results.numbers import counted
from rsb_asktell._results.summary import Summary

_MOST_NAMED = 3
_LONGEST = 200  # Characters of a reason.
_CLEAR = 3  # Standard errors. Two would not do, since the focus was picked for looking best.


def remarks(summary: Summary) -> Iterator[str]:
    yield from _excluded(summary)
    if summary.done and summary.focus is not None:
        yield from _ends_of_ranges(summary, summary.focus)
        yield from _no_difference(summary, summary.focus)
    if summary.done and summary.findings.is_best_guess:
        yield from ways_on(summary.findings)


def _excluded(summary: Summary) -> Iterator[str]:
    """Yield how many alternatives cannot run, with one of them and its reason."""
    reasons = summary.findings.values.excluded
    if not reasons:
        return
    baseline = summary.definition.baseline
    example = baseline if baseline in reasons else max(reasons, key=lambda at: bool(reasons[at]))
    assert example is not None
    count = counted(len(reasons), "design" if summary.definition.space else "alternative")
    name = summary.words.alternative(example)
    if reason := " ".join(reasons[example].split()):
        name += f" ({reason if len(reason) <= _LONGEST else reason[:_LONGEST] + '...'})"
    if len(reasons) == 1:
        yield f"{count} was excluded as infeasible: {name}."
    else:
        yield f"{count} were excluded as infeasible, such as {name}."


def _no_difference(summary: Summary, focus: int) -> Iterator[str]:
    comparison = summary.comparison
    nearest = comparison.nearest()
    rivals = nearest[comparison.unchanged[nearest]].tolist()
    if rivals:
        names = [summary.words.label(rival, beside=focus) for rival in rivals[:_MOST_NAMED]]
        if len(rivals) > len(names):
            names.append(f"{len(rivals) - len(names):,} more")
        deciding = summary.definition.question.deciding or [None]
        outputs = ", ".join(map(summary.words.name, deciding))
        yield f"These changes made no difference to {outputs}, run for run: {'; '.join(names)}."


def _ends_of_ranges(summary: Summary, focus: int) -> Iterator[str]:
    """Yield the settings in which the focus is the last value, and beats the last but one."""
    factors = _settings(summary)
    at_ends: dict[str, list[str]] = {"smallest": [], "largest": []}
    for factor in factors:
        position, last = factor.positions.item(focus), len(factor.levels) - 1
        # Both of two values are at the ends of their range.
        if factor.ordered and last >= 2 and position in (0, last):
            end, inward = ("smallest", 1) if position == 0 else ("largest", last - 1)
            rival = along(factors, factor, focus).get(inward)
            can_go_on = math.isfinite(factor.level(focus))
            if can_go_on and rival is not None and _is_worse(summary, rival, focus):
                at_ends[end].append(factor.name and summary.words.name(factor.name))
    for end, listed in at_ends.items():
        if listed:
            of = f" of {', '.join(listed)}" if any(listed) else ""
            yield (
                f"It has the {end} value studied{of}, and results were still improving there. "
                "A value beyond it may be better."
            )


def _settings(summary: Summary) -> list[Factor]:
    """Return the factors, or else the parts of tuples, or the alternatives themselves."""
    labels = summary.definition.alternatives
    if summary.findings.factors:
        return summary.findings.factors
    if all(isinstance(label, tuple | list) and len(label) == len(labels[0]) for label in labels):
        parts = enumerate(zip(*labels, strict=True), start=1)
        return [Factor.of(f"part {number}", values) for number, values in parts]
    return [Factor.of("", labels)]


def _is_worse(summary: Summary, rival: int, focus: int) -> bool:
    """Return whether a rival is worse on the objective, or with no leader, on the worst limit."""
    comparison = summary.comparison
    if rival in summary.findings.values.excluded:
        return False
    if summary.leader is None:
        output = comparison.limits[comparison.tightest(focus)]
    elif summary.findings.costs is None:
        output = comparison.objective
    else:
        return bool(comparison.behind[rival] > 0)
    if min(output.worst_case(rival).runs, output.worst_case(focus).runs) < FEW:
        return False
    (apart,), (error,) = output.differences(output.worst[[rival]], output.worst.item(focus))
    return bool(output.sign * apart > _CLEAR * error)
