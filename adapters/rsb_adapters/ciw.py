"""Run Ciw networks as simulators."""

from __future__ import annotations

import copy
import decimal
import itertools
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import TimedAdapter
from rsb_adapters._isolation import GLOBAL_GENERATORS, importing, replaced, watching
from rsb_adapters._keywords import check_known, model_name
from rsb_adapters._output import Note, Reading, names_in, read, readers, wanted_by
from rsb_adapters._streams import Input, Source, Stream

with importing("ciw"):
    import ciw
    from ciw.data_record import DataRecord

__all__ = ["Simulator"]

# Each visit up to this one costs a draw for every customer; later ones share a sequence.
_INDEXED_VISITS = 8

_LOST = ("baulk", "rejection", "renege")  # The records of customers who leave without service.
_UNFINISHED = (
    "These customers were still in the network at the horizon, so they have no record. Limit "
    "their number, which is the output 'unfinished', or lengthen the horizon."
)
_UNSERVED = (
    "These customers were still in the network at the horizon, or left without service, and a "
    "field is averaged over completed services. Limit their number: the output 'unfinished' "
    "counts the first kind, and a function of the records can count the second."
)
_NOT_GAPS = (
    "Arrivals give the gaps between arrivals, so they belong in arrival_distributions. For service "
    "times, patience or batch sizes, use a distribution."
)
_READS_SIMULATION = (
    "An output reads the simulation, whose own records, trackers and utilisation include the "
    "warm-up. Use the records that the function is given, or remove warmup= and leave the warm-up "
    "out in the function."
)


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(TimedAdapter):
    """A Ciw network as a simulator: call it for one replication, or ``run`` a whole request.

    Each distribution among the model's keywords arrives as a Ciw distribution, which gives a
    customer the same draw under every alternative. `Arrivals` go in ``arrival_distributions``,
    where each node and class gets a sequence of its own. Ciw's own generators are seeded for each
    replication and put back after it. ``help(rsb_adapters)`` has the details that all adapters
    share.

    A customer's first eight draws from an input stay the same even if others renege or overtake.
    Give each node its own input if routes differ between alternatives. Ciw's own distributions and
    routing share one generator. Ciw's copies of your distributions share ``rng``, and a
    ``PoissonIntervals`` that was made outside the model is drawn anew.

    Parameters
    ----------
    model : callable
        A function that returns a new network, or a ``ciw.Simulation`` of one that has not been
        run, to set a tracker or a class of node. A parameter ``rng`` or ``seed`` is filled in.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str, callable, or a list or dict of these
        A field of the records, such as ``"waiting_time"``, to average over completed services;
        ``"unfinished"``, the number of customers still in the network at the horizon; or a function
        of the list of records of every type, whose later parameters may name the model's keywords,
        ``unfinished`` and ``simulation``.
    horizon : float
        The time to run until, warm-up included; ``math.inf`` for as long as anything happens.
    warmup : float, default 0
        Records and unfinished customers with an earlier ``arrival_date`` are left out. The
        ``simulation`` keeps them.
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
        known = [*DataRecord._fields, "unfinished"]
        check_known(names_in(self.output), known, "Ciw's records have no field")

    def _input(self, distribution: Input, source: Source) -> Any:
        if isinstance(distribution, rsb.Arrivals):
            return _Gaps(distribution, source, itertools.count())
        return _Input(distribution, source)

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Reading:
        arguments = self._arguments(keywords, source)
        with (
            replaced(ciw, "rng", source.branch("<ciw>").generator()),
            _copying_without_repeats(arguments.get("rng"), source.seed()),
            decimal.localcontext(),  # Simulation(exact=...) sets the precision for good.
        ):
            simulation = self._simulation(self._build(arguments))
            for by_class in simulation.batch_sizes.values():
                if any(isinstance(sizes, _Gaps) for sizes in by_class.values()):
                    raise rsb.SettingError(_NOT_GAPS)
            simulation.simulate_until_max_time(self.horizon)
            records = [r for r in simulation.get_all_records() if r.arrival_date >= self.warmup]
            unfinished = {
                customer.id_number
                for node in simulation.transitive_nodes
                for customer in node.all_individuals
                if customer.arrival_date >= self.warmup
            }
            offered = {"unfinished": len(unfinished), **keywords, "simulation": simulation}

            def find(records: list[Any], name: str) -> Any:
                if name == "unfinished":
                    return len(unfinished)
                return [getattr(r, name) for r in records if r.record_type == "service"]

            notes = list(
                self._notes(records, unfinished, offered)
            )  # A function may change records.
            reading = read(self.output, records, offered, find)
            reading.notes.extend(notes)
            return reading

    def _notes(
        self, records: list[Any], unfinished: set[int], offered: dict[str, Any]
    ) -> Iterator[Note]:
        """Yield the share of customers that each output leaves out, and doubts on the warm-up."""
        customers = len(unfinished.union(record.id_number for record in records))
        unserved = unfinished.union(r.id_number for r in records if r.record_type in _LOST)
        for name, reader in readers(self.output).items():
            wanted = wanted_by(reader, offered)
            if self.warmup and "simulation" in wanted:
                yield Note(name, _READS_SIMULATION, None)
            if callable(reader) and unfinished and "unfinished" not in wanted:
                yield Note(name, _UNFINISHED, len(unfinished) / customers)
            elif isinstance(reader, str) and unserved and reader != "unfinished":
                yield Note(name, _UNSERVED, len(unserved) / customers)

    def _simulation(self, built: Any) -> Any:
        if isinstance(built, ciw.Network):
            return ciw.Simulation(built)
        if isinstance(built, ciw.Simulation) and built.current_time == 0:
            return built
        raise rsb.SettingError(
            f"{model_name(self.model)} must return a network from ciw.create_network, or a "
            f"ciw.Simulation that has not been run, not {built!r}."
        )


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
            draw = self._stream("no customer")()
            return int(draw) if hasattr(draw, "__index__") else draw  # A batch size must be an int.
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


class _Gaps(ciw.dists.Distribution):  # type: ignore[misc]
    """The gaps between arrivals. Ciw makes a copy for each node and class, and each has its own."""

    def __init__(self, arrivals: rsb.Arrivals, source: Source, uses: Iterator[int]) -> None:
        self._arrivals, self._source, self._uses = arrivals, source, uses
        self._stream: Stream | None = None

    def sample(self, t: float | None = None, ind: Any = None) -> float:
        if ind is not None:
            raise rsb.SettingError(_NOT_GAPS)
        if self._stream is None:
            use = next(self._uses)
            source = self._source.branch(f"<{use}>") if use else self._source
            self._stream = Stream(self._arrivals, source)
        return self._stream()

    def __deepcopy__(self, memo: dict[int, Any]) -> _Gaps:
        return _Gaps(self._arrivals, self._source, self._uses)

    def __repr__(self) -> str:
        return str(self._arrivals)

    @property
    def mean(self) -> float:
        return self._arrivals.cycle_length / self._arrivals.mean()
