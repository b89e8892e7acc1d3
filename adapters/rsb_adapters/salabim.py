"""Run salabim models as simulators."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakValueDictionary

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import EnvironmentAdapter
from rsb_adapters._isolation import importing, replaced
from rsb_adapters._output import Value, end_warmup, read
from rsb_adapters._streams import Source, Stream

with importing("salabim"):
    import greenlet  # type: ignore[import-untyped,unused-ignore]
    from salabim import salabim as sim

__all__ = ["Simulator"]

_MONITORED = (sim.Component, sim.Environment, sim.Monitor, sim.Queue, sim.Resource, sim.State)


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(EnvironmentAdapter):
    """A salabim model as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a salabim distribution that is also a
    `rsb_adapters.Stream`. The global generators are seeded for each replication and put back after
    it; in between, making an ``Environment`` does not reseed them.

    Parameters
    ----------
    model : callable
        A function or class that takes ``env``, makes its components and returns what it records
        in (``env`` itself, if it returns nothing). Without ``horizon``, the model runs the
        environment itself, and may make its own. A parameter ``rng`` or ``seed`` is filled in.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str, callable, or a list or dict of these, optional
        A key or attribute of the result, such as ``"line.length_of_stay"``, or a function of the
        result, whose later parameters may name the model's keywords and ``env``. By default, the
        result itself. A monitor or a list is averaged.
    horizon : float, optional
        The time to run until, warm-up included; ``math.inf`` for as long as anything happens.
    warmup : float, default 0
        When to reset every monitor, and to call the result's ``reset_statistics()`` or else to
        empty its lists.
    yieldless : bool, optional
        Whether processes are written without ``yield``. By default, what ``salabim.yieldless()``
        says when the simulator is made, so that workers follow this process.
    parameters : type, optional
        A class that the model reads its parameters from. Keywords that it has are set on it.
    quiet : bool, default False
        Whether to drop what the model prints.

    Examples
    --------
    >>> class Customer(sim.Component):
    ...     def process(self, clerks, service):
    ...         self.request(clerks)
    ...         self.hold(service)
    >>> def bank(env, servers, service):
    ...     clerks = sim.Resource(capacity=servers)
    ...     sim.ComponentGenerator(Customer, iat=sim.Exponential(1), clerks=clerks, service=service)
    ...     return clerks.requesters().length_of_stay
    >>> simulate = Simulator(bank, alternative="servers", scenario="service", horizon=480)
    """

    yieldless: bool = attrs.field(factory=sim.yieldless, kw_only=True)

    def _input(self, distribution: rsb.Distribution, source: Source) -> Any:
        return _Input(distribution, source)

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Value:
        with _own_world(self.yieldless) as made:
            if not self._takes_env():
                result = self._build(self._arguments(keywords, source))
                return read(self.output, sim.default_env() if result is None else result, keywords)
            env = sim.Environment()
            keywords = {**keywords, "env": env}
            result = self._build(self._arguments(keywords, source))
            if sim.default_env() is not env:
                raise rsb.SettingError(
                    "The model takes env but makes another Environment: use the one it is given."
                )
            self._check_built(result, env.now())
            if result is None:
                result = env
            if self.warmup:
                env.run(till=self.warmup)
                for thing in list(made.values()):
                    if isinstance(thing, sim.Monitor) and not thing.isgenerated:
                        thing.reset()
                end_warmup(self.output, result, _MONITORED)
            if self.horizon is not None:
                env.run(till=None if self.horizon == math.inf else self.horizon)
            return read(self.output, result, keywords)


class _Input(Stream, sim._Distribution):  # type: ignore[misc]
    """A stream that salabim takes wherever it takes its own distributions."""

    @property
    def _mean(self) -> float:  # Arithmetic on distributions reads this.
        return self.mean()


@contextmanager
def _own_world(yieldless: bool) -> Iterator[WeakValueDictionary[int, Any]]:
    """Set salabim's globals aside, and yield the components and monitors that get made.

    salabim keeps no list of them, but names each one through the same function.
    """
    made: WeakValueDictionary[int, Any] = WeakValueDictionary()
    numbers = itertools.count()
    set_name = sim._set_name

    def note(name: Any, serial_numbers: Any, thing: Any) -> None:
        made[next(numbers)] = thing
        set_name(name, serial_numbers, thing)

    with (
        replaced(sim, "_set_name", note),
        replaced(sim, "_random_seed", lambda *args, **kwargs: None),
        replaced(sim, "_yieldless", yieldless),
        replaced(sim.g, "default_env", None),
    ):
        try:
            yield made
        finally:
            for thing in list(made.values()):
                if isinstance(thing, sim.Component):
                    _end_process(thing)


def _end_process(component: Any) -> None:
    """End a suspended process. The garbage collector cannot, so its environment would stay."""
    with suppress(Exception):  # The output has been read, or another error is on its way.
        if process := getattr(component, "_glet", None):
            process.parent = greenlet.getcurrent()
            process.throw()
        elif hasattr(component._process, "close"):
            component._process.close()
