"""The procedures: mathematics on arrays and indices.

A procedure says how many replications each system should have, and when to stop. It knows no
labels, seeds, direction, files or threads.

Each procedure has a file or a folder of its name, and those of the paper are in `paper`. The
guarantee rests on `bounds` alone. `steering` decides what to sample, and so only the cost.
"""

from rsb_asktell._procedures.adaptive import Adaptive
from rsb_asktell._procedures.assessment.evidence import Evidence
from rsb_asktell._procedures.assessment.procedure import Assess
from rsb_asktell._procedures.assessment.shares import Draws, shares, widened
from rsb_asktell._procedures.assessment.spread import Layout, Spread, resamples_for
from rsb_asktell._procedures.base import MAX_OBSERVATIONS, MAX_TARGET, Procedure, State, percent
from rsb_asktell._procedures.bayesian.model import is_kernel
from rsb_asktell._procedures.bayesian.procedure import BayesianSearch
from rsb_asktell._procedures.bounds.gap import find_leader, prove, worst_systems
from rsb_asktell._procedures.bounds.means import (
    TIED_OTHERS,
    TIED_RUNS,
    Bounds,
    all_exact,
    is_exact,
    runs_to_show_noise,
    upper_bound,
)
from rsb_asktell._procedures.bounds.proof import Proof
from rsb_asktell._procedures.equal_allocation import EqualAllocation
from rsb_asktell._procedures.fixed_budget import FixedBudget
from rsb_asktell._procedures.goal import Goal, Limit, Range
from rsb_asktell._procedures.grid import Grid
from rsb_asktell._procedures.moves import along_factors, mended, neighbours, one_moved
from rsb_asktell._procedures.paired import without_luck
from rsb_asktell._procedures.paper.sequential import Sequential
from rsb_asktell._procedures.paper.two_stage import TwoStage
from rsb_asktell._procedures.paper.vanilla import Vanilla
from rsb_asktell._procedures.samples import (
    Bools,
    Floats,
    Ints,
    Moments,
    Samples,
    Shape,
    apportioned,
)
from rsb_asktell._procedures.search.procedure import Search, what_a_neighbour_is
from rsb_asktell._procedures.search.shortlist import designs_to_assess

PROCEDURES: dict[str, type[Procedure]] = {
    kind._name: kind
    for kind in (
        Adaptive,
        Search,
        FixedBudget,
        BayesianSearch,
        EqualAllocation,
        TwoStage,
        Sequential,
        Vanilla,
    )
}
# With the one that users never name.
STORED_PROCEDURES: dict[str, type[Procedure]] = {**PROCEDURES, Assess._name: Assess}

__all__ = [
    "MAX_OBSERVATIONS",
    "MAX_TARGET",
    "PROCEDURES",
    "STORED_PROCEDURES",
    "TIED_OTHERS",
    "TIED_RUNS",
    "Adaptive",
    "Assess",
    "BayesianSearch",
    "Bools",
    "Bounds",
    "Draws",
    "EqualAllocation",
    "Evidence",
    "FixedBudget",
    "Floats",
    "Goal",
    "Grid",
    "Ints",
    "Layout",
    "Limit",
    "Moments",
    "Procedure",
    "Proof",
    "Range",
    "Samples",
    "Search",
    "Sequential",
    "Shape",
    "Spread",
    "State",
    "TwoStage",
    "Vanilla",
    "all_exact",
    "along_factors",
    "apportioned",
    "designs_to_assess",
    "find_leader",
    "is_exact",
    "is_kernel",
    "mended",
    "neighbours",
    "one_moved",
    "percent",
    "prove",
    "resamples_for",
    "runs_to_show_noise",
    "shares",
    "upper_bound",
    "what_a_neighbour_is",
    "widened",
    "without_luck",
    "worst_systems",
]
