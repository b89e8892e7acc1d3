"""The result of a study, finished or not, as data and in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from attrs import asdict, frozen

from rsb_asktell._problem import Label, fresh
from rsb_asktell._procedures import Procedure, what_a_neighbour_is
from rsb_asktell._records import Reused
from rsb_asktell._results import pickles, table
from rsb_asktell._results.account import Account
from rsb_asktell._results.changes import changes
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.numbers import counted
from rsb_asktell._results.progress import Progress
from rsb_asktell._results.remarks import remarks
from rsb_asktell._results.rivals import rivals_table, steps_table
from rsb_asktell._results.summary import Summary
from rsb_asktell._results.tables import baseline_table, outputs_table
from rsb_asktell._results.warnings import caveats, find_warnings, reworded
from rsb_asktell._results.words import Words


@frozen(eq=False, repr=False)
class Result(Progress):
    """What a study has found. Print it for a summary.

    Attributes
    ----------
    best
        The selected alternative, or the leader so far. None before there are data, and in a
        finished study if it found no alternative that can run and meets the limits.
    best_name : str or None
        What people call it: its name, or else its value as text.
    worst_scenario
        The scenario under which ``best`` seems to do worst: where the objective is known, against
        its tightest limit. None before there are data.
    done : bool
        Whether the procedure has finished.
    gap : float
        With confidence 1 - alpha, the worst-case mean of ``best`` is within this much of the
        best one, or in a search of the best neighbour, however often you look. Infinite while
        the data are too few.
    replications : int
        The replications that the decision used.
    simulated : int
        All that were told, including work ahead that was not needed.
    reused : int
        Those of ``replications`` that came from an earlier study.
    needed : int
        The replications that the current round still lacks. More rounds may follow.
    warnings : list of str
        Reasons to doubt the guarantee or the cost, each with what to do.
    history : tuple of (int, float)
        The replications used and the gap, after earlier rounds.
    procedure, direction
        Those of the study.
    """

    best: Label
    best_name: str | None
    worst_scenario: Label
    gap: float
    reused: int
    warnings: list[str]
    history: tuple[tuple[int, float], ...]
    procedure: Procedure
    direction: str
    _findings: Findings

    @property
    def guarantee(self) -> str:
        """What can be claimed for ``best``, and on what assumption, in plain sentences."""
        return Summary(self._findings).guarantee()

    def table(self, output: str | None = None) -> list[dict[str, Any]]:
        """Return a row for each system, in a form that ``pandas.DataFrame`` takes.

        The keys are ``alternative`` and ``scenario`` (with ``alternative_name`` and
        ``scenario_name``, if the study has names), ``replications``, ``mean`` and ``std_error``
        (None where the data are too few, or include NaN), ``worst`` and ``selected`` (the
        alternative is ``best``).

        ``worst`` marks the worst of the alternative's scenarios that were tried. One bad scenario
        is enough to dismiss a rival, so its other scenarios may be worse, and these rows
        do not rank the rivals. For that, reuse the study under `EqualAllocation`. An output of
        unknown direction has no worst case of its own, so its rows have the marks of the objective.
        An alternative that was excluded as `Infeasible` has no replications here.

        These are plain sample means. What is printed and drawn of a rival is more precise, as it
        goes by its difference from ``best``.

        Parameters
        ----------
        output : str, optional
            The output to give the means of. By default, the objective.
        """
        return list(table.rows(self._findings, output))

    def changes(self) -> list[dict[str, Any]]:
        """Return what ``best`` changes against the baseline, in a row for each output.

        The keys are ``output`` (None for an objective that is not one of them), ``baseline`` and
        ``selected`` (their worst-case means), ``change``, ``low`` and ``high`` (its interval, at
        the study's confidence) and ``std_error`` (the larger of those of the two means). The means
        are over the replications that both have. An output with NaN among them has no row, nor
        has a study with no baseline.

        Where the study does not say whether more or less of an output is better, these are its
        highest means over the scenarios, and ``baseline_lowest`` and ``selected_lowest`` are its
        lowest. In other rows those two are None.
        """
        return [
            asdict(change)
            | {
                "baseline_lowest": lowest and lowest.baseline,
                "selected_lowest": lowest and lowest.selected,
            }
            for change, lowest in changes(self._findings)
        ]

    def _account(self, summary: Summary, assessed: bool = False) -> Account:
        """Return all that is said of this result, in the words of the summary."""
        focus, advice = summary.focus, summary.advice()
        tables = [] if focus is None else [outputs_table(summary, focus), baseline_table(summary)]
        return Account(
            headline=summary.headline(),
            settled=summary.proved,
            advice=advice if self.done else f"{advice} {self._outlook()}",
            claims=summary.claims(),
            tables=[table for table in tables if table],
            remarks=list(remarks(summary)),
            warnings=reworded(self.warnings, self._findings, summary.words),
            notes=list(self._notes(summary, assessed)),
        )

    def _notes(self, summary: Summary, assessed: bool) -> Iterator[str]:
        if summary.searched and math.isfinite(summary.margin) and self._findings.simulated:
            yield what_a_neighbour_is(self._findings.samples.goal)
            if summary.definition.baseline is not None:
                yield "The baseline counts as a neighbour too."
        yield from (f"Caveat: {caveat}" for caveat in caveats(self._findings))
        if self.replications:
            cost = f"Effort: {counted(self.replications, 'replication')}"
            if self.reused:
                cost += f" ({self.reused:,} reused)"
            if self.simulated != self.replications:
                cost += f", of {self.simulated:,} simulated"
            yield f"{cost}."
        if self.done and summary.definition.fitted and not assessed:
            yield "For the real system: study.assess(fits), or rsb assess."

    def __getstate__(self) -> dict[str, Any]:
        return pickles.pack(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        pickles.unpack(self, state, Findings.of)

    def __str__(self) -> str:
        return self._account(Summary(self._findings)).text()

    def __repr__(self) -> str:
        return (
            f"Result(best={self.best!r}, done={self.done}, gap={self.gap:.4g}, "
            f"replications={self.replications}, simulated={self.simulated})"
        )

    def _repr_html_(self) -> str:
        summary = Summary(self._findings)
        details = [steps_table(summary), rivals_table(summary)]
        return str(self._account(summary).notebook([table for table in details if table]))


def findings_of(result: Result) -> Findings:
    """Return the numbers behind a result."""
    return result._findings


def summarize(
    findings: Findings,
    history: tuple[tuple[int, float], ...],
    reused: Reused,
    *,
    simulated: int,
    needed: int,
    pace: float | None,
) -> Result:
    """Return the result that these findings amount to."""
    definition, leader, counts = findings.definition, findings.leader, findings.values.spent
    best = name = scenario = None
    if leader is not None:
        system = findings.worst.item(leader)
        best, scenario = definition.labels(system)
        name, scenario = definition.alternative_name(leader), scenario if counts[system] else None
    return Result(
        best=fresh(best),
        best_name=name,
        worst_scenario=fresh(scenario),
        done=findings.state.done,
        gap=findings.proof.gap,
        replications=int(counts.sum()),
        simulated=simulated,
        reused=reused.count(counts),
        needed=needed,
        warnings=find_warnings(findings, Words(findings.values)),
        history=history,
        procedure=findings.procedure,
        direction=definition.direction,
        findings=findings,
        pace=pace,
    )
