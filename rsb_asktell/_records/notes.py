"""What a simulator says about its values, such as the share of customers that a mean leaves out.

Notes decide nothing. They are kept with the values, and become warnings of the result.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._records.observations import Run

NOTED_REPLICATIONS = 20  # A system's first few show its share well enough, so no more are kept.


class Note(NamedTuple):
    """A remark on one output of one replication. `NotedValues` describes the fields."""

    replication: int
    output: str | None
    message: str
    share: float | None


SystemNote: TypeAlias = tuple[int, Note]


class NotedValues(list[Any]):
    """The list of a request's values, with notes on them that `Study.tell` keeps for the result.

    A simulator's ``run(request)`` may return this in place of a list. The adapters do.

    Parameters
    ----------
    values : iterable
        A value for each replication.
    notes : iterable of (replication, output, message, share)
        The replication's number, counted as ``request.start`` is; the output's name, or None for
        all; what is wrong and what to do; and the share of observations that the output leaves
        out, from 0 to 1. The message becomes a warning of the result if the output decides, and
        the selection's mean share in some scenario is at least 0.1, or differs by at least 0.05
        from its closest rival's. One with a share of None always does. Only notes on a system's
        first 20 replications are kept, and a replication without the note has a share of 0.

    Examples
    --------
    >>> NotedValues([4.2], [(0, "wait", "Some callers were still on hold.", 0.3)])
    [4.2]
    """

    def __init__(self, values: Iterable[Any] = (), notes: Iterable[Iterable[Any]] = ()) -> None:
        super().__init__(values)
        self.notes = [_checked(note) for note in notes]


def _checked(note: Iterable[Any]) -> Note:
    match tuple(note):
        case replication, str() | None as output, str(message), Real() | None as share:
            fraction = None if share is None else float(share)
            if fraction is None or 0 <= fraction <= 1:
                return Note(whole_number("replication", replication, 0), output, message, fraction)
    raise SettingError(
        "A note must be a replication's number, an output's name or None, a message, and a share "
        f"from 0 to 1 or None, not {note!r}."
    )


def notes_on(values: object, start: int, stop: int) -> list[Note]:
    """Return the notes to keep from ``values``, on replications ``start`` to ``stop - 1``."""
    if not isinstance(values, NotedValues):
        return []
    kept = range(start, min(stop, NOTED_REPLICATIONS))
    return [note for note in values.notes if note.replication in kept]


def with_notes(values: list[Any], notes: list[Note]) -> list[Any]:
    """Return the values with these notes, or as they are if there are none."""
    return NotedValues(values, notes) if notes else values


def notes_for(runs: list[Run], notes: Iterable[SystemNote]) -> list[SystemNote]:
    """Return those of the notes that are on the replications in ``runs``."""
    if not (notes := list(notes)):
        return []
    present = {
        (system, replication)
        for system, start, values in runs
        for replication in range(start, min(start + len(values), NOTED_REPLICATIONS))
    }
    return [(system, note) for system, note in notes if (system, note.replication) in present]


class Notes:
    """A study's notes, by system."""

    def __init__(self, notes: Iterable[SystemNote] = ()) -> None:
        # Tuples, so that a result can read them while another thread tells.
        self._by_system: dict[int, tuple[Note, ...]] = {}
        self.add(notes)

    def __iter__(self) -> Iterator[SystemNote]:
        for system in sorted(self._by_system):
            yield from ((system, note) for note in self.of(system))

    def of(self, system: int) -> tuple[Note, ...]:
        """Return the notes on a system, by replication."""
        return self._by_system.get(system, ())

    def add(self, notes: Iterable[SystemNote]) -> None:
        for system, note in notes:
            if note not in (held := self.of(system)):
                self._by_system[system] = tuple(sorted((*held, note), key=lambda each: each[0]))


def encode_notes(notes: Iterable[SystemNote]) -> list[list[Any]]:
    return [[system, *note] for system, note in notes]


def decode_notes(rows: Iterable[Any]) -> list[SystemNote]:
    return [(whole_number("system", system, 0), _checked(note)) for system, *note in rows]
