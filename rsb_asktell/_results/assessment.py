"""The result of an assessment, finished or not, as data and in plain words."""

from __future__ import annotations

import html
import math
import textwrap
from typing import Any

import numpy as np
from attrs import frozen

from rsb_asktell._problem import Definition, Label, fresh, is_assessment_of
from rsb_asktell._procedures import Layout, Procedure
from rsb_asktell._results.appraisal import Appraisal
from rsb_asktell._results.progress import Progress, outlook
from rsb_asktell._results.real_system import Account, Naming, find_doubts, unseen_events
from rsb_asktell._results.wording import counted

_WIDTH = 79


@frozen(eq=False, repr=False)
class Assessment(Progress):
    """What the data say about a choice on the real system. Print it for an account in plain words.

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
    _appraisal: Appraisal

    def table(self) -> list[dict[str, Any]]:
        """Return a row for each alternative, in a form that ``pandas.DataFrame`` takes.

        The keys are ``alternative``, ``name``, ``resamples`` and ``replications`` (few for a
        far-off rival), ``advantage`` (how much better than the choice it seems, whatever the
        direction), ``low`` and ``high`` (one-sided bounds on that; all three are None where the
        data are too few), ``meets_limits``, ``contender`` and ``chosen``.
        """
        found, definition = self._appraisal, self._definition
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

    @property
    def _definition(self) -> Definition:
        return self._appraisal.definition

    def _is_of(self, study: Definition) -> bool:
        return is_assessment_of(self._definition, study)

    def _expected_total(self) -> int | None:
        return self._appraisal.forecast

    def _sections(self, naming: Naming | None = None) -> list[tuple[str, list[str]]]:
        """Return the account as headings, each with its sentences."""
        found, notes = self._appraisal, [f"Warning: {warning}" for warning in self.warnings]
        sections = []
        if not self.done:
            ahead = outlook(self)
            provisional = ["Until then the figures are provisional."] * found.has_data
            sections.append(("Not finished", [ahead[0].upper() + ahead[1:], *provisional]))
        if found.has_data:
            naming = naming or Naming(self._definition)
            sections += Account(found, self.intervals, self.shares, naming).sections()
            cost = counted(self.replications, "replication")
            cost = f"Cost: {cost}, on {self._definition.shape.m} resamples of the data."
            notes = [self.procedure._guarantee(), unseen_events(found), *notes, cost]
        return sections + [("Keep in mind", notes)] * bool(notes)

    def __str__(self) -> str:
        wrapper = textwrap.TextWrapper(
            _WIDTH, "  ", "    ", break_long_words=False, break_on_hyphens=False
        )
        return "\n".join(
            "\n".join([f"{heading}:", *map(wrapper.fill, sentences)])
            for heading, sentences in self._sections()
        )

    def __repr__(self) -> str:
        return (
            f"Assessment(choice={self.choice!r}, done={self.done}, regret={self.regret:.4g}, "
            f"contenders={len(self.contenders)}, replications={self.replications})"
        )

    def _repr_html_(self) -> str:
        parts = (
            f"<p><b>{html.escape(heading)}</b></p><ul>"
            + "".join(f"<li>{html.escape(sentence)}</li>" for sentence in sentences)
            + "</ul>"
            for heading, sentences in self._sections()
        )
        # These classes keep notebooks from typesetting a label between dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def appraisal_of(assessment: Assessment) -> Appraisal:
    """Return the view of an assessment that the rest of the package works from."""
    return assessment._appraisal


def assess(found: Appraisal, *, simulated: int, needed: int, pace: float | None) -> Assessment:
    """Return the result that an appraisal amounts to."""
    definition, evidence, state = found.definition, found.evidence, found.state
    labels, name = definition.alternatives, definition.alternative_name
    contenders, safe = np.flatnonzero(evidence.contenders).tolist(), evidence.safe_choice
    shares = found.shares()
    return Assessment(
        choice=fresh(labels[evidence.choice]),
        choice_name=name(evidence.choice),
        regret=evidence.regret,
        contenders=[fresh(labels[place]) for place in contenders],
        contender_names=list(map(name, contenders)),
        intervals=found.intervals(),
        shares=shares,
        meets_limits=found.meets_limits(evidence.choice),
        safe_choice=None if safe is None else fresh(labels[safe]),
        safe_choice_name=None if safe is None else name(safe),
        done=state.done,
        replications=int(state.targets.sum()) - needed,
        simulated=simulated,
        needed=needed,
        warnings=list(find_doubts(found, shares)),
        procedure=found.procedure,
        direction=definition.direction,
        appraisal=found,
        pace=pace,
    )
