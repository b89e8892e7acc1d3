"""Each input's part in the uncertainty, by regression on how its resamples moved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from attrs import field, frozen

from rsb_asktell._procedures.assessment.spread import Spread
from rsb_asktell._procedures.samples import Floats

_WIDENING = 15  # Over the number of records. It was set by simulation, on skewed data.


def _finite(values: Iterable[float]) -> tuple[float, ...]:
    """Return the values, or zeros if any is not finite, as a given distribution's may be."""
    given = np.array(list(values), dtype=float)
    return tuple((given if np.isfinite(given).all() else np.zeros_like(given)).tolist())


@frozen
class Draws:
    """The mean and the standard deviation of one input under each resample."""

    records: int | None  # None for an input that was given, not measured.
    rejected: bool  # Whether it follows families that its data reject.
    means: tuple[float, ...] = field(converter=_finite)
    sds: tuple[float, ...] = field(converter=_finite)


def shares(scores: Floats, inputs: Sequence[Draws]) -> Floats:
    """Return each input's part in the variance of the rows of ``scores``: all 0 if none varies."""
    if not scores.any():
        return np.zeros(len(inputs))
    moves = np.array([each for draws in inputs for each in (draws.means, draws.sds)])
    moves -= moves[:, :1]
    moves -= moves.mean(axis=1, keepdims=True)
    lengths = np.hypot.reduce(moves, axis=1)
    moves /= np.where(lengths > 0, lengths, 1)[:, None]
    slopes, _, rank, _ = np.linalg.lstsq(moves.T, scores.T, rcond=1e-9)
    parts = (slopes[:, :, None] * moves[:, None, :]).reshape(len(inputs), 2, -1).sum(axis=1)
    explained = (parts**2).sum(axis=1)
    # Each regressor also explains, by chance, one degree of freedom's worth of what is left.
    left = ((scores - slopes.T @ moves) ** 2).sum() / max(scores.shape[1] - 1 - rank, 1)
    beyond_chance = np.maximum(explained - left * (lengths > 0).reshape(-1, 2).sum(axis=1), 0)
    found: Floats = beyond_chance if beyond_chance.any() else explained
    return found / found.sum() if found.any() else found


def widened(spread: Spread, inputs: Sequence[Draws]) -> Spread:
    """Return the spread with an allowance for few records, in the inputs that cause it.

    A small sample that lacks the tail gives too low a mean, and too narrow a spread to show it.
    """
    scarcity = np.array([1 / each.records if each.records else 0 for each in inputs])
    parts = shares(spread.scores[spread.complete], inputs)
    return spread.scaled(1 + _WIDENING * (parts @ scarcity if parts.any() else scarcity.max()), 1)
