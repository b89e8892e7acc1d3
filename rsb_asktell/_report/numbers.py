"""Numbers for a page: no more digits than they deserve, and thousands set apart."""

from __future__ import annotations

import math

from rsb_asktell._results import rounded_up


def rounded(value: float, error: float) -> str:
    """Return a value to the decimal place that its error reaches, or else to about three digits."""
    if math.isnan(value):
        return ""
    size = max(3 * error if error > 0 else abs(value) / 10, abs(value) * 1e-12)
    places = 1 - math.floor(math.log10(size)) if size else 0
    if places > 10 or abs(value) > 1e15:
        return f"{value:.4g}"
    return f"{round(value, places):z,.{max(places, 0)}f}"


def coarse(value: float, error: float) -> str:
    """Return a value for prose, where it comes without its error."""
    return rounded(value, 3 * error)


def distance(value: float, error: float | None) -> str:
    """Return how far something is from a limit, coarsely but never as a false 0."""
    return coarse(abs(value), min(error or 0, abs(value)))


def estimate(value: float, error: float) -> str:
    """Return a value with two standard errors, if it has any."""
    if error < 1e-14 * abs(value):  # That is the arithmetic's own.
        error = 0
    return rounded(value, error) + ("" if math.isnan(error) else f" ± {rounded(2 * error, error)}")


def signed(number: str) -> str:
    return "+" * (float(number.replace(",", "")) > 0) + number


def upward(bound: float) -> str:
    """Return an upper bound to three digits, and never smaller than it is."""
    return exact(float(rounded_up(bound)))


def exact(value: float) -> str:
    """Return a number that the user gave, such as a cost or a limit."""
    return f"{value:z,.12g}"
