"""The top of the page: what to do, how sure that is, what it leaves out, and the main pictures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from rsb_asktell._problem import Label, fresh
from rsb_asktell._procedures import all_exact
from rsb_asktell._report.page.markup import Html, picture, point, tag
from rsb_asktell._report.page.tables import by_factors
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
    exact,
    find_warnings,
)

_MOST_OUTPUTS = 4  # Of which there are pictures.


def decision(view: View, real: AssessmentSummary | None) -> Iterator[Html]:
    """Yield the box with the decision and its confidence, and the warnings."""
    found, name = view.findings, "the design below" * by_factors(view)
    headline, about = view.headline(name), list(view.about_focus(name))
    doubt = "but not proved" * (view.leader is not None and not view.proved)
    if real and found.limits:
        met = real.findings.meets_limits(real.evidence.choice)
        cannot_tell = f"but the data cannot tell whether it really meets {view.the_targets()}"
        doubt = {True: doubt, False: "but it really misses a target", None: cannot_tell}[met]
    if not view.done:
        about = [capitalized(view.result._outlook()), headline, *about]
        headline, doubt = "Not finished: do not decide yet", ""
    content = [tag("h2", headline.removesuffix("."), f", {doubt}" * bool(doubt))]
    if real:
        verdicts = [*real.targets(doubtful=True), *real.safe_choice(), *real.regret(), *real.data()]
        lead = f"On the real system, with {real.confidence}."
        content += [point(lead, " ".join(verdicts))] * bool(verdicts)
    content.append(tag("p", " ".join([*about, view.against_baseline()])))
    if view.focus is not None:
        content.append(point("How sure is this?", view.assurance(), *_scope(view, real)))
    yield tag("div", *content, css="decision" if view.proved and not doubt else "unsettled")

    reworded = zip(
        *(find_warnings(found, x) for x in (Words(found.values), view.words)), strict=True
    )
    in_words = dict(reworded)
    for warning in view.result.warnings:
        yield tag("div", point("Warning.", in_words.get(warning, warning)), css="warning")


def _scope(view: View, real: AssessmentSummary | None) -> Iterator[str]:
    if real is None and view.proved:
        yield " That speaks of the simulated scenarios, not of the real system."
        if view.definition.fitted:
            yield " They were fitted to the same records, and share their luck: to allow for that, "
            yield from (
                "run ",
                tag("code", "study.assess(fits)"),
                " or ",
                tag("code", "rsb assess"),
            )
            yield "."


def edge_of_range(view: View) -> Iterator[Html]:
    """Yield the numeric settings in which no alternative goes further than the choice."""
    if not view.done or view.focus is None:
        return
    edges = []
    for name, own, values in _settings(view, view.focus):
        # Flags and the members of an enum are no range, and both of two values are at its edge.
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 2:
            low, high = min(values), max(values)
            if own in (low, high) and math.isfinite(own):
                end = "smallest" if own == low else "largest"
                edges.append(f"the {end} {name} studied ({exact(low)} to {exact(high)})")
    if edges:
        yield point(
            f"The {'closest' if view.leader is None else 'choice'} is at the edge of the range.",
            f"It has {' and '.join(edges[:3])}{', among others' * (len(edges) > 3)}.",
        )


def _settings(view: View, choice: int) -> Iterator[tuple[str, Label, list[Label]]]:
    """Yield the name of each setting that the alternatives share, the choice's value, and all."""
    if view.findings.factors:
        for factor in view.findings.factors:
            yield f"value of {view.words.name(factor.name)}", factor.level(choice), factor.levels
        return
    labels = [fresh(each) for each in view.definition.alternatives]
    if not all(isinstance(x, tuple | list) and len(x) == len(labels[0]) for x in labels):
        yield "value", labels[choice], labels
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
    if by_factors(view):
        factors = [each for each in found.factors if len(each.levels) > 1][: 2 * MOST_COLUMNS]
        for means in outputs:
            layout = len(factors), min(len(factors), MOST_COLUMNS)
            yield picture(partial(draw_factors, view, means, factors), layout=layout)
        if found.limits:
            yield picture(partial(draw_tradeoff, view, found.tightest(view.focus or 0).means))
    else:
        draws = (partial(draw_means, view, means, False) for means in outputs)
        yield tag("div", *(picture(draw, width=NARROW) for draw in draws), css="panels")
    where = " in the worst scenario tried" * (view.shape.m > 1)
    yield tag(
        "p", f"Each mark is an average{where}. A bar or ± is two standard errors.", css="note"
    )
