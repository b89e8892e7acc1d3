"""Constraints: limits on the means of outputs, and rules on factors."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from typing import Any, ClassVar

from attrs import field, frozen

from rsb_asktell._checks import real_number
from rsb_asktell._errors import SettingError
from rsb_asktell._problem.labels import normalize, plain
from rsb_asktell._problem.space import Weights
from rsb_asktell._problem.values import MAX_MAGNITUDE

NEVER = (
    "No number of runs can prove that something never happens: move the limit by an amount that "
    "you could accept, such as 0.01 in place of 0, with half of that as the tolerance."
)
MARGIN = "the least margin that makes an alternative clearly good enough"


@frozen(init=False)
class Constraint:
    """A limit on the mean of an output or of a weighted sum, in every scenario; or a rule."""

    output: str | Weights = field(hash=False)
    limit: float
    tolerance: float = field(kw_only=True)  # 0 for a rule.

    _sign: ClassVar[float]  # Makes it an upper limit.
    _words: ClassVar[str]

    def __init__(
        self, output: str | Mapping[str, Any], limit: float, *, tolerance: float | None = None
    ) -> None:
        summed: str | Weights
        if isinstance(output, Mapping):
            summed = checked_weights("a constraint", output)
            tolerance = None if tolerance == 0 else tolerance  # As a rule's repr shows it.
        else:
            summed = checked_name("The output of a constraint", output)
            if tolerance is None:
                raise TypeError(
                    f"The limit on {summed!r} needs a tolerance, {MARGIN}. A rule on a factor "
                    f"needs none, and is written with weights: {{{summed!r}: 1}}."
                )
        name = _name_of(summed)
        limit = checked_number(f"The limit on {name!r}", limit)
        if tolerance == 0 and limit == 0:
            raise SettingError(f"The tolerance on {name!r} must be above 0. {NEVER}")
        if tolerance is not None:
            expected = f"a number above 0, {MARGIN}"
            tolerance = real_number(f"The tolerance on {name!r}", tolerance, 0, math.inf, expected)
        self.__attrs_init__(summed, limit, tolerance=tolerance or 0.0)

    @property
    def name(self) -> str:
        """The name of the output, or the weighted sum as text."""
        return _name_of(self.output)

    @property
    def _weights(self) -> Weights:
        return self.output if isinstance(self.output, dict) else {self.output: 1.0}

    def __str__(self) -> str:
        return f"{self.name} {self._words} {self.limit:g}"


class AtMost(Constraint):
    """The mean of an output, or of a weighted sum, must be at most a limit in every scenario.

    With a `Space`, weights on factors alone make a *rule*: a design that breaks it is never run.

    Parameters
    ----------
    output : str or mapping
        The name under which the simulator returns it, or weights by name. A factor's name stands
        for its level, or may map its levels to amounts.
    limit : float
        The selection meets this itself, with the study's confidence.
    tolerance : float
        An alternative that meets the limit by less than this may be passed over. Halving it can
        take four times the replications. A rule has none.

    Examples
    --------
    >>> print(AtMost({"late": 1, "patients": -0.1}, 0, tolerance=0.5))
    late - 0.1 * patients at most 0
    """

    __slots__ = ()
    _sign, _words = 1.0, "at most"


class AtLeast(Constraint):
    """The mean of an output, or of a weighted sum, must be at least a limit. See `AtMost`."""

    __slots__ = ()
    _sign, _words = -1.0, "at least"


class Exactly(Constraint):
    """A rule on the factors of a `Space`: their weighted sum must equal a total.

    It is the same as an `AtMost` with an `AtLeast`. A design that breaks it is never run.

    Parameters
    ----------
    weights : mapping
        Weights by the factor's name, or for each of its levels an amount.
    total : float
        What is shared out among the factors.

    Examples
    --------
    >>> print(Exactly({"short": 6, "long": 12}, 240))
    12 * long + 6 * short exactly 240
    """

    __slots__ = ()
    _words = "exactly"

    def __init__(self, weights: Mapping[str, Any], total: float) -> None:
        if not isinstance(weights, Mapping):
            raise SettingError(
                "Exactly takes weights on factors, as in Exactly({'day': 1, 'night': 1}, 20), "
                f"not {reprlib.repr(weights)}."
            )
        super().__init__(weights, total)

    def __repr__(self) -> str:
        return f"Exactly({self.output!r}, {self.limit!r})"

    @property
    def total(self) -> float:
        """What is shared out."""
        return self.limit


def checked_name(what: str, given: object) -> str:
    if not (isinstance(given, str) and given):
        raise SettingError(f"{what} must be a name such as 'wait', not {reprlib.repr(given)}.")
    return str.__str__(given)


def checked_number(what: str, given: object) -> float:
    return real_number(what, given, -MAX_MAGNITUDE, MAX_MAGNITUDE, "a finite number")


def checked_weights(what: str, given: Mapping[str, Any]) -> Weights:
    weights: Weights = {}
    for key, weight in given.items():
        name = checked_name(f"A key of {what}", key)
        if isinstance(weight, Mapping):
            weights[name] = {
                plain(normalize(level)): checked_number(f"The amount for {name} {level!r}", amount)
                for level, amount in weight.items()
            }
        else:
            weights[name] = checked_number(f"The weight of {name!r}", weight)
    if not any(weights.values()):
        raise SettingError(f"{what} gives no output a weight: give one other than 0.")
    return dict(sorted(weights.items()))  # So that their order cannot move the sum's last bit.


def _name_of(output: str | Weights) -> str:
    if isinstance(output, str):
        return output
    terms = []
    for name, weight in output.items():
        if isinstance(weight, dict):
            amounts = ", ".join(f"{level}: {amount:.12g}" for level, amount in weight.items())
            terms.append(f"+ {name}({amounts})")
        elif weight:
            times = f"{abs(weight):.12g} * " * (abs(weight) != 1)
            terms.append(f"{'+' if weight > 0 else '-'} {times}{name}")
    return " ".join(sorted(terms, key=lambda term: term[0])).removeprefix("+ ")
