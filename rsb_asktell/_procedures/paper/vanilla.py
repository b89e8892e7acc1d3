"""Procedure V of Fan, Hong and Zhang. Comments carry the paper's step numbers.

The radius g_c(tau) / tau falls as tau grows and is delta / 2 at T*, so the paper's tau >= T* reads
radius <= delta / 2 here.
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._procedures.base import State, percent
from rsb_asktell._procedures.paper.screening import NEVER, Screening, Window
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples, Shape


@frozen
class Vanilla(Screening):
    """The paper's Procedure V: find every alternative's worst scenario, then compare those.

    It is the paper's baseline for `Sequential`, and is here to reproduce that comparison.

    Parameters
    ----------
    delta : float
        The smallest difference in worst-case mean that matters, in the unit of the output.
    alpha : float, default 0.05
        The chance allowed for selecting an alternative more than ``delta`` from the best.
    n0 : int, default 10
        Replications of every system before the first elimination, at least 2.
    growth : float, default 0.1
        Each round asks for about this share more replications of every survivor, and at least
        one. It changes the number of rounds and ``Result.simulated``, never the selection or
        ``Result.replications``. With 0, nothing is simulated that the paper would not.

    Notes
    -----
    The paper proves no guarantee for it. Each layer uses the asymptotic boundary of `Sequential`,
    and so the cost depends on the unit of the output. A study may have up to 100,000 systems.

    References
    ----------
    W. Fan, L. J. Hong and X. Zhang, "Distributionally Robust Selection of the Best".

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> study = rsb.Study(3, 2, rsb.Vanilla(delta=0.5), seed=1)
    >>> while not study.done:
    ...     for request in study.ask():
    ...         mean = request.alternative + request.scenario
    ...         study.tell(request, [rng.normal(mean) for rng in request.rngs()])
    >>> study.result().best
    0
    """

    _name: ClassVar[str] = "vanilla"

    def _contenders(self, state: State, shape: Shape) -> Ints:
        # An alternative whose inner layer has stopped keeps one system, which waits for the rest.
        systems = np.flatnonzero(state.active)
        owners = shape.owner[systems]
        undecided = systems[np.bincount(owners)[owners] > 1]
        return undecided if len(undecided) else systems

    def _advance(self, state: State, window: Window) -> State:
        if window.groups.m > 1:
            # Step 2, inner layer: the highest mean of each alternative.
            state, stops, _ = self._layer(state, window, window.groups, window.means)
            # The outer layer starts again from n0, on the replications that are there.
            return evolve(state, position=0) if (stops < NEVER).all() else state

        # Step 3, outer layer: the lowest mean of the systems that step 2 selected.
        state, stops, best = self._layer(state, window, Shape([window.groups.k]), -window.means)
        return evolve(state, leader=int(window.alternatives[best[0]]), done=bool(stops[0] < NEVER))

    def _layer(
        self, state: State, window: Window, groups: Shape, scores: Floats
    ) -> tuple[State, Ints, Ints]:
        """Seek each group's highest score. Return the state, where each stops, and its best row."""
        # Steps 2.1 and 3.1, updating, are the window. Steps 2.2 and 3.2, screening.
        falls = window.screen(window.rows, groups, scores)

        # Steps 2.3 and 3.3, stopping. A lone survivor has a radius of 0.
        least, _ = window.widest(window.rows, groups, falls, window.last)
        possible = least <= self.delta / 2
        stops = np.full(groups.k, NEVER)
        for group in np.flatnonzero(possible.any(axis=1)).tolist():

            def all_close(n: int, group: int = group) -> Bools:
                radius, _ = window.widest(groups.systems(group), groups, falls, n)
                return np.asarray(radius[0] <= self.delta / 2)

            stops[group] = window.earliest(possible[group], all_close)

        stop = stops[groups.owner]
        n = np.minimum(stop, window.last)
        best = groups.highest(np.where(falls > n, scores[window.rows, n - window.first], -np.inf))
        falls = np.minimum(falls, stop)
        falls[best] = NEVER
        return window.after(state, falls, stop), stops, best

    def _lifetimes(self, survivors: Shape, inner: Floats, outer: Floats, worst: Ints) -> Floats:
        ends = inner.copy()
        ends[worst] = np.maximum(survivors.greatest(inner), np.where(outer > 0, outer, outer.max()))
        return ends

    def _guarantee(self, samples: Samples | None = None) -> str:
        return (
            f"The aim is that, with probability at least {percent(self.alpha)}, its worst-case "
            f"mean is within {self.delta:g} of the best. This is not proved: it rests on a "
            "boundary that holds in the limit of a small alpha and a large n0."
        )
