"""A result laid out for display: alternatives in rows, scenarios in columns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Label, identity
from rsb_asktell._procedures import Floats, Ints
from rsb_asktell._report.canvas import as_written
from rsb_asktell._report.names import folded, names_of
from rsb_asktell._report.words import Texts, Words
from rsb_asktell._results import Result, findings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEW = 10  # An estimate from fewer replications is shown as rough.
_MOST_ROWS = 30


def checked_result(result: Result) -> Result:
    if not isinstance(result, Result):
        raise SettingError(
            f"result must be what study.result() returns, not a {type(result).__name__}."
        )
    return result


class Grid:
    """Arrays have one entry for each system, and means are in the user's own sign."""

    def __init__(self, result: Result, words: Texts = None, units: Texts = None) -> None:
        self.result = checked_result(result)
        findings = findings_of(result)
        definition, outputs = findings.definition, findings.outputs
        self.definition, self.shape, self.samples = definition, definition.shape, findings.samples
        self.leader, self.worst, self.crn = findings.leader, findings.worst, definition.crn
        told = findings.values.names or (() if result.replications else None)
        self.words = Words.of(definition, told, words, units)
        self.minimize = result.direction == "minimize"
        self.n = outputs.n
        self.mean: Floats = outputs.mean if self.minimize else 0.0 - outputs.mean
        self.std_error: Floats = outputs.sd / np.sqrt(np.maximum(self.n, 1))
        self.alternatives = names_of(definition.alternatives)

        # Alternatives with scenarios of their own share a column where the labels are equal.
        columns: dict[Hashable, tuple[int, Label]] = {}
        shared = definition.shared_scenarios
        found = [
            columns.setdefault(identity(label), (len(columns), label))[0]
            for own in ([shared] if shared else definition.scenarios)
            for label in own
        ]
        self.column: Ints = np.tile(found, self.shape.k if shared else 1)
        self.scenario_labels = [label for _, label in columns.values()]
        self.scenarios = names_of(self.scenario_labels)

    def behind(self, systems: Ints, references: Ints) -> Floats:
        """Estimate how much worse each system is than its reference; NaN without data.

        Under common random numbers only replications that both have are used. Otherwise the luck
        of one system's few replications would count as a difference.
        """
        if self.crn:
            difference = self.samples.moments(systems, references).mean
        else:
            difference = (self.mean[systems] - self.mean[references]) * (1 if self.minimize else -1)
        return np.where(np.minimum(self.n[systems], self.n[references]) > 0, difference, np.nan)

    def error_of_behind(self, systems: Ints, references: Ints) -> Floats:
        """Return the standard errors of `behind`; NaN where there are too few data for one."""
        paired = self.samples.moments(systems, references)
        if self.crn:
            error = paired.sd / np.sqrt(np.maximum(paired.n, 1))
        else:
            error = np.hypot(self.std_error[systems], self.std_error[references])
        return np.where(paired.n > 1, error, np.nan)

    def ranking(self) -> Ints:
        """Return the leader, then the others by how far their worst case is behind its own."""
        leader = self.leader or 0
        behind = self.behind(self.worst, np.full_like(self.worst, self.worst[leader]))
        order: Ints = np.lexsort((behind, np.arange(self.shape.k) != leader))
        return order

    def rows(self) -> Rows:
        """Return the alternatives that a picture has room for."""
        return Rows(self, np.sort(self.ranking()[:_MOST_ROWS]))


class Rows:
    """The leading alternatives, in the user's order, as the vertical axis of a picture."""

    def __init__(self, grid: Grid, alternatives: Ints) -> None:
        self.alternatives = alternatives
        self.systems: Ints = np.flatnonzero(np.isin(grid.shape.owner, alternatives))
        self.row: Ints = np.searchsorted(alternatives, grid.shape.owner[self.systems])
        self.names = folded([grid.alternatives[i] for i in alternatives], width=40)
        self.leader = None if grid.leader is None else alternatives.tolist().index(grid.leader)
        self.least_height = 0.36 if any("\n" in name for name in self.names) else 0.24  # Inches.
        self._total, self._title = grid.shape.k, grid.words.title("alternative")

    def __len__(self) -> int:
        return len(self.alternatives)

    def label(self, ax: Axes) -> None:
        """Name the rows, from the top down."""
        size = "small" if max(map(len, self.names)) > 16 else "medium"
        ax.set_yticks(range(len(self)), self.names, fontsize=size, **as_written(self.names))
        if self.leader is not None:
            ax.get_yticklabels()[self.leader].set_fontweight("bold")
        ax.set_ylim(len(self) - 0.5, -0.5)
        ax.tick_params(axis="y", length=0)
        part = f": the leading {len(self)} of {self._total:,}" * (len(self) < self._total)
        ax.set_ylabel(self._title + part, **as_written([self._title]))
