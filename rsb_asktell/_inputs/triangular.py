"""The maximum-likelihood triangular distribution whose lower end is at least 0.

The likelihood has a peak at many data points as the mode, and a general optimizer stops at
whichever is nearest. So the best ends are found for each such mode, and the best of all is taken.

The data are scaled to run from 0 to 1. The ends lie ``below`` under 0 and ``above`` over 1.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._inputs.data import Floats

_CELLS = 250_000  # Modes times distinct values at once: up to 500 values, every mode is tried.
_LEAST_MODES = 4
_MOST_STEPS = 200


def fit_triangular(data: Floats) -> tuple[float, float, float]:
    """Return the lower end, the mode and the upper end."""
    points, counts = np.unique(data, return_counts=True)
    span = points[-1] - points[0]
    x, weights, room = (points - points[0]) / span, counts / data.size, points[0] / span

    # With too many modes to try, start from an even spread of them. Then move each to the best
    # mode for its ends, and its ends to the best for that mode, until nothing moves.
    tried = min(x.size, max(_CELLS // x.size, _LEAST_MODES))
    modes = np.linspace(0, x.size - 1, tried).round().astype(np.intp)
    for _ in range(_MOST_STEPS):
        below, above = _best_ends(x, weights, modes, room)
        likelihood = _log_likelihood(x, weights, below, above)
        moved = np.unique(likelihood.argmax(axis=1))
        if np.isin(moved, modes).all():
            break
        modes = moved

    row, mode = np.unravel_index(likelihood.argmax(), likelihood.shape)
    low = 0.0 if below[row] >= room else max(points[0] - below[row] * span, 0.0)
    return low, points[mode], points[-1] + above[row] * span


def _best_ends(
    x: Floats, weights: Floats, modes: NDArray[np.intp], room: float
) -> tuple[Floats, Floats]:
    """Return, for each mode, the ends that maximize the likelihood."""
    peak = x[modes]
    left = weights * np.maximum(peak[:, None] - x, 0)
    right = weights * np.maximum(x - peak[:, None], 0)
    # A mode at an extreme of the data has no slope on that side: the end is the mode itself.
    has_left, has_right = peak > 0, peak < 1
    below, above = np.where(has_left, min(0.1, room), 0), np.where(has_right, 0.1, 0)
    left, right = left[has_left], right[has_right]
    for _ in range(_MOST_STEPS):
        before = np.concatenate([below, above])
        step = _newton_step(x, left, peak[has_left], below[has_left], above[has_left])
        below[has_left] = np.minimum(step, room)
        above[has_right] = _newton_step(
            1 - x, right, 1 - peak[has_right], above[has_right], below[has_right]
        )
        if np.allclose(np.concatenate([below, above]), before, rtol=1e-10, atol=0):
            break
    return below, above


def _newton_step(x: Floats, pull: Floats, peak: Floats, near: Floats, far: Floats) -> Floats:
    """Move the end that is ``near`` under 0 towards its best place, with the other end fixed.

    There ``balance`` is 1. It falls as the end moves out; the step is in the logarithms of both.
    """
    distance = x + near[:, None]
    terms = pull / distance
    total, width = terms.sum(axis=1), 1 + near + far
    balance = total * width / (peak + near)
    slope = near * ((terms / distance).sum(axis=1) / total + 1 / (peak + near) - 1 / width)
    moved: Floats = near * np.exp(np.clip(np.log(balance) / slope, -1, 1))
    return moved


def _log_likelihood(x: Floats, weights: Floats, below: Floats, above: Floats) -> Floats:
    """Return it per observation, less a constant: a row for each pair of ends, a column a mode."""
    rising = _side(x, weights, below)
    falling = _side(1 - x[::-1], weights[::-1], above)[:, ::-1]
    total: Floats = rising + falling - np.log(1 + below + above)[:, None]
    return total


def _side(x: Floats, weights: Floats, near: Floats) -> Floats:
    """Return, for each mode, the sum over the points up to it of log(density / peak density)."""
    # An end on a data point gives that point no density, unless it is the mode too.
    closed = near == 0
    logs = np.log(x + np.where(closed, 1, near)[:, None])
    sums: Floats = np.cumsum(weights * logs, axis=1) - np.cumsum(weights) * logs
    sums[closed, 1:] = -np.inf
    return sums
