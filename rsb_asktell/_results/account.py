"""The parts of a result's account in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rsb_asktell._procedures import Adaptive, all_exact, percent
from rsb_asktell._results.changes import Change, changes
from rsb_asktell._results.findings import Findings, Standing
from rsb_asktell._results.wording import rounded_up, to_precision


def guarantee(findings: Findings) -> str:
    """Return what can be claimed for the leader, and on what assumption."""
    procedure, gap, done = findings.procedure, findings.proof.gap, findings.state.done
    if findings.definition.shape.k == 1 and not findings.limits:
        return "There is only one alternative, so there was nothing to compare."
    delta = procedure.delta if isinstance(procedure, Adaptive) else None
    if done and delta is not None and findings.leader is not None and gap > delta:
        wider = "is not yet known" if math.isinf(gap) else f"is {rounded_up(gap)}"
        return (
            "An earlier release finished this study. By today's bound, which allows more for skew "
            f"and ties, its gap {wider}, so it is not shown to be within {delta:g} of the best. To "
            f"take it further, extend it: study.extend(delta={delta:g}), or "
            "rsb run --carry-forward."
        )
    none_qualifies = done and delta is not None and findings.leader is None
    claims = [procedure._guarantee(findings.samples)] if done and not none_qualifies else []
    if none_qualifies or not done or not hasattr(procedure, "delta"):
        claims.append(_claim_of_gap(findings))
    elif delta is not None and gap < 0.9 * delta and not findings.limits:
        # Only for Adaptive do the guarantee and the gap hold on one and the same event.
        shown = f"the gap to the best is at most {rounded_up(gap)}"
        claims.append(f"The data show more: {shown if gap else 'none is better'}.")
    claims.append("Nothing is claimed for inputs outside the scenarios given.")
    return " ".join(claims)


def _claim_of_gap(findings: Findings) -> str:
    gap, leader = findings.proof.gap, findings.leader
    data = f"On the data{'' if findings.state.done else ' so far'}"
    opening = f"{data}, with {percent(findings.procedure.alpha)} confidence"
    if math.isinf(gap):
        if findings.limits and leader is None:
            return "The data are too few to say whether any alternative meets the limits."
        if findings.limits:
            return "The data are too few to show that the leader meets the limits and is the best."
        return "The data are too few to say how far the leader may be from the best."
    proviso = "" if all_exact(findings.samples) else ", if the outputs are normal"
    if leader is None:
        return f"{opening}, none meets the limits by their tolerances{proviso}."
    name = findings.definition.alternative_name(leader)
    if findings.limits:
        return (
            f"{opening}, {name} meets the limits and is within {rounded_up(gap)} of the best that "
            f"clearly meets them{proviso}."
        )
    return (
        f"{opening}, the worst-case mean of {name} is within {rounded_up(gap)} of the "
        f"best{proviso}."
    )


def about_leader(findings: Findings, leader: int) -> Iterator[str]:
    """Yield the leader's objective, and how it stands against each limit."""
    definition, objective = findings.definition, findings.objective
    better = f"{'lower' if definition.sign > 0 else 'higher'} is better"
    system = objective.worst.item(leader)
    if (costs := definition.question.costs) is not None:
        yield f"Its objective is {costs[leader]:.12g} ({better})."
    elif (mean := objective.mean(system)) is not None:
        error, name = objective.std_error(system), definition.question.objective
        spread = "" if error is None else f"standard error {error:.2g}; "
        of = f" {name}" if isinstance(name, str) else " objective" * (name is not None)
        tried = "" if _all_tried(findings, leader) else ", of those tried,"
        yield (
            f"It does worst{tried} under scenario {definition.scenario_name(system)}, with a "
            f"mean{of} of {to_precision(mean, error)} ({spread}{better})."
        )
    if standings := findings.standings(leader):
        yield "Against the limits, in its worst scenario for each:"
        yield from (_standing(findings, each) for each in standings)


def about_closest(findings: Findings) -> Iterator[str]:
    """Yield what came closest to meeting the limits, and by how much it missed."""
    if (closest := findings.closest()) is None:
        return
    tightest = findings.tightest(closest)
    by, output = to_precision(abs(tightest.excess), tightest.std_error), tightest.constraint.output
    name, known = findings.definition.alternative_name(closest), findings.fully_known[closest]
    if tightest.excess > 0:
        verdict = f"misses the limit on {output} by {'about' if known else 'at least'} {by}"
    else:
        verdict = f"seems to meet the limit on {output} by {by}, too little to be sure of"
    yield f"The closest seems to be {name}, which {verdict}:"
    yield from (_standing(findings, each) for each in findings.standings(closest))
    if tightest.excess <= 0:
        yield "A smaller tolerance may let it qualify."
    if not known:
        yield "Not all of its scenarios are known, so another may be closer."


def about_baseline(findings: Findings) -> Iterator[str]:
    """Yield what the selection changes in each output."""
    baseline = findings.definition.baseline
    if baseline is None or not (found := changes(findings)):
        return
    name = findings.definition.alternative_name(baseline)
    if baseline == findings.leader:
        yield f"That is the baseline, {name}, so nothing changes."
        return
    level = percent(findings.procedure.alpha)
    yield f"From the baseline, {name} (worst cases, on the runs that both have; {level} intervals):"
    yield from map(_change, found)
    compared = {change.output for change in found}
    if lacking := [name for name in findings.values.names if name not in compared]:
        yield f"  Not compared, as some values are NaN: {', '.join(lacking)}"


def _all_tried(findings: Findings, alternative: int) -> bool:
    return bool(findings.samples.counts[findings.definition.shape.systems(alternative)].all())


def _standing(findings: Findings, standing: Standing) -> str:
    constraint, error = standing.constraint, standing.std_error
    spread = "" if error is None else f" (standard error {error:.2g})"
    several = findings.definition.shape.m > 1
    under = f" under {findings.definition.scenario_name(standing.system)}" * several
    return f"  {constraint}: {to_precision(standing.mean, error)}{spread}{under}"


def _change(change: Change) -> str:
    opening = f"  {change.output or 'objective'}:"
    if math.isinf(change.high - change.low):
        means = f"{change.baseline:.3g} becomes {change.selected:.3g}"
        return f"{opening} {means}, on too few runs that vary to say"
    # Common random numbers can leave the change far surer than either mean.
    error = max((change.high - change.low) / 4, change.std_error / 10)
    before, after = (
        to_precision(mean, 3 * change.std_error) for mean in (change.baseline, change.selected)
    )
    step, low, high = (
        "+" * (value > 0) + to_precision(value, 3 * error)
        for value in (change.change, change.low, change.high)
    )
    interval = f" ({low} to {high})" * (low != high)
    return f"{opening} {before} becomes {after}, a change of {step}{interval}"
