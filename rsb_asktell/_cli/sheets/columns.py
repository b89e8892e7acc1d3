"""The columns of a study's sheets: what describes a replication, and then each output."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rsb_asktell._problem import FIXED_FIELDS, Field, Request, parameters
from rsb_asktell._study import Study

PLAIN = "value"  # The heading of an output that has no name.
_PREFIX = "output_"  # For an output that is called like another column.


class Columns:
    """The headings of a study's sheets, which are the same in every round."""

    def __init__(self, study: Study, listed: Sequence[str] | None = None) -> None:
        """``listed`` are the outputs that the study file lists, if it does."""
        lists = {id(own): own for own in study.scenarios}.values()  # Mostly one list is shared.
        named = [parameters(None, scenario) for own in lists for scenario in own]
        named += [parameters(alternative, None) for alternative in study.alternatives]
        self.parameters = list(dict.fromkeys(name for each in named for name in each))
        self.names = [
            unlike(f"{label}_name", self.parameters, "given_")
            for label in ("alternative", "scenario")
            if study._definition.has_names()
        ]
        self.fields = [*FIXED_FIELDS, *self.names, *self.parameters]

        question, held = study._definition.question, study._record.observations.dtype
        bounded = question.bounds if isinstance(question.bounds, dict) else ()
        self.deciding = question.deciding
        self.has_objective = question.objective is not None
        # The first values that a study takes settle its outputs. There are none for plain numbers.
        self.are_settled = held is not None or listed is not None or not self.has_objective
        self.outputs: tuple[str, ...] = (
            tuple(dict.fromkeys([*self.deciding, *bounded, *(listed or ())]))
            if held is None
            else held.names or ()
        )

    def headings(self, outputs: Sequence[str]) -> list[str]:
        """Return the headings of these outputs, or the one heading of plain numbers."""
        others = [*self.fields, *outputs]
        return [
            unlike(name, others, _PREFIX) if is_among(name, self.fields) else name
            for name in outputs
        ] or [PLAIN]

    def output_of(self, heading: str) -> str:
        """Undo `headings` for one of them."""
        name = heading.removeprefix(_PREFIX)
        return name if is_among(name, self.fields) else heading

    def details(self, request: Request) -> list[Field]:
        """Return the cells of a request under `names` and `parameters`."""
        names = [request.alternative_name, request.scenario_name] if self.names else []
        named = parameters(request.alternative, request.scenario)
        return [*names, *map(named.get, self.parameters)]


def is_among(heading: str, others: Iterable[str]) -> bool:
    """Return whether a reader, which ignores case and padding, would confuse it with another."""
    return heading.strip().casefold() in (other.strip().casefold() for other in others)


def unlike(heading: str, others: Sequence[str], prefix: str) -> str:
    """Return ``heading``, with as many prefixes as set it apart from the ``others``."""
    while is_among(heading, others):
        heading = prefix + heading
    return heading
