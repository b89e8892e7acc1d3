"""The sentences about an assessment: what it recommends, how sure that is, and what would help."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np
from attrs import evolve

from rsb_asktell._procedures import Layout, percent, resamples_for
from rsb_asktell._results.account import Claims
from rsb_asktell._results.assessment_findings import INPUT, AssessmentFindings
from rsb_asktell._results.numbers import exact, rounded_up
from rsb_asktell._results.warnings import may_have_missed
from rsb_asktell._results.words import Words, capitalized

_FEW_RECORDS = 20  # Resamples of fewer may vary far less than new data would.


class AssessmentSummary:
    """The findings of an assessment in a reader's words."""

    def __init__(self, findings: AssessmentFindings, words: Words | None = None) -> None:
        self.findings = findings
        self.words = words.about(findings.values) if words else Words(findings.values)
        self.evidence, self.definition = findings.evidence, findings.definition
        self.choice, self.done = self.evidence.choice, findings.state.done
        self.recommended = findings.recommended if self.done else None
        # After a search, it speaks of a few designs, and not of the whole space.
        self._is_partial = self.definition.scope == "some"
        self._rival = "design compared" if self._is_partial else "alternative"

    def headline(self) -> str:
        if not self.done:
            return f"Not finished: the assessment of {self.words.alternative(self.choice)}"
        if self.recommended is None:
            return f"No {self._rival} is shown to meet every target on the real system"
        name, evidence = self.words.alternative(self.recommended), self.evidence
        if self.recommended == self.choice and (evidence.gain[evidence.safe] > 0).any():
            return f"Assessed: {name}"  # Another seems better, though that is not shown.
        return f"Recommended: {name}"

    def advice(self) -> str:
        """Return what to do, or "" if that is simply to take what is recommended."""
        if not self.done:
            return "Let the assessment finish: until then its figures are provisional."
        if self.recommended is not None:
            return ""
        if self.evidence.contenders.any():
            return "Collect more data, or try alternatives with more room, before you decide."
        return "Try other alternatives, or relax a target."

    def claims(self) -> Claims:
        """Return what is shown of the recommended alternative, and of the one assessed."""
        if not self.done or self.recommended == self.choice:
            return self.claims_of_choice("it")
        name = self.words.variant(self.choice, of=self.recommended)
        claims = self.claims_of_choice(f"the original choice ({name})")
        if self.recommended is not None and self.evidence.limits:
            return evolve(claims, proved=["It meets every target.", *claims.proved])
        return claims

    def claims_of_choice(self, subject: str) -> Claims:
        """Return what is shown of the one assessed, which is called ``subject``."""
        if not self.findings.has_data:
            return Claims()
        evidence, shown, unsettled = self.evidence, [], []
        meets = self.findings.meets_limits(self.choice)
        if meets is None:
            unsettled.append(f"The data cannot tell whether {subject} meets every target.")
        elif evidence.limits:
            shown.append(f"{subject} {'meets every target' if meets else 'misses a target'}.")

        best = f"the best {self._rival}"
        if evidence.limits:
            best += " that meets every target"
        if not evidence.contenders.any():
            shown.append(f"Every {self._rival} misses a target.")
        elif math.isinf(evidence.regret):
            unsettled.append(f"It is too early to say how much {subject} could be losing.")
        elif evidence.regret > 0 and self._regret_matters():
            most = self.words.amount(None, rounded_up(evidence.regret))
            shown.append(f"{subject} could be losing up to {most} against {best}.")
        elif meets and self.definition.shape.k > 1:
            shown.append(f"{subject} loses nothing against {best}.")
        level = percent(self.findings.procedure.alpha)
        confidence = f"On the real system, with about {level} confidence"
        return Claims(confidence, list(map(capitalized, shown)), unsettled)

    def _regret_matters(self) -> bool:
        """Return False for a choice that is passed over because it may miss a target."""
        return self.recommended is None or bool(self.evidence.safe[self.choice])

    def remarks(self) -> Iterator[str]:
        """Yield what more alternatives, more simulation or more data would do."""
        if self.done:
            yield from self._ends_of_range()
            yield from self._more_simulation()
            yield from self._more_data()

    def _ends_of_range(self) -> Iterator[str]:
        labels, contenders = self.definition.alternatives, self.evidence.contenders
        numbers = all(isinstance(label, Real) for label in labels)
        if numbers and len(labels) > 2 and not contenders.all():
            for word, end in (("lowest", min(labels)), ("highest", max(labels))):
                if contenders[place := labels.index(end)]:
                    name = self.words.alternative(place)
                    yield f"{name} is the {word} tried: one beyond it may be better."

    def _more_simulation(self) -> Iterator[str]:
        findings, procedure = self.findings, self.findings.procedure
        if procedure._is_capped(findings.samples, findings.evidence):
            budget = 4 * max(procedure.budget, int(float(f"{findings.state.used.sum():.1g}")))
            yield "More simulation would help: it reached its budget while the noise still counts."
            yield from self._outcome("Without noise", noise=0)
            yield f"To go on: extend(budget={budget}), or rsb assess --budget {budget}."

    def _more_data(self) -> Iterator[str]:
        findings, evidence, shares = self.findings, self.evidence, self.findings.shares
        meets = findings.meets_limits(self.choice)
        good_enough = meets and evidence.regret <= (findings.procedure.delta or 0)
        open_limits = meets is None or (evidence.contenders & ~evidence.safe).any()
        in_doubt = open_limits or evidence.contenders.sum() > 1
        if good_enough or not in_doubt or not any(shares.values()):
            return
        yield "More data from the real system would narrow this down."
        name = max(shares, key=shares.__getitem__)
        if len(shares) > 1:
            yield f"Measure {name} first: {shares[name]:.0%} of the uncertainty comes from it."
        records = findings.procedure.inputs[findings.inputs.index(name)].records
        if records is None:
            yield f"The distributions of {name} were given, with no records behind them."
        else:
            more = f"With four times the {records:,} records{_of(name)}, if they agree"
            yield from self._outcome(more, data=math.sqrt(1 - 0.75 * shares[name]))

    def _outcome(self, condition: str, **errors: float) -> Iterator[str]:
        """Yield what smaller errors would change that matters."""
        then = self.findings.procedure._evidence(self.findings.samples, **errors)
        if then.safe_choice is not None and then.safe_choice != self.evidence.safe_choice:
            yield f"{condition}, {self.words.alternative(then.safe_choice)} would be safe."
        elif then.regret < 0.95 * self.evidence.regret and self.recommended in (None, self.choice):
            loss = self.words.amount(None, exact(float(f"{then.regret:.2g}")))
            yield f"{condition}, the possible loss would be about {loss}."

    def assumptions(self) -> Iterator[str]:
        findings = self.findings
        if self._is_partial:
            yield "It compares only the choice, its close neighbours and the best others tried."
        yield findings.procedure._guarantee()
        first = Layout.of(findings.samples).first
        runs, systems = int(np.min(first[first > 0])), "the alternatives that were run least"
        yield f"Caveat: {may_have_missed(runs, findings.procedure.alpha, systems)}"

    def warnings(self) -> Iterator[str]:
        """Yield the reasons to think that the confidence is lower than stated."""
        findings, count = self.findings, self.definition.shape.m
        alpha = findings.procedure.alpha
        for name, draws in zip(findings.inputs, findings.procedure.inputs, strict=True):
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
        if self.done and not any(findings.shares.values()):
            yield (
                "The resamples do not move the outputs by more than noise. Check that the "
                "simulator draws from its scenario."
            )


def _of(name: str) -> str:
    return "" if name == INPUT else f" of {name}"
