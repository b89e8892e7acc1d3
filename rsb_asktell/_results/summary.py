"""The sentences about a result. The terminal, the notebook and the page all take them from here."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rsb_asktell._procedures import Adaptive, Search, all_exact, percent
from rsb_asktell._results.changes import Change, changes
from rsb_asktell._results.findings import FEW, Findings, LimitCheck, Means
from rsb_asktell._results.numbers import estimate, exact, rounded, rounded_up, signed
from rsb_asktell._results.words import Texts, Words, is_number

VERDICTS = {True: "Met", False: "Missed", None: "Not proved"}
_NEIGHBOUR = "A neighbour differs in one factor, or in two by one level each."


class Summary:
    """Findings in a reader's words."""

    def __init__(self, findings: Findings, words: Texts = None, units: Texts = None) -> None:
        self.findings, self.words = findings, Words(findings.values, words, units)
        self.definition, self.shape = findings.definition, findings.definition.shape
        self.leader, self.focus, self.done = findings.leader, findings.focus, findings.state.done
        self.searched = isinstance(findings.procedure, Search)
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
        bounded = math.isfinite(self.margin) and self.margin <= self.delta
        return self.done and self.leader is not None and bounded

    @property
    def role(self) -> str:
        """What `focus` is."""
        return "closest" if self.leader is None else "selected" if self.done else "leader so far"

    def the_targets(self, count: int | None = None) -> str:
        """Return "both targets", "1 of the 3 targets" and the like."""
        total = len(self.findings.limits)
        if count not in (None, total):
            return f"{count} of the {total} targets"
        return {1: "the target", 2: "both targets"}.get(total, f"all {total} targets")

    def hedged(self, system: int, figure: str, sign: float = 1.0) -> str:
        """Return a figure for the worst case seen, with all that it says of the true one."""
        known = self.findings.known[self.shape.owner[system]]
        if self.findings.n[system] < FEW:
            return f"roughly {figure}" + (" or more" if sign > 0 else " or less") * (not known)
        return figure if known else f"{'at least' if sign > 0 else 'at most'} {figure}"

    def worst_case(self, means: Means, alternative: int) -> str:
        """Return an alternative's worst-case mean, such as "at least 8.7 ± 0.4 minutes"."""
        system = means.worst.item(alternative)
        mean, error = means.mean.item(system), means.std_error.item(system)
        if not means.n[system]:
            return "not simulated"
        figure = estimate(mean, error) if means.n[system] >= FEW else rounded(mean, 3 * error)
        return self.hedged(system, self.words.amount(means.name, figure), means.sign)

    def headline(self, name: str | None = None) -> str:
        """Return the outcome. ``name`` replaces that of the alternative."""
        if self.focus is None:
            return "Nothing has been simulated yet."
        name = name or self.words.alternative(self.focus)
        if is_number(name) and (word := self.words.name("alternative")) != "alternative":
            name += f" ({word})"
        if self.leader is not None:
            return f"Selected: {name}" if self.done else f"The leader so far is {name}."
        if self.searched and self.done:
            return f"The search found no design that clearly meets {self.the_targets()}."
        if not self.done:
            return f"No alternative seems to meet {self.the_targets()} so far."
        meets = "clearly meets" if self.findings.proof.proved else "seems to meet"
        return f"No alternative {meets} {self.the_targets()}."

    def about_focus(self, name: str | None = None) -> Iterator[str]:
        """Yield the leader's objective, or with no leader, what came closest."""
        found, words, focus = self.findings, self.words, self.focus
        better = f"({'lower' if self.definition.sign > 0 else 'higher'} is better)"
        if focus is None:
            return
        if self.leader is None:
            yield from self._about_closest(focus, name or words.alternative(focus))
        elif found.costs is not None:
            cost = words.amount(None, exact(found.costs[focus]))
            yield f"Its {words.name(None)} is {cost} {better}."
        elif found.n[system := found.objective.worst.item(focus)]:
            mean = f"mean {words.name(None)}".removesuffix(" output")
            figure = self.worst_case(found.objective, focus)
            if self.shape.sizes[focus] == 1:
                yield f"Its {mean} is {figure} {better}."
            else:
                tried = ", of those tried," * (not found.n[self.shape.systems(focus)].all())
                under = f"under {words.name('scenario')} {words.scenario(system)}"
                yield f"It does worst{tried} {under}, with a {mean} of {figure} {better}."

    def _about_closest(self, closest: int, name: str) -> Iterator[str]:
        found, words, check = self.findings, self.words, self.findings.tightest(closest)
        output, error = check.constraint.name, check.means.std_error.item(check.system)
        by = words.amount(output, rounded(abs(check.excess), min(3 * error, abs(check.excess))))
        known = found.known[closest] and found.n[check.system] >= FEW
        if check.excess > 0:
            by = f" by about {by}" if known else f" by {self.hedged(check.system, by)}"
        else:
            by = f": it seems to have {by} to spare" if check.excess else ": it is at the limit"
        yield f"The closest seems to be {name}, which {self.shortfall(check)}{by}."
        if not found.known[closest]:
            yield "Its other scenarios may be worse, so another may be closer."

    def shortfall(self, check: LimitCheck) -> str:
        """Return how an alternative fails a target, such as "misses the target for wait"."""
        verb = "seems to miss" if check.excess > 0 else "is too close to"
        name = self.words.name(check.constraint.name)
        return f"{'misses' if check.met is False else verb} the target for {name}"

    def remedy(self) -> str:
        """Return what to do about a finished study that selected nothing."""
        check = self.findings.tightest(self.focus or 0)
        if check.excess > 0:
            more = "Try other alternatives"
            if self.searched:
                more = "Give a design that may qualify as the baseline, widen the factors' ranges"
            return f"{more}, or relax the target for {self.words.name(check.constraint.name)}."
        if check.excess < 0:
            return "A smaller tolerance may let the closest qualify."
        # No mean can be clearly within such a limit, as with 0 for a count.
        limit, means = check.constraint.limit, check.means
        misses = means.sign * (means.mean[means.worst] - limit)
        room = float(f"{misses[misses > 0].min() / 10:.1g}") if (misses > 0).any() else 0.01
        return (
            "No tolerance can help, as a target is proved only by room to spare. Allow a little, "
            f"such as a limit of {limit + means.sign * room:.12g} with a tolerance of {room / 2:g}."
        )

    def assurance(self) -> str:
        """Return what the data prove, and with what confidence."""
        claims, found, space = [self._claim()], self.findings, self.definition.space
        if not self.proved and found.procedure._falls_short(found.state, found.samples):
            return " ".join([*claims, self._unproved()])
        if self.searched and space and found.simulated:
            tried = f"{np.count_nonzero(self.shape.greatest(found.n)):,} of {space.size:,} designs"
            if self.leader is None:
                return f"Nothing is proved: {tried} were tried, and another may qualify."
            claims += [_NEIGHBOUR] * math.isfinite(self.margin)
            if claims[1:] and self.definition.baseline is not None:
                claims.append("The baseline counts as a neighbour too.")
            if claims[1:] and np.count_nonzero(found.proof.rivals) + 1 == space.size:
                return " ".join(claims)
            further = "One further away may be better" if claims[1:] else "The search goes on"
            claims.append(f"{further}: {tried} were tried.")
        return " ".join(claims)

    def _unproved(self) -> str:
        """Return what an earlier release left unproved, and how to go on."""
        within = f"it is not shown to be within {self.delta:g}"
        if not self.searched:
            fault = f"study, and by today's stricter bound {within} of the best"
        elif self.leader is None:
            fault = "search without ruling out the baseline, which may yet qualify"
        else:
            fault = f"search without a proof against the baseline, so {within} of that"
        return (
            f"An earlier release finished this {fault}. To take it further, use "
            f"study.extend(delta={self.delta:g}), or rsb run --carry-forward."
        )

    def _claim(self) -> str:
        found, targets = self.findings, self.the_targets()
        about = "about " * (self.margin < found.proof.gap and found.procedure._name != "two_stage")
        sure = "With" if self.done else "On the data so far, with"
        sure += f" {about}{self.confidence} confidence, in the scenarios given,"
        if found.limits and not found.proof.proved:
            if self.leader is None:
                return f"The data are too few to be sure: one may yet meet {targets}."
            return f"The data are too few to show that it meets {targets}."
        if self.leader is None and found.limits:
            return f"{sure} none meets {targets} with the tolerance to spare."
        if self.alone:
            alone = "There is only one alternative, so there was nothing to compare."
            alone += " To simulate it, use EqualAllocation." * (self.done and not found.n.any())
            return f"{sure} it meets {targets}." if found.limits else alone
        if self.done and not found.simulated:
            return "That is known without simulating, so it is certain to be the best."
        rival = "neighbouring design" if self.searched else "alternative"
        if math.isinf(self.margin):
            met = f"{sure} it meets {targets}. " * bool(found.limits)
            return f"{met}The data are too few to rule out a better {rival}."
        by = f" by more than {self.words.amount(None, rounded_up(self.margin))}" * bool(self.margin)
        if not found.limits:
            return f"{sure} no {rival} is better{by}."
        return f"{sure} it meets {targets}, and no {rival} that clearly does so is better{by}."

    def guarantee(self) -> str:
        """Return all that can be claimed, and on what assumptions."""
        found, procedure = self.findings, self.findings.procedure
        if self.alone and not found.limits:
            return self.assurance()
        claims = [self.assurance()]
        if self.proved and math.isfinite(self.delta):
            claims = [procedure._guarantee(found.samples)]
        elif math.isfinite(found.proof.gap) and not all_exact(found.samples):
            claims.append("That is exact for normal outputs, and approximate for others.")
        if self.done and math.isinf(self.delta):
            claims.insert(0, procedure._guarantee(found.samples))
        return " ".join([*claims, "Nothing is claimed for inputs outside the scenarios given."])

    def against_baseline(self) -> tuple[bool, str]:
        """Return whether the data speak for leaving the baseline, and why, if there is one."""
        found, baseline = self.findings, self.definition.baseline
        if baseline is None or self.leader is None or not self.done:
            return False, ""
        if baseline == self.leader:
            return False, "That is the baseline."
        verdicts = [check.met for check in found.checks(baseline)]
        if missed := verdicts.count(False):
            least = "at least " * (None in verdicts)
            return True, f"The baseline misses {least}{self.the_targets(missed)}."
        if missed := sum(check.excess > 0 for check in found.checks(baseline)):
            return True, f"The baseline seems to miss {self.the_targets(missed)}."
        for change, _ in changes(found)[:1]:
            if max(self.definition.sign * end for end in (change.low, change.high)) < 0:
                return True, f"It beats the baseline on {self.words.name(None)}."
        if not found.proof.feasibility.met[baseline]:
            return True, f"The baseline is not shown to meet {self.the_targets()}."
        return False, "The data do not show that the baseline is any worse."

    def effect(self, rival: int) -> str:
        """Return what taking another alternative would do to the objective and the targets."""
        found, words, sign = self.findings, self.words, self.definition.sign
        system, own = found.worst.item(rival), found.worst.item(self.focus or 0)
        (behind,), (error,) = found.behind(np.array([system]), own)
        if found.costs is not None:
            verb = (("saves", "costs"), ("gains", "loses"))[sign < 0][int(behind > 0)]
            effect = f"{verb} {words.amount(None, exact(round(abs(behind), 9)))}"
        elif math.isnan(behind):
            return "not tried"
        elif found.known[rival] and abs(behind) <= 2 * error:
            effect = f"{words.name(None)} much the same"
        else:
            step = words.amount(None, signed(rounded(sign * behind, 2 * error)))
            effect = f"{words.name(None)} {self.hedged(system, step, sign)}"
        if check := found.failing(rival):
            return f"{effect}; {self.shortfall(check)} ({self.worst_case(check.means, rival)})"
        if found.limits and (behind < 0 or self.leader is None):
            met = found.proof.feasibility.met[rival]
            effect += f"; {'meets' if met else 'may meet'} {self.the_targets()}"
        return effect

    def changes(self) -> dict[str | None, list[str]]:
        """Return each output's worst case (or range) before and after, and its change."""
        if not self.done or self.leader == self.definition.baseline:
            return {}
        return {pair[0].output: self._change(*pair) for pair in changes(self.findings)}

    def _change(self, change: Change, lowest: Change | None) -> list[str]:
        found, name = self.findings, change.output
        if name is None and found.costs is not None:
            costs = (exact(change.baseline), exact(change.selected), signed(exact(change.change)))
            return [self.words.amount(name, each) for each in costs]
        ends = [change] if lowest is None else [lowest, change]
        before, after = (
            dict.fromkeys(rounded(getattr(end, side), 3 * end.std_error) for end in ends)
            for side in ("baseline", "selected")
        )
        figures = [self.words.amount(name, " to ".join(each)) for each in (before, after)]
        step = _step(change)
        if lowest is None:
            means = found.means(name)
            systems = means.worst[np.array([self.definition.baseline, self.leader])].tolist()
            figures = list(map(self.hedged, systems, figures, [means.sign] * 2))
        elif len(before) + len(after) > 2 and _step(lowest) != step:
            step = f"{_step(lowest)} in the lowest scenario, {step} in the highest"
        return [*figures, step]

    def lines(self) -> Iterator[str]:
        """Yield what is printed of the outcome."""
        found, words = self.findings, self.words
        yield self.headline()
        if self.focus is None:
            return
        yield from self.about_focus()
        for check in found.checks(self.focus):
            under = f" under {words.scenario(check.system)}" * (self.shape.m > 1)
            mean = self.worst_case(check.means, self.focus)
            yield f"  {words.target(check.constraint)}. {VERDICTS[check.met]}: {mean}{under}."
        yield self.assurance()
        rows, baseline = self.changes(), self.definition.baseline
        yield from [self.remedy()] if self.done and self.leader is None else []
        yield from filter(None, self.against_baseline()[1:])
        if baseline is not None and rows:
            label = words.label(baseline, beside=self.leader)
            today = f"the baseline, {'which has ' * (label != words.label(baseline))}{label}"
            cases = "worst cases, or ranges over the scenarios; " * (self.shape.m > 1)
            yield f"From {today} ({cases}on the runs that both have; {self.confidence} intervals):"
        for output, (before, after, change) in rows.items():
            yield f"  {words.heading(output)}: {before} becomes {after}. Change: {change}"
        if rows and (lacking := [x for x in found.values.names if x not in rows]):
            yield f"  Not compared, as some values are NaN: {', '.join(lacking)}"


def _step(change: Change) -> str:
    """Return a change with its interval."""
    if not math.isfinite(change.high - change.low):
        return "too few runs that vary to say"
    # Shared luck can cancel altogether, and leave an interval no wider than a rounding error.
    # But the change is rounded no more coarsely than the two means, or the sum would look wrong.
    error = 3 * min(max((change.high - change.low) / 4, change.std_error / 10), change.std_error)
    step, low, high = (signed(rounded(x, error)) for x in (change.change, change.low, change.high))
    if low == high:
        return step
    return f"{'not clear' if change.low < 0 < change.high else step} ({low} to {high})"
