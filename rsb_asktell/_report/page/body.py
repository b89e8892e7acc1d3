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
    page = _Page(view, inputs, assessed=assessment is not None)
    if assessment is None:
        yield page.study.opening("h2")
        yield from page.evidence(page.study)
    elif not (view.done and assessment.done and assessment.choice == view.result.best):
        yield from page.beside(assessment)
    elif assessment._findings.recommended == assessment._findings.evidence.choice:
        yield from page.confirmed_by(assessment)
    else:
        yield from page.overruled_by(assessment)
    yield from page.analysis()


class _Page:
    """The parts of a page. What an opening leaves for the analyst goes in ``folded``."""

    def __init__(self, view: View, inputs: Inputs, assessed: bool) -> None:
        self.view, self.inputs = view, inputs
        self.study = view.result._account(view, assessed)
        # The first of these is shown, and any other is folded.
        self.tables = [table for table in (steps_table(view), rivals_table(view)) if table]
        self.folded: dict[str, Iterable[Html]] = {}

    def beside(self, assessment: Assessment) -> Iterator[Html]:
        """Open with the study, since the assessment is unfinished or of another choice."""
        summary = self._summary(assessment)
        real, claims = assessment._account(summary), summary.claims_of_choice("it")
        name = summary.words.alternative(summary.choice)
        yield self.study.opening("h2")
        if assessment.done:
            yield point(f"An assessment of {name}.", claims.prose())
        yield from self.evidence(self.study)
        heading = "The assessment" if assessment.done else "The unfinished assessment"
        self.folded[f"{heading} of {name}"] = [
            *claims.html(),
            *_findings(evolve(real, tables=_unmarked(real.tables))),
            figures.assessment(self.view, assessment),
        ]

    def confirmed_by(self, assessment: Assessment) -> Iterator[Html]:
        """Open with the selection, and with what holds for it on the real system."""
        real = assessment._account(self._summary(assessment))
        yield evolve(self.study, claims=real.claims).opening("h2")
        yield from _findings(real)
        yield tag("h2", "In the simulation")
        yield from self.study.claims.html()
        yield from self.evidence(self.study)
        self.folded["The real system, drawn"] = [figures.assessment(self.view, assessment)]

    def overruled_by(self, assessment: Assessment) -> Iterator[Html]:
        """Open with the assessment. The selection's tables are folded, and mark nothing."""
        real = assessment._account(self._summary(assessment))
        yield real.opening("h2")
        yield from _findings(evolve(real, warnings=[*self.study.warnings, *real.warnings]))
        yield figures.assessment(self.view, assessment)
        self.tables = _unmarked(self.tables)
        self.folded["How the simulation came to the original choice"] = [
            *self.study.claims.html(),
            *self.evidence(evolve(self.study, warnings=[])),
        ]

    def evidence(self, study: Account) -> Iterator[Html]:
        """Yield the study's tables and pictures, and what it leaves out."""
        view = self.view
        yield from study.findings()
        if self.tables:
            yield self.tables[0].html()
        yield from scenarios.misfits(view, self.inputs)
        yield from figures.progress(view)
        yield from figures.worst_cases(view)
        if view.n.any():
            gaps = [
                f"Anything outside the {counted(len(view.scenarios), 'scenario')} studied, and any "
                "way in which the simulation differs from reality."
            ]
            if not all_exact(view.findings.samples):
                gaps.append("The confidence is approximate unless results vary in a bell shape.")
            yield point("What is not covered?", " ".join(gaps))
        yield note(" ".join(study.notes))

    def analysis(self) -> Iterator[Html]:
        view, inputs = self.view, self.inputs
        sections = {
            **self.folded,
            **{table.title: [table.body()] for table in self.tables[1:]},
            "The means by scenario": figures.by_scenario(view),
            "What each single scenario favours": scenarios.favourites(view, inputs),
            "Where the scenarios come from": scenarios.input_data(inputs),
            "The guarantee, and what it took": _effort(view),
        }
        yield tag("h2", "For the analyst")
        for title, section in sections.items():
            if content := list(section):
                yield fold(tag("h3", title), *content)

    def _summary(self, assessment: Assessment) -> AssessmentSummary:
        return AssessmentSummary(assessment._findings, self.view.words)


def _unmarked(tables: Iterable[Section]) -> list[Section]:
    return [evolve(table, marked=None) for table in tables]


def _findings(real: Account) -> Iterator[Html]:
    yield from real.findings()
    yield note(" ".join(real.notes))


def _effort(view: View) -> Iterator[Html]:
    """Yield the guarantee in full, where the replications went, and the settings."""
    result, definition = view.result, view.definition
    yield tag("p", result.guarantee)
    n = view.n[~view.findings.samples.excluded[view.shape.owner]]
    if n.any() and n.min() < FEW and not (view.searched or view.alone):
        more = counted(int(np.maximum(_COMPLETE - n, 0).sum()), "more replication")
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
