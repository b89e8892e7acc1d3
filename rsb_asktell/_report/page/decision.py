"""The top of the page: what to do, how sure that is, what it leaves out, and the main pictures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from rsb_asktell._problem import Label
from rsb_asktell._procedures import all_exact
from rsb_asktell._report.page.markup import Html, note, picture, point, tag
from rsb_asktell._report.pictures.chart import NARROW
from rsb_asktell._report.pictures.factors import MOST_COLUMNS, draw_factors, draw_tradeoff
from rsb_asktell._report.pictures.means import draw_means
from rsb_asktell._report.view import View
from rsb_asktell._results import (
    AssessmentSummary,
    Words,
    capitalized,
    caveats,
    counted,
    find_warnings,
)

_MOST_OUTPUTS = 4  # Of which there are pictures.


def decision(view: View, real: AssessmentSummary | None) -> Html:
    """Return the box with what to do, and how sure that is. ``real`` is of the selection."""
    name = "the design below" * view.by_factors
    headline, advice = view.headline(name).removesuffix("."), _advice(view, name)
    about, baseline = " ".join(view.about_focus(name)), view.against_baseline()[1]
    doubt = ", but not proved" * (view.leader is not None and not view.proved)
    if not view.done:
        about = f"{capitalized(view.result._outlook())} {headline}. {about}"
        headline, doubt = "Not finished: there is no decision yet", ""
    if real is None:
        sure = point("How sure is this?", view.assurance(), _scope(view))
        details = [tag("p", about), *[sure] * (view.focus is not None)]
        advice = f"{advice} {baseline}".strip()
    else:
        doubt, advice = _really(view, real) or (doubt, " ".join([advice, *real.safe_choice()]))
        verdicts = ([*real.targets(doubtful=True)] or [*real.targets()])[:3]
        claims = " ".join([f"{real.heading(name)}:", *verdicts, *real.regret()])
        simulated = f"{headline}. {about} {view.assurance()} {baseline}".strip()
        details = [point("How sure is this?", claims), point("In the simulation alone.", simulated)]
        if (safe := real.evidence.safe_choice) is not None and _really(view, real):
            # Someone who reads only the headline must not take the doubtful design.
            choice = "Take the safe choice" if name else f"Safe: {real.words.alternative(safe)}"
            headline = f"{choice}. {headline.replace('Selected:', 'The simulation chose', 1)}"
    css = "decision" if view.proved and not doubt else "unsettled"
    return tag("div", tag("h2", headline, doubt), point("What to do.", advice), *details, css=css)


def _advice(view: View, name: str) -> str:
    """Return what to do, going by the study alone."""
    leader, baseline, words = view.leader, view.definition.baseline, view.words
    if not view.done:
        return "Let the study finish before you decide."
    if leader is None:
        return view.remedy()
    if not view.proved:
        return "Run more replications before you decide."
    if baseline is None:
        return f"Choose {name or words.alternative(leader)}."
    if not view.against_baseline()[0]:
        return "Keep the baseline." if baseline == leader else "Either it or the baseline will do."
    if (changed := words.label(leader, beside=baseline)) != words.label(leader):
        return f"Change to {changed}, and keep the rest of the baseline."
    return f"Change from {words.alternative(baseline)} to {words.alternative(leader)}."


def _really(view: View, real: AssessmentSummary) -> tuple[str, str] | None:
    """Return the doubt and the advice, unless the selection really meets its targets."""
    if met := real.findings.meets_limits(real.evidence.choice):
        return None
    ways = ["take it"] * (real.evidence.safe_choice is not None)
    ways += ["collect more data"] if met is None else ["try other alternatives"] * (not ways)
    advice = " ".join([*real.safe_choice(), capitalized(", or ".join(ways)) + "."])
    if met is None:
        return f", but the data cannot tell whether it really meets {view.the_targets()}", advice
    return ", but it really misses a target", advice


def _scope(view: View) -> str:
    scope = " All this is about the scenarios simulated, not about the real system."
    fitted = " They share the luck of one set of records: study.assess(fits), or rsb assess, allows"
    return (scope + f"{fitted} for that." * view.definition.fitted) * view.proved


def warnings(view: View) -> Iterator[Html]:
    """Yield the result's warnings, in the reader's words."""
    found = view.findings
    plain, worded = (find_warnings(found, words) for words in (Words(found.values), view.words))
    for warning in view.result.warnings:
        text = worded[plain.index(warning)] if warning in plain else warning
        yield tag("div", point("Warning.", text), css="warning")


def edge_of_range(view: View) -> Iterator[Html]:
    """Yield the numeric settings in which no alternative goes further than the choice."""
    if not view.done or view.focus is None:
        return
    edges: dict[str, list[str]] = {}
    for name, own, values in _settings(view, view.focus):
        # Flags and the members of an enum are no range, and both of two values are at its edge.
        numbers = all(type(value) in (int, float) for value in values) and len(set(values)) > 2
        if numbers and own in (min(values), max(values)) and math.isfinite(own):
            edges.setdefault("largest" if own == max(values) else "smallest", []).append(name)
    if edges:
        lists = {end: ", ".join(x[:6] + ["others"] * (len(x) > 6)) for end, x in edges.items()}
        ends = (f"the {end} value studied" + f" of {x}" * bool(x) for end, x in lists.items())
        yield point(
            f"The {'closest' if view.leader is None else 'choice'} is at the edge of the range.",
            f"It has {', and '.join(ends)}. A value beyond it may be better.",
        )


def _settings(view: View, choice: int) -> Iterator[tuple[str, Label, list[Label]]]:
    """Yield the name of each setting that the alternatives share, the choice's value, and all."""
    for factor in view.findings.factors:
        yield view.words.name(factor.name), factor.level(choice), factor.levels
    labels = view.definition.alternatives
    if not all(isinstance(x, tuple | list) and len(x) == len(labels[0]) for x in labels):
        yield "", labels[choice], list(labels)
    elif len({tuple(sorted(map(repr, x))) for x in labels}) > 1:  # Orders have no edge.
        for place, values in enumerate(zip(*labels, strict=True), start=1):
            yield f"part {place}", values[choice], list(values)


def limitations(view: View) -> Iterator[Html]:
    """Yield what the guarantee leaves out."""
    if view.n.any():
        shape = " The confidence is approximate unless results vary in a bell shape."
        yield point(
            "What is not covered?",
            f"Anything outside the {counted(len(view.scenarios), 'scenario')} studied, and any way "
            "in which the simulation differs from reality.",
            shape * (not all_exact(view.findings.samples)),
            *(f" {caveat}" for caveat in caveats(view.findings)),
        )


def pictures(view: View) -> Iterator[Html]:
    """Yield a picture for each simulated output that decides: by factor, or by alternative."""
    found, outputs = view.findings, view.findings.simulated[:_MOST_OUTPUTS]
    if not (outputs and view.n.any()) or view.alone:
        return
    if view.by_factors:
        factors = [each for each in found.factors if len(each.levels) > 1][: 2 * MOST_COLUMNS]
        yield tag("h3", "As one factor moves, and the others stay")
        for means in outputs:
            layout = len(factors), min(len(factors), MOST_COLUMNS)
            yield picture(partial(draw_factors, view, means, factors), layout=layout)
        if found.limits:
            yield picture(partial(draw_tradeoff, view, found.tightest(view.focus or 0).means))
    else:
        draws = (partial(draw_means, view, means, False) for means in outputs)
        yield tag("div", *(picture(draw, width=NARROW) for draw in draws), css="panels")
    where = " in the worst scenario tried" * (view.shape.m > 1)
    yield note(f"Each mark is an average{where}. A bar or ± is two standard errors.")
