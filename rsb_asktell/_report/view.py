"""What the pictures and the page work from: a result's summary, with its scenarios in columns."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Label, identity
from rsb_asktell._procedures import Bools, Ints
from rsb_asktell._results import (
    FEW,
    Assessment,
    Estimates,
    Result,
    Summary,
    Texts,
    findings_of,
    short_names,
)


class View(Summary):
    """The summary of a result that the user passed."""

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
        super().__init__(findings_of(result), words, units)
        self.result, self.n = result, self.findings.n

        # Alternatives with scenarios of their own share a column where the names are equal.
        columns: dict[Hashable, tuple[int, Label, Label]] = {}
        shared = self.definition.shared_scenarios
        found = [
            columns.setdefault(identity(name), (len(columns), name, label))[0]
            for own in self.definition.listed_scenarios[: 1 if shared else None]
            for name, label in zip(own.names or own.labels, own.labels, strict=True)
        ]
        self.column: Ints = np.tile(found, self.shape.k if shared else 1)  # Of each system.
        self.scenario_labels = [label for _, _, label in columns.values()]
        self.scenarios = short_names([name for _, name, _ in columns.values()])

    def drawn(self, output: Estimates) -> Bools:
        """Return the alternatives whose worst case is worth a mark.

        A search glances at many designs. Two runs would put some on the wrong side of a limit.
        """
        is_limited = output.raw in self.findings.limits
        return self.n[output.worst] >= (FEW if self.searched and is_limited else 1)


def checked_assessment(assessment: object) -> Assessment:
    if not isinstance(assessment, Assessment):
        raise SettingError(
            f"assessment must be an Assessment, not a {type(assessment).__name__}.",
            remedy="Pass the result of study.assess(fits), as its optimize() or result() returns.",
        )
    return assessment
