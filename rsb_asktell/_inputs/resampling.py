"""Scenarios that vary as the data might have: draw the data again, refit, keep the likeliest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.arrivals.process import Arrivals
from rsb_asktell._inputs.data import Floats
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.fitting import Fitting, likeliest

_MOST_TRIES = 10

Input = Distribution | Arrivals


@attrs.frozen(eq=False)
class Resamples:
    """One input in each resample: its distribution, and the mean and spread of what was drawn.

    An input that was given rather than fitted has no ``records``. For it, and for censored data,
    the means and standard deviations are those of the distributions.
    """

    records: int | None
    distributions: tuple[Input, ...]
    means: Floats
    sds: Floats


def own_data(members: Sequence[Input]) -> Fitting | Arrivals | None:
    """Return the data that a lone empirical distribution or replay holds, or None."""
    if len(members) > 1:
        return None
    if isinstance(only := members[0], Arrivals):
        return only if only.name == "replay" else None
    return Fitting(only._sorted_data()) if only._values else None


def resample_input(source: Fitting | Arrivals, count: int, rng: np.random.Generator) -> Resamples:
    """Return ``count`` resamples of one input's data."""
    if isinstance(source, Arrivals):
        return _resample_cycles(source, count, rng)
    return _resample_values(source, count, rng)


def _resample_values(fitting: Fitting, count: int, rng: np.random.Generator) -> Resamples:
    """Return ``count`` refits. If no family was kept, each is an empirical distribution."""
    families, (values, marks) = fitting.families_to_refit(), fitting.ordered()
    distributions, moments = [], []
    for _ in range(count * _MOST_TRIES):
        chosen = np.sort(rng.integers(values.size, size=values.size))
        drawn = values[chosen]
        refit, _ = likeliest(
            drawn, None if marks is None else marks[chosen], families, fitting.options
        )
        if marks is None:
            # A few records may give one value only. To draw again would narrow the spread.
            distributions.append(refit or Distribution.empirical(drawn))
            moments.append((drawn.mean(), drawn.std()))
        elif refit:  # Censored data have no empirical distribution or mean to fall back on.
            distributions.append(refit)
            moments.append((refit.mean(), refit._sd()))
        if len(distributions) == count:
            means, sds = np.transpose(moments)
            return Resamples(values.size, _numbered(distributions), means, sds)
    raise DataError(
        "Hardly any resample of the censored data gives a usable fit. Try other families, or "
        "collect more values that are not censored."
    )


def _resample_cycles(replay: Arrivals, count: int, rng: np.random.Generator) -> Resamples:
    """Return ``count`` replays, each of as many whole cycles, drawn with replacement."""
    cycles = replay._recorded
    if len(cycles) < 2:
        raise DataError("One cycle of arrivals cannot be resampled. Use a longer log.")
    drawn: list[Arrivals] = []
    while len(drawn) < count:
        chosen = [cycles[index] for index in rng.integers(len(cycles), size=len(cycles))]
        if any(chosen):  # A sparse log may give only empty cycles, which have no rates.
            drawn.append(replay._replaying(chosen))
    means, sds = np.array([(each.mean(), each._sd()) for each in drawn]).T
    return Resamples(len(cycles), _numbered(drawn), means, sds)


def repeat_given(
    name: str, given: Sequence[Input], count: int, rng: np.random.Generator
) -> Resamples:
    """Return the distributions of an input without data, each equally often, in random order."""
    if len(given) > count:
        raise SettingError(
            f"The input {name!r} has {len(given):,} given distributions, and {count} resamples "
            "cannot hold them all. Give it fewer, or take more resamples."
        )
    order = rng.permutation(count) % len(given)
    means, sds = np.array([(each.mean(), each._sd()) for each in given]).T
    return Resamples(None, tuple(given[index] for index in order), means[order], sds[order])


def _numbered(distributions: Iterable[Input]) -> tuple[Input, ...]:
    """Number the repeats: a study's scenarios are distinct, and to drop any would bias the rest."""
    seen: Counter[Input] = Counter()
    numbered = []
    for distribution in distributions:
        numbered.append(distribution._repeated(seen[distribution]))
        seen[distribution] += 1
    return tuple(numbered)
