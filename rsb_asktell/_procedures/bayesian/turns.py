"""The runs of one round, given out turn by turn."""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.bayesian.model import LEAST_VARIANCE, Points, Posterior
from rsb_asktell._procedures.bayesian.promise import Contest, doubt
from rsb_asktell._procedures.grid import Designs, Rows
from rsb_asktell._procedures.samples import Floats, Ints, apportioned

SCENARIOS = 3  # Of each design, that may get a turn.
GROW = 2


class Round:
    """The runs that each system will have had after this round, which has ``room`` for more."""

    def __init__(self, designs: Designs, counts: Ints, room: int) -> None:
        self.targets = dict(zip(designs, counts.copy(), strict=True))
        self.room, self.m = room, counts.shape[1]

    def of(self, design: int) -> Ints:
        return self.targets.get(design, np.zeros(self.m, dtype=np.int64))

    def add(self, design: int, scenario: int, runs: int) -> None:
        """Add so many runs, or as many as there is room for."""
        runs = min(int(runs), self.room)
        if runs > 0:
            self.targets.setdefault(design, self.of(design))[scenario] += runs
            self.room -= runs

    def level(self, designs: Designs, runs: int, most: int | None = None) -> None:
        """Raise the designs toward so many runs in every scenario, evenly, by ``most`` in all."""
        stop = 0 if most is None else max(self.room - most, 0)
        for level in range(1, runs + 1):
            for design in designs:
                for scenario in np.flatnonzero(self.of(design) < level)[: self.room - stop]:
                    self.add(design, scenario, 1)

    def share_out(self, systems: list[tuple[int, int]]) -> None:
        """Fill the round with equal numbers of runs for these designs and scenarios."""
        for system, runs in zip(
            systems, apportioned(self.room, np.ones(len(systems))), strict=True
        ):
            self.add(*system, runs)


LIE = 1.0
OPTS = 3
CAP = 0.3
POWER = 1.0
MATCH = 1
MINCAP = 4


def rivals(contest: Contest, rows: Rows):
    """Yield the rows by their promise, each as if those before it had failed to take the lead."""
    margins, sds = contest.margins(rows)
    scenarios = (margins / sds).argmin(axis=2)[..., None]
    margins, sds = (np.take_along_axis(table, scenarios, axis=2) for table in (margins, sds))
    stakes = contest.log_stakes(rows)
    models = []
    for (posterior, mark), worst in zip(contest.marks, scenarios):
        points = contest.beliefs.points(rows, worst[:, 0])
        minus = mark if isinstance(mark, Points) else None
        covariance = posterior.covariance_with(points, minus)
        models.append((points, covariance, 0 if minus is None else covariance(minus), []))
    while True:
        promise = stakes + contest.log_prospects(margins, sds)
        rival = promise.argmax()
        if promise[rival] == -np.inf:
            return
        yield rows[rival]
        stakes[rival] = -np.inf
        for output, (points, covariance, offset, lessons) in enumerate(models):
            column = covariance(points[[rival]]) - offset
            for lesson in lessons:
                column -= lesson * lesson[rival]
            sd = np.sqrt(max(column[rival, 0], 0) + 1e-6)
            lessons.append(column / sd)
            score = margins[output, rival, 0] / sd
            if (contest._on_objective and output == len(models) - 1) or LIM:
                margins[output] -= lessons[-1] * np.clip(score + LIE, 0, CLIP)
            sds[output] = np.sqrt(np.maximum(sds[output] ** 2 - lessons[-1] ** 2, LEAST_VARIANCE))

LIM = 1
CLIP = 2


def best_runs(contest: Contest, row: Ints, have: Ints, fewest: int, most: int):
    """Return the scenario, and the runs to reach in it, that settle most doubt for each run."""
    margins, sds = contest.margins(row[None])
    doubts = doubt(margins / sds)[:, 0]
    worst = np.argsort(-doubts.sum(axis=0), kind="stable")[:SCENARIOS]
    scenarios = worst.repeat(OPTS)
    had = have[scenarios]
    rung = 2 ** np.ceil(np.log2(np.maximum(had + 1, fewest)) + np.tile(np.arange(OPTS), len(worst)))
    runs = np.minimum(rung.astype(np.int64), had + most)
    rows = np.tile(row, (len(runs), 1))
    planned = contest.beliefs.points(rows, scenarios, runs)
    truths = contest.beliefs.points(rows[: len(worst)], worst)
    gains = np.zeros(len(runs))
    for (posterior, mark), weights, spread in zip(contest.marks, doubts, sds[:, 0]):
        covariance = posterior.covariance_with(planned)
        shared = covariance(truths)
        if isinstance(mark, Points):
            shared -= covariance(mark)
        gains += (
            (shared / spread[worst]) ** 2
            @ weights[worst]
            / (np.maximum(covariance(planned).diagonal(), 0) + 1e-6)
        )
    best = (gains / (runs - had) ** POWER).argmax()
    return scenarios[best], runs[best]


def take_turns(round_: Round, contest: Contest, rows: Rows, leader: int, fewest: int, size) -> None:
    """Fill the round with runs of the designs in ``rows``."""
    taken = []
    for row in rivals(contest, rows):
        if not round_.room:
            break
        [design] = contest.beliefs.grid.numbers(row[None])
        have = round_.of(design)
        scenario, runs = best_runs(contest, row, have, fewest, max(int(CAP * size), MINCAP))
        round_.add(design, scenario, runs - have[scenario])
        if MATCH and contest._leader is not None:
            round_.add(leader, scenario, runs - round_.of(leader)[scenario])
        taken.append((design, scenario))
    round_.share_out(taken or [(leader, scenario) for scenario in range(round_.m)])
