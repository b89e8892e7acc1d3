"""The head of the report: what to do, how sure that is, and what to keep in mind."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import Label, describe, fresh
from rsb_asktell._procedures import Adaptive, all_exact, percent
from rsb_asktell._report.favourites import Favourite, decider
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.markup import Html, label, point, tag
from rsb_asktell._report.names import is_number
from rsb_asktell._report.numbers import coarse, distance, exact, rounded
from rsb_asktell._report.targets import missed
from rsb_asktell._results import changes, counted, outlook, rounded_up


def decision(grid: Grid) -> Iterator[Html]:
    """Yield the decision, what is guaranteed, and the reasons to doubt it."""
    firm = grid.result.done and grid.leader is not None and _margin(grid)[0] <= _delta(grid)
    firm = firm and math.isfinite(_margin(grid)[0])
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
        yield tag("h2", f"No alternative {meets} {_targets(grid)}")
        yield tag("p", "Try other alternatives, or relax a target.", *_closest(grid))
    else:
        name, words = grid.alternative(leader), grid.words
        noun = f" ({words.name('alternative')})" * (is_number(name) and words.given("alternative"))
        yield tag("h2", "Selected: ", label(name), noun, ", but not proved" * (not firm))
        if baseline == leader:
            yield tag("p", "That is the baseline, so change nothing.")
        elif baseline is not None:
            worth_it, why = _reason_to_change(grid, baseline)
            change = "Change" if firm and worth_it else "That would be a change"
            today = label(grid.alternative(baseline))
            yield tag("p", f"{change} from ", today, " to ", label(name), f".{why}")


def _reason_to_change(grid: Grid, baseline: int) -> tuple[bool, str]:
    """Return whether the data speak against the baseline, and a sentence unless that is plain."""
    if count := len(missed(grid, baseline)):
        case = " in its worst case" * (grid.shape.m > 1)
        return True, f" The baseline misses {_targets(grid, count)}{case}."
    objective, sign = grid.definition.question.objective, grid.definition.sign
    for change in changes(grid.findings):
        if change.output in (None, objective) and max(sign * change.low, sign * change.high) < 0:
            return True, ""
    if not grid.findings.proof.feasibility.met[baseline]:
        return True, f" The baseline is not shown to meet {_targets(grid)}."
    return False, " The data do not show that the baseline is any worse."


def _targets(grid: Grid, count: int | None = None) -> str:
    """Return "both targets", "1 of the 3 targets" and the like."""
    total = len(grid.limits)
    if count not in (None, total):
        return f"{count} of the {total} targets"
    return {1: "the target", 2: "both targets"}.get(total, f"all {total} targets")


def _closest(grid: Grid) -> list[str]:
    if grid.focus is None:
        return []
    tightest = max(
        grid.findings.standings(grid.focus), key=lambda x: x.excess / x.constraint.tolerance
    )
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
    yield f"The aim, among {counted(grid.shape.k, 'alternative')}, is the "
    yield "lowest " if means.sign > 0 else "highest "
    if grid.costs is not None:
        yield words.name(None)
    else:
        yield f"{words.name(None)} on average"
        yield ", in the scenario that suits each least" * several
    if grid.limits:
        yield f", while meeting {_targets(grid)}{' in every scenario' * several}"
    yield "."
    if leader is None:
        return
    subject = "The choice" if grid.result.done else "The leader"
    if grid.costs is not None:
        if (cost := exact(grid.costs[leader])) != grid.alternatives[leader]:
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
    sure, targets = f"With {about}{percent(result.procedure.alpha)} confidence,", _targets(grid)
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
    by = f" by more than {grid.words.amount(None, rounded_up(margin))}" * bool(margin)
    if grid.limits:
        rival = f"nothing that does so with room to spare is better{by}"
        return f"{sure} it meets {targets}, and {rival}.{released}"
    case = " in its own worst case" * (grid.shape.m > 1)
    return f"{sure} no other alternative does better{case}{by}.{released}"


def remarks(
    grid: Grid, found: Sequence[Favourite], inputs: Mapping[str, AmbiguitySet]
) -> Iterator[Html]:
    """Yield what the decision hangs on: a single scenario, or the end of a range."""
    if one := decider(grid, found):
        scenario, rival = label(grid.scenario(one.system)), label(grid.alternative(one.rival))
        if not one.proved:
            yield point(
                "One scenario may decide the choice.",
                *("Under ", scenario, " the choice has least room, and that is what ruled out "),
                *(rival, ". Whether the others would allow it was not settled."),
                *_misfit(grid, one.system, inputs),
            )
        elif grid.leader is None:
            yield point(
                "One scenario alone is in the way.",
                *("Without ", scenario, ", ", rival, f" would meet {_targets(grid)}."),
                *_misfit(grid, one.system, inputs),
            )
        else:
            meet = f" would meet {_targets(grid)} and" if grid.limits else " would"
            yield point(
                "One scenario alone decides the choice.",
                *("Without ", scenario, ", ", rival, f"{meet} be a better choice."),
                *_misfit(grid, one.system, inputs),
            )
    if (
        grid.result.done
        and grid.focus is not None
        and (grid.leader is not None or grid.known[grid.focus])
    ):
        subject = "The closest" if grid.leader is None else "The choice"
        if edges := list(_edges(grid, grid.focus)):
            yield point(
                f"{subject} is at the edge of the range.",
                f"It has {' and '.join(edges)}. What lies beyond was not studied.",
            )


def _misfit(grid: Grid, system: int, inputs: Mapping[str, AmbiguitySet]) -> Iterator[str]:
    """Yield how the fits in a scenario are far off from their data, if they are."""
    scenario = grid.scenario_labels[grid.column.item(system)]
    for name, fits in inputs.items():
        fit = scenario.get(name) if isinstance(scenario, dict) else scenario
        for row in fits.table():
            if row["far_off"] and fit == fits.fits.get(row["family"]):
                mean, sd, data_mean, data_sd = (
                    "infinite" if row[key] is None else rounded(row[key], 0)
                    for key in ("mean", "sd", "data_mean", "data_sd")
                )
                yield (
                    f" That fit{f' of {name}' * bool(name)} is far from the data: its mean is "
                    f"{mean} against their {data_mean}, and its spread {sd} against {data_sd}."
                )


def _edges(grid: Grid, alternative: int) -> Iterator[str]:
    """Yield each numeric setting in which no alternative goes further than this one."""
    given = [fresh(each) for each in grid.definition.alternatives]
    settings: dict[str, list[Label]] = {"value": given}
    if all(isinstance(each, dict) for each in given):
        settings = {describe(key): [each.get(key) for each in given] for key in given[alternative]}
    for name, values in settings.items():
        # Flags and the members of an enum are no range, and both of two values are at its edge.
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 2:
            low, high, own = min(values), max(values), values[alternative]
            if own in (low, high) and math.isfinite(own):
                end = "smallest" if own == low else "largest"
                yield f"the {end} {name} tried ({exact(low)} to {exact(high)})"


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
