"""The sentences about an assessment, for the terminal, the notebook and the page."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np

from rsb_asktell._procedures import Layout, percent, resamples_for
from rsb_asktell._results.assessment_findings import INPUT, AssessmentFindings
from rsb_asktell._results.numbers import exact, rounded, rounded_up
from rsb_asktell._results.warnings import may_have_missed
from rsb_asktell._results.words import Words

_OPENINGS = {True: "It meets", False: "It misses", None: "The data cannot tell whether it meets"}
_MOST_NAMED = 6
_FEW_RECORDS = 20  # Resamples of fewer may vary far less than new data would.


class AssessmentSummary:
    """The findings of an assessment in a reader's words. All but `warnings` need data."""

    def __init__(self, findings: AssessmentFindings, words: Words | None = None) -> None:
        self.findings = findings
        self.words = words.about(findings.values) if words else Words(findings.values)
        self.evidence, self.definition = findings.evidence, findings.definition
        # After a search, it speaks of a few designs, and not of the whole space.
        self._some = self.definition.scope == "some"
        self._rival = "design compared" if self._some else "alternative"

    def heading(self, name: str = "") -> str:
        """Return what the claims are about. ``name`` replaces that of the choice."""
        level, choice = percent(self.findings.procedure.alpha), self.evidence.choice
        name = name or self.words.alternative(choice)
        return f"On the real system, with about {level} confidence, for {name}"

    def sections(self) -> list[tuple[str, list[str]]]:
        """Return the headings, each with its sentences."""
        found = [*self.targets(), *self.safe_choice(), *self.regret()]
        found += [*self._contenders(), *self._means()]
        parts = (
            (self.heading(), found),
            ("What would help", [*self._simulation(), *self._data()] * self.findings.state.done),
        )
        return [part for part in parts if part[1]]

    def targets(self, doubtful: bool = False) -> Iterator[str]:
        """Yield the verdict on each target, or only on the ``doubtful`` ones that are not met."""
        constraints = self.definition.question.constraints
        for each, met in zip(constraints, self.findings.verdicts(), strict=True):
            limit = f"{each._words} {self.words.amount(each.name, exact(each.limit))}"
            if not (met and doubtful):
                yield (
                    f"{_OPENINGS[met]} the target for {self.words.name(each.name)} ({limit}): "
                    f"the real mean is {self.interval(each.name)}."
                )

    def interval(self, output: str) -> str:
        """Return where the choice's real mean lies, such as "between 3 and 8 minutes"."""
        low, high = self.findings.intervals[output]
        if math.isinf(high - low):
            return "not yet known"
        first, last = (rounded(end, (high - low) / 10) for end in (low, high))
        end = self.words.amount(output, last)
        return f"about {end}" if first == last else f"between {first} and {end}"

    def safe_choice(self) -> Iterator[str]:
        """Yield which alternative is shown to meet the limits."""
        choice, safe, limits = self.evidence.choice, self.evidence.safe_choice, self.evidence.limits
        them = "the target" if len(limits) == 1 else "every target"
        best = f"the best{' compared' * self._some} that is shown to meet {them}"
        if safe is None:
            yield from [f"No {self._rival} is shown to meet {them}."] * bool(limits)
        elif safe == choice:
            yield f"It is the safe choice: {best}."
        else:
            name, costs = self._name(safe), self.definition.question.costs
            if costs is not None and (cost := self.words.amount(None, exact(costs[safe]))) != name:
                name += f" ({self.words.name(None)} {cost})"
            opening = (
                "It is safe, but so is" if self.evidence.safe[choice] else "The safe choice is"
            )
            yield f"{opening} {name}: {best}."

    def regret(self) -> Iterator[str]:
        """Yield how much the choice could be losing against the real best."""
        evidence, k = self.evidence, self.definition.shape.k
        if k == 1 or not evidence.contenders.any():
            return
        best = f"the best{' design compared' * self._some}"
        best += " that really qualifies" if evidence.limits else f" of the {k:,}" * (not self._some)
        if math.isinf(evidence.regret):
            yield "It is too early to say how much it could be losing."
        elif evidence.regret > 0:
            most = self.words.amount(None, rounded_up(evidence.regret))
            yield f"It could be losing up to {most} against {best}."
            gains = np.where(evidence.rivals & evidence.seems_feasible, evidence.gain, 0)
            if evidence.advantage is not None and gains.max() > 0:
                likely, favourite = self._about(gains.max()), self._name(int(gains.argmax()))
                yield f"The likely loss is about {likely}, against {favourite}."
        elif evidence.safe[evidence.choice]:
            yield f"It loses nothing against {best}."

    def _contenders(self) -> Iterator[str]:
        evidence, labels = self.evidence, self.definition.alternatives
        places = np.flatnonzero(evidence.contenders)
        if not len(places):
            yield f"Every {self._rival} misses a target."
        if not len(places) or places.tolist() == [evidence.choice]:
            return
        count = _MOST_NAMED - (len(places) > _MOST_NAMED)
        named = np.sort(places[np.argsort(-evidence.gain[places], kind="stable")[:count]])
        names, more = list(map(self._name, named.tolist())), len(places) - len(named)
        *first, last = names + [f"{more:,} more"] * (more > 0)
        joiner = "; " if any("," in name for name in names) else ", "
        if first:
            yield f"The data cannot rule out {joiner.join(first)} or {last} as the best."
        else:
            yield f"The data rule out every {self._rival} but {last}."
        if len(labels) > max(len(places), 2) and all(isinstance(x, Real) for x in labels):
            for word, end in (("lowest", min(labels)), ("highest", max(labels))):
                if evidence.contenders[place := labels.index(end)]:
                    yield f"{self._name(place)} is the {word} tried: one beyond it may be better."

    def _means(self) -> Iterator[str]:
        constrained = {each.name for each in self.definition.question.constraints}
        for name in self.findings.intervals:
            if name not in constrained:
                mean = f"mean {self.words.name(name)}".removesuffix(" output")
                yield f"The real {mean} is {self.interval(name)}."

    def _simulation(self) -> Iterator[str]:
        found, procedure = self.findings, self.findings.procedure
        if procedure._is_capped(found.samples, found.evidence):
            budget = 4 * max(procedure.budget, int(float(f"{found.state.used.sum():.1g}")))
            yield "More simulation would help: it reached its budget while the noise still counts."
            if outcome := self._outcome(noise=0):
                yield f"Without noise, {outcome}."
            yield f"To go on: extend(budget={budget}), or rsb assess --budget {budget}."

    def _data(self) -> Iterator[str]:
        """Yield what more records would do, if anything that matters."""
        found, evidence, shares = self.findings, self.evidence, self.findings.shares
        meets = found.meets_limits(evidence.choice)
        if not any(shares.values()) or (meets and evidence.regret <= (found.procedure.delta or 0)):
            return
        open_limits = (evidence.contenders & ~evidence.safe).any()
        if not (meets is None or open_limits or evidence.contenders.sum() > 1):
            return
        name = max(shares, key=shares.__getitem__)
        records = found.procedure.inputs[found.inputs.index(name)].records
        part = f" Measure {name} first: {shares[name]:.0%} of the uncertainty comes from it."
        yield "More data would help." + part * (len(shares) > 1)
        if records is None:
            yield f"The distributions of {name} were given, with no records behind them."
        elif outcome := self._outcome(data=math.sqrt(1 - 0.75 * shares[name])):
            yield f"With four times the {records:,} records{_of(name)}, if they agree, {outcome}."

    def _outcome(self, **errors: float) -> str:
        """Return what smaller errors would change that matters, or "" if nothing."""
        then = self.findings.procedure._evidence(self.findings.samples, **errors)
        now, changes = self.evidence, []
        if then.regret < 0.95 * now.regret:
            lost = f"could be losing about {self._about(then.regret)} at most"
            changes.append(f"it {lost if then.regret else 'would lose nothing'}")
        if then.safe_choice is not None and then.safe_choice != now.safe_choice:
            changes.append(f"{self._name(then.safe_choice)} would be safe")
        return ", and ".join(changes)

    def assumptions(self) -> list[str]:
        found = self.findings
        first = Layout.of(found.samples).first
        runs = int(first[first > 0].min())
        rare = may_have_missed(runs, found.procedure.alpha, "the alternatives that were run least")
        some = "It compares only the choice, its close neighbours and the best others tried."
        return [*[some] * self._some, found.procedure._guarantee(), rare]

    def warnings(self) -> Iterator[str]:
        """Yield the reasons to think that the confidence is lower than stated."""
        found, alpha, count = self.findings, self.findings.procedure.alpha, self.definition.shape.m
        for name, draws in zip(found.inputs, found.procedure.inputs, strict=True):
            if draws.records is not None and draws.records < _FEW_RECORDS:
                yield (
                    f"There are only {draws.records} records{_of(name)}, so the real uncertainty "
                    "may be larger than shown."
                )
            if draws.rejected:
                yield (
                    f"The records{_of(name)} reject every family, and the misfit is not allowed "
                    "for. Assess with their empirical distribution instead."
                )
        if resamples_for(alpha / 2) > count:
            level = percent(alpha)
            yield f"{count} resamples cannot show {level}, so the bounds assume a normal tail."
        if found.state.done and not any(found.shares.values()):
            yield (
                "The resamples do not move the outputs by more than noise. Check that the "
                "simulator draws from its scenario."
            )

    def _name(self, alternative: int) -> str:
        return self.words.variant(alternative, of=self.evidence.choice)

    def _about(self, loss: float) -> str:
        return self.words.amount(None, exact(float(f"{loss:.2g}")))


def _of(name: str) -> str:
    return "" if name == INPUT else f" of {name}"
