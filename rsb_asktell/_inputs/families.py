"""The families: what their parameters are called, and what they mean to SciPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import attrs

from rsb_asktell._checks import did_you_mean, real_number
from rsb_asktell._errors import SettingError


@attrs.frozen
class Family:
    """A family. Both functions take its parameters, in order.

    ``starts_at_zero`` says that its range begins at 0 whatever its parameters are, so that a shift
    adds something. ``takes_zeros`` says that it can be fitted to values of exactly 0.
    """

    parameters: tuple[str, ...]
    mean: Callable[..., float]
    scipy_name: str
    scipy_parameters: Callable[..., dict[str, float]]
    starts_at_zero: bool = True
    takes_zeros: bool = False
    counts: bool = False


def _exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


FAMILIES = {
    "exponential": Family(
        ("mean",), lambda mean: mean, "expon", lambda mean: {"scale": mean}, takes_zeros=True
    ),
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
        starts_at_zero=False,
    ),
    "triangular": Family(
        ("low", "mode", "high"),
        lambda low, mode, high: (low + mode + high) / 3,
        "triang",
        lambda low, mode, high: {"c": (mode - low) / (high - low), "loc": low, "scale": high - low},
        starts_at_zero=False,
    ),
    "normal": Family(
        ("mean", "sd"),
        lambda mean, sd: mean,
        "norm",
        lambda mean, sd: {"loc": mean, "scale": sd},
        starts_at_zero=False,
        takes_zeros=True,
    ),
    "loglogistic": Family(
        ("shape", "scale"),
        lambda shape, scale: (
            scale * math.pi / shape / math.sin(math.pi / shape) if shape > 1 else math.inf
        ),
        "fisk",
        lambda shape, scale: {"c": shape, "scale": scale},
    ),
    "poisson": Family(
        ("mean",),
        lambda mean: mean,
        "poisson",
        lambda mean: {"mu": mean},
        takes_zeros=True,
        counts=True,
    ),
    "negative_binomial": Family(
        ("mean", "shape"),
        lambda mean, shape: mean,
        "nbinom",
        lambda mean, shape: {"n": shape, "p": shape / (shape + mean)},
        takes_zeros=True,
        counts=True,
    ),
}
PAPER_FAMILIES = ("exponential", "gamma", "weibull", "lognormal", "pareto", "triangular")

# Any family may have these after its own parameters.
SHIFT, ZERO_PROBABILITY = "shift", "zero_probability"


def family_name(name: object) -> str:
    """Return the family that ``name`` spells, in any case."""
    if isinstance(name, str) and name.strip().lower() in FAMILIES:
        return name.strip().lower()
    raise SettingError(
        f"There is no family {name!r}.{did_you_mean(name, FAMILIES)} Choose from "
        f"{', '.join(FAMILIES)}. In Python, a frozen SciPy distribution, such as "
        "scipy.stats.beta(2, 5), can be a scenario too."
    )


def checked_parameters(name: str, given: Mapping[str, object]) -> dict[str, float]:
    """Return the parameters of the family ``name`` as floats, in the family's order."""
    expected = FAMILIES[name].parameters
    extras = [key for key in (SHIFT, ZERO_PROBABILITY) if key in given]
    if set(given) != {*expected, *extras}:
        raise SettingError(
            f"The {name} family takes the parameters ({', '.join(expected)}), "
            f"not ({', '.join(given)})."
        )
    values = {}
    for key in (*expected, *extras):
        if key == ZERO_PROBABILITY:
            allowed = (-math.ulp(0), math.nextafter(1, 0), "at least 0 and less than 1")
        elif name == "triangular" or key == SHIFT or (name, key) == ("normal", "mean"):
            allowed = (-math.inf, math.inf, "a finite number")
        elif key == "log_mean":
            allowed = (-700, 700, "a number between -700 and 700")
        else:
            allowed = (0, math.inf, "a positive number")
        values[key] = real_number(f"The {name} family's {key}", given[key], *allowed)
    if FAMILIES[name].counts and values.get(SHIFT, 0) % 1:
        raise SettingError(f"The {name} family's shift must be a whole number, not {given[SHIFT]}.")
    if name == "triangular":
        low, mode, high = (values[key] for key in expected)
        if not (low <= mode <= high and 0 < high - low < math.inf):
            raise SettingError(
                f"The triangular family needs low <= mode <= high and low < high, not {values}."
            )
    return values
