"""What the runs so far suggest of any design: one model for each output that decides."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures.bayesian.model import Kernel, Points, Posterior, fitted
from rsb_asktell._procedures.goal import Limit
from rsb_asktell._procedures.grid import Grid, Rows
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples

MOST_POINTS = 300  # In one model.
SURE, LIKELY = 2.0, 0.7  # The standard deviations by which a leader should, or must, meet a limit.
CAUTION = 1.0
FLOOR = 2.0
QUANT = 0.25
RUNG = 4
GAMMA = 0
ASINH = 1
LIMS = 0.3


@frozen(eq=False)
class LimitModel:
    """The model of a limited output, with two values on its scale."""

    posterior: Posterior
    most: float
    aim: float  # Half a tolerance below that.


class Beliefs:
    """The models, and the leader by them."""

    def __init__(
        self,
        samples: Samples,
        kernels: tuple[tuple[float, ...], ...],
        last: int | None,
        refit: bool,
    ) -> None:
        assert samples.goal.grid is not None
        self.grid, self.m = samples.goal.grid, samples.shape.m
        self.rows = self.grid.positions(samples.goal.designs)
        self.counts = samples.counts.reshape(-1, self.m)
        self.tried = np.flatnonzero(self.counts.any(axis=1))
        self._earlier, self._refit = kernels, refit
        self.kernels: list[Kernel] = []

        systems, runs = _means_to_model(samples, self.rows, self.grid, last)
        points = self.points(self.rows[systems // self.m], systems % self.m, runs)
        self.objective: Posterior | None = None
        if samples.goal.costs is None:
            moments = samples.moments(systems, most=runs)
            noise = moments.sd[np.lexsort((moments.mean, runs < 2))[:10]]
            warped = _warped_objective(moments.mean, FLOOR * float(np.median(noise)))
            self.objective = self._model(points, _standardized(warped, warped), self.m)
        self.limits: list[LimitModel] = []
        for limit, output in zip(samples.goal.limits, samples.constrained, strict=True):
            warped, marks = _warped_limit(output.moments(systems, most=runs).mean, limit)
            posterior = self._model(points, _standardized(warped, warped), self.m)
            self.limits.append(LimitModel(posterior, *_standardized(marks, warped)))
        self._failure: Posterior | None = None
        if samples.excluded.any():
            known = np.union1d(self.tried, np.flatnonzero(samples.excluded))[-MOST_POINTS:]
            points = self.points(self.rows[known], np.zeros_like(known), np.ones_like(known))
            self._failure = self._model(points, np.where(samples.excluded[known], 1.0, -1.0), 1)

        x = self.scaled(self.rows[self.tried])
        self._outlooks = []
        self._safety = np.full(len(x), np.inf)
        for model in self.limits:
            means, sds = model.posterior.true_means(x)
            self._safety = np.minimum(self._safety, ((model.most - means) / sds).min(axis=1))
            self._outlooks.append((means, sds))
        if self.objective:
            means, sds = self.objective.true_means(x)
            self._scores = (means + CAUTION * sds).max(axis=1)
            self._outlooks.append((means, sds))
        else:
            assert samples.goal.costs is not None
            self._scores = samples.goal.costs[self.tried]

    def _model(self, points: Points, values: Floats, n_scenarios: int) -> Posterior:
        """Return the next output's model, with the kernel that it had, or one fitted from that."""
        ordered, index = np.array(self.grid.ordered), len(self.kernels)
        if index < len(self._earlier):
            kernel = Kernel(ordered, np.array(self._earlier[index]))
        else:
            kernel = Kernel.usual(ordered)
        if self._refit or index >= len(self._earlier):
            kernel = fitted(kernel, points, values)
        self.kernels.append(kernel)
        return Posterior(kernel, points, values, n_scenarios)

    def scaled(self, rows: Rows) -> Floats:
        return _scaled(rows, self.grid)

    def points(self, rows: Rows, scenarios: Ints, runs: Ints | float = math.inf) -> Points:
        return Points(self.scaled(rows), scenarios, np.full(len(rows), runs, dtype=float))

    def ranked(self) -> Ints:
        """Return the places of the tried designs: the safe ones by their worth, then the others."""
        ranked: Ints = self.tried[np.lexsort((self._scores, -np.minimum(self._safety, SURE)))]
        return ranked

    def leader(self, among: Bools | None = None) -> int | None:
        """Return the best tried design by a cautious estimate, of those likely to meet the limits."""
        eligible = np.isin(self.ranked(), self.tried[self._safety >= LIKELY])
        if among is not None:
            eligible &= among[self.ranked()]
        return next(iter(self.ranked()[eligible].tolist()), None)

    def worst_scenarios(self, place: int, sds_against: float = 0.0) -> list[int]:
        """Return a tried design's worst scenario for each limit, and last for the objective."""
        row = self.tried.searchsorted(place)
        return [
            int((means[row] + sds_against * sds[row]).argmax()) for means, sds in self._outlooks
        ]

    def log_chance_to_run(self, rows: Rows) -> Floats:
        from scipy.special import log_ndtr

        if self._failure is None:
            return np.zeros(len(rows))
        means, sds = self._failure.true_means(self.scaled(rows))
        chances: Floats = log_ndtr(-means / sds)[:, 0]
        return chances


def _scaled(rows: Rows, grid: Grid) -> Floats:
    scaled: Floats = rows / np.maximum(np.array(grid.sizes) - 1, 1)
    return scaled


def _means_to_model(
    samples: Samples, rows: Rows, grid: Grid, last: int | None
) -> tuple[Ints, Ints]:
    """Return the system and the runs of each mean that the models see."""
    counts = samples.counts
    systems = np.flatnonzero(counts)
    runs = counts[systems]
    rung = 1
    while (longer := np.flatnonzero(counts >= 2 * rung)).size:
        if (counts < 2 * rung)[counts >= rung].any() or RUNG == 2:
            systems, runs = np.append(systems, longer), np.append(runs, np.full(len(longer), rung))
        rung *= RUNG
    if len(systems) > MOST_POINTS:
        x = _scaled(rows, grid)
        apart = np.abs(x - x[last or 0])
        distances = (np.where(grid.ordered, apart, apart > 0) ** 2).sum(axis=1)
        order = np.argsort(distances[systems // samples.shape.m] / runs, kind="stable")
        near, others = order[: MOST_POINTS // 2], order[MOST_POINTS // 2 :]
        others = others[runs[others] == counts[systems[others]]]
        if len(others) > MOST_POINTS // 2:
            others = others[np.linspace(0, len(others) - 1, MOST_POINTS // 2).astype(int)]
        kept = np.append(near, others)
        systems, runs = systems[kept], runs[kept]
    return systems, runs


def _warped_objective(means: Floats, noise: float) -> Floats:
    """Return the means on a scale that keeps the good ones apart, however bad the worst are."""
    excess = means - means.min()
    unit = max(np.quantile(excess, QUANT), noise) or excess.max() or 1.0
    if ASINH:
        return np.arcsinh(excess / unit)
    warped: Floats = np.log(unit + excess) - np.log(unit)
    return warped


def _warped_limit(means: Floats, limit: Limit) -> tuple[Floats, Floats]:
    """Return the means on such a scale, and on the same the limit and the aim."""
    aim = limit.most - limit.tolerance / 2
    least = min(means.min(), aim)
    unit = max(LIMS * (aim - least), limit.tolerance)
    warped = np.log(unit + (np.append(means, (limit.most, aim)) - least)) - np.log(unit)
    return warped[:-2], warped[-2:]


def _standardized(values: Floats, like: Floats) -> Floats:
    standardized: Floats = (values - like.mean()) / max(like.std(), 1e-3)
    return standardized
