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


def ways_on(findings: Findings) -> Iterator[str]:
    """Yield how to look further, and how to get a proof."""
    assert isinstance(findings.procedure, BayesianSearch)
    more = 2 * findings.procedure.budget
    yield f"To look further: study.extend(budget={more}), or a larger budget in the study file."
    if findings.leader is None:
        return
    if findings.limits and not findings.proof.proved:
        yield "To prove that it meets the targets: study it alone under Adaptive, with a new seed."
    yield "To prove it against its neighbours: Search with start=[result.best] and a new seed."
