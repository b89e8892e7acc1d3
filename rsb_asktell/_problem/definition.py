"""What a study is about: the part of it that never changes."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Iterator, Mapping

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem.labels import Label, Labels, encode, normalize, plain, typed_parts
from rsb_asktell._problem.listing import (
    Finder,
    Listing,
    list_alternatives,
    list_scenarios,
    warn_of_misspelt_keys,
)
from rsb_asktell._problem.question import Question, pose
from rsb_asktell._problem.subclasses import Typed
from rsb_asktell._procedures import STORED_PROCEDURES, Goal, Limit, Procedure, Shape


@frozen(eq=False)
class Definition:
    """The checked arguments of a study."""

    listed_alternatives: Listing
    listed_scenarios: tuple[Listing, ...]  # Those of each alternative.
    question: Question
    baseline: int | None
    direction: str
    seed: int
    crn: bool
    metadata: dict[str, Label] | None
    fitted: bool  # Whether the scenarios were fitted to data.
    token: str  # Marks the study's request ids.
    shape: Shape

    @property
    def alternatives(self) -> Labels:
        return self.listed_alternatives.labels

    @property
    def scenarios(self) -> tuple[Labels, ...]:
        """The scenarios of each alternative."""
        return tuple(own.labels for own in self.listed_scenarios)

    @property
    def shared_scenarios(self) -> Labels | None:
        """The scenarios, if they were given once for all alternatives."""
        first = self.listed_scenarios[0]
        return first.labels if all(own is first for own in self.listed_scenarios) else None

    @property
    def sign(self) -> float:
        """The factor that makes a smaller objective better."""
        return 1.0 if self.direction == "minimize" else -1.0

    def goal(self) -> Goal:
        """Return the question as a procedure sees it."""
        costs = self.question.costs
        return Goal(
            tuple(Limit(c._sign * c.limit, c.tolerance) for c in self.question.constraints),
            None if costs is None else self.sign * np.array(costs),
            self.baseline,
        )

    def labels(self, system: int) -> tuple[Label, Label]:
        """Return the alternative and the scenario of a system."""
        index = self.shape.owner.item(system)
        own = self.listed_scenarios[index].labels
        return self.listed_alternatives.labels[index], own[self.shape.scenario.item(system)]

    def given_names(self, system: int) -> tuple[str | None, str | None]:
        """Return the names that the user gave to a system's alternative and scenario, if any."""
        index = self.shape.owner.item(system)
        names, own = self.listed_alternatives.names, self.listed_scenarios[index].names
        return (
            names[index] if names else None,
            own[self.shape.scenario.item(system)] if own else None,
        )

    def alternative_name(self, index: int) -> str:
        """Return what people call an alternative."""
        return self.listed_alternatives.name(index)

    def scenario_name(self, system: int) -> str:
        """Return what people call the scenario of a system."""
        own = self.listed_scenarios[self.shape.owner.item(system)]
        return own.name(self.shape.scenario.item(system))

    def name(self, system: int) -> str:
        """Return a system's name, for messages."""
        alternative = self.alternative_name(self.shape.owner.item(system))
        return f"alternative {alternative} under scenario {self.scenario_name(system)}"

    def has_names(self) -> bool:
        return any(own.names for own in (self.listed_alternatives, *self.listed_scenarios))

    def typed_labels(self) -> Iterator[Typed]:
        """Yield the labels, and the parts of labels, that are of the user's own classes."""
        return typed_parts((self.alternatives, self.shared_scenarios or self.scenarios))

    def settings(self) -> dict[str, object]:
        """Return all that must be the same for a stored study to be resumed."""
        return {
            "alternatives": self.alternatives,
            "scenarios": self.scenarios,
            "names of alternatives": self.listed_alternatives.names,
            "names of scenarios": tuple(own.names for own in self.listed_scenarios),
            "objective": self.question.objective,
            "constraints": self.question.constraints,
            "bounds": self.question.bounds,
            "baseline": None if self.baseline is None else self.alternatives[self.baseline],
            **{name: getattr(self, name) for name in ("direction", "seed", "crn", "metadata")},
        }


def define(
    alternatives: object,
    scenarios: object,
    procedure: Procedure,
    *,
    objective: object = None,
    constraints: object = (),
    bounds: object = None,
    baseline: object = None,
    direction: str,
    seed: int | None,
    crn: bool,
    metadata: Mapping[str, object] | None,
    token: str | None = None,
) -> Definition:
    """Check and normalize the arguments of a study."""
    if type(procedure) not in STORED_PROCEDURES.values():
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

    listed = list_alternatives(alternatives)
    given = list_scenarios(listed, scenarios)
    lists = (given,) * len(listed.labels) if isinstance(given, Listing) else given
    definition = Definition(
        listed,
        lists,
        pose(listed.labels, objective, constraints, bounds),
        None if baseline is None else Finder(listed).place("baseline", baseline),
        direction,
        seed,
        bool(crn),
        plain(normalize(metadata)),
        _is_fitted(scenarios),
        token or "",
        Shape([len(own.labels) for own in lists]),
    )
    if token is not None:
        return definition
    if isinstance(scenarios, Mapping) and isinstance(given, Listing):
        warn_of_misspelt_keys(listed, scenarios)
    labels = given.labels if isinstance(given, Listing) else definition.scenarios
    return evolve(definition, token=_token(definition, labels, procedure))


def _is_fitted(scenarios: object) -> bool:
    if not isinstance(scenarios, AmbiguitySet):
        return False
    return any(each.data is not None for each in (scenarios, *scenarios.inputs.values()))


def _token(definition: Definition, scenarios: object, procedure: Procedure) -> str:
    """Return a digest of the settings. Those that version 1 lacked count only if they are used."""
    facts: tuple[object, ...] = (
        plain(definition.alternatives),
        plain(scenarios),
        definition.direction,
        definition.seed,
        definition.crn,
        procedure._name,
        procedure._settings(),
        definition.metadata,
    )
    if definition.question != Question() or definition.baseline is not None:
        facts += (repr(definition.question), definition.baseline)
    return hashlib.sha256(json.dumps(encode(facts)).encode()).hexdigest()[:8]
