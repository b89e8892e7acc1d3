"""The study: ask for replications, and tell their outputs."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

from attrs import evolve
from numpy.typing import ArrayLike

from rsb_asktell import _runner as runner
from rsb_asktell._checks import whole_number
from rsb_asktell._errors import CheckpointError, PendingWarning, TellError
from rsb_asktell._problem import (
    MAX_COUNT,
    Difference,
    Label,
    Request,
    Source,
    define,
    differences,
    fresh,
    locate,
)
from rsb_asktell._procedures import Ints, Procedure
from rsb_asktell._records import Record, Rounds, StoredRecord, checked_values, checkpoint, extension
from rsb_asktell._results import Result, summarize
from rsb_asktell._study.pending import ROUNDS_AHEAD, Idling, Pending

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_REQUESTS = 100_000  # From one call of `ask`.


class Study:
    """The search for the alternative with the best worst-case mean.

    The outcome depends on the seed alone: not on the order of answers, the size of batches,
    repeats or pauses. Several threads may share a study.

    Parameters
    ----------
    alternatives : int or sequence
        A count k, meaning 0 to k - 1, or distinct plain values: strings, numbers, and tuples,
        lists and dicts of these.
    scenarios : int, sequence or mapping
        A count, plain values, input distributions (an `AmbiguitySet`, or frozen SciPy
        distributions), or a mapping from each alternative to its own scenarios.
    procedure : Adaptive, FixedBudget, TwoStage, Sequential or Vanilla
        What to sample, and when to stop.
    direction : {"minimize", "maximize"}
        "maximize" selects the largest smallest mean.
    seed : int, optional
        Fixes all random numbers. By default one is drawn, or the stored one is used.
    crn : bool
        Whether replication r of every system gets the same random numbers.
    storage : path, optional
        A file in which every answer is kept. An existing one is resumed, if the other
        arguments are the same; a smaller delta or a larger budget extends it, and one that it
        is already past is ignored.
    metadata : dict, optional
        Plain values to keep with the study, such as the version of your model. If given on
        resuming, they must be the same.

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> def simulate(stock, demand, rng):
    ...     return abs(stock - rng.normal(demand))
    >>> study = rsb.Study([8, 10, 12], [9, 11], rsb.Adaptive(delta=0.1), seed=1)
    >>> while not study.done:
    ...     for request in study.ask():
    ...         values = [simulate(request.alternative, request.scenario, rng)
    ...                   for rng in request.rngs()]
    ...         study.tell(request, values)
    >>> study.result().best
    10
    """

    def __init__(
        self,
        alternatives: int | Iterable[Label],
        scenarios: int | Iterable[Label] | Mapping[Label, int | Iterable[Label]],
        procedure: Procedure,
        *,
        direction: Literal["minimize", "maximize"] = "minimize",
        seed: int | None = None,
        crn: bool = True,
        storage: str | os.PathLike[str] | None = None,
        metadata: Mapping[str, Label] | None = None,
    ) -> None:
        definition = define(
            alternatives,
            scenarios,
            procedure,
            direction=direction,
            seed=seed,
            crn=crn,
            metadata=metadata,
        )
        record = Record(definition, Rounds.start(procedure, definition.shape))
        if storage is not None:
            record = StoredRecord(storage, new=record)
            if seed is None:
                definition = evolve(definition, seed=record.definition.seed)
            if metadata is None:
                definition = evolve(definition, metadata=record.definition.metadata)
            record.resume(definition, procedure)
        self._attach(record)
        # A script that is run again may repeat extensions that the stored study is already past.
        self._asked_for = procedure

    def _attach(self, record: Record) -> None:
        self._record = record
        self._definition = record.definition
        self._asked_for = record.rounds.procedure
        self._source = Source.of(record.definition)
        self._pending = Pending(record.observations)
        self._round = record.rounds
        self._idling = Idling()
        self._lock = threading.RLock()

    @classmethod
    def _over(cls, record: Record) -> Study:
        study = cls.__new__(cls)
        study._attach(record)
        return study

    @property
    def alternatives(self) -> tuple[Label, ...]:
        """The alternatives."""
        return tuple(map(fresh, self._definition.alternatives))

    @property
    def scenarios(self) -> tuple[tuple[Label, ...], ...]:
        """A tuple of scenarios for each alternative."""
        if (shared := self._definition.shared_scenarios) is not None:
            return (fresh(shared),) * self._definition.shape.k
        return tuple(map(fresh, self._definition.scenarios))

    @property
    def procedure(self) -> Procedure:
        """The procedure, as last extended."""
        return self._record.rounds.procedure

    @property
    def direction(self) -> str:
        """Either "minimize" or "maximize"."""
        return self._definition.direction

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._definition.seed

    @property
    def crn(self) -> bool:
        """Whether the systems share their random numbers."""
        return self._definition.crn

    @property
    def metadata(self) -> dict[str, Label] | None:
        """The values that are kept with the study."""
        copy: dict[str, Label] | None = fresh(self._definition.metadata)
        return copy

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
        self, n: int | None = None, *, max_count: int | None = None, ahead: bool = False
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
        """
        n = min(MAX_REQUESTS if n is None else whole_number("n", n, 0), MAX_REQUESTS)
        size = MAX_COUNT if max_count is None else whole_number("max_count", max_count, 1)
        with self._lock:
            rounds = self._advance()
            if rounds.state.done or n == 0:
                return []
            targets = partial(_targets, rounds)
            spans = self._pending.offer(targets, ROUNDS_AHEAD * bool(ahead), min(size, MAX_COUNT))
            requests = [self._request(*span) for span in islice(spans, n)]
            if requests:
                self._idling.count = 0
            elif self._idling.is_suspect():
                self._break_silence()
            return requests

    def tell(self, request_or_id: Request | str, values: ArrayLike | Iterable[float]) -> None:
        """Record the outputs of a request: ``count`` finite numbers, in replication order.

        Requests may be told in any order, and at any time. Telling the same values again
        changes nothing. With ``storage``, the values are on disk when this returns.

        Raises
        ------
        TellError
            For a wrong count, NaN, infinity, other values than were told before, or another
            study's request. The study stays as it was.
        """
        self.tell_many([(request_or_id, values)])

    def tell_many(
        self, answers: Iterable[tuple[Request | str, ArrayLike | Iterable[float]]]
    ) -> None:
        """Record pairs of a request and its values: all of them, or none if one is refused."""
        spans, runs = [], []
        for position, (request, values) in enumerate(answers):
            try:
                span = locate(request, self._source)
                runs.append((span[0], span[1], checked_values(self._definition, *span, values)))
            except TellError as error:
                error.position = position
                raise
            spans.append(span)
        with self._lock:
            self._record.add(runs)
            for span in spans:
                self._pending.answered(span)
            self._idling.count = 0

    def release(self, request: Request | str | None = None) -> None:
        """Let `ask` offer a pending request again, or all of them. Late answers still count."""
        with self._lock:
            if request is None:
                self._pending.release_all()
            else:
                self._pending.release(locate(request, self._source))

    def request(self, id: str) -> Request:
        """Return the request that has this id, for instance to repeat a run."""
        return self._request(*locate(id, self._source))

    def observations(self) -> Iterator[tuple[Request, list[float]]]:
        """Yield all that was told, as pairs that `tell` would take, by system and replication."""
        with self._lock:
            self._advance()
            runs = list(self._record.observations.runs())
        for system, start, values in runs:
            for offset in range(0, len(values), MAX_COUNT):
                part = values[offset : offset + MAX_COUNT]
                first = start + offset
                yield self._request(system, first, first + len(part)), part.tolist()

    def result(self) -> Result:
        """Return the selection, or how things stand so far."""
        with self._lock:
            rounds, observations = self._advance(), self._record.observations
            targets, samples, simulated = (
                rounds.state.targets,
                self._record.samples(),
                observations.count(),
            )
            needed = 0 if rounds.state.done else sum(targets.tolist()) - observations.count(targets)
        return summarize(self._definition, rounds, samples, simulated, needed)

    def extend(self, *, delta: float | None = None, budget: int | None = None) -> None:
        """Go on with `Adaptive` at a smaller delta, or `FixedBudget` at a larger budget.

        Every value is kept, and the guarantee holds however often you extend. In an unfinished
        study it applies from the next round, so the outcome depends on when you call it.
        """
        with self._lock:
            further = extension(self._asked_for, delta=delta, budget=budget)
            self._record.extend(further)
            self._asked_for = further

    def optimize(
        self,
        simulate: Any,
        *,
        n_jobs: int = 1,
        executor: Executor | None = None,
        max_replications: int | None = None,
        timeout: float | None = None,
        progress: bool | None = None,
    ) -> Result:
        """Ask, simulate and tell until the study is done or a limit is reached.

        However it ends, all that finished is kept, and calling it again goes on from there.

        Parameters
        ----------
        simulate : callable or object
            ``simulate(alternative, scenario, rng)`` returns one number. An object's
            ``run(request)`` returns those of a whole request.
        n_jobs : int
            The number of local processes, or -1 for one on each core. With an executor, the
            number of its workers to keep busy.
        executor : concurrent.futures.Executor, optional
            Where to run the replications. It is left open.
        max_replications : int, optional
            Stop once the study holds this many, counting those told earlier.
        timeout : float, optional
            Stop after this many seconds.
        progress : bool, optional
            Whether to show a bar. By default, on a terminal or in a notebook.

        Raises
        ------
        SimulationError
            If a replication raises or returns no finite number, or workers keep dying.
        """
        return runner.optimize(
            self,
            simulate,
            n_jobs=n_jobs,
            executor=executor,
            max_replications=max_replications,
            timeout=timeout,
            progress=progress,
        )

    def to_json(self) -> str:
        """Return a complete checkpoint, in strict JSON."""
        with self._lock:
            return checkpoint.write(
                self._definition, self._advance(), self._record.observations.runs()
            )

    @classmethod
    def from_json(cls, text: str | bytes) -> Study:
        """Restore a checkpoint, in memory. It offers again all that it still needs.

        Raises
        ------
        CheckpointError
            If the text is cut off, damaged, no checkpoint, or from a newer version.
        """
        record = Record(*checkpoint.read(text))
        if record.lacks_used_values():
            raise CheckpointError(
                "The checkpoint lacks values that it used: restore it from a copy."
            )
        return cls._over(record)

    def __reduce__(self) -> tuple[Callable[[str], Study], tuple[str]]:
        return type(self).from_json, (self.to_json(),)

    def __repr__(self) -> str:
        shape = self._definition.shape
        return (
            f"<Study of {shape.k:,} alternatives and {shape.n_systems:,} systems, "
            f"{self.procedure!r}, {self._record.observations.size:,} observations>"
        )

    def _differences(self, given: Study) -> Iterator[Difference]:
        """Yield the settings in which ``given`` differs from this study."""
        return differences((self._definition, self.procedure), (given._definition, given.procedure))

    def _advance(self) -> Rounds:
        self._record.advance()
        if self._record.rounds is not self._round:
            self._pending.new_round()
            self._round = self._record.rounds
        return self._round

    def _request(self, system: int, start: int, stop: int) -> Request:
        alternative, scenario = self._definition.labels(system)
        return Request(
            fresh(alternative), fresh(scenario), stop - start, start, system, self._source
        )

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


def load(path: str | os.PathLike[str]) -> Study:
    """Open a stored study, to read it or to go on with it.

    Raises
    ------
    StorageError
        If the file is missing, damaged, no study, or from a newer version.
    """
    return Study._over(StoredRecord(path))
