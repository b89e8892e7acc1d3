"""Warnings from the simulator's notes on its values. `NotedValues` states the rule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from rsb_asktell._records import NOTED_REPLICATIONS
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.words import Words

_LARGE_SHARE = 0.1 - 1e-9  # Less rounding, which must not hide exactly a tenth.
_LARGE_DIFFERENCE = 0.05 - 1e-9


def noted_warnings(findings: Findings, words: Words) -> Iterator[str]:
    """Yield the notes that bear on the leader or, without one, on the closest to the limits."""
    if (leader := findings.focus) is None:
        return
    name, rival = words.subject, _closest_rival(findings)
    ours, theirs = _shares(findings, leader), {} if rival is None else _shares(findings, rival)
    for message in ours | theirs:
        own, other = ours.get(message, 0.0), theirs.get(message, 0.0)
        if own is None or other is None:
            yield message
        elif rival is not None and abs(own - other) >= _LARGE_DIFFERENCE:
            yield (
                f"About {own:.0%} of the observations are left out for {name(leader)}, "
                f"and {other:.0%} for its closest rival, {name(rival)}. {message}"
            )
        elif own >= _LARGE_SHARE:
            yield (
                f"About {own:.0%} of the observations are left out for {name(leader)}. {message}"
            )


def _closest_rival(findings: Findings) -> int | None:
    """Return the rival with the best simulated objective. A known cost leaves nothing out."""
    proof = findings.proof
    rivals = proof.compared.nonzero()[0]
    if findings.samples.goal.costs is not None or not len(rivals):
        return None
    return int(rivals[findings.objective.moments.mean[proof.witnesses[rivals]].argmin()])


def _shares(findings: Findings, alternative: int) -> dict[str, float | None]:
    """Return the mean share for each message on an output that decides, where it is largest."""
    question, values = findings.definition.question, findings.values
    largest: dict[str, float] = {}
    without_share: dict[str, None] = {}
    for system in findings.samples.shape.systems(alternative).tolist():
        count = min(values.counts.item(system), NOTED_REPLICATIONS)
        means: defaultdict[tuple[str | None, str], float] = defaultdict(float)
        for replication, output, message, share in values.notes.of(
            findings.definition.numbers[system]
        ):
            decides = output is None or question.objective is None or output in question.deciding
            if not decides or replication >= count:
                continue
            if share is None:
                without_share[message] = None
            else:
                means[output, message] += share / count
                largest[message] = max(largest.get(message, 0.0), means[output, message])
    return {**largest, **without_share}
