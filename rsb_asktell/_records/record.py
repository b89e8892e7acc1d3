"""The record of a study: its observations and rounds, in step with each other and its file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from rsb_asktell._errors import SettingError, StorageError
from rsb_asktell._problem import Definition, differences
from rsb_asktell._procedures import Procedure, Samples
from rsb_asktell._records.answers import news
from rsb_asktell._records.observations import Observations, Run
from rsb_asktell._records.rounds import Rounds
from rsb_asktell._records.storage import Bookmark, Storage


class Record:
    """A study in memory.

    Recording an answer never takes a step, so it costs the same in a study of any size. Steps
    are taken by `advance`, when someone wants to know what comes next.
    """

    def __init__(self, definition: Definition, rounds: Rounds, runs: Iterable[Run] = ()):
        self.definition = definition
        self.rounds = rounds
        self.observations = Observations(definition.shape)
        self._awaited: tuple[Rounds | None, list[int]] = (None, [])
        self._file(runs)

    def add(self, answers: list[Run]) -> None:
        """File all of the answers, or none if any conflicts with what is held."""
        self._file(news(self.definition, self.observations, answers))

    def advance(self) -> None:
        """Take every step for which all the replications are in."""
        while not self.rounds.state.done and self._round_is_complete():
            self.rounds = self.rounds.step(self.samples())

    def extend(self, procedure: Procedure) -> None:
        self.advance()  # So that the outcome does not hang on whether anyone had looked.
        self.rounds = self.rounds.extended(procedure)

    def samples(self) -> Samples:
        """Return what the procedure has called for, as far as it is in."""
        sign = 1.0 if self.definition.direction == "minimize" else -1.0
        return self.observations.samples(self.rounds.state.targets, sign)

    def lacks_used_values(self) -> bool:
        return bool((self.observations.filled < self.rounds.state.used).any())

    def _file(self, runs: Iterable[Run]) -> None:
        for system, start, values in runs:
            self.observations.add(system, start, values)

    def _round_is_complete(self) -> bool:
        targets = self.rounds.state.targets
        if self._awaited[0] is not self.rounds:
            self._awaited = self.rounds, np.flatnonzero(targets > self.observations.filled).tolist()
        short = self._awaited[1]
        while short and self.observations.has(short[-1], targets.item(short[-1])):
            short.pop()
        return not short


class StoredRecord(Record):
    """A study in memory and in a file, into which other processes may tell as well."""

    def __init__(self, path: str | os.PathLike[str], new: Record | None = None) -> None:
        """Open the file, after storing ``new`` in it if it holds no study yet."""
        self._storage = Storage(path, create=new is not None)
        if new is not None:
            self._storage.create_if_empty(new.definition, new.rounds)
        definition, rounds, self._mark = self._storage.transact(self._storage.open, write=False)
        super().__init__(definition, rounds)
        self._storage.transact(self._catch_up, write=False)
        if self.lacks_used_values():
            raise self._storage.damaged("observations that it used are missing")

    def add(self, answers: list[Run]) -> None:
        def append() -> tuple[list[Run], Bookmark]:
            self._catch_up()
            new = news(self.definition, self.observations, answers)
            return new, self._storage.append(self._mark, new)

        new, mark = self._storage.transact(append, write=True)
        self._file(new)
        self._mark = mark

    def advance(self) -> None:
        self._storage.transact(self._catch_up, write=False)
        before = self.rounds
        super().advance()
        if self.rounds is not before:
            # Steps follow from the observations, so a reader that cannot save them loses nothing.
            with suppress(StorageError):
                save = partial(self._storage.save, self._mark, self.rounds)
                self._mark = self._storage.transact(save, write=True)

    def extend(self, procedure: Procedure) -> None:
        def save() -> tuple[Rounds, Bookmark]:
            self._catch_up()
            Record.advance(self)
            extended = self.rounds.extended(procedure)
            return extended, self._storage.save(self._mark, extended)

        self.rounds, self._mark = self._storage.transact(save, write=True)

    def resume(self, definition: Definition, procedure: Procedure) -> None:
        """Check that these are the stored settings, and extend the study if they go further."""
        stored = self.rounds.procedure
        for difference in differences((self.definition, stored), (definition, procedure)):
            if not difference.extensible:
                setting, (there, here) = difference.setting, difference.first_parts()
                raise SettingError(
                    f"The study in {self._storage.path} differs in its {setting}: it has "
                    f"{there!r:.300} where this one has {here!r:.300}. Put {setting} back to "
                    "resume it, or store the new study in another file."
                )
        if procedure._goes_beyond(stored):
            self.extend(procedure)

    def _catch_up(self) -> None:
        runs, rounds, mark = self._storage.read(self._mark, self.definition.shape)
        self._file(runs)
        self.rounds = rounds or self.rounds
        self._mark = mark
