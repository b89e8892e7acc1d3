"""The loop behind ``Study.optimize``: ask, hand tasks to workers, tell.

`run_request` runs one request as the loop would, for those who have no loop.
"""

from rsb_asktell._runner.failures import name_runs, refused, runs_requests
from rsb_asktell._runner.optimize import optimize
from rsb_asktell._runner.processes import family_of, kill, supervised
from rsb_asktell._runner.signals import ENDINGS, Signals
from rsb_asktell._runner.simulate import Simulator, check_is_simulator, part, run_request

__all__ = [
    "ENDINGS",
    "Signals",
    "Simulator",
    "check_is_simulator",
    "family_of",
    "kill",
    "name_runs",
    "optimize",
    "part",
    "refused",
    "run_request",
    "runs_requests",
    "supervised",
]
