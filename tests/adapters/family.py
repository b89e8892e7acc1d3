"""A small model for each framework that draws from an input and from the global generators."""

import random
import time

import ciw
import mesa
import numpy as np
import salabim as sim
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from simopt.models.cntnv import CntNV

import rsb_adapters.ciw
import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simopt
import rsb_adapters.simpy
import rsb_asktell as rsb
from tests.adapters.queues import SCENARIOS


def global_noise():
    first = random.random()
    time.sleep(1e-4)  # Invites another thread to draw in between.
    return first + random.random() + np.random.random()  # noqa: NPY002


def simpy_model(env, size, work):
    times = []

    def worker():
        while True:
            yield env.timeout(work())
            times.append(size * env.now + global_noise())

    env.process(worker())
    env.process(worker())
    return lambda: sum(times) + global_noise()


def ciw_model(size, work):
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(2)],
        batching_distributions=[ciw.dists.Poisson(2)],  # This one draws from ciw.rng.
        service_distributions=[work],
        number_of_servers=[size],
    )


def ciw_output(records):
    return sum(record.waiting_time for record in records) + global_noise()


class Worker(sim.Component):
    def process(self, work, times):
        while True:
            self.hold(work + sim.Uniform(0, 1))
            times.append(self.env.now() + global_noise())


class Sleeper(sim.Component):
    def process(self):
        self.passivate()


def salabim_model(env, size, work):
    times = []
    Worker(work=work, times=times)
    Sleeper()
    return lambda: size * sum(times) + global_noise()


class MesaModel(mesa.Model):
    def __init__(self, size, work):
        super().__init__()
        self.work, self.total = work, size
        self.grid = OrthogonalMooreGrid((3, 3), random=self.random)
        self.walker = CellAgent(self)
        self.walker.cell = self.grid[0, 0]

    def step(self):
        self.walker.cell = self.walker.cell.neighborhood.select_random_cell()
        self.total += self.walker.cell.coordinate[0] + self.rng.random()
        self.total += self.work() + global_noise()


def simopt_output(responses):
    return responses["profit"] + global_noise()


FRAMEWORKS = ["simpy", "ciw", "salabim", "mesa", "simopt"]


def simulator(framework):
    kind = getattr(rsb_adapters, framework).Simulator
    if framework == "simopt":
        names = {"alternative": "order_quantity", "scenario": "demand_model"}
        return kind(CntNV, output=simopt_output, **names)
    model, output = {
        "simpy": (simpy_model, None),
        "ciw": (ciw_model, ciw_output),
        "salabim": (salabim_model, None),
        "mesa": (MesaModel, "total"),
    }[framework]
    return kind(model, alternative="size", scenario="work", output=output, horizon=3)


def make_study():
    return rsb.Study([1, 2], SCENARIOS, rsb.FixedBudget(60), seed=5)
