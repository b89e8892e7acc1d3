"""The cheapest alternative within limits on several outputs, through every adapter."""

import pickle

import ciw
import mesa
import numpy as np
import pytest
import salabim as sim
import simpy
from scipy import integrate, stats

import rsb_adapters.ciw
import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simopt
import rsb_adapters.simpy
import rsb_asktell as rsb

# Lines that turn callers away when all are busy. Erlang's formula gives the share lost, whatever
# the distribution of a call: at a load of 1.5 it is 0.60, 0.31, 0.13 and 0.05 for 1 to 4 lines.
CALLS = [rsb.Distribution("exponential", mean=1), rsb.Distribution("gamma", shape=3, scale=0.5)]
GAP = rsb.Distribution("exponential", mean=1)


def simpy_lines(env, lines, gap, call):
    pool, seen = simpy.Resource(env, lines), {"lost": [], "busy": []}

    def caller(duration):
        with pool.request():
            yield env.timeout(duration)

    def calls():
        while True:
            yield env.timeout(gap())
            seen["busy"].append(pool.count)
            seen["lost"].append(pool.count == lines)
            if pool.count < lines:
                env.process(caller(call()))

    env.process(calls())
    return seen


def ciw_lines(lines, gap, call):
    return ciw.create_network(
        arrival_distributions=[gap],
        service_distributions=[call],
        number_of_servers=[lines],
        queue_capacities=[0],
    )


def lost(records):
    return [record.record_type == "rejection" for record in records]


def salabim_lines(env, lines, gap, call):
    pool, turned_away = sim.Resource(capacity=lines), sim.Monitor()

    class Caller(sim.Component):
        def process(self):
            turned_away.tally(full := int(not pool.available_quantity()))
            if not full:
                self.request(pool)
                self.hold(call)

    sim.ComponentGenerator(Caller, iat=gap)
    return {"lost": turned_away, "busy": pool.claimed_quantity}


class MesaLines(mesa.Model):
    """Each step is a call."""

    def __init__(self, lines, gap, call):
        super().__init__()
        self.lines, self.gap, self.call, self.left, self.full = lines, gap, call, [], False
        self.datacollector = mesa.DataCollector({"lost": "full", "busy": lambda m: len(m.left)})

    def step(self):
        gap, call = self.gap(), self.call()
        self.left = [time - gap for time in self.left if time > gap]
        self.full = len(self.left) == self.lines
        self.datacollector.collect(self)
        if not self.full:
            self.left.append(call)


@pytest.mark.parametrize(
    ("adapter", "model", "output"),
    [
        (rsb_adapters.simpy, simpy_lines, None),
        (rsb_adapters.ciw, ciw_lines, {"lost": lost, "busy": "queue_size_at_arrival"}),
        (rsb_adapters.salabim, salabim_lines, None),
        (rsb_adapters.mesa, MesaLines, ["lost", "busy"]),
    ],
    ids=["simpy", "ciw", "salabim", "mesa"],
)
def test_the_fewest_lines_that_lose_a_fifth_of_calls_at_most(adapter, model, output):
    options = {"fixed": {"gap": GAP}, "output": output, "horizon": 45, "warmup": 5}
    simulate = adapter.Simulator(model, alternative="lines", scenario="call", **options)
    study = rsb.Study(
        [2, 3, 4],
        CALLS,
        rsb.Adaptive(delta=0.5),
        objective=lambda lines: lines,
        constraints=[rsb.AtMost("lost", 0.22, tolerance=0.04)],
        seed=1,
    )
    result = study.optimize(pickle.loads(pickle.dumps(simulate)))
    assert result.best == 3
    row = next(
        r for r in result.table("lost") if (r["alternative"], r["scenario"]) == (3, CALLS[1])
    )
    erlang = stats.poisson.pmf(3, 1.5) / stats.poisson.cdf(3, 1.5)
    assert row["mean"] == pytest.approx(erlang, abs=4 * row["std_error"])
    assert max(r["mean"] for r in result.table("busy") if r["replications"]) > 0.5


def test_the_best_profit_of_a_newsvendor_who_rarely_runs_out():
    quantities, demands = [0.15, 0.35, 0.6], [stats.gamma(3, scale=s) for s in (0.05, 0.06)]
    worst = [min(8 * integrate.quad(d.sf, 0, q)[0] - 4 * q for d in demands) for q in quantities]
    stockouts = demands[1].sf(quantities)
    assert np.all(np.diff(worst) < -0.3)  # So the limit alone keeps the order above the smallest.
    assert stockouts[1] < 0.1 < 0.5 < stockouts[0]

    simulate = rsb_adapters.simopt.Simulator(
        "CNTNEWS", alternative="order_quantity", scenario="demand_model"
    )
    study = rsb.Study(
        quantities,
        demands,
        rsb.Adaptive(delta=0.2),
        direction="maximize",
        objective="profit",
        constraints=[rsb.AtMost("stockout", 0.25, tolerance=0.1)],
        seed=1,
    )
    assert study.optimize(simulate).best == 0.35
