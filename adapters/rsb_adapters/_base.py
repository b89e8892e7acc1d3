"""What the simulators of all frameworks have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

import rsb_asktell as rsb
from rsb_adapters._isolation import seeded_generators
from rsb_adapters._keywords import (
    Names,
    check_call,
    merge,
    name_label,
    parameters_of,
    title,
    with_inputs,
)
from rsb_adapters._output import Output
from rsb_adapters._streams import Source, Stream


def _names(names: Names | list[str]) -> Names:
    return tuple(names) if isinstance(names, list) else names


def _keywords(fixed: Mapping[str, Any] | None) -> dict[str, Any]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise rsb.SettingError(f"fixed must be a dict of the model's keywords, not {fixed!r}.")
    return dict(fixed or {})


@attrs.frozen(eq=False)
class Adapter(ABC):
    """A model and the settings to run it with. It holds nothing live, so it can be pickled."""

    model: Any
    alternative: Names = attrs.field(default=None, kw_only=True, converter=_names)
    scenario: Names = attrs.field(default=None, kw_only=True, converter=_names)
    fixed: dict[str, Any] = attrs.field(default=None, kw_only=True, converter=_keywords)
    output: Output = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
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
        if not (self.output is None or isinstance(self.output, str) or callable(self.output)):
            raise rsb.SettingError(f"output must be a name or a function, not {self.output!r}.")

    def __call__(self, alternative: Any, scenario: Any, rng: np.random.Generator) -> float:
        """Run one replication, with all its randomness fixed by ``rng``, and return its output."""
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
        with seeded_generators(source.branch("<global>").words(8)):
            return self._replicate(with_inputs(keywords, source, self._input), source)

    def run(self, request: rsb.Request) -> list[float]:
        """Run the replications of a request, and return the values to tell."""
        return [self(request.alternative, request.scenario, rng) for rng in request.rngs()]

    @abstractmethod
    def _replicate(self, keywords: dict[str, Any], source: Source) -> float:
        """Build the model, run it and read its output. The global generators are seeded."""

    def _input(self, distribution: rsb.Distribution, source: Source) -> Any:
        """Return the framework's kind of distribution."""
        return Stream(distribution, source)

    def _build(self, keywords: dict[str, Any], source: Source) -> Any:
        """Call the model, with a generator or a seed too if it takes one."""
        parameters = parameters_of(self.model)
        if "rng" in parameters:
            keywords = {**keywords, "rng": source.branch("<rng>").generator()}
        elif "seed" in parameters:
            keywords = {**keywords, "seed": seed_of(source)}
        check_call(self.model, keywords)
        return self.model(**keywords)


@attrs.frozen(eq=False)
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


@attrs.frozen(eq=False)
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
        elif _is_real(result):
            raise rsb.SettingError(
                f"{title(self.model)} returned {result!r} before its environment ran: return "
                "the list or object that it records in, or a function that gives the output."
            )


def seed_of(source: Source) -> int:
    """Return a seed from 1 to 2**31 - 2, which every framework accepts."""
    return source.branch("<seed>").words(1)[0] % (2**31 - 2) + 1


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
