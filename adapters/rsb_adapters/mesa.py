"""Run Mesa models as simulators."""

from __future__ import annotations

import copyreg
import functools
import inspect
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

import rsb_asktell as rsb
from rsb_adapters._base import TimedAdapter, seed_of
from rsb_adapters._isolation import importing, replaced
from rsb_adapters._keywords import check_known, parameters_of, title, unknown
from rsb_adapters._output import end_warmup, number, read
from rsb_adapters._streams import Source

with importing("mesa"):
    import mesa
    from mesa.discrete_space import Cell

try:
    from mesa.experimental.scenarios import Scenario
except ImportError:  # Older versions have none.
    Scenario = None

__all__ = ["Simulator"]


@attrs.frozen(eq=False)
class Simulator(TimedAdapter):
    """A Mesa model as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a `rsb_adapters.Stream`. The model's
    ``random`` and ``rng`` are seeded for each replication, whether or not it takes a seed. So are
    the global generators, which NetworkX draws from; they are put back afterwards.

    Parameters
    ----------
    model : callable
        A subclass of ``mesa.Model``, or a function that returns a new model. If it takes one of
        Mesa's ``Scenario`` objects, that is made from the keywords.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str or callable
        A model reporter of its ``datacollector``, to average over the steps; an attribute or
        method, to read at the end; or a function of the model, whose later parameters may name
        the model's keywords.
    horizon : int
        The most steps to take, warm-up included; ``math.inf`` for as long as it is ``running``.
    warmup : int, default 0
        What model reporters collected up to this step is dropped, and the model's
        ``reset_statistics()`` is called if it has one.

    Examples
    --------
    >>> from mesa.examples import BoltzmannWealth
    >>> simulate = Simulator(
    ...     BoltzmannWealth, alternative="width", scenario="n", output="Gini", horizon=50, warmup=10
    ... )
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.horizon is None:
            raise rsb.SettingError(
                "A Mesa model needs horizon=, the most steps to take, or horizon=math.inf if the "
                "model always stops by itself."
            )
        for name, steps in (("horizon", self.horizon), ("warmup", self.warmup)):
            if steps != math.inf and steps != int(steps):
                raise rsb.SettingError(f"{name} must be a whole number of steps, not {steps!r}.")
        if self.output is None:
            raise rsb.SettingError(
                "A Mesa model needs output=: the name of a model reporter or of an attribute, or "
                "a function of the model."
            )

    def _replicate(self, keywords: dict[str, Any], source: Source) -> float:
        seed = seed_of(source)
        with _seeding_and_freeing(seed):
            model = self._build(_with_scenario(self.model, keywords, seed), source)
            if not isinstance(model, mesa.Model):
                raise rsb.SettingError(f"{title(self.model)} made {model!r}, not a mesa.Model.")
            reported = getattr(getattr(model, "datacollector", None), "model_vars", {})
            named = self.output if isinstance(self.output, str) else None
            if named and named not in reported and not hasattr(model, named.partition(".")[0]):
                known = [*reported, *(name for name in vars(model) if not name.startswith("_"))]
                raise unknown(named, known, f"{title(self.model)} has no reporter or attribute")

            _step(model, self.warmup)
            collected = {name: len(values) for name, values in reported.items()}
            if self.warmup and (hasattr(model, "reset_statistics") or _is_list(model, named)):
                end_warmup(self.output, model)
            _step(model, (self.horizon or 0) - self.warmup)
            if self.warmup:  # Not earlier, because agents may read what has been collected.
                for name, count in collected.items():
                    del reported[name][:count]

            if named in reported:
                return number(reported[named])
            return read(self.output, model, keywords)


def _step(model: Any, steps: float) -> None:
    while steps > 0 and model.running:
        model.step()
        steps -= 1


def _is_list(model: Any, name: str | None) -> bool:
    return name is not None and isinstance(getattr(model, name, None), list)


def _with_scenario(model: Any, keywords: dict[str, Any], seed: int) -> dict[str, Any]:
    """Move into a Mesa ``Scenario`` the keywords that the model expects to find in one."""
    parameters = parameters_of(model)
    if Scenario is None or "scenario" not in parameters or "scenario" in keywords:
        return keywords
    direct = {name: value for name, value in keywords.items() if name in parameters}
    others = {name: value for name, value in keywords.items() if name not in parameters}
    kind = _scenario_class(model, parameters["scenario"])
    if kind is Scenario and not others and parameters["scenario"].default is None:
        return keywords
    declared = [
        name
        for base in kind.__mro__[: kind.__mro__.index(Scenario)]
        for name in inspect.get_annotations(base)
    ]
    if declared:  # A Scenario accepts a misspelt name, and the model then uses the default.
        check_known(others, declared, f"{kind.__name__} has no parameter")
    # Mesa refuses a seed that comes by two ways.
    seeded = {} if "rng" in parameters or "seed" in parameters else {"rng": seed}
    return {**direct, "scenario": kind(**others, **seeded)}


def _scenario_class(model: Any, parameter: inspect.Parameter) -> Any:
    """Return the class with the model's defaults: the one its signature or its code names."""
    function = inspect.unwrap(model.__init__ if inspect.isclass(model) else model)
    names = str(parameter.annotation).replace("|", " ").replace(".", " ").split()
    names += getattr(getattr(function, "__code__", None), "co_names", ())
    in_sight = getattr(function, "__globals__", {})
    for candidate in (parameter.annotation, parameter.default, *map(in_sight.get, names)):
        if inspect.isclass(candidate) and Scenario in candidate.__mro__[1:]:
            return candidate
    return Scenario


@contextmanager
def _seeding_and_freeing(seed: int) -> Iterator[None]:
    """Seed the models that this thread makes, and afterwards take them out of Mesa's tables."""
    models: list[Any] = []
    initialise = mesa.Model.__init__
    thread = threading.get_ident()
    picklers = set(copyreg.dispatch_table)

    @functools.wraps(initialise)
    def initialise_and_seed(model: Any, *args: Any, **kwargs: Any) -> None:
        initialise(model, *args, **kwargs)
        # Many models take no seed, or don't pass it on. A model within a model gets its own.
        if threading.get_ident() == thread:
            own_seed = seed + (len(models) << 32)
            model.random.seed(own_seed)
            model.rng = np.random.default_rng(own_seed)
            models.append(model)

    try:
        with replaced(mesa.Model, "__init__", initialise_and_seed):
            yield
    finally:
        # Each of these holds on to a model, its cells or their class for the life of the process.
        for model in models:
            getattr(mesa.Agent, "_ids", {}).pop(model, None)
        for method in vars(Cell).values():
            if hasattr(method, "cache_clear"):
                method.cache_clear()
        for kind in set(copyreg.dispatch_table) - picklers:
            if issubclass(kind, Cell):
                del copyreg.dispatch_table[kind]
