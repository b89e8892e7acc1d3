"""Values that one study takes over from another."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import frozen

from rsb_asktell._errors import SettingError, TellError
from rsb_asktell._problem import Definition, Label, describe, identity, is_infeasible, plain
from rsb_asktell._procedures import Ints, Procedure
from rsb_asktell._records.answers import check_infeasible, check_usable
from rsb_asktell._records.notes import SystemNote
from rsb_asktell._records.observations import Run

System = tuple[Label, Label]  # An alternative and a scenario.


@frozen
class Reused:
    """Which of a study's values came from earlier ones."""

    spans: tuple[tuple[int, int, int], ...] = ()  # System, start and stop.
    # Systems that only earlier studies had, numbered on from the study's own. Their values are
    # kept aside, so that a later study can have them back.
    dropped: tuple[System, ...] = ()

    def count(self, limits: Ints | None = None) -> int:
        """Return how many they are: all, or those below each system's limit."""
        return sum(
            stop - start if limits is None else max(min(stop, limits.item(system)) - start, 0)
            for system, start, stop in self.spans
        )

    def by_place(self, definition: Definition) -> Reused:
        """Return those of the listed systems, each under its place and not its number."""
        if not (definition.grid and self.spans):
            return self
        places = definition.places
        return Reused(tuple((places[n], a, b) for n, a, b in self.spans if n in places))


@frozen
class Offer:
    """All the values of an earlier study."""

    definition: Definition
    dropped: tuple[System, ...]
    runs: list[Run]
    notes: tuple[SystemNote, ...] = ()

    def check(self, definition: Definition, procedure: Procedure) -> None:
        """Raise SettingError unless the study of ``definition`` can use these values."""
        if not definition.crn and not _same_systems(definition, self.definition):
            raise SettingError(
                "The earlier study has crn=False, so a system's random numbers follow from its "
                "place, and its values fit only the same alternatives and scenarios in the same "
                "order. Put those back, or start afresh with common random numbers."
            )
        try:
            for run in self.renumbered(definition, ())[0]:
                if run[0] >= definition.n_numbers:
                    continue
                if is_infeasible(run[2]):
                    check_infeasible(definition, procedure, run)
                elif _may_be_unusable(definition, run):
                    check_usable(definition, run)
        except TellError as error:
            raise SettingError(f"The earlier study's values cannot be reused: {error}") from None

    def mismatch(self, definition: Definition) -> str | None:
        """Return a warning if there are values, but none is of a system of ``definition``."""
        runs, systems = self.renumbered(definition, ())
        if not runs or any(number < definition.n_numbers for number, _, _ in runs):
            return None
        return (
            f"No run of the earlier study can be reused, because {_cause(systems, definition)}. "
            "A run fits only the very same alternative and scenario, so this study starts afresh."
        )

    def has_found_a_start(self, definition: Definition) -> bool:
        """Return whether the earlier study ran a start of this one, which it was not given."""
        given = set(map(identity, self.definition.starts))
        new = set(map(identity, definition.starts)) - given
        return bool(new) and not new.isdisjoint(map(identity, self.definition.alternatives))

    def renumbered(
        self, definition: Definition, dropped: Iterable[System]
    ) -> tuple[list[Run], tuple[System, ...]]:
        """Return the runs under another study's numbers, and the systems that it lacks."""
        find, own, others = definition.numbering(), definition.n_numbers, list(dropped)
        places = {identity(system): place for place, system in enumerate(others)}
        runs, theirs = [], self.definition.n_numbers
        for old, start, values in self.runs:
            system = (
                self.definition.labels_of_number(old)
                if old < theirs
                else self.dropped[old - theirs]
            )
            if (number := find(*system)) is None:
                number = own + places.setdefault(identity(system), len(others))
                if number == own + len(others):
                    others.append(system)
            runs.append((number, start, values))
        return runs, tuple(others)

    def renumbered_notes(
        self, definition: Definition, dropped: Iterable[System]
    ) -> list[SystemNote]:
        """Return the notes under the numbers that `renumbered` gives to their systems."""
        if not self.notes:
            return []
        runs, _ = self.renumbered(definition, dropped)
        numbers = {old[0]: new[0] for old, new in zip(self.runs, runs, strict=True)}
        return [(numbers[system], note) for system, note in self.notes if system in numbers]


def _cause(earlier: tuple[System, ...], definition: Definition) -> str:
    """Return the likeliest reason why a study has none of the earlier systems."""
    alternative, scenario = definition.labels(0)
    then, now = _factors(earlier[0][0]), _factors(alternative)
    if then and (added := [name for name in now if name not in then]):
        return f"its alternatives lack the factor {added[0]!r}"
    if now and (removed := [name for name in then if name not in now]):
        return f"this study lacks its factor {removed[0]!r}"
    lists = {id(listed): listed for listed in definition.listed_scenarios}.values()  # Usually one.
    scenarios = {identity(label) for listed in lists for label in listed.labels}
    if any(identity(label) in scenarios for _, label in earlier):
        kind, there, here = "alternatives", earlier[0][0], alternative
    else:
        kind, there, here = "scenarios", earlier[0][1], scenario
    return (
        f"its runs are of other {kind}: it has {_shown(there)}, for instance, where this one has "
        f"{_shown(here)}"
    )


def _factors(alternative: Label) -> list[str]:
    label = plain(alternative)
    return list(label) if isinstance(label, dict) else []


def _shown(label: Label) -> str:
    return f"{repr(label) if isinstance(label, str) else describe(label):.200}"  # "8" is not 8.


def _same_systems(a: Definition, b: Definition) -> bool:
    if a.grid and b.grid:
        return a.space == b.space and a.shared_scenarios == b.shared_scenarios
    if a.grid or b.grid:
        return False
    return a.alternatives == b.alternatives and a.scenarios == b.scenarios


def _may_be_unusable(definition: Definition, run: Run) -> bool:
    """Return False for plain numbers that are asked nothing new, which need no second check."""
    question = definition.question
    return bool(run[2].dtype.names or question.objective is not None or question.bounds)
