"""What each single scenario favours, and whether one alone decides, where the data can tell.

A robust study spends little on scenarios that are nobody's worst, and then nothing is said.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._procedures import Bounds, Floats, Ints
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW


@frozen
class Favourite:
    """The alternative that seems best under one scenario, among those within the limits there."""

    column: int
    alternative: int | None  # None if none seems to be within them.
    # "clear": proved, with confidence 1 - alpha. "close": some rival or limit is too near for
    # that. "few": the replications are too few for a bound.
    evidence: Literal["clear", "close", "few"]
    advantage: float  # Over the study's leader; NaN if either is missing under this scenario.


@frozen
class Decider:
    """A scenario that keeps a rival from being chosen."""

    system: int  # The rival under that scenario.
    rival: int
    proved: bool  # That without it the rival would beat the choice. Otherwise that is not known.


class _ScenarioBounds:
    """Bounds on the objective and the limits, each of which fails with probability ``beta``."""

    def __init__(self, view: View, beta: float) -> None:
        samples, n0 = view.findings.samples, max(view.result.procedure.n0, FEW)
        self._costs, self._owner = samples.goal.costs, view.shape.owner
        self._objective = Bounds(samples, beta, n0)
        self.limits = [Bounds(output, beta, n0) for output in samples.constrained]
        # For each system: the most by which it passes any limit, as it seems and at both extremes.
        self.excess, self.least, self.most = np.full((3, view.shape.n_systems), -np.inf)
        for limit, bounds in zip(samples.goal.limits, self.limits, strict=True):
            moments = bounds.samples.moments()
            ends = bounds.on_means(np.arange(view.shape.n_systems), moments)
            seen = np.where(moments.n > 0, moments.mean, -np.inf)
            for held, new in zip((self.excess, self.least, self.most), (seen, *ends), strict=True):
                np.maximum(held, new - limit.most, out=held)

    def worse_by(self, ours: Ints | int, theirs: Ints | int) -> Floats:
        """Return the most by which the objective of ``ours`` can be worse than of ``theirs``."""
        ours, theirs = np.broadcast_arrays(np.atleast_1d(ours), theirs)
        if self._costs is None:
            return self._objective.on_differences(ours, theirs)
        return self._costs[self._owner[ours]] - self._costs[self._owner[theirs]]


def favourites(view: View) -> Iterator[Favourite]:
    """Yield the favourite of each scenario under which all that could win have been tried well."""
    shape = view.shape
    if (
        shape.k == 1
        or shape.m == 1
        or (view.findings.costs is not None and not view.findings.limits)
    ):
        return
    # These are the bounds behind the gap, so they hold although the sample sizes followed the
    # data. A wrong "clear" needs one to fail for a rival of the true best, or for a limit.
    bounds = _ScenarioBounds(
        view, view.result.procedure.alpha / (shape.k - 1 + len(view.findings.limits))
    )
    by_column = np.argsort(view.column, kind="stable")
    for systems in np.split(by_column, np.cumsum(np.bincount(view.column))[:-1]):
        if len(systems) > 1 and (found := _favourite(view, bounds, systems)):
            yield found


def _favourite(view: View, bounds: _ScenarioBounds, systems: Ints) -> Favourite | None:
    owners, firm = view.shape.owner[systems], view.n[systems] >= FEW
    if not firm.all() and view.findings.costs is None:
        return None
    scores, column = _scores(view, systems), view.column.item(systems[0])
    eligible = firm & (bounds.excess[systems] <= 0)
    cleared = bounds.least[systems] > 0  # Proved to break a limit.
    if not eligible.any():
        unsure = bounds.least[systems[~cleared]]
        return Favourite(column, None, _strength(unsure), np.nan) if firm.all() else None
    # A tie is no reason to switch.
    place = np.lexsort((owners != view.leader, scores, ~eligible))[0]
    if (~firm & (scores < scores[place])).any():
        return None
    own, cleared[place] = systems[place], True
    doubts = np.append(bounds.worse_by(own, systems[~cleared]), bounds.most[own])
    leader = scores[owners == view.leader]
    advantage = float(leader[0] - scores[place]) if leader.size else np.nan
    return Favourite(column, owners.item(place), _strength(doubts[doubts > 0]), advantage)


def _scores(view: View, systems: Ints) -> Floats:
    """Return the objective of these systems, up to a constant, with smaller as better."""
    if (costs := view.findings.samples.goal.costs) is not None:
        return costs[view.shape.owner[systems]]
    anchor = systems.item(view.n[systems].argmax())
    return view.findings.behind(systems, anchor)[0]


def _strength(failing: Floats) -> Literal["clear", "close", "few"]:
    return "clear" if not failing.size else "close" if np.isfinite(failing).all() else "few"


def decider(view: View, found: Sequence[Favourite]) -> Decider | None:
    """Return the one scenario that by itself leads to the choice, and without which it changes."""
    k, m = view.shape.k, len(view.scenarios)
    if not view.result.done or min(k, m) == 1 or view.shape.n_systems != k * m:
        return None
    # Whichever scenario is left out, a rival has only two that can be its worst.
    bounds = _ScenarioBounds(
        view, view.result.procedure.alpha / (k * m * (len(view.findings.limits) + 4))
    )
    table = np.lexsort((view.column, view.shape.owner)).reshape(k, m)
    # Leaving out a scenario that is nobody's worst changes nothing.
    worst = {
        c
        for means in (view.findings.objective, *view.findings.limits)
        for c in view.column[means.worst]
    }
    columns = [x.column for x in found if x.alternative == view.leader and x.column in worst]
    scores = _scores(view, table.ravel()).reshape(k, m)
    proved = [x for c in columns if (x := _proved_decider(view, bounds, table, scores, c))]
    if proved:
        return proved[0] if len(proved) == 1 else None
    return _likely_decider(view, bounds)


def _proved_decider(
    view: View, bounds: _ScenarioBounds, table: Ints, scores: Floats, column: int
) -> Decider | None:
    """Return the best rival that is proved to lose with this scenario, and to win without it."""
    leader, others = view.leader, np.delete(table, column, axis=1)
    scores = np.delete(scores, column, axis=1)
    worst = scores.max(axis=1)
    hopeful: NDArray[np.bool_] = (bounds.most[others] <= 0).all(axis=1)
    if leader is not None:
        hopeful &= worst < worst[leader]
    for rival in sorted(np.flatnonzero(hopeful).tolist(), key=worst.item):
        system = table.item(rival, column)
        wins, loses = True, bounds.least[system] > 0
        if leader is not None:
            wins = bounds.worse_by(others[rival], others[leader, scores[leader].argmax()]).max() < 0
            loses = loses or bounds.worse_by(table[leader], system).max() < 0
        if wins and loses:
            return Decider(system, rival, proved=True)
    return None


def _likely_decider(view: View, bounds: _ScenarioBounds) -> Decider | None:
    """Return the scenario that is clearly the choice's tightest, if it alone stopped the next best.

    This is as much as a study shows that did not try that rival under the other scenarios.
    """
    leader, proof = view.leader, view.findings.proof
    if leader is None or not (view.findings.limits and proof.proved):
        return None
    scores = _scores(view, view.findings.objective.worst)
    better = np.flatnonzero(scores < scores[leader])
    if not better.size or view.findings.known[rival := better.item(scores[better].argmax())]:
        return None
    dismissal = proof.dismissal(rival)
    if dismissal is None or dismissal.limit is None or dismissal.witness is None:
        return None
    ours, theirs = view.shape.systems(leader), view.shape.systems(rival)
    if (bounds.excess[theirs[theirs != dismissal.witness]] > 0).any():
        return None
    there = view.column[ours] == view.column[dismissal.witness]
    tightest = np.repeat(ours[there], len(ours) - 1)
    clear = (bounds.limits[dismissal.limit].on_differences(ours[~there], tightest) < 0).all()
    return Decider(dismissal.witness, rival, proved=False) if clear else None
