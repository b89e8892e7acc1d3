"""The networks of Ciw's tutorials and guides, modelled here, with and without the adapter."""

import random
from statistics import fmean

import ciw
import numpy as np
import pytest
from ciw.dists import Deterministic, Exponential, PoissonIntervals, Uniform
from scipy import stats

from rsb_adapters._isolation import replaced
from rsb_adapters._streams import Source
from rsb_adapters.ciw import Simulator
from tests.adapters.native import adapted_and_native

pytestmark = pytest.mark.filterwarnings("ignore:A replication leaves out")

FIELDS = ["waiting_time", "service_time", "time_blocked", "queue_size_at_arrival"]


def queue(**options):
    usual = {
        "arrival_distributions": [Exponential(1)],
        "service_distributions": [Exponential(0.6)],
        "number_of_servers": [2],
    }
    return ciw.create_network(**usual | options)


def line(**options):
    usual = {
        "arrival_distributions": [Exponential(1), None],
        "service_distributions": [Uniform(0.2, 1), Uniform(0.5, 1.5)],
        "number_of_servers": [1, 1],
        "routing": [[0.1, 0.8], [0.0, 0.0]],
    }
    return queue(**usual | options)


def classes(**options):
    return queue(
        arrival_distributions={"urgent": [Exponential(0.4)], "routine": [Exponential(0.7)]},
        service_distributions={"urgent": [Exponential(1)], "routine": [Exponential(0.5)]},
        **options,
    )


def rush_hours():
    return PoissonIntervals(rates=[0.5, 2], endpoints=[6, 10], max_sample_date=60)


NETWORKS = {
    "one queue": queue,
    "a network": line,
    "blocking": lambda: line(queue_capacities=[3, 0]),
    "classes": classes,
    "pre-emption": lambda: classes(priority_classes=({"urgent": 0, "routine": 1}, ["resume"])),
    "changing class": lambda: classes(
        class_change_time_distributions={"routine": {"urgent": Exponential(1)}},
        priority_classes={"urgent": 0, "routine": 1},
    ),
    "baulking": lambda: queue(baulking_functions=[lambda n, **_: min(1, n / 5)]),
    "reneging": lambda: queue(reneging_time_distributions=[Uniform(0, 2)]),
    "batches": lambda: queue(batching_distributions=[ciw.dists.Poisson(1.1)]),
    "shifts": lambda: queue(
        number_of_servers=[ciw.Schedule(numbers_of_servers=[3, 0], shift_end_dates=[8, 10])]
    ),
    "slots": lambda: queue(number_of_servers=[ciw.Slotted(slots=[2, 5], slot_sizes=[2, 4])]),
    "rush hours": lambda: queue(arrival_distributions=[rush_hours()]),
    "random order": lambda: queue(service_disciplines=[ciw.disciplines.SIRO]),
    "sums": lambda: queue(service_distributions=[Exponential(1) + Deterministic(0.5)]),
    "fixed routes": lambda: line(routing=ciw.routing.ProcessBased(lambda ind, simulation: [2, 1])),
    "shared processor": lambda: ciw.Simulation(queue(), node_class=ciw.PSNode),
    "exact": lambda: ciw.Simulation(queue(), exact=28),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_documented_network_runs_as_it_does_natively(name):
    def native():
        with replaced(ciw, "rng", Source.of(np.random.default_rng(1)).branch("<ciw>").generator()):
            built = NETWORKS[name]()
            simulation = ciw.Simulation(built) if isinstance(built, ciw.Network) else built
            simulation.simulate_until_max_time(60)
        records = [r for r in simulation.get_all_records(only=["service"]) if r.arrival_date >= 10]
        return {field: fmean(getattr(r, field) for r in records) for field in FIELDS}

    options = {"output": FIELDS, "horizon": 60, "warmup": 10}
    adapted, expected = adapted_and_native(Simulator, NETWORKS[name], native, **options)
    assert adapted == expected


class Drawing(ciw.dists.Distribution):
    def __init__(self, source, method):
        self.source, self.method = source, method

    def sample(self, t=None, ind=None):
        return getattr(self.source, self.method)()


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: Drawing(rng, "exponential"),
        lambda rng: Drawing(ciw.rng, "exponential"),
        lambda rng: Drawing(stats.expon(), "rvs"),
        lambda rng: Drawing(random._inst, "random") + Deterministic(0),
    ],
)
def test_a_generator_that_distributions_share_does_not_make_arrivals_equal_services(make):
    def model(rng):
        times = {"arrival_distributions": [make(rng)], "service_distributions": [make(rng)]}
        return queue(**times)

    def repeats(records):
        gaps = np.diff(sorted(r.arrival_date for r in records))
        return len(set(gaps.round(9)) & {round(r.service_time, 9) for r in records})

    simulate = Simulator(model, output=[repeats, len], horizon=40)
    outputs = simulate({}, {}, np.random.default_rng(1))
    assert outputs["repeats"] == 0
    assert outputs["len"] > 20


def test_arrivals_that_were_drawn_beforehand_are_drawn_again():
    network = queue(arrival_distributions=[rush_hours()])
    simulate = Simulator(lambda: network, output=lambda r: min(r).arrival_date, horizon=30)
    first, again, other = (simulate({}, {}, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first == again != other
