"""What a reader calls the things in a study, and the units that they come in."""

from __future__ import annotations

import re
import reprlib
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from attrs import frozen

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Constraint, Definition
from rsb_asktell._report.names import is_number, printable
from rsb_asktell._report.numbers import exact

Texts: TypeAlias = Mapping[str, str] | None

_PARTS = ("alternative", "scenario", "objective")
# A word for what is counted, such as "agents" or "number of beds", which is its own unit.
_COUNT = re.compile(r"number of (.+)|([a-z]+[^\Wsui]s)", re.IGNORECASE)


@frozen
class Words:
    """The user's words and units, by an output's name or by one of `_PARTS`."""

    _words: dict[str, str]
    _units: dict[str, str]

    @classmethod
    def of(
        cls, definition: Definition, outputs: Sequence[str] | None, words: Texts, units: Texts
    ) -> Words:
        """Check what was given. ``outputs`` is None while their names are not yet known."""
        objective = definition.question.objective
        if objective is None and outputs:
            objective = outputs[0]
        found = [_checked("words", words, outputs), _checked("units", units, outputs)]
        counted = found[0].get("alternative", "")
        if count := _COUNT.fullmatch(counted):
            for key in ("alternative", "objective"):
                if found[0].get(key) == counted:
                    found[1].setdefault(key, count[1] or counted.lower())
        if isinstance(objective, str):  # Then that output and the objective are one thing.
            for texts in found:
                if text := texts.get("objective") or texts.get(objective):
                    texts.update({"objective": text, objective: text} | texts)
            found[0].setdefault("objective", printable(objective))
        elif definition.question.costs is None:
            found[0].setdefault("objective", "objective" if objective else "output")
        return cls(*found)

    def given(self, key: str) -> bool:
        return key in self._words

    def name(self, key: str | None) -> str:
        """Return what to call a thing. None stands for the objective, here and below."""
        key = key or "objective"
        return self._words.get(key) or printable(key)

    def unit(self, key: str | None) -> str:
        return self._units.get(key or "objective", "")

    def heading(self, key: str | None) -> str:
        return _capitalized(self.name(key))

    def title(self, key: str | None, *remarks: str) -> str:
        """Return the heading of a column or an axis, such as "Wait (minutes; lower is better)"."""
        name, unit = self.name(key), self.unit(key)
        said = name.casefold(), name.casefold().removeprefix("number of ")
        inside = "; ".join(filter(None, [unit * (unit.casefold() not in said), *remarks]))
        return self.heading(key) + f" ({inside})" * bool(inside)

    def amount(self, key: str | None, number: str) -> str:
        """Return a number with its unit, such as "12 minutes", "5%" or "-$40"."""
        unit = self.unit(key)
        if len(unit) == 1 and unicodedata.category(unit) == "Sc":
            digits = number.lstrip("+-")
            return number.removesuffix(digits) + unit + digits
        return number + " " * (unit[:1] not in ("", "%")) + unit

    def called(self, key: str, name: str) -> str:
        """Return the name of an alternative or a scenario, with its unit if it is a number."""
        return self.amount(key, name) if is_number(name) else name

    def target(self, constraint: Constraint) -> str:
        """Return a constraint, such as "Wait: at most 10 minutes"."""
        limit = self.amount(constraint.output, exact(constraint.limit))
        return f"{self.heading(constraint.output)}: {constraint._words} {limit}"


def _capitalized(text: str) -> str:
    """Return the text with a capital, unless its first word has a spelling of its own, as "pH"."""
    first = text.partition(" ")[0]
    plain = first.isascii() and first.islower() and first.replace("-", "").isalpha()
    return text[0].upper() + text[1:] if plain else text


def _checked(argument: str, given: object, outputs: Sequence[str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        example = "minutes" if argument == "units" else "time in the queue"
        raise SettingError(
            f"{argument} must be a mapping, not {reprlib.repr(given)}.",
            remedy=f"Give one such as {{'objective': {example!r}}}.",
        )
    known = [*_PARTS, *(outputs or ())]
    for key, text in given.items():
        if key not in known and (outputs is not None or not isinstance(key, str)):
            from difflib import get_close_matches

            guess = "".join(f"Did you mean {x!r}? " for x in get_close_matches(str(key), known, 1))
            raise SettingError(
                f"{argument} has the key {key!r}, which names nothing in this study.",
                remedy=f"{guess}The choices are: {', '.join(map(repr, known))}.",
            )
        if not isinstance(text, str):
            raise SettingError(
                f"{argument} gives {reprlib.repr(text)} for {key!r}.", remedy="Give it as text."
            )
    return {key: printable(text).strip() for key, text in given.items() if text.strip()}
