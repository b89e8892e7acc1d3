"""Check the data and the options, fit each family, and test each fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set
from typing import Any

import attrs
import numpy as np

from rsb_asktell._checks import real_number
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.data import censoring, observations
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.families import FAMILIES, PAPER_FAMILIES, family_name
from rsb_asktell._inputs.ks_test import ks_test
from rsb_asktell._inputs.likelihood import estimate
from rsb_asktell._inputs.records import Array, Marks, Options, Records, kaplan_meier, snapped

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
_HOPELESS = 1e-4  # A family of a smaller p-value is not worth fitting to each resample.


@attrs.frozen
class Fit:
    """What became of one family. ``usable`` says that nothing but the test can count against it."""

    family: str
    reason: str
    distribution: Any = None  # A `Distribution`, `Arrivals`, or None if there is no fit.
    ks_statistic: float | None = None
    p_value: float | None = None
    usable: bool = False
    kept: bool = False


@attrs.frozen(slots=False)
class Fitting:
    """The data, and what became of every family that was tried on them."""

    data: Array = attrs.field(eq=False)
    zeros_dropped: int = 0
    significance: float = 0.05
    fits: tuple[Fit, ...] = ()
    options: Options = attrs.Factory(Options)
    censored: Marks | None = attrs.field(default=None, eq=False)  # None if no value is.

    def __setstate__(self, state: dict[str, Any]) -> None:
        Fitting.__init__(self, **state)  # An older pickle lacks the last fields.

    def closest_first(self) -> list[Fit]:
        """Return the usable fits by their K-S statistic."""
        usable = (fit for fit in self.fits if fit.usable)
        return sorted(usable, key=lambda fit: fit.ks_statistic or 0.0)

    def distributions(self) -> dict[str, Distribution]:
        """Return every distribution that was fitted, by family."""
        return {fit.family: fit.distribution for fit in self.fits if fit.distribution is not None}

    def families_to_refit(self) -> list[str]:
        """Return all but the hopeless, as the test's verdict is luck too, unless the user chose."""
        kept = [fit for fit in self.fits if fit.kept and fit.family in FAMILIES]
        if all((fit.p_value or 0) < self.significance for fit in kept):
            return [fit.family for fit in kept]
        # A density on tied values is no match for a probability, so only the kinds that passed.
        kinds = {FAMILIES[fit.family].counts for fit in kept}
        least = min(self.significance, _HOPELESS)
        names = (fit.family for fit in self.fits if (fit.p_value or 0) >= least)
        return [name for name in names if FAMILIES[name].counts in kinds]

    def ordered(self) -> tuple[Array, Marks | None]:
        """Return the data and their marks sorted, so that the order of rows changes no digit."""
        if self.censored is None:
            return np.sort(self.data), None
        order = np.lexsort((self.censored, self.data))
        return self.data[order], self.censored[order]

    def survival(self) -> tuple[Array, Array]:
        """Return the distinct values, and the estimated share of true values above each."""
        records = Records(*self.ordered(), Options(), counts=False)
        return records.points, kaplan_meier(records.seen, records.censored)[0]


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
    records = _records(*fitting.ordered(), names, options)
    return attrs.evolve(fitting, fits=tuple(_fit(n, records[n], significance) for n in names))


def likeliest(
    values: Array, marks: Marks | None, families: Iterable[str], options: Options
) -> tuple[Distribution | None, float]:
    """Return the likeliest usable fit to sorted data, if there is any, and its log-likelihood."""
    best, most = None, -math.inf
    for name, records in _records(values, marks, families, options).items():
        if _obstacle(name, records):
            continue
        with np.errstate(all="ignore"):
            try:
                distribution, likelihood = estimate(name, records, rough=True)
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


def _check_range(values: Array, seen: Marks, names: list[str], options: Options) -> None:
    """Refuse values that the families cannot give, unless one was chosen that can."""
    if "normal" in names:
        return
    start = 0.0 if options.shift == "auto" else options.shift
    if options.keep_zeros:
        seen = seen & (values != 0)
    reach = (options.rounded_to or 0) / 2
    under = (values + reach <= start if reach else values < start) & seen
    if (below := np.flatnonzero(under | (values < min(start, 0)))).size:
        what = f"values below the shift of {start:g}" if start else "negative values"
        key = "shift" if start else "negative"
        raise DataError(
            f"The data have {what}: {below.size:,} of {values.size:,}, first "
            f"{values[below[0]]:g} at index {below[0]}. The families start at {start:g}.",
            remedy=_REMEDIES[key],
            remedy_key=key,
        )
    at_start = np.count_nonzero((values == start) & seen)
    if not at_start or reach or names == ["exponential"]:
        return
    if not any(FAMILIES[name].takes_zeros for name in names if name not in PAPER_FAMILIES):
        what = f"values equal to the shift of {start:g}" if start else "zeros"
        key = "shift" if start else "drop_zeros"
        raise DataError(
            f"The data have {what}: {at_start:,} of {values.size:,} values. Most families cannot "
            "be fitted to a value at their very start.",
            remedy=_REMEDIES[key],
            remedy_key=key,
        )


def _check_spread(values: Array, marks: Marks, options: Options) -> None:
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


def _records(
    values: Array, marks: Marks | None, names: Iterable[str], options: Options
) -> dict[str, Records]:
    kinds = {name: FAMILIES[name].counts for name in names}
    shared = {counts: Records(values, marks, options, counts) for counts in set(kinds.values())}
    return {name: shared[counts] for name, counts in kinds.items()}


def _obstacle(name: str, records: Records) -> str | None:
    """Say what keeps the family from these data, if anything does."""
    family, shift = FAMILIES[name], records.options.shift
    start = 0.0 if shift == "auto" else shift
    seen = records.points[records.seen > 0]
    if not seen.size or (records.points.size < 2 and not family.counts):
        return "the data have no spread"
    if family.counts and (start % 1 or (records.points % 1).any()):
        return "the family is for whole numbers"
    if name == "normal":
        return None
    highest = seen[0] + records.step / 2  # That the smallest true value can be.
    if highest < start or (highest == start and not family.takes_zeros):
        return f"the family is for values above {start:g}"
    return None


def _fit(name: str, records: Records, significance: float) -> Fit:
    if obstacle := _obstacle(name, records):
        return Fit(name, f"no fit: {obstacle}")
    # A fit is judged by its result, and one family's failure must spare the others.
    with np.errstate(all="ignore"):
        try:
            distribution, likelihood = estimate(name, records)
        except (ArithmeticError, RuntimeError, ValueError):
            return Fit(name, "no fit: the estimates did not converge")
        if likelihood == -math.inf:
            return Fit(name, "no fit: some data have no finite likelihood")
        statistic, p_value = ks_test(distribution, records)

    passes, usable = p_value >= significance, not _infinite_variance(distribution)
    reason = "passes the K-S test" if passes else "rejected by the K-S test"
    if not usable:
        reason = "infinite variance (shape <= 2)"
    return Fit(name, reason, distribution, statistic, p_value, usable, kept=passes and usable)


def _infinite_variance(distribution: Distribution) -> bool:
    # The guarantee assumes outputs of finite variance, which such an input seldom gives.
    heavy_tailed = distribution.name in ("pareto", "loglogistic")
    return heavy_tailed and distribution.parameters["shape"] <= 2
