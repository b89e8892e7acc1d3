"""Arrivals as gaps, and whole numbers from data, in every adapter."""

import itertools

import ciw
import mesa
import numpy as np
import pytest
import salabim as sim

import rsb_adapters.ciw
import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simopt
import rsb_adapters.simpy
import rsb_asktell as rsb
from rsb_adapters import streams
from rsb_adapters._streams import Source

RUSH = rsb.Arrivals([0, 6, 0.5], step=10)  # Nobody comes in the first ten minutes of thirty.
HORIZON = 200


def rng():
    return np.random.default_rng(1)


def times(arrivals=RUSH, name="door", cycles=7):
    return arrivals.times(Source.of(rng()).branch(name).generator(), cycles)


@pytest.mark.parametrize("arrivals", [RUSH, rsb.Arrivals([0.2])], ids=["busy", "often empty"])
def test_a_stream_is_the_gaps_of_cycle_after_cycle(arrivals):
    expected = times(arrivals, cycles=300)
    whole, singly = (streams(rng(), door=arrivals)["door"] for _ in range(2))
    assert whole.sample(len(expected)).cumsum() == pytest.approx(expected)
    assert [singly() for _ in expected] == [whole[i] for i in range(len(expected))]
    assert whole.mean() == arrivals.cycle_length / arrivals.rates.sum()


def simpy_door(env, door, seen):
    while True:
        yield env.timeout(door())
        seen(env.now)


def salabim_door(env, door, seen):
    sim.ComponentGenerator(lambda: seen(env.now()), iat=door)


class MesaDoor(mesa.Model):
    def __init__(self, door, seen):
        super().__init__()
        self.door, self.seen, self.next = door, seen, door()

    def step(self):
        while self.next < self.steps:
            self.seen(self.next)
            self.next += self.door()


def network(arrivals, service=None, **options):
    nodes = len(arrivals)
    return ciw.create_network(
        arrival_distributions=arrivals,
        service_distributions=[service or ciw.dists.Deterministic(0)] * nodes,
        number_of_servers=[1] * nodes,
        routing=np.zeros((nodes, nodes)).tolist(),
        **options,
    )


def ciw_records(model, door):
    found = []
    simulate = rsb_adapters.ciw.Simulator(
        model, output=lambda records: found.extend(records) or 0, horizon=HORIZON
    )
    simulate({}, {"door": door}, rng())
    return found


@pytest.mark.parametrize("framework", ["simpy", "salabim", "mesa", "ciw"])
def test_customers_come_at_the_same_times_in_every_framework(framework):
    seen = []
    if framework == "ciw":
        seen = [record.arrival_date for record in ciw_records(lambda door: network([door]), RUSH)]
    else:
        model = {"simpy": simpy_door, "salabim": salabim_door, "mesa": MesaDoor}[framework]
        simulate = getattr(rsb_adapters, framework).Simulator(
            model, fixed={"seen": seen.append}, output=lambda _: 0, horizon=HORIZON
        )
        simulate({}, {"door": RUSH}, rng())
    assert len(seen) > 20
    assert seen == pytest.approx(times()[times() < HORIZON])


def test_simopts_queue_takes_arrivals():
    gaps, service = np.diff(times(name="arrival_model", cycles=20)[:50], prepend=0), 2.0
    waits = itertools.accumulate(
        gaps[1:], lambda wait, gap: max(wait + service - gap, 0), initial=0
    )
    fixed = {"warmup": 0, "people": 50, "service_model": rsb.Distribution.empirical([service] * 2)}
    simulate = rsb_adapters.simopt.Simulator("MM1", fixed=fixed, output="avg_waiting_time")
    assert simulate({}, {"arrival_model": RUSH}, rng()) == pytest.approx(np.mean(list(waits)))


def test_each_ciw_node_has_all_of_its_own_arrivals_at_the_right_hours():
    records = ciw_records(lambda door: network([door, door]), RUSH)
    first, second = ([r.arrival_date for r in records if r.node == node] for node in (1, 2))
    assert first == pytest.approx(times()[times() < HORIZON])
    assert len(second) > 20
    assert not set(first) & set(second)
    assert min(time % 30 for time in second) >= 10


@pytest.mark.parametrize(
    "use", ["service", "batching_distributions", "reneging_time_distributions"]
)
def test_ciw_refuses_arrivals_for_anything_else(use):
    def model(door):
        return network([ciw.dists.Exponential(1)], **{use: door if use == "service" else [door]})

    with pytest.raises(rsb.SettingError, match="belong in arrival_distributions"):
        ciw_records(model, RUSH)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("MM1", "service_model"),
        ("HOTEL", "arrival_model"),
        ("TABLEALLOCATION", "arrival_time_model"),
    ],
)
def test_simopt_refuses_arrivals_for_anything_else(model, name):
    with pytest.raises(rsb.SettingError, match="draws something else"):
        rsb_adapters.simopt.Simulator(model)({}, {name: RUSH}, rng())


SIZES = rsb.Distribution.empirical([1, 2, 2, 3, 5])


def test_whole_numbers_from_data_are_ciws_batch_sizes():
    def model(door):
        return network([ciw.dists.Deterministic(19)], batching_distributions=[door])

    _, sizes = np.unique([r.arrival_date for r in ciw_records(model, SIZES)], return_counts=True)
    assert sizes.tolist() == streams(rng(), door=SIZES)["door"].sample(10).tolist()


def test_whole_numbers_from_data_count_and_are_still_floats():
    stream = streams(rng(), door=SIZES)["door"]
    draws = [stream() for _ in range(100)]
    assert {len(range(draw)) for draw in draws} == {1, 2, 3, 5}
    assert all(isinstance(draw, float) for draw in draws)
    assert stream.sample(3).dtype == float
