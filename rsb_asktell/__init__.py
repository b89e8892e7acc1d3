"""Select the simulated design with the best worst-case mean, by ask and tell.

Begin with `Study`. The names below are the whole public API: modules whose names begin with an
underscore may change in any release.
"""

import sys as _sys

from rsb_asktell._errors import (
    CheckpointError,
    DataError,
    Infeasible,
    MissingExtraError,
    PendingWarning,
    RSBError,
    SettingError,
    SimulationError,
    StorageError,
    TellError,
)
from rsb_asktell._inputs import AmbiguitySet, Arrivals, Distribution, EmptyAmbiguitySetError
from rsb_asktell._problem import AtLeast, AtMost, Exactly, Real, Request, Space
from rsb_asktell._procedures import (
    Adaptive,
    BayesianSearch,
    EqualAllocation,
    FixedBudget,
    Search,
    Sequential,
    TwoStage,
    Vanilla,
)
from rsb_asktell._records import NotedValues
from rsb_asktell._report import (
    plot_assessment,
    plot_factors,
    plot_fits,
    plot_gap,
    plot_leader,
    plot_limits,
    plot_means,
    plot_replications,
    plot_tradeoff,
    write_report,
)
from rsb_asktell._results import Assessment, Result
from rsb_asktell._simulators import Command, SimulatorCheck, check_simulator
from rsb_asktell._study import Study, load
from rsb_asktell._tables import read_column, read_times

__all__ = [
    "Adaptive",
    "AmbiguitySet",
    "Arrivals",
    "Assessment",
    "AtLeast",
    "AtMost",
    "BayesianSearch",
    "CheckpointError",
    "Command",
    "DataError",
    "Distribution",
    "EmptyAmbiguitySetError",
    "EqualAllocation",
    "Exactly",
    "FixedBudget",
    "Infeasible",
    "MissingExtraError",
    "NotedValues",
    "PendingWarning",
    "RSBError",
    "Real",
    "Request",
    "Result",
    "Search",
    "Sequential",
    "SettingError",
    "SimulationError",
    "SimulatorCheck",
    "Space",
    "StorageError",
    "Study",
    "TellError",
    "TwoStage",
    "Vanilla",
    "check_simulator",
    "load",
    "plot_assessment",
    "plot_factors",
    "plot_fits",
    "plot_gap",
    "plot_leader",
    "plot_limits",
    "plot_means",
    "plot_replications",
    "plot_tradeoff",
    "read_column",
    "read_times",
    "write_report",
]

# Pickles name the module of each class, so the modules that a release had must still be found.
_MOVED = {
    "_command": "_simulators.command",
    "_inputs.records": "_inputs.grouped",
    "_procedures.sequential": "_procedures.paper.sequential",
    "_procedures.two_stage": "_procedures.paper.two_stage",
    "_procedures.vanilla": "_procedures.paper.vanilla",
    "_request": "_problem.request",
    "_result": "_results.result",
    "_simulator_check": "_simulators.check",
}
_sys.modules.update(
    {f"{__name__}.{old}": _sys.modules[f"{__name__}.{new}"] for old, new in _MOVED.items()}
)
