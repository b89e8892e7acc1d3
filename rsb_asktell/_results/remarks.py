"""Findings beside the decision: a range that ends too soon, and changes that did nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rsb_asktell._problem import Label, identity
from rsb_asktell._results.findings import FEW
from rsb_asktell._results.summary import Summary

_MOST_NAMED = 3
_CLEAR = 3  # Standard errors. Two would not do, since the focus was picked for looking best.


def remarks(summary: Summary) -> Iterator[str]:
    if summary.done and summary.focus is not None:
        yield from _ends_of_ranges(summary, summary.focus)
        yield from _no_difference(summary, summary.focus)


def _no_difference(summary: Summary, focus: int) -> Iterator[str]:
    comparison = summary.comparison
    rivals = [rival for rival in comparison.nearest().tolist() if comparison.is_unchanged(rival)]
    if rivals:
        names = [summary.words.label(rival, beside=focus) for rival in rivals[:_MOST_NAMED]]
        if len(rivals) > len(names):
            names.append(f"{len(rivals) - len(names):,} more")
        deciding = summary.definition.question.deciding or [None]
        outputs = ", ".join(map(summary.words.name, deciding))
        yield f"These changes made no difference to {outputs}, run for run: {'; '.join(names)}."


def _ends_of_ranges(summary: Summary, focus: int) -> Iterator[str]:
    """Yield the settings in which the focus is the last value, and beats the last but one."""
    names, settings = _settings(summary)
    at_ends: dict[str, list[str]] = {"smallest": [], "largest": []}
    for column, (name, levels) in enumerate(names):
        # Flags and the members of an enum are no range, and both of two values are at its ends.
        if not all(type(level) in (int, float) for level in levels) or len(set(levels)) < 3:
            continue
        ordered, chosen = sorted(set(levels)), settings[focus]
        for end, (last, next_to_last) in (("smallest", ordered[:2]), ("largest", ordered[:-3:-1])):
            if chosen[column] == last and math.isfinite(last):
                inward = identity((*chosen[:column], next_to_last, *chosen[column + 1 :]))
                rival = next((i for i, row in enumerate(settings) if identity(row) == inward), None)
                if rival is not None and _is_worse(summary, rival, focus):
                    at_ends[end].append(name)
    for end, listed in at_ends.items():
        if listed:
            of = f" of {', '.join(listed)}" if any(listed) else ""
            yield (
                f"It has the {end} value studied{of}, and results were still improving there. "
                "A value beyond it may be better."
            )


def _settings(summary: Summary) -> tuple[list[tuple[str, list[Label]]], list[tuple[Label, ...]]]:
    """Return the name and the levels of each setting, and each alternative's row of settings."""
    labels, factors, words = (
        summary.definition.alternatives,
        summary.findings.factors,
        summary.words,
    )
    if factors:
        rows = [tuple(factor.level(i) for factor in factors) for i in range(len(labels))]
        return [(words.name(factor.name), factor.levels) for factor in factors], rows
    if all(isinstance(label, tuple | list) and len(label) == len(labels[0]) for label in labels):
        columns = enumerate(zip(*labels, strict=True), start=1)
        return [(f"part {i}", list(levels)) for i, levels in columns], list(map(tuple, labels))
    return [("", list(labels))], [(label,) for label in labels]


def _is_worse(summary: Summary, rival: int, focus: int) -> bool:
    """Return whether a rival is worse on the objective, or with no leader, on the worst limit."""
    comparison = summary.comparison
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
