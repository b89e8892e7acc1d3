"""Reasons to doubt a choice or to think again about its cost, and what it may have missed."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from rsb_asktell._procedures import (
    MAX_OBSERVATIONS,
    TIED_RUNS,
    Adaptive,
    Ints,
    Search,
    all_exact,
    is_exact,
)
from rsb_asktell._results.comparison import Comparison
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.noted import noted_warnings
from rsb_asktell._results.numbers import counted, roughly
from rsb_asktell._results.words import Words

_COSTLY = 200_000  # Replications in all that are worth a second thought.
_STRONG_SKEW = 3.0  # The bound allows for less by itself. An exponential's skewness is 2.
_COCHRAN = 25  # A mean is near enough to normal from this many times the squared skewness.


def find_warnings(findings: Findings, words: Words) -> list[str]:
    """Return a line for each thing that could change the choice, or make it cost too much."""
    constant = _constant_objective(findings, words) or _constant_limits(findings, words)
    own = filter(
        None, [_few_neighbours(findings), costly(findings), constant, _skewed(findings, words)]
    )
    return [*noted_warnings(findings, words), *own]


def reworded(warnings: list[str], findings: Findings, words: Words) -> list[str]:
    """Return a result's warnings, with the reader's words in those that the findings gave."""
    if not warnings:
        return []
    plain = find_warnings(findings, Words(findings.values))
    worded = dict(zip(plain, find_warnings(findings, words), strict=True))
    return [worded.get(warning, warning) for warning in warnings]


def costly(findings: Findings) -> str | None:
    """Return what a larger delta would cost, early in a study whose forecast is huge."""
    procedure, total = findings.procedure, findings.forecast
    delta = getattr(procedure, "delta", None)
    if not (delta and total and total >= max(_COSTLY, 4 * findings.n.sum())):
        return None
    opening = f"This may take {roughly(total)} replications"
    opening += ", more than a study holds." if total > MAX_OBSERVATIONS else "."
    factor = 2 if total < 5 * _COSTLY else 5 if total < 50 * _COSTLY else 10
    larger = f"With a delta of {factor * delta:g} it would be roughly"
    if not isinstance(procedure, Adaptive | Search):
        return f"{opening} {larger} {roughly(total / factor**2)}, and with Adaptive far fewer."
    coarser = evolve(procedure, delta=factor * delta)
    fewer = coarser._expected_total(findings.state, findings.samples) or total
    if fewer <= total / 2:
        return f"{opening} {larger} {roughly(fewer)}."
    if findings.limits:
        return f"{opening} A larger delta would save little: the limits need wider tolerances."
    return None


def _few_neighbours(findings: Findings) -> str | None:
    """Warn if the rules leave a finished search's selection fewer neighbours than factors."""
    goal, state = findings.samples.goal, findings.state
    if not (isinstance(findings.procedure, Search) and state.done and findings.simulated):
        return None
    if not (goal.grid and goal.grid.rules) or findings.leader is None:
        return None
    count, factors = len(findings.neighbours), sum(size > 1 for size in goal.grid.sizes)
    if count >= factors:
        return None
    remedy = "Give other starts, or if the space is small enough, reuse the study under Adaptive."
    if state.single_levels:
        remedy = "This release looks at more of them: reuse the study in a new search."
    return (
        f"The rules leave the selection {counted(count, 'neighbour')} for {factors} factors, so "
        f"the proof says little of the other designs. {remedy}"
    )


def _constant_objective(findings: Findings, words: Words) -> str | None:
    """Warn of an objective that never varies, in the leader or against its closest rival."""
    samples, proof, leader = findings.samples, findings.proof, findings.leader
    if leader is None or samples.goal.costs is not None or samples.shape.k == 1:
        return None
    ours, theirs = findings.worst[[leader]], None
    rivals = proof.compared.nonzero()[0]
    if findings.objective.moments.sd[ours].item() > 0 and len(rivals):
        closest = rivals[[proof.advantages[rivals].argmax()]]
        ours, theirs = proof.own[closest], proof.witnesses[closest]
    moments = samples.moments(ours, theirs)
    if moments.sd.item() > 0 or (n := moments.n.item()) < findings.procedure.n0:
        return None
    if theirs is None:
        return _never_varies(findings, f"The output of {words.alternative(leader)}", n)
    if Comparison(findings).unchanged_in(findings.definition.question.weights)[closest.item()]:
        return None  # The summary says that the change made no difference.
    return (
        f"The difference between {words.alternative(leader)} and "
        f"{words.alternative(closest.item())} is constant over {n:,} runs. If a rare event could "
        f"change it, {_remedy(findings, max(5 * n, TIED_RUNS))}."
    )


def _constant_limits(findings: Findings, words: Words) -> str | None:
    """Warn if no output that decides has ever varied, as when a model sets its own seed."""
    n = int(findings.n.max())
    if n < findings.procedure.n0 or any(means.moments.sd.any() for means in findings.simulated):
        return None
    if not (names := dict.fromkeys(words.name(means.name) for means in findings.simulated)):
        return None
    return _never_varies(findings, f"In every system, {' and '.join(names)}", n, len(names) > 1)


def _never_varies(findings: Findings, subject: str, n: int, plural: bool = False) -> str:
    return (
        f"{subject} {'are' if plural else 'is'} constant over {n:,} runs. A seed left in the model "
        "does that: try rsb.check_simulator. If it varies only rarely, "
        f"{_remedy(findings, max(5 * n, TIED_RUNS))}."
    )


def _skewed(findings: Findings, words: Words) -> str | None:
    """Warn of the strongest skew in the choice's favour, in a bound that only just holds."""
    if not findings.state.done:
        return None
    skewness, n, alternative, output = max(_close_calls(findings), default=(0.0, 0, 0, ""))
    if not n:
        return None
    remedy = _remedy(findings, max(_COCHRAN * skewness**2, 2 * n))
    of = f" of {words.name(output)}" * bool(output)
    return (
        f"A close call on {words.subject(alternative)} rests on a few extreme "
        f"values{of} (skewness {skewness:.1f} in {n:,} runs): {remedy}."
    )


def _close_calls(findings: Findings) -> Iterator[tuple[float, int, int, str]]:
    """Yield the skewness, count, alternative and output of each doubtful bound."""
    samples, proof, shape = findings.samples, findings.proof, findings.samples.shape
    bounds = []
    if not is_exact(samples):
        ours, theirs = proof.own[proof.compared], proof.witnesses[proof.compared]
        upper = proof.advantages[proof.compared]
        bounds.append((theirs, samples.moments(ours, theirs), upper, proof.margin, ""))
    own, (rows, witnesses) = _own(findings), proof.breaches()
    for row, (limit, means) in enumerate(zip(samples.goal.limits, findings.limits, strict=True)):
        if not is_exact(means.samples):
            theirs, of = witnesses[rows == row], means.name or ""
            floors, least = proof.feasibility.floors[row, theirs], limit.most - limit.tolerance
            bounds.append((own, means.moments[own], proof.ceilings[row], limit.most, of))
            bounds.append((theirs, -means.moments[theirs], -floors, -least, of))
    for systems, moments, upper, most, output in bounds:
        strong = moments.skewness > np.maximum(_STRONG_SKEW, np.sqrt(moments.n / _COCHRAN))
        close = 2 * upper - moments.mean > most  # Twice as wide, it would not hold.
        for at in (strong & close).nonzero()[0].tolist():
            yield (
                moments.skewness.item(at),
                moments.n.item(at),
                shape.owner.item(systems[at]),
                output,
            )


def _remedy(findings: Findings, runs: float) -> str:
    n0 = min(int(float(f"{runs:.2g}")), 10**6)
    if "n0" in findings.procedure._settings():
        return f"raise n0 to {n0}"
    return f"use Adaptive with an n0 of {n0}"


def _own(findings: Findings) -> Ints:
    leader = findings.leader
    return np.arange(0) if leader is None else findings.samples.shape.systems(leader)


def caveats(findings: Findings) -> list[str]:
    """Return what a finished study may have missed, in the deciding systems with fewest runs."""
    proof, n, owner = findings.proof, findings.n, findings.samples.shape.owner
    own, theirs = _own(findings), np.append(proof.witnesses[proof.compared], proof.breaches()[1])
    deciding = n[np.append(own, theirs)]
    if not findings.state.done or all_exact(findings.samples) or not deciding.any():
        return []
    if findings.on_a_budget and math.isinf(proof.gap):  # The summary says how few its runs are.
        return []
    # Screened rivals, and scenarios that were dropped at the first look, have fewer than n0.
    runs = max(int(deciding.min()), min(findings.procedure.n0, int(deciding.max())))
    systems = []
    if findings.leader is not None and (few := own[n[own] <= runs]).size:
        milder = "'s milder scenarios" * (findings.worst[findings.leader] not in few)
        systems.append(f"the selection{milder}")
    if rivals := owner[theirs[n[theirs] <= runs]].tolist():
        systems.append(counted(len(rivals), "rival" if own.size else "alternative"))
    line = may_have_missed(runs, findings.procedure.alpha, " and ".join(systems))
    screened = bool(findings.procedure._screen and deciding.min() < runs)
    return [line + f" Some rivals were screened out on {deciding.min()}." * screened]


def may_have_missed(runs: int, alpha: float, systems: str) -> str:
    """Return how rare an event so many runs of some systems could have missed."""
    # An event of chance p is missed in n runs with probability about exp(-n p).
    odds = roughly(max(runs / -math.log(alpha), 2))
    return f"For {systems}, {counted(runs, 'run')} could miss an event rarer than 1 in {odds}."
