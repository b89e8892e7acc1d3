"""What the selection changes against the baseline, worst case against worst case."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures import TIED_OTHERS, TIED_RUNS, Bounds, Ints, Samples
from rsb_asktell._results.findings import Findings, Means


@frozen
class Change:
    """The worst-case means of one output, or its highest if its direction is unknown.

    Both are over the replications that the two systems share, which cancels luck from the change.
    """

    output: str | None  # None for the objective.
    baseline: float
    selected: float
    change: float
    low: float  # The ends of an interval for it, at the study's confidence.
    high: float
    std_error: float = 0.0  # The larger of those of the two means.


def changes(findings: Findings) -> list[tuple[Change, Change | None]]:
    """Return the change in the objective, unless that is one of the outputs, and in each output.

    An output of unknown direction comes with a second change, between its lowest means.
    """
    definition, leader = findings.definition, findings.leader
    baseline, question = definition.baseline, definition.question
    if baseline is None or leader is None:
        return []
    found: list[tuple[Change, Change | None]] = []
    limited = (means.name for means in findings.limits)
    names = [*dict.fromkeys((*question.weights, *limited, *findings.values.names))]
    if (costs := findings.costs) is not None:
        step = costs[leader] - costs[baseline]
        found.append((Change(None, costs[baseline], costs[leader], step, step, step), None))
    elif isinstance(question.objective, dict) or not names:
        names.insert(0, None)
    for name in names:
        if name is None or findings.sign_of(name):
            ends = [findings.means(name)]
        else:
            ends = [findings.means(name, sign) for sign in (1.0, -1.0)]
        first, *other = (_change(findings, means, leader, baseline) for means in ends)
        if first is not None:
            found.append((first, other[0] if other else None))
    return found


def _change(findings: Findings, means: Means, leader: int, baseline: int) -> Change | None:
    shape, samples = findings.definition.shape, means.samples
    new, old = means.worst.item(leader), means.worst.item(baseline)
    both = np.append(shape.systems(leader), shape.systems(baseline))
    n = samples.counts[[old, new]].min()
    if not n or np.isnan(means.moments.mean[both]).any():
        return None
    shared = samples.limited_to(np.full_like(samples.counts, n)).moments(np.array([old, new]))
    before, after = (means.sign * shared.mean + 0.0).tolist()
    error = float(shared.sd.max() / np.sqrt(n))
    if leader == baseline:
        return Change(means.name, before, after, 0.0, 0.0, 0.0, error)

    # Either side's truly worst system may be any of its m, so alpha is shared among 2 m bounds.
    beta = findings.procedure.alpha / (2 * shape.m)
    paired, apart = Bounds(samples, beta, n0=2), Bounds(samples, beta / 2, n0=2)

    def most(systems: Ints, other: int) -> float:
        """Bound how far the highest of these means is above another, and so above any higher."""
        if _nearly_always_alike(samples, new, old):
            return float(apart.on_means(systems)[1].max() - apart.on_means(np.array([other]))[0][0])
        return float(paired.on_differences(systems, np.full_like(systems, other)).max())

    ends = most(shape.systems(leader), old), -most(shape.systems(baseline), new)
    low, high = sorted(means.sign * end + 0.0 for end in ends)
    step = after - before
    return Change(means.name, before, after, step, min(low, step), max(high, step), error)


def _nearly_always_alike(samples: Samples, new: int, old: int) -> bool:
    """Return whether so few differences vary that a rare kind may not have shown."""
    pair = np.array([new, old])
    if (n := samples.counts[pair].min()) >= TIED_RUNS:
        return False
    ours, theirs = samples.block(pair, 0, n)
    differences, ties = np.unique(ours - theirs, return_counts=True)
    # Outputs that never repeat, and yet all differ by one amount, are a shift and no chance tie.
    shifted = differences[ties.argmax()] != 0 and len(np.unique(ours)) == n
    return bool(n - ties.max() < TIED_OTHERS and not shifted)
