"""What is said of a search on a budget, which proves little or nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rsb_asktell._procedures import BayesianSearch
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.numbers import counted


def what_it_rests_on(findings: Findings, leader: int, tried: str) -> Iterator[str]:
    """Yield how the leader was found, and why its figures may be too good."""
    doubt = "Nothing is proved"
    if math.isfinite(findings.proof.gap) or (findings.limits and findings.proof.proved):
        doubt = "It is not proved to be the best"
    yield f"{doubt}. The search tried {tried}, and this one seems the best of them."
    runs = counted(int(findings.n[findings.definition.shape.systems(leader)].sum()), "run")
    yield f"It rests on {runs} of its own. These also chose it, so its figures may flatter it."


def ways_on(findings: Findings) -> str:
    """Return how to look further, and how to get a proof."""
    assert isinstance(findings.procedure, BayesianSearch)
    extend = f"To look further, use study.extend(budget={2 * findings.procedure.budget})."
    if findings.leader is None:
        return f"{extend} Or give a design that may qualify as a start, or widen the ranges."
    search = "use Search with start=[result.best] and a new seed"
    if findings.limits and not findings.proof.proved:
        return (
            f"{extend} To prove that it meets the targets, study it alone under Adaptive, with a "
            f"new seed. To prove it against its neighbours too, {search}."
        )
    return f"{extend} To prove it against its neighbours, {search}."
