"""Reasons to doubt a result's guarantee, or to think again about its cost."""

from __future__ import annotations

import math

import numpy as np

from rsb_asktell._problem import Definition
from rsb_asktell._procedures import MAX_OBSERVATIONS, Floats, Ints, Proof, Samples

_COSTLY = 10**8  # Replications in one round that are worth a second thought.
_FALSE_ALARMS = 0.01  # Roughly the share of studies of normal outputs that seem skewed.
_REMEDY = "Raise n0 (or the budget), or average several runs into one replication."


def find_warnings(definition: Definition, samples: Samples, proof: Proof, needed: int) -> list[str]:
    """Return the warnings about the systems that decide, and about a round of ``needed``."""
    found = []
    if needed >= _COSTLY:
        limit = f" A study holds at most {MAX_OBSERVATIONS:,}." * (needed > MAX_OBSERVATIONS)
        found.append(
            f"This round needs {needed:,} more replications.{limit} If that is too many, start "
            "again with a larger delta, or with Adaptive, which needs far fewer."
        )
    systems = np.union1d(proof.own, proof.witnesses)
    if not len(systems):
        return found

    def subject(index: int) -> str:
        if index < len(systems):
            return f"outputs of {definition.name(systems[index])}"
        own, witness = proof.own[index - len(systems)], proof.witnesses[index - len(systems)]
        return f"differences between {definition.name(own)} and {definition.name(witness)}"

    outputs, differences = samples.moments(systems), samples.moments(proof.own, proof.witnesses)
    n = np.append(outputs.n, differences.n)
    constant = np.append(outputs.sd, differences.sd) == 0
    if constant.any():
        index = int(constant.argmax())
        found.append(
            f"The {subject(index)} are constant over {n[index]:,} replications. If they can vary "
            f"at all, as with a rare event, the guarantee may not hold. {_REMEDY} If the "
            "simulator may have a fixed seed, try it with rsb.check_simulator."
        )
    skewness = np.abs(np.append(outputs.skewness, differences.skewness))
    excess = skewness / _skewness_limit(n)
    if excess.max() > 1:
        index = int(excess.argmax())
        found.append(
            f"The {subject(index)} are strongly skewed for {n[index]:,} replications (skewness "
            f"{skewness[index]:.1f}), so the confidence may be lower than stated. {_REMEDY}"
        )
    return found


def _skewness_limit(n: Ints) -> Floats:
    """Return the skewness that is both beyond chance and too much for ``n`` replications."""
    by_chance = np.sqrt(6 / (n + 6)) * math.sqrt(2 * math.log(len(n) / _FALSE_ALARMS))
    limit: Floats = np.maximum(by_chance, np.sqrt(n / 25))  # The second is Cochran's rule.
    return limit
