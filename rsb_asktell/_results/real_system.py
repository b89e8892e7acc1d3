"""The parts of an assessment's account in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real

import numpy as np

from rsb_asktell._procedures import Evidence, Range, percent, resamples_for
from rsb_asktell._results.appraisal import INPUT, OBJECTIVE, Appraisal
from rsb_asktell._results.wording import counted, rounded_up, to_precision

_MOST_NAMED = 8
_FEW_RECORDS = 20  # Resamples of fewer vary far less than new data would.


def sections(
    found: Appraisal, intervals: Mapping[str, Range], shares: Mapping[str, float]
) -> list[tuple[str, list[str]]]:
    """Return the headings of the account, each with its sentences."""
    choice, level = _name(found, found.evidence.choice), percent(found.procedure.alpha)
    constrained = {each.output for each in found.definition.question.constraints}
    free = {name: ends for name, ends in intervals.items() if name not in constrained}
    parts = (
        (
            f"The choice {choice} on the real system, with about {level} confidence",
            [*_regret(found), *_contenders(found), *_means(free)],
        ),
        ("Its targets", [*_targets(found, intervals)]),
        ("What would help", [*_advice(found, shares)] if found.state.done else []),
    )
    return [part for part in parts if part[1]]


def cost(found: Appraisal, replications: int) -> str:
    resamples = found.definition.shape.m
    return f"Cost: {counted(replications, 'replication')}, on {resamples} resamples of the data."


def warnings(found: Appraisal, shares: Mapping[str, float]) -> Iterator[str]:
    """Yield the reasons to think that the confidence is lower than stated."""
    for name, draws in zip(found.inputs, found.procedure.inputs, strict=True):
        if draws.records is not None and draws.records < _FEW_RECORDS:
            yield (
                f"There are only {draws.records} records{_of(name)}, so the real uncertainty is "
                "probably larger than shown."
            )
        if draws.rejected:
            yield (
                f"The records{_of(name)} reject every family, and the misfit is not allowed for. "
                "Assess with their empirical distribution instead."
            )
    alpha, count = found.procedure.alpha, found.definition.shape.m
    if resamples_for(alpha / 2) > count:
        yield f"{count} resamples cannot show {percent(alpha)}, so the bounds assume a normal tail."
    if found.state.done and not any(shares.values()) and any(True for _ in found._outputs()):
        yield (
            "The choice's outputs are the same under every resample. Check that the simulator "
            "draws from its scenario."
        )


def _regret(found: Appraisal) -> Iterator[str]:
    evidence, k = found.evidence, found.definition.shape.k
    if k == 1:
        return
    best = "the best that meets the limits" if evidence.limits else f"the best of the {k:,}"
    if math.isinf(evidence.regret):
        yield "It is too early to say how much it could be losing."
    elif not evidence.contenders.any():
        return
    elif evidence.regret == 0:
        yield f"It loses nothing against {best}."
    else:
        yield f"It could be losing up to {rounded_up(evidence.regret)} against {best}."
        gains = np.where(evidence.rivals & evidence.seems_feasible, evidence.gain, 0)
        if gains.max() > 0:
            likely, favourite = f"{float(f'{gains.max():.2g}'):g}", int(gains.argmax())
            yield f"The likely loss is about {likely}, against {_name(found, favourite)}."


def _contenders(found: Appraisal) -> Iterator[str]:
    evidence, k = found.evidence, found.definition.shape.k
    places = np.flatnonzero(evidence.contenders)
    if k == 1 or (not len(places) and evidence.limits):
        yield from ["No alternative meets the limits."] * (not len(places))
    elif len(places) == 1:
        yield f"The data rule out every alternative but {_name(found, places.item())}."
    else:
        named = np.sort(places[np.argsort(-evidence.gain[places], kind="stable")[:_MOST_NAMED]])
        names, more = [_name(found, place) for place in named.tolist()], len(places) - len(named)
        names += [f"{more:,} more"] * (more > 0)
        joiner = "; " if any("," in name for name in names) else ", "
        yield f"The data cannot rule out {joiner.join(names[:-1])} or {names[-1]} as the best."
        labels = found.definition.alternatives
        if k > len(places) and all(isinstance(label, Real) for label in labels):
            for word, end in (("lowest", min(labels)), ("highest", max(labels))):
                if evidence.contenders[labels.index(end)]:
                    name = _name(found, labels.index(end))
                    yield f"{name} is the {word} that was tried, so one beyond it may be better."


def _means(intervals: Mapping[str, Range]) -> Iterator[str]:
    for name, ends in intervals.items():
        of = "" if name == OBJECTIVE and len(intervals) == 1 else f" {name}"
        yield f"Its real mean{of} is {_between(ends)}."


def _targets(found: Appraisal, intervals: Mapping[str, Range]) -> Iterator[str]:
    evidence = found.evidence
    choice, safe = evidence.choice, evidence.safe_choice
    for constraint, each in zip(
        found.definition.question.constraints, evidence.limits, strict=True
    ):
        if each.ceilings[choice] <= each.most:
            verdict = "met"
        elif each.floors[choice] > each.most:
            verdict = "not met"
        elif each.spread.mean[choice] <= each.most:
            verdict = "probably met, but not surely"
        else:
            verdict = "probably not met"
        yield f"{constraint}: {verdict}. The real mean is {_between(intervals[constraint.output])}."
    if safe is None:
        yield from ["No alternative is shown to meet them all."] * bool(evidence.limits)
    elif safe == choice:
        yield "It is the best alternative that meets them safely."
    else:
        also = " too, and is the best that does" if evidence.safe[choice] else ""
        yield f"{_name(found, safe)} would meet them safely{also}."


def _advice(found: Appraisal, shares: Mapping[str, float]) -> Iterator[str]:
    evidence, procedure = found.evidence, found.procedure
    if procedure._is_capped(found.samples, evidence):
        exact = _outcome(found, found.what_if(noise=0))
        yield (
            "More simulation would help: it stopped at its budget with the noise still large."
            + f" Without noise, {exact}." * bool(exact)
            + f" Extend the assessment to a budget of {4 * _spent(found):,}."
        )
    else:
        yield "More simulation would change little."
    if not any(shares.values()):
        return
    settled = evidence.contenders.sum() <= 1 and found.meets_limits(evidence.choice) is not None
    if settled and (evidence.safe | ~evidence.contenders).all():
        yield "More data would narrow the intervals, but the answer is clear without them."
        return
    records = {name: each.records for name, each in zip(shares, procedure.inputs, strict=True)}
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    if len(ranked) > 1:
        listed = (f"{name} {shares[name]:.0%}" for name in ranked[:_MOST_NAMED])
        yield f"The uncertainty comes from: {', '.join(listed)}."
    if records[ranked[0]] is None:
        yield f"Measure {ranked[0]}: its distributions were given, with no records behind them."
        return
    name, factor = ranked[0], math.sqrt(1 - 0.75 * shares[ranked[0]])
    then = _outcome(found, found.what_if(data=factor))
    yield "More data would help." + f" Measure {name} first." * (len(ranked) > 1)
    yield (
        f"Four times the {records[name]:,} records{_of(name)} would cut the uncertainty by roughly "
        f"{5 * round(20 * (1 - factor))}%." + f" If they told the same story, {then}." * bool(then)
    )


def _outcome(found: Appraisal, then: Evidence) -> str:
    """Return how other evidence would differ in what matters, or "" if it would not."""
    now, changes = found.evidence, []
    if then.regret < 0.95 * now.regret:
        changes.append(f"the most that it could be losing would be about {then.regret:.2g}")
    if then.safe_choice not in (None, now.safe_choice):
        changes.append(f"{_name(found, then.safe_choice)} would be safe")
    return ", and ".join(changes)


def _spent(found: Appraisal) -> int:
    return max(found.procedure.budget, int(float(f"{found.state.used.sum():.1g}")))


def _between(ends: Range) -> str:
    low, high = ends
    if math.isinf(high - low):
        return "not yet known"
    texts = [to_precision(end, (high - low) / 2) for end in ends]
    return texts[0] if texts[0] == texts[1] else f"between {texts[0]} and {texts[1]}"


def _name(found: Appraisal, alternative: int) -> str:
    return found.definition.alternative_name(alternative)


def _of(name: str) -> str:
    return "" if name == INPUT else f" of {name}"
