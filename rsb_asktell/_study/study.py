"""The study: how one is made, run, read and kept."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, cast

from rsb_asktell import _runner as runner
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import (
    Constraint,
    Difference,
    Label,
    Request,
    Space,
    define,
    differences,
    locate,
    trust,
)
from rsb_asktell._procedures import Assess, Procedure
from rsb_asktell._records import Record, StoredRecord, extension
from rsb_asktell._results import Assessment, AssessmentFindings, Findings, Result, assess, summarize
from rsb_asktell._study.assessment import open_assessment
from rsb_asktell._study.exchange import Exchange
from rsb_asktell._study.opening import offer_in_file, open_record

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import typing_extensions

    # What `result` returns. Only type checkers need the default, which Python 3.11 lacks.
    Found = typing_extensions.TypeVar("Found", default=Result, covariant=True)
else:
    Found = TypeVar("Found")


class Study(Exchange, Generic[Found]):
    """The search for the alternative with the best worst-case mean, within any limits.

    The outcome depends on the seed alone: not on the order of answers, the size of batches,
    repeats or pauses. Several threads may share a study. A ``with`` block calls `close` at its end.

    Parameters
    ----------
    alternatives : int, sequence, mapping or Space
        A count k, meaning 0 to k - 1, or distinct plain values: strings, numbers, members of
        enumerations, and tuples, lists and dicts of these. A mapping gives them names: simulators
        get the values, and people see the names.
    scenarios : int, sequence or mapping
        The same, or input distributions (an `AmbiguitySet`, or frozen SciPy distributions).
        A mapping whose keys are alternatives gives each its own scenarios.
    procedure : Adaptive, Search, FixedBudget, BayesianSearch or another procedure
        What to sample, and when to stop. The others are `EqualAllocation`, and the paper's
        `TwoStage`, `Sequential` and `Vanilla`.
    objective : str, mapping or callable, optional
        For a simulator with named outputs: the name of one, a dict of their weights, or a function
        of the alternative, for a cost that is known without simulating. With a `Space`, a factor's
        name among the weights stands for its level, or maps its levels to amounts.
    constraints : sequence of AtMost, AtLeast and Exactly
        Limits on the means of outputs, which the selection must meet in every scenario;
        and rules on factors.
    baseline : optional
        The alternative in use today, or its name. The result says what the selection changes.
    start : sequence of dict, optional
        Designs that a search tries first. For `Search`, a start, like a baseline, must not have
        been chosen on runs of the same seed.
    bounds : (low, high), or a dict of these by output, optional
        What a replication can never pass. They make the guarantee exact for any distribution.
        One pair stands for every output that decides.
    direction : {"minimize", "maximize"}
        "maximize" selects the largest smallest mean.
    seed : int, optional
        Fixes all random numbers. By default one is drawn, or the stored one is used.
    crn : bool, optional
        Whether replication r of every system gets the same random numbers. By default it does.
    storage : path, optional
        A file in which every answer is kept. An existing one is resumed, if the other
        arguments are the same; a smaller delta or a larger budget extends it, and one that it
        is already past is ignored.
    metadata : dict, optional
        Plain values to keep with the study, such as the version of your model. If given on
        resuming, they must be the same.
    reuse : Study or path, optional
        An earlier study, or its file, which is only read. This one takes its seed and ``crn``, and
        every value of a system that both have, and ends as it would have without them. It warns
        if they have no system in common.
    ignore_metadata : bool
        Reuse the values although the earlier study has other ``metadata``.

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
        alternatives: int | Iterable[Label] | Mapping[Any, Label] | Space,
        scenarios: int | Iterable[Label] | Mapping[Any, Label],
        procedure: Procedure,
        *,
        objective: str | Mapping[str, Any] | Callable[[Any], float] | None = None,
        constraints: Iterable[Constraint] = (),
        baseline: Label = None,
        start: Iterable[Mapping[str, Label]] | None = None,
        bounds: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None,
        direction: Literal["minimize", "maximize"] = "minimize",
        seed: int | None = None,
        crn: bool | None = None,
        storage: str | os.PathLike[str] | None = None,
        metadata: Mapping[str, Label] | None = None,
        reuse: Study[object] | str | os.PathLike[str] | None = None,
        ignore_metadata: bool = False,
    ) -> None:
        question = partial(
            define,
            alternatives,
            scenarios,
            procedure,
            objective=objective,
            constraints=constraints,
            baseline=baseline,
            start=start,
            bounds=bounds,
            direction=direction,
        )
        offer = None
        if isinstance(reuse, Study):
            with reuse._lock:
                offer = reuse._record.offer()
        elif reuse is not None:
            offer = offer_in_file(reuse, storage)
        record = open_record(
            question,
            procedure,
            storage,
            offer,
            seed=seed,
            crn=crn,
            metadata=metadata,
            ignore_metadata=ignore_metadata,
        )
        self._attach(record)
        # A script that is run again may repeat extensions that the stored study is already past.
        self._asked_for = procedure

    @classmethod
    def _over(cls, record: Record) -> Study[Any]:
        study = cls.__new__(cls)
        study._attach(record)
        study._asked_for = record.rounds.procedure
        return study

    def result(self) -> Found:
        """Return the selection, or how things stand so far. After `assess`, an `Assessment`."""
        with self._lock:
            rounds, record = self._advance(), self._record
            state, values, observations = rounds.state, record.outputs(), record.observations
            simulated, reused = observations.count(), record.reused.by_place(values.definition)
            needed = observations.lacking(values.definition.numbers, state.targets)
        if isinstance(rounds.procedure, Assess):
            found = AssessmentFindings.of(values, rounds.procedure, state)
            pace = record.pace.seconds
            assessment = assess(found, simulated=simulated, needed=needed, pace=pace)
            return cast(Found, self._recheck.added_to(assessment))
        result = summarize(
            Findings.of(values, rounds.procedure, state),
            rounds.history,
            reused,
            simulated=simulated,
            needed=0 if state.done else needed,
            pace=record.pace.seconds,
        )
        return cast(Found, self._recheck.added_to(result))

    def assess(
        self,
        fits: AmbiguitySet,
        *,
        choice: Label = None,
        storage: str | os.PathLike[str] | None = None,
    ) -> Study[Assessment]:
        """Return a second study, of what the data say about a choice on the real system.

        Drive it like any other, with the same simulator. Its scenarios are resamples of the data,
        its random numbers are new, and its result is an `Assessment`. After a search, it
        compares only the choice, its close neighbours and the best others that were tried.

        Parameters
        ----------
        fits : AmbiguitySet
            The set that this study's scenarios came from.
        choice : optional
            An alternative, or its name. By default, the selection.
        storage : path, optional
            A file of its own. An existing one is resumed.
        """
        with self._lock:
            rounds, values = self._advance(), self._record.outputs()
        return self._over(open_assessment(values, rounds, fits, choice, storage))

    def extend(self, *, delta: float | None = None, budget: int | None = None) -> None:
        """Go on to a smaller delta or a larger budget, whichever the procedure has.

        Every value is kept, and the guarantee holds however often you extend. In an unfinished
        study it applies from the next round, so the outcome depends on when you call it. The
        paper's procedures and `EqualAllocation` cannot be extended.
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
        run_timeout: float | None = None,
        callback: Callable[[Study[Found]], object] | None = None,
        progress: bool | None = None,
    ) -> Found:
        """Ask, simulate and tell until the study is done or a limit is reached.

        However it ends, all that finished is kept, and calling it again goes on from there. After
        Ctrl-C, a note on the KeyboardInterrupt names the file that a stored study is saved in.

        If the study was opened with values (stored, restored or reused), one of them is simulated
        again, and a warning says if an output that decides differs by more than 1 in 100,000. A
        second run then tells a changed simulator from one that never repeats its values. These
        runs are not counted or told. They follow the first new one, if ``timeout`` leaves time.
        A finished study allows them 10 seconds.

        Parameters
        ----------
        simulate : callable or object
            ``simulate(alternative, scenario, rng)`` returns one number, or named numbers. An
            object's ``run(request)`` returns those of a whole request.
        n_jobs : int
            The number of local processes, or -1 for one on each core. With an executor, the
            number of its workers to keep busy. Those of Dask, Ray and MPI are counted.
        executor : concurrent.futures.Executor, optional
            Where to run the replications. It is left open. If its tasks wait longer than a
            replication takes, they are filled up with work ahead, as by ``ask(fill=)``. They then
            last up to five such waits, and at most about 10 minutes.
        max_replications : int, optional
            Stop once the study holds this many, counting those told earlier.
        timeout : float, optional
            Stop after this many seconds. The result's warnings name the runs that it abandons.
        run_timeout : float, optional
            The seconds that one replication may take, not counting any wait for a worker, or time
            for which the job is suspended.
        callback : callable, optional
            ``callback(study)`` is called after each round, and a true return stops. Rounds that
            end together, on values that were in already, share one call.
        progress : bool, optional
            Whether to show a bar. By default, on a terminal or in a notebook.

        Raises
        ------
        SimulationError
            If a replication raises, exits, takes too long or gives an output that `tell` would
            refuse, or workers keep dying.

        Notes
        -----
        ``run_timeout`` ends Python code and a `Command` everywhere. Other waiting is ended too,
        but on Dask and threads it is named and left running. Compiled code and ``os.system`` are:

        - with ``n_jobs=1``, logged if they release the GIL, and ended once they return;
        - in local processes and Ray, killed, if the worker is on this machine;
        - in other process executors, named and left running, on the same condition;
        - on Dask and threads, named, if they release the GIL or are in another process on this
          machine. A frozen Dask worker needs ``client.restart()``.

        Windows behaves like threads, but kills local processes.

        Signals are handled only in the main thread. Your own handler is called instead of raising,
        and if it returns, so does this.

        An executor needs only ``submit``, and its futures ``done`` and ``result``. A future that
        raises `concurrent.futures.BrokenExecutor` means a lost worker, and its task is submitted
        again. A future's ``kill()``, if it has one, ends a run that cannot be interrupted. An
        executor may also have ``count_workers()``, which is asked every few seconds how many tasks
        can run at once, and ``preload(function)``. That is a context manager which sends
        ``function`` to every worker once, later ones included. It yields ``submit(argument)``,
        which returns a future, and on leaving it cancels unfinished calls.
        """
        self._record.check_is_open()
        with self._record.expecting_no_repeats(), _noting_where_saved(self._record.path):
            result = runner.optimize(
                cast(Study, self),
                simulate,
                recheck=self._recheck,
                n_jobs=n_jobs,
                executor=executor,
                max_replications=max_replications,
                timeout=timeout,
                run_timeout=run_timeout,
                callback=callback,
                progress=progress,
            )
        return cast(Found, result)

    def close(self) -> None:
        """Release the file of a stored study. All that was told is in it already.

        The study can still be read, assessed and reused, as it stood when it was closed. `ask`,
        `tell`, `extend` and `optimize` raise StorageError. Closing it again does nothing, and nor
        does closing a study in memory.
        """
        with self._lock:
            self._record.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def to_json(self) -> str:
        """Return a complete checkpoint, in strict JSON."""
        with self._lock:
            return self._record.to_json()

    @classmethod
    def from_json(cls, text: str | bytes) -> Study:
        """Restore a checkpoint, in memory. It offers again all that it still needs.

        Raises
        ------
        CheckpointError
            If the text is cut off, damaged, no checkpoint, or from a newer version.
        """
        return cls._over(Record.from_json(text))

    def __reduce__(self) -> tuple[Callable[..., Study], tuple[str, set[type]]]:
        if self._record.path is not None:
            warnings.warn(
                f"A copy of the study in {self._record.path} lives in memory, so what it is told "
                "is not stored. To use many processes, call optimize with n_jobs, or send them "
                "requests and tell their values here.",
                stacklevel=2,
            )
        # A pickle may import the labels' classes, which a checkpoint only names.
        classes = {label.named_class() for label in self._definition.typed_labels()}
        return type(self)._from_pickle, (self.to_json(), {kind for kind in classes if kind})

    @classmethod
    def _from_pickle(cls, text: str, classes: set[type]) -> Study:
        for kind in classes:
            trust(kind)
        return cls.from_json(text)

    def __repr__(self) -> str:
        shape = self._definition.shape
        return (
            f"<Study of {shape.k:,} alternatives and {shape.n_systems:,} systems, "
            f"{self.procedure!r}, {self._record.observations.size:,} observations>"
        )

    def _differences(self, given: Study) -> Iterator[Difference]:
        """Yield the settings in which ``given`` differs from this study."""
        return differences((self._definition, self.procedure), (given._definition, given.procedure))

    def _without(self, requests: Iterable[Request]) -> Study:
        """Return a copy in memory that lacks these replications, for a corrected study to reuse."""
        with self._lock:
            return self._over(self._record.without(locate(r, self._source) for r in requests))


@contextmanager
def _noting_where_saved(path: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if path is not None:
            interrupt.add_note(
                f"The study is saved in {path}. To go on, run the same script again, or call "
                "optimize again."
            )
        raise


def load(path: str | os.PathLike[str]) -> Study:
    """Open a stored study, to read it or to go on with it.

    Raises
    ------
    StorageError
        If the file is missing, damaged, no study, or from a newer version.
    """
    return Study._over(StoredRecord(path))
