"""From a frozen SciPy distribution to its name and parameters, and back."""

from __future__ import annotations

import math
import reprlib
from typing import Any

import numpy as np

from rsb_asktell._errors import SettingError

_OTHER_WAYS = (
    "Use Distribution.empirical(values), or give the scenario a plain label and look the "
    "distribution up in your simulator."
)


def name_and_parameters(frozen: Any) -> tuple[str, dict[str, float]]:
    """Return the name in ``scipy.stats`` and every parameter, by SciPy's name for it."""
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    family = getattr(frozen, "dist", frozen)
    if not isinstance(family, kinds):
        raise SettingError(
            "Expected a frozen SciPy distribution of one variable, such as "
            f"scipy.stats.norm(10, 2), not {reprlib.repr(frozen)}."
        )
    name = family.name
    original: Any = getattr(stats, name, None)
    # levy_stable keeps the meaning of its parameters in an attribute, which would be lost.
    if type(original) is not type(family) or getattr(family, "parameterization", "S1") != "S1":
        raise SettingError(
            f"A custom SciPy distribution ({type(family).__name__}) cannot be stored, since a "
            f"study holds data and no code. {_OTHER_WAYS}"
        )
    if family is frozen:
        raise SettingError(
            f"scipy.stats.{name} has no parameters yet: call it, as in scipy.stats.{name}(...)."
        )

    defaults = {"loc": 0.0} if isinstance(family, stats.rv_discrete) else {"loc": 0.0, "scale": 1.0}
    order = [*(family.shapes or "").replace(",", " ").split(), *defaults]
    given = defaults | dict(zip(order, frozen.args, strict=False)) | frozen.kwds
    for key, value in given.items():
        if np.ndim(value):
            raise SettingError(
                f"The parameter {key} of scipy.stats.{name} must be one number, not "
                f"{reprlib.repr(value)}. Give one distribution for each scenario."
            )
    parameters = {key: float(value) for key, value in given.items()}
    freeze(name, parameters)
    return name, parameters


def freeze(name: str, parameters: dict[str, float]) -> Any:
    """Return the frozen distribution. The name may come from a file, so it is checked first."""
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise SettingError(f"This version of scipy.stats has no distribution called {name!r}.")
    if isinstance(family, stats.rv_discrete):  # Some count with their parameters.
        parameters = {key: int(x) if x.is_integer() else x for key, x in parameters.items()}
    try:
        with np.errstate(invalid="ignore"):
            frozen = family(**parameters)
            valid = not np.isnan(frozen.support()).any()
    except TypeError:
        valid = False
    if not (valid and math.isfinite(parameters.get("loc", 0) + parameters.get("scale", 1))):
        raise SettingError(f"scipy.stats.{name} is not defined for the parameters {parameters}.")
    return frozen


def freeze_empirical(values: Any) -> Any:
    """Return the frozen discrete distribution that gives each of ``values`` the same weight."""
    from scipy import stats

    points, counts = np.unique(values, return_counts=True)
    return stats.rv_discrete(name="empirical", values=(points, counts / len(values)))()
