"""The result of a study, finished or not, as data and in plain words."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import frozen

from rsb_asktell._problem import Definition, Label, describe, fresh
from rsb_asktell._procedures import (
    Adaptive,
    FixedBudget,
    Procedure,
    Proof,
    Samples,
    find_leader,
    percent,
    prove,
    worst_systems,
)
from rsb_asktell._records import Rounds
from rsb_asktell._results.findings import Findings
from rsb_asktell._results.warnings import find_warnings
from rsb_asktell._results.wording import counted, rounded_up, to_precision

_NOTEBOOK_ROWS = 60


@frozen(eq=False, repr=False)
class Result:
    """What a study has found. Print it for an account in plain words.

    Attributes
    ----------
    best
        The selected alternative, or the leader so far. None before there are data.
    worst_scenario
        The scenario under which ``best`` seems to do worst. None before there are data.
    done : bool
        Whether the procedure has finished.
    gap : float
        With confidence 1 - alpha, the worst-case mean of ``best`` is within this much of the
        best one, however often you look. Infinite while the data are too few.
    replications : int
        The replications that the decision used.
    simulated : int
        All that were told, including work ahead that was not needed.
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
    worst_scenario: Label
    done: bool
    gap: float
    replications: int
    simulated: int
    needed: int
    warnings: list[str]
    history: tuple[tuple[int, float], ...]
    procedure: Procedure
    direction: str
    _findings: Findings

    @property
    def guarantee(self) -> str:
        """What can be claimed for ``best``, and on what assumption, in plain sentences."""
        if self._findings.definition.shape.k == 1:
            return "There is only one alternative, so there was nothing to compare."
        claims = [self.procedure._guarantee()] if self.done else []
        if not self.done or isinstance(self.procedure, FixedBudget):
            claims.append(self._claim_of_gap())
        elif isinstance(self.procedure, Adaptive) and self.gap < 0.9 * self.procedure.delta:
            # Only for Adaptive do the guarantee and the gap hold on one and the same event.
            shown = f"the gap to the best is at most {rounded_up(self.gap)}"
            claims.append(f"The data show more: {shown if self.gap else 'none is better'}.")
        claims.append("Nothing is claimed for inputs outside the scenarios given.")
        return " ".join(claims)

    def _claim_of_gap(self) -> str:
        if math.isinf(self.gap):
            return "The data are too few to say how far the leader may be from the best."
        return (
            f"On the data{'' if self.done else ' so far'}, with {percent(self.procedure.alpha)} "
            f"confidence, the worst-case mean of {describe(self.best)} is within "
            f"{rounded_up(self.gap)} of the best, if the outputs are normal."
        )

    def table(self) -> list[dict[str, Any]]:
        """Return a row for each system, in a form that ``pandas.DataFrame`` takes.

        The keys are ``alternative``, ``scenario``, ``replications``, ``mean`` and ``std_error``
        (None where the data are too few), ``worst`` (this seems to be the alternative's worst
        scenario) and ``selected`` (the alternative is ``best``).
        """
        return [self._row(system) for system in range(self._findings.definition.shape.n_systems)]

    def _row(self, system: int) -> dict[str, Any]:
        alternative, scenario = self._findings.definition.labels(system)
        owner, n = (
            self._findings.definition.shape.owner.item(system),
            self._findings.outputs.n.item(system),
        )
        mean = self._findings.outputs.mean.item(system)
        return {
            "alternative": fresh(alternative),
            "scenario": fresh(scenario),
            "replications": n,
            "mean": (mean if self.direction == "minimize" else 0.0 - mean) if n else None,
            "std_error": self._findings.outputs.sd.item(system) / math.sqrt(n) if n > 1 else None,
            "worst": n > 0 and self._findings.worst.item(owner) == system,
            "selected": owner == self._findings.leader,
        }

    def _paragraphs(self) -> Iterator[str]:
        if self.done:
            yield f"Selected: {describe(self.best)}"
        else:
            leader = "There are no data yet."
            if self._findings.leader is not None:
                leader = f"The leader so far is {describe(self.best)}."
            needed = counted(self.needed, "more replication")
            yield f"Not finished: the study needs at least {needed}. {leader}"
        if self._findings.leader is None:
            return
        row = self._row(self._findings.worst.item(self._findings.leader))
        if row["worst"]:
            error, better = row["std_error"], "lower" if self.direction == "minimize" else "higher"
            spread = "" if error is None else f"standard error {error:.2g}; "
            yield (
                f"It does worst under scenario {describe(row['scenario'])}, with a mean of "
                f"{to_precision(row['mean'], error)} ({spread}{better} is better)."
            )
        yield self.guarantee
        unused = f", of {self.simulated:,} simulated" * (self.simulated != self.replications)
        yield f"Cost: {self.replications:,} replications{unused}, by {self.procedure!r}."
        yield from (f"Warning: {warning}" for warning in self.warnings)

    def __str__(self) -> str:
        return "\n".join(self._paragraphs())

    def __repr__(self) -> str:
        return (
            f"Result(best={self.best!r}, done={self.done}, gap={self.gap:.4g}, "
            f"replications={self.replications}, simulated={self.simulated})"
        )

    def _repr_html_(self) -> str:
        shape = self._findings.definition.shape
        systems, caption = np.arange(shape.n_systems), "Every system"
        if shape.n_systems > _NOTEBOOK_ROWS:
            outputs = self._findings.outputs
            scores = np.where(outputs.n > 0, outputs.mean, np.inf)[self._findings.worst]
            scores[np.arange(shape.k) == self._findings.leader] = -np.inf
            systems = self._findings.worst[np.argsort(scores, kind="stable")[:_NOTEBOOK_ROWS]]
            caption = "The worst scenario of the leading alternatives; table() has every system"
        lines = [["Alternative", "Scenario", "Replications", "Mean", "Standard error", ""]]
        lines += [_cells(self._row(system)) for system in systems.tolist()]
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line)
            for tag, line in zip(["th"] + ["td"] * len(systems), lines, strict=True)
        )
        return (
            # These classes keep notebooks from typesetting a label between dollar signs.
            '<div class="tex2jax_ignore mathjax_ignore">'
            + "".join(f"<p>{html.escape(text)}</p>" for text in self._paragraphs())
            + f"<table><caption>{caption}</caption>"
            + "".join(f"<tr>{row}</tr>" for row in rows)
            + "</table></div>"
        )


def findings_of(result: Result) -> Findings:
    """Return the view of a result that the rest of the package works from."""
    return result._findings


def summarize(
    definition: Definition, rounds: Rounds, samples: Samples, simulated: int, needed: int
) -> Result:
    """Return the result for ``samples``: what the procedure has called for, as far as it is in."""
    state = rounds.state
    if state.done:
        samples = samples.limited_to(state.used)
    leader, worst, outputs = find_leader(state, samples), worst_systems(samples), samples.moments()
    proof = Proof(math.inf) if leader is None else prove(samples, leader, rounds.procedure)
    best, scenario = (None, None) if leader is None else definition.labels(worst.item(leader))
    return Result(
        best=fresh(best),
        worst_scenario=fresh(scenario) if samples.counts.any() else None,
        done=state.done,
        gap=proof.gap,
        replications=int(samples.counts.sum()),
        simulated=simulated,
        needed=needed,
        warnings=find_warnings(definition, samples, proof, needed),
        history=rounds.history,
        procedure=rounds.procedure,
        direction=definition.direction,
        findings=Findings(definition, samples, leader, worst, outputs),
    )


def _cells(row: dict[str, Any]) -> list[str]:
    mean, error = row["mean"], row["std_error"]
    return [
        describe(row["alternative"]),
        describe(row["scenario"]),
        f"{row['replications']:,}",
        "" if mean is None else to_precision(mean, error),
        "" if error is None else f"{error:.2g}",
        ", ".join(mark for mark in ("selected", "worst") if row[mark]),
    ]
