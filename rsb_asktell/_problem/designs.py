"""Which designs of a space a study lists as its alternatives, to begin with."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._problem.listing import MAX_SYSTEMS
from rsb_asktell._problem.question import Question
from rsb_asktell._procedures import Procedure


def design_number(question: Question, what: str, given: object) -> int:
    """Return the number of a design, if it is in the space and obeys the rules."""
    assert question.space is not None
    number = question.space._number(what, given)
    for rule in question.rules:
        if not Question(space=question.space, stated=(rule,)).grid().allows(number):
            raise SettingError(
                f"{what} is {given!r:.300}, which breaks the rule {rule}, and so is never run. "
                "Loosen the rule, or give another design."
            )
    return number


def start_numbers(question: Question, given: object, procedure: Procedure) -> tuple[int, ...]:
    """Return the numbers of the designs to try first, each once."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        given = [given]
    if isinstance(given, str) or hasattr(given, "columns") or not isinstance(given, Iterable):
        raise SettingError(
            "start must be a list of designs, each a dict with a level of every factor, not "
            f"{reprlib.repr(given)}."
        )
    designs = list(given)
    if designs and not procedure._searches:
        raise SettingError(
            f"start is for a search, and {type(procedure).__name__} has all the alternatives from "
            "the beginning. Leave it out."
        )
    numbers = (design_number(question, "A design in start", design) for design in designs)
    return tuple(dict.fromkeys(numbers))


def first_design(question: Question, sign: float) -> int:
    """Return a design from which a search can begin."""
    if (design := question.grid(sign).cheapest()) is None:
        raise _no_design(question)
    return design


def check_neighbours_fit(question: Question, m: int) -> None:
    """Raise SettingError unless a study under ``m`` scenarios can hold a design's neighbours."""
    grid = question.grid()
    kinds = zip(grid.sizes, grid.ordered, strict=True)
    steps = [min(size - 1, 2) if ordered else size - 1 for size, ordered in kinds]
    neighbours = sum(grid.sizes) + (sum(steps) ** 2 - sum(n * n for n in steps)) // 2
    if neighbours * m > MAX_SYSTEMS:
        raise SettingError(
            f"A design has some {neighbours:,} neighbours, each with {m:,} scenarios, and a study "
            f"holds at most {MAX_SYSTEMS:,} systems. Give fewer levels that have no order, or "
            "fewer scenarios."
        )


def all_designs(question: Question, m: int) -> tuple[int, ...]:
    """Return the designs that obey the rules, if a study under ``m`` scenarios can hold them."""
    grid = question.grid()
    count = grid.size
    if count <= MAX_SYSTEMS:
        count = len(designs := np.flatnonzero(grid.obey(None)))
        if not count:
            raise _no_design(question)
        if count * m <= MAX_SYSTEMS:
            return tuple(designs.tolist())
    raise SettingError(
        f"The space has {count:,} designs, which are too many to run them all: a study holds at "
        f"most {MAX_SYSTEMS:,} systems (designs times scenarios). Use the procedure Search, which "
        "tries few of them, or on a small budget, BayesianSearch."
    )


def _no_design(question: Question) -> SettingError:
    return SettingError(
        f"No design obeys the rules ({'; '.join(map(str, question.rules))}). Loosen one, or give "
        "the factors more levels."
    )
