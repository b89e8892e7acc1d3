"""What the proof of a search rests on: the leader's neighbours, and its share of alpha.

Any design of the space may come to lead, so all must share alpha. But the first replications only
find the *anchor*, and enter no bound. So the shares may favour the designs near the anchor.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve

from rsb_asktell._procedures.grid import Grid
from rsb_asktell._procedures.moves import neighbours
from rsb_asktell._procedures.samples import Bools, Samples

PILOT = 2  # The replications of each system on which the anchor may depend.
_EVEN = 0.1  # The part of alpha that is shared evenly, in case the anchor is far off.


def share_of(design: int, grid: Grid, anchor: int | None) -> float:
    """Return a design's share of alpha. The shares of the whole space sum to 1."""
    if anchor is None:
        return 1 / grid.size
    share = 1.0
    positions = grid.positions([design, anchor]).T
    for (here, there), size, ordered in zip(positions, grid.sizes, grid.ordered, strict=True):
        distances = np.abs(np.arange(size) - there)
        weights = (1.0 + (distances if ordered else distances > 0)) ** -2
        share *= weights.item(here) / weights.sum().item()
    return (1 - _EVEN) * share + _EVEN / grid.size


def for_proof(samples: Samples, leader: int | None) -> Samples:
    """Return what may prove a search's leader: the runs after the pilot, and its share of alpha."""
    goal = samples.goal
    if goal.grid is None:
        return samples
    anchor = None if leader is None else goal.anchor
    share = share_of(goal.designs[leader or 0], goal.grid, anchor)
    return evolve(samples.after(PILOT), goal=evolve(goal, share=share))


def rivals_of(samples: Samples, leader: int | None) -> tuple[Bools, float]:
    """Return which alternatives the leader is held against, and how much better others may be.

    In a search those are its neighbours, of which some may not have been tried.
    """
    grid, designs = samples.goal.grid, samples.goal.designs
    if grid is None:
        return np.arange(samples.shape.k) != leader, 0.0
    if leader is None:  # A search never proves that no design qualifies.
        return np.zeros(len(designs), dtype=bool), math.inf
    near = set(neighbours(grid, designs[leader], single_levels=samples.goal.single_levels))
    rivals, untried = np.array([design in near for design in designs]), near.difference(designs)
    if not untried:
        return rivals, 0.0
    if grid.prices is None:
        return rivals, math.inf
    costs = grid.costs(grid.positions([designs[leader], *untried]))
    assert costs is not None
    return rivals, float((costs[0] - costs).max())
