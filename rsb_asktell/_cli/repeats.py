"""Results that are told twice: finding the stored value, and comparing despite rounding."""

from __future__ import annotations

import math
from bisect import bisect_right
from decimal import Decimal

from rsb_asktell._errors import Infeasible
from rsb_asktell._problem import INFEASIBLE, Numbers, Request, Value
from rsb_asktell._study import Study

_FEWEST_DIGITS = 6  # The fewest that a spreadsheet's general format saves.


class StoredValues:
    """The values that a study holds, to look up by request."""

    def __init__(self, study: Study) -> None:
        self._runs: dict[int, list[tuple[int, list[Value]]]] = {}
        for request, values in study.observations():
            self._runs.setdefault(request._system, []).append((request.start, values))

    def value(self, request: Request) -> Value | None:
        """Return the value of the request's first replication, if the study has it."""
        runs = self._runs.get(request._system, [])
        if at := bisect_right(runs, request.start, key=lambda run: run[0]):
            start, values = runs[at - 1]
            if request.start < start + len(values):
                return values[request.start - start]
        return None


def conflict(new: Value, earlier: Value) -> tuple[str, float | str] | None:
    """Return the first output that differs: its new number as text, and its earlier number."""
    if isinstance(new, Infeasible):
        return None if isinstance(earlier, Infeasible) else (f"the word {INFEASIBLE}", "numbers")
    if isinstance(earlier, Infeasible):
        return "numbers", f"the word {INFEASIBLE}"
    before = _by_name(earlier)
    for name, number in _by_name(new).items():
        if not (math.isnan(number) or _equal_but_for_rounding(number, before[name])):
            return f"{name} = {number}" if name else f"the value {number}", before[name]
    return None


def merge(new: Value, earlier: Value, *, replace: bool) -> Value:
    """Return one value for two copies. An output that one copy lacks comes from the other.

    Otherwise the number with more digits is kept. With ``replace``, the earlier number is kept
    unless the new one differs by more than rounding. `Infeasible` is never merged with numbers.
    """
    if isinstance(new, Infeasible) and isinstance(earlier, Infeasible):
        return earlier if earlier.reason else new
    if isinstance(new, Infeasible) or isinstance(earlier, Infeasible):
        return new

    def pick(a: float, b: float) -> float:
        if math.isnan(a) or math.isnan(b):
            return b if math.isnan(a) else a
        if replace:
            return b if _equal_but_for_rounding(a, b) else a
        return a if _digits(a) > _digits(b) else b

    before = _by_name(earlier)
    picked = {name: pick(number, before[name]) for name, number in _by_name(new).items()}
    return picked if isinstance(new, dict) else picked[""]


def _by_name(value: Numbers) -> dict[str, float]:
    return value if isinstance(value, dict) else {"": value}


def _digits(value: float) -> int:
    """Return the number of significant digits that ``value`` was written with."""
    return len(Decimal(repr(value)).normalize().as_tuple().digits)


def _equal_but_for_rounding(a: float, b: float) -> bool:
    """Say whether one value is the other, or the other as a spreadsheet saves it."""
    if a == b or math.isnan(b):
        return a == b
    short = min(a, b, key=_digits)
    last_place = 10.0 ** (Decimal(short).adjusted() + 1 - max(_digits(short), _FEWEST_DIGITS))
    return short != 0 and math.isclose(a, b, rel_tol=1e-14, abs_tol=0.501 * min(last_place, 1))
