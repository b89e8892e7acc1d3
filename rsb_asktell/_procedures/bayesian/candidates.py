"""The designs that are worth a look in one round."""

from __future__ import annotations

from collections.abc import Set

import numpy as np

from rsb_asktell._procedures.bayesian.promise import Promise
from rsb_asktell._procedures.grid import Grid, Rows
from rsb_asktell._procedures.moves import mended
from rsb_asktell._procedures.samples import Floats

_GENERATIONS = 4
_MOVES = 200  # In each generation.
_PARENTS = 10
_KEPT = 400


def candidates(promise: Promise, excluded: Set[int], rng: np.random.Generator) -> Rows:
    """Return the most promising of the tried designs, and of some generations of new ones.

    The first is of random designs, and of moves from the best that were tried. Each later one is
    of moves from the leader and from the most promising so far.
    """
    grid, tried = promise.beliefs.grid, promise.beliefs.rows[promise.beliefs.ranked]
    pool, scores = tried, promise.of(tried)
    seen = {*excluded, *grid.numbers(tried)}
    for generation in range(_GENERATIONS):
        if generation:
            rows = _moved(grid, np.vstack((tried[0], best(pool, scores, _PARENTS))), rng)
        else:
            rows = np.vstack((_moved(grid, tried[:3], rng), at_random(grid, _MOVES // 2, rng)))
        distinct = dict(zip(grid.numbers(rows), range(len(rows)), strict=True))
        rows = rows[[row for design, row in distinct.items() if design not in seen]]
        seen.update(distinct)
        pool, scores = np.vstack((pool, rows)), np.append(scores, promise.of(rows))
    return best(pool, scores, _KEPT)


def best(rows: Rows, scores: Floats, count: int) -> Rows:
    return rows[np.argsort(-scores, kind="stable")[:count]]


def at_random(grid: Grid, count: int, rng: np.random.Generator) -> Rows:
    """Return up to so many designs from all over the space."""
    return mended(grid, rng.integers(grid.sizes, size=(count, len(grid.sizes))), rng)


def _moved(grid: Grid, parents: Rows, rng: np.random.Generator) -> Rows:
    """Return designs that differ from a parent in one, two, three or all factors.

    The steps are from a hundredth to a third of a factor's range, and at least one level.
    """
    sizes = np.array(grid.sizes)
    rows = parents[rng.integers(len(parents), size=_MOVES)]
    shares = np.exp(rng.uniform(np.log(1 / 100), np.log(1 / 3), (_MOVES, 1)))
    steps = rng.normal(0, shares * sizes)
    stepped = np.clip(rows + np.sign(steps) * np.ceil(np.abs(steps)), 0, sizes - 1).astype(np.int64)
    changed = np.where(grid.ordered, stepped, rng.integers(sizes, size=rows.shape))
    order = rng.random(rows.shape).argsort(axis=1)
    chosen = order < rng.choice([1, 2, 3, len(sizes)], (_MOVES, 1))
    return mended(grid, np.where(chosen, changed, rows), rng)
