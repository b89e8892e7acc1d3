"""The procedures: mathematics on arrays and indices."""

from rsb_asktell._procedures.adaptive import Adaptive
from rsb_asktell._procedures.base import MAX_OBSERVATIONS, MAX_TARGET, Procedure, State, percent
from rsb_asktell._procedures.fixed_budget import FixedBudget
from rsb_asktell._procedures.gap import Proof, find_leader, prove, worst_systems
from rsb_asktell._procedures.samples import Floats, Ints, Moments, Samples, Shape
from rsb_asktell._procedures.sequential import Sequential
from rsb_asktell._procedures.two_stage import TwoStage
from rsb_asktell._procedures.vanilla import Vanilla

PROCEDURES: dict[str, type[Procedure]] = {
    kind._name: kind for kind in (Adaptive, FixedBudget, TwoStage, Sequential, Vanilla)
}

__all__ = [
    "MAX_OBSERVATIONS",
    "MAX_TARGET",
    "PROCEDURES",
    "Adaptive",
    "FixedBudget",
    "Floats",
    "Ints",
    "Moments",
    "Procedure",
    "Proof",
    "Samples",
    "Sequential",
    "Shape",
    "State",
    "TwoStage",
    "Vanilla",
    "find_leader",
    "percent",
    "prove",
    "worst_systems",
]
