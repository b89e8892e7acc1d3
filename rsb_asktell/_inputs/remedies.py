"""What to do about data that do not fit, with each option written as its reader would type it."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

# From an option and its value to the words for them. "censored_at" stands for a cap's marks.
Spell = Callable[[str, Any], str]


def in_python(option: str, value: Any) -> str:
    """Return the option as an argument of `AmbiguitySet.fit`."""
    if option == "censored_at":
        return f"censored=data >= {value}"
    return f"{option}={True if value is True else json.dumps(value)}"


def remedy(key: str, spell: Spell = in_python) -> str:
    """Return the remedy that an error about the range of the data names by its ``remedy_key``."""
    zeros = f"give {spell('keep_zeros', True)}"
    return {
        "drop_zeros": (
            f"To leave them out, give {spell('drop_zeros', True)}. If they are real, {zeros}. If "
            f"they are rounded, give the step, such as {spell('rounded_to', 1)}. For counts, give "
            f"{spell('families', ['poisson', 'negative_binomial'])}."
        ),
        "negative": (
            f"Correct or remove these values, give {spell('families', ['normal'])} or a shift "
            "below them, or use the empirical distribution."
        ),
        "shift": f"Give a smaller shift, or {spell('shift', 'auto')}. For real zeros, {zeros}.",
    }[key]
