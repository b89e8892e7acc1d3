"""The rows of `Result.table`: the sample statistics of each system."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from rsb_asktell._problem import Label, fresh, identity, plain
from rsb_asktell._results.findings import Findings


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
