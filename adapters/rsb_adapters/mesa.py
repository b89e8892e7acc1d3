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

import rsb_asktell as rsb
from rsb_adapters._base import TimedAdapter
from rsb_adapters._guessing import MesaGuesser
from rsb_adapters._isolation import importing, replaced, watching
from rsb_adapters._keywords import check_known, model_name, parameters_of, unknown_name
from rsb_adapters._output import Reading, look_up, names_in, public_names, read, readers
from rsb_adapters._streams import Source
from rsb_adapters._warmup import FrameworkRecords, read_after_warmup, reset_statistics

with importing("mesa"):
    import mesa
    from mesa.discrete_space import Cell
    from mesa.experimental import devs

try:
    from mesa.experimental.scenarios import Scenario
except ImportError:  # Older versions have none.
    Scenario = None

__all__ = ["Simulator"]


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(TimedAdapter):
    """A Mesa model as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a `rsb_adapters.Stream`. The model's
    ``random`` and ``rng`` are seeded for each replication, whether or not it takes a seed. So are
    the global generators, which NetworkX draws from; they are put back afterwards.
    ``help(rsb_adapters)`` has the details that all adapters share.

    Parameters
    ----------
    model : callable
        A subclass of ``mesa.Model``, or a function that returns a new model. If it takes one of
        Mesa's ``Scenario`` objects, that is made from the keywords, with the class that
        ``__init__`` names, or as a copy of ``fixed={"scenario": ...}``. A parameter ``simulator``
        gets a new ``ABMSimulator``, or a ``DEVSimulator`` if its annotation or ``fixed`` names that
        class. A model with a simulator is run by it, in steps of one unit of its time, so that
        scheduled events fire.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str, callable, or a list or dict of these
        A model reporter of one of its data collectors, to average over the steps; an attribute or
        method, to read at the end; or a function of the model, whose later parameters may name
        the model's keywords.
    horizon : int
        The most steps to take, warm-up included; ``math.inf`` for as long as it is ``running``.
    warmup : int, default 0
        What any data collector gathered up to this step is dropped, and the model's
        ``reset_statistics()`` is called. If it has none, the lists that ``output`` names are
        emptied. Reset any other list or counter in that method.
    parameters : type, optional
        A class that the model reads its parameters from. Keywords that it has are set on it.
    quiet : bool, default False
        Whether to drop what the model prints.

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

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Reading:
        made: list[Any] = []
        with _seeding_and_freeing(source.seed()), watching(mesa.DataCollector, made.append):
            model, simulator = self._start(keywords, source)
            reported = _reported(model)
            paths = [name for name in names_in(self.output) if name not in reported]
            for path in paths:
                if not hasattr(model, path.partition(".")[0]):
                    known = [*reported, *public_names(model)]
                    raise unknown_name(
                        path, known, f"{model_name(self.model)} has no reporter or attribute"
                    )

            def find(model: Any, name: str) -> Any:
                return look_up(model, name) if name in paths else _reported(model)[name]

            if not self.warmup:
                _advance(model, simulator, self.horizon or 0)
                _check_stepped(model, simulator)
                return read(self.output, model, keywords, find)

            collected = _Collected(model, made)
            watched = {
                name: reader
                for name, reader in readers(self.output).items()
                if callable(reader) or reader in paths
            }
            guesser = MesaGuesser(
                watched, self.model, model, keywords, reported, collected.collectors
            )
            _advance(model, simulator, self.warmup)
            stores = collected.stores()
            reset_statistics({p: p for p in paths if _is_own_list(model, p, stores)}, model)
            collected.end_warmup()
            guesser.end_warmup()
            _advance(model, simulator, (self.horizon or 0) - self.warmup)
            _check_stepped(model, simulator)
            collected.end_run()
            guesses = guesser.guesses()
            return read_after_warmup(self.output, model, keywords, collected, guesses, find)

    def _start(self, keywords: dict[str, Any], source: Source) -> tuple[Any, Any]:
        """Return a new model, and the simulator of Mesa's that must run it, if there is one."""
        arguments = _with_scenario(self.model, self._arguments(keywords, source), source.seed())
        simulators: list[Any] = []
        # A model need not keep the simulator that it was set up with.
        with watching(devs.simulator.Simulator, simulators.append):
            model = self._build(_with_simulator(self.model, arguments))
        if not isinstance(model, mesa.Model):
            raise rsb.SettingError(f"{model_name(self.model)} made {model!r}, not a mesa.Model.")
        attached = [simulator for simulator in simulators if simulator.model is model]
        idle = [simulator for simulator in simulators if simulator.model is None]
        simulator = next(iter(attached or idle), None)
        if isinstance(simulator, devs.DEVSimulator) and _step_runs_events(model):
            return model, None
        if simulator is not None and not attached:
            simulator.setup(model)
        return model, simulator


def _advance(model: Any, simulator: Any, steps: float) -> None:
    """Take steps, or units of time. Before Mesa 3.5, ``step()`` fires no scheduled event."""
    while steps > 0 and model.running:
        if simulator is None:
            model.step()
        elif steps == math.inf and simulator.event_list.is_empty():
            return
        else:
            simulator.run_for(1)
        steps -= 1


def _step_runs_events(model: Any) -> bool:
    code = getattr(inspect.unwrap(type(model).step), "__code__", None)
    return not {"run_for", "run_until", "run_next_event"}.isdisjoint(getattr(code, "co_names", ()))


def _check_stepped(model: Any, simulator: Any) -> None:
    has_step = type(model).step is not mesa.Model.step
    if isinstance(simulator, devs.DEVSimulator) and has_step and model.running and not model.steps:
        raise rsb.SettingError(
            f"{type(model).__name__}.step() never ran, since a DEVSimulator runs only what is "
            "scheduled: use an ABMSimulator, or remove step() and schedule its work."
        )


def _collectors(model: Any) -> list[Any]:
    """Return the data collectors among the model's attributes, ``datacollector`` last."""
    found = [value for value in vars(model).values() if isinstance(value, mesa.DataCollector)]
    usual = getattr(model, "datacollector", None)
    return [*found, usual] if hasattr(usual, "model_vars") else found


def _reported(model: Any) -> dict[str, list[Any]]:
    """Return the values of each model reporter. Of two with one name, ``datacollector``'s wins."""
    return {name: own for each in _collectors(model) for name, own in each.model_vars.items()}


def _stores(collector: Any) -> list[Any]:
    """Return what a data collector adds to: lists of values, and dicts of agents' rows by step."""
    tables = getattr(collector, "tables", {}).values()
    by_step = [getattr(collector, name, {}) for name in ("_agent_records", "_agenttype_records")]
    columns = [column for table in tables for column in table.values()]
    return [*collector.model_vars.values(), *columns, *by_step]


class _Collected(FrameworkRecords):
    """What a model's data collectors hold. It stays until the end, since agents may read it."""

    def __init__(self, model: Any, made: list[Any]) -> None:
        self._model, self._made = model, made
        self._early: list[tuple[Any, list[Any]]] = []  # Each store, and its values or steps.

    def collectors(self) -> set[Any]:
        return {*self._made, *_collectors(self._model)}

    def stores(self) -> list[Any]:
        return [store for collector in self.collectors() for store in _stores(collector)]

    def end_warmup(self) -> None:
        self._early = [(store, list(store)) for store in self.stores()]

    def end_run(self) -> None:
        """Drop the warm-up from the model reporters of ``datacollector``, for every output."""
        usual = getattr(getattr(self._model, "datacollector", None), "model_vars", {})
        for store, early in self._early:
            if any(store is values for values in usual.values()):
                del store[: len(early)]
                early.clear()

    @contextmanager
    def without_warmup(self) -> Iterator[None]:
        whole = [(store, store.copy()) for store, _ in self._early]
        for store, early in self._early:
            if isinstance(store, dict):
                for step in early:
                    store.pop(step, None)
            else:
                del store[: len(early)]
        try:
            yield
        finally:
            for store, items in whole:
                store.clear()
                (store.update if isinstance(store, dict) else store.extend)(items)


def _is_own_list(model: Any, path: str, stores: list[Any]) -> bool:
    """Return whether ``path`` leads to a list that is not a data collector's."""
    try:
        found = look_up(model, path)
    except rsb.SettingError:  # It is set later in the run.
        return False
    return isinstance(found, list) and not any(found is store for store in stores)


def _with_simulator(model: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Give a new simulator of Mesa's to a model that takes one."""
    given = arguments.get("simulator")
    if "simulator" not in arguments and (parameter := parameters_of(model).get("simulator")):
        given = parameter.default
        if given is None or given is parameter.empty:
            continuous = "DEVSimulator" in str(parameter.annotation)
            given = devs.DEVSimulator if continuous else devs.ABMSimulator
    kind = given if inspect.isclass(given) else type(given)
    if not issubclass(kind, devs.simulator.Simulator):
        return arguments
    return {**arguments, "simulator": kind()}


def _with_scenario(model: Any, arguments: dict[str, Any], seed: int) -> dict[str, Any]:
    """Move into a new Mesa ``Scenario`` the keywords that the model expects to find in one."""
    parameters = parameters_of(model)
    if Scenario is None or "scenario" not in parameters:
        return arguments
    direct = {name: value for name, value in arguments.items() if name in parameters}
    others = {name: value for name, value in arguments.items() if name not in parameters}
    given = arguments.get("scenario", parameters["scenario"].default)
    if isinstance(given, Scenario):  # It belongs to one model, so it serves as a pattern.
        kind, values = type(given), dict(given)
    elif "scenario" in arguments:
        return arguments
    else:
        kind, values = _scenario_class(model, parameters["scenario"]), {}
        if kind is Scenario and not others and given is None:
            return arguments
    declared = [
        name
        for base in kind.__mro__[: kind.__mro__.index(Scenario)]
        for name in inspect.get_annotations(base)
    ]
    if known := list(dict.fromkeys([*declared, *values])):
        # A Scenario accepts a misspelt name, and the model then uses the default.
        check_known(others, known, f"{kind.__name__} has no parameter")
    return {**direct, "scenario": kind(**{**values, **others, "rng": direct.get("rng", seed)})}


def _scenario_class(model: Any, parameter: inspect.Parameter) -> Any:
    """Return the class with the model's defaults: the one its signature or its code names."""
    model = inspect.unwrap(model.func if isinstance(model, functools.partial) else model)
    functions = (
        [vars(base).get("__init__") for base in model.__mro__]
        if inspect.isclass(model)
        else [model]
    )
    annotated = str(parameter.annotation).replace("|", " ").replace(".", " ").split()
    candidates = [parameter.annotation, parameter.default]
    for function in map(inspect.unwrap, filter(None, functions)):
        names = [*annotated, *getattr(getattr(function, "__code__", None), "co_names", ())]
        candidates += map(getattr(function, "__globals__", {}).get, names)
    subclasses = (c for c in candidates if inspect.isclass(c) and Scenario in c.__mro__[1:])
    return next(subclasses, Scenario)


@contextmanager
def _seeding_and_freeing(seed: int) -> Iterator[None]:
    """Seed the models that this thread makes, and afterwards take them out of Mesa's tables."""
    models: list[Any] = []
    initialise = mesa.Model.__init__
    thread = threading.get_ident()
    picklers = set(copyreg.dispatch_table)

    @functools.wraps(initialise)
    def initialise_and_seed(model: Any, *args: Any, **kwargs: Any) -> None:
        ours = threading.get_ident() == thread
        if ours and Scenario and isinstance(kwargs.get("scenario"), Scenario):
            # Mesa refuses a seed that differs from the scenario's, and both are replaced below.
            kwargs = {name: value for name, value in kwargs.items() if name not in ("rng", "seed")}
        initialise(model, *args, **kwargs)
        if ours:
            # Many models take no seed, or don't pass it on. A model within a model gets its own.
            own_seed = seed + (len(models) << 32)
            model.random.seed(own_seed)
            model.reset_rng(own_seed)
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
