"""Reasons to doubt a choice or to think again about its cost, and what it may have missed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from rsb_asktell._procedures import (
    MAX_OBSERVATIONS,
    TIED_RUNS,
    Adaptive,
    Ints,
    all_exact,
    is_exact,
)
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.noted import noted_warnings
from rsb_asktell._results.wording import may_have_missed, roughly

_COSTLY = 200_000  # Replications in all that are worth a second thought.
_STRONG_SKEW = 3.0  # The bound allows for less by itself. An exponential's skewness is 2.
_COCHRAN = 25  # A mean is near enough to normal from this many times the squared skewness.
_FAR = 15  # A witness that is this many standard deviations clear needs only a few replications.


def find_warnings(findings: Findings) -> list[str]:
    """Return a line for each thing that could change the choice, or make it cost too much."""
    own = filter(None, [findings.costly, _constant(findings), _skewed(findings)])
    return [*noted_warnings(findings), *own]


def caveats(findings: Findings) -> tuple[str, ...]:
    """Return what a finished study may have missed."""
    line = _unseen_events(findings) if findings.state.done else None
    return (line,) if line else ()


def costly(findings: Findings) -> str | None:
    """Return what a larger delta would cost, early in a study whose forecast is huge."""
    procedure, total = findings.procedure, findings.forecast
    delta = getattr(procedure, "delta", None)
    if not (delta and total and total >= max(_COSTLY, 4 * findings.samples.counts.sum())):
        return None
    opening = f"This may take {roughly(total)} replications"
    opening += ", more than a study holds." if total > MAX_OBSERVATIONS else "."
    factor = 2 if total < 5 * _COSTLY else 5 if total < 50 * _COSTLY else 10
    larger = f"With a delta of {factor * delta:g} it would be roughly"
    if not isinstance(procedure, Adaptive):
        return f"{opening} {larger} {roughly(total / factor**2)}, and with Adaptive far fewer."
    coarser = evolve(procedure, delta=factor * delta)
    fewer = coarser._expected_total(findings.state, findings.samples) or total
    if fewer <= total / 2:
        return f"{opening} {larger} {roughly(fewer)}."
    if findings.limits:
        return f"{opening} A larger delta would save little: the limits need wider tolerances."
    return None


def _constant(findings: Findings) -> str | None:
    """Warn of an objective that never varies, in the leader or against its closest rival."""
    samples, proof, leader = findings.samples, findings.proof, findings.leader
    if leader is None or samples.goal.costs is not None or samples.shape.k == 1:
        return None
    ours, theirs = findings.worst[[leader]], None
    rivals = proof.compared.nonzero()[0]
    if findings.outputs.sd[ours].item() > 0 and len(rivals):
        closest = rivals[[proof.advantages[rivals].argmax()]]
        ours, theirs = proof.own[closest], proof.witnesses[closest]
    moments = samples.moments(ours, theirs)
    if moments.sd.item() > 0 or (n := moments.n.item()) < findings.procedure.n0:
        return None
    name, remedy = findings.definition.alternative_name, _remedy(findings, max(5 * n, TIED_RUNS))
    if theirs is None:
        return (
            f"The output of {name(leader)} is constant over {n:,} runs. If it should vary, try "
            f"rsb.check_simulator. If it varies only rarely, {remedy}."
        )
    return (
        f"The difference between {name(leader)} and {name(closest.item())} is constant over {n:,} "
        f"runs. If a rare event could change it, {remedy}."
    )


def _skewed(findings: Findings) -> str | None:
    """Warn of the strongest skew that flatters the choice, in a bound that only just holds."""
    if not findings.state.done:
        return None
    skewness, n, alternative, output = max(_close_calls(findings), default=(0.0, 0, 0, ""))
    if not n:
        return None
    remedy = _remedy(findings, max(_COCHRAN * skewness**2, 2 * n))
    return (
        f"A close call on alternative {findings.definition.alternative_name(alternative)} rests on "
        f"a few extreme values{output} (skewness {skewness:.1f} in {n:,} runs): {remedy}."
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
    for row, (limit, measure) in enumerate(zip(samples.goal.limits, findings.limits, strict=True)):
        if not is_exact(measure.samples):
            theirs, of = witnesses[rows == row], f" of {measure.name}"
            floors, least = proof.feasibility.floors[row, theirs], limit.most - limit.tolerance
            bounds.append((own, measure.moments[own], proof.ceilings[row], limit.most, of))
            bounds.append((theirs, -measure.moments[theirs], -floors, -least, of))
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


def _witnesses(findings: Findings) -> Ints:
    proof = findings.proof
    return np.append(proof.witnesses[proof.compared], proof.breaches()[1])


def _unseen_events(findings: Findings) -> str | None:
    samples = findings.samples
    own, theirs = samples.counts[_own(findings)], samples.counts[_witnesses(findings)]
    if all_exact(samples) or not (deciding := np.append(own, theirs)).any():
        return None
    # Screened rivals, and scenarios that were dropped at the first look, are not what it rests on.
    n = max(int(deciding.min()), min(findings.procedure.n0, int(deciding.max())))
    screened = findings.procedure._screen and deciding.min() < n
    return (
        f"The {'answer' if findings.leader is None else 'choice'} rests on {n:,} "
        f"run{'s' * (n > 1)}, so {may_have_missed(n, findings.procedure.alpha)}."
        + f" Some rivals were screened out on {deciding.min()}."
        * bool(screened)
    )


def advice(findings: Findings) -> str | None:
    """Mention ``screen`` where most replications went on rivals that a few would have shown up."""
    procedure, samples, proof = findings.procedure, findings.samples, findings.proof
    if not isinstance(procedure, Adaptive) or procedure.screen or procedure.n0 < 10:
        return None
    if not findings.state.done:
        return None
    shape, counts = samples.shape, samples.counts
    far = np.zeros(shape.k, dtype=bool)
    if not is_exact(samples):
        moments = samples.moments(proof.own[proof.compared], proof.witnesses[proof.compared])
        far[proof.compared] = proof.margin - moments.mean > _FAR * moments.sd
    rows, witnesses = proof.breaches()
    for row, (limit, measure) in enumerate(zip(samples.goal.limits, findings.limits, strict=True)):
        moments = measure.moments[theirs := witnesses[rows == row]]
        clear = moments.mean - limit.most > _FAR * moments.sd
        far[shape.owner[theirs]] = clear & (not is_exact(measure.samples))
    # One that needed more than n0, as for ties, would need them with screening too.
    far &= shape.greatest(counts) <= procedure.n0
    far &= np.arange(shape.k) != samples.goal.baseline
    if 2 * counts[far[shape.owner]].sum() <= counts.sum():
        return None
    return (
        "Most runs went on rivals that are far off. With screen set to 5 they would take fewer, "
        "but a rival that is now and then far better would be more easily lost."
    )
