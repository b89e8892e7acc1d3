"""What each single scenario would have favoured, as far as the data of a robust study show.

Such a study spends little on scenarios that are nobody's worst, so most verdicts are only hints.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
from attrs import frozen

from rsb_asktell._procedures import Ints
from rsb_asktell._procedures.bound import upper_bound
from rsb_asktell._report.grid import FEW, Grid


@frozen
class Favourite:
    """The alternative that seems best under one scenario."""

    column: int
    alternative: int
    # "clear": it beats every other, with confidence 1 - alpha. "close": it does not, although
    # all that it fails to beat have had a fair number of replications. "hint": they have not.
    evidence: Literal["clear", "close", "hint"]
    fewest: int  # Replications behind its least supported comparison that is still open.
    advantage: float  # Over the study's leader; NaN if that has no data under this scenario.


def favourites(grid: Grid) -> Iterator[Favourite]:
    """Yield the favourite of each scenario under which two or more alternatives have data."""
    by_column = np.argsort(grid.column, kind="stable")
    for systems in np.split(by_column, np.cumsum(np.bincount(grid.column))[:-1]):
        if np.count_nonzero(grid.n[systems]) > 1:
            yield _favourite(grid, systems)


def _favourite(grid: Grid, systems: Ints) -> Favourite:
    owners, procedure = grid.shape.owner[systems], grid.result.procedure
    anchor = systems[grid.n[systems].argmax()]
    behind = grid.behind(systems, np.full_like(systems, anchor))
    place = np.lexsort((owners != grid.leader, behind))[0]  # A tie is no reason to switch.
    rivals = np.delete(systems, place)

    # This is the bound behind the gap, so it holds although the sample sizes followed the data.
    # A wrong "clear" needs one of the true best's comparisons to fail, hence the share of alpha.
    differences = grid.samples.moments(np.full_like(rivals, systems[place]), rivals)
    bounds = upper_bound(differences, procedure.alpha / len(rivals))
    unsettled = differences.n[(bounds >= 0) | (differences.n < max(procedure.n0, FEW))]
    fewest = int((unsettled if unsettled.size else differences.n).min())
    leader = behind[owners == grid.leader]
    return Favourite(
        column=grid.column.item(anchor),
        alternative=owners.item(place),
        evidence="clear" if not unsettled.size else "close" if fewest >= FEW else "hint",
        fewest=fewest,
        advantage=float(leader[0] - behind[place]) if leader.size else np.nan,
    )
