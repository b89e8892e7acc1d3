"""The columns of a sheet: those that describe a replication, and then one for each output."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from attrs import frozen

from rsb_asktell._problem import FIXED_FIELDS, Definition, Field, Label, Request, parameters

VALUE = "value"  # The heading of an output that has no name.
_PREFIX = "output_"  # For an output that has the name of another column.


@frozen
class Columns:
    """The headings of a sheet, and what a file of results must have."""

    parameters: list[str]
    has_names: bool
    has_objective: bool
    outputs: tuple[str, ...] = ()  # Empty for plain numbers.
    required: tuple[str, ...] = ()  # The outputs that the objective or a constraint needs.
    takes_new_outputs: bool = False  # Whether further columns of numbers are outputs too.

    @classmethod
    def of_study(
        cls, definition: Definition, stored: Sequence[str] | None, listed: Sequence[str] | None
    ) -> Columns:
        """Return the columns of a study, which are the same in every round.

        ``stored`` are the outputs of the values that it has, or None before the first.
        ``listed`` are the outputs that its study file lists, or None.
        """
        lists = {id(own): own for own in definition.listed_scenarios}.values()  # Usually one.
        scenarios = [scenario for own in lists for scenario in own.labels]
        alternatives: Iterable[Label] = definition.alternatives
        if definition.space:  # A search lists only the designs that it has tried so far.
            factors = definition.space.factors.items()
            alternatives = ({name: x} for name, levels in factors for x in _of_each_form(levels))
        question = definition.question
        bounded = question.bounds if isinstance(question.bounds, dict) else ()
        expected = dict.fromkeys([*question.deciding, *bounded, *(listed or ())])
        has_objective = question.objective is not None
        return cls(
            _parameter_names(alternatives, scenarios),
            definition.has_names(),
            has_objective,
            tuple(expected if stored is None else stored),
            question.deciding,
            has_objective and stored is None and listed is None,
        )

    @classmethod
    def of_requests(cls, requests: Sequence[Request]) -> Columns:
        """Return the columns for a worker, which has no study and so knows no output's name."""
        has_objective = any(request.has_objective for request in requests)
        return cls(
            _parameter_names((r.alternative for r in requests), (r.scenario for r in requests)),
            any(any(request._names) for request in requests),
            has_objective,
            takes_new_outputs=has_objective,
        )

    @property
    def names(self) -> list[str]:
        """The headings of the names that people see, if the labels have any."""
        labels = ("alternative", "scenario") if self.has_names else ()
        return [distinct_heading(f"{label}_name", self.parameters, "given_") for label in labels]

    @property
    def fields(self) -> list[str]:
        """The headings of all that describes a replication."""
        return [*FIXED_FIELDS, *self.names, *self.parameters]

    def headings(self, outputs: Sequence[str]) -> list[str]:
        """Return the headings of these outputs, or the one heading of plain numbers."""
        fields = self.fields
        return [
            distinct_heading(name, [*fields, *outputs], _PREFIX) if is_among(name, fields) else name
            for name in outputs
        ] or [VALUE]

    def output_of(self, heading: str) -> str:
        """Return the name of the output that has this heading."""
        name = heading.removeprefix(_PREFIX)
        return name if is_among(name, self.fields) else heading

    def details(self, request: Request, named: dict[str, Field] | None = None) -> list[Field]:
        """Return the cells under `names` and `parameters`. ``named`` replaces the request's own."""
        names = [request.alternative_name, request.scenario_name] if self.has_names else []
        named = named or parameters(request.alternative, request.scenario)
        return [*names, *map(named.get, self.parameters)]


def is_among(heading: str, others: Iterable[str]) -> bool:
    """Return whether a reader, which ignores case and padding, would confuse it with another."""
    return heading.strip().casefold() in (other.strip().casefold() for other in others)


def distinct_heading(heading: str, others: Sequence[str], prefix: str) -> str:
    """Return ``heading``, with ``prefix`` added until it differs from the ``others``."""
    while is_among(heading, others):
        heading = prefix + heading
    return heading


def _of_each_form(levels: tuple[Label, ...]) -> tuple[Label, ...]:
    """Return the levels that show a factor's columns. If all are numbers, one is enough."""
    return levels[:1] if all(type(level) in (int, float) for level in levels) else levels


def _parameter_names(alternatives: Iterable[Label], scenarios: Iterable[Label]) -> list[str]:
    # Only the names matter here, so any function serves for the arrival times.
    named = [parameters(None, scenario, str) for scenario in scenarios]
    named += [parameters(alternative, None, str) for alternative in alternatives]
    return list(dict.fromkeys(name for each in named for name in each))
