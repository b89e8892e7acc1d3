"""Statistics of the differences between pairs of systems, without holding a table of all pairs.

Take each system's outputs, less their mean, as a point. The squared distance between two points is
then the sum of squares behind the paper's S^2 for that pair, so one matrix product measures many
pairs. Those products only ever choose which pairs to look at: decisions rest on `standard_errors`.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.goal import Goal
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

MAX_SYSTEMS = 100_000  # At worst, time grows with the square of this.

_ROWS = 64  # Points measured against their groups at once.
_VALUES = 1 << 15  # Values worked on at once: few enough to stay in the processor's cache.
_ROUNDING = 1e-9  # Far more than a matrix product's error, relative to the squared lengths.


def check_problem(procedure: object, shape: Shape, goal: Goal) -> None:
    """Refuse what the paper does not cover, and more systems than can be compared in pairs."""
    if goal.limits or goal.costs is not None:
        asked = "constraints" if goal.limits else "an objective that is known without simulating"
        raise SettingError(
            f"{type(procedure).__name__} cannot take {asked}, because the paper's procedures and "
            "their guarantees only compare the means of one simulated output: use Adaptive or "
            "FixedBudget."
        )
    if shape.n_systems > MAX_SYSTEMS:
        raise SettingError(
            f"{type(procedure).__name__} compares all pairs of systems and takes at most "
            f"{MAX_SYSTEMS:,} systems, not {shape.n_systems:,}: use Adaptive, or fewer "
            "alternatives or scenarios."
        )


def batches(count: int, length: int) -> Iterator[slice]:
    """Yield slices that take ``count`` rows of ``length`` values a few at a time."""
    step = max(1, _VALUES // length)
    return (slice(start, start + step) for start in range(0, count, step))


def origin(samples: Samples) -> float:
    """Return a value to measure all means from, which keeps the digits of 1e9 +- 1.

    It is an output, so that whole numbers stay whole and their ties exact, and the one nearest 0,
    so that one system's huge outputs cannot swamp the others'.
    """
    firsts = samples.block(np.arange(samples.shape.n_systems), 0, 1).ravel()
    return float(firsts[np.abs(firsts).argmin()])


def standard_errors(outputs: Floats, a: Ints, b: Ints, first: int) -> Floats:
    """Return S(n) / sqrt(n) for each pair of rows ``a[p]``, ``b[p]``, at each n from ``first``."""
    last = outputs.shape[1]
    n = np.arange(first, last + 1.0)
    squares = np.empty((len(a), len(n)))
    for part in batches(len(a), last):
        differences = outputs[a[part]] - outputs[b[part]]
        differences -= differences[:, :1].copy()  # A constant difference has exactly no variance.
        sums = differences.cumsum(axis=1)[:, first - 1 :]
        differences *= differences
        squares[part] = differences.cumsum(axis=1)[:, first - 1 :] - sums * sums / n
    return np.asarray(np.sqrt(np.maximum(squares, 0) / (n * (n - 1))))


def as_points(outputs: Floats, groups: Shape) -> Floats:
    """Return the rows of ``outputs`` as points, which can be compared within each group."""
    points = outputs - outputs[:, :1]
    # Noise that a group shares would drown the small differences between its members.
    points -= points[groups.first[groups.owner]]
    points -= points.mean(axis=1, keepdims=True)
    return points


def distances(points: Floats, groups: Shape, rows: Ints) -> Iterator[tuple[Ints, slice, Floats]]:
    """Yield some of ``rows``, the span of their groups, and the squared distances between the two.

    The distances err a little low. They are -inf for points of different groups.
    """
    lengths = (1 - _ROUNDING) * np.einsum("ij,ij->i", points, points)
    for start in range(0, len(rows), _ROWS):
        part = rows[start : start + _ROWS]
        low, high = groups.owner[part[0]], groups.owner[part[-1]]
        span = slice(groups.first[low], groups.first[high] + groups.sizes[high])
        block = (-2 * points[part]) @ points[span].T
        block += lengths[span]
        block += lengths[part, None]
        if low != high:
            block[groups.owner[part, None] != groups.owner[span]] = -np.inf
        yield part, span, block


def farthest(outputs: Floats, groups: Shape, *, across: bool = False) -> tuple[Ints, Ints]:
    """Return the pair of rows in each group whose difference has the largest variance.

    With ``across``, the second row of each pair is from any other group instead.
    """
    rows = np.arange(groups.n_systems)
    compared = Shape([len(rows)]) if across else groups
    partner, distance = np.empty_like(rows), np.empty(len(rows))
    for part, span, block in distances(as_points(outputs, compared), compared, rows):
        if across:
            block[groups.owner[part, None] == groups.owner] = -np.inf
        partner[part] = span.start + block.argmax(axis=1)
        distance[part] = block.max(axis=1)
    chosen = groups.highest(distance)
    return chosen, partner[chosen]
