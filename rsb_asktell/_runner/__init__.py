"""The loop behind ``Study.optimize``: ask, hand tasks to workers, tell.

`run_request` runs one request as the loop would, for callers that need no loop.
"""

from rsb_asktell._runner.failures import (
    SAY_INFEASIBLE,
    name_runs,
    refused,
    remedies_for,
    runs_requests,
)
from rsb_asktell._runner.listed import run_listed
from rsb_asktell._runner.optimize import optimize
from rsb_asktell._runner.processes import ending_signals, family_of, kill, supervised
from rsb_asktell._runner.recheck import Recheck, Rerun, deciding_outputs, is_worth_rechecking
from rsb_asktell._runner.signals import Signals
from rsb_asktell._runner.simulate import (
    SheetLimits,
    Simulator,
    check_is_simulator,
    part,
    prepared,
    runs_batches,
)
from rsb_asktell._runner.stopwatch import Stopwatch
from rsb_asktell._runner.tasks import run_request

__all__ = [
    "SAY_INFEASIBLE",
    "Recheck",
    "Rerun",
    "SheetLimits",
    "Signals",
    "Simulator",
    "Stopwatch",
    "check_is_simulator",
    "deciding_outputs",
    "ending_signals",
    "family_of",
    "is_worth_rechecking",
    "kill",
    "name_runs",
    "optimize",
    "part",
    "prepared",
    "refused",
    "remedies_for",
    "run_listed",
    "run_request",
    "runs_batches",
    "runs_requests",
    "supervised",
]
