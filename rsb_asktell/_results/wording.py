"""Counts, means and gaps as people read them."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, Context


def counted(count: int, noun: str) -> str:
    """Return "1 scenario" or "1,200 scenarios"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def to_precision(mean: float, error: float | None) -> str:
    """Return a mean with as many digits as two digits of its standard error reach."""
    if not error or not mean:
        return f"{mean:.12g}"
    digits = math.floor(math.log10(abs(mean))) - math.floor(math.log10(error)) + 2
    return f"{float(f'{mean:.{min(max(digits, 1), 15)}g}'):.15g}"


def rounded_up(gap: float) -> str:
    """Return a gap to three digits, and never smaller than it is."""
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(gap))):g}"


def roughly(count: float) -> str:
    """Return a count to two digits."""
    return f"{float(f'{count:.2g}'):,.0f}"


def rough_time(seconds: float) -> str:
    """Return a length of time in the one unit that suits it."""
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 1.5 * size:
            return counted(round(seconds / size), unit)
    return counted(max(round(seconds), 1), "second")


def may_have_missed(runs: int, alpha: float) -> str:
    """Return, as a clause, how rare an event so many runs could have missed."""
    # An event of chance p is missed in n runs with probability about exp(-n p).
    odds = max(runs / -math.log(alpha), 2)
    return f"an event rarer than about 1 in {roughly(odds)} may not have shown"
