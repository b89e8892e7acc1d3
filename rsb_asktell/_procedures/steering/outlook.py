"""How the alternatives seem to stand, on the objective and on every limit. It only steers."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.bounds.gap import best_of
from rsb_asktell._procedures.bounds.limits import Feasibility
from rsb_asktell._procedures.samples import Floats, Samples
from rsb_asktell._procedures.steering.estimates import Estimates, estimate

OBJECTIVE = -1  # The ground of a dismissal, if it is not the number of a limit.


@frozen(eq=False)
class Outlook:
    """Estimates of the objective unless it is known, and of each limit's output in tolerances."""

    objective: Estimates | None
    limits: list[Estimates]
    scores: Floats  # Each alternative's worst-case objective.
    excess: Floats  # And how far above a limit it is at worst: minus infinity without data.

    @classmethod
    def of(cls, samples: Samples, unit: float | None = None) -> Outlook:
        shape, goal = samples.shape, samples.goal
        limits = [
            estimate(output, limit.tolerance, limit.most)
            for limit, output in zip(goal.limits, samples.constrained, strict=True)
        ]
        excess = np.full(shape.k, -np.inf)
        for each in limits:
            excess = np.maximum(excess, shape.greatest(each.mean))
        if goal.costs is not None:
            return cls(None, limits, goal.costs, excess)
        objective = estimate(samples, unit)
        return cls(objective, limits, shape.greatest(objective.mean), excess)

    def leader(
        self, feasibility: Feasibility, present: int | None = None, loyalty: float = 0.0
    ) -> int | None:
        """Return the best alternative that seems feasible, or ``present`` if within ``loyalty``."""
        eligible = feasibility.eligible(self.excess, present)
        best = best_of(self.scores, eligible)
        if present is None or best is None or not eligible[present] or self.objective is None:
            return best
        return best if self.scores[present] - self.scores[best] > loyalty else present
