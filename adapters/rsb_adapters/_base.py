"""What the simulators of all frameworks have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack
from numbers import Real
from typing import Any

import attrs
import numpy as np

import rsb_asktell as rsb
from rsb_adapters._isolation import seeded_generators, silenced
from rsb_adapters._keywords import (
    Names,
    check_call,
    check_not_async,
    check_not_awaitable,
    is_named_tuple,
    merge,
    name_label,
    parameters_of,
    title,
    with_inputs,
)
from rsb_adapters._output import Labelled, Output, Value, as_output
from rsb_adapters._parameters import Parameters
from rsb_adapters._streams import Source, Stream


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
    """A model and the settings to run it with. It holds nothing live, so it can be pickled."""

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
        # Not attrs's own, because older pickles lack these two.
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

        Return its output, or a dict of its outputs by name.
        """
        return self._value(alternative, scenario, rng, named=False)

    def _value(
        self, alternative: Any, scenario: Any, rng: np.random.Generator, named: bool
    ) -> Value:
        source = Source.of(rng)
        keywords = merge(
            alternative=name_label("alternative", alternative, self.alternative),
            scenario=name_label("scenario", scenario, self.scenario),
            fixed=self.fixed,
        )
        for name in ("seed", "rng", "env"):
            if name in keywords:
                raise rsb.SettingError(
                    f"The adapter sets {name!r} anew for each replication: remove "
                    f"{name}={keywords[name]!r} from the alternative, the scenario or fixed=."
                )
        # Sources other than the inputs have names that no keyword can have.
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
            value = self._replicate(keywords, source)
        if isinstance(value, Labelled):
            return dict(value) if named else value.mean()
        return value

    def run(self, request: rsb.Request) -> list[Value]:
        """Run the replications of a request, and return the values to tell."""
        return [
            self._value(request.alternative, request.scenario, rng, request.has_objective)
            for rng in request.rngs()
        ]

    @abstractmethod
    def _replicate(self, keywords: dict[str, Any], source: Source) -> Value:
        """Build the model, run it and read its output. The global generators are seeded."""

    def _input(self, distribution: rsb.Distribution, source: Source) -> Any:
        """Return the framework's kind of distribution."""
        return Stream(distribution, source)

    def _arguments(self, keywords: dict[str, Any], source: Source) -> dict[str, Any]:
        """Return what to call the model with: a generator or a seed too, if it takes one."""
        taken = parameters_of(self.model)
        if self.parameters:
            keywords = self.parameters.left_for(taken, keywords)
        if "rng" in taken:
            return {**keywords, "rng": source.branch("<rng>").generator()}
        return {**keywords, "seed": source.seed()} if "seed" in taken else keywords

    def _build(self, arguments: dict[str, Any]) -> Any:
        """Call the model."""
        check_call(self.model, arguments)
        result = self.model(**arguments)
        check_not_awaitable(result)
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

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.horizon is not None and not self._takes_env():
            raise rsb.SettingError(
                f"horizon= needs a model with a parameter named 'env', and {title(self.model)} "
                "has none. If it makes and runs its own environment, leave horizon= out."
            )

    def _takes_env(self) -> bool:
        return "env" in parameters_of(self.model)

    def _check_built(self, result: Any, now: float) -> None:
        """Make sure that either the model or the adapter runs the environment, and not both."""
        if self.horizon is None:
            if now == 0:
                raise rsb.SettingError(
                    f"{title(self.model)} did not run its environment: pass horizon=, the time to "
                    "run until, or horizon=math.inf to run until nothing is left to happen."
                )
        elif now > 0:
            raise rsb.SettingError(
                f"{title(self.model)} has run its environment itself, until {now:g}: "
                "leave out either its call of run() or horizon=."
            )
        elif _is_real(result) or (is_named_tuple(result) and all(map(_is_real, result))):
            raise rsb.SettingError(
                f"{title(self.model)} returned {result!r} before its environment ran: return "
                "the list or object that it records in, or a function that gives the output."
            )


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
