"""An assessment's account in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real

import numpy as np
from attrs import frozen

from rsb_asktell._problem import Constraint, Definition
from rsb_asktell._procedures import Layout, Range, percent, resamples_for
from rsb_asktell._results.appraisal import INPUT, OBJECTIVE, Appraisal
from rsb_asktell._results.wording import may_have_missed, rounded_up, to_precision

_MOST_NAMED = 8
_FEW_RECORDS = 20  # Resamples of fewer may vary far less than new data would.


@frozen
class Naming:
    """What an account calls things. The report has a subclass with the reader's words and units."""

    definition: Definition

    def alternative(self, index: int) -> str:
        return self.definition.alternative_name(index)

    def output(self, name: str) -> str:
        """Return the word for an output, or for "objective", in the middle of a sentence."""
        return name

    def amount(self, output: str | None, number: str) -> str:
        """Return so much of an output, or with None, of the objective."""
        return number

    def target(self, constraint: Constraint) -> str:
        return str(constraint)


@frozen
class Account:
    """The sentences about an appraisal that has data."""

    found: Appraisal
    intervals: Mapping[str, Range]
    shares: Mapping[str, float]
    naming: Naming

    def sections(self) -> list[tuple[str, list[str]]]:
        """Return the headings, each with its sentences."""
        choice, level = self._name(self.found.evidence.choice), percent(self.found.procedure.alpha)
        parts = (
            (
                f"On the real system, with about {level} confidence, for {choice}",
                [*self._regret(), *self._contenders(), *self._means()],
            ),
            ("Its targets", [*self._targets()]),
            ("What would help", [*self._simulation(), *self._data()] * self.found.state.done),
        )
        return [part for part in parts if part[1]]

    def _regret(self) -> Iterator[str]:
        evidence, k = self.found.evidence, self.found.definition.shape.k
        if k == 1 or not evidence.contenders.any():
            return
        best = "the best that meets the limits" if evidence.limits else f"the best of the {k:,}"
        if math.isinf(evidence.regret):
            yield "It is too early to say how much it could be losing."
        elif evidence.regret == 0:
            buts = {True: "", False: ", but misses a target", None: ", but may miss a target"}
            but = buts[self.found.meets_limits(evidence.choice)]
            yield f"It loses nothing against {best}{but}."
        else:
            most = self.naming.amount(None, rounded_up(evidence.regret))
            yield f"It could be losing up to {most} against {best}."
            gains = np.where(evidence.rivals & evidence.seems_feasible, evidence.gain, 0)
            if gains.max() > 0:
                likely, favourite = self._about(gains.max()), self._name(int(gains.argmax()))
                yield f"The likely loss is about {likely}, against {favourite}."

    def _contenders(self) -> Iterator[str]:
        evidence, labels = self.found.evidence, self.found.definition.alternatives
        places = np.flatnonzero(evidence.contenders)
        if not len(places):
            yield "No alternative meets the limits."
        if not len(places) or len(labels) == 1:
            return
        named = np.sort(places[np.argsort(-evidence.gain[places], kind="stable")[:_MOST_NAMED]])
        names, more = list(map(self._name, named.tolist())), len(places) - len(named)
        *first, last = names + [f"{more:,} more"] * (more > 0)
        joiner = "; " if any("," in name for name in names) else ", "
        if first:
            yield f"The data cannot rule out {joiner.join(first)} or {last} as the best."
        else:
            yield f"The data rule out every alternative but {last}."
        if len(labels) > max(len(places), 2) and all(isinstance(x, Real) for x in labels):
            for word, end in (("lowest", min(labels)), ("highest", max(labels))):
                if evidence.contenders[place := labels.index(end)]:
                    yield f"{self._name(place)} is the {word} tried: one beyond it may be better."

    def _means(self) -> Iterator[str]:
        constrained = {each.output for each in self.found.definition.question.constraints}
        for name in self.intervals:
            if name not in constrained:
                word = self.naming.output(name)
                of = "" if word == OBJECTIVE and len(self.intervals) == 1 else f" of {word}"
                yield f"The real mean{of} is {self._between(name)}."

    def _targets(self) -> Iterator[str]:
        evidence, constraints = self.found.evidence, self.found.definition.question.constraints
        choice, safe = evidence.choice, evidence.safe_choice
        for constraint, each in zip(constraints, evidence.limits, strict=True):
            if each.ceilings[choice] <= each.most:
                verdict = "Met"
            elif each.floors[choice] > each.most:
                verdict = "Not met"
            elif each.spread.mean[choice] <= each.most:
                verdict = "Probably met, but not surely"
            else:
                verdict = "Probably not met"
            target, real = self.naming.target(constraint), self._between(constraint.output)
            yield f"{target}. {verdict}: the real mean is {real}."
        if safe is None:
            yield from ["No alternative is shown to meet them all."] * bool(constraints)
        elif safe == choice:
            yield "It is the best alternative that meets them safely."
        elif evidence.safe[choice]:
            yield f"{self._name(safe)} would meet them safely too, and is the best that does."
        else:
            yield f"{self._name(safe)} would meet them safely."

    def _simulation(self) -> Iterator[str]:
        found, procedure = self.found, self.found.procedure
        if not procedure._is_capped(found.samples, found.evidence):
            yield "More simulation would change little."
            return
        spent = max(procedure.budget, int(float(f"{found.state.used.sum():.1g}")))
        yield "More simulation would help: it reached its budget while the noise still counts."
        if outcome := self._outcome(noise=0):
            yield f"Without noise, {outcome}."
        yield f"To go on: extend(budget={4 * spent}), or rsb assess --budget {4 * spent}."

    def _data(self) -> Iterator[str]:
        evidence, shares = self.found.evidence, self.shares
        if not any(shares.values()):
            return
        ranked = sorted(shares, key=shares.__getitem__, reverse=True)
        name, several = ranked[0], len(ranked) > 1
        open_limits = (evidence.contenders & ~evidence.safe).any()
        meets = self.found.meets_limits(evidence.choice)
        if meets and evidence.regret <= (self.found.procedure.delta or 0):
            yield "More data are hardly needed, as it could be losing too little to matter."
        elif meets is None or open_limits or evidence.contenders.sum() > 1:
            yield "More data would help." + f" Measure {name} first." * several
        else:
            yield "More data would narrow the intervals, but the answer is clear without them."
        if several:
            listed = ", ".join(f"{each} {shares[each]:.0%}" for each in ranked[:_MOST_NAMED])
            yield f"The data's uncertainty comes from {listed}."
        records = self.found.procedure.inputs[self.found.inputs.index(name)].records
        if records is None:
            yield f"The distributions of {name} were given, with no records behind them."
            return
        factor = math.sqrt(1 - 0.75 * shares[name])
        yield (
            f"Four times the {records:,} records{_of(name)} would cut the data's uncertainty by "
            f"roughly {5 * round(20 * (1 - factor))}%."
        )
        if outcome := self._outcome(data=factor):
            yield f"If they told the same story, {outcome}."

    def _outcome(self, **errors: float) -> str:
        """Return what smaller errors would change that matters, or "" if nothing."""
        then = self.found.procedure._evidence(self.found.samples, **errors)
        now, changes = self.found.evidence, []
        if then.regret < 0.95 * now.regret:
            lost = f"could be losing about {self._about(then.regret)} at most"
            changes.append(f"it {lost if then.regret else 'would lose nothing'}")
        if then.safe_choice is not None and then.safe_choice != now.safe_choice:
            changes.append(f"{self._name(then.safe_choice)} would be safe")
        return ", and ".join(changes)

    def _name(self, alternative: int) -> str:
        return self.naming.alternative(alternative)

    def _about(self, loss: float) -> str:
        return self.naming.amount(None, f"{float(f'{loss:.2g}'):g}")

    def _between(self, output: str) -> str:
        low, high = self.intervals[output]
        if math.isinf(high - low):
            return "not yet known"
        first, last = (to_precision(end, (high - low) / 2) for end in (low, high))
        end = self.naming.amount(output, last)
        return (
            f"about {end}"
            if first == last
            else f"between {self.naming.amount(output, first)} and {end}"
        )


def unseen_events(found: Appraisal) -> str:
    """Return how rare an event the fewest runs of any alternative could have missed."""
    first = Layout.of(found.samples).first
    runs = first[first > 0].min()
    return f"In {runs:,} runs, {may_have_missed(runs, found.procedure.alpha)}."


def find_doubts(found: Appraisal, shares: Mapping[str, float]) -> Iterator[str]:
    """Yield the reasons to think that the confidence is lower than stated."""
    for name, draws in zip(found.inputs, found.procedure.inputs, strict=True):
        if draws.records is not None and draws.records < _FEW_RECORDS:
            yield (
                f"There are only {draws.records} records{_of(name)}, so the real uncertainty may "
                "be larger than shown."
            )
        if draws.rejected:
            yield (
                f"The records{_of(name)} reject every family, and the misfit is not allowed for. "
                "Assess with their empirical distribution instead."
            )
    alpha, count = found.procedure.alpha, found.definition.shape.m
    if resamples_for(alpha / 2) > count:
        yield f"{count} resamples cannot show {percent(alpha)}, so the bounds assume a normal tail."
    if found.state.done and not any(shares.values()):
        yield (
            "The resamples do not move the outputs by more than noise. Check that the simulator "
            "draws from its scenario."
        )


def _of(name: str) -> str:
    return "" if name == INPUT else f" of {name}"
