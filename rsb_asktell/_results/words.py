"""What a reader calls the things in a study, and the units that they come in."""

from __future__ import annotations

import re
import reprlib
import unicodedata
from collections.abc import Mapping, Sequence
from copy import copy
from typing import TypeAlias

from rsb_asktell._checks import did_you_mean
from rsb_asktell._display import printable
from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import Arrivals, Distribution
from rsb_asktell._problem import Constraint, Label, describe, identity
from rsb_asktell._records import Outputs
from rsb_asktell._results.numbers import exact

Texts: TypeAlias = Mapping[str, str] | None

_PARTS = ("alternative", "scenario", "objective")
_INPUTS = (Distribution, Arrivals)


class Words:
    """The user's words and units, by the name of an output or a factor, or by one of `_PARTS`."""

    def __init__(self, values: Outputs, words: Texts = None, units: Texts = None) -> None:
        self._definition = definition = values.definition
        self._scenarios: dict[int, list[str]] = {}  # The names in each list, once worked out.
        first, objective = definition.alternatives[0], definition.question.objective
        factors = [describe(key) for key in first] if isinstance(first, dict) else []
        # Until a value is told, any key may be the name of an output.
        sums = [x.name for x in definition.question.constraints if x.name not in values.names]
        known = [*_PARTS, *values.names, *sums, *factors] if values.counts.any() else None
        self._words, self._units = _checked("words", words, known), _checked("units", units, known)
        objective = next(iter(values.names), None) if objective is None else objective
        if isinstance(objective, str):  # Then that output and the objective are one thing.
            for texts in (self._words, self._units):
                if text := texts.get("objective") or texts.get(objective):
                    texts.update({"objective": text, objective: text} | texts)
            self._words.setdefault("objective", printable(objective))
        elif objective is None:
            self._words.setdefault("objective", "output")

    def about(self, values: Outputs) -> Words:
        """Return the same words for a study's assessment, which may list other alternatives."""
        other = copy(self)
        other._definition, other._scenarios = values.definition, {}
        return other

    def name(self, key: str | None) -> str:
        """Return what to call a thing. None stands for the objective, here and below."""
        key = key or "objective"
        return self._words.get(key) or printable(key)

    def heading(self, key: str | None) -> str:
        return capitalized(self.name(key))

    def title(self, key: str | None, remark: str = "") -> str:
        """Return the heading of a column or an axis, such as "Wait (minutes; mean)"."""
        if inside := "; ".join(filter(None, [self._unit_beside_name(key), remark])):
            return f"{self.heading(key)} ({inside})"
        return self.heading(key)

    def unit(self, key: str | None) -> str:
        return self._units.get(key or "objective", "")

    def amount(self, key: str | None, number: str) -> str:
        """Return a number with its unit, such as "12 minutes", "5%" or "-$40"."""
        unit, digits = self.unit(key), number.lstrip("+-")
        if len(unit) == 1 and unicodedata.category(unit) == "Sc":
            return number.removesuffix(digits) + unit + digits
        if not unit or unit.startswith("%"):
            return number + unit
        return f"{number} {unit}"

    def called(self, key: str, name: str) -> str:
        """Return the name of an alternative, scenario or level, with its unit if it is a number."""
        return self.amount(key, name) if is_number(name) else name

    def target(self, constraint: Constraint) -> str:
        """Return a constraint, such as "Wait: at most 10 minutes"."""
        limit = self.amount(constraint.name, exact(constraint.limit))
        return f"{self.heading(constraint.name)}: {constraint._words} {limit}"

    def alternative(self, index: int) -> str:
        """Return an alternative's name for a sentence, such as "15 agents" or "staff=15"."""
        name = self.label(index)
        if is_number(name) and "alternative" in self._words and not self.unit("alternative"):
            return f"{self.name('alternative')}={name}"
        return self.called("alternative", name)

    def subject(self, index: int) -> str:
        """Return the same, but "alternative 15" for a bare number."""
        name = self.alternative(index)
        return f"alternative {name}" if is_number(name) else name

    def variant(self, index: int, of: int | None) -> str:
        """Return the same, but name a design by how it differs from another, if that is shorter."""
        short = self.label(index, beside=of)
        if short == self.label(index):
            return self.alternative(index)
        return f"{short}, otherwise the same"

    def change(self, old: int, new: int) -> str:
        """Return "from 12 to 15", or for designs "desks from 2 to 3, beds from 5 to 4"."""
        listed = self._definition.listed_alternatives
        before, after = listed.labels[old], listed.labels[new]
        designs = isinstance(before, dict) and isinstance(after, dict) and not listed.names
        if not (designs and before.keys() == after.keys()):
            return f"from {self.alternative(old)} to {self.alternative(new)}"
        return ", ".join(
            f"{self.name(describe(key))} from {describe(level)} to {describe(after[key])}"
            for key, level in before.items()
            if identity(level) != identity(after[key])
        )

    def label(self, index: int, beside: int | None = None) -> str:
        """Return an alternative's name for a list, such as "15" or "desks=3, beds=2".

        A design of three or more factors is named by how it differs from the one ``beside`` it.
        """
        listed = self._definition.listed_alternatives
        design = listed.labels[index]
        if listed.names or not (isinstance(design, dict) and design):
            return listed.name(index)
        other = listed.labels[index if beside is None or len(design) < 3 else beside]
        if isinstance(other, dict) and other.keys() == design.keys():
            design = {key: level for key, level in design.items() if level != other[key]} or design
        return ", ".join(self._setting(key, level) for key, level in design.items())

    def scenario(self, system: int) -> str:
        shape = self._definition.shape
        own = self._definition.listed_scenarios[shape.owner[system]]
        if id(own) not in self._scenarios:
            self._scenarios[id(own)] = short_names(own.names or own.labels)
        return self.called("scenario", self._scenarios[id(own)][shape.scenario[system]])

    def _setting(self, key: Label, level: Label) -> str:
        """Return a factor with its level, such as "slot=15 minutes"."""
        name, text = describe(key), describe({"": level}).removeprefix("=")
        if self._unit_beside_name(name):
            text = self.called(name, text)
        return f"{self.name(name)}={text}"

    def _unit_beside_name(self, key: str | None) -> str:
        """Return the unit, unless it would only repeat the name."""
        unit = self.unit(key)
        return "" if unit.casefold() == self.name(key).casefold() else unit


def goal_of(constraint: Constraint) -> str:
    """Return a constraint's limit, such as "at most 10"."""
    return f"{constraint._words} {exact(constraint.limit)}"


def is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", name))


def capitalized(text: str) -> str:
    """Return the text with a capital, unless its first word has a spelling of its own, as "pH"."""
    return text[0].upper() + text[1:] if re.match(r"[a-z][a-z,-]*( |$)", text) else text


def short_names(labels: Sequence[Label]) -> list[str]:
    """Name each label, leaving out distributions' parameters where the families are enough."""
    for name in (_by_family, describe, repr):
        names = [printable(name(label)) for label in labels]
        if len(set(names)) == len(names):
            break
    return names


def _by_family(label: Label) -> str:
    if isinstance(label, dict):
        label = {key: x.name if isinstance(x, _INPUTS) else x for key, x in label.items()}
    return label.name if isinstance(label, _INPUTS) else describe(label)


def _checked(argument: str, given: object, known: Sequence[str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        example = "minutes" if argument == "units" else "time in the queue"
        raise SettingError(
            f"{argument} must be a mapping, not {reprlib.repr(given)}.",
            remedy=f"Give one such as {{'objective': {example!r}}}.",
        )
    for key, text in given.items():
        if not isinstance(key, str) or (known and key not in known):
            choices = known or _PARTS
            raise SettingError(
                f"{argument} has the key {key!r}, which names nothing in this study."
                + did_you_mean(key, choices),
                remedy=f"The choices are: {', '.join(map(repr, choices))}.",
            )
        if not isinstance(text, str):
            raise SettingError(
                f"{argument} gives {reprlib.repr(text)} for {key!r}.", remedy="Give it as text."
            )
    return {key: printable(text).strip() for key, text in given.items() if text.strip()}
