"""The designs among which a choice is assessed, after a search."""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.bounds.gap import seeming_excess, worst_systems
from rsb_asktell._procedures.moves import one_moved, two_moved
from rsb_asktell._procedures.samples import Samples

_MOST_PAIRS, _OTHERS = 100, 10


def designs_to_assess(samples: Samples, choice: int, *, frugal: bool) -> tuple[int, ...]:
    """Return the choice, its close neighbours, and the best other designs that were tried.

    Close neighbours differ by a level in one factor, or also in two if that makes at most 100 more
    and runs need not be ``frugal``.
    The others are the 10 best that were run in every scenario, first those that seem to qualify.
    If some designs cannot run, the close ones too must have been run in every scenario.
    """
    grid, shape = samples.goal.grid, samples.shape
    assert grid is not None
    close, pairs = [choice, *one_moved(grid, choice)], two_moved(grid, choice)
    if len(pairs) <= _MOST_PAIRS and not frugal:
        close += pairs
    scores = samples.moments(worst_systems(samples)).mean
    order = np.lexsort((scores, np.maximum(seeming_excess(samples), 0)))
    complete = order[~shape.greatest(samples.counts == 0)[order]]
    others = [samples.goal.designs[place] for place in complete.tolist()]
    if samples.excluded.any():
        close = [choice, *(design for design in close[1:] if design in others)]
    return (*close, *[design for design in others if design not in close][:_OTHERS])
