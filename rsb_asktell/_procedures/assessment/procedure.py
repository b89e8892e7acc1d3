"""Assess: simulate the alternatives that may be the real best, until the noise is small."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from attrs import converters, evolve, field, frozen

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.assessment.evidence import Evidence, trusted_from
from rsb_asktell._procedures.assessment.shares import Draws
from rsb_asktell._procedures.assessment.spread import Layout, Spread
from rsb_asktell._procedures.base import (
    Procedure,
    State,
    checked_alpha,
    checked_budget,
    checked_delta,
    checked_n0,
)
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples, Shape

_FIRST_WIDTH, _FIRST_DEPTH = 10, 2  # A rival's first resamples, and the replications under each.
_SMALL = 0.4  # Noise of this much of the spread widens a margin by less than a tenth.


def _as_draws(inputs: Iterable[Any]) -> tuple[Draws, ...]:
    return tuple(each if isinstance(each, Draws) else Draws(**each) for each in inputs)


@frozen
class Assess(Procedure):
    """The procedure of `Study.assess`. The scenarios are resamples, and the baseline is the choice.

    Parameters
    ----------
    budget : int
        No replications beyond this many are spent on lowering the noise.
    delta : float or None
        A difference in the objective that is too small to matter.
    alpha, n0
        As for `Adaptive`.
    """

    budget: int = field(converter=checked_budget)
    delta: float | None = field(converter=converters.optional(checked_delta))
    alpha: float = field(converter=checked_alpha)
    n0: int = field(converter=checked_n0)
    inputs: tuple[Draws, ...] = field(converter=_as_draws, repr=False)

    _name: ClassVar[str] = "assess"
    _extensible: ClassVar[str | None] = "budget"
    _runs_a_lone_alternative: ClassVar[bool] = True

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        if goal.baseline is None or (shape.sizes != len(self.inputs[0].means)).any():
            raise SettingError("This procedure is that of one assessment: call study.assess(fits).")
        opened = np.ones(shape.k, dtype=bool)
        if goal.costs is not None:  # A dearer one matters only if the choice may break a limit.
            opened = (goal.costs <= goal.costs[goal.baseline]) & bool(goal.limits)
        width = _FIRST_WIDTH * opened.astype(np.int64)
        width[goal.baseline] = shape.m
        layout = Layout(width, _FIRST_DEPTH * (width > 0), self.n0 * (width > 0))
        targets = layout.counts(shape.m)
        return State(targets, np.zeros_like(targets), targets > 0, goal.baseline)

    def _step(self, state: State, samples: Samples) -> State:
        evidence = self._evidence(samples)
        targets = self._next_layout(samples, evidence).counts(samples.shape.m)
        more = targets > samples.counts
        return State(
            targets, samples.counts, more, evidence.choice, not more.any(), gap=evidence.regret
        )

    def _evidence(self, samples: Samples, *, data: float = 1.0, noise: float = 1.0) -> Evidence:
        """Return the evidence, or what it would be with errors so many times as large."""
        return Evidence.of(samples, self.inputs, self.alpha, self.n0, data, noise)

    def _next_layout(self, samples: Samples, evidence: Evidence) -> Layout:
        now, live = Layout.of(samples), _live(samples, evidence)
        first = self._past_ties(samples, live)
        if (first > now.first).any():  # Until then the noise is not known.
            return evolve(now, first=first)
        wanted = self._wanted_depth(samples, evidence)
        stride = np.clip(wanted - now.depth, np.ceil(now.depth / 4), 2 * now.depth)
        deeper = self._afforded(samples, live, np.where(wanted > now.depth, stride, 0))
        # Noise goes first, since it is cheaper to find a rival far off on its first resamples.
        wider = np.minimum(2 * now.width, samples.shape.m)
        layout = Layout(
            np.where(live & (deeper == 0), wider, now.width),
            now.depth + deeper,
            np.maximum(first, now.depth + deeper),
        )
        idle = (layout.counts(samples.shape.m) == samples.counts).all()
        new = _to_open(samples, evidence, idle)
        layout.width[new], layout.depth[new] = _FIRST_WIDTH, _FIRST_DEPTH
        layout.first[new] = self.n0
        return layout

    def _wanted_depth(self, samples: Samples, evidence: Evidence) -> Floats:
        """Return the depth at which each one's noise would be small, or 0 if it is ruled out."""
        choice, wanted = evidence.choice, np.zeros(samples.shape.k)
        for each, limit in zip(evidence.limits, samples.goal.limits, strict=True):
            in_doubt = (each.ceilings > each.most) | (np.arange(len(wanted)) == choice)
            wanted = np.maximum(wanted, _depth_for(each.spread, limit.tolerance) * in_doubt)
        if (advantage := evidence.advantage) is not None:
            # Without a delta, a difference that only rounding moves would never seem settled.
            delta = np.maximum(self.delta or 0, np.abs(advantage.mean) / 25)
            wanted = np.maximum(wanted, _depth_for(advantage, delta))
            own = _depth_for(Spread.of(samples, np.array([choice])), self.delta or 0)
            wanted[choice] = max(wanted[choice], own.item())
        wanted *= _live(samples, evidence)
        if advantage is not None:  # A difference rests on the replications that both have.
            wanted[choice] = wanted.max()
        return wanted

    def _afforded(self, samples: Samples, live: Bools, deeper: Floats) -> Ints:
        """Return as much of the further depth as the budget has room for, at full width."""
        room = max(self.budget - _total_at_full_width(samples, live), 0)
        cost = max(samples.shape.m * deeper.sum(), 1)
        found: Ints = np.floor(deeper * min(room / cost, 1)).astype(np.int64)
        return found

    def _past_ties(self, samples: Samples, live: Bools) -> Ints:
        """Return the replications of the first resample, more where a rare value may be hiding."""
        first, needed = Layout.of(samples).first, np.zeros(len(live), dtype=np.int64)
        if samples.goal.costs is None:
            needed += trusted_from(samples, self.n0)[live].max()
        for output in samples.constrained:
            needed = np.maximum(needed, trusted_from(output, self.n0))
        return np.where(live, np.clip(needed, first, 4 * first), first)

    def _is_capped(self, samples: Samples, evidence: Evidence) -> bool:
        """Return whether the noise is not yet small beside the spread."""
        return bool((self._wanted_depth(samples, evidence) > Layout.of(samples).depth).any())

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        if not state.used.any():
            return None
        samples = samples.limited_to(state.used)
        evidence = self._evidence(samples)
        live = _live(samples, evidence)
        lacking = np.maximum(self._wanted_depth(samples, evidence) - Layout.of(samples).depth, 0)
        deeper = self._afforded(samples, live, lacking)
        return _total_at_full_width(samples, live) + samples.shape.m * int(deeper.sum())

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Assess) and self.budget > other.budget

    def _guarantee(self, samples: Samples | None = None) -> str:
        return (
            "This is approximate. It assumes that the records are independent, and that the model "
            "is correct."
        )


def _live(samples: Samples, evidence: Evidence) -> Bools:
    """Return the alternatives that are being simulated: the choice, and the contenders begun."""
    live = evidence.contenders & (Layout.of(samples).width > 0)
    live[evidence.choice] = True
    return live


def _to_open(samples: Samples, evidence: Evidence, idle: bool | np.bool_) -> Ints:
    """Return the next cheapest alternatives, while none of those begun seems to be safe."""
    costs, begun = samples.goal.costs, Layout.of(samples).width > 0
    if costs is None or not evidence.limits:
        return np.zeros(0, dtype=np.int64)
    hopeful = begun.copy()
    for each in evidence.limits:
        hopeful &= each.spread.mean + each.spread.sd * each.spread.scores.max(axis=1) <= each.most
    order = np.argsort(costs, kind="stable")
    waiting = order[(evidence.contenders & ~begun)[order]]
    count = max(np.count_nonzero(begun & (costs > costs[evidence.choice])), 2)
    return waiting[: count if idle or not hopeful.any() else 0]


def _depth_for(spread: Spread, negligible: float | Floats) -> Floats:
    """Return the depth at which the noise is small beside the spread, or beside what matters."""
    noise = np.where(np.isinf(spread.noise), 0, spread.noise)
    allowed = np.maximum(np.maximum(_SMALL * spread.sd, negligible / 4), noise / 1e4)
    ratio = np.divide(noise, allowed, out=np.zeros_like(noise), where=noise > 0)
    found: Floats = np.ceil(spread.layout.depth * ratio**2)
    return found


def _total_at_full_width(samples: Samples, live: Bools) -> int:
    now, m = Layout.of(samples), samples.shape.m
    return int(evolve(now, width=np.where(live, m, now.width)).counts(m).sum())
