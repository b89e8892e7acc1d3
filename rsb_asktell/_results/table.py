"""A row for each system, as data and for a notebook."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from rsb_asktell._problem import Label, fresh, identity, plain
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.wording import to_precision

_NOTEBOOK_ROWS = 60


def rows(
    findings: Findings, output: str | None, systems: Iterable[int]
) -> Iterator[dict[str, Any]]:
    """Yield the rows of `Result.table`."""
    definition, measure = findings.definition, findings.measure(output)
    costs = definition.question.costs if output is None else None
    worst = measure.worst if output in definition.question.deciding else findings.worst
    named = definition.has_names()
    for system in systems:
        alternative, scenario = definition.labels(system)
        owner, n = definition.shape.owner.item(system), measure.moments.n.item(system)
        row = {"alternative": _key(fresh(alternative)), "scenario": _key(fresh(scenario))}
        if named:
            row["alternative_name"] = definition.alternative_name(owner)
            row["scenario_name"] = definition.scenario_name(system)
        yield row | {
            "replications": n,
            "mean": measure.mean(system) if costs is None else costs[owner],
            "std_error": measure.std_error(system) if costs is None else 0.0,
            "worst": n > 0 and worst.item(owner) == system,
            "selected": owner == findings.leader,
        }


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


def as_html(findings: Findings) -> str:
    """Return the table of the objective, or of the first limit where the objective is known."""
    definition, shape = findings.definition, findings.definition.shape
    known_cost = definition.question.costs is not None and findings.limits
    measure = findings.limits[0] if known_cost else findings.objective
    systems, caption = np.arange(shape.n_systems), "Every system"
    if shape.n_systems > _NOTEBOOK_ROWS:
        scores = np.where(findings.outputs.n > 0, findings.outputs.mean, np.inf)[findings.worst]
        scores[np.arange(shape.k) == findings.leader] = -np.inf
        systems = findings.worst[np.argsort(scores, kind="stable")[:_NOTEBOOK_ROWS]]
        caption = (
            "The worst scenario seen for some alternatives, which is no ranking unless all their "
            "scenarios are known; table() has every system"
        )
    mean = f"Mean of {measure.name}" if measure.name else "Mean"
    lines = [["Alternative", "Scenario", "Replications", mean, "Standard error", ""]]
    known = findings.fully_known
    for system, row in zip(
        systems.tolist(), rows(findings, measure.name, systems.tolist()), strict=True
    ):
        owner, value, error = shape.owner.item(system), row["mean"], row["std_error"]
        worst = "worst" if known[owner] else "worst case at least this bad"
        lines.append(
            [
                definition.alternative_name(owner),
                definition.scenario_name(system),
                f"{row['replications']:,}",
                "" if value is None else to_precision(value, error),
                "" if error is None else f"{error:.2g}",
                ", ".join(["selected"] * row["selected"] + [worst] * row["worst"]),
            ]
        )
    body = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line)
        for tag, line in zip(["th"] + ["td"] * len(systems), lines, strict=True)
    )
    return (
        f"<table><caption>{caption}</caption>{''.join(f'<tr>{row}</tr>' for row in body)}</table>"
    )
