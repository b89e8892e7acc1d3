"""Adaptive: sample the few systems that a proof needs, until the gap is at most delta."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._procedures.base import (
    Procedure,
    State,
    checked_alpha,
    checked_delta,
    checked_n0,
    percent,
)
from rsb_asktell._procedures.bound import boundary, upper_bound
from rsb_asktell._procedures.estimates import Estimates, estimate
from rsb_asktell._procedures.gap import error_allowance
from rsb_asktell._procedures.samples import Floats, Ints, Samples, Shape

P = dict(
    hyst=0.25,
    z=1.0,
    stride=0.5,
    least=0.08,
    most=0.6,
    early=2.5,
    explore=0.15,
    safe=2.0,
    minstep=3,
    lz=0.0,
    sure=1.5,
    risk=1.0,
)


@frozen
class Adaptive(Procedure):
    delta: float = field(converter=checked_delta)
    alpha: float = field(default=0.05, converter=checked_alpha)
    n0: int = field(default=20, converter=checked_n0)

    _name: ClassVar[str] = "adaptive"
    _extensible: ClassVar[str | None] = "delta"

    def _start(self, shape: Shape) -> State:
        state = State.first_stage(shape, 1)
        position = np.arange(shape.n_systems) - shape.first[shape.owner]
        return evolve(state, targets=state.targets + (position < 2))

    def _step(self, state: State, samples: Samples) -> State:
        shape, n, n0 = samples.shape, samples.counts, self.n0
        beta = error_allowance(self.alpha, shape)
        e = estimate(samples)
        delta = min(max(self.delta / e.unit, 1e-9), 1e9)
        scores = np.maximum.reduceat(e.mean, shape.first)
        leader = int(scores.argmin())
        if state.leader is not None and scores[state.leader] <= scores[leader] + P["hyst"] * delta:
            leader = state.leader
        own = shape.systems(leader)
        rival = shape.owner != leader

        # bounds
        ready_own, ready = own[n[own] >= n0], np.flatnonzero(rival & (n >= n0))
        least = np.full((len(own), shape.k), np.inf)
        if len(ready_own) and len(ready):
            d = samples.moments(np.repeat(ready_own, len(ready)), np.tile(ready, len(ready_own)))
            table = upper_bound(d, beta).reshape(len(ready_own), len(ready))
            owners = shape.owner[ready]
            heads = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
            least[(ready_own - own[0])[:, None], owners[heads]] = np.minimum.reduceat(
                table, heads, axis=1
            )
        least[:, leader] = 0
        gap = float(least.max())
        if gap <= self.delta:
            return State(n, n, np.zeros(shape.n_systems, bool), leader, True, gap=gap)
        is_open = least > self.delta

        # witnesses
        top = own[e.mean[own].argmax()]
        b = float(min(boundary(np.array([max(n[top], 50)]), beta)[0], 10))
        width = b * b * (e.noise + e.noise[top])

        def cost(z):
            margin = np.maximum(e.mean + z * e.error - e.mean[top] + delta, 0.5 * delta)
            return np.maximum(np.maximum(width / margin**2, n0) - n, 0)

        likely, hopeful = cost(0), cost(P["z"])
        tie = 1e-3 * e.mean
        witness = shape.highest(tie - (likely + cost(-P["lz"])) / 2)
        open_rivals = is_open.any(axis=0)

        targets = n.copy()
        rows, rivals = np.nonzero(is_open)
        a, w = own[rows], witness[rivals]
        have = np.minimum(n[a], n[w])
        early = np.minimum(np.ceil(P["early"] * have + 1), n0)
        want = early.copy()
        late = have >= n0
        if late.any():
            index = np.searchsorted(ready_own, a[late]) * len(ready) + np.searchsorted(
                ready, w[late]
            )
            m = have[late]
            radius = np.minimum(table.ravel()[index] - d.mean[index], 1e150)
            margin = np.maximum(self.delta - d.mean[index], radius / 10)
            predicted = m * (radius / margin) ** 2
            step = np.clip(
                P["stride"] * (predicted - m),
                np.maximum(P["least"] * m, P["minstep"]),
                np.maximum(P["most"] * m, P["minstep"]),
            )
            want[late] = m + np.ceil(step)
        want = want.astype(np.int64)
        # the leader's harmless scenarios wait until it is likely to stay the leader
        w_all = witness[open_rivals]
        lead = (e.mean[w_all] - e.mean[top] + P["hyst"] * delta) / np.sqrt(
            e.error[w_all] ** 2 + e.error[top] ** 2 + 1e-24
        )
        settled = lead.min() > P["sure"] or n[top] >= P["risk"] * len(own) * n0
        keep = np.ones(len(a), bool)
        if not settled:
            threat = e.mean + P["safe"] * e.error >= e.mean[top]
            keep = threat[a] | late
        if not keep.any():
            keep[:] = True
        if settled:
            want_a = np.maximum(want, n0)
        else:
            want_a = want
        np.maximum.at(targets, a[keep], want_a[keep])
        np.maximum.at(targets, w[keep], want[keep])
        fresh = w_all[n[w_all] < n0]
        targets[fresh] = np.maximum(
            targets[fresh], np.minimum(np.ceil(P["early"] * n[fresh] + 1), n0)
        )

        # exploration
        incumbent = witness[shape.owner]
        better = rival & open_rivals[shape.owner] & (hopeful < hopeful[incumbent]) & (targets == n)
        if better.any():
            cand = np.flatnonzero(better)
            cand = cand[np.lexsort((hopeful[cand] - tie[cand], shape.owner[cand]))]
            extra = np.maximum(n[cand] // 2, 2)
            spent = np.cumsum(extra)
            first = np.searchsorted(shape.owner[cand], shape.owner[cand])
            spent = spent - spent[first] + extra[first]
            inc = incumbent[cand]
            ok = spent <= P["explore"] * np.minimum(likely[inc], 10 * np.maximum(n[inc], len(own)))
            targets[cand[ok]] += extra[ok]
        return State(targets, n, targets > n, leader, gap=gap)

    def _forecast(self, state: State, rounds: int) -> Ints:
        return state.targets + state.active * rounds * np.maximum(state.targets // 8, 2)

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Adaptive) and self.delta < other.delta

    def _guarantee(self) -> str:
        return (
            f"With probability at least {percent(self.alpha)}, its worst-case mean is within "
            f"{self.delta:g} of the best. This is exact for normal outputs, and approximate for others."
        )
