"""What a study is about: the part of it that never changes."""

from __future__ import annotations

import hashlib
import json
import reprlib
import secrets
from collections.abc import Hashable, Iterable, Mapping, Set, Sized
from itertools import islice
from numbers import Real
from typing import TypeAlias

import numpy as np
from attrs import frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.labels import Label, describe, encode, identity, normalize
from rsb_asktell._procedures import PROCEDURES, Procedure, Shape

MAX_SYSTEMS = 10_000_000

_NAMED = (
    "To name them, pass list(your_dict) and look each name up in the simulator, or pass dicts "
    "such as {'name': 'low', 'rate': 9}."
)

Labels: TypeAlias = tuple[Label, ...]


class OwnScenarios(list[object]):
    """The scenarios of each alternative, in the order of the alternatives."""


@frozen(eq=False)
class Definition:
    """The checked arguments of a study."""

    alternatives: Labels
    scenarios: tuple[Labels, ...]  # Those of each alternative.
    direction: str
    seed: int
    crn: bool
    metadata: dict[str, Label] | None
    token: str  # Marks the study's request ids.
    shape: Shape

    @property
    def shared_scenarios(self) -> Labels | None:
        """The scenarios, if they were given once for all alternatives."""
        first = self.scenarios[0]
        return first if all(own is first for own in self.scenarios) else None

    def labels(self, system: int) -> tuple[Label, Label]:
        """Return the alternative and the scenario of a system."""
        index = self.shape.owner.item(system)
        position = system - self.shape.first.item(index)
        return self.alternatives[index], self.scenarios[index][position]

    def name(self, system: int) -> str:
        """Return a system's name, for messages."""
        alternative, scenario = self.labels(system)
        return f"alternative {describe(alternative)} under scenario {describe(scenario)}"

    def settings(self) -> dict[str, object]:
        """Return all that must be the same for a stored study to be resumed."""
        names = ("alternatives", "scenarios", "direction", "seed", "crn", "metadata")
        return {name: getattr(self, name) for name in names}


def define(
    alternatives: object,
    scenarios: object,
    procedure: Procedure,
    *,
    direction: str,
    seed: int | None,
    crn: bool,
    metadata: Mapping[str, object] | None,
    token: str | None = None,
) -> Definition:
    """Check and normalize the arguments of a study."""
    if type(procedure) not in PROCEDURES.values():
        raise SettingError(
            f"procedure must be an object such as rsb.Adaptive(delta=0.1), not {procedure!r}."
        )
    if direction not in ("minimize", "maximize"):
        raise SettingError(f'direction must be "minimize" or "maximize", not {direction!r}.')
    if not isinstance(crn, bool | np.bool_):
        raise SettingError(f"crn must be True or False, not {crn!r}.")
    if not isinstance(metadata, Mapping | None):
        raise SettingError(f"metadata must be a dict of plain values, not {metadata!r}.")
    # A drawn seed has few enough digits to pass through a spreadsheet or JavaScript unharmed.
    seed = secrets.randbits(48) if seed is None else whole_number("seed", seed, 0)

    names = _distinct("alternatives", alternatives, MAX_SYSTEMS)
    if None in names:
        raise SettingError('An alternative is None, which stands for no selection: use "none".')
    if isinstance(scenarios, Mapping):
        scenarios = _in_order(names, scenarios)
    if isinstance(scenarios, OwnScenarios):
        lists = _own_scenarios(names, scenarios)
        given: object = lists
    else:
        given = _distinct("scenarios", scenarios, MAX_SYSTEMS // len(names))
        lists = (given,) * len(names)
    kept = normalize(metadata)
    if token is None:
        facts = (
            names,
            given,
            direction,
            seed,
            bool(crn),
            procedure._name,
            procedure._settings(),
            kept,
        )
        token = hashlib.sha256(json.dumps(encode(facts)).encode()).hexdigest()[:8]
    shape = Shape([len(own) for own in lists])
    return Definition(names, lists, direction, seed, bool(crn), kept, token, shape)


def _distinct(field: str, given: object, room: int) -> Labels:
    """Return the labels that a count or a sequence stands for: at least 1, at most ``room``."""
    if hasattr(given, "columns"):  # Iterating over it would give the names of its columns.
        raise SettingError(f'{field} is a data frame: pass its to_dict("records"), or one column.')
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, Real):
        given = range(min(whole_number(f"The number of {field}", given, 1), 2**62))
    if isinstance(given, str | bytes | Mapping | set | frozenset) or not isinstance(
        given, Iterable
    ):
        order = " (a set has no fixed order)" if isinstance(given, Set) else ""
        names = f" {_NAMED}" if isinstance(given, Mapping) else ""
        raise SettingError(
            f"{field} must be a count or a list, not {reprlib.repr(given)}{order}: "
            f"put the values in a list, even if there is only one.{names}"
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


def _in_order(names: Labels, given: Mapping[object, object]) -> OwnScenarios:
    by_key = {identity(normalize(key)): key for key in given}
    lists = OwnScenarios()
    for name in names:
        if identity(name) not in by_key:
            raise SettingError(
                f"scenarios has no entry for alternative {name!r}. A mapping gives each "
                f"alternative its own scenarios; to give all the same ones, pass a list. {_NAMED}"
            )
        lists.append(given[by_key.pop(identity(name))])
    if by_key:
        raise SettingError(
            f"scenarios has an entry for {next(iter(by_key.values()))!r}, which is not an "
            "alternative: remove it, or add it to the alternatives."
        )
    return lists


def _own_scenarios(names: Labels, given: OwnScenarios) -> tuple[Labels, ...]:
    lists, room = [], MAX_SYSTEMS
    for name, own in zip(names, given, strict=True):
        lists.append(_distinct(f"scenarios of alternative {name!r}", own, room))
        room -= len(lists[-1])
    return tuple(lists)
