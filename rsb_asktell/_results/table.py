"""A row for each system, as data and for a notebook."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from typing import Any

from rsb_asktell._problem import Label, fresh, identity, plain
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.numbers import estimate

_NOTEBOOK_ROWS = 60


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


def as_html(findings: Findings) -> str:
    """Return the table of the objective, or of the first limit where the objective is known."""
    definition, shape = findings.definition, findings.definition.shape
    means = (findings.simulated or [findings.objective])[0]
    systems, caption = list(range(min(shape.n_systems, _NOTEBOOK_ROWS))), "Every system"
    if shape.n_systems > _NOTEBOOK_ROWS:
        systems = means.worst[findings.nearest()[:_NOTEBOOK_ROWS]].tolist()
        caption = "The worst scenario seen for some alternatives, unranked; table() has them all"
    mean = f"Mean {means.name or 'objective'} ± 2 standard errors"
    lines = [["Alternative", "Scenario", "Replications", mean, ""]]
    for system in systems:
        owner, n = shape.owner.item(system), means.n.item(system)
        worst = "worst" if findings.known[owner] else "worst case at least this bad"
        marks = ["selected"] * (owner == findings.leader)
        marks += [worst] * bool(n and means.worst[owner] == system)
        figure = estimate(means.mean[system], means.std_error[system]) if n else ""
        names = definition.alternative_name(owner), definition.scenario_name(system)
        lines.append([*names, f"{n:,}", figure, ", ".join(marks)])
    body = "".join(
        f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in line)}</tr>"
        for tag, line in zip(["th"] + ["td"] * len(systems), lines, strict=True)
    )
    return f"<table><caption>{caption}</caption>{body}</table>"
