"""Check the data and the options, fit each family, and test each fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set
from typing import Any

import attrs
import numpy as np

from rsb_asktell._checks import real_number
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.data import Bools, Floats, censoring, observations
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.families import FAMILIES, PAPER_FAMILIES, family_name
from rsb_asktell._inputs.grouped import GroupedData, Options, kaplan_meier, snapped
from rsb_asktell._inputs.ks_test import ks_test
from rsb_asktell._inputs.likelihood import estimate

_LEAST_OBSERVATIONS = 3
_REMEDIES = {
    "drop_zeros": (
        "To leave them out, give drop_zeros=True. If they are real, give keep_zeros=True. If they "
        "are rounded, give the step, such as rounded_to=1. For counts, give "
        'families=["poisson", "negative_binomial"].'
    ),
    "negative": (
        'Correct or remove these values, give families=["normal"] or a shift below them, or use '
        "the empirical distribution."
    ),
    "shift": 'Give a smaller shift, or shift="auto". For real zeros, give keep_zeros=True.',
}
_LEAST_REFITTED = 1e-4  # A family of a smaller p-value is not worth fitting to each resample.


@attrs.frozen
class Fit:
    """The outcome for one family. It is ``usable`` if it has a fit of finite variance."""

    family: str
    reason: str
    distribution: Any = None  # A `Distribution`, `Arrivals`, or None if there is no fit.
    ks_statistic: float | None = None
    p_value: float | None = None
    usable: bool = False
    kept: bool = False


@attrs.frozen(slots=False)
class Fitting:
    """The data, and the outcome for every family that was tried on them."""

    data: Floats = attrs.field(eq=False)
    zeros_dropped: int = 0
    significance: float = 0.05
    fits: tuple[Fit, ...] = ()
    options: Options = attrs.Factory(Options)
    censored: Bools | None = attrs.field(default=None, eq=False)  # None if no value is.

    def __setstate__(self, state: dict[str, Any]) -> None:
        Fitting.__init__(self, **state)  # An older pickle lacks the last fields.

    def closest_first(self) -> list[Fit]:
        """Return the usable fits by their K-S statistic."""
        usable = (fit for fit in self.fits if fit.usable)
        return sorted(usable, key=lambda fit: fit.ks_statistic or 0.0)

    def keeping_closest(self, count: int) -> Fitting:
        """Return this fitting with up to ``count`` of its closest fits kept."""
        if not (chosen := self.closest_first()[:count]):
            raise DataError(
                "No family gave a usable fit, so none is closest. Try other families, or use the "
                "empirical distribution."
            )
        reason = "rejected, but among the closest"
        fits = (attrs.evolve(f, kept=True, reason=reason) if f in chosen else f for f in self.fits)
        return attrs.evolve(self, fits=tuple(fits))

    def keeping_empirical(self) -> Fitting:
        """Return this fitting with the empirical distribution added and kept."""
        if self.censored is not None:
            raise DataError(
                "The empirical distribution would take the censored values as exact, and so be "
                "too short. Take the closest fits, or try other families."
            )
        own = Fit("empirical", "the data themselves", Distribution.empirical(self.data), kept=True)
        return attrs.evolve(self, fits=(*self.fits, own))

    def distributions(self) -> dict[str, Distribution]:
        """Return every distribution that was fitted, by family."""
        return {fit.family: fit.distribution for fit in self.fits if fit.distribution is not None}

    def families_to_refit(self) -> list[str]:
        """Return the families to fit to each resample.

        A rejection may be bad luck, so only families with a tiny p-value are left out. If none
        passed, they are those that `closest` kept.
        """
        kept = [fit for fit in self.fits if fit.kept and fit.family in FAMILIES]
        if all((fit.p_value or 0) < self.significance for fit in kept):
            return [fit.family for fit in kept]
        # A density cannot be compared with a probability, so keep to the kinds that passed.
        kinds = {FAMILIES[fit.family].counts for fit in kept}
        least = min(self.significance, _LEAST_REFITTED)
        names = (fit.family for fit in self.fits if (fit.p_value or 0) >= least)
        return [name for name in names if FAMILIES[name].counts in kinds]

    def ordered(self) -> tuple[Floats, Bools | None]:
        """Return the data and their marks sorted, so that the order of rows changes no digit."""
        if self.censored is None:
            return np.sort(self.data), None
        order = np.lexsort((self.censored, self.data))
        return self.data[order], self.censored[order]

    def survival(self) -> tuple[Floats, Floats]:
        """Return the distinct values, and the estimated share of true values above each."""
        grouped = GroupedData(*self.ordered(), Options(), counts=False)
        return grouped.points, kaplan_meier(grouped.observed, grouped.censored)[0]


def checked_options(shift: Any, rounded_to: Any, keep_zeros: bool, drop_zeros: bool) -> Options:
    """Return the options, if they are valid and agree."""
    if not (isinstance(shift, str) and shift == "auto"):
        shift = real_number("shift", shift, -math.inf, math.inf, 'a number or "auto"')
    if rounded_to is not None:
        expected = "a positive number, in the unit of the data"
        rounded_to = real_number("rounded_to", rounded_to, 0, math.inf, expected)
    if keep_zeros and drop_zeros:
        raise SettingError("Zeros cannot be both kept and dropped. Choose one of the two.")
    return Options(shift, rounded_to, bool(keep_zeros))


def fit_families(
    data: object,
    families: Iterable[str],
    significance: float,
    drop_zeros: bool,
    options: Options,
    censored: object,
) -> Fitting:
    """Try each family on the data."""
    names = _family_names(families)
    significance = real_number(
        "significance", significance, 0, math.nextafter(1, 0), "a number between 0 and 1"
    )
    given = observations(data)
    marks = np.zeros(given.size, np.bool_) if censored is None else censoring(censored, given.size)
    used = (given != 0) | (not drop_zeros)
    _check_range(given, used & ~marks, names, options)
    _check_spread(given[used], marks[used], options)
    fitting = Fitting(
        given[used],
        given.size - int(used.sum()),
        significance,
        options=options,
        censored=marks[used] if marks[used].any() else None,
    )
    grouped = _grouped(*fitting.ordered(), names, options)
    return attrs.evolve(fitting, fits=tuple(_fit(n, grouped[n], significance) for n in names))


def likeliest(
    values: Floats, marks: Bools | None, families: Iterable[str], options: Options
) -> tuple[Distribution | None, float]:
    """Return the likeliest usable fit to sorted data, if there is any, and its log-likelihood."""
    best, most = None, -math.inf
    for name, grouped in _grouped(values, marks, families, options).items():
        if _why_no_fit(name, grouped):
            continue
        with np.errstate(all="ignore"):
            try:
                distribution, likelihood = estimate(name, grouped, rough=True)
            except (ArithmeticError, RuntimeError, ValueError):
                continue
        if likelihood > most and not _infinite_variance(distribution):
            best, most = distribution, likelihood
    return best, most


def _family_names(families: Iterable[str]) -> list[str]:
    if isinstance(families, str) or not isinstance(families, Iterable):
        families = [families]
    names = list(dict.fromkeys(map(family_name, families)))
    if not names:
        raise SettingError(f"families is empty. Choose from {', '.join(FAMILIES)}.")
    # A set's order changes from one process to the next, and a resumed study would differ.
    return sorted(names) if isinstance(families, Set) else names


def _check_range(values: Floats, observed: Bools, names: list[str], options: Options) -> None:
    """Refuse values that the families cannot give, unless one was chosen that can."""
    if "normal" in names:
        return
    start = 0.0 if options.shift == "auto" else options.shift
    if options.keep_zeros:
        observed = observed & (values != 0)
    reach = (options.rounded_to or 0) / 2
    under = (values + reach <= start if reach else values < start) & observed
    if (below := np.flatnonzero(under | (values < min(start, 0)))).size:
        what = f"values below the shift of {start:g}" if start else "negative values"
        key = "shift" if start else "negative"
        raise DataError(
            f"The data have {what}: {below.size:,} of {values.size:,}, first "
            f"{values[below[0]]:g} at index {below[0]}. The families start at {start:g}.",
            remedy=_REMEDIES[key],
            remedy_key=key,
        )
    at_start = np.count_nonzero((values == start) & observed)
    if not at_start or reach or names == ["exponential"]:
        return
    if not any(FAMILIES[name].takes_zeros for name in names if name not in PAPER_FAMILIES):
        what = f"values equal to the shift of {start:g}" if start else "zeros"
        key = "shift" if start else "drop_zeros"
        raise DataError(
            f"The data have {what}: {at_start:,} of {values.size:,} values. Most families cannot "
            "be fitted to a value at the lower end of their range.",
            remedy=_REMEDIES[key],
            remedy_key=key,
        )


def _check_spread(values: Floats, marks: Bools, options: Options) -> None:
    fitted = values[~marks & ((values != 0) | (not options.keep_zeros))]
    kind = "uncensored " * bool(marks.any()) + "non-zero " * options.keep_zeros
    if fitted.size < _LEAST_OBSERVATIONS:
        raise DataError(
            f"A fit needs at least {_LEAST_OBSERVATIONS} {kind}values, not {fitted.size}. "
            "Collect more data, or give the scenarios yourself."
        )
    if fitted.min() == fitted.max():
        raise DataError(
            f"All {fitted.size:,} {kind}values are {fitted[0]:g}, so there is no spread to fit. "
            "Use that number as a constant, or check that this is the right column."
        )
    if (step := options.rounded_to) and np.ptp(snapped(values, step)) < 1.5 * step:
        raise DataError(
            f"Rounded to {step:g}, the data take at most two neighbouring values, which cannot "
            "show their spread. Check that the step is in the unit of the data."
        )


def _grouped(
    values: Floats, marks: Bools | None, names: Iterable[str], options: Options
) -> dict[str, GroupedData]:
    kinds = {name: FAMILIES[name].counts for name in names}
    shared = {counts: GroupedData(values, marks, options, counts) for counts in set(kinds.values())}
    return {name: shared[counts] for name, counts in kinds.items()}


def _why_no_fit(name: str, grouped: GroupedData) -> str | None:
    """Return why the family cannot be fitted to these data, or None if it can."""
    family, shift = FAMILIES[name], grouped.options.shift
    start = 0.0 if shift == "auto" else shift
    observed = grouped.points[grouped.observed > 0]
    if not observed.size or (grouped.points.size < 2 and not family.counts):
        return "the data have no spread"
    if family.counts and (start % 1 or (grouped.points % 1).any()):
        return "the family is for whole numbers"
    if name == "normal":
        return None
    highest = observed[0] + grouped.step / 2  # The most that the smallest value can be.
    if highest < start or (highest == start and not family.takes_zeros):
        return f"the family is for values above {start:g}"
    return None


def _fit(name: str, grouped: GroupedData, significance: float) -> Fit:
    if reason := _why_no_fit(name, grouped):
        return Fit(name, f"no fit: {reason}")
    # The result is checked below, and one family's failure must not stop the others.
    with np.errstate(all="ignore"):
        try:
            distribution, likelihood = estimate(name, grouped)
        except (ArithmeticError, RuntimeError, ValueError):
            return Fit(name, "no fit: the estimates did not converge")
        if likelihood == -math.inf:
            return Fit(name, "no fit: some data have no finite likelihood")
        statistic, p_value = ks_test(distribution, grouped)

    passes, usable = p_value >= significance, not _infinite_variance(distribution)
    reason = "passes the K-S test" if passes else "rejected by the K-S test"
    if not usable:
        reason = "infinite variance (shape <= 2)"
    return Fit(name, reason, distribution, statistic, p_value, usable, kept=passes and usable)


def _infinite_variance(distribution: Distribution) -> bool:
    # The guarantee assumes outputs of finite variance, which such an input seldom gives.
    heavy_tailed = distribution.name in ("pareto", "loglogistic")
    return heavy_tailed and distribution.parameters["shape"] <= 2
