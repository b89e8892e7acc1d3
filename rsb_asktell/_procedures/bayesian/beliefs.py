"""What the runs so far suggest of any design: one model for each output that decides."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._procedures.base import State
from rsb_asktell._procedures.bayesian.model import Kernel, Points, Posterior, fitted
from rsb_asktell._procedures.bayesian.observed import (
    most_useful,
    plainly_better,
    warped_limit,
    warped_objective,
    with_early_means,
)
from rsb_asktell._procedures.grid import Rows
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples

# The standard deviations by which a design meets every limit, if it is *safe* or *likely* to.
_SAFE, _LIKELY = 2.0, 0.7


class Beliefs:
    """The models, and the tried designs as they rank them.

    A design's *place* is its row in `rows` and `counts`.
    """

    def __init__(self, state: State, samples: Samples, *, refit: bool) -> None:
        goal = samples.goal
        assert goal.grid is not None
        self.grid, self.m = goal.grid, samples.shape.m
        self.rows, self.counts = (
            self.grid.positions(goal.designs),
            samples.counts.reshape(-1, self.m),
        )
        self._state, self._refit = state, refit
        self.kernels: list[Kernel] = []
        # Each model whose true means must stay below a mark, and that mark.
        self.limited: list[tuple[Posterior, float]] = []
        self.objective: Posterior | None = None
        # For each output, the expected true means of the listed designs, and their deviations.
        self._tables: list[tuple[Floats, Floats]] = []

        systems, runs, points = self._observed(*with_early_means(samples.counts))
        x = self.scaled(self.rows)
        self._safety = np.full(len(x), np.inf)
        for limit, output in zip(goal.limits, samples.constrained, strict=True):
            values, most, aim = warped_limit(output.moments(systems, most=runs).mean, limit)
            posterior = self._model(points, values)
            means, sds = posterior.true_means(x)
            self._safety = np.minimum(self._safety, ((most - means) / sds).min(axis=1))
            self.limited.append((posterior, aim))
            self._tables.append((means, sds))
        scores = goal.costs
        if scores is None:
            values = warped_objective(samples.moments(systems, most=runs))
            self.objective = self._model(points, values)
            means, sds = self.objective.true_means(x)
            scores = (means + sds).max(axis=1)
            self._tables.append((means, sds))
        if samples.excluded.any():
            # Failure is one more output to keep below 0: it is 1 if a design cannot run, or -1.
            asked = np.flatnonzero(state.targets)
            systems, _, points = self._observed(asked, np.ones_like(asked))
            failures = np.where(samples.excluded[systems // self.m], 1.0, -1.0)
            posterior = self._model(points, failures)
            means, sds = posterior.true_means(x)
            # Where a design has not been run it may fail, which makes it less than safe.
            unseen = np.where(self.counts > 0, np.inf, -means / sds).min(axis=1)
            self._safety = np.minimum(self._safety, np.maximum(unseen, _LIKELY))
            self.limited.append((posterior, 0.0))

        # The tried designs: first the safe ones from the best down, then the others by safety.
        self.ranked = self._in_order(scores)
        if self.objective is not None:
            # A model takes a lone good design for noise, so plain evidence overrules it.
            self.ranked = self._in_order(scores, plainly_better(samples, self.ranked.item(0)))

    def _in_order(self, *scores: Floats) -> Ints:
        """Return the tried designs by safety, and then by the scores from the last to the first."""
        order = np.lexsort((*scores, -np.minimum(self._safety, _SAFE)))
        tried: Ints = order[self.counts[order].any(axis=1)]
        return tried

    def _observed(self, systems: Ints, runs: Ints) -> tuple[Ints, Ints, Points]:
        """Return as many of these means as a model can hold, and their points."""
        centres = self._state.centres
        rows, leader = self.rows[systems // self.m], self.rows[centres[0][0] if centres else 0]
        apart = np.where(self.grid.ordered, self.scaled(rows - leader), rows != leader)
        kept = most_useful((apart**2).sum(axis=1), runs)
        systems, runs = systems[kept], runs[kept]
        return systems, runs, self.points(rows[kept], systems % self.m, runs)

    def _model(self, points: Points, values: Floats) -> Posterior:
        """Return the next output's model, with the kernel that it had, or one fitted from that."""
        ordered, earlier = np.array(self.grid.ordered), self._state.kernels[len(self.kernels) :]
        kernel = Kernel(ordered, np.array(earlier[0])) if earlier else Kernel.usual(ordered)
        if self._refit or not earlier:
            kernel = fitted(kernel, points, values)
        self.kernels.append(kernel)
        return Posterior(kernel, points, values, self.m)

    def scaled(self, rows: Rows) -> Floats:
        scaled: Floats = rows / np.maximum(np.array(self.grid.sizes) - 1, 1)
        return scaled

    def points(self, rows: Rows, scenarios: Ints, runs: Ints | float = math.inf) -> Points:
        """Return the means of so many runs, or else the true means."""
        return Points(self.scaled(rows), scenarios, np.full(len(rows), runs, dtype=float))

    def is_safe(self, place: int) -> bool:
        return bool(self._safety[place] >= _SAFE)

    def leader(self, among: Bools | bool = True) -> int | None:
        """Return the first in rank of the designs that are likely to meet the limits."""
        eligible = among & (self._safety >= _LIKELY)
        return next(iter(self.ranked[eligible[self.ranked]].tolist()), None)

    def worst_scenarios(self, place: int, caution: float = 0.0) -> list[int]:
        """Return a design's worst scenario for each limit, and last for the objective.

        Its means are taken to be higher than expected by ``caution`` standard deviations.
        """
        return [int((means[place] + caution * sds[place]).argmax()) for means, sds in self._tables]
