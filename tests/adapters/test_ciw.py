import decimal
import math

import ciw
import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_adapters.ciw import Simulator
from tests.adapters import queues

TIME = rsb.Distribution("exponential", mean=1)


def records_of(model, servers=2, horizon=60):
    kept = []

    def keep(records):
        kept.extend(records)
        return 0

    simulate = Simulator(
        model, alternative="servers", scenario="time", output=keep, horizon=horizon
    )
    simulate(servers, TIME, np.random.default_rng(1))
    return kept


def network(servers, time, **options):
    settings = {"arrival_distributions": [time], "service_distributions": [time]}
    return ciw.create_network(number_of_servers=[servers], **settings | options)


def test_a_customer_keeps_its_service_time_whatever_the_order_of_service():
    def last_first(servers, time):
        return network(servers, time, service_disciplines=[ciw.disciplines.LIFO])

    few, many = ({r.id_number: r.service_time for r in records_of(last_first, n)} for n in (1, 9))
    assert len(few) > 30
    assert few == pytest.approx({customer: many[customer] for customer in few})


def test_no_draw_is_used_twice():
    """Not by arrivals and services, by two nodes, by two terms of a sum, or on a return visit."""

    def loop(servers, time):
        return ciw.create_network(
            arrival_distributions=[time, time],
            service_distributions=[time, time - time + time + ciw.dists.Deterministic(20)],
            number_of_servers=[math.inf, math.inf],
            routing=[[0.9, 0.05], [1.0, 0.0]],
        )

    records = records_of(loop)
    times = [r.service_time % 20 for r in records]
    for node in (1, 2):
        firsts = {r.id_number: r for r in sorted(records, key=lambda r: -r.arrival_date)}
        times += np.diff(sorted(r.arrival_date for r in firsts.values() if r.node == node)).tolist()
    assert len(set(np.round(times, 10))) == len(times) > 500


def test_a_named_field_is_averaged_over_services_after_the_warmup():
    def by_hand(records):
        assert {r.record_type for r in records} == {"service", "renege"}
        late = [r for r in records if r.arrival_date >= 10]
        return np.mean([r.waiting_time for r in late if r.record_type == "service"])

    named = queues.simulator("ciw", output="waiting_time", warmup=10)
    expected = queues.simulator("ciw", output=by_hand)(1, TIME, np.random.default_rng(1))
    assert named(1, TIME, np.random.default_rng(1)) == pytest.approx(expected)


def test_a_model_may_return_a_simulation_which_the_output_may_read():
    def model(servers, time):
        return ciw.Simulation(network(servers, time), exact=9)

    precision = decimal.getcontext().prec
    simulate = Simulator(
        model, output=lambda _, simulation: simulation.nodes[0].number_of_individuals, horizon=100
    )
    assert 60 < simulate({"servers": 2}, {"time": TIME}, np.random.default_rng(1)) < 140
    assert decimal.getcontext().prec == precision


def test_a_discrete_input_sets_batch_sizes_and_a_run_can_go_to_its_end():
    def model(batch):
        once = ciw.dists.Sequential([1, math.inf])
        return network(1, once, batching_distributions=[batch], service_distributions=[batch])

    simulate = Simulator(model, output=len, horizon=math.inf)
    assert simulate({}, {"batch": stats.randint(4, 5)}, np.random.default_rng(1)) == 4


def test_mistakes_are_named():
    with pytest.raises(rsb.SettingError, match="Did you mean 'waiting_time'"):
        Simulator(network, output="wait_time", horizon=1)
    with pytest.raises(rsb.SettingError, match="needs horizon="):
        Simulator(network, output="waiting_time")
    with pytest.raises(rsb.SettingError, match="needs output="):
        Simulator(network, horizon=1)
    with pytest.raises(rsb.SettingError, match="builds the model afresh"):
        Simulator(network(1, ciw.dists.Exponential(1)), output="waiting_time", horizon=1)
    with pytest.raises(rsb.SettingError, match="must return a network"):
        records_of(lambda servers, time: None)
