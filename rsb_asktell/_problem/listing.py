"""The ways in which alternatives and scenarios may be listed, each with or without names."""

from __future__ import annotations

import reprlib
import warnings
from collections.abc import Hashable, Iterable, Mapping, Set, Sized
from itertools import islice
from numbers import Real
from typing import NamedTuple

import numpy as np

from rsb_asktell._checks import did_you_mean, whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.labels import (
    Label,
    Labels,
    as_level,
    describe,
    identity,
    normalize,
    plain,
)

MAX_SYSTEMS = 10_000_000


class Listing(NamedTuple):
    """Distinct labels, and their names if the user gave any."""

    labels: Labels
    names: tuple[str, ...] | None = None

    def name(self, place: int) -> str:
        """Return what people call one of them."""
        return self.names[place] if self.names else describe(self.labels[place])


class OwnScenarios(list[object]):
    """The scenarios of each alternative, in the order of the alternatives."""


class Place(NamedTuple):
    """An alternative by its index. A name or a value may stand for two, and this never does."""

    number: int

    def among(self, count: int) -> int:
        """Return the index, or raise SettingError if there are too few alternatives for it."""
        return whole_number("The alternative's index", self.number, 0, count - 1)


class Finder:
    """Finds the alternative that a value or a name stands for."""

    def __init__(self, alternatives: Listing) -> None:
        places = range(len(alternatives.labels))
        self._by_value = {identity(alternatives.labels[place]): place for place in places}
        self._by_name = {alternatives.name(place): place for place in places}
        self._alternatives = alternatives

    def find(self, given: object) -> int | None:
        label = normalize(given)
        by_value = self._by_value.get(identity(label))
        if not self._alternatives.names and by_value is not None:
            return by_value
        by_name = self._by_name.get(describe(label))
        if by_value is None:
            return by_name
        if by_name not in (None, by_value):
            raise SettingError(
                f"{given!r} is the name of one alternative and the value of another: rename it."
            )
        return by_value

    def place(self, what: str, given: object) -> int:
        """Return the place of the alternative, or raise SettingError."""
        if isinstance(given, Place):
            return given.among(len(self._alternatives.labels))
        if (found := self.find(given)) is None:
            found = self._find_rounded(plain(normalize(given)))
        if found is None:
            known = ", ".join(islice(self._by_name, 12)) + ", ..." * (len(self._by_name) > 12)
            raise SettingError(
                f"{what} is {given!r}, which is not an alternative. Give one of these ({known}), "
                "or add it to them."
            )
        return found

    def _find_rounded(self, label: Label) -> int | None:
        """Find a number, or a dict or tuple of numbers, that differs only by rounding."""
        labels = plain(self._alternatives.labels)
        if isinstance(label, dict):
            alike = [other for other in labels if isinstance(other, dict)]
            label = {
                key: as_level(part, tuple({identity(other.get(key)) for other in alike}))
                for key, part in label.items()
            }
        elif isinstance(label, tuple | list):
            rows = [other for other in labels if isinstance(other, tuple | list)]
            columns = zip(label, zip(*rows, strict=False), strict=False)
            rounded = [as_level(part, tuple(set(map(identity, own)))) for part, own in columns]
            label = [*rounded, *label[len(rounded) :]]
        else:
            label = as_level(label, labels)
        return self._by_value.get(identity(label))


def list_alternatives(given: object) -> Listing:
    alternatives = _listed("alternatives", given, MAX_SYSTEMS)
    if None in alternatives.labels:
        raise SettingError('An alternative is None, which stands for no selection: use "none".')
    return alternatives


def list_scenarios(alternatives: Listing, given: object) -> Listing | tuple[Listing, ...]:
    """Return the scenarios of all alternatives, or those of each."""
    if isinstance(given, Mapping):
        finder = Finder(alternatives)
        places = {key: finder.find(key) for key in given}
        if any(place is not None for place in places.values()):
            given = _in_order(alternatives, given, places)
    if not isinstance(given, OwnScenarios):
        return list_shared_scenarios(given, len(alternatives.labels))
    lists, room = [], MAX_SYSTEMS
    for label, own in zip(alternatives.labels, given, strict=True):
        lists.append(_listed(f"scenarios of alternative {label!r}", own, room))
        room -= len(lists[-1].labels)
    return tuple(lists)


def list_shared_scenarios(given: object, k: int = 1) -> Listing:
    """Return the scenarios that each of ``k`` alternatives has."""
    return _listed("scenarios", given, MAX_SYSTEMS // k)


def warn_of_misspelt_keys(alternatives: Listing, scenarios: Mapping[object, object]) -> None:
    """Warn if named scenarios look like a list for each alternative, under mistyped keys."""
    if len(scenarios) != len(alternatives.labels) or not all(
        isinstance(own, Iterable) and not isinstance(own, str) for own in scenarios.values()
    ):
        return
    names = [alternatives.name(place) for place in range(len(scenarios))]
    if all(guesses := [did_you_mean(key, names) for key in scenarios]):
        warnings.warn(
            f"The key {next(iter(scenarios))!r} of scenarios is not an alternative, so its whole "
            f"value is taken as one scenario, for all alternatives.{guesses[0]} To give each "
            "alternative its own scenarios, spell the keys as the alternatives are spelt.",
            stacklevel=5,
        )


def _listed(field: str, given: object, room: int) -> Listing:
    if isinstance(given, Listing):
        given = dict(zip(given.names, given.labels, strict=True)) if given.names else given.labels
    if not isinstance(given, Mapping):
        return Listing(_distinct(field, given, room))
    names = tuple(describe(normalize(key)) for key in given)
    if len(set(names)) < len(names) or not all(name.strip() for name in names):
        raise SettingError(f"Each of the {field} needs a name of its own, unlike in {names}.")
    return Listing(_distinct(field, list(given.values()), room), names)


def _distinct(field: str, given: object, room: int) -> Labels:
    """Return the labels that a count or a sequence stands for: at least 1, at most ``room``."""
    if hasattr(given, "columns"):  # Iterating over it would give the names of its columns.
        raise SettingError(f'{field} is a data frame: pass its to_dict("records"), or one column.')
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, Real):
        given = range(min(whole_number(f"The number of {field}", given, 1), 2**62))
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        order = " (a set has no fixed order)" if isinstance(given, Set) else ""
        raise SettingError(
            f"{field} must be a count, a list or a dict by name, not {reprlib.repr(given)}{order}: "
            "put the values in a list, even if there is only one."
        )
    if not isinstance(given, Sized):
        given = list(islice(given, room + 1))
    if len(given) > room:
        raise SettingError(
            f"{len(given):,} {field} are too many: a study holds at most {MAX_SYSTEMS:,} systems "
            "(alternatives times scenarios). Screen some out first."
        )
    labels = tuple(map(normalize, given))
    if not labels:
        raise SettingError(f"The list of {field} is empty: give at least one.")
    seen: set[Hashable] = set()
    for label in labels:
        if (key := identity(label)) in seen:
            raise SettingError(f"{label!r} is repeated among the {field}: list each once.")
        seen.add(key)
    return labels


def _in_order(
    alternatives: Listing, given: Mapping[object, object], places: Mapping[object, int | None]
) -> OwnScenarios:
    keys = {place: key for key, place in places.items()}
    for place, label in enumerate(alternatives.labels):
        if place not in keys:
            raise SettingError(
                f"scenarios has no entry for alternative {label!r}. Keys that are alternatives "
                "give each its own scenarios. To name scenarios, use names that no alternative has."
            )
    for key, found in places.items():
        if found is None:
            raise SettingError(
                f"scenarios has an entry for {key!r}, which is not an alternative: remove it, or "
                "add it to the alternatives."
            )
        if keys[found] is not key:
            raise SettingError(f"scenarios has two entries for alternative {key!r}: remove one.")
    return OwnScenarios(given[keys[place]] for place in range(len(alternatives.labels)))
