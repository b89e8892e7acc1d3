"""The sentences about a result: its headline, what to do, and one for each kind of claim."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rsb_asktell._checks import many
from rsb_asktell._procedures import Adaptive, Search, TwoStage, all_exact, percent
from rsb_asktell._results.account import Claims
from rsb_asktell._results.budget import what_it_rests_on
from rsb_asktell._results.changes import changes
from rsb_asktell._results.comparison import Comparison, Verdict
from rsb_asktell._results.findings import FEW, Findings
from rsb_asktell._results.numbers import counted, rounded_up
from rsb_asktell._results.words import Texts, Words


class Summary:
    """Findings in a reader's words."""

    def __init__(self, findings: Findings, words: Texts = None, units: Texts = None) -> None:
        self.findings, self.comparison = findings, Comparison(findings)
        self.words = Words(findings.values, words, units)
        self.definition, self.shape = findings.definition, findings.definition.shape
        self.leader, self.focus, self.done = findings.leader, findings.focus, findings.state.done
        self.searched = findings.procedure._searches
        self.alone = self.shape.k == 1 and not self.searched  # There is nothing to compare.
        self.confidence = percent(findings.procedure.alpha)
        self.delta: float = getattr(findings.procedure, "delta", math.inf)
        # The most by which a rival can be better. The paper's procedures stop by their own rules.
        self.margin = findings.proof.gap
        if self.done and not isinstance(findings.procedure, Adaptive | Search):
            self.margin = min(self.margin, self.delta)

    @property
    def proved(self) -> bool:
        """Whether there is a selection, and the data support it."""
        if self.findings.is_best_guess:
            return False
        bounded = math.isfinite(self.margin) and self.margin <= self.delta
        return self.done and self.leader is not None and bounded

    @property
    def role(self) -> str:
        """What `focus` is."""
        if self.leader is None:
            return "closest"
        return "selected" if self.done else "leader so far"

    def headline(self) -> str:
        if self.focus is None:
            return self._headline_without_data()
        if self.leader is not None:
            name = self.words.alternative(self.leader)
            if not self.done:
                return f"Not finished: the leader so far is {name}"
            return f"Selected: {name}"
        if not self.done:
            return "Not finished: nothing tried so far seems to meet every target"
        if self.findings.on_a_budget:
            return "The search found no design that is likely to meet every target"
        if self.searched:
            return "The search found no design that clearly meets every target"
        if self.findings.proof.proved:
            return "No alternative clearly meets every target"
        return "No alternative seems to meet every target"

    def _headline_without_data(self) -> str:
        if not self.findings.values.excluded:
            return "Not finished: nothing has been simulated yet"
        if not self.done:
            return "Not finished: nothing tried so far can run"
        return (
            "The search found no design that can run" if self.searched else "No alternative can run"
        )

    def advice(self) -> str:
        """Return what to do, or "" if that is simply to take the selection."""
        if not self.done:
            return "Let the study finish before you decide."
        if self._falls_short():
            extend = f"study.extend(delta={self.delta:g})"
            return f"This is not proved. To go on, use {extend}, or rsb run --carry-forward."
        if self.findings.is_best_guess:
            if self.leader is None:
                return "Spend more runs, give a likely design as a start, or widen the ranges."
            return "This is the best that the budget could find. Check it before you rely on it."
        if self.focus is None and self.searched:
            return "Give a design that can run as a start, or widen the factors' ranges."
        if self.focus is None:
            return "Try other alternatives."
        if self.leader is None:
            return self._remedy()
        if not self.proved:
            return "This is not proved. Run more replications before you decide."
        baseline = self.definition.baseline
        if baseline is None:
            return ""
        if baseline == self.leader:
            return "Keep the baseline: it is the selection."
        if reason := self._against(baseline):
            return f"Change {self.words.change(baseline, self.leader)}: the baseline {reason}."
        name = self.words.variant(baseline, of=self.leader)
        return f"The baseline ({name}) is not proved to be worse, so it may do too."

    def claims(self) -> Claims:
        """Return what the data prove, and what they leave open."""
        if self.focus is None:
            return Claims()
        level = self.confidence
        by_its_own_rule = self.margin < self.findings.proof.gap
        if by_its_own_rule and not isinstance(self.findings.procedure, TwoStage):
            level = f"about {level}"
        opening = "With" if self.done else "On the data so far, with"
        confidence = f"{opening} {level} confidence, in the scenarios given"
        return Claims(confidence, list(self._proved()), list(self._unproved()))

    def guarantee(self) -> str:
        """Return all that can be claimed, and on what assumptions."""
        findings, procedure = self.findings, self.findings.procedure
        if self.focus is None and findings.values.excluded:
            return "Nothing that was tried can run."
        claims = self.claims().prose() or "Nothing has been simulated yet."
        if self.alone and not findings.limits:
            return claims
        if self.proved and math.isfinite(self.delta):
            sentences = [procedure._guarantee(findings.samples), *self._coverage()]
        else:
            sentences = [claims]
            if self._falls_short():
                sentences.append(self.advice())
            if math.isfinite(findings.proof.gap) and not all_exact(findings.samples):
                sentences.append("That is exact for normal outputs, and approximate for others.")
        if self.done and math.isinf(self.delta):
            sentences.insert(0, procedure._guarantee(findings.samples))
        if findings.values.excluded:
            sentences.append("Alternatives that cannot run are left out of every claim.")
        return " ".join([*sentences, "Nothing is claimed for inputs outside the scenarios given."])

    def _proved(self) -> Iterator[str]:
        findings = self.findings
        if self.leader is None:
            if findings.proof.proved:
                yield "No alternative meets every target with its tolerance to spare."
            return
        if findings.limits and findings.proof.proved:
            yield "It meets every target."
        if self.alone or math.isinf(self.margin) or not findings.simulated:
            return
        rival = "neighbouring design" if self.searched else "alternative"
        if findings.limits:
            rival += " that clearly meets every target"
        claim = f"No {rival} is better"
        if findings.costs is None and self.shape.m > 1:
            claim += " in the worst case"
        if self.margin:
            claim += f" by more than {self.words.amount(None, rounded_up(self.margin))}"
        yield f"{claim}."

    def _unproved(self) -> Iterator[str]:
        findings = self.findings
        if findings.is_best_guess and self.leader is not None:
            yield from what_it_rests_on(findings, self.leader, self._tried())
            return
        if self.leader is None:
            if not findings.proof.proved:
                yield "Nothing is proved: one may yet meet every target."
        elif findings.limits and not findings.proof.proved:
            yield "The data are too few to show that it meets every target."
        elif self.alone:
            yield "There is only one alternative, so there was nothing to compare."
            if self.done and not findings.n.any():
                yield "To simulate it, use EqualAllocation."
        elif not findings.simulated and findings.values.excluded:
            rivals = "neighbour" if self.searched else "alternative"
            if math.isfinite(self.margin):
                yield f"Its objective is known without simulating. No better {rivals} can run."
            else:
                yield "The data are too few to show that it is the best that can run."
        elif not findings.simulated:
            yield "Its objective is known without simulating, so it is certain to be the best."
        elif math.isinf(self.margin):
            yield "The data are too few to rule out a better one."

        if self.leader is not None and 0 < (runs := self.comparison.runs(self.leader)) < FEW:
            yield f"Its figures rest on only {counted(runs, 'run')}."
        if self._falls_short():
            yield self._shortfall()
        if self.searched and not findings.is_settled_by_cost:
            tried = self._tried()
            if not self.proved:
                yield f"The search has tried {tried}."
                return
            yield from self._coverage()
            if findings.leaves_designs_open:
                yield f"One further away may be better: the search tried {tried}."

    def _tried(self) -> str:
        """Return how many designs a search has tried, and of how many."""
        assert self.definition.space is not None
        count = np.count_nonzero(self.comparison.was_run | self.findings.samples.excluded)
        return f"{count:,} of {many(self.definition.space.size)} designs"

    def _coverage(self) -> Iterator[str]:
        """Yield how many neighbours the proof of a search is about."""
        findings = self.findings
        if self.searched and not findings.is_settled_by_cost:
            yield f"The proof covers {counted(findings.neighbours_covered, 'neighbour')}."

    def _falls_short(self) -> bool:
        """Return whether an earlier release finished the study without today's proof."""
        findings = self.findings
        return not self.proved and findings.procedure._falls_short(findings.state, findings.samples)

    def _shortfall(self) -> str:
        if not self.searched:
            return (
                "An earlier release finished this study, and by today's stricter bound it is not "
                f"shown to be within {self.delta:g} of the best."
            )
        if self.leader is None:
            return "An earlier release finished this search without ruling out the baseline."
        return (
            "An earlier release finished this search without a proof against the baseline, so it "
            f"is not shown to be within {self.delta:g} of that."
        )

    def _against(self, baseline: int) -> str:
        """Return what speaks against the baseline, if anything."""
        if baseline in self.findings.values.excluded:
            return "cannot run"
        verdicts = self.comparison.verdicts(baseline)
        for verdict, verb in ((Verdict.MISSED, "misses"), (Verdict.SEEMS_MISSED, "seems to miss")):
            if verdict in verdicts:
                constraint = self.definition.question.constraints[verdicts.index(verdict)]
                return f"{verb} the target for {self.words.name(constraint.name)}"
        if rows := changes(self.findings):
            objective = rows[0][0]
            if max(self.definition.sign * end for end in (objective.low, objective.high)) < 0:
                return f"is worse on {self.words.name(None)}"
        if not self.findings.proof.feasibility.met[baseline]:
            return "is not shown to meet every target"
        return ""

    def _remedy(self) -> str:
        """Return what to do about a finished study that selected nothing."""
        closest = self.focus or 0
        limit = self.comparison.tightest(closest)
        constraint = self.definition.question.constraints[limit]
        excesses = self.comparison.excesses[limit]
        if excesses[closest] > 0:
            more = "Try other alternatives"
            if self.searched:
                more = "Give a design that may qualify as a start, widen the factors' ranges"
            return f"{more}, or relax the target for {self.words.name(constraint.name)}."
        if excesses[closest] < 0:
            return "A smaller tolerance may let the closest qualify."
        # No mean can be clearly within such a limit, as with 0 for a count.
        misses = constraint.tolerance * excesses[(excesses > 0) & self.comparison.was_run]
        room = float(f"{misses.min() / 10:.1g}") if len(misses) else 0.01
        looser = constraint.limit + constraint._sign * room
        return (
            "No tolerance can help, as a target is proved only by room to spare. Allow a little, "
            f"such as a limit of {looser:.12g} with a tolerance of {room / 2:g}."
        )
