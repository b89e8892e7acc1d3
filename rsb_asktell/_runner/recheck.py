"""Running an earlier replication again, to find out whether the simulator has changed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TypeVar, cast

from attrs import define, evolve

from rsb_asktell._errors import Infeasible
from rsb_asktell._problem import Numbers, Question, Request, Value
from rsb_asktell._procedures import BayesianSearch, Procedure
from rsb_asktell._results import Assessment, Result
from rsb_asktell._runner.failures import name_runs
from rsb_asktell._runner.simulate import part

Found = TypeVar("Found", Result, Assessment)

_TOLERANCE = 1e-5  # Relative. A spreadsheet may have saved only six digits of a value.


@define
class Rerun:
    """What the new values of one replication show, when compared with its earlier value.

    One that differs calls for a second. If those two differ as well, the simulator does not repeat
    its values, and so the first difference is no sign of a change.
    """

    question: Question
    earlier: Value
    change: str | None = None  # How the first new value differs, if it does.
    is_erratic: bool = False
    is_settled: bool = False
    _first: Value | None = None

    def add(self, value: Value) -> None:
        if self._first is None:
            self._first, self.change = value, _difference(self.question, self.earlier, value)
            self.is_settled = self.change is None
        else:
            self.is_erratic = _difference(self.question, self._first, value) is not None
            self.is_settled = True


def is_worth_rechecking(procedure: Procedure) -> bool:
    """Return False where the budget is a promise, and a run may take minutes."""
    return not isinstance(procedure, BayesianSearch)


class Recheck:
    """A study's check on the values that it was opened with. It is made once, and tells nothing."""

    def __init__(self, question: Question, has_earlier_values: bool) -> None:
        self.is_due = has_earlier_values
        self._question = question
        self._chosen: tuple[Request, Rerun] | None = None
        self._warning: str | None = None

    def added_to(self, result: Found) -> Found:
        """Return the result with this check's warning, if it has one."""
        if self._warning is None:
            return result
        return evolve(result, warnings=[self._warning, *result.warnings])

    def choose(self, observations: Iterable[tuple[Request, list[Value]]]) -> Request:
        """Return the replication to run: the oldest of the system that was sampled most."""
        if self._chosen is None:
            request, values = max(observations, key=_preference)
            self._chosen = part(request, 0, 1), Rerun(self._question, values[0])
        return self._chosen[0]

    def compare(self, value: Value) -> None:
        """Take a new value of the chosen replication. The check stays due if it needs another."""
        assert self._chosen is not None
        rerun = self._chosen[1]
        rerun.add(value)
        if rerun.is_settled:
            self.conclude()

    def conclude(self) -> None:
        """Warn if a difference was found, even if there was no time for the second run."""
        if not self.is_due or self._chosen is None:
            return
        request, rerun = self._chosen
        self.is_due = not (rerun.is_settled or rerun.change)
        if rerun.change is None:
            return
        if rerun.is_erratic:
            self._warning = (
                f"The simulator gives another value each time that it runs {name_runs(request)}, "
                "so a change to the model cannot be noticed. Take all its random numbers from the "
                "replication's rng or seed."
            )
        else:
            self._warning = (
                f"The simulator may have changed: {name_runs(request)} {rerun.change}. If the "
                "model changed, the study holds values of the old one and its result cannot be "
                "trusted: start a new study, without the earlier values. Otherwise the simulator "
                "is not reproducible, or the earlier value was rounded."
            )
        warnings.warn(self._warning, stacklevel=1)


def _preference(run: tuple[Request, list[Value]]) -> tuple[bool, int]:
    """Put numbers first: a changed model may well be infeasible where it was before."""
    request, values = run
    return not isinstance(values[0], Infeasible), request.count


def deciding_outputs(question: Question, value: Value) -> Value:
    """Return the outputs that the selection rests on. Another may be the time that a run took."""
    if isinstance(value, dict) and question.objective is not None:
        return {name: value[name] for name in question.deciding if name in value}
    return value


def _difference(question: Question, earlier: Value, now: Value) -> str | None:
    """Say how two values of one replication differ in an output that decides, if they do."""
    if isinstance(earlier, Infeasible):
        return None if isinstance(now, Infeasible) else "was infeasible before, and runs now"
    if isinstance(now, Infeasible):
        return "ran before, and is infeasible now"
    before, after = _numbers(question, earlier), _numbers(question, now)
    if len(before) != len(after):
        return "now gives other outputs than it gave before"
    for (name, old), (_, new) in zip(before, after, strict=True):
        if not math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=1e-12):
            return f"gave {name}{old:.7g} before, and gives {new:.7g} now"
    return None


def _numbers(question: Question, value: Numbers) -> list[tuple[str, float]]:
    """Return each number that decides, after its name. A lone output may be told without one."""
    outputs = deciding_outputs(question, value)
    if isinstance(outputs, dict):
        return [(f"{name} = ", number) for name, number in outputs.items()]
    return [("", cast(float, outputs))]
