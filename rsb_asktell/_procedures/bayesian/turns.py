"""Which rivals get a turn in a round, in which scenario, and for how many runs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rsb_asktell._procedures.bayesian.model import JITTER, LEAST_VARIANCE, Points
from rsb_asktell._procedures.bayesian.promise import Hurdle, Promise, doubt
from rsb_asktell._procedures.grid import Rows
from rsb_asktell._procedures.samples import Floats, Ints

_SCENARIOS = 3  # A turn is in one of so many that may be a design's worst,
_DOUBLINGS = 3  # and brings its runs to one of the next so many powers of two.


def rivals(promise: Promise, rows: Rows) -> Iterator[Ints]:
    """Yield the most promising design, and then each time the best if all before it had failed.

    Otherwise a round would go to one design and its twins.
    """
    margins, sds = promise.margins(rows)
    worst = (margins / sds).argmin(axis=2, keepdims=True)
    margins, sds = np.take_along_axis(margins, worst, 2), np.take_along_axis(sds, worst, 2)
    suppositions = [
        _Supposition(hurdle, promise.beliefs.points(rows, worst[i, :, 0]), margins[i], sds[i])
        for i, hurdle in enumerate(promise.hurdles)
    ]
    savings = promise.log_savings(rows)
    while np.isfinite(savings).any():
        rival = int((savings + promise.log_prospects(margins, sds)).argmax())
        yield rows[rival]
        savings[rival] = -np.inf
        for supposition in suppositions:
            supposition.fail(rival)


class _Supposition:
    """Changes the margins at one hurdle, and their deviations, as designs are supposed to fail."""

    def __init__(self, hurdle: Hurdle, points: Points, margins: Floats, sds: Floats) -> None:
        self._points, self._margins, self._sds = points, margins, sds
        self._leader = hurdle.leader
        self._covariance = hurdle.posterior.covariance_with(points)
        self._offset: Floats | float = 0.0
        if self._leader is not None:
            self._leader_with = hurdle.posterior.covariance_with(self._leader)
            self._offset = self._leader_with(self._leader) - self._covariance(self._leader)
        self._lessons: list[Floats] = []

    def fail(self, rival: int) -> None:
        """Suppose that a margin turns out a standard deviation below 0, if it is not already.

        It falls by two standard deviations at most.
        """
        point = self._points[[rival]]
        covariances = self._covariance(point) + self._offset
        if self._leader is not None:
            covariances -= self._leader_with(point)
        for earlier in self._lessons:
            covariances -= earlier * earlier[rival]
        sd = np.sqrt(max(covariances.item(rival), 0) + JITTER)
        lesson = covariances / sd  # How far one standard surprise in it moves each margin.
        self._lessons.append(lesson)
        self._margins -= lesson * np.clip(self._margins[rival] / sd + 1, 0, 2)
        self._sds[:] = np.sqrt(np.maximum(self._sds**2 - lesson**2, LEAST_VARIANCE))


def best_turn(promise: Promise, row: Ints, counts: Ints, fewest: int, most: int) -> tuple[int, int]:
    """Return the scenario, and the runs to reach in it, that settle most doubt for each new run.

    The design has had ``counts`` runs. It is to reach ``fewest``, and gain at most ``most``.
    One more run may tell little where the luck of the first is shared, and then many are chosen.
    """
    margins, sds = promise.margins(row[None])
    doubts, sds = doubt(margins / sds)[:, 0], sds[:, 0]
    worst = np.argsort(-doubts.sum(axis=0), kind="stable")[:_SCENARIOS]
    scenarios, doublings = worst.repeat(_DOUBLINGS), np.tile(np.arange(_DOUBLINGS), len(worst))
    had = counts[scenarios]
    powers = np.ceil(np.log2(np.maximum(had + 1, fewest))).astype(np.int64) + doublings
    runs = np.minimum(2**powers, had + most)
    planned = promise.beliefs.points(np.tile(row, (len(runs), 1)), scenarios, runs)
    true_means = promise.beliefs.points(np.tile(row, (len(worst), 1)), worst)
    gains = np.zeros(len(runs))
    for hurdle, weights, sd in zip(promise.hurdles, doubts[:, worst], sds[:, worst], strict=True):
        covariance = hurdle.posterior.covariance_with(planned)
        with_margins = covariance(true_means)
        if hurdle.leader is not None:
            with_margins -= covariance(hurdle.leader)
        variances = np.maximum(covariance(planned).diagonal(), 0) + JITTER
        gains += (with_margins / sd) ** 2 @ weights / variances  # The shares of variance removed.
    choice = (gains / (runs - had)).argmax()
    return scenarios.item(choice), runs.item(choice)
