"""Signs that the data are capped, rounded, counts or shifted, and the option for each."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np

from rsb_asktell._inputs.data import Floats
from rsb_asktell._inputs.families import FAMILIES
from rsb_asktell._inputs.fitting import Fitting, likeliest
from rsb_asktell._inputs.grouped import on_grid
from rsb_asktell._inputs.likelihood import thinned

_CLOCK_STEPS = (15, 30, 60, 300, 600, 900, 1800, 3600)
_FOR_COUNTS = 'families=["poisson", "negative_binomial"]'
_MOSTLY = 0.7
_MOST_COUNTS = 300  # Distinct values. More are likelier to be times in whole seconds.
_TRIAL_VALUES = 500
_CLEARLY_LIKELIER = 3.5  # In log-likelihood: one needless parameter gains this once in a hundred.


@attrs.frozen
class Hint:
    """What the data look like, what to do about it, and the option that does it."""

    finding: str
    remedy: str
    option: str

    def __str__(self) -> str:
        return f"{self.finding} {self.remedy}"


def hints(fitting: Fitting) -> list[Hint]:
    """Return a hint for each option that the data seem to need and were not given."""
    with np.errstate(all="ignore"):
        return [hint for sign in (_cap, _ties, _counts, _shift) for hint in sign(fitting)]


def critical_distance(fitting: Fitting) -> float:
    """Return about the largest K-S statistic that passes."""
    from scipy.special import kolmogi

    return float(kolmogi(fitting.significance)) / math.sqrt(fitting.data.size)


def _observed(fitting: Fitting) -> Floats:
    """Return the values that are neither censored nor zeros with a probability of their own."""
    values = fitting.data if fitting.censored is None else fitting.data[~fitting.censored]
    return values[values != 0] if fitting.options.keep_zeros else values


def _cap(fitting: Fitting) -> Iterator[Hint]:
    from scipy.stats import binom

    points, counts = np.unique(_observed(fitting), return_counts=True)
    top, rest = counts[-1], counts[:-1]
    marked = fitting.censored is not None and fitting.data[fitting.censored].max() >= points[-1]
    if top < 3 or rest.size < 3 or marked:
        return
    # Where other values are tied too, the largest must stand out from the two below it.
    if rest.size >= 0.95 * rest.sum() or binom.sf(top - 1, counts[-3:].sum(), 1 / 3) < 0.005:
        yield Hint(
            f"The data look capped: {top:,} values equal the largest, {points[-1]:g}. Taken as "
            "they are, they make every tail too light.",
            f"If those are only lower limits, give censored=data >= {_as_typed(points[-1])}.",
            "censored",
        )


def _ties(fitting: Fitting) -> Iterator[Hint]:
    tried = [FAMILIES[fit.family].counts for fit in fitting.fits if fit.family in FAMILIES]
    values = _observed(fitting)
    points, counts = np.unique(values, return_counts=True)
    # A continuous distribution function misses a step by at least half its height.
    forced = counts.max() / values.size / 2
    if counts.max() <= 2 or forced <= critical_distance(fitting) / 4:
        return
    step = _step(values, points[counts > 1])
    if step is None or step <= max(1.5 * (fitting.options.rounded_to or 0), any(tried)):
        return
    yield Hint(
        f"The data look rounded: {counts.max():,} values equal {points[counts.argmax()]:g}, "
        f"so no continuous fit can have a K-S statistic below {forced:.2g}.",
        f"If they are rounded to the nearest {step:g}, give rounded_to={_as_typed(step)}.",
        "rounded_to",
    )
    if step == 1 and not (points % 1).any() and points[0] >= 0 and points.size <= _MOST_COUNTS:
        yield Hint(
            "They are all whole numbers, and look like counts too.",
            f"If they are counts, give {_FOR_COUNTS}.",
            "families",
        )


def _step(values: Floats, repeated: Floats) -> float | None:
    """Return the largest step that most values are multiples of, if there is one."""
    if repeated.size < 2:
        return None
    gap = float(np.quantile(np.diff(repeated), 0.5, method="lower"))
    power = 10.0 ** math.floor(math.log10(gap))
    round_numbers = [power * scale * factor for scale in (0.1, 1, 10) for factor in (1, 2, 2.5, 5)]
    values = values[values != 0]
    for step in sorted({float(f"{x:.6g}") for x in (gap, *round_numbers, *_CLOCK_STEPS)})[::-1]:
        near = on_grid(values, step)
        if near.mean() >= _MOSTLY and np.unique(np.rint(values[near] / step)).size >= 3:
            return step
    return None


def _counts(fitting: Fitting) -> Iterator[Hint]:
    """Say why the families of counts were rejected."""
    fits = [f for f in fitting.fits if f.usable and FAMILIES[f.family].counts]
    if not fits or any(fit.kept for fit in fits):
        return
    data = fitting.data
    if [fit.family for fit in fits] == ["poisson"] and data.var() > data.mean():
        yield Hint(
            f"The variance is {data.var(ddof=1) / data.mean():.2g} times the mean, and a "
            "Poisson's equals its mean.",
            f"To allow for more, give {_FOR_COUNTS}.",
            "families",
        )
    expected = max(fit.distribution.pmf(0) for fit in fits if fit.distribution) * data.size
    zeros = np.count_nonzero(data == 0)
    if zeros > expected + 3 * math.sqrt(expected + 1):
        yield Hint(
            f"The data have {zeros:,} zeros, where the fits expect at most {expected:,.0f}.",
            "To give 0 a probability of its own, give keep_zeros=True.",
            "keep_zeros",
        )


def _shift(fitting: Fitting) -> Iterator[Hint]:
    observed = _observed(fitting)
    low = observed.min()
    if fitting.options.shift != 0 or 3 * low <= np.median(observed):
        return
    names = [name for name in fitting.distributions() if name in FAMILIES]
    names = [name for name in names if FAMILIES[name].starts_at_zero]
    values, marks = fitting.ordered()
    values = thinned(values, _TRIAL_VALUES)
    marks = None if marks is None else thinned(marks, _TRIAL_VALUES)
    shifted = attrs.evolve(fitting.options, shift="auto")
    without, with_one = (likeliest(values, marks, names, o)[1] for o in (fitting.options, shifted))
    if with_one > without + _CLEARLY_LIKELIER:
        yield Hint(
            f"The data look shifted: none is below {low:.4g}, and a family that starts near there "
            "fits far better than one that starts at 0.",
            'To estimate that start, give shift="auto".',
            "shift",
        )


def _as_typed(number: float) -> float:
    return int(number) if number % 1 == 0 and abs(number) < 1e15 else float(number)
