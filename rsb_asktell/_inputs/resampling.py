"""Scenarios that vary as the data might have: draw the data again, refit, keep the likeliest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.fitting import likeliest


@attrs.frozen(eq=False)
class Resamples:
    """One input in each resample: its distribution, and the mean and spread of what was drawn.

    An input that was given rather than fitted has no ``records``, and the means and standard
    deviations are those of its distributions.
    """

    records: int | None
    distributions: tuple[Distribution, ...]
    means: NDArray[np.float64]
    sds: NDArray[np.float64]


def resample_data(
    data: NDArray[np.float64], families: Sequence[str], count: int, rng: np.random.Generator
) -> Resamples:
    """Return ``count`` refits. Without ``families``, each is an empirical distribution."""
    ordered = np.sort(data)  # So that the order of the rows does not matter.
    distributions, means, sds = [], np.empty(count), np.empty(count)
    for index in range(count):
        drawn = ordered[np.sort(rng.integers(ordered.size, size=ordered.size))]
        # A few records may give one value only. To draw again would narrow the spread.
        distributions.append(likeliest(drawn, families) or Distribution.empirical(drawn))
        means[index], sds[index] = drawn.mean(), drawn.std()
    return Resamples(data.size, _told_apart(distributions), means, sds)


def deal(
    name: str, given: Sequence[Distribution], count: int, rng: np.random.Generator
) -> Resamples:
    """Return the distributions of an input without data, each equally often, in random order."""
    if len(given) > count:
        raise SettingError(
            f"The input {name!r} has {len(given):,} given distributions, and {count} resamples "
            "cannot hold them all. Give it fewer, or take more resamples."
        )
    order = rng.permutation(count) % len(given)
    means, sds = np.array([(each.mean(), each.std()) for each in given]).T
    return Resamples(None, tuple(given[index] for index in order), means[order], sds[order])


def _told_apart(distributions: Iterable[Distribution]) -> tuple[Distribution, ...]:
    """Number the repeats: a study's scenarios are distinct, and to drop any would bias the rest."""
    seen: Counter[Distribution] = Counter()
    numbered = []
    for distribution in distributions:
        numbered.append(distribution._repeated(seen[distribution]))
        seen[distribution] += 1
    return tuple(numbered)
