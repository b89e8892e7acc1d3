"""How each alternative stands against the targets and the selection, in numbers."""

from __future__ import annotations

import enum
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._procedures import Bools, Floats, Ints
from rsb_asktell._results.estimates import Estimates
from rsb_asktell._results.findings import FEW, Findings, Means


class Verdict(enum.Enum):
    """How an alternative does against a target. The values are what people read."""

    MET = "met"
    SEEMS_MET = "seems met, not proved yet"
    CLOSE = "too close to call"
    TOO_FEW = "too few runs to tell"
    SEEMS_MISSED = "seems missed, not proved yet"
    MISSED = "missed"


class Comparison:
    """The estimates of a result. A limit is given by its place among the study's constraints."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.shape = findings, findings.definition.shape
        self._estimates: dict[Means, Estimates] = {}
        self._outputs: dict[tuple[str | None, float | None], Estimates] = {}

    def estimates(self, means: Means) -> Estimates:
        if means not in self._estimates:
            self._estimates[means] = Estimates.of(means, self.findings)
        return self._estimates[means]

    def output(self, name: str | None, sign: float | None = None) -> Estimates:
        """Return the estimates of what `Findings.means` gives."""
        if (name, sign) not in self._outputs:
            self._outputs[name, sign] = self.estimates(self.findings.means(name, sign))
        return self._outputs[name, sign]

    @property
    def objective(self) -> Estimates:
        return self.estimates(self.findings.objective)

    @property
    def limits(self) -> list[Estimates]:
        return [self.estimates(means) for means in self.findings.limits]

    @property
    def simulated(self) -> list[Estimates]:
        """The outputs that decide: the objective unless it is known, and the limits."""
        return [self.estimates(means) for means in self.findings.simulated]

    @cached_property
    def worst_objectives(self) -> Floats:
        """Each alternative's known cost, or else its estimated worst case."""
        if self.findings.costs is not None:
            return np.array(self.findings.costs)
        return self.objective.mean[self.objective.worst]

    @cached_property
    def _against_focus(self) -> tuple[Floats, Floats]:
        output, focus = self.objective, self.findings.focus or 0
        if (costs := self.findings.samples.goal.costs) is not None:
            return costs - costs[focus], np.zeros(len(costs))
        differences, errors = output.differences(output.worst, output.worst.item(focus))
        return output.sign * differences, errors

    @property
    def behind(self) -> Floats:
        """How much worse each alternative's worst case is than that of the focus."""
        return self._against_focus[0]

    @property
    def behind_error(self) -> Floats:
        return self._against_focus[1]

    @cached_property
    def excesses(self) -> Floats:
        """By how many tolerances each alternative (columns) seems to break each limit (rows)."""
        rows = [
            (np.nan_to_num(output.sign * output.mean[output.worst], nan=np.inf) - limit.most)
            / limit.tolerance
            for limit, output in zip(self.findings.samples.goal.limits, self.limits, strict=True)
        ]
        return np.array(rows).reshape(-1, self.shape.k)

    @cached_property
    def _verdicts(self) -> NDArray[np.object_]:
        """What is proved of each limit (rows), or else what two standard errors suggest."""
        bounds, greatest = self.findings.proof.feasibility, self.shape.greatest
        table = np.full(self.excesses.shape, Verdict.CLOSE, dtype=object)
        for row, limit in enumerate(self.findings.samples.goal.limits):
            output = self.limits[row]
            excess, doubt = self.excesses[row] * limit.tolerance, 2 * output.std_error[output.worst]
            cases = {
                Verdict.MET: greatest(bounds.ceilings[row]) <= limit.most,
                Verdict.MISSED: greatest(bounds.floors[row]) > limit.most,
                Verdict.TOO_FEW: (self.findings.n[output.worst] < FEW) | np.isnan(doubt),
                Verdict.SEEMS_MISSED: excess > doubt,
                Verdict.SEEMS_MET: excess <= -doubt,
            }
            for verdict, applies in reversed(cases.items()):  # The first that applies stands.
                table[row, applies] = verdict
        return table

    @cached_property
    def misses(self) -> Bools:
        """Whether each alternative (columns) misses each limit (rows), or seems to."""
        return np.isin(self._verdicts, np.array([Verdict.MISSED, Verdict.SEEMS_MISSED]))

    def verdicts(self, alternative: int) -> list[Verdict]:
        """Return how an alternative does against each limit."""
        return list(self._verdicts[:, alternative])

    def tightest(self, alternative: int) -> int:
        """Return the limit against which an alternative does worst, in tolerances."""
        return int(self.excesses[:, alternative].argmax())

    @cached_property
    def binding(self) -> list[int]:
        """The limits that rule out a rival or that the focus seems to break, the tightest first."""
        excess = self.excesses[:, self.findings.focus or 0]
        binds = excess > 0
        binds[self.findings.proof.breaches()[0]] = True
        return [limit for limit in np.argsort(-excess, kind="stable").tolist() if binds[limit]]

    def runs(self, alternative: int) -> int:
        """Return the fewest runs behind any of an alternative's deciding figures."""
        return min((output.worst_case(alternative).runs for output in self.simulated), default=0)

    def scenarios_tried(self, alternative: int) -> int:
        """Return in how many scenarios an alternative has runs enough to count for its worst."""
        runs = self.findings.n[self.shape.systems(alternative)]
        return int((runs >= np.clip(runs.max(), 1, FEW)).sum())

    @cached_property
    def unchanged(self) -> Bools:
        """Whether each alternative gave the selection's values on all that decides, run for run."""
        return self.unchanged_in(self.findings.definition.question.deciding)

    def unchanged_in(self, names: Iterable[str]) -> Bools:
        """Return the same for some outputs as they were told, without what factors add to a sum."""
        outputs = [self.output(name) for name in names] or self.simulated
        if not outputs:
            return np.zeros(self.shape.k, dtype=bool)
        unchanged: Bools = np.all([output.unchanged for output in outputs], axis=0)
        return unchanged

    @cached_property
    def was_run(self) -> Bools:
        return self.shape.greatest(self.findings.n > 0)

    def nearest(self) -> Ints:
        """Return the focus, the baseline, and the others that were run, from the nearest on."""
        findings, everyone = self.findings, np.arange(self.shape.k)
        focus, distance = findings.focus or 0, np.abs(self.behind)
        if findings.leader is None and findings.limits:
            distance = self.excesses.max(axis=0)
        later = (
            # On a budget, the runs went to the serious rivals.
            -self.shape.greatest(findings.n) if findings.on_a_budget else ~findings.proof.rivals,
            everyone != findings.definition.baseline,
            everyone != focus,
        )
        order: Ints = np.lexsort((distance, *later))
        return np.compress(self.was_run[order] | (order == focus), order)
