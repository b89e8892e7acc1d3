"""Run SimPy models as simulators."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import EnvironmentAdapter, still_waiting
from rsb_adapters._isolation import importing, watching
from rsb_adapters._output import Reading, read
from rsb_adapters._streams import Source
from rsb_adapters._warmup import FrameworkRecords, reset_statistics

with importing("simpy"):
    import simpy
    from simpy.resources.base import Put
    from simpy.resources.resource import Request

__all__ = ["Simulator"]


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(EnvironmentAdapter):
    """A SimPy model as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a `rsb_adapters.Stream`. The global
    generators are seeded for each replication and put back after it. ``help(rsb_adapters)`` has the
    details that all adapters share.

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
        When to call the result's ``reset_statistics()``, or else to empty its lists. So return
        every list that should lose its warm-up, or reset it in that method, as any counter.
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

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Reading:
        requests = _Requests()
        with _ending_processes(), watching(Put, requests.count):
            reading = self._build_and_run(keywords, source, requests)
            queues = [(len(resource.queue), n) for resource, n in requests.by_resource.items()]
            reading.notes.extend(still_waiting(queues))
            return reading

    def _build_and_run(
        self, keywords: dict[str, Any], source: Source, requests: _Requests
    ) -> Reading:
        if not self._takes_env():
            return read(self.output, self._build(self._arguments(keywords, source)), keywords)
        env = simpy.Environment()
        keywords = {**keywords, "env": env}
        result = self._build(self._arguments(keywords, source))
        self._check_built(result, env.now)
        if isinstance(result, Generator):
            result = env.process(result)
        if not isinstance(result, simpy.Process):
            return self._run_and_read(env, env if result is None else result, keywords, requests)
        if self.warmup:
            env.run(until=self.warmup)
            requests.end_warmup()
            reset_statistics(self.output, env)
        return read(self.output, self._result_of(env, result), keywords)

    def _run_until(self, env: Any, time: float) -> None:
        env.run(until=None if time == math.inf else time)

    def _result_of(self, env: simpy.Environment, process: simpy.Process) -> Any:
        """Run a model that is itself a process, and return its result."""
        while process.is_alive and env.peek() < (self.horizon or math.inf):
            env.step()
        unfinished = process.is_alive
        if not unfinished and isinstance(process.value, BaseException):
            raise process.value
        if not unfinished and process.value is not None:
            return process.value
        if self.horizon is not None:  # It may only have started the processes that do the work.
            self._run_until(env, self.horizon)
        if unfinished and self.output is None:
            raise rsb.SimulationError(
                f"The model's process had returned no output by time {env.now:g}: lengthen "
                "the horizon, or record on env and name that attribute in output=."
            )
        return env


class _Requests(FrameworkRecords):
    """The number of requests for each resource since the warm-up."""

    def __init__(self) -> None:
        self.by_resource: Counter[Any] = Counter()

    def count(self, event: Any) -> None:
        if isinstance(event, Request):
            self.by_resource[event.resource] += 1

    def end_warmup(self) -> None:
        self.by_resource.clear()


@contextmanager
def _ending_processes() -> Iterator[None]:
    """End the processes that were started meanwhile and are unfinished.

    Left to the garbage collector, their ``finally`` blocks would run in the middle of some later
    replication, and could draw its random numbers. If one of them raised `Infeasible`, that comes
    out as it was raised.
    """
    infeasible: list[rsb.Infeasible] = []
    unfinished: dict[simpy.Process, Generator[Any, Any, Any]] = {}

    def note(process: Any) -> None:
        unfinished[process] = process._generator
        process.callbacks.append(finish)

    def finish(process: Any) -> None:
        del unfinished[process]
        error = process.value
        if isinstance(error, rsb.Infeasible) and type(error.__cause__) is not type(error):
            infeasible.append(error)

    try:
        with watching(simpy.Process, note):
            yield
    except Exception as error:
        if infeasible and _stands_for(error, infeasible[-1]):
            raise infeasible[-1] from None
        raise
    finally:
        for generator in list(unfinished.values()):
            with suppress(Exception):  # The output has been read, or another error is on its way.
                generator.close()


def _stands_for(error: Exception, original: rsb.Infeasible) -> bool:
    """Return whether an error is SimPy's copy of another, or its failure to make one.

    It calls the class with the message, which garbles or breaks a subclass with other arguments.
    """
    try:
        type(original)(*original.args)
    except Exception as failure:
        return repr(failure) == repr(error)
    cause: BaseException | None = error
    while cause is not original and type(cause) is type(original):
        cause = cause.__cause__
    return cause is original
