"""Procedure S of Fan, Hong and Zhang. Comments carry the paper's step numbers.

Its tests are divided through by tau, which leaves the radius g_c(tau) / tau: 0 at zero variance.
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._procedures.base import State, percent
from rsb_asktell._procedures.paper.screening import NEVER, Screening, Window
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples, Shape


@frozen
class Sequential(Screening):
    """The paper's Procedure S: eliminate scenarios and whole alternatives as evidence arrives.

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
    The guarantee is asymptotic, as ``alpha`` goes to 0 and ``n0`` grows. The cost depends on the
    unit of the output, and is far higher where standard deviations are well above 1. `Adaptive`
    has neither fault. A study may have up to 100,000 systems.

    References
    ----------
    W. Fan, L. J. Hong and X. Zhang, "Distributionally Robust Selection of the Best".

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> study = rsb.Study(3, 2, rsb.Sequential(delta=0.5), seed=1)
    >>> while not study.done:
    ...     for request in study.ask():
    ...         mean = request.alternative + request.scenario
    ...         study.tell(request, [rng.normal(mean) for rng in request.rngs()])
    >>> study.result().best
    0
    """

    _name: ClassVar[str] = "sequential"

    def _advance(self, state: State, window: Window) -> State:
        # Step 2, updating, is the window. The outer layer only ever cuts the inner one short,
        # and stopping cuts both short, so each can run to the window's end before the next.
        groups = window.groups

        # Step 3.1, inner layer: a system falls to one of its alternative with a higher mean.
        inner = window.screen(window.rows, groups, window.means)

        # Step 3.2, outer layer: an alternative falls to one with a lower worst-case mean.
        means = np.where(inner[:, None] > window.n, window.means, -np.inf)
        worst = np.maximum.reduceat(means, groups.first)
        least_c, delegates = window.widest(window.rows, groups, inner, window.last)
        outer = _outer_layer(window, inner, worst, least_c, delegates)

        # Step 4, stopping.
        falls = np.minimum(inner, outer[groups.owner])
        stop = self._stopping(window, falls, outer, least_c, delegates)
        n = min(stop, window.last)
        leader = np.where(outer > n, worst[:, n - window.first], np.inf).argmin()
        state = window.after(state, falls, stop)
        return evolve(state, leader=int(window.alternatives[leader]), done=stop < NEVER)

    def _stopping(
        self, window: Window, falls: Ints, outer: Ints, least_c: Floats, delegates: Ints
    ) -> int:
        """Return the first n with one survivor, or C_i + D_ii' <= delta for all, or NEVER."""

        def all_close(n: int) -> Bools:
            c, _ = window.widest(window.rows, window.groups, falls, n)
            d, _ = window.widest(window.rows, window.groups, falls, n, across=True)
            return np.asarray((c + d).max(axis=0) <= self.delta)

        alone = int(np.partition(outer, -2)[-2])
        survivor = outer.argmax()
        least_d = window.radii(delegates, np.full_like(delegates, delegates[survivor]))
        least = np.where(outer[:, None] > window.n, least_c + least_d, 0).max(axis=0)
        return min(alone, window.earliest((least <= self.delta) & (window.n < alone), all_close))

    def _lifetimes(self, survivors: Shape, inner: Floats, outer: Floats, worst: Ints) -> Floats:
        # While an alternative has several systems, a distance must cover two radii, not one.
        outer = np.minimum(4 * outer, np.maximum(outer, survivors.greatest(inner)))
        outer[outer == 0] = outer.max()  # The leader lasts as long as any rival.
        ends: Floats = np.minimum(np.where(inner > 0, inner, np.inf), outer[survivors.owner])
        return ends

    def _guarantee(self, samples: Samples | None = None) -> str:
        return (
            f"With probability about {percent(self.alpha)} or more, its worst-case mean is within "
            f"{self.delta:g} of the best. This is proved only in the limit of a small alpha and a "
            "large n0, for outputs with light tails."
        )


def _outer_layer(
    window: Window, inner: Ints, worst: Floats, least_c: Floats, delegates: Ints
) -> Ints:
    """Return the first n at which each alternative has W_ii' - C_i > D_ii', or NEVER.

    Each alternative's delegate outlasts the window, so the radius between two bounds their D_ii'.
    """
    groups = window.groups

    def confirm(loser: int, winner: int, start: int) -> int:
        if groups.sizes[loser] == groups.sizes[winner] == 1:
            return start
        both = np.concatenate([groups.systems(i) for i in sorted((loser, winner))])
        w = worst[loser] - worst[winner]

        def beaten(n: int) -> Bools:
            c, _ = window.widest(groups.systems(loser), groups, inner, n)
            d, _ = window.widest(both, groups, inner, n, across=True)
            return np.asarray(w - c[0] > d[0])

        return window.earliest((window.n >= start) & (w > least_c[loser]), beaten)

    return window.screen(delegates, Shape([groups.k]), -worst, least_c, confirm)
