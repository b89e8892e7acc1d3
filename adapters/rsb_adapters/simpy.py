"""Run SimPy models as simulators."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import EnvironmentAdapter
from rsb_adapters._isolation import importing, watching
from rsb_adapters._output import Value, end_warmup, read
from rsb_adapters._streams import Source

with importing("simpy"):
    import simpy

__all__ = ["Simulator"]


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(EnvironmentAdapter):
    """A SimPy model as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a `rsb_adapters.Stream`. The global
    generators are seeded for each replication and put back after it.

    Parameters
    ----------
    model : callable
        A function or class that takes ``env``, starts its processes and returns what it records
        in (``env`` itself, if it returns nothing). A generator function is started as a process,
        and the run ends when it returns its result. Without ``horizon``, the model runs the
        environment itself, and may make its own. A parameter ``rng`` or ``seed`` is filled in.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str, callable, or a list or dict of these, optional
        A key or attribute of the result, or a function of the result, whose later parameters may
        name the model's keywords and ``env``. By default, the result itself. A list is averaged.
    horizon : float, optional
        The time to run until, warm-up included; ``math.inf`` for as long as anything happens.
    warmup : float, default 0
        When to call the result's ``reset_statistics()``, or else to empty its lists.
    parameters : type, optional
        A class that the model reads its parameters from. Keywords that it has are set on it.
    quiet : bool, default False
        Whether to drop what the model prints.

    Examples
    --------
    >>> def machine(env, rate, job):
    ...     for _ in range(10):
    ...         yield env.timeout(job() / rate)
    ...     return env.now
    >>> simulate = Simulator(machine, alternative="rate", scenario="job", horizon=math.inf)
    """

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Value:
        with _ending_processes():
            if not self._takes_env():
                return read(self.output, self._build(self._arguments(keywords, source)), keywords)
            env = simpy.Environment()
            keywords = {**keywords, "env": env}
            result = self._build(self._arguments(keywords, source))
            self._check_built(result, env.now)
            if result is None:
                result = env
            if isinstance(result, Generator):
                result = env.process(result)
            if isinstance(result, simpy.Process):
                result = self._run_process(env, result)
            else:
                if self.warmup:
                    env.run(until=self.warmup)
                    end_warmup(self.output, result)
                self._run_to_horizon(env)
            return read(self.output, result, keywords)

    def _run_to_horizon(self, env: simpy.Environment) -> None:
        if self.horizon is not None:
            env.run(until=None if self.horizon == math.inf else self.horizon)

    def _run_process(self, env: simpy.Environment, process: simpy.Process) -> Any:
        """Run a model that is itself a process, and return its result."""
        if self.warmup:
            env.run(until=self.warmup)
            end_warmup(self.output, env)
        while process.is_alive and env.peek() < (self.horizon or math.inf):
            env.step()
        if process.is_alive:
            self._run_to_horizon(env)  # No event is left before it, but the clock must get there.
            if self.output is None:
                raise rsb.SimulationError(
                    f"The model's process had returned no output by time {env.now:g}: lengthen "
                    "the horizon, or record on env and name that attribute in output=."
                )
            return env
        if isinstance(process.value, BaseException):
            raise process.value
        if process.value is None:
            # It only started the processes that do the work.
            self._run_to_horizon(env)
            return env
        return process.value


@contextmanager
def _ending_processes() -> Iterator[None]:
    """End the processes that were started meanwhile and are unfinished.

    Left to the garbage collector, their ``finally`` blocks would run in the middle of some later
    replication, and could draw its random numbers.
    """
    unfinished: dict[simpy.Process, Generator[Any, Any, Any]] = {}

    def note(process: Any) -> None:
        unfinished[process] = process._generator
        process.callbacks.append(unfinished.pop)

    try:
        with watching(simpy.Process, note):
            yield
    finally:
        for generator in list(unfinished.values()):
            with suppress(Exception):  # The output has been read, or another error is on its way.
                generator.close()
