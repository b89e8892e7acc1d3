"""The result of an assessment, finished or not, as data and in plain words."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import frozen

from rsb_asktell._problem import Definition, Label, fresh, is_assessment_of
from rsb_asktell._procedures import Layout, Procedure
from rsb_asktell._results import pickles
from rsb_asktell._results.account import Account
from rsb_asktell._results.assessment_findings import AssessmentFindings
from rsb_asktell._results.assessment_summary import AssessmentSummary
from rsb_asktell._results.assessment_tables import contenders_table, real_means_table
from rsb_asktell._results.numbers import counted
from rsb_asktell._results.progress import Progress


@frozen(eq=False, repr=False)
class Assessment(Progress):
    """What the data say about a choice on the real system. Print it for a summary.

    Each claim has about 1 - alpha confidence, if the records are independent and the model is
    correct. The real best is the best of the alternatives that really meet the limits. Until the
    assessment is done the figures are wider, and provisional.

    Attributes
    ----------
    choice
        The alternative that is assessed.
    regret : float
        The choice's real mean is within this much of the real best's. That does not say that it
        meets the limits. Infinite while the data are too few.
    contenders : list
        The alternatives that may be the real best.
    intervals : dict
        The choice's real mean as ``(low, high)``, by output. The key of a plain number or of a
        weighted sum is "objective". An output with NaN has none.
    shares : dict
        Each input's part in the uncertainty, by name. The key of a single input is "input". They
        sum to 1, or are all 0 if no input moves the outputs.
    meets_limits : bool or None
        Whether the choice really meets the limits. None if the data cannot tell.
    safe_choice
        The best alternative that is shown to meet the limits. None if there is none, or no limit.
    choice_name, contender_names, safe_choice_name
        What people call these.
    done, replications, simulated, needed, warnings, procedure, direction
        As in `Result`.
    """

    choice: Label
    choice_name: str
    regret: float
    contenders: list[Label]
    contender_names: list[str]
    intervals: dict[str, tuple[float, float]]
    shares: dict[str, float]
    meets_limits: bool | None
    safe_choice: Label
    safe_choice_name: str | None
    warnings: list[str]
    procedure: Procedure
    direction: str
    _findings: AssessmentFindings

    def table(self) -> list[dict[str, Any]]:
        """Return a row for each alternative, in a form that ``pandas.DataFrame`` takes.

        The keys are ``alternative``, ``name``, ``resamples`` and ``replications`` (few for a
        far-off rival), ``advantage`` (how much better than the choice it seems, whatever the
        direction), ``low`` and ``high`` (one-sided bounds on that; all three are None where the
        data are too few), ``meets_limits``, ``contender`` and ``chosen``.
        """
        found, definition = self._findings, self._findings.definition
        evidence, widths = found.evidence, Layout.of(found.samples).width
        counts = np.add.reduceat(found.samples.counts, definition.shape.first)
        rows = []
        for place, label in enumerate(definition.alternatives):
            gain, low, high = (
                each.item(place) + 0.0 if math.isfinite(evidence.most[place]) else None
                for each in (evidence.gain, evidence.least, evidence.most)
            )
            rows.append(
                {
                    "alternative": fresh(label),
                    "name": definition.alternative_name(place),
                    "resamples": widths.item(place),
                    "replications": counts.item(place),
                    "advantage": gain,
                    "low": low,
                    "high": high,
                    "meets_limits": found.meets_limits(place),
                    "contender": evidence.contenders.item(place),
                    "chosen": place == evidence.choice,
                }
            )
        return rows

    def _is_of(self, study: Definition) -> bool:
        return is_assessment_of(self._findings.definition, study)

    def _account(self, summary: AssessmentSummary) -> Account:
        """Return all that is said of this assessment, in the words of the summary."""
        advice, tables, notes = summary.advice(), [], []
        if self._findings.has_data:
            tables = [real_means_table(summary), contenders_table(summary)]
            cost = counted(self.replications, "replication")
            resamples = self._findings.definition.shape.m
            notes = [
                *summary.assumptions(),
                f"Effort: {cost}, on {resamples} resamples of the data.",
            ]
        return Account(
            headline=summary.headline(),
            settled=summary.recommended is not None,
            advice=advice if self.done else f"{advice} {self._outlook()}",
            claims=summary.claims(),
            tables=[table for table in tables if table],
            remarks=list(summary.remarks()),
            warnings=self.warnings,
            notes=notes,
        )

    def __getstate__(self) -> dict[str, Any]:
        return pickles.pack(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        pickles.unpack(self, state, AssessmentFindings.of)

    def __str__(self) -> str:
        return self._account(AssessmentSummary(self._findings)).text()

    def __repr__(self) -> str:
        return (
            f"Assessment(choice={self.choice!r}, done={self.done}, regret={self.regret:.4g}, "
            f"contenders={len(self.contenders)}, replications={self.replications})"
        )

    def _repr_html_(self) -> str:
        return str(self._account(AssessmentSummary(self._findings)).notebook())


def assess(
    found: AssessmentFindings, *, simulated: int, needed: int, pace: float | None
) -> Assessment:
    """Return the result that these findings amount to."""
    definition, evidence, state = found.definition, found.evidence, found.state
    labels, name = definition.alternatives, definition.alternative_name
    contenders, safe = np.flatnonzero(evidence.contenders).tolist(), evidence.safe_choice
    return Assessment(
        choice=fresh(labels[evidence.choice]),
        choice_name=name(evidence.choice),
        regret=evidence.regret,
        contenders=[fresh(labels[place]) for place in contenders],
        contender_names=list(map(name, contenders)),
        intervals=dict(found.intervals),
        shares=dict(found.shares),
        meets_limits=found.meets_limits(evidence.choice),
        safe_choice=None if safe is None else fresh(labels[safe]),
        safe_choice_name=None if safe is None else name(safe),
        done=state.done,
        replications=int(state.targets.sum()) - needed,
        simulated=simulated,
        needed=needed,
        warnings=list(AssessmentSummary(found).warnings()),
        procedure=found.procedure,
        direction=definition.direction,
        findings=found,
        pace=pace,
    )
