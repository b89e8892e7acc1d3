"""The guarantee of the procedures that stop by the gap, in words."""

from __future__ import annotations

from rsb_asktell._procedures.base import percent
from rsb_asktell._procedures.bounds.means import all_exact
from rsb_asktell._procedures.goal import PLAIN
from rsb_asktell._procedures.samples import Samples


def guarantee_by_gap(
    alpha: float, samples: Samples | None, claim: str, among: str, ending: str = ""
) -> str:
    """Return what a finished study may claim.

    ``claim`` has ``{}`` for the objective. Under limits, ``among`` follows it and names the rivals.
    """
    goal = samples.goal if samples else PLAIN
    if goal.costs is not None and not goal.limits:
        if samples and samples.excluded.any():
            rival = "neighbour" if goal.grid else "alternative"
            return f"Its cost is known, and no {rival} with a better one can run.{ending}"
        return "Its cost is known to be the best, so no simulation was needed to choose it."
    claim = claim.format("worst-case mean" if goal.costs is None else "cost")
    if goal.limits:
        claim = (
            f"it meets every limit in every scenario, and {claim}{among} that meet them with the "
            "tolerance to spare"
        )
    scope = "normal outputs, and approximate for others"
    if samples and all_exact(samples):
        scope = "any outputs within the bounds given"
    sentences = f"With probability at least {percent(alpha)}, {claim}. That is exact for {scope}."
    return sentences + ending
