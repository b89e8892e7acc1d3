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


class _Lookahead:
    """One output's margins, and how their variances fall as the planned means come in."""

    def __init__(self, posterior: Posterior, mark: float | Points, planned: Points) -> None:
        size = len(planned.x)
        parts = [planned, Points(planned.x, planned.scenarios, np.full(size, np.inf))]
        if isinstance(mark, Points):
            parts.append(mark)
        _, covariance = posterior.joint(
            Points(
                np.concatenate([part.x for part in parts]),
                np.concatenate([part.scenarios for part in parts]),
                np.concatenate([part.runs for part in parts]),
            )
        )
        if isinstance(mark, Points):
            covariance[size:-1] -= covariance[-1]
            covariance[:, size:-1] -= covariance[:, -1:]
        # The planned means come first, and then the margins.
        self._size, self._covariance = size, covariance[: 2 * size, : 2 * size]
        self._learned = np.empty((0, 2 * size))
        self._variances = self._covariance.diagonal().copy()

    @property
    def sds(self) -> Floats:
        return np.sqrt(np.maximum(self._variances[self._size :], LEAST_VARIANCE))

    def _lessons(self, systems: Ints) -> Floats:
        """Return how far one standard surprise in each planned mean would move all expectations."""
        rows = self._covariance[systems] - self._learned[:, systems].T @ self._learned
        lessons: Floats = rows / np.sqrt(np.maximum(self._variances[systems, None], 0) + 1e-6)
        return lessons

    def shares_explained(self, systems: Ints, margins: Ints) -> Floats:
        """Return the share of each margin's variance that each planned mean would remove."""
        shares: Floats = (self._lessons(systems)[:, self._size + margins] / self.sds[margins]) ** 2
        return shares

    def expect(self, system: int) -> None:
        lesson = self._lessons(np.array([system]))
        self._learned = np.concatenate((self._learned, lesson))
        self._variances -= lesson[0] ** 2


def take_turns(round_: Round, contest: Contest, rows: Rows, fewest: int) -> None:
    """Fill the round with runs of the designs in ``rows``, of which the first is the leader."""
    beliefs = contest.beliefs
    designs = beliefs.grid.numbers(rows)
    margins, sds = contest.margins(rows)
    scenarios = np.argsort(-doubt(margins / sds).sum(axis=0), kind="stable")[:, :SCENARIOS]
    margins = np.take_along_axis(margins, scenarios[None], axis=2)
    table = np.arange(scenarios.size).reshape(scenarios.shape)
    owners, scenarios = table.ravel() // table.shape[1], scenarios.ravel()
    have = np.array([round_.of(design) for design in designs])[owners, scenarios]
    more = np.clip(np.maximum(have // GROW, fewest), 1, max(round_.room // 2, 1))
    planned = beliefs.points(rows[owners], scenarios, have + more)
    lookaheads = [_Lookahead(posterior, mark, planned) for posterior, mark in contest.marks]
    stakes, waiting, taken = contest.log_stakes(rows), np.ones(table.size, dtype=bool), []
    stakes[np.array([round_.of(design).all() for design in designs])] += 0
    while round_.room:
        sds = np.reshape([lookahead.sds for lookahead in lookaheads], margins.shape)
        promise = stakes + contest.log_prospects(margins, sds)
        promise[~waiting[table].any(axis=1)] = -np.inf
        rival = promise.argmax()
        if promise[rival] == -np.inf:
            break
        options = np.append(table[rival], table[0])
        options = options[waiting[options]]
        gains = np.zeros(len(options))
        for lookahead, weights in zip(
            lookaheads, doubt(margins[:, rival] / sds[:, rival]), strict=True
        ):
            gains += lookahead.shares_explained(options, table[rival]) @ weights
        system = options[(gains / more[options]).argmax()]
        taken.append((designs[owners[system]], scenarios[system]))
        round_.add(*taken[-1], more[system])
        waiting[system] = False
        for lookahead in lookaheads:
            lookahead.expect(system)
    round_.share_out(taken or [(designs[0], scenario) for scenario in range(round_.m)])
