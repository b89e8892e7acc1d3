"""A result laid out for display: alternatives in rows, scenarios in columns."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Label, identity
from rsb_asktell._procedures import Floats, Ints
from rsb_asktell._report.names import names_in, names_of
from rsb_asktell._report.pictures.lineup import MOST_ROWS, Lineup
from rsb_asktell._report.words import Texts, Words
from rsb_asktell._results import FEW, Assessment, Measure, Result, findings_of


class Grid:
    """A study's findings, with the names and words that they are shown in."""

    def __init__(self, result: Result, words: Texts = None, units: Texts = None) -> None:
        if isinstance(result, Assessment):
            raise SettingError(
                "result is an assessment.",
                remedy="Draw it with plot_assessment, or pass the first study's result to "
                "write_report, with this as assessment.",
                remedy_key="assessment",
            )
        if not isinstance(result, Result):
            raise SettingError(
                f"result must be what study.result() returns, not a {type(result).__name__}."
            )
        self.result, self.findings = result, findings_of(result)
        self.definition = definition = self.findings.definition
        self.shape, self.leader = definition.shape, self.findings.leader
        self.costs, self.constraints = definition.question.costs, definition.question.constraints
        self.n = self.findings.samples.counts
        told = self.findings.values.names or (() if result.replications else None)
        self.words = Words.of(definition, told, words, units)
        self.objective = Means(self.findings.objective, definition.crn)
        self.limits = [Means(limit, definition.crn) for limit in self.findings.limits]
        # The alternative that the page is about: with no leader, what came closest.
        self.focus = self.findings.closest() if self.leader is None else self.leader
        # Where an alternative has scenarios that were hardly tried, a worse one may be among them.
        self.known = self.findings.fully_known | (self.shape.sizes == 1)
        self.alternatives = names_in(definition.listed_alternatives)

        # Alternatives with scenarios of their own share a column where the names are equal.
        columns: dict[Hashable, tuple[int, Label, Label]] = {}
        shared = definition.shared_scenarios
        found = [
            columns.setdefault(identity(name), (len(columns), name, label))[0]
            for own in definition.listed_scenarios[: 1 if shared else None]
            for name, label in zip(own.names or own.labels, own.labels, strict=True)
        ]
        self.column: Ints = np.tile(found, self.shape.k if shared else 1)
        self.scenario_labels = [label for _, _, label in columns.values()]
        self.scenarios = names_of([name for _, name, _ in columns.values()])

    def alternative(self, index: int) -> str:
        """Return an alternative's name for a sentence, such as "15 agents"."""
        return self.words.called("alternative", self.alternatives[index])

    def scenario(self, system: int) -> str:
        return self.words.called("scenario", self.scenarios[self.column.item(system)])

    def hedged(self, system: int, figure: str, sign: float = 1.0) -> str:
        """Return a figure for the worst case seen, as all that it says of the true one."""
        known = self.known[self.shape.owner[system]]
        if self.n[system] < FEW:
            return f"roughly {figure}" + (" or more" if sign > 0 else " or less") * (not known)
        return figure if known else f"{'at least' if sign > 0 else 'at most'} {figure}"

    @property
    def role(self) -> str:
        """What `focus` is."""
        if self.leader is None:
            return "closest"
        return "selected" if self.result.done else "leader so far"

    def nearest(self, count: int) -> Ints:
        """Return the focus, the baseline and those that seem nearest, in the user's order."""
        focus, worst = self.focus or 0, self.objective.worst
        if self.costs is None:
            distance = np.abs(self.objective.behind(worst, np.full_like(worst, worst[focus])))
        else:
            distance = np.abs(np.subtract(self.costs, self.costs[focus]))
        distance[[each for each in (focus, self.definition.baseline) if each is not None]] = -1
        return np.sort(np.argsort(distance, kind="stable")[:count])


class Means:
    """Those of the objective or of one output, for each system, in the user's own sign."""

    def __init__(self, measure: Measure, crn: bool) -> None:
        self.name, self.sign, self.worst = measure.name, measure.sign, measure.worst
        self.samples, self.n, self._crn = measure.samples, measure.moments.n, crn
        self.mean: Floats = np.where(self.n > 0, self.sign * measure.moments.mean + 0.0, np.nan)
        self.std_error: Floats = np.where(
            self.n > 1, measure.moments.sd / np.sqrt(np.maximum(self.n, 1)), np.nan
        )
        self.better = "lower" if self.sign > 0 else "higher"
        self.bound = "at least" if self.sign > 0 else "at most"  # Of a worst case not all known.

    def behind(self, systems: Ints, references: Ints) -> Floats:
        """Estimate how much worse each system is than its reference; NaN without data.

        Under common random numbers only replications that both have are used. Otherwise the luck
        of one system's few replications would count as a difference.
        """
        if self._crn:
            difference = self.samples.moments(systems, references).mean
        else:
            difference = self.sign * (self.mean[systems] - self.mean[references])
        return np.where(np.minimum(self.n[systems], self.n[references]) > 0, difference, np.nan)

    def error_of_behind(self, systems: Ints, references: Ints) -> Floats:
        """Return the standard errors of `behind`; NaN where there are too few data for one."""
        paired = self.samples.moments(systems, references)
        if self._crn:
            error = paired.sd / np.sqrt(np.maximum(paired.n, 1))
        else:
            error = np.hypot(self.std_error[systems], self.std_error[references])
        return np.where(paired.n > 1, error, np.nan)


class Rows(Lineup):
    """The alternatives that a picture of a study has room for, and their systems."""

    def __init__(self, grid: Grid, width: int = 40) -> None:
        super().__init__(grid.alternatives, grid.nearest(MOST_ROWS), grid.focus, grid.words, width)
        self.systems: Ints = np.flatnonzero(np.isin(grid.shape.owner, self.alternatives))
        self.row: Ints = np.searchsorted(self.alternatives, grid.shape.owner[self.systems])
