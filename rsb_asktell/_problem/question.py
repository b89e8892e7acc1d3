"""What a study asks of its outputs: the objective, the constraints and the bounds."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from itertools import product
from typing import Any, ClassVar

from attrs import field, frozen

from rsb_asktell._checks import real_number
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.labels import Label, Labels, describe, fresh, identity, normalize
from rsb_asktell._problem.values import MAX_MAGNITUDE
from rsb_asktell._procedures import Range

_NEVER = (
    "No number of runs can prove that something never happens: move the limit by an amount that "
    "you could accept, such as 0.01 in place of 0, with half of that as the tolerance."
)


@frozen(init=False)
class Constraint:
    """A limit on the mean of one output, in every scenario."""

    output: str
    limit: float
    tolerance: float = field(kw_only=True)

    _sign: ClassVar[float]  # Makes it an upper limit.
    _words: ClassVar[str]

    def __init__(self, output: str, limit: float, *, tolerance: float) -> None:
        output = _name("The output of a constraint", output)
        margin = "a number above 0, the least margin that makes an alternative clearly good enough"
        if tolerance == 0 and limit == 0:
            raise SettingError(f"The tolerance on {output!r} must be above 0. {_NEVER}")
        self.__attrs_init__(
            output,
            _number(f"The limit on {output!r}", limit),
            tolerance=real_number(f"The tolerance on {output!r}", tolerance, 0, math.inf, margin),
        )

    def __str__(self) -> str:
        return f"{self.output} {self._words} {self.limit:g}"


class AtMost(Constraint):
    """The mean of an output must be at most a limit, in every scenario.

    Parameters
    ----------
    output : str
        The name under which the simulator returns it.
    limit : float
        The selection meets this itself, with the study's confidence.
    tolerance : float
        An alternative that meets the limit by less than this may be passed over. Halving it can
        take four times the replications.
    """

    __slots__ = ()
    _sign, _words = 1.0, "at most"


class AtLeast(Constraint):
    """The mean of an output must be at least a limit, in every scenario. See `AtMost`."""

    __slots__ = ()
    _sign, _words = -1.0, "at least"


@frozen(repr=False)
class Costs:
    """An objective that is known without simulating, as a function of the alternative."""

    values: tuple[float, ...]
    _places: dict[Hashable, int] = field(eq=False)

    @classmethod
    def of(cls, alternatives: Labels, values: Iterable[object]) -> Costs:
        checked = tuple(
            _number(f"The objective of alternative {describe(alternative)}", value)
            for alternative, value in zip(alternatives, values, strict=True)
        )
        return cls(checked, {identity(label): place for place, label in enumerate(alternatives)})

    def __call__(self, alternative: Label) -> float:
        return self.values[self._places[identity(normalize(alternative))]]

    def __repr__(self) -> str:
        return f"<known costs {list(self.values)}>"


@frozen
class Question:
    """The checked objective, constraints and bounds of a study."""

    objective: str | dict[str, float] | Costs | None = None  # None is the only output.
    constraints: tuple[Constraint, ...] = ()
    bounds: Range | dict[str, Range] | None = None

    @property
    def costs(self) -> tuple[float, ...] | None:
        """Each alternative's objective, if it is known."""
        return self.objective.values if isinstance(self.objective, Costs) else None

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each named output that is part of the objective."""
        if isinstance(self.objective, dict):
            return {name: weight for name, weight in self.objective.items() if weight}
        return {self.objective: 1.0} if isinstance(self.objective, str) else {}

    @property
    def deciding(self) -> tuple[str, ...]:
        """The named outputs that the objective or a constraint uses."""
        return tuple(dict.fromkeys([*self.weights, *(each.output for each in self.constraints)]))

    def bounds_of(self, output: str | None) -> Range | None:
        """Return the bounds of a named output, or with None, those of a plain number."""
        if isinstance(self.bounds, dict):
            return None if output is None else self.bounds.get(output)
        deciding = self.deciding
        return self.bounds if output in deciding or not deciding else None

    def bounds_of_objective(self) -> Range | None:
        """Return what the objective of one replication can never pass, if that is known."""
        if self.objective is None:
            return self.bounds_of(None)
        ends = []
        for name, weight in self.weights.items():
            if (bounds := self.bounds_of(name)) is None:
                return None
            ends.append(sorted(weight * end for end in bounds))
        return (sum(low for low, _ in ends), sum(high for _, high in ends)) if ends else None


def pose(alternatives: Labels, objective: object, constraints: object, bounds: object) -> Question:
    """Check and normalize what a study is to find."""
    question = Question(
        _objective(alternatives, objective), _constraints(constraints), _all_bounds(bounds)
    )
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
    _check_attainable(question)
    return question


def _name(what: str, given: object) -> str:
    if not (isinstance(given, str) and given):
        raise SettingError(f"{what} must be a name such as 'wait', not {reprlib.repr(given)}.")
    return str.__str__(given)


def _number(what: str, given: object) -> float:
    return real_number(what, given, -MAX_MAGNITUDE, MAX_MAGNITUDE, "a finite number")


def _objective(alternatives: Labels, given: Any) -> str | dict[str, float] | Costs | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        weights = {
            _name("A key of objective", name): _number(f"The weight of {name!r}", weight)
            for name, weight in given.items()
        }
        if not any(weights.values()):
            raise SettingError("objective gives no output a weight: give one other than 0.")
        return dict(sorted(weights.items()))  # So that their order cannot move the sum's last bit.
    if callable(given):
        return Costs.of(alternatives, (_cost(given, label) for label in alternatives))
    if isinstance(given, str):
        return _name("objective", given)
    raise SettingError(
        "objective must be the name of an output, a dict of their weights, or a function that "
        f"gives an alternative's known cost, not {reprlib.repr(given)}."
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


def _constraints(given: object) -> tuple[Constraint, ...]:
    if given is None:
        return ()
    listed = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(each, AtMost | AtLeast) for each in listed):
        raise SettingError(
            "constraints must be a list such as [rsb.AtMost('wait', 10, tolerance=0.5)], "
            f"not {reprlib.repr(given)}."
        )
    return listed


def _all_bounds(given: object) -> Range | dict[str, Range] | None:
    if isinstance(given, Mapping):
        return {
            _name("A key of bounds", name): _bounds(f"The bounds of {name!r}", pair)
            for name, pair in given.items()
        } or None
    return None if given is None else _bounds("bounds", given)


def _bounds(what: str, given: Any) -> Range:
    try:
        low, high = (_number(what, end) for end in given)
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
        if most.output == least.output and most._sign > least._sign:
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
        bounds = question.bounds_of(each.output)
        room = max(each._sign * (each.limit - end) for end in bounds) if bounds else math.inf
        if room < each.tolerance:
            remedy = "Correct the limit or the bounds, or lower the tolerance."
            raise SettingError(
                f"No mean within the bounds {bounds} can meet {each} by its tolerance of "
                f"{each.tolerance:g}. {remedy if room else _NEVER}"
            )
