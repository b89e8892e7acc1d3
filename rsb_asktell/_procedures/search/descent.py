"""The first stage of a search: descents from several starts, on two replications a design.

Common random numbers make those a fixed function of the design, which can be searched as if there
were no noise.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve

from rsb_asktell._procedures.bounds.limits import MIDWAY
from rsb_asktell._procedures.bounds.neighbours import PILOT
from rsb_asktell._procedures.grid import Designs, Grid
from rsb_asktell._procedures.moves import mended, one_moved, two_moved
from rsb_asktell._procedures.samples import Floats, Ints, Samples
from rsb_asktell._procedures.search.plan import Plan


def steps(grid: Grid) -> list[float]:
    """Return the steps, as shares of a factor's range: from a sixth down to a single level."""
    longest = max(size * ordered for size, ordered in zip(grid.sizes, grid.ordered, strict=True))
    found = [1 / 6]
    while round(found[-1] * longest) > 1:
        found.append(found[-1] / 3)
    return found


def spread_over(grid: Grid, first: int, count: int) -> Designs:
    """Return so many designs that fill the space and obey the rules, as ``first`` does."""
    rng = np.random.default_rng(0)
    # Each block is a Latin hypercube. Later ones only make up for designs that break a rule.
    slots = np.tile(np.arange(count)[:, None], (100 if grid.rules else 1, 1, len(grid.sizes)))
    blocks = ((rng.permuted(slots, axis=1) + 0.5) / count * grid.sizes).astype(np.int64)
    # If too few obey even so, they are drawn in toward a design that does, and then mended.
    origin = grid.positions([first])
    nearer = origin + np.linspace(1, 0, 20)[:, None, None] * (blocks[0] - origin)
    rows = np.concatenate((blocks, nearer.round().astype(np.int64))).reshape(-1, len(grid.sizes))
    designs = list(dict.fromkeys(grid.numbers(rows[grid.obey(rows)])))
    if len(designs) < count:
        rows = mended(grid, np.concatenate(blocks[:10]), rng)
        designs = list(dict.fromkeys([*designs, *grid.numbers(rows)]))
    if grid.prices is None:
        return designs[:count]
    # Where few designs meet the limits, the dearest usually does.
    return [*designs[:count], evolve(grid, prices=-grid.prices).cheapest() or 0]


class Pilot:
    """How each design does on the pilot's replications, in the worst of its scenarios tried."""

    def __init__(self, plan: Plan) -> None:
        samples, self._plan = plan.samples, plan
        costs = samples.goal.costs
        limits = zip(samples.goal.limits, samples.constrained, strict=True)
        excesses = [(self._means(own) - limit.most) / limit.tolerance for limit, own in limits]
        self._outputs = [*excesses, *([self._means(samples)] if costs is None else [])]
        # By limit and design: the tolerances to spare, beyond the half that a leader should have.
        self._slack = MIDWAY - np.reshape(excesses, (-1, *plan.counts.shape)).max(axis=2)
        self.violation: Floats = np.maximum(-self._slack, 0).sum(axis=0)
        self.score: Floats = self._outputs[-1].max(axis=1) if costs is None else costs

    def _means(self, output: Samples) -> Floats:
        seen = np.flatnonzero(output.counts >= PILOT)
        means = np.full(output.shape.n_systems, -np.inf)
        means[seen] = output.block(seen, 0, PILOT).mean(axis=1)
        return means.reshape(output.shape.k, -1)

    def ranked(self, places: Ints) -> Ints:
        """Return the designs from best to worst. Those that break limits go by how far."""
        ranked: Ints = places[np.lexsort((self.score[places], self.violation[places]))]
        return ranked

    def worst_scenarios(self, place: int) -> Ints:
        """Return the scenario in which a design does worst on each output that decides."""
        return np.unique([means[place].argmax() for means in self._outputs])

    def in_place_of(self, centre: int, share: float = 0.0) -> int:
        """Return the best design a step from one that was excluded, or else the best of all."""
        plan, design = self._plan, self._plan.designs[centre]
        near = [*one_moved(plan.grid, design, share), *two_moved(plan.grid, design, share)]
        places = plan.tried(near)
        return int(self.ranked(places if len(places) else plan.tried(plan.designs))[0])

    def descend(self, centre: int, depth: int) -> tuple[int, int]:
        """Go on with a descent until it needs more runs, which are asked for, or has ended.

        It moves one factor, or else two. If nothing helps, it takes the next smaller step.
        """
        plan, shares = self._plan, steps(self._plan.grid)
        if plan.samples.excluded[centre]:  # The last move went too far.
            depth = min(depth, len(shares) - 1)
            centre = self.in_place_of(centre, shares[depth])
        while depth < len(shares):
            design, scenarios = plan.designs[centre], self.worst_scenarios(centre)
            incomplete = plan.ask([design], slice(None))
            for moved in (one_moved, two_moved):
                designs = moved(plan.grid, design, shares[depth])
                if not self.violation[centre]:
                    designs = plan.grid.cheaper(designs, design)
                if plan.ask(designs, scenarios) or incomplete:
                    return centre, depth
                if (better := self._best_move(centre, plan.tried(designs))) is not None:
                    centre = better
                    break
            else:
                depth += 1
        return centre, depth

    def _best_move(self, centre: int, places: Ints) -> int | None:
        if self.violation[centre]:
            places = places[self.violation[places] < self.violation[centre]]
        else:
            places = places[
                (self.violation[places] == 0) & (self.score[places] < self.score[centre])
            ]
        if not len(places):
            return None
        if self.violation[centre] or self._plan.grid.prices is None:
            return int(self.ranked(places)[0])
        # With known costs, it takes the move that saves most for the slack that it uses.
        slack = self._slack[:, [centre]]
        used = ((slack - self._slack[:, places]) / (slack + 1)).max(axis=0)
        saving = self.score[centre] - self.score[places]
        return int(places[(saving / (np.maximum(used, 0) + 0.01)).argmax()])
