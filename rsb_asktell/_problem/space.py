"""A space of designs: every combination of some factors' levels, which is never written out."""

from __future__ import annotations

import math
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.labels import (
    Label,
    Labels,
    as_level,
    describe,
    fresh,
    identity,
    normalize,
    plain,
)
from rsb_asktell._procedures import Floats, Grid

MAX_FACTORS, MAX_LEVELS = 100, 1000

# By the name of an output or a factor: a number, or for a factor, an amount for each level.
Weights: TypeAlias = dict[str, Any]


class Space:
    """Every combination of the factors' levels, to give as a study's alternatives.

    Each design is a dict with a level of each factor. A search tries few of them, so a space may
    be huge. Other procedures take it as the list of its designs.

    Parameters
    ----------
    mapping, **factors
        Each factor's distinct levels, which may be any values that an alternative may be. Numbers
        are ordered, and are sorted. Other levels have no order. `Real` lists the numbers between
        two ends. There may be 100 factors, and 1,000 levels of each.

    Examples
    --------
    >>> space = Space(nurses=range(2, 6), rule=["first come", "sickest first"])
    >>> space.size, {"nurses": 3, "rule": "first come"} in space
    (8, True)
    """

    def __init__(
        self, mapping: Mapping[str, Iterable[Label]] | None = None, /, **factors: Iterable[Label]
    ) -> None:
        if not isinstance(mapping, Mapping | None) or not (mapping or factors):
            raise SettingError(
                "A Space needs factors and their levels, as in Space(nurses=range(2, 9)), "
                f"not {reprlib.repr(mapping or {})}."
            )
        if twice := factors.keys() & (mapping or {}):
            raise SettingError(f"The factor {min(twice)!r} is given twice: remove one.")
        given = {**(mapping or {}), **factors}
        self._levels = {_checked_name(name): _levels(name, own) for name, own in given.items()}
        if len(given) > MAX_FACTORS:
            raise SettingError(
                f"{len(given)} factors are too many: a space has at most {MAX_FACTORS}. Give fewer."
            )
        for name, levels in given.items():
            if _looks_like_bounds(levels):
                warnings.warn(_tuple_warning(name, tuple(levels)), stacklevel=2)
        self._places = {
            name: {identity(level): place for place, level in enumerate(levels)}
            for name, levels in self._levels.items()
        }

    @property
    def factors(self) -> dict[str, tuple[Label, ...]]:
        """The levels of each factor."""
        return {name: fresh(levels) for name, levels in self._levels.items()}

    @property
    def size(self) -> int:
        """The number of designs. ``len`` gives it too, but only below 2**63."""
        return math.prod(map(len, self._levels.values()))

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return True  # Or Python would ask `len`, which cannot give a huge number.

    def __iter__(self) -> Iterator[dict[str, Label]]:
        return (fresh(self._design(number)) for number in range(self.size))

    def __contains__(self, design: object) -> bool:
        try:
            return self._find(self._rounded(normalize(design))) is not None
        except SettingError:
            return False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and [*self._levels.items()] == [*other._levels.items()]

    def __hash__(self) -> int:
        return hash((tuple(self._levels), self.size))

    def __reduce__(self) -> tuple[type[Space], tuple[dict[str, list[Label]]]]:
        return Space, ({name: list(levels) for name, levels in self.factors.items()},)

    def __repr__(self) -> str:
        return f"Space({', '.join(f'{name}={_shown(own)}' for name, own in self.factors.items())})"

    def _grid(self) -> Grid:
        levels = self._levels.values()
        return Grid(tuple(map(len, levels)), tuple(map(_are_numbers, levels)))

    def _design(self, number: int) -> dict[str, Label]:
        """Return the design that iteration gives in this place."""
        chosen = []
        for levels in reversed(self._levels.values()):
            number, place = divmod(number, len(levels))
            chosen.append(levels[place])
        return dict(zip(self._levels, reversed(chosen), strict=True))

    def _find(self, design: Label) -> int | None:
        """Return the number of a design, given as a label, or None if it is not in the space."""
        design = plain(design)
        if not isinstance(design, dict) or design.keys() != self._levels.keys():
            return None
        number = 0
        for name, places in self._places.items():
            if (place := places.get(identity(design[name]))) is None:
                return None
            number = number * len(places) + place
        return number

    def _rounded(self, design: Label) -> Label:
        """Return a design that a person wrote with the levels that its numbers stand for."""
        if not isinstance(design := plain(design), dict):
            return design
        return {name: as_level(value, self._levels.get(name, ())) for name, value in design.items()}

    def _number(self, what: str, given: object) -> int:
        """Return the number of a design, or raise SettingError."""
        if (number := self._find(label := self._rounded(normalize(given)))) is not None:
            return number
        design, names = plain(label), self._levels
        if not isinstance(design, dict):
            fault = f"Give a dict with a level of each factor: {', '.join(names)}."
        elif unknown := [name for name in design if name not in names]:
            fault = self._no_factor(unknown[0])
        elif lacking := [name for name in names if name not in design]:
            fault = f"Give it a level of {lacking[0]!r} too."
        else:
            name = next(name for name in names if identity(design[name]) not in self._places[name])
            levels = _shown(self.factors[name], design[name])
            fault = (
                f"The levels of {name!r} are {levels}: give one of these, or add {design[name]!r} "
                "to them."
            )
        raise SettingError(f"{what} is {given!r:.300}, which is not in the space. {fault}")

    def _no_factor(self, name: object) -> str:
        known = ", ".join(self._levels)
        return f"There is no factor {name!r}, only {known}.{did_you_mean(name, self._levels)}"

    def _amounts(self, weights: Weights) -> Floats:
        """Return what each level (columns) of each factor (rows) adds to a weighted sum."""
        found = np.zeros((len(self._levels), max(map(len, self._levels.values()))))
        for row, (name, levels) in zip(found, self._levels.items(), strict=True):
            weight = weights.get(name, 0)
            if isinstance(weight, dict):
                row[: len(levels)] = self._by_level(name, weight)
            elif weight:
                values = plain(levels)
                if not all(isinstance(x, int | float) and math.isfinite(x) for x in values):
                    raise SettingError(
                        f"The levels of {name!r} are not all finite numbers, so one weight cannot "
                        f"multiply them. Give an amount for each, as in {{{name!r}: "
                        f"{{{values[0]!r}: 10, ...}}}}."
                    )
                row[: len(levels)] = weight * np.array(values, dtype=float)
        return found

    def _by_level(self, name: str, amounts: dict[Label, float]) -> list[float]:
        amounts = {as_level(level, self._levels[name]): x for level, x in amounts.items()}
        given = {identity(level): amount for level, amount in amounts.items()}
        for level in self._levels[name]:
            if identity(level) not in given:
                spare = [other for other in amounts if identity(other) not in self._places[name]]
                instead = f" They name {spare[0]!r}, which is not a level." if spare else ""
                raise SettingError(
                    f"The weights give no amount for the level {describe(level)!r} of {name!r}."
                    f"{instead} Give an amount for every level, even if it is 0."
                )
        return [given[key] for key in self._places[name]]


def _checked_name(name: object) -> str:
    if not (isinstance(name, str) and name.strip()):
        raise SettingError(f"A factor's name must be text such as 'nurses', not {name!r}.")
    return str.__str__(name)


def _levels(name: object, given: object) -> Labels:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise SettingError(
            f"The factor {name!r} must have a list or a range of levels, not "
            f"{reprlib.repr(given)}. Put them in a list, even if there is only one."
        )
    levels = tuple(map(normalize, islice(given, MAX_LEVELS + 1)))
    if not levels:
        ends = " A range stops before its second number." * isinstance(given, range)
        raise SettingError(f"The factor {name!r} has no levels: give at least one.{ends}")
    if len(levels) > MAX_LEVELS:
        raise SettingError(
            f"The factor {name!r} has more than {MAX_LEVELS:,} levels: take larger steps."
        )
    keys = [identity(level) for level in levels]
    if len(set(keys)) < len(keys):
        twice = next(level for level in levels if keys.count(identity(level)) > 1)
        raise SettingError(f"{twice!r} is repeated among the levels of {name!r}: list each once.")
    if _are_numbers(levels):
        return tuple(sorted(levels, key=plain))
    if isinstance(given, set | frozenset):
        raise SettingError(f"The levels of {name!r} are a set, which has no order: give a list.")
    return levels


def _looks_like_bounds(given: Iterable[Label]) -> bool:
    """Return whether levels are written as other libraries write a range, with a step or not."""
    if type(given) is not tuple or len(given) not in (2, 3):
        return False
    low, high, *rest = map(normalize, given)
    if not _are_numbers((low, high)) or not low < high:
        return False
    if rest:  # As in (1, 20, 2) or (0.1, 10, "log-uniform").
        return isinstance(rest[0], str) or (_are_numbers((rest[0],)) and 0 < rest[0] < high)
    return float in (type(low), type(high)) or high - low > 1


def _tuple_warning(name: str, given: Labels) -> str:
    low, high = map(normalize, given[:2])
    between = f"rsb.Real({low!r}, {high!r})"
    if type(low) is type(high) is int:
        between = f"range({low}, {high + 1}) or {between}"
    return (
        f"The tuple {normalize(given)!r} gives the factor {name!r} only these {len(given)} levels. "
        f"For the values in between, use {between}. If these are the levels, put them in a list."
    )


def _are_numbers(levels: Labels) -> bool:
    return all(type(level) in (int, float) for level in levels)


def _shown(levels: Labels, wanted: Label = None) -> str:
    """Return the levels as Python would write them, or of many numbers, those around ``wanted``."""
    if len(levels) > 3 and all(type(level) is int for level in levels):
        steps = range(levels[0], levels[-1] + 1, levels[1] - levels[0])
        if len(steps) == len(levels) and tuple(steps) == levels:
            return repr(steps)
    if len(levels) > 12 and _are_numbers((*levels, wanted)):
        nearest = sorted(sorted(levels, key=lambda level: abs(level - wanted))[:2])
        return f"{len(levels)} from {levels[0]!r} to {levels[-1]!r}, the nearest being {nearest}"
    return repr(list(levels))
