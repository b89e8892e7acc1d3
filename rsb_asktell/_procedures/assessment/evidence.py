"""What the resamples show: the choice's regret, who meets the limits, and who may be the best."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._procedures.assessment.pairs import Pairs
from rsb_asktell._procedures.assessment.shares import Draws, widened
from rsb_asktell._procedures.assessment.spread import Spread
from rsb_asktell._procedures.bounds.means import runs_to_show_noise
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples

_JUDGES = 5  # How many of the seemingly best may, beside the choice, rule another alternative out.


@frozen(eq=False)
class Limited:
    """Every alternative against one limit."""

    spread: Spread
    most: float
    floors: Floats  # Bounds on the real mean.
    ceilings: Floats
    quiet_floors: Floats  # What those bounds, and the spread's sd, would be without noise.
    quiet_ceilings: Floats
    quiet_sd: Floats
    equal: Bools  # As in `Pairs`.
    unconfirmed: Bools

    @classmethod
    def of(
        cls, spread: Spread, pairs: Pairs, most: float, inputs: Sequence[Draws], alpha: float
    ) -> Limited:
        wide, quiet = widened(spread, inputs), widened(spread.without_noise(pairs.unshared), inputs)
        bounds = *_bounds(wide, most, alpha), *_bounds(quiet, most, alpha)
        return cls(wide, most, *bounds, quiet.sd, pairs.equal, pairs.unconfirmed)


def _bounds(spread: Spread, most: float, alpha: float) -> tuple[Floats, Floats]:
    floors = spread.lower(alpha / 2)
    # The safe choice is picked by its ceiling, so those of all candidates must hold at once.
    at_once = spread.upper(alpha, together=len(floors), among=floors <= most)
    return floors, np.maximum(spread.upper(alpha / 2), at_once)


@frozen(eq=False)
class Evidence:
    """The verdicts, with an entry for each alternative. The real best meets the limits."""

    choice: int
    advantage: Spread | None  # The choice's objective less each one's. None where that is known.
    gain: Floats  # That advantage, as estimated or known,
    least: Floats  # and bounds on it.
    most: Floats
    limits: tuple[Limited, ...]
    safe: Bools  # Shown to meet every limit.
    broken: Bools  # Shown to break one.
    contenders: Bools  # Neither broken, nor shown to be worse than a safe one.
    rivals: Bools  # Those against which the regret is taken, with the choice itself.

    @classmethod
    def of(
        cls,
        samples: Samples,
        inputs: Sequence[Draws],
        alpha: float,
        n0: int,
        data: float,
        noise: float,
    ) -> Evidence:
        """Return the evidence. ``data`` and ``noise`` scale the two kinds of error."""
        goal, k = samples.goal, samples.shape.k
        everyone, choice = np.arange(k), goal.baseline
        assert choice is not None

        def adjusted(spread: Spread, trusted: Ints) -> Spread:
            spread = spread.scaled(data, noise)
            tied = spread.layout.first < trusted
            return evolve(spread, noise=np.where(tied, np.inf, spread.noise))

        def limited(output: Samples, most: float) -> Limited:
            pairs = Pairs.of(output, choice)
            spread = adjusted(pairs.spread, trusted_from(output, n0))[pairs.source]
            return Limited.of(spread, pairs, most, inputs, alpha)

        def difference(ours: Ints, theirs: Ints) -> Spread:
            trusted = np.maximum(trusted_objective[ours], trusted_objective[theirs])
            return adjusted(Spread.of(samples, ours, theirs), trusted)

        limits = tuple(
            limited(output, limit.most)
            for output, limit in zip(samples.constrained, goal.limits, strict=True)
        )
        safe, broken = np.ones(k, dtype=bool), np.zeros(k, dtype=bool)
        for each in limits:
            safe &= each.ceilings <= each.most
            broken |= each.floors > each.most

        if goal.costs is not None:
            gain = goal.costs[choice] - goal.costs
            contenders = ~broken & (gain >= gain[safe].max(initial=-np.inf))
            rivals = contenders | (everyone == choice)
            return cls(choice, None, gain, gain, gain, limits, safe, broken, contenders, rivals)

        # The real best is missed if its floor fails, too. So with limits, that has half of alpha.
        alpha = alpha / 2 if limits else alpha
        trusted_objective = trusted_from(samples, n0)
        advantage = difference(np.full(k, choice), everyone)
        least, most = advantage.lower(alpha, k, ~broken), advantage.upper(alpha, k, ~broken)
        least[choice] = most[choice] = 0

        # The choice rules a rival out by the bound in its regret, so that the two agree.
        beaten = safe[choice] & (most < 0)
        order = np.argsort(-advantage.mean, kind="stable")
        judges = order[(safe & (everyone != choice))[order]][:_JUDGES]
        if count := len(judges):
            excess = widened(difference(everyone.repeat(count), np.tile(judges, k)), inputs)
            beaten |= excess.lower(alpha, together=count).reshape(k, count).max(axis=1) > 0
        # Pairs rest on different replications, so verdicts might form a circle.
        beaten[order[safe[order]][:1]] = False
        contenders = ~(broken | beaten)
        rivals = contenders | (advantage.complete & ~broken) | (everyone == choice)
        # One that another beats can gain no more than the real best does.
        most = np.where(broken, most, np.minimum(most, most[rivals].max()))
        least = np.minimum(least, most)
        return cls(
            choice, advantage, advantage.mean, least, most, limits, safe, broken, contenders, rivals
        )

    @property
    def regret(self) -> float:
        """The most that the choice may lose against the real best."""
        return float(self.most[self.rivals].max()) + 0.0

    @property
    def safe_choice(self) -> int | None:
        """The seemingly best of those that are shown to meet the limits, if there are limits."""
        if not (self.limits and self.safe.any()):
            return None
        scores = np.where(self.safe, self.gain, -np.inf)
        return self.choice if scores[self.choice] == scores.max() else int(scores.argmax())


def trusted_from(samples: Samples, n0: int) -> Ints:
    """Return the replications that each alternative's first resample needs to show its noise."""
    return runs_to_show_noise(samples, n0)[samples.shape.first]
