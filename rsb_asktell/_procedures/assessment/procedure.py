"""Assess: simulate the alternatives that may be the real best, until the noise is small."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from attrs import converters, evolve, field, frozen

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.assessment import needs
from rsb_asktell._procedures.assessment.evidence import Evidence, trusted_from
from rsb_asktell._procedures.assessment.pairs import runs_to_confirm
from rsb_asktell._procedures.assessment.shares import Draws
from rsb_asktell._procedures.assessment.spread import Layout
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
# Parts of the budget: what the candidates for the safe choice may take before the others have a
# turn, and what may go by with none shown to be safe before dearer ones are tried too.
_FOR_CANDIDATES, _PATIENCE = 0.9, 0.1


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
        now, live = Layout.of(samples), needs.live(samples, evidence)
        first = self._past_ties(samples, live)
        if (first > now.first).any():  # Until then the noise is not known.
            return evolve(now, first=_with_choice_ahead(first, evidence))
        deeper, waiting = self._deeper(samples, evidence)
        # Noise goes first, since it is cheaper to find a rival far off on its first resamples.
        wider = np.minimum(2 * now.width, samples.shape.m)
        confirming = np.minimum(4 * first, runs_to_confirm(now, evidence.choice))
        first = np.where(needs.to_confirm(evidence), confirming, first)
        layout = Layout(
            np.where(live & (deeper == 0) & ~waiting, wider, now.width),
            now.depth + deeper,
            np.maximum(first, now.depth + deeper),
        )
        idle = (layout.counts(samples.shape.m) == samples.counts).all()
        new = self._to_open(samples, evidence, idle)
        layout.width[new], layout.depth[new] = _FIRST_WIDTH, _FIRST_DEPTH
        layout.first[new] = self.n0
        return layout

    def _wanted_depth(self, samples: Samples, evidence: Evidence) -> Floats:
        return needs.wanted_depth(samples, evidence, self.delta or 0)

    def _deeper(self, samples: Samples, evidence: Evidence) -> tuple[Ints, Bools]:
        """Return this round's further depth, and those that wait for a later round."""
        depth, wanted = Layout.of(samples).depth, self._wanted_depth(samples, evidence)
        stride = np.clip(wanted - depth, np.ceil(depth / 4), 2 * depth).astype(np.int64)
        lacking, live = wanted > depth, needs.live(samples, evidence)
        candidates = lacking & needs.candidates(evidence)
        others = lacking & ~candidates
        if candidates.any():  # Those that began late catch up first.
            candidates &= depth <= 2 * depth[candidates].min()
        turns = (
            (candidates, int(_FOR_CANDIDATES * self.budget)),
            (others, self.budget),
            (candidates, self.budget),
        )
        for served, budget in turns:
            asked = _with_choice_ahead(np.where(served, depth + stride, depth), evidence) - depth
            if (deeper := _afforded(samples, live, asked, budget)).any():
                return deeper, lacking & ~served
        return np.zeros_like(depth), np.zeros_like(lacking)

    def _past_ties(self, samples: Samples, live: Bools) -> Ints:
        """Return the replications of the first resample, more where a rare value may be hiding."""
        first, needed = Layout.of(samples).first, np.zeros(len(live), dtype=np.int64)
        if samples.goal.costs is None:
            needed += trusted_from(samples, self.n0)[live].max()
        for output in samples.constrained:
            needed = np.maximum(needed, trusted_from(output, self.n0))
        return np.where(live, np.clip(needed, first, 4 * first), first)

    def _to_open(self, samples: Samples, evidence: Evidence, idle: bool | np.bool_) -> Ints:
        """Return the next cheapest alternatives, while none of those begun seems to be safe."""
        costs, now = samples.goal.costs, Layout.of(samples)
        if costs is None or not evidence.limits:
            return np.zeros(0, dtype=np.int64)
        begun = now.width > 0
        # One on the very edge could take the whole budget, and still not be safe.
        systems = samples.shape.m * np.count_nonzero(needs.live(samples, evidence))
        hopeful = begun & (systems * now.depth <= _PATIENCE * self.budget)
        for limit in evidence.limits:
            spread = limit.spread
            hopeful &= spread.mean + spread.sd * spread.scores.max(axis=1) <= limit.most
        if not idle and (hopeful | evidence.safe).any():
            return np.zeros(0, dtype=np.int64)
        order = np.argsort(costs, kind="stable")
        waiting = order[(evidence.contenders & ~begun)[order]]
        return waiting[: max(np.count_nonzero(begun & (costs > costs[evidence.choice])), 2)]

    def _is_capped(self, samples: Samples, evidence: Evidence) -> bool:
        """Return whether noise still counts, and the budget has no room to lower it."""
        lacking = self._wanted_depth(samples, evidence) > Layout.of(samples).depth
        deeper, _ = self._deeper(samples, evidence)
        return bool(lacking.any() and not deeper.any())

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        if not state.used.any():
            return None
        samples = samples.limited_to(state.used)
        evidence = self._evidence(samples)
        live = needs.live(samples, evidence)
        lacking = np.maximum(self._wanted_depth(samples, evidence) - Layout.of(samples).depth, 0)
        deeper = _afforded(samples, live, lacking, self.budget)
        return _total_at_full_width(samples, live) + samples.shape.m * int(deeper.sum())

    def _goes_beyond(self, other: Procedure) -> bool:
        return isinstance(other, Assess) and self.budget > other.budget

    def _guarantee(self, samples: Samples | None = None) -> str:
        return (
            "This is approximate. It assumes that the records are independent, and that the model "
            "is correct."
        )


def _with_choice_ahead(runs: Ints, evidence: Evidence) -> Ints:
    """Return ``runs``, raised for the choice to those of any alternative that takes its figures."""
    runs = runs.copy()
    for limit in evidence.limits:
        runs[evidence.choice] = runs[limit.equal].max(initial=runs[evidence.choice])
    return runs


def _afforded(samples: Samples, live: Bools, deeper: Floats | Ints, budget: int) -> Ints:
    """Return as much of the further depth as the budget has room for, at full width."""
    room = max(budget - _total_at_full_width(samples, live), 0)
    cost = max(samples.shape.m * deeper.sum(), 1)
    afforded: Ints = np.floor(deeper * min(room / cost, 1)).astype(np.int64)
    return afforded


def _total_at_full_width(samples: Samples, live: Bools) -> int:
    now, m = Layout.of(samples), samples.shape.m
    return int(evolve(now, width=np.where(live, m, now.width)).counts(m).sum())
