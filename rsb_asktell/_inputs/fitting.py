"""Fit each family to the data, check the fit, and test it by Kolmogorov-Smirnov."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._checks import real_number
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.data import observations
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.estimators import ESTIMATORS
from rsb_asktell._inputs.families import FAMILIES, family_name

_LEAST_OBSERVATIONS = 3


@attrs.frozen
class Fit:
    """What became of one family. ``usable`` says that nothing but the test can count against it."""

    family: str
    reason: str
    distribution: Distribution | None = None
    ks_statistic: float | None = None
    p_value: float | None = None
    usable: bool = False
    kept: bool = False


@attrs.frozen
class Fitting:
    """The data, and what became of every family that was tried on them."""

    data: NDArray[np.float64] = attrs.field(eq=False)
    zeros_dropped: int
    significance: float
    fits: tuple[Fit, ...]

    def closest_first(self) -> list[Fit]:
        """Return the usable fits by their K-S statistic."""
        usable = (fit for fit in self.fits if fit.usable)
        return sorted(usable, key=lambda fit: fit.ks_statistic or 0.0)

    def families_to_refit(self) -> list[str]:
        """Return all that gave a fit, as the test's verdict is luck too, unless the user chose."""
        chosen = [fit for fit in self.fits if fit.kept and (fit.p_value or 0) < self.significance]
        fitted = (fit for fit in chosen or self.fits if fit.distribution is not None)
        return [fit.family for fit in fitted if fit.family in FAMILIES]


def fit_families(
    data: object, families: Iterable[str], significance: float, drop_zeros: bool
) -> Fitting:
    """Try each family on the data."""
    names = _family_names(families)
    significance = real_number(
        "significance", significance, 0, math.nextafter(1, 0), "a number between 0 and 1"
    )
    given = observations(data)
    values = given[given != 0] if drop_zeros else given
    _check_signs(given, zeros_allowed=drop_zeros or names == ["exponential"])
    _check_spread(values)
    ordered = np.sort(values)  # So that the order of the rows cannot change the last digit.
    fits = tuple(_fit(name, ordered, significance) for name in names)
    return Fitting(values, given.size - values.size, significance, fits)


def _family_names(families: Iterable[str]) -> list[str]:
    if isinstance(families, str) or not isinstance(families, Iterable):
        families = [families]
    names = list(dict.fromkeys(map(family_name, families)))
    if not names:
        raise SettingError(f"families is empty. Choose from {', '.join(FAMILIES)}.")
    # A set's order changes from one process to the next, and a resumed study would differ.
    return sorted(names) if isinstance(families, Set) else names


def _check_signs(values: NDArray[np.float64], *, zeros_allowed: bool) -> None:
    negative = np.flatnonzero(values < 0)
    if negative.size:
        raise DataError(
            f"The data have negative values: {negative.size:,} of {values.size:,}, first "
            f"{values[negative[0]]:g} at index {negative[0]}. The families are for positive "
            "quantities. Correct or remove these values, or use the empirical distribution."
        )
    zeros = np.count_nonzero(values == 0)
    if zeros and not zeros_allowed:
        raise DataError(
            f"The data have zeros: {zeros:,} of {values.size:,} values. Only the exponential "
            "family can be fitted to a zero. To leave them out, set drop_zeros=True; if they "
            "are real, model them apart or use the empirical distribution."
        )


def _check_spread(values: NDArray[np.float64]) -> None:
    if values.size < _LEAST_OBSERVATIONS:
        raise DataError(
            f"A fit needs at least {_LEAST_OBSERVATIONS} values, not {values.size}. "
            "Collect more data, or give the scenarios yourself."
        )
    if values.min() == values.max():
        raise DataError(
            f"All {values.size:,} values are {values[0]:g}, so there is no spread to fit. "
            "Use that number as a constant, or check that this is the right column."
        )


def _fit(family: str, data: NDArray[np.float64], significance: float) -> Fit:
    from scipy import stats

    # A fit is judged by its result, and one family's failure must spare the others.
    with np.errstate(all="ignore"):
        try:
            distribution = _estimate(family, data)
        except (ArithmeticError, RuntimeError, ValueError):
            return Fit(family, "no fit: the estimates did not converge")
        if not np.isfinite(distribution.frozen.logpdf(data)).all():
            return Fit(family, "no fit: some data have no finite likelihood")
        test = stats.ks_1samp(data, distribution.frozen.cdf)

    passes, usable = bool(test.pvalue >= significance), True
    reason = "passes the K-S test" if passes else "rejected by the K-S test"
    if _infinite_variance(distribution):
        reason, usable = "infinite variance (shape <= 2)", False
    statistic, p_value = float(test.statistic), float(test.pvalue)
    return Fit(family, reason, distribution, statistic, p_value, usable, kept=passes and usable)


def likeliest(data: NDArray[np.float64], families: Iterable[str]) -> Distribution | None:
    """Return the usable fit to sorted data that has the largest likelihood, if there is any."""
    from scipy import stats

    best, most = None, -math.inf
    for family in families if data[0] < data[-1] else ():
        with np.errstate(all="ignore"):
            try:
                distribution = _estimate(family, data)
            except (ArithmeticError, RuntimeError, ValueError):
                continue
            name, parameters = distribution._scipy_form()
            likelihood = getattr(stats, name).logpdf(data, **parameters).sum()
        if most < likelihood < math.inf and not _infinite_variance(distribution):
            best, most = distribution, likelihood
    return best


def _infinite_variance(distribution: Distribution) -> bool:
    # The guarantee assumes outputs of finite variance, which such an input seldom gives.
    return distribution.name == "pareto" and distribution.parameters["shape"] <= 2


def _estimate(family: str, data: NDArray[np.float64]) -> Distribution:
    # Machines disagree on the last bits, which would make a study resumed elsewhere differ from
    # the stored one. An estimate that is a data point may be an end of the support: keep it exact.
    estimates = [x if x in data else float(f"{x:.12g}") for x in ESTIMATORS[family](data)]
    return Distribution(family, **dict(zip(FAMILIES[family].parameters, estimates, strict=True)))
