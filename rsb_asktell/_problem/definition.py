"""What a study is about: the part of it that never changes."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem.designs import (
    all_designs,
    check_neighbours_fit,
    design_number,
    first_design,
    start_numbers,
)
from rsb_asktell._problem.labels import (
    Label,
    Labels,
    describe,
    encode,
    identity,
    normalize,
    plain,
    typed_parts,
)
from rsb_asktell._problem.listing import (
    Finder,
    Listing,
    OwnScenarios,
    Place,
    list_alternatives,
    list_scenarios,
    list_shared_scenarios,
    warn_of_misspelt_keys,
)
from rsb_asktell._problem.question import Question, pose
from rsb_asktell._problem.space import Space
from rsb_asktell._problem.subclasses import Typed
from rsb_asktell._procedures import (
    STORED_PROCEDURES,
    Assess,
    Goal,
    Grid,
    Limit,
    Procedure,
    Search,
    Shape,
    State,
)


@frozen(eq=False)
class Definition:
    """The checked arguments of a study. Make one with `define`: some fields follow from others.

    Arrays have the listed systems in order, and ``system`` is a place in them. Ids and records go
    by a system's *number*. The two are the same, except in a search. That lists the designs as it
    tries them, but numbers the systems of the whole space.
    """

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
    # Which designs are listed: all, those that a search has tried, or some for an assessment.
    scope: Literal["all", "tried", "some"] = "all"
    grid: Grid | None = None  # The space, as a search sees it.
    anchor: int | None = None  # These two are those of the search's `State`.
    single_levels: bool = False

    @property
    def space(self) -> Space | None:
        return self.question.space

    @property
    def starts(self) -> Labels:
        """The designs that a search tries first."""
        if not (self.grid and self.space):
            return ()
        return tuple(map(self.space._design, self.grid.starts))

    @property
    def n_numbers(self) -> int:
        """How many systems the study could ask for, listed or not."""
        return self.grid.size * self.shape.m if self.grid else self.shape.n_systems

    @cached_property
    def numbers(self) -> Sequence[int]:
        """The number of each listed system."""
        if not self.grid:
            return range(self.shape.n_systems)
        m = self.shape.m
        return [design * m + j for design in self.question.designs for j in range(m)]

    @cached_property
    def places(self) -> Mapping[int, int]:
        """The place of each listed system, by its number."""
        return {number: place for place, number in enumerate(self.numbers)}

    def following(self, state: State) -> Definition:
        """Return the definition that lists the designs which a search has come to."""
        if not (self.grid and self.space):
            return self
        designs, rest = state.designs, (state.anchor, state.single_levels)
        if designs is self.question.designs and rest == (self.anchor, self.single_levels):
            return self
        known = dict(zip(self.question.designs, self.alternatives, strict=True))
        labels = tuple(known.get(design) or self.space._design(design) for design in designs)
        return evolve(
            self,
            listed_alternatives=Listing(labels),
            listed_scenarios=self.listed_scenarios[:1] * len(designs),
            question=evolve(self.question, designs=designs),
            shape=Shape(np.full(len(designs), self.shape.m)),
            anchor=state.anchor,
            single_levels=state.single_levels,
        )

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

    @cached_property
    def goal(self) -> Goal:
        """The question as a procedure sees it."""
        costs = self.question.costs
        return Goal(
            tuple(Limit(c._sign * c.limit, c.tolerance) for c in self.question.constraints),
            None if costs is None else self.sign * np.array(costs),
            self.baseline,
            self.grid,
            self.question.designs if self.grid else (),
            self.anchor,
            single_levels=self.single_levels,
        )

    def labels(self, system: int) -> tuple[Label, Label]:
        """Return the alternative and the scenario of a system."""
        index = self.shape.owner.item(system)
        own = self.listed_scenarios[index].labels
        return self.listed_alternatives.labels[index], own[self.shape.scenario.item(system)]

    def labels_of_number(self, number: int) -> tuple[Label, Label]:
        if not (self.grid and self.space):
            return self.labels(number)
        design, j = divmod(number, self.shape.m)
        return self.space._design(design), self.listed_scenarios[0].labels[j]

    def numbering(self) -> Callable[[Label, Label], int | None]:
        """Return a function that finds the number of the system with these labels, if any."""
        keys: dict[int, tuple[Label, Hashable]] = {}  # Most labels are shared by many systems.

        def key(label: Label) -> Hashable:
            if id(label) not in keys:
                keys[id(label)] = label, identity(label)
            return keys[id(label)][1]

        if not (self.grid and (space := self.space)):
            systems = enumerate(map(self.labels, self.numbers))
            numbers = {(key(a), key(s)): number for number, (a, s) in systems}
            return lambda alternative, scenario: numbers.get((key(alternative), key(scenario)))
        places = {key(label): j for j, label in enumerate(self.listed_scenarios[0].labels)}

        def find(alternative: Label, scenario: Label) -> int | None:
            design, j = space._find(alternative), places.get(key(scenario))
            return None if design is None or j is None else design * len(places) + j

        return find

    def given_names(self, system: int) -> tuple[str | None, str | None]:
        """Return the names that the user gave to a system's labels, if any. A number serves too."""
        if self.grid:
            system %= self.shape.m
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
        return self.name_of_number(self.numbers[system])

    def name_of_number(self, number: int) -> str:
        parts = zip(self.given_names(number), self.labels_of_number(number), strict=True)
        alternative, scenario = (name or describe(label) for name, label in parts)
        return f"alternative {alternative} under scenario {scenario}"

    def has_names(self) -> bool:
        return any(own.names for own in (self.listed_alternatives, *self.listed_scenarios))

    def typed_labels(self) -> Iterator[Typed]:
        """Yield the labels, and the parts of labels, that are of the user's own classes."""
        alternatives = self.space._levels if self.space else self.alternatives
        return typed_parts((alternatives, self.shared_scenarios or self.scenarios))

    def settings(self) -> dict[str, object]:
        """Return all that must be the same for a stored study to be resumed."""
        listed = self.space or self.alternatives
        count = 1 if self.space and self.shared_scenarios else self.shape.k
        return {
            "alternatives": self.alternatives if self.scope == "some" else listed,
            "scenarios": self.scenarios[:count],
            "names of alternatives": self.listed_alternatives.names,
            "names of scenarios": tuple(own.names for own in self.listed_scenarios[:count]),
            "objective": self.question.objective,
            "constraints": self.question.stated,
            "bounds": self.question.bounds,
            "baseline": None if self.baseline is None else self.alternatives[self.baseline],
            "start": self.starts,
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
    start: object = None,
    direction: str,
    seed: int | None,
    crn: bool,
    metadata: Mapping[str, object] | None,
    token: str | None = None,
    designs: Sequence[int] | None = None,
    fitted: bool = False,
) -> Definition:
    """Check and normalize the arguments of a study, be it new, restored or an assessment.

    ``designs`` lists only those of a space. ``fitted`` is for scenarios that came from data, and
    are given without them.
    """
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

    searching = procedure._searches
    if searching:
        _check_search(procedure, alternatives, bool(crn))
    sign = 1.0 if direction == "minimize" else -1.0
    if isinstance(alternatives, Space):
        question = pose(alternatives, objective, constraints, bounds)
        scenarios = list(scenarios) if isinstance(scenarios, Iterator) else scenarios
        starts = start_numbers(question, start, procedure)
        designs = designs or starts[:1] or None
        question, place = _with_designs(question, scenarios, baseline, designs, searching, sign)
        listed = Listing(tuple(map(alternatives._design, question.designs)))
    else:
        listed = list_alternatives(alternatives)
        question = pose(listed.labels, objective, constraints, bounds)
        starts = start_numbers(question, start, procedure)
        place = None if baseline is None else Finder(listed).place("baseline", baseline)
    given = list_scenarios(listed, scenarios)
    lists = (given,) * len(listed.labels) if isinstance(given, Listing) else given
    grid = None
    if searching:
        today = None if place is None else question.designs[place]
        grid = evolve(question.grid(sign), baseline=today, starts=starts)
    definition = Definition(
        listed,
        lists,
        question,
        place,
        direction,
        seed,
        bool(crn),
        plain(normalize(metadata)),
        fitted or _is_fitted(scenarios),
        token or "",
        Shape([len(own.labels) for own in lists]),
        "tried" if searching else "all" if designs is None else "some",
        grid,
    )
    if token is not None:
        return definition
    if isinstance(scenarios, Mapping) and isinstance(given, Listing):
        warn_of_misspelt_keys(listed, scenarios)
    labels = given.labels if isinstance(given, Listing) else definition.scenarios
    return evolve(definition, token=_token(definition, labels, procedure))


def _check_search(procedure: Procedure, alternatives: object, crn: bool) -> None:
    if not isinstance(alternatives, Space):
        instead = "Adaptive" if isinstance(procedure, Search) else "FixedBudget"
        raise SettingError(
            f"{type(procedure).__name__} moves from one design to the next by their factors, so "
            "the alternatives must be a Space, such as rsb.Space(nurses=range(2, 9)). For a list, "
            f"use {instead}."
        )
    if isinstance(procedure, Search) and not crn:
        raise SettingError("Search compares designs on common random numbers: leave crn out.")


def _with_designs(
    question: Question,
    scenarios: object,
    baseline: object,
    designs: Sequence[int] | None,
    searching: bool,
    sign: float,
) -> tuple[Question, int | None]:
    """Return the question with the designs to list, and the baseline's place among them."""
    m = 1
    if not isinstance(scenarios, OwnScenarios):
        m = len(list_shared_scenarios(scenarios).labels)
    if searching:
        check_neighbours_fit(question, m)
    if designs is None:
        designs = (first_design(question, sign),) if searching else all_designs(question, m)
    if baseline is None:
        return evolve(question, designs=tuple(designs)), None
    if isinstance(baseline, Place):
        return evolve(question, designs=tuple(designs)), baseline.among(len(designs))
    number = design_number(question, "baseline", baseline)
    designs = (number,) if searching else tuple(designs)
    return evolve(question, designs=designs), designs.index(number)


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
    # An assessment's baseline is the choice, and its requests are the same for any choice.
    baseline = None if isinstance(procedure, Assess) else definition.baseline
    if definition.question != Question() or baseline is not None:
        facts += (repr(definition.question), baseline)
    if definition.space:
        facts += (plain(definition.space._levels), repr(definition.question.rules))
    if definition.starts:
        facts += (plain(definition.starts),)
    return hashlib.sha256(json.dumps(encode(facts)).encode()).hexdigest()[:8]
