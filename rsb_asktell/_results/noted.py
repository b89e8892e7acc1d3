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
    """Yield the notes without a share, and then those whose share bears on the leader."""
    yield from dict.fromkeys(_without_share(findings))
    if (leader := findings.focus) is None:
        return
    name, rival = words.subject, _closest_rival(findings)
    ours, theirs = _shares(findings, leader), {} if rival is None else _shares(findings, rival)
    for message in ours | theirs:
        own, other = ours.get(message, 0.0), theirs.get(message, 0.0)
        if rival is not None and abs(own - other) >= _LARGE_DIFFERENCE:
            yield (
                f"About {own:.0%} of the observations are left out for {name(leader)}, "
                f"and {other:.0%} for its closest rival, {name(rival)}. {message}"
            )
        elif own >= _LARGE_SHARE:
            yield (
                f"About {own:.0%} of the observations are left out for {name(leader)}. {message}"
            )


def _without_share(findings: Findings) -> Iterator[str]:
    """Yield such a note on any value that was used. Work ahead must not change the result."""
    values, numbers = findings.values, findings.definition.numbers
    for system in values.counts.nonzero()[0].tolist():
        for replication, output, message, share in values.notes.of(numbers[system]):
            if share is None and replication < values.counts[system] and _decides(findings, output):
                yield message


def _closest_rival(findings: Findings) -> int | None:
    """Return the rival with the best simulated objective. A known cost leaves nothing out."""
    proof = findings.proof
    rivals = proof.compared.nonzero()[0]
    if findings.samples.goal.costs is not None or not len(rivals):
        return None
    return int(rivals[findings.objective.moments.mean[proof.witnesses[rivals]].argmin()])


def _shares(findings: Findings, alternative: int) -> dict[str, float]:
    """Return the mean share for each message on an output that decides, where it is largest."""
    values = findings.values
    largest: dict[str, float] = {}
    for system in findings.samples.shape.systems(alternative).tolist():
        count = min(values.counts.item(system), NOTED_REPLICATIONS)
        means: defaultdict[tuple[str | None, str], float] = defaultdict(float)
        for replication, output, message, share in values.notes.of(
            findings.definition.numbers[system]
        ):
            if share is not None and replication < count and _decides(findings, output):
                means[output, message] += share / count
                largest[message] = max(largest.get(message, 0.0), means[output, message])
    return largest


def _decides(findings: Findings, output: str | None) -> bool:
    question = findings.definition.question
    return output is None or question.objective is None or output in question.deciding
