"""The result of a study, finished or not, as data and in plain words."""

from __future__ import annotations

import html
from collections.abc import Iterator
from typing import Any

from attrs import asdict, evolve, frozen

from rsb_asktell._problem import Label, fresh
from rsb_asktell._procedures import Procedure
from rsb_asktell._records import Reused
from rsb_asktell._results import account, table
from rsb_asktell._results.changes import changes
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.progress import Progress, outlook
from rsb_asktell._results.warnings import advice, caveats, costly, find_warnings


@frozen(eq=False, repr=False)
class Result(Progress):
    """What a study has found. Print it for an account in plain words.

    Attributes
    ----------
    best
        The selected alternative, or the leader so far. None before there are data, and in a
        finished study if no alternative meets the limits.
    best_name : str or None
        What people call it: its name, or else its value as text.
    worst_scenario
        The scenario under which ``best`` seems to do worst: where the objective is known, against
        its tightest limit. None before there are data.
    done : bool
        Whether the procedure has finished.
    gap : float
        With confidence 1 - alpha, the worst-case mean of ``best`` is within this much of the
        best one, however often you look. Infinite while the data are too few.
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
        return account.guarantee(self._findings)

    def _expected_total(self) -> int | None:
        return self._findings.forecast

    def table(self, output: str | None = None) -> list[dict[str, Any]]:
        """Return a row for each system, in a form that ``pandas.DataFrame`` takes.

        The keys are ``alternative`` and ``scenario`` (with ``alternative_name`` and
        ``scenario_name``, if the study has names), ``replications``, ``mean`` and ``std_error``
        (None where the data are too few, or include NaN), ``worst`` and ``selected`` (the
        alternative is ``best``).

        ``worst`` marks the worst of the alternative's scenarios that were tried. One bad scenario
        is enough to dismiss a rival, so its true worst case is *at least* that bad, and these rows
        do not rank the rivals. For that, reuse the study under `EqualAllocation`.

        Parameters
        ----------
        output : str, optional
            The output to give the means of. By default, the objective.
        """
        systems = range(self._findings.definition.shape.n_systems)
        return list(table.rows(self._findings, output, systems))

    def changes(self) -> list[dict[str, Any]]:
        """Return what ``best`` changes against the baseline, in a row for each output.

        The keys are ``output`` (None for an objective that is not one of them), ``baseline`` and
        ``selected`` (their worst-case means; the highest, for an output that decides nothing),
        ``change``, ``low`` and ``high`` (its interval, at the study's confidence) and
        ``std_error`` (the larger of those of the two means). The means are over the replications
        that both have. An output with NaN among them has no row, nor has a study with no baseline.
        """
        return [asdict(change) for change in changes(self._findings)]

    def _paragraphs(self) -> Iterator[str]:
        found = self._findings
        yield self._headline()
        if found.leader is not None:
            yield from account.about_leader(found, found.leader)
        elif self.replications:
            yield from account.about_closest(found)
        else:
            return
        if self.done:
            yield from account.about_baseline(found)
        yield self.guarantee
        yield from found.caveats
        unused = f", of {self.simulated:,} simulated" * (self.simulated != self.replications)
        reused = f" ({self.reused:,} reused)" * bool(self.reused)
        yield f"Cost: {self.replications:,} replications{reused}{unused}, by {self.procedure!r}."
        yield from filter(None, [found.advice])
        yield from (f"Warning: {warning}" for warning in self.warnings)
        if self.done and found.definition.fitted:
            yield "For what the data say of the real system: study.assess(fits), or rsb assess."

    def _headline(self) -> str:
        if self.done and self.best_name is None:
            sure = self._findings.proof.gap == 0
            return f"No alternative {'clearly meets' if sure else 'seems to meet'} the limits."
        if self.done:
            return f"Selected: {self.best_name}"
        if self.best_name is not None:
            return f"Not finished: {outlook(self)}\nThe leader so far is {self.best_name}."
        leader = (
            "None seems to meet the limits so far."
            if self.replications
            else "There are no data yet."
        )
        return f"Not finished: {outlook(self)}\n{leader}"

    def __str__(self) -> str:
        return "\n".join(self._paragraphs())

    def __repr__(self) -> str:
        return (
            f"Result(best={self.best!r}, done={self.done}, gap={self.gap:.4g}, "
            f"replications={self.replications}, simulated={self.simulated})"
        )

    def _repr_html_(self) -> str:
        return (
            # These classes keep notebooks from typesetting a label between dollar signs.
            '<div class="tex2jax_ignore mathjax_ignore">'
            + "".join(f"<p>{html.escape(text)}</p>" for text in self._paragraphs())
            + table.as_html(self._findings)
            + "</div>"
        )


def findings_of(result: Result) -> Findings:
    """Return the view of a result that the rest of the package works from."""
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
    findings = evolve(
        findings, costly=costly(findings), caveats=caveats(findings), advice=advice(findings)
    )
    definition, leader, counts = findings.definition, findings.leader, findings.samples.counts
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
        warnings=find_warnings(findings),
        history=history,
        procedure=findings.procedure,
        direction=definition.direction,
        findings=findings,
        pace=pace,
    )
