"""The books of a study: its ledger and its progress, kept in step with each other and its file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from rsb_asktell._answers import news
from rsb_asktell._definition import Definition
from rsb_asktell._errors import SettingError, StorageError
from rsb_asktell._ledger import Ledger, Run
from rsb_asktell._procedures import Procedure, Samples
from rsb_asktell._progress import Progress
from rsb_asktell._store import Bookmark, Store


class Books:
    """A study in memory.

    Recording an answer never takes a step, so it costs the same in a study of any size. Steps
    are taken by `advance`, when someone wants to know what comes next.
    """

    def __init__(self, definition: Definition, progress: Progress, runs: Iterable[Run] = ()):
        self.definition = definition
        self.progress = progress
        self.ledger = Ledger(definition.shape)
        self._awaited: tuple[Progress | None, list[int]] = (None, [])
        self._file(runs)

    def record(self, answers: list[Run]) -> None:
        """File all of the answers, or none if any conflicts with what is held."""
        self._file(news(self.definition, self.ledger, answers))

    def advance(self) -> None:
        """Take every step for which all the replications are in."""
        while not self.progress.state.done and self._round_is_complete():
            self.progress = self.progress.step(self.samples())

    def extend(self, procedure: Procedure) -> None:
        self.advance()  # So that the outcome does not hang on whether anyone had looked.
        self.progress = self.progress.extended(procedure)

    def samples(self) -> Samples:
        """Return what the procedure has called for, as far as it is in."""
        sign = 1.0 if self.definition.direction == "minimize" else -1.0
        return self.ledger.samples(self.progress.state.targets, sign)

    def lacks_used_values(self) -> bool:
        return bool((self.ledger.filled < self.progress.state.used).any())

    def _file(self, runs: Iterable[Run]) -> None:
        for system, start, values in runs:
            self.ledger.add(system, start, values)

    def _round_is_complete(self) -> bool:
        targets = self.progress.state.targets
        if self._awaited[0] is not self.progress:
            self._awaited = self.progress, np.flatnonzero(targets > self.ledger.filled).tolist()
        short = self._awaited[1]
        while short and self.ledger.has(short[-1], targets.item(short[-1])):
            short.pop()
        return not short


class StoredBooks(Books):
    """A study in memory and in a file, into which other processes may tell as well."""

    def __init__(self, path: str | os.PathLike[str], new: Books | None = None) -> None:
        """Open the file, after storing ``new`` in it if it holds no study yet."""
        self._store = Store(path, create=new is not None)
        if new is not None:
            self._store.create_if_empty(new.definition, new.progress)
        definition, progress, self._mark = self._store.transact(self._store.open, write=False)
        super().__init__(definition, progress)
        self._store.transact(self._catch_up, write=False)
        if self.lacks_used_values():
            raise self._store.damaged("observations that it used are missing")

    def record(self, answers: list[Run]) -> None:
        def append() -> tuple[list[Run], Bookmark]:
            self._catch_up()
            new = news(self.definition, self.ledger, answers)
            return new, self._store.append(self._mark, new)

        new, mark = self._store.transact(append, write=True)
        self._file(new)
        self._mark = mark

    def advance(self) -> None:
        self._store.transact(self._catch_up, write=False)
        before = self.progress
        super().advance()
        if self.progress is not before:
            # Steps follow from the observations, so a reader that cannot save them loses nothing.
            with suppress(StorageError):
                save = partial(self._store.save, self._mark, self.progress)
                self._mark = self._store.transact(save, write=True)

    def extend(self, procedure: Procedure) -> None:
        def save() -> tuple[Progress, Bookmark]:
            self._catch_up()
            Books.advance(self)
            extended = self.progress.extended(procedure)
            return extended, self._store.save(self._mark, extended)

        self.progress, self._mark = self._store.transact(save, write=True)

    def resume(self, definition: Definition, procedure: Procedure) -> None:
        """Check that these are the stored settings, and extend the study if they go further."""
        stored = self.progress.procedure
        differences = list(definition.differences(self.definition))
        if type(procedure) is not type(stored):
            differences.append(("procedure", procedure, stored))
        else:
            differences += [
                (setting, value, getattr(stored, setting))
                for setting, value in procedure._settings().items()
                if value != getattr(stored, setting) and setting != stored._extensible
            ]
        if differences:
            field, here, there = differences[0]
            raise SettingError(
                f"The study in {self._store.path} differs in its {field}: it has {there!r:.300} "
                f"where this one has {here!r:.300}. Put {field} back to resume it, or store the "
                "new study in another file."
            )
        if procedure._goes_beyond(stored):
            self.extend(procedure)

    def _catch_up(self) -> None:
        runs, progress, mark = self._store.read(self._mark, self.definition.shape)
        self._file(runs)
        self.progress = progress or self.progress
        self._mark = mark
