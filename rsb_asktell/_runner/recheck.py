"""Running one earlier replication again, to find out whether the simulator has changed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TypeVar

from attrs import evolve

from rsb_asktell._problem import Request, Value
from rsb_asktell._results import Assessment, Result
from rsb_asktell._runner.failures import name_runs
from rsb_asktell._runner.simulate import part

Found = TypeVar("Found", Result, Assessment)

_TOLERANCE = 1e-5  # Relative. A spreadsheet may have saved only six digits of a value.


class Recheck:
    """A study's check on the values that it was opened with. It is made once, and tells nothing."""

    def __init__(self, has_earlier_values: bool) -> None:
        self.is_due = has_earlier_values
        self.warnings: list[str] = []

    def added_to(self, result: Found) -> Found:
        """Return the result with this check's warning, if it has one."""
        if not self.warnings:
            return result
        return evolve(result, warnings=[*self.warnings, *result.warnings])

    def choose(self, observations: Iterable[tuple[Request, list[Value]]]) -> Request:
        """Return the replication to run: the oldest of the system that was sampled most."""
        request, values = max(observations, key=lambda run: run[0].count)
        self._earlier = values[0]
        return part(request, 0, 1)

    def compare(self, request: Request, value: Value) -> None:
        """Warn if the chosen replication has now given another value."""
        self.is_due = False
        if change := describe_change(self._earlier, value, _TOLERANCE):
            self.warnings.append(
                f"The simulator may have changed: {name_runs(request)} {change}. If the model "
                "changed, the study holds values of the old one and its result cannot be trusted: "
                "start a new study, without the earlier values. Otherwise the simulator is not "
                "reproducible, or the earlier value was rounded."
            )
            warnings.warn(self.warnings[-1], stacklevel=1)


def describe_change(earlier: Value, now: Value, tolerance: float) -> str | None:
    """Say how two values of one replication differ, if by more than the relative tolerance."""
    if isinstance(earlier, dict) and isinstance(now, dict):
        # An output that was not recorded then, or is not given now, shows nothing.
        pairs = [(f"{name} = ", earlier[name], now[name]) for name in earlier if name in now]
    else:  # A lone output may have been told without its name.
        before, after = ([*v.values()] if isinstance(v, dict) else [v] for v in (earlier, now))
        pairs = [("", before[0], after[0])] if len(before) == len(after) else []
    if not pairs:
        return "now gives other outputs than it gave before"
    for name, a, b in pairs:
        if not (math.isnan(a) or math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-12)):
            return f"gave {name}{a:.7g} before, and gives {b:.7g} now"
    return None
