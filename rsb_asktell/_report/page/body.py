"""What the page shows, in order: the decision, its tables and pictures, and the folded analysis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from attrs import evolve

from rsb_asktell._display import Html, Section, fold, note, point, tag
from rsb_asktell._procedures import all_exact
from rsb_asktell._report.page import figures, scenarios
from rsb_asktell._report.page.scenarios import Inputs
from rsb_asktell._report.view import View
from rsb_asktell._results import (
    FEW,
    Account,
    Assessment,
    AssessmentSummary,
    counted,
    rivals_table,
    steps_table,
)

_COMPLETE = 20  # Replications of each system from which there are bounds.


def body(view: View, inputs: Inputs, assessment: Assessment | None) -> Iterator[Html]:
    """Yield the page. A finished assessment of the selection has the last word, so it opens it."""
    study = view.result._account(view, assessed=assessment is not None)
    steps, rivals = steps_table(view), rivals_table(view)
    main_table = steps or rivals
    analysis: dict[str, Iterable[Html]] = {}

    if assessment is None:
        yield study.opening("h2")
        yield from _evidence(view, study, main_table, inputs)
    else:
        summary = AssessmentSummary(assessment._findings, view.words)
        real, picture = assessment._account(summary), figures.assessment(view, assessment)
        if not (view.done and assessment.done and assessment.choice == view.result.best):
            yield study.opening("h2")
            name = summary.words.alternative(summary.choice)
            if assessment.done:  # It has no say in the decision, but its verdict should be seen.
                yield point(f"An assessment of {name}.", summary.claims_of_choice("it").prose())
            yield from _evidence(view, study, main_table, inputs)
            real = evolve(real, tables=[evolve(table, marked=None) for table in real.tables])
            parts = [*summary.claims_of_choice("it").html(), *real.findings(), picture]
            heading = "The assessment" if assessment.done else "The unfinished assessment"
            analysis[f"{heading} of {name}"] = [*parts, note(" ".join(real.notes))]
        elif summary.recommended == summary.choice:
            yield from _assessed(
                evolve(real, headline=study.headline, settled=study.settled, advice=study.advice)
            )
            yield tag("h2", "In the simulation")
            yield from study.claims.html()
            yield from _evidence(view, study, main_table, inputs)
            analysis["The real system, drawn"] = [picture]
        else:
            # The selection is not what we recommend, so its tables are folded and mark nothing.
            yield from _assessed(evolve(real, warnings=[*study.warnings, *real.warnings]))
            yield picture
            main_table, rivals = _unmarked(main_table), _unmarked(rivals)
            analysis["How the simulation came to the original choice"] = [
                *study.claims.html(),
                *_evidence(view, evolve(study, warnings=[]), main_table, inputs),
            ]

    if steps and rivals:
        analysis[rivals.title] = [rivals.body()]
    analysis |= {
        "The means by scenario": figures.by_scenario(view),
        "What each single scenario favours": scenarios.favourites(view, inputs),
        "Where the scenarios come from": scenarios.input_data(inputs),
        "The guarantee, and what it took": _effort(view),
    }
    yield tag("h2", "For the analyst")
    for title, section in analysis.items():
        if content := list(section):
            yield fold(tag("h3", title), *content)


def _unmarked(table: Section | None) -> Section | None:
    return table and evolve(table, marked=None)


def _assessed(real: Account) -> Iterator[Html]:
    yield real.opening("h2")
    yield from real.findings()
    yield note(" ".join(real.notes))


def _evidence(view: View, study: Account, table: Section | None, inputs: Inputs) -> Iterator[Html]:
    """Yield the study's tables and pictures, and what it leaves out."""
    yield from study.findings()
    if table:
        yield table.html()
    yield from scenarios.misfits(view, inputs)
    yield from figures.worst_cases(view)
    if view.n.any():
        gaps = [
            f"Anything outside the {counted(len(view.scenarios), 'scenario')} studied, and any way "
            "in which the simulation differs from reality."
        ]
        if not all_exact(view.findings.samples):
            gaps.append("The confidence is approximate unless results vary in a bell shape.")
        yield point("What is not covered?", " ".join(gaps))
    yield note(" ".join(study.notes))


def _effort(view: View) -> Iterator[Html]:
    """Yield the guarantee in full, where the replications went, and the settings."""
    result, definition = view.result, view.definition
    yield tag("p", result.guarantee)
    if view.n.any() and view.n.min() < FEW and not (view.searched or view.alone):
        more = counted(int(np.maximum(_COMPLETE - view.n, 0).sum()), "more replication")
        how = f"reuse the study with rsb.EqualAllocation({_COMPLETE})"
        yield tag("p", f"To rank the rivals, which takes about {more}, {how}.")
    yield from figures.effort(view)
    settings = [
        repr(result.procedure),
        f"direction={result.direction!r}",
        f"seed={definition.seed}",
        f"crn={definition.crn}",
        *map(repr, definition.question.constraints),
    ]
    yield note(f"Settings: {', '.join(settings)}.")
