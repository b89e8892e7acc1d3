"""The sampling rule of FixedBudget: each system's share of the budget, after additive OCBA."""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.bounds.limits import MIDWAY
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Shape
from rsb_asktell._procedures.steering.estimates import Estimates
from rsb_asktell._procedures.steering.outlook import OBJECTIVE, Outlook

_TINY = 1e-24


def allocate(
    shape: Shape, outlook: Outlook, leader: int | None, ruled_out: Bools, was_run: Bools
) -> tuple[Floats, Ints]:
    """Return each system's share, and the ground on which each rival is to be dismissed.

    A share is the noise over the squared distance: from the leader's worst case, or from a limit.
    """
    own = np.arange(0) if leader is None else shape.systems(leader)
    objective = None if leader is None else outlook.objective
    shares, grounds = np.zeros(shape.n_systems), np.full(shape.k, OBJECTIVE)
    witnesses, prices = shape.first, np.zeros(shape.k)
    if objective:
        reference = own[objective.mean[own].argmax()]
        apart = _price(objective, objective.mean - objective.mean[reference])
        # Judging by the upper end of each belief gives little-sampled scenarios their turn.
        witnesses = shape.highest(objective.mean + objective.error)
        shares[own], prices = apart[own], apart[witnesses]
    prices[outlook.scores < (np.inf if leader is None else outlook.scores[leader])] = np.inf

    for row, each in enumerate(outlook.limits):
        systems = shape.highest(each.mean + each.error)
        price = _price(each, np.maximum(each.mean, MIDWAY) + 1)[systems]
        cheaper = (price < prices) & (shape.greatest(each.mean) > MIDWAY)
        witnesses, prices = np.where(cheaper, systems, witnesses), np.where(cheaper, price, prices)
        grounds[cheaper] = row
    rivals = (np.arange(shape.k) != leader) & ~ruled_out
    shares[witnesses[rivals]] = prices[rivals]

    if objective:
        others = np.append(witnesses[rivals & (grounds == OBJECTIVE)], own[own != reference])
        noise = objective.noise + _TINY
        shares[reference] = np.sqrt(noise[reference] * (shares[others] ** 2 / noise[others]).sum())
    for each in outlook.limits:
        shares[own] = np.maximum(shares[own], _price(each, np.minimum(each.mean, MIDWAY))[own])
    if not shares.any():  # All is settled, and the rest of the budget only adds detail.
        shares[witnesses[was_run] if leader is None else own] = 1
    return shares / shares.sum(), grounds


def _price(estimates: Estimates, distance: Floats) -> Floats:
    # A distance is taken as no smaller than its error, lest a chance tie draw the whole round.
    return (estimates.noise + _TINY) / (distance**2 + estimates.error**2 + _TINY)
