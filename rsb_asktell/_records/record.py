"""The record of a study: its observations and rounds, in step with each other and its file."""

from __future__ import annotations

import logging
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
from attrs import evolve

from rsb_asktell._errors import CheckpointError, SettingError, StorageError, TellError
from rsb_asktell._problem import Definition, differences, is_infeasible
from rsb_asktell._procedures import Assess, Procedure, Samples
from rsb_asktell._records import checkpoint
from rsb_asktell._records.answers import news, with_usual_outputs
from rsb_asktell._records.connection import unless_replaced
from rsb_asktell._records.notes import Notes, SystemNote, notes_for
from rsb_asktell._records.observations import Observations, Pieces, Run, holes
from rsb_asktell._records.outputs import Outputs
from rsb_asktell._records.pace import Pace
from rsb_asktell._records.reuse import Offer, Reused
from rsb_asktell._records.rounds import Rounds
from rsb_asktell._records.storage import Bookmark, Storage

_log = logging.getLogger("rsb_asktell")


class Record:
    """A study in memory.

    Recording an answer never takes a step, so it costs the same in a study of any size. Steps
    are taken by `advance`, when someone wants to know what comes next.
    """

    path: Path | None = None
    _expects_no_repeats = False

    def __init__(
        self,
        definition: Definition,
        rounds: Rounds,
        runs: Iterable[Run] = (),
        reused: Reused | None = None,
        notes: Notes | None = None,
    ) -> None:
        self._definition = definition
        self.rounds = rounds
        own = definition.n_numbers
        self.observations = Observations(0 if definition.grid else own, own)
        self.reused = reused or Reused()
        self.notes = notes or Notes()
        self.pace = Pace()
        self._awaited: tuple[Rounds | None, list[int]] = (None, [])
        self._file(runs)

    @property
    def definition(self) -> Definition:
        """The definition, which in a search lists the designs that the rounds have come to."""
        self._definition = definition = self._definition.following(self.rounds.state)
        return definition

    @staticmethod
    def from_json(text: str | bytes) -> Record:
        record = Record(*checkpoint.read(text))
        if record.lacks_used_values():
            raise CheckpointError(
                "The checkpoint lacks values that it used: restore it from a copy."
            )
        return record

    def to_json(self) -> str:
        with unless_replaced():
            self.advance()
        runs = list(self.observations.runs())
        return checkpoint.write(self.definition, self.rounds, runs, self.reused, self.notes)

    def without(self, spans: Iterable[tuple[int, int, int]]) -> Record:
        """Return a copy in memory that lacks some replications, and is at its first round."""
        unwanted: dict[int, Pieces] = {}
        for system, start, stop in spans:
            unwanted.setdefault(system, Pieces()).add(start, np.empty(stop - start))
        runs = [
            (system, low, values[low - start : high - start])
            for system, start, values in self.offer().runs
            for stop in [start + len(values)]
            for low, high in holes(unwanted.get(system, Pieces()).within(start, stop), start, stop)
        ]
        first = Rounds.start(self.rounds.procedure, self.definition.shape, self.definition.goal)
        reused, notes = Reused(dropped=self.reused.dropped), Notes(notes_for(runs, self.notes))
        return Record(self.definition, first, runs, reused, notes)

    def add(self, answers: list[Run], notes: Sequence[SystemNote] = ()) -> None:
        """File all of the answers, or none if any conflicts with what is held."""
        before = self.observations.size
        new = news(self.definition, self.observations, answers)
        if notes:
            self.notes.add(notes_for(new, notes))
        self._file(new)
        self.pace.count(self.observations.size - before)

    @contextmanager
    def expecting_no_repeats(self) -> Iterator[None]:
        """Within the block, warn once if the file already has a value that is told."""
        try:
            self._expects_no_repeats = True
            yield
        finally:
            self._expects_no_repeats = False

    def close(self) -> None:
        """Release the file, if there is one. What is in memory can still be read."""

    def check_is_open(self) -> None:
        """Raise StorageError if the file was closed, so that no answer could be kept."""

    @contextmanager
    def closed_on_error(self) -> Iterator[None]:
        """Release the file if the block fails, since a traceback would keep it open."""
        try:
            yield
        except BaseException:
            self.close()
            raise

    def take_over(self, offer: Offer) -> None:
        """File those of an earlier study's values that are not held yet."""
        runs, self.reused = self._lacking(offer)
        self.notes.add(
            notes_for(runs, offer.renumbered_notes(self.definition, self.reused.dropped))
        )
        self._file(runs)

    def offer(self) -> Offer:
        """Return all the values, for another study to take over."""
        return Offer(
            self.definition, self.reused.dropped, list(self.observations.runs()), tuple(self.notes)
        )

    def advance(self) -> None:
        """Take every step for which all the replications are in."""
        while not self.rounds.state.done and self._round_is_complete():
            self.rounds = self.rounds.step(self.samples())
            if _log.isEnabledFor(logging.INFO):
                _log.info("%s", self._last_round())

    def extend(self, procedure: Procedure) -> None:
        self.advance()  # So that the outcome does not hang on whether anyone had looked.
        self.rounds = self.rounds.extended(procedure, self.samples())

    def outputs(self) -> Outputs:
        """Return what the procedure has called for, as far as it is in."""
        targets = self.rounds.state.targets
        return Outputs.of(self.definition, self.observations, targets, self.notes)

    def samples(self) -> Samples:
        return self.outputs().for_procedure()

    def lacks_used_values(self) -> bool:
        state, outputs = self.rounds.state, self.outputs()
        # Without limits, a study selects nothing only if its alternatives cannot run.
        explained = self.definition.question.constraints or outputs.excluded
        if state.done and state.leader is None and not explained:
            return True
        return bool((outputs.spent < state.used).any())

    def _file(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self.observations.add(*run)

    def _lacking(self, offer: Offer) -> tuple[list[Run], Reused]:
        """Return the values on offer that are not held, and what is reused once they are."""
        offered, dropped = offer.renumbered(self.definition, self.reused.dropped)
        try:
            # All numbers have the same outputs, so any system serves for the message.
            numbers = [(0, 0, values) for _, _, values in offered if not is_infeasible(values)]
            with_usual_outputs(self.definition, self.observations, numbers[:1])
        except TellError:
            raise SettingError(
                "The earlier study has other outputs than this one has stored, so its values "
                "cannot be added. Leave reuse out, or store the study in another file."
            ) from None
        runs = [
            (system, low, values[low - start : high - start])
            for system, start, values in with_usual_outputs(
                self.definition, self.observations, offered
            )
            for low, high in self.observations.missing(system, start, start + len(values))
        ]
        own = self.definition.n_numbers
        spans = ((s, start, start + len(values)) for s, start, values in runs if s < own)
        return runs, Reused((*self.reused.spans, *spans), dropped)

    def _round_is_complete(self) -> bool:
        targets, numbers = self.rounds.state.targets, self.definition.numbers
        if self._awaited[0] is not self.rounds:
            short = np.flatnonzero(targets > self.observations.filled(numbers)).tolist()
            self._awaited = self.rounds, short
        short = self._awaited[1]
        while short and self.observations.has(numbers[short[-1]], targets.item(short[-1])):
            short.pop()
        return not short

    def _last_round(self) -> str:
        state, history = self.rounds.state, self.rounds.history
        used = int(state.used.sum())
        facts = [f"{'Finished' if state.done else 'Round done'}: {used:,} replications used"]
        assessing = isinstance(self.rounds.procedure, Assess)
        if state.leader is not None and not assessing:
            name = self.definition.alternative_name(state.leader)
            facts.append(f"{'selected' if state.done else 'leader'} {name}")
        elif state.done and not assessing:
            limited = self.definition.question.constraints
            facts.append(f"no alternative {'meets the limits' if limited else 'can run'}")
        gap = history[-1][1] if history and history[-1][0] == used else state.gap
        if gap is not None and math.isfinite(gap):
            facts.append(f"{'regret' if assessing else 'gap'} {gap:.3g}")
        if not state.done:
            facts.append(f"{int(state.targets.sum()) - used:,} more called for")
        return ", ".join(facts)


class StoredRecord(Record):
    """A study in memory and in a file, into which other processes may tell as well."""

    def __init__(self, path: str | os.PathLike[str], new: Record | None = None) -> None:
        """Open the file, after storing ``new`` in it if it holds no study yet."""
        self._storage = Storage(path, create=new is not None)
        self.path = self._storage.path
        with self.closed_on_error():
            if new is not None:
                self._storage.create_if_empty(new.definition, new.rounds)
            definition, rounds, self._mark = self._storage.transact(self._storage.open, write=False)
            super().__init__(definition, rounds)
            self._storage.transact(self._catch_up, write=False)
            self.pace.seconds = self._storage.transact(self._storage.pace, write=False)
            if self.lacks_used_values():
                raise self._storage.damaged("observations that it used are missing")

    def close(self) -> None:
        self._storage.close()

    def check_is_open(self) -> None:
        self._storage.check_is_open()

    def add(self, answers: list[Run], notes: Sequence[SystemNote] = ()) -> None:
        def append() -> tuple[list[Run], Bookmark]:
            self._catch_up()
            new = news(self.definition, self.observations, answers)
            mark = self._storage.append(self._mark, new, self.reused)
            self._storage.save_notes(mark, notes_for(new, notes))
            if new and self.pace.seconds is not None:
                self._storage.save_pace(self.pace.seconds)
            return new, mark

        new, mark = self._storage.transact(append, write=True)
        self.notes.add(notes_for(new, notes))
        self._file(new)
        self._mark = mark
        count = sum(len(values) for _, _, values in new)
        self.pace.count(count)
        if self._expects_no_repeats and count < sum(len(values) for _, _, values in answers):
            self._expects_no_repeats = False
            warnings.warn(
                f"Another process is running the same replications of {self.path}, so that work "
                "is done twice. To share it, run one process with n_jobs (--jobs in the command).",
                stacklevel=1,
            )

    def take_over(self, offer: Offer) -> None:
        def append() -> tuple[list[Run], Reused, list[SystemNote], Bookmark]:
            self._catch_up()
            runs, reused = self._lacking(offer)
            notes = notes_for(runs, offer.renumbered_notes(self.definition, reused.dropped))
            mark = self._storage.append(self._mark, runs, reused)
            self._storage.save_notes(mark, notes)
            return runs, reused, notes, mark

        runs, self.reused, notes, mark = self._storage.transact(append, write=True)
        self.notes.add(notes)
        self._file(runs)
        self._mark = mark

    def offer(self) -> Offer:
        with unless_replaced():
            self._refresh()
        return super().offer()

    def advance(self) -> None:
        self._refresh()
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
            extended = self.rounds.extended(procedure, self.samples())
            return extended, self._storage.save(self._mark, extended)

        self.rounds, self._mark = self._storage.transact(save, write=True)

    def resume(self, definition: Definition, procedure: Procedure) -> None:
        """Check that these are the stored settings, and extend the study if they go further."""
        stored = self.rounds.procedure
        for difference in differences((self.definition, stored), (definition, procedure)):
            if not difference.extensible:
                setting, (there, here) = difference.setting, difference.first_parts()
                raise SettingError(
                    f"The study in {self.path} differs in its {setting}: it has {there!r:.300} "
                    f"where this one has {here!r:.300}.",
                    remedy=f"Put {setting} back to resume it, or give the changed study another "
                    f"file, with reuse={str(self.path)!r} to keep the values.",
                    remedy_key="reuse",
                )
        # The labels that were just given have their classes, which those from the file may lack.
        self._definition = evolve(definition, token=self.definition.token)
        if procedure._goes_beyond(stored):
            self.extend(procedure)

    def _refresh(self) -> None:
        """Take in what other processes have told, unless the file is closed."""
        if not self._storage.is_closed:
            self._storage.transact(self._catch_up, write=False)

    def _catch_up(self) -> None:
        runs, contents, rounds, mark = self._storage.read(self._mark, self.definition)
        if contents is not None:
            self.reused = contents.reused
        if runs:
            self.notes.add(self._storage.notes(after=self._mark.row))
        self._file(runs)
        self.rounds = rounds or self.rounds
        self._mark = mark
