"""What the simulators of all frameworks have in common."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack
from numbers import Real
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import attrs
import numpy as np

import rsb_asktell as rsb
from rsb_adapters._guessing import Guesser
from rsb_adapters._isolation import seeded_generators, silenced
from rsb_adapters._keywords import (
    Names,
    check_call,
    check_not_async,
    check_not_awaitable,
    is_named_tuple,
    keywords_of,
    merge,
    model_name,
    parameters_of,
    with_inputs,
)
from rsb_adapters._output import Note, Output, Reading, Value, as_output, read, readers
from rsb_adapters._parameters import Parameters
from rsb_adapters._streams import Input, Source, Stream
from rsb_adapters._warmup import FrameworkRecords, read_after_warmup, reset_statistics

_LARGE_SHARE = 0.1  # As in the warnings of a result.
_warned: WeakKeyDictionary[Adapter, set[str]] = WeakKeyDictionary()  # The messages issued.


def _names(names: Names | list[str]) -> Names:
    return tuple(names) if isinstance(names, list) else names


def _keywords(fixed: Mapping[str, Any] | None) -> dict[str, Any]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise rsb.SettingError(f"fixed must be a dict of the model's keywords, not {fixed!r}.")
    return dict(fixed or {})


def _parameters(owner: type | Parameters | None) -> Parameters | None:
    if owner is None or isinstance(owner, Parameters):
        return owner
    # A worker's copy of an instance, or its __main__, is not the one that the model reads.
    if not isinstance(owner, type):
        raise rsb.SettingError(
            f"parameters must be the class whose attributes the model reads, not {owner!r}. "
            "For anything else, pass a function that sets the model up from its keywords."
        )
    return Parameters(owner)


@attrs.frozen(eq=False, getstate_setstate=False)
class Adapter(ABC):
    """A model and the settings to run it with. It keeps no running model, so it pickles."""

    model: Any
    alternative: Names = attrs.field(default=None, kw_only=True, converter=_names)
    scenario: Names = attrs.field(default=None, kw_only=True, converter=_names)
    fixed: dict[str, Any] = attrs.field(default=None, kw_only=True, converter=_keywords)
    output: Output = attrs.field(default=None, kw_only=True, converter=as_output)
    parameters: Parameters | None = attrs.field(default=None, kw_only=True, converter=_parameters)
    quiet: bool = attrs.field(default=False, kw_only=True)

    _one_at_a_time = True  # Tells the runner that `run` gains nothing from a larger request.

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In place of attrs's method, because the first release's pickles lack these two fields.
        for name, value in {"parameters": None, "quiet": False, **state}.items():
            object.__setattr__(self, name, value)

    def __attrs_post_init__(self) -> None:
        check_not_async(self.model)
        if not callable(self.model):
            raise rsb.SettingError(
                "model must be a class or a function that builds the model afresh for each "
                f"replication, not {self.model!r}."
            )
        for role, names in (("alternative", self.alternative), ("scenario", self.scenario)):
            each = names if isinstance(names, tuple) else (names,)
            valid = all(isinstance(name, str) for name in each) and len(set(each)) == len(each)
            if names is not None and not valid:
                raise rsb.SettingError(
                    f"{role} must be the name of the model's keyword that takes the {role}, or a "
                    f"tuple of different names, not {names!r}."
                )

    def __call__(self, alternative: Any, scenario: Any, rng: np.random.Generator) -> Value:
        """Run one replication, with all its randomness fixed by ``rng``.

        Return its output, or a dict of its outputs by name. A bare value cannot carry a doubt to
        a study's result, as `run` does, so each is issued as a warning, once.
        """
        reading = self._reading(alternative, scenario, rng).as_one_number()
        for _, message, share in reading.notes:
            warned = _warned.setdefault(self, set())
            if (share is None or share >= _LARGE_SHARE) and message not in warned:
                warned.add(message)
                opening = (
                    f"A replication leaves out {share:.0%} of its observations. " if share else ""
                )
                warnings.warn(opening + message, stacklevel=2)
        return reading.value

    def run(self, request: rsb.Request) -> list[Value | rsb.Infeasible]:
        """Run the replications of a request, and return the values to tell.

        Tell the list as it is: any doubts about the values go with it to the result's warnings.
        A replication in which the model raises `rsb_asktell.Infeasible` has that as its value.
        """
        values: list[Value | rsb.Infeasible] = []
        notes = []
        for number, rng in enumerate(request.rngs(), request.start):
            try:
                reading = self._reading(request.alternative, request.scenario, rng)
            except rsb.Infeasible as infeasible:
                values.append(rsb.Infeasible(infeasible.reason))  # Its traceback holds the model.
                continue
            if not request.has_objective:
                reading = reading.as_one_number()
            values.append(reading.value)
            notes += [(number, *note) for note in reading.notes]
        return rsb.NotedValues(values, notes) if notes else values

    def _reading(self, alternative: Any, scenario: Any, rng: np.random.Generator) -> Reading:
        source = Source.of(rng)
        keywords = merge(
            alternative=keywords_of("alternative", alternative, self.alternative),
            scenario=keywords_of("scenario", scenario, self.scenario),
            fixed=self.fixed,
        )
        for name in ("seed", "rng", "env"):
            if name in keywords:
                raise rsb.SettingError(
                    f"The adapter sets {name!r} anew for each replication: remove "
                    f"{name}={keywords[name]!r} from the alternative, the scenario or fixed=."
                )
        # The names in angle brackets cannot clash with an input's, which is a keyword.
        with seeded_generators(source.branch("<global>").words(8)), ExitStack() as stack:
            keywords = {
                name: with_inputs(
                    value, source.branch(name), self._input, label=name not in self.fixed
                )
                for name, value in keywords.items()
            }
            if self.parameters:
                stack.enter_context(self.parameters.set_to(keywords, source.branch("<class>")))
            if self.quiet:
                stack.enter_context(silenced())
            return self._replicate(keywords, source)

    @abstractmethod
    def _replicate(self, keywords: dict[str, Any], source: Source) -> Reading:
        """Build the model, run it and read its output. The global generators are seeded."""

    def _input(self, distribution: Input, source: Source) -> Any:
        """Return the framework's kind of distribution."""
        return Stream(distribution, source)

    def _arguments(self, keywords: dict[str, Any], source: Source) -> dict[str, Any]:
        """Return what to call the model with: a generator or a seed too, if it takes one."""
        taken = parameters_of(self.model)
        if self.parameters:
            keywords = self.parameters.model_keywords(taken, keywords)
        if "rng" in taken:
            return {**keywords, "rng": source.branch("<rng>").generator()}
        return {**keywords, "seed": source.seed()} if "seed" in taken else keywords

    def _build(self, arguments: dict[str, Any]) -> Any:
        """Call the model."""
        check_call(self.model, arguments)
        result = self.model(**arguments)
        check_not_awaitable(result)
        if isinstance(result, rsb.Infeasible):
            raise result
        return result


@attrs.frozen(eq=False, getstate_setstate=False)
class TimedAdapter(Adapter):
    """An adapter for a framework that has a clock."""

    horizon: float | None = attrs.field(default=None, kw_only=True)
    warmup: float = attrs.field(default=0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.horizon is not None and not (_is_real(self.horizon) and self.horizon > 0):
            raise rsb.SettingError(f"horizon must be a positive number, not {self.horizon!r}.")
        if not (_is_real(self.warmup) and 0 <= self.warmup < math.inf):
            raise rsb.SettingError(f"warmup must be a number of at least 0, not {self.warmup!r}.")
        if self.warmup and not self.warmup < (self.horizon or 0):
            raise rsb.SettingError(
                f"warmup={self.warmup} needs a longer horizon, since the horizon includes the "
                f"warm-up, not horizon={self.horizon}."
            )


@attrs.frozen(eq=False, getstate_setstate=False)
class EnvironmentAdapter(TimedAdapter):
    """An adapter for SimPy or salabim, whose models are processes in an environment."""

    _guesser: ClassVar[type[Guesser]] = Guesser

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.horizon is not None and not self._takes_env():
            raise rsb.SettingError(
                f"horizon= needs a model with a parameter named 'env', and "
                f"{model_name(self.model)} has none. If it makes and runs its own environment, "
                "leave horizon= out."
            )

    def _takes_env(self) -> bool:
        return "env" in parameters_of(self.model)

    @abstractmethod
    def _run_until(self, env: Any, time: float) -> None:
        """Run the environment: with a ``time`` of infinity, until nothing is left to happen."""

    def _run_and_read(
        self,
        env: Any,
        result: Any,
        keywords: dict[str, Any],
        records: FrameworkRecords,
        monitored: tuple[type, ...] = (),
    ) -> Reading:
        """Run a model that has been built, and read its outputs without the warm-up.

        The ``monitored`` types hold the framework's own ``records``.
        """
        if self.horizon is None:  # The model has run itself.
            return read(self.output, result, keywords)
        if not self.warmup:
            self._run_until(env, self.horizon)
            return read(self.output, result, keywords)
        functions = {name: call for name, call in readers(self.output).items() if callable(call)}
        guesser = self._guesser(functions, self.model, result, keywords)
        self._run_until(env, self.warmup)
        records.end_warmup()
        reset_statistics(self.output, result, monitored)
        guesser.end_warmup()
        self._run_until(env, self.horizon)
        return read_after_warmup(self.output, result, keywords, records, guesser.guesses())

    def _check_built(self, result: Any, now: float) -> None:
        """Make sure that either the model or the adapter runs the environment, and not both."""
        if self.horizon is None:
            if now == 0:
                raise rsb.SettingError(
                    f"{model_name(self.model)} did not run its environment: pass horizon=, the "
                    "time to run until, or horizon=math.inf to run until nothing is left to happen."
                )
        elif now > 0:
            raise rsb.SettingError(
                f"{model_name(self.model)} has run its environment itself, until {now:g}: "
                "leave out either its call of run() or horizon=."
            )
        elif _is_real(result) or (is_named_tuple(result) and all(map(_is_real, result))):
            raise rsb.SettingError(
                f"{model_name(self.model)} returned {result!r} before its environment ran: return "
                "the list or object that it records in, or a function that gives the output."
            )


def still_waiting(queues: list[tuple[int, int]]) -> list[Note]:
    """Return a note of those who are queueing at the end, from each queue's length and arrivals.

    Only arrivals after the warm-up count. The busiest queue stands for the number of customers.
    """
    waiting = sum(min(length, arrivals) for length, arrivals in queues)
    if not waiting:
        return []
    message = (
        "These customers were still in a queue when the run ended, so a mean over those who were "
        "served misses them. Stop the arrivals and run until all are served, or limit their "
        "number as another output."
    )
    return [Note(None, message, min(1, waiting / max(arrivals for _, arrivals in queues)))]


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
