"""What a study asks of its outputs and factors: the objective, the constraints and the bounds."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._checks import many
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.constraints import (
    MARGIN,
    NEVER,
    AtLeast,
    AtMost,
    Constraint,
    Exactly,
    checked_name,
    checked_number,
    checked_weights,
)
from rsb_asktell._problem.labels import Label, Labels, describe, fresh, identity, normalize
from rsb_asktell._problem.space import Space, Weights
from rsb_asktell._procedures import Floats, Grid, Range

_MAX_COSTED = 1_000_000  # Designs of a space for which a function's costs are worked out and kept.


@frozen(repr=False)
class Costs:
    """An objective that is known without simulating, as a function of the alternative."""

    # For a space, one for each of its designs, but None for one that breaks a rule.
    values: tuple[Any, ...]
    _places: dict[Hashable, int] | Space = field(eq=False)

    @classmethod
    def of(cls, alternatives: Labels | Space, values: Iterable[object]) -> Costs:
        if isinstance(alternatives, Space):
            costs = np.fromiter(values, float, alternatives.size).tolist()
            return cls(tuple(None if math.isnan(cost) else cost for cost in costs), alternatives)
        checked = tuple(map(_checked_cost, alternatives, values))
        if len(checked) != len(alternatives):
            raise ValueError("there is not one cost for each alternative")
        return cls(checked, {identity(label): place for place, label in enumerate(alternatives)})

    def __call__(self, alternative: Label) -> float:
        if not isinstance(self._places, Space):
            return float(self.values[self._places[identity(normalize(alternative))]])
        if (cost := self.values[self._places._number("The design", alternative)]) is None:
            raise SettingError(_barred(alternative))
        return float(cost)

    def __repr__(self) -> str:
        return f"<known costs {list(self.values)}>"


@frozen
class Question:
    """The checked objective, constraints and bounds of a study. Its repr goes into the token."""

    objective: str | Weights | Costs | None = None  # None is the only output.
    constraints: tuple[Constraint, ...] = ()  # Those that need simulating.
    bounds: Range | dict[str, Range] | None = None
    space: Space | None = field(default=None, repr=False)
    stated: tuple[Constraint, ...] = field(default=(), repr=False)  # The constraints and the rules.
    # With a space, the numbers of the designs that are the study's alternatives.
    designs: tuple[int, ...] = field(default=(), eq=False, repr=False)

    @property
    def rules(self) -> tuple[Constraint, ...]:
        """The constraints on factors alone."""
        return tuple(each for each in self.stated if each not in self.constraints)

    @cached_property
    def costs(self) -> tuple[float, ...] | None:
        """Each alternative's objective, if it is known."""
        if isinstance(self.objective, Costs):
            values = self.objective.values
            return tuple(values[design] for design in self.designs) if self.space else values
        if isinstance(self.objective, dict) and not self.weights:
            return tuple(self.from_factors(self.objective).tolist())
        return None

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each named output that is part of the objective."""
        if isinstance(self.objective, dict):
            return self.on_outputs(self.objective)
        return {self.objective: 1.0} if isinstance(self.objective, str) else {}

    @cached_property
    def deciding(self) -> tuple[str, ...]:
        """The named outputs that the objective or a constraint uses."""
        limited = (name for each in self.constraints for name in self.on_outputs(each._weights))
        return tuple(dict.fromkeys([*self.weights, *limited]))

    def on_outputs(self, weights: Weights) -> dict[str, float]:
        """Return those of the weights that are on outputs, and are not 0."""
        factors = self.space._levels if self.space else {}
        return {name: weight for name, weight in weights.items() if weight and name not in factors}

    def from_factors(self, weights: Weights) -> Floats:
        """Return what the factors add to a weighted sum, for each design that is listed."""
        assert self.space is not None
        grid = self.space._grid()
        return grid.totals(self.space._amounts(weights), grid.positions(self.designs))

    def grid(self, sign: float = 1.0) -> Grid:
        """Return the space with its rules, and with its known costs times ``sign``."""
        assert self.space is not None
        amounts, prices = self.space._amounts, None
        if isinstance(self.objective, Costs):
            prices = sign * np.array(self.objective.values, dtype=float)
        elif isinstance(self.objective, dict) and not self.weights:
            prices = sign * amounts(self.objective)
        rules = tuple(
            (side * amounts(rule._weights), side * rule.limit)
            for rule in self.rules
            for side in ((1.0, -1.0) if isinstance(rule, Exactly) else (rule._sign,))
        )
        return evolve(self.space._grid(), rules=rules, prices=prices)

    def bounds_of(self, output: str | None) -> Range | None:
        """Return the bounds of a named output, or with None, those of a plain number."""
        if isinstance(self.bounds, dict):
            return None if output is None else self.bounds.get(output)
        deciding = self.deciding
        return self.bounds if output in deciding or not deciding else None

    def bounds_of_sum(self, weights: Weights) -> Range | None:
        """Return what a weighted sum can never pass in one replication, if that is known."""
        ends = []
        for name, weight in self.on_outputs(weights).items():
            if (bounds := self.bounds_of(name)) is None:
                return None
            ends.append(sorted(weight * end for end in bounds))
        if self.space:
            rows = zip(self.space._amounts(weights).tolist(), self.space._grid().sizes, strict=True)
            ends += [[min(row[:size]), max(row[:size])] for row, size in rows]
        return sum(low for low, _ in ends), sum(high for _, high in ends)


def pose(
    alternatives: Labels | Space, objective: object, constraints: object, bounds: object
) -> Question:
    """Check and normalize what a study is to find."""
    space = alternatives if isinstance(alternatives, Space) else None
    question = Question(bounds=_all_bounds(bounds), space=space, stated=_constraints(constraints))
    limits = tuple(each for each in question.stated if not _is_rule(question, each))
    question = evolve(question, constraints=limits)
    question = evolve(question, objective=_objective(question, alternatives, objective))
    if objective is None and question.constraints:
        raise SettingError(
            "There are constraints, but no objective to choose by among the alternatives that meet "
            "them. Give one: the name of an output, or each alternative's known cost."
        )
    if objective is None and isinstance(question.bounds, dict):
        raise SettingError(
            "bounds names outputs, but the study has no objective that does. Name the objective, "
            "or give one pair (low, high)."
        )
    if space and isinstance(question.bounds, dict):
        _check_bounded(space, question.bounds)
    _check_attainable(question)
    return question


def _is_rule(question: Question, constraint: Constraint) -> bool:
    _check_factors(question.space, constraint._weights)
    outputs = list(question.on_outputs(constraint._weights))
    if outputs and isinstance(constraint, Exactly):
        raise SettingError(
            f"{constraint} is a rule on factors. {_no_factor(question.space, outputs[0])} If it is "
            "an output, hold its mean between two limits with AtLeast and AtMost."
        )
    if outputs and not constraint.tolerance:
        raise SettingError(
            f"{constraint} has no tolerance, as a rule on factors would. "
            f"{_no_factor(question.space, outputs[0])} If it is an output, give a tolerance, "
            f"{MARGIN}."
        )
    if constraint.tolerance and not outputs:
        rule = f"{type(constraint).__name__}({constraint._weights}, {constraint.limit:g})"
        raise SettingError(
            f"{constraint} is a rule on factors, which is checked exactly, so it has no tolerance. "
            f"Write {rule}. If you mean an output, give it a name that no factor has."
        )
    return not outputs


def _check_factors(space: Space | None, weights: Weights) -> None:
    for name, weight in weights.items():
        if isinstance(weight, dict) and not (space and name in space._levels):
            raise SettingError(
                f"The weight of {name!r} maps levels to amounts, as only a factor's may. "
                f"{_no_factor(space, name)} An output's weight is one number."
            )
    if space:
        space._amounts(weights)


def _check_bounded(space: Space, names: Iterable[str]) -> None:
    for name in names:
        if name in space._levels:
            raise SettingError(f"{name!r} is a factor, and only outputs have bounds. Leave it out.")


def _no_factor(space: Space | None, name: str) -> str:
    return space._no_factor(name) if space else "The alternatives are no Space, and so have none."


def _objective(
    question: Question, alternatives: Labels | Space, given: Any
) -> str | Weights | Costs | None:
    space = question.space
    if given is None:
        return None
    if space and isinstance(given, Costs) and given._places == space:
        unknown = np.isnan(np.array(given.values, dtype=float))
        if len(freed := np.flatnonzero(unknown & question.grid().obey(None))):
            raise SettingError(_barred(space._design(freed.item(0))))
        return given
    if isinstance(given, str) and space and given in space._levels:
        given = {given: 1}
    if isinstance(given, Mapping):
        weights = checked_weights("objective", given)
        _check_factors(space, weights)
        return weights
    if isinstance(given, str):
        return checked_name("objective", given)
    if not callable(given):
        raise SettingError(
            "objective must be the name of an output, a dict of their weights, or a function that "
            f"gives an alternative's known cost, not {reprlib.repr(given)}."
        )
    if space is None:
        return Costs.of(alternatives, (_cost(given, label) for label in alternatives))
    if space.size > _MAX_COSTED:
        raise SettingError(
            f"A function as objective is called for every design, and {many(space.size)} are "
            f"more than the {_MAX_COSTED:,} allowed. Give weights on the factors, such as "
            f"{{{next(iter(space._levels))!r}: 300}}, or return the cost as an output."
        )
    obeying = question.grid().obey(None).tolist()
    designs = zip(map(space._design, range(space.size)), obeying, strict=True)
    costs = (_checked_cost(d, _cost(given, d)) if ok else None for d, ok in designs)
    return Costs.of(space, costs)


def _barred(design: Label) -> str:
    return (
        f"The cost of {describe(design)} is not known, since it broke a rule of the study that "
        "these costs are from. Give the function itself as the objective."
    )


def _cost(function: Any, alternative: Label) -> object:
    try:
        return function(fresh(alternative))
    except Exception as error:
        raise SettingError(
            f"The objective raised {error!r} for alternative {describe(alternative)}. A function "
            "is called with the alternative alone, for a cost that is known without simulating. "
            "For a simulated one, give the name of an output, or a dict of their weights."
        ) from error


def _checked_cost(alternative: Label, cost: object) -> float:
    try:
        return checked_number("", cost)
    except SettingError:  # Naming the alternative is slow, and there may be a million.
        return checked_number(f"The objective of alternative {describe(alternative)}", cost)


def _constraints(given: object) -> tuple[Constraint, ...]:
    if given is None:
        return ()
    listed = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(each, AtMost | AtLeast | Exactly) for each in listed):
        raise SettingError(
            "constraints must be a list such as [rsb.AtMost('wait', 10, tolerance=0.5)], "
            f"not {reprlib.repr(given)}."
        )
    return listed


def _all_bounds(given: object) -> Range | dict[str, Range] | None:
    if isinstance(given, Mapping):
        return {
            checked_name("A key of bounds", name): _bounds(f"The bounds of {name!r}", pair)
            for name, pair in given.items()
        } or None
    return None if given is None else _bounds("bounds", given)


def _bounds(what: str, given: Any) -> Range:
    try:
        low, high = (checked_number(what, end) for end in given)
    except (TypeError, ValueError):
        low = high = 0.0
    if low >= high:
        raise SettingError(
            f"{what} must be two finite numbers (low, high), the first below the second, not "
            f"{reprlib.repr(given)}. Leave them out for an output that has no known limit."
        )
    return low, high


def _check_attainable(question: Question) -> None:
    """Refuse limits that no mean could clearly meet, to which the answer could always be "none"."""
    for most, least in product(question.constraints, repeat=2):
        if most._weights == least._weights and most._sign > least._sign:
            if least.limit > most.limit:
                raise SettingError(
                    f"The limits {most} and {least} contradict each other. Correct or remove one."
                )
            if least.limit + least.tolerance > most.limit - most.tolerance:
                raise SettingError(
                    f"No mean can meet both {most} and {least} by their tolerances. Move the "
                    "limits apart, or make the tolerances smaller."
                )
    for each in question.constraints:
        bounds = question.bounds_of_sum(each._weights)
        room = max(each._sign * (each.limit - end) for end in bounds) if bounds else math.inf
        if room < each.tolerance:
            remedy = "Correct the limit or the bounds, or lower the tolerance."
            raise SettingError(
                f"No mean within the bounds {bounds} can meet {each} by its tolerance of "
                f"{each.tolerance:g}. {remedy if room else NEVER}"
            )
