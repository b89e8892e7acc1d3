"""Numbers as people read them: no more digits than they deserve, and thousands set apart."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, Context


def counted(count: int, noun: str) -> str:
    """Return "1 scenario" or "1,200 scenarios"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def many(count: int) -> str:
    """Return the size of a space, which may be too large to write out."""
    return f"{count:,}" if count <= 10**18 else f"about 10^{round(math.log10(count))}"


def exact(value: float) -> str:
    """Return a number that the user gave, such as a cost or a limit."""
    return f"{value:z,.12g}"


def rounded(value: float, error: float = math.nan) -> str:
    """Return a value to the decimal place that its error reaches, or else to a few digits."""
    if not error or not (value or error > 0):
        return exact(float(f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"))
    size = max(3 * error if error > 0 else abs(value) / 10, abs(value) * 1e-12)
    places = 1 - math.floor(math.log10(size))
    if places > 10 or abs(value) > 1e15:
        return f"{value:.4g}"
    return f"{round(value, places):z,.{max(places, 0)}f}"


def estimate(value: float, error: float) -> str:
    """Return a value with two standard errors, as in "8.7 ± 0.4", if it has any."""
    if error <= 1e-14 * abs(value):  # No more than the rounding error of the arithmetic.
        error = 0
    return rounded(value, 2 * error) + (f" ± {rounded(2 * error, 2 * error)}" if error > 0 else "")


def signed(number: str) -> str:
    return "+" * (float(number.replace(",", "")) > 0) + number


def rounded_up(bound: float) -> str:
    """Return an upper bound to three digits, and never smaller than it is."""
    return exact(float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(float(bound)))))


def roughly(count: float) -> str:
    """Return a count to two digits."""
    return f"{float(f'{count:.2g}'):,.0f}"


def rough_time(seconds: float) -> str:
    """Return a length of time in the one unit that suits it."""
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 1.5 * size:
            return counted(round(seconds / size), unit)
    return counted(max(round(seconds), 1), "second")
