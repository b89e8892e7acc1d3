"""Run salabim models as simulators."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from weakref import WeakValueDictionary

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import EnvironmentAdapter, still_waiting
from rsb_adapters._guessing import SalabimGuesser
from rsb_adapters._isolation import importing, replaced
from rsb_adapters._output import Reading, read
from rsb_adapters._streams import Input, Source, Stream
from rsb_adapters._warmup import FrameworkRecords

with importing("salabim"):
    import greenlet  # type: ignore[import-untyped,unused-ignore]
    from salabim import salabim as sim

__all__ = ["Simulator"]

_MONITORED = (sim.Component, sim.Environment, sim.Monitor, sim.Queue, sim.Resource, sim.State)
_COUNTS = {"number_of_arrivals", "number_of_departures"}


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(EnvironmentAdapter):
    """A salabim model as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a salabim distribution that is also a
    `rsb_adapters.Stream`. The global generators are seeded for each replication and put back after
    it; in between, making an ``Environment`` does not reseed them. ``help(rsb_adapters)`` has the
    details that all adapters share.

    Parameters
    ----------
    model : callable
        A function or class that takes ``env``, makes its components and returns what it records
        in (``env`` itself, if it returns nothing). Without ``horizon``, the model runs the
        environment itself, and may make its own, as it must to set a ``time_unit``. A parameter
        ``rng`` or ``seed`` is filled in.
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
        empty its lists. So return every list that should lose its warm-up, or reset it in that
        method, as any counter. Queues' counts are read without the warm-up.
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

    _guesser = SalabimGuesser

    def _input(self, distribution: Input, source: Source) -> Any:
        return _Input(distribution, source)

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Reading:
        with _own_globals(self.yieldless) as made:
            monitors = _Monitors(made)
            reading = self._build_and_run(keywords, source, monitors)
            with monitors.without_warmup():
                queues = [(len(line), line.number_of_arrivals) for line in _lines(made.values())]
            reading.notes.extend(still_waiting(queues))
            return reading

    def _build_and_run(
        self, keywords: dict[str, Any], source: Source, monitors: _Monitors
    ) -> Reading:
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
        result = env if result is None else result
        return self._run_and_read(env, result, keywords, monitors, _MONITORED)

    def _run_until(self, env: Any, time: float) -> None:
        env.run(till=None if time == math.inf else time)


class _Monitors(FrameworkRecords):
    """Monitors are reset. Queues' counts run on, since the model may steer by them."""

    def __init__(self, made: WeakValueDictionary[int, Any]) -> None:
        self._made = made
        self._counts: list[tuple[Any, str, int, float]] = []  # Queue, name, count and time.

    def end_warmup(self) -> None:
        for thing in list(self._made.values()):
            if isinstance(thing, sim.Monitor) and not thing.isgenerated:
                thing.reset()
            elif isinstance(thing, sim.Queue):
                self._counts += [(thing, n, getattr(thing, n), thing.env._now) for n in _COUNTS]

    @contextmanager
    def without_warmup(self) -> Iterator[None]:
        with ExitStack() as stack:
            for queue, name, early, time in self._counts:
                if getattr(queue, f"{name}_t0") < time:  # Or else the model has reset it since.
                    stack.enter_context(replaced(queue, name, getattr(queue, name) - early))
                    stack.enter_context(replaced(queue, f"{name}_t0", time))
            yield


def _lines(made: Iterable[Any]) -> Iterator[Any]:
    """Yield the queues that components wait in, and not those that store or collect them."""
    for thing in list(made):
        if isinstance(thing, sim.Resource):
            yield thing.requesters()
        elif type(thing) is sim.Queue and thing.number_of_departures and not thing._isinternal:
            yield thing


class _Input(Stream, sim._Distribution):  # type: ignore[misc]
    """A stream that salabim takes wherever it takes its own distributions."""

    @property
    def _mean(self) -> float:  # Arithmetic on distributions reads this.
        return self.mean()


@contextmanager
def _own_globals(yieldless: bool) -> Iterator[WeakValueDictionary[int, Any]]:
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
