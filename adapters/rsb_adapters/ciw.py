"""Run Ciw networks as simulators."""

from __future__ import annotations

import copy
import decimal
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import TimedAdapter
from rsb_adapters._isolation import GLOBAL_GENERATORS, importing, replaced, watching
from rsb_adapters._keywords import check_known, title
from rsb_adapters._output import Value, names_in, read
from rsb_adapters._streams import Source, Stream

with importing("ciw"):
    import ciw
    from ciw.data_record import DataRecord

__all__ = ["Simulator"]

# Each visit up to this one costs a draw for every customer; later ones share a sequence.
_INDEXED_VISITS = 8


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(TimedAdapter):
    """A Ciw network as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a Ciw distribution, which gives a
    customer the same draw under every alternative. Ciw's own generators are seeded for each
    replication and put back after it.

    Parameters
    ----------
    model : callable
        A function that returns a new network, or a ``ciw.Simulation`` of one that has not been
        run. A parameter ``rng`` or ``seed`` is filled in.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str, callable, or a list or dict of these
        A field of the records, such as ``"waiting_time"``, to average over completed services; or
        a function of the list of records of every type, whose later parameters may name the
        model's keywords and ``simulation``.
    horizon : float
        The time to run until, warm-up included; ``math.inf`` for as long as anything happens.
    warmup : float, default 0
        Records with an earlier ``arrival_date`` are left out.
    parameters : type, optional
        A class that the model reads its parameters from. Keywords that it has are set on it.
    quiet : bool, default False
        Whether to drop what the model prints.

    Examples
    --------
    >>> def bank(servers, service):
    ...     return ciw.create_network(
    ...         arrival_distributions=[ciw.dists.Exponential(rate=2)],
    ...         service_distributions=[service],
    ...         number_of_servers=[servers],
    ...     )
    >>> simulate = Simulator(
    ...     bank, alternative="servers", scenario="service", output="waiting_time", horizon=480
    ... )
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.horizon is None:
            raise rsb.SettingError("A Ciw network needs horizon=, the time to run until.")
        if self.output is None:
            raise rsb.SettingError(
                'A Ciw network needs output=: a field such as "waiting_time", or a function of '
                "the records."
            )
        check_known(names_in(self.output), DataRecord._fields, "Ciw's records have no field")

    def _input(self, distribution: rsb.Distribution, source: Source) -> Any:
        return _Input(distribution, source)

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Value:
        arguments = self._arguments(keywords, source)
        with (
            replaced(ciw, "rng", source.branch("<ciw>").generator()),
            _copying_without_repeats(arguments.get("rng"), source.seed()),
            decimal.localcontext(),  # Simulation(exact=...) sets the precision for good.
        ):
            simulation = self._simulation(self._build(arguments))
            simulation.simulate_until_max_time(self.horizon)
            records = [r for r in simulation.get_all_records() if r.arrival_date >= self.warmup]
            return read(self.output, records, {**keywords, "simulation": simulation}, _of_services)

    def _simulation(self, built: Any) -> Any:
        if isinstance(built, ciw.Network):
            return ciw.Simulation(built)
        if isinstance(built, ciw.Simulation) and built.current_time == 0:
            return built
        raise rsb.SettingError(
            f"{title(self.model)} must return a network from ciw.create_network, or a "
            f"ciw.Simulation that has not been run, not {built!r}."
        )


def _of_services(records: list[Any], field: str) -> list[Any]:
    return [getattr(record, field) for record in records if record.record_type == "service"]


@contextmanager
def _copying_without_repeats(rng: object, seed: int) -> Iterator[None]:
    """Keep the copies that Ciw makes of distributions from repeating each other's draws.

    Copies of a generator would all draw alike, so the replication's generators are not copied.
    ``PoissonIntervals`` draws all its arrivals when it is made, so an older one is made again.
    """
    generators = (rng, ciw.rng, *GLOBAL_GENERATORS.values())

    def deepcopy(original: Any) -> Any:
        if type(original) is ciw.dists.PoissonIntervals and vars(original).get("_seed") != seed:
            return type(original)(original.rates, original.endpoints, original.max_sample_date)
        return copy.deepcopy(original, {id(generator): generator for generator in generators})

    with ExitStack() as stack:
        stack.enter_context(
            watching(ciw.dists.PoissonIntervals, lambda made: vars(made).update(_seed=seed))
        )
        for module in (ciw.dists.distributions, ciw.simulation):
            stack.enter_context(
                replaced(module, "copy", SimpleNamespace(copy=copy.copy, deepcopy=deepcopy))
            )
        yield


class _Input(ciw.dists.Distribution):  # type: ignore[misc]
    """A Ciw distribution whose draws belong to customers, whatever order they are served in.

    Every use has a stream of its own: arrivals, each customer's first visit, the second, and so
    on. The use that comes first has the stream of the input's name.
    """

    def __init__(self, distribution: rsb.Distribution, source: Source) -> None:
        self._distribution = distribution
        self._source = source
        self._streams: dict[int | str, Stream] = {}
        self._visits: Counter[int] = Counter()

    def sample(self, t: float | None = None, ind: Any = None) -> float:
        if ind is None:
            return self._stream("no customer")()
        self._visits[ind.id_number] += 1
        visit = self._visits[ind.id_number]
        if visit > _INDEXED_VISITS:
            return self._stream("later visits")()
        return self._stream(visit)[ind.id_number - 1]

    def _stream(self, use: int | str) -> Stream:
        if use not in self._streams:
            source = self._source.branch(f"<{use}>") if self._streams else self._source
            self._streams[use] = Stream(self._distribution, source)
        return self._streams[use]

    def __deepcopy__(self, memo: dict[int, Any]) -> _Input:
        # Ciw copies a distribution for each node and class, and copies would all draw alike.
        return self

    def __repr__(self) -> str:
        return str(self._distribution)

    @property
    def mean(self) -> float:
        return self._distribution.mean()

    @property
    def variance(self) -> float:
        return float(self._distribution.frozen.var())
