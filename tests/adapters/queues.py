"""One queue with abandonment, in three frameworks and as a plain recursion.

Each model records the wait of those who were served and of those who gave up, as they leave.
"""

import heapq
from statistics import fmean

import ciw
import salabim as sim
import simpy

import rsb_adapters.ciw
import rsb_adapters.salabim
import rsb_adapters.simpy
import rsb_asktell as rsb
from rsb_adapters import streams

HORIZON = 40
FIXED = {
    "arrival": rsb.Distribution("exponential", mean=0.5),
    "patience": rsb.Distribution("exponential", mean=2),
}
SCENARIOS = [
    rsb.Distribution("gamma", shape=2, scale=0.5),
    rsb.Distribution("lognormal", log_mean=-0.3, log_sd=0.9),
]


def cost(waits, servers):
    served, lost = waits["served"], waits["lost"]
    return 8 * len(lost) / (len(served) + len(lost)) + 2 * fmean(served) + servers


def recursion(servers, service, rng, counts=lambda arrived, left: True):
    inputs = streams(rng, service=service, **FIXED)
    free_at, now, waits = [0.0] * servers, 0.0, {"served": [], "lost": []}
    while (now := now + inputs["arrival"]()) < HORIZON:
        duration, patience = inputs["service"](), inputs["patience"]()
        start = max(free_at[0], now)
        if start - now <= patience:
            heapq.heapreplace(free_at, start + duration)
            fate, wait, left = "served", start - now, start + duration
        else:
            fate, wait, left = "lost", patience, now + patience
        if left < HORIZON and counts(now, left):
            waits[fate].append(wait)
    return cost(waits, servers)


def simpy_queue(env, servers, arrival, service, patience):
    agents = simpy.Resource(env, servers)
    waits = {"served": [], "lost": []}

    def customer(duration, limit):
        arrived = env.now
        with agents.request() as turn:
            got = yield turn | env.timeout(limit)
            wait = env.now - arrived
            if turn in got:
                yield env.timeout(duration)
            waits["served" if turn in got else "lost"].append(wait)

    def source():
        while True:
            yield env.timeout(arrival())
            env.process(customer(service(), patience()))

    env.process(source())
    return waits


def ciw_queue(servers, arrival, service, patience):
    return ciw.create_network(
        arrival_distributions=[arrival],
        service_distributions=[service],
        reneging_time_distributions=[patience],
        number_of_servers=[servers],
    )


def ciw_cost(records, servers):
    served = [r.waiting_time for r in records if r.record_type == "service"]
    lost = [r.waiting_time for r in records if r.record_type == "renege"]
    return cost({"served": served, "lost": lost}, servers)


class Customer(sim.Component):
    def process(self, agents, waits, service, patience):
        arrived, duration = self.env.now(), service.sample()
        self.request(agents, fail_delay=patience)
        wait, lost = self.env.now() - arrived, self.failed()
        if not lost:
            self.hold(duration)
        waits["lost" if lost else "served"].append(wait)


def salabim_queue(env, servers, arrival, service, patience):
    waits = {"served": [], "lost": []}
    agents = sim.Resource(capacity=servers)
    sim.ComponentGenerator(
        Customer, iat=arrival, agents=agents, waits=waits, service=service, patience=patience
    )
    return waits


def simulator(framework, **options):
    model, output = {
        "simpy": (simpy_queue, cost),
        "ciw": (ciw_queue, ciw_cost),
        "salabim": (salabim_queue, cost),
    }[framework]
    settings = {"alternative": "servers", "scenario": "service", "fixed": FIXED}
    settings |= {"horizon": HORIZON, "output": output}
    return getattr(rsb_adapters, framework).Simulator(model, **settings | options)
