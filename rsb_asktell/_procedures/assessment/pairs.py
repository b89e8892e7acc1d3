"""Each alternative's means of one output, judged by its difference from the choice.

The choice usually has the most replications, so it shows how lucky the others' first few were.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.assessment.spread import Layout, Runs, Spread
from rsb_asktell._procedures.bounds.means import TIED_OTHERS, TIED_RUNS
from rsb_asktell._procedures.paired import without_luck
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Moments, Samples, safe_unit


@frozen(eq=False)
class Pairs:
    """Every alternative beside the choice, on the replications that both have."""

    spread: Spread  # Its means, less the luck that the choice's further replications show.
    unshared: Floats  # The part of its noise that differs from one resample to the next.
    equal: Bools  # Whether those replications all equal the choice's. False for the choice.
    source: Ints  # Whose figures it takes: the choice's if that has all its runs, or else its own.
    unconfirmed: Bools  # Whether it has differed so seldom that a rare difference may be hiding.

    @classmethod
    def of(cls, samples: Samples, choice: int) -> Pairs:
        layout, everyone = Layout.of(samples), np.arange(samples.shape.k)
        chosen = np.full_like(everyone, choice)
        whole, shared = Runs.of(samples, layout, everyone), layout.shared(everyone, chosen)
        ours, theirs = Runs.of(samples, shared, everyone), Runs.of(samples, shared, chosen)
        apart = Runs.of(samples, shared, everyone, chosen)

        means, noise = _less_luck(whole, choice, ours, theirs, apart)
        shallower = (layout.width > 0) & (layout.depth < layout.depth[choice])
        means = np.where(shallower[:, None], means, whole.means)
        spread = Spread.of_means(means, np.where(shallower, noise, whole.noise), layout)

        rivals = (layout.width > 0) & (everyone != choice)
        equal = rivals & ~apart.means.any(axis=1) & (apart.pooled_sd == 0)
        source = np.where(equal & (layout.depth <= layout.depth[choice]), choice, everyone)

        enough = runs_to_confirm(layout, choice)
        heads = samples.heads(samples.shape.first, enough)
        differences = np.count_nonzero(np.abs(heads - heads[choice]) > 0, axis=1)
        unconfirmed = rivals & (layout.first < enough) & (differences < TIED_OTHERS)
        return cls(spread, _unshared(samples, whole)[source], equal, source, unconfirmed)


def runs_to_confirm(layout: Layout, choice: int) -> int:
    """Return the replications of the first resample after which a likeness is believed."""
    return min(int(layout.first[choice]), TIED_RUNS)


def _less_luck(
    whole: Runs, choice: int, ours: Runs, theirs: Runs, apart: Runs
) -> tuple[Floats, Floats]:
    """Return the corrected means under each resample, and their standard errors."""
    # Two replications give no slope, so all resamples of an alternative share one.
    unit, depth = safe_unit(whole.pooled_sd), np.maximum(ours.layout.depth, 1)
    zeros = np.zeros(len(depth))
    system, reference, difference = (
        Moments(depth, runs.means.T, runs.pooled_sd / unit, zeros) for runs in (ours, theirs, apart)
    )
    level, level_error = whole.means[choice, :, None], np.nan_to_num(whole.noise[choice], posinf=0)
    means, error = without_luck(system, reference, difference, level, level_error / unit)
    return means.T, unit * error


def _unshared(samples: Samples, whole: Runs) -> Floats:
    """Return about 1 for independent resamples, and near 0 where they have the same luck."""
    systems = np.arange(samples.shape.n_systems).reshape(samples.shape.k, -1)
    steps = samples.moments(systems[:, 1:].ravel(), systems[:, :-1].ravel())
    sd = np.hypot.reduce(steps.sd.reshape(samples.shape.k, -1), axis=1)
    sd /= np.sqrt(2 * np.maximum(whole.layout.width - 1, 1))
    part: Floats = np.divide(sd, whole.usual_sd, out=np.ones_like(sd), where=sd < whole.usual_sd)
    return part
