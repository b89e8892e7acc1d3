"""The moves from one design to others. Each leads to a design that obeys the rules."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from rsb_asktell._procedures.grid import Designs, Grid, Rows, eased
from rsb_asktell._procedures.samples import Ints

_SWEEPS = 3  # How often each factor may be changed to mend a design.


def neighbours(grid: Grid, design: int, *, single_levels: bool = False) -> Designs:
    """Return the designs that differ in one factor, or in two by the smallest steps.

    With ``single_levels``, those steps must be of one level each, as they were in release 0.3.0.
    """
    pairs = two_moved(grid, design, single_levels=single_levels)
    designs = [*along_factors(grid, design), *pairs]
    if grid.baseline is None or grid.baseline == design or grid.baseline in designs:
        return designs
    return [*designs, grid.baseline]


def along_factors(grid: Grid, design: int) -> Designs:
    """Return the designs that differ in one factor, by any amount."""
    here = grid.positions([design])[0]
    levels = [np.delete(np.arange(size), at) for size, at in zip(grid.sizes, here, strict=True)]
    return _one_changed(grid, here, levels)


def one_moved(grid: Grid, design: int, share: float = 0.0) -> Designs:
    """Return the designs with one factor moved by a share of its range, or by one level."""
    here = grid.positions([design])[0]
    levels = [[path[0] for path in paths] for paths in _paths(grid, here, share)]
    return _one_changed(grid, here, [np.array(own, dtype=np.int64) for own in levels])


@lru_cache(maxsize=32)  # A search asks for these several times in each round.
def two_moved(
    grid: Grid, design: int, share: float = 0.0, *, single_levels: bool = False
) -> Designs:
    """Return the same with two factors moved, for each pair of factors and of directions.

    Where such a design breaks a rule, the nearest further on that obeys the rules takes its place.
    """
    here = grid.positions([design])[0]
    paths = _paths(grid, here, share)
    moves = [
        (first, second, *pair)
        for first in range(len(here))
        for second in range(first)
        for pair in product(paths[first], paths[second])
    ]
    rows = np.tile(here, (len(moves), 1))
    for row, (first, second, first_path, second_path) in zip(rows, moves, strict=True):
        row[first], row[second] = first_path[0], second_path[0]
    if not single_levels:
        for broken in np.flatnonzero(~grid.obey(rows)).tolist():
            rows[broken] = _nearest(grid, rows[broken], *moves[broken])
    return tuple(grid.numbers(rows[grid.obey(rows)]))


def mended(grid: Grid, rows: Rows, rng: np.random.Generator) -> Rows:
    """Return those of the rows that obey the rules, or that a few changes of one factor mend.

    A random design hardly ever has an exact total. So its factors, in a random order, each take
    the nearest level that leaves the rules broken by least.
    """
    if not grid.rules:
        return rows
    rows, sizes = rows.copy(), np.array(grid.sizes)
    levels, order = np.arange(sizes.max()), np.tile(np.arange(len(sizes)), (len(rows), 1))
    for factors in np.tile(rng.permuted(order, axis=1), _SWEEPS).T:
        broken = np.flatnonzero(~grid.obey(rows))
        if not len(broken):
            break
        moved = factors[broken]
        now = rows[broken, moved]
        excess = np.where(levels < sizes[moved, None], 0.0, np.inf)
        for amounts, most in grid.rules:
            others = grid.totals(amounts, rows[broken]) - amounts[moved, now]
            unit = np.abs(amounts).max() or 1.0
            excess += np.maximum(others[:, None] + amounts[moved] - most, 0) / unit
        least = excess <= excess.min(axis=1, keepdims=True) + 1e-12
        distances = np.abs(levels - now[:, None])
        rows[broken, moved] = np.where(least, distances, sizes.max()).argmin(axis=1)
    obeying: Rows = rows[grid.obey(rows)]
    return obeying


def _paths(grid: Grid, here: Ints, share: float) -> list[list[range]]:
    """Return for each factor, and each direction, the levels from a step away to the end."""

    def of_factor(size: int, ordered: bool, at: int) -> Iterator[range]:
        if not ordered:  # Then every other level is a direction of its own.
            yield from (range(level, level + 1) for level in range(size) if level != at)
            return
        step = max(round(share * size), 1)
        if at > 0:
            yield range(max(at - step, 0), -1, -1)
        if at < size - 1:
            yield range(min(at + step, size - 1), size)

    factors = zip(grid.sizes, grid.ordered, here.tolist(), strict=True)
    return [list(of_factor(*factor)) for factor in factors]


def _one_changed(grid: Grid, here: Ints, levels: list[Ints]) -> Designs:
    """Return the designs in which one factor has one of its ``levels``."""
    factors = np.arange(len(here)).repeat(list(map(len, levels)))
    steps = np.concatenate(levels) - here[factors]
    if grid.rules:
        rows = np.tile(here, (len(factors), 1))
        rows[np.arange(len(rows)), factors] += steps
        obeying = grid.obey(rows)
        factors, steps = factors[obeying], steps[obeying]
    return grid.stepped(here, factors, steps)


def _nearest(
    grid: Grid, row: Ints, first: int, second: int, first_path: range, second_path: range
) -> Ints:
    """Return the row with two factors moved by the fewest levels that obey the rules, if any do."""
    others = np.delete(np.arange(len(row)), (first, second))
    obeying = np.ones((len(first_path), len(second_path)), dtype=bool)
    for amounts, most in grid.rules:
        room = most - eased(amounts[others, row[others]]).sum()
        down, across = eased(amounts[first, first_path]), eased(amounts[second, second_path])
        if down.min() + across.min() > room:
            return row
        obeying &= np.add.outer(down, across) <= room
    first_steps, second_steps = obeying.nonzero()
    if not len(first_steps):
        return row
    nearest, moved = (first_steps + second_steps).argmin(), row.copy()
    moved[first], moved[second] = (
        first_path[first_steps[nearest]],
        second_path[second_steps[nearest]],
    )
    return moved
