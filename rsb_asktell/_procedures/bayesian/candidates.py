"""The designs that are worth a look in one round."""

from __future__ import annotations

from collections.abc import Set

import numpy as np

from rsb_asktell._procedures.bayesian.promise import Contest
from rsb_asktell._procedures.grid import Grid, Rows
from rsb_asktell._procedures.moves import mended

GENERATIONS = 4
MOVES = 200
PARENTS = 10
RANDOM = 100


def at_random(grid: Grid, count: int, rng: np.random.Generator) -> Rows:
    """Return up to so many designs from all over the space."""
    return mended(grid, rng.integers(grid.sizes, size=(count, len(grid.sizes))), rng)


def moved(grid: Grid, parents: Rows, count: int, rng: np.random.Generator) -> Rows:
    """Return up to so many designs that differ from a parent in one, two, three or all factors."""
    sizes = np.array(grid.sizes)
    rows = parents[rng.integers(len(parents), size=count)]
    reach = np.exp(rng.uniform(np.log(0.01), np.log(1 / 3), (count, 1))) * sizes
    steps = rng.normal(0, reach)
    stepped = np.clip(rows + np.sign(steps) * np.ceil(np.abs(steps)), 0, sizes - 1).astype(np.int64)
    changed = np.where(grid.ordered, stepped, rng.integers(sizes, size=rows.shape))
    turns = rng.random(rows.shape).argsort(axis=1)
    chosen = turns < rng.choice([1, 2, 3, len(sizes)], (count, 1))
    return mended(grid, np.where(chosen, changed, rows), rng)


def shortlist(contest: Contest, barred: Set[int], count: int, rng: np.random.Generator) -> Rows:
    """Return the most promising of the tried designs, and of each generation of new ones."""
    beliefs, grid = contest.beliefs, contest.beliefs.grid
    pool = beliefs.rows[beliefs.tried]
    promise = contest.log_promise(pool)
    seen = {*barred, *grid.numbers(pool)}
    best = beliefs.rows[beliefs.ranked()[:3]]
    for generation in range(GENERATIONS):
        if generation:
            parents = pool[np.argsort(-promise, kind="stable")[:PARENTS]]
            rows = moved(grid, np.concatenate((best[:1], parents)), MOVES, rng)
        else:
            rows = np.concatenate((moved(grid, best, MOVES, rng), at_random(grid, RANDOM, rng)))
        places = {design: row for row, design in enumerate(grid.numbers(rows))}
        rows = rows[[row for design, row in places.items() if design not in seen]]
        seen.update(places)
        fresh = contest.log_promise(rows)
        pool, promise = np.concatenate((pool, rows)), np.append(promise, fresh)
    return pool[np.argsort(-promise, kind="stable")[:count]]
