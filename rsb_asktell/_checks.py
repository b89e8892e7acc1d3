"""Checks of single arguments, with messages that name the argument and the value received."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real

from rsb_asktell._errors import SettingError


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return ``value`` as an int, if it is a whole number from ``least`` to ``most``."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # People write budget=1e5.
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise SettingError(f"{name} must be a whole number {span}, not {value!r}.")


def real_number(name: str, value: object, low: float, high: float, expected: str) -> float:
    """Return ``value`` as a float, if it is finite, above ``low`` and at most ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low < number <= high:
            return number
    raise SettingError(f"{name} must be {expected}, not {value!r}.")


def did_you_mean(word: object, known: Iterable[object]) -> str:
    """Return a question that names the known word nearest to ``word``, after a space, or ""."""
    from difflib import get_close_matches

    choices = {str(choice).lower(): choice for choice in known}
    close = get_close_matches(str(word).lower(), choices, n=1)
    return f" Did you mean {choices[close[0]]!r}?" if close else ""


def many(count: int) -> str:
    """Return the size of a space for a message. It may be too large to write out."""
    return f"{count:,}" if count <= 10**18 else f"about 10^{round(math.log10(count))}"
