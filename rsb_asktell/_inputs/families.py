"""The paper's six families: what their parameters are called, and what they mean to SciPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import attrs

from rsb_asktell._checks import real_number
from rsb_asktell._errors import SettingError


@attrs.frozen
class Family:
    """A family. Both functions take its parameters, in order."""

    parameters: tuple[str, ...]
    mean: Callable[..., float]
    scipy_name: str
    scipy_parameters: Callable[..., dict[str, float]]


def _exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


FAMILIES = {
    "exponential": Family(("mean",), lambda mean: mean, "expon", lambda mean: {"scale": mean}),
    "gamma": Family(
        ("shape", "scale"),
        lambda shape, scale: shape * scale,
        "gamma",
        lambda shape, scale: {"a": shape, "scale": scale},
    ),
    "weibull": Family(
        ("shape", "scale"),
        lambda shape, scale: scale * _exp(math.lgamma(1 + 1 / shape)),
        "weibull_min",
        lambda shape, scale: {"c": shape, "scale": scale},
    ),
    "lognormal": Family(
        ("log_mean", "log_sd"),
        lambda log_mean, log_sd: _exp(log_mean + log_sd * log_sd / 2),
        "lognorm",
        lambda log_mean, log_sd: {"s": log_sd, "scale": math.exp(log_mean)},
    ),
    "pareto": Family(
        ("shape", "minimum"),
        lambda shape, minimum: shape * minimum / (shape - 1) if shape > 1 else math.inf,
        "pareto",
        lambda shape, minimum: {"b": shape, "scale": minimum},
    ),
    "triangular": Family(
        ("low", "mode", "high"),
        lambda low, mode, high: (low + mode + high) / 3,
        "triang",
        lambda low, mode, high: {"c": (mode - low) / (high - low), "loc": low, "scale": high - low},
    ),
}


def family_name(name: object) -> str:
    """Return the family that ``name`` spells, in any case."""
    if isinstance(name, str) and name.strip().lower() in FAMILIES:
        return name.strip().lower()
    raise SettingError(
        f"There is no family {name!r}. Choose from {', '.join(FAMILIES)}. In Python, a frozen "
        "SciPy distribution, such as scipy.stats.norm(10, 2), can be a scenario too."
    )


def checked_parameters(name: str, given: Mapping[str, object]) -> dict[str, float]:
    """Return the parameters of the family ``name`` as floats, in the family's order."""
    expected = FAMILIES[name].parameters
    if set(given) != set(expected):
        raise SettingError(
            f"The {name} family takes the parameters ({', '.join(expected)}), "
            f"not ({', '.join(given)})."
        )
    values = {}
    for key in expected:
        if name == "triangular":
            allowed = (-math.inf, math.inf, "a finite number")
        elif key == "log_mean":
            allowed = (-700, 700, "a number between -700 and 700")
        else:
            allowed = (0, math.inf, "a positive number")
        values[key] = real_number(f"The {name} family's {key}", given[key], *allowed)
    if name == "triangular":
        low, mode, high = values.values()
        if not (low <= mode <= high and 0 < high - low < math.inf):
            raise SettingError(
                f"The triangular family needs low <= mode <= high and low < high, not {values}."
            )
    return values
