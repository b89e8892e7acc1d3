"""How many replications the verdicts need under each resample, and which ones more may change."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from rsb_asktell._procedures.assessment.evidence import Evidence, Limited
from rsb_asktell._procedures.assessment.spread import Layout, Spread
from rsb_asktell._procedures.samples import Bools, Floats, Samples

_SMALL = 0.4  # Noise of this much of the spread widens a margin by less than a tenth.
# The standard errors between the limit and a bound without noise, from which a doubt is left to
# more records, and from which a verdict stands. A wrong verdict is the worse mistake.
_LASTING_DOUBT, _FIRM_VERDICT = 2, 4


def live(samples: Samples, evidence: Evidence) -> Bools:
    """Return the alternatives that are being simulated: the choice, and the contenders begun."""
    running = evidence.contenders & (Layout.of(samples).width > 0)
    running[evidence.choice] = True
    return running


def candidates(evidence: Evidence) -> Bools:
    """Return the contenders that simulation alone may still show to meet every limit.

    The choice is among them wherever they depend on its replications.
    """
    hopeful = evidence.contenders & bool(evidence.limits)
    has_differences = evidence.advantage is not None
    for limit in evidence.limits:
        hopeful &= limit.quiet_ceilings <= limit.most + _LASTING_DOUBT * limit.spread.noise
    for limit in evidence.limits:
        waits_for_choice = (limit.equal & (limit.ceilings > limit.most)) | has_differences
        hopeful[evidence.choice] |= (hopeful & waits_for_choice).any()
    return hopeful


def to_confirm(evidence: Evidence) -> Bools:
    """Return those that are in the running, or out of it, on an unconfirmed likeness."""
    unconfirmed = np.zeros_like(evidence.contenders)
    matters = evidence.contenders | evidence.broken
    for limit in evidence.limits:
        unconfirmed |= limit.unconfirmed
        matters &= limit.unconfirmed | (limit.floors <= limit.most)
    return unconfirmed & matters


def wanted_depth(samples: Samples, evidence: Evidence, delta: float) -> Floats:
    """Return the depth at which each one's noise would be small, or 0 if it is ruled out."""
    choice, wanted = evidence.choice, np.zeros(samples.shape.k)
    for limit, stated in zip(evidence.limits, samples.goal.limits, strict=True):
        harmless = _harmless_noise(limit)
        harmless[choice] = min(harmless[choice], stated.tolerance)  # Its interval is reported.
        spread = evolve(limit.spread, sd=limit.quiet_sd)
        depth = _depth_for(spread, np.maximum(harmless, stated.tolerance / 4))
        wanted = np.maximum(wanted, np.where(limit.equal, 0, depth))
    if (advantage := evidence.advantage) is not None:
        # Without a delta, a difference that only rounding moves would never seem settled.
        negligible = np.maximum(delta, np.abs(advantage.mean) / 25)
        wanted = np.maximum(wanted, _depth_for(advantage, negligible / 4))
        for_interval = _depth_for(Spread.of(samples, np.array([choice])), delta / 4)
        wanted[choice] = max(wanted[choice], for_interval.item())
    wanted *= live(samples, evidence)
    if advantage is not None:  # A difference rests on the replications that both have.
        wanted[choice] = wanted.max()
    return wanted


def _harmless_noise(limit: Limited) -> Floats:
    """Return the noise at which further replications would hardly change each one's verdict."""
    inside = np.minimum(limit.most - limit.quiet_floors, limit.quiet_ceilings - limit.most)
    decided = (limit.ceilings <= limit.most) | (limit.floors > limit.most)
    noise: Floats = np.where(decided, -inside / _FIRM_VERDICT, inside / _LASTING_DOUBT)
    return noise.clip(min=0)


def _depth_for(spread: Spread, harmless: float | Floats) -> Floats:
    """Return the depth at which the noise is small beside the spread, or else harmless."""
    noise = np.where(np.isinf(spread.noise), 0, spread.noise)
    allowed = np.maximum(np.maximum(_SMALL * spread.sd, harmless), noise / 1e4)
    ratio = np.divide(noise, allowed, out=np.zeros_like(noise), where=noise > 0)
    depth: Floats = np.ceil(spread.layout.depth * ratio**2)
    return depth
