"""Ask and tell: requests go out, and their answers come back."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import PendingWarning, TellError
from rsb_asktell._problem import (
    MAX_COUNT,
    Request,
    Source,
    as_list,
    fresh,
    locate,
    restore,
)
from rsb_asktell._procedures import MAX_OBSERVATIONS, Ints
from rsb_asktell._records import NotedValues, Record, Rounds, checked_runs, notes_on
from rsb_asktell._runner import Recheck
from rsb_asktell._study.pending import ROUNDS_AHEAD, Idling, Pending
from rsb_asktell._study.settings import Settings

MAX_REQUESTS = 100_000  # From one call of `ask`.


class Exchange(Settings):
    """The part of a `Study` that hands out requests and takes their answers."""

    def _attach(self, record: Record) -> None:
        self._record = record
        self._source = Source.of(record.definition)
        self._pending = Pending(record.observations, record.definition.numbers)
        self._round = record.rounds
        self._rounds_taken = 0
        self._has_names = record.definition.has_names()
        self._labels_checked = False
        self._idling = Idling()
        self._recheck = Recheck(record.definition.question, record.observations.size > 0)
        self._lock: threading.RLock = threading.RLock()

    @property
    def done(self) -> bool:
        """Whether the procedure has made its selection."""
        with self._lock:
            return self._advance().state.done

    @property
    def pending(self) -> list[Request]:
        """What this object has handed out that is still unanswered."""
        with self._lock:
            self._advance()
            return [self._request(*span) for span in self._pending.spans()]

    def ask(
        self,
        n: int | None = None,
        *,
        max_count: int | None = None,
        ahead: bool = False,
        fill: int | None = None,
    ) -> list[Request]:
        """Return requests that this object has not handed out yet.

        The list is empty when the study is done, or is waiting for answers.

        Parameters
        ----------
        n : int, optional
            The most requests to return. One call never returns more than 100,000.
        max_count : int, optional
            The most replications in a request. It is never more than 1,000,000.
        ahead : bool
            After all that is needed now, also offer what the next rounds will probably need,
            the most likely first. This keeps workers busy, and leaves the outcome as it is.
        fill : int, optional
            Offer all that is needed now, and then what is likeliest to be needed, up to this many
            replications in all. For those who pay by the round, as in a cluster's queue. It too
            leaves the outcome as it is, and takes the place of ``ahead``. With `FixedBudget`,
            wrong guesses are on top of the budget.
        """
        n = min(MAX_REQUESTS if n is None else whole_number("n", n, 0), MAX_REQUESTS)
        size = MAX_COUNT if max_count is None else whole_number("max_count", max_count, 1)
        size = min(size, MAX_COUNT)
        fill = None if fill is None else whole_number("fill", fill, 0, MAX_OBSERVATIONS)
        with self._lock:
            self._record.check_is_open()
            rounds = self._advance()
            if rounds.state.done or n == 0:
                return []
            if not self._labels_checked:
                self._check_labels()
            self._record.pace.start()
            depth = ROUNDS_AHEAD if ahead and fill is None else 0
            spans = list(islice(self._pending.offer(partial(_targets, rounds), depth, size), n))
            if fill is not None:
                room = fill - sum(stop - start for _, start, stop in spans)
                state, definition = rounds.state, self._definition
                weights = rounds.procedure._demand(state, definition.shape, definition.goal)
                weights[np.isin(definition.shape.owner, list(self._record.outputs().excluded))] = 0
                more = self._pending.fill(state.targets, weights, room, size)
                spans += islice(more, n - len(spans))
            requests = [self._request(*span) for span in spans]
            if requests:
                self._idling.count = 0
            elif self._idling.is_suspect():
                self._break_silence()
            return requests

    def tell(self, request_or_id: Request | str, values: Any) -> None:
        """Record the outputs of a request: a value for each replication, in order.

        A value is a finite number, or named numbers: a mapping, named tuple, pandas Series or
        one-row DataFrame. An output that neither the objective nor a constraint uses may be NaN.

        For a design that cannot run, give `Infeasible` in place of the values. If only some of its
        replications cannot, give it in the place of each of those.

        Requests may be told in any order, and at any time. Telling the same values again
        changes nothing. With ``storage``, the values are on disk when this returns.

        Raises
        ------
        TellError
            For a wrong count, a missing output, NaN, infinity, a value outside its bounds, other
            values than were told before, or another study's request.
            The study stays as it was.
        """
        self.tell_many([(request_or_id, values)])

    def tell_many(self, answers: Iterable[tuple[Request | str, Any]]) -> None:
        """Record pairs of a request and its values: all of them, or none if one is refused."""
        definition, procedure = self._definition, self.procedure
        spans, runs, notes = [], [], []
        positions: list[int] = []  # That of the answer which each run is from.
        for position, (request, values) in enumerate(answers):
            try:
                span = locate(request, self._source)
                parts = checked_runs(definition, procedure, span, values)
            except TellError as error:
                error.position = position
                raise
            spans.append(span)
            runs += parts
            positions += [position] * len(parts)
            if isinstance(values, NotedValues):
                notes += [(span[0], note) for note in notes_on(values, *span[1:])]
        with self._lock:
            try:
                self._record.add(runs, notes)
            except TellError as error:
                if positions:
                    error.position = positions[error.position]
                raise
            for span in spans:
                self._pending.answered(span)
            self._idling.count = 0

    def release(self, request: Request | str | None = None) -> None:
        """Let `ask` offer a pending request again, or all of them. Late answers still count."""
        with self._lock:
            if request is None:
                self._pending.release_all()
                self._record.pace.stop()
            else:
                self._pending.release(locate(request, self._source))

    def request(self, id: str) -> Request:
        """Return the request that has this id, for instance to repeat a run."""
        return self._request(*locate(id, self._source))

    def observations(self) -> Iterator[tuple[Request, list[Any]]]:
        """Yield all that was told, as pairs that `tell` would take, by system and replication."""
        with self._lock:
            self._advance()
            own = self._source.n_systems
            runs = [run for run in self._record.observations.runs() if run[0] < own]
        for system, start, values in runs:
            for offset in range(0, len(values), MAX_COUNT):
                part = values[offset : offset + MAX_COUNT]
                first = start + offset
                yield self._request(system, first, first + len(part)), as_list(part)

    def _advance(self) -> Rounds:
        self._record.advance()
        if self._record.rounds is not self._round:
            self._pending.new_round(self._definition.numbers)
            self._round = self._record.rounds
            self._rounds_taken += 1
        return self._round

    def _request(self, system: int, start: int, stop: int) -> Request:
        definition = self._definition
        alternative, scenario = definition.labels_of_number(system)
        return Request(
            fresh(alternative),
            fresh(scenario),
            stop - start,
            start,
            system,
            self._source,
            definition.given_names(system) if self._has_names else (None, None),
            definition.question.objective is not None,
        )

    def _check_labels(self) -> None:
        """Warn if a simulator is about to get plain values in place of what was given."""
        lost = [label for label in self._definition.typed_labels() if not restore(label)]
        if lost:
            warnings.warn(
                f"The label {lost[0]!r} was a {lost[0].module}.{lost[0].name}, but comes back as a "
                "plain value, so a test such as `is` would fail. Import that class first, or "
                "resume with Study(..., storage=) and the labels themselves.",
                stacklevel=3,
            )
        self._labels_checked = True

    def _break_silence(self) -> None:
        """Say why a loop is spinning. An error would be wrong: it may be polling its workers."""
        pending = self.pending
        if not pending:
            self._pending.release_all()  # Ctrl-C inside `ask` lost track of a request.
            return
        warnings.warn(
            "If you interrupted this loop, or it failed, call study.release() and run it again. "
            f"ask() has had nothing to offer {self._idling.count:,} times in a row, because "
            f"{len(pending):,} request(s) are pending, such as {pending[0]!r}.",
            PendingWarning,
            stacklevel=3,
        )


def _targets(rounds: Rounds, ahead: int) -> Ints:
    state = rounds.state
    return rounds.procedure._forecast(state, ahead) if ahead else state.targets
