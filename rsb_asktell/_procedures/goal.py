"""What a study asks of its outputs, beyond the smallest worst-case mean of one of them."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._procedures.grid import Grid

Range: TypeAlias = tuple[float, float]  # The least and the most that a replication can be.


@frozen
class Limit:
    """An output whose mean must be at most ``most`` in every scenario."""

    most: float
    tolerance: float


@frozen(eq=False)
class Goal:
    """The limits, a known objective and the baseline, all signed so that smaller is better."""

    limits: tuple[Limit, ...] = ()
    costs: NDArray[np.float64] | None = None  # Each alternative's objective, if it is known.
    baseline: int | None = None  # An alternative to sample in all its scenarios.
    # These are for a search. `bounds.neighbours` explains the anchor and the share.
    grid: Grid | None = None  # The whole space.
    designs: tuple[int, ...] = ()  # The design that each alternative is.
    anchor: int | None = None  # The design at which the descents ended.
    share: float | None = None  # The leader's share of alpha.
    single_levels: bool = False  # As in `State`.


PLAIN = Goal()
