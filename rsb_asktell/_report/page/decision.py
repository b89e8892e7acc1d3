"""The head of the report: what to do, how sure that is, and what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rsb_asktell._procedures import Adaptive, all_exact, percent
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.names import is_number
from rsb_asktell._report.numbers import coarse, distance, exact, upward
from rsb_asktell._report.page.markup import Html, label, point, tag
from rsb_asktell._report.page.targets import kept, missed, the_targets
from rsb_asktell._results import changes, counted, outlook


def decision(grid: Grid) -> Iterator[Html]:
    """Yield the decision, what is guaranteed, and the reasons to doubt it."""
    selected, (margin, _) = grid.result.done and grid.leader is not None, _margin(grid)
    firm = selected and math.isfinite(margin) and margin <= _delta(grid)
    content = [*_verdict(grid, firm)]
    if grid.n.any() or grid.result.done:
        content += [tag("p", *_aim(grid)), point("How sure is this?", _assurance(grid))]
    yield tag("div", *content, css="decision" if firm else "unsettled")
    for warning in grid.result.warnings:
        yield tag("div", point("Warning.", warning), css="warning")


def _verdict(grid: Grid, firm: bool) -> Iterator[Html]:
    result, leader, baseline = grid.result, grid.leader, grid.definition.baseline
    if not result.done:
        yield tag("h2", "Not finished: there is no decision yet")
        forecast = outlook(result)
        yield tag("p", forecast[0].upper(), forecast[1:])
        if leader is not None:
            yield tag("p", "The leader so far is ", label(grid.alternative(leader)), ".")
        elif not grid.n.any():
            yield tag("p", "Nothing has been simulated so far.")
        else:
            yield tag("p", "No alternative seems to meet the targets so far.", *_closest(grid))
    elif leader is None:
        meets = "clearly meets" if grid.findings.proof.proved else "seems to meet"
        if all(missed(grid, each) for each in range(grid.shape.k)):
            meets = "meets"
        yield tag("h2", f"No alternative {meets} {the_targets(grid)}")
        narrow = ", or ask for a smaller tolerance" * (meets != "meets")
        yield tag("p", f"Try other alternatives, or relax a target{narrow}.", *_closest(grid))
    else:
        name, words = grid.alternative(leader), grid.words
        noun = f" ({words.name('alternative')})" * (is_number(name) and words.given("alternative"))
        yield tag("h2", "Selected: ", label(name), noun, ", but not proved" * (not firm))
        if baseline == leader:
            yield tag("p", f"That is the baseline{', so change nothing' * firm}.")
        elif baseline is not None:
            worth_it, why = _reason_to_change(grid, baseline)
            change = "Change" if firm and worth_it else "That would be a change"
            today = label(grid.alternative(baseline))
            yield tag("p", f"{change} from ", today, " to ", label(name), f".{why}")


def _reason_to_change(grid: Grid, baseline: int) -> tuple[bool, str]:
    """Return whether the data speak against the baseline, and a sentence unless that is plain."""
    if count := len(missed(grid, baseline)):
        case = " in its worst case" * (grid.shape.m > 1)
        met = len(kept(grid, baseline))
        least = "at least " * (count + met < len(grid.limits))
        return True, f" The baseline misses {least}{the_targets(grid, count)}{case}."
    objective, sign = grid.definition.question.objective, grid.definition.sign
    for change in changes(grid.findings):
        if change.output in (None, objective) and max(sign * change.low, sign * change.high) < 0:
            return True, ""
    if not grid.findings.proof.feasibility.met[baseline]:
        return True, f" The baseline is not shown to meet {the_targets(grid)}."
    return False, " The data do not show that the baseline is any worse."


def _closest(grid: Grid) -> list[str]:
    if grid.focus is None:
        return []
    tightest = grid.findings.tightest(grid.focus)
    output = tightest.constraint.output
    by = grid.words.amount(output, distance(tightest.excess, tightest.std_error))
    target = f"the target for {grid.words.name(output)}"
    if tightest.excess > 0:
        proved = grid.constraints.index(tightest.constraint) in missed(grid, grid.focus)
        about = "about " * bool(grid.findings.fully_known[grid.focus])
        verdict = f"{'misses' if proved else 'seems to miss'} {target} by {about}"
        verdict += grid.hedged(tightest.system, by)
    else:
        verdict = f"has too little room to be sure of {target}: about {by} at best"
    name = label(grid.alternative(grid.focus))
    if grid.known[grid.focus]:
        return [" The closest seems to be ", name, f", which {verdict}."]
    doubt = "Its other scenarios may be worse, so another may be closer."
    return [" The closest in the scenarios tried is ", name, f", which {verdict}. {doubt}"]


def _aim(grid: Grid) -> Iterator[str]:
    """Yield what was sought, and what the leader achieves."""
    means, words, leader, several = grid.objective, grid.words, grid.leader, grid.shape.m > 1
    yield f"The aim, among {counted(grid.shape.k, 'alternative')}, is to keep the "
    yield f"{words.name(None)} as {'low' if means.sign > 0 else 'high'} as possible"
    if grid.costs is None:
        yield " on average" + ", in the scenario that suits each least" * several
    if grid.limits:
        yield f", while meeting {the_targets(grid)}{' in every scenario' * several}"
    yield "."
    if leader is None:
        return
    subject = "The choice" if grid.result.done else "The leader"
    if grid.costs is not None:
        cost = exact(grid.costs[leader])
        if cost != grid.alternatives[leader] and words.amount(None, cost) != grid.alternative(
            leader
        ):
            yield f" {subject}'s {words.name(None)} is {words.amount(None, cost)}."
    elif grid.n[worst := means.worst.item(leader)]:
        mean = words.amount(None, coarse(means.mean[worst], means.std_error[worst]))
        about = "about " * bool(grid.findings.fully_known[leader])
        yield f" {subject} averages {about}{grid.hedged(worst, mean, means.sign)}"
        if several:
            seems = "which seems to be" if grid.known[leader] else "going by"
            yield f" in its worst case, {seems} {words.name('scenario')} "
            yield label(grid.scenario(worst))
        yield "."


def _delta(grid: Grid) -> float:
    return getattr(grid.result.procedure, "delta", math.inf)


def _margin(grid: Grid) -> tuple[float, str]:
    """Return the most by which a rival can be better, and a word to hedge the confidence."""
    result = grid.result
    if result.done and _delta(grid) < result.gap and not isinstance(result.procedure, Adaptive):
        # The paper's procedures stop by rules of their own, of which only one is exact.
        return _delta(grid), "" if result.procedure._name == "two_stage" else "about "
    return result.gap, ""


def _assurance(grid: Grid) -> str:
    result, (margin, about) = grid.result, _margin(grid)
    sure, targets = f"With {about}{percent(result.procedure.alpha)} confidence,", the_targets(grid)
    if grid.limits and not grid.findings.proof.proved:
        if grid.leader is None:
            return f"The data are too few to be sure. One may yet meet {targets}."
        return f"The data are too few to show that it meets {targets}. It needs more replications."
    if grid.leader is None:
        return f"{sure} none meets {targets} with the room to spare that was asked for."
    if grid.shape.k == 1:
        return f"{sure} it meets {targets}." if grid.limits else result.guarantee
    if grid.costs is not None and not grid.limits:
        return "It is certain: that figure is known without simulating."
    released = f" {result.guarantee}" * (result.done and margin > _delta(grid))
    if not math.isfinite(margin):
        met = f"{sure} it meets {targets}. " * bool(grid.limits)
        return f"{met}The data are too few to rule out a better alternative.{released}"
    by = f" by more than {grid.words.amount(None, upward(margin))}" * bool(margin)
    if grid.limits:
        rival = f"nothing that does so with room to spare is better{by}"
        return f"{sure} it meets {targets}, and {rival}.{released}"
    case = " in its own worst case" * (grid.shape.m > 1)
    return f"{sure} no other alternative does better{case}{by}.{released}"


def limitations(grid: Grid) -> Iterator[Html]:
    """Yield what the guarantee leaves out."""
    if not grid.n.any():
        return
    shape = " The confidence is approximate unless results vary from run to run in a bell shape."
    yield point(
        "What is not covered?",
        f"Anything outside the {counted(len(grid.scenarios), 'scenario')} studied, and any way in "
        "which the simulation differs from reality.",
        shape * (not all_exact(grid.findings.samples)),
        *(f" {caveat}" for caveat in grid.findings.caveats),
    )
