"""What the selection changes against the baseline, worst case against worst case."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from rsb_asktell._procedures import TIED_OTHERS, TIED_RUNS, Bounds, Ints, Samples
from rsb_asktell._results.findings import Findings, Measure


@frozen
class Change:
    """The worst-case means of one output. For one that decides nothing, they are the highest.

    Both are over the replications that the two systems share, which cancels luck from the change.
    """

    output: str | None  # None for the objective.
    baseline: float
    selected: float
    change: float
    low: float  # The ends of an interval for it, at the study's confidence.
    high: float
    std_error: float = 0.0  # The larger of those of the two means.


def changes(findings: Findings) -> list[Change]:
    """Return the change in the objective, unless that is one of the outputs, and in each output."""
    definition, leader = findings.definition, findings.leader
    baseline, objective = definition.baseline, definition.question.objective
    if baseline is None or leader is None:
        return []
    found = []
    names: list[str | None] = [
        *dict.fromkeys((*definition.question.deciding, *findings.values.names))
    ]
    if (costs := definition.question.costs) is not None:
        step = costs[leader] - costs[baseline]
        found.append(Change(None, costs[baseline], costs[leader], step, step, step))
    elif isinstance(objective, dict) or not names:
        names.insert(0, None)
    measured = (_change(findings, findings.measure(name), leader, baseline) for name in names)
    return found + [change for change in measured if change is not None]


def _change(findings: Findings, measure: Measure, leader: int, baseline: int) -> Change | None:
    shape, samples = findings.definition.shape, measure.samples
    new, old = measure.worst.item(leader), measure.worst.item(baseline)
    both = np.append(shape.systems(leader), shape.systems(baseline))
    n = samples.counts[[old, new]].min()
    if not n or np.isnan(measure.moments.mean[both]).any():
        return None
    shared = samples.limited_to(np.full_like(samples.counts, n)).moments(np.array([old, new]))
    before, after = (measure.sign * shared.mean + 0.0).tolist()
    error = float(shared.sd.max() / np.sqrt(n))
    if leader == baseline:
        return Change(measure.name, before, after, 0.0, 0.0, 0.0, error)

    # The pair that counts is the truly worst system with whichever the other turns out to be.
    beta = findings.procedure.alpha / (2 * shape.m)
    paired, apart = Bounds(samples, beta, n0=2), Bounds(samples, beta / 2, n0=2)

    def most(systems: Ints, other: int) -> float:
        """Bound how far the highest of these means is above another, and so above any higher."""
        if _nearly_always_alike(samples, new, old):
            return float(apart.on_means(systems)[1].max() - apart.on_means(np.array([other]))[0][0])
        return float(paired.on_differences(systems, np.full_like(systems, other)).max())

    ends = most(shape.systems(leader), old), -most(shape.systems(baseline), new)
    low, high = sorted(measure.sign * end + 0.0 for end in ends)
    step = after - before
    return Change(measure.name, before, after, step, min(low, step), max(high, step), error)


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
