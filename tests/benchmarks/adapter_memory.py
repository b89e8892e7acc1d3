"""Objects left alive by each replication, with an adapter and with the framework alone.

    python tests/benchmarks/adapter_memory.py [--quick]

Objects are those that the garbage collector tracks, counted after it has run. The framework alone
is run a tenth as often, since it may leak much.
"""

import argparse
import gc
import importlib
import importlib.util
import math
import time

import numpy as np

import rsb_asktell as rsb

WORK = rsb.Distribution("exponential", mean=1)


def simpy_case():
    import simpy

    def model(env, work):
        def worker():
            while True:
                yield env.timeout(work())

        env.process(worker())
        return lambda: env.peek()

    def alone():
        model(env := simpy.Environment(), lambda: 1)
        env.run(until=5)

    return model, {"fixed": {"work": WORK}, "horizon": 5}, alone


def ciw_case():
    import ciw

    def model(work):
        return ciw.create_network(
            arrival_distributions=[work], service_distributions=[work], number_of_servers=[1]
        )

    def alone():
        ciw.Simulation(model(ciw.dists.Exponential(1))).simulate_until_max_time(5)

    return model, {"fixed": {"work": WORK}, "horizon": 5, "output": len}, alone


def salabim_case():
    import salabim as sim

    class Worker(sim.Component):
        def process(self, work):
            while True:
                self.hold(work)

    def model(env, work):
        return Worker(work=work).scheduled_time

    def alone():
        model(env := sim.Environment(), 1)
        env.run(5)

    return model, {"fixed": {"work": WORK}, "horizon": 5}, alone


def mesa_case():
    from mesa.examples import BoltzmannWealth

    def alone():
        BoltzmannWealth().step()

    return BoltzmannWealth, {"output": "Gini", "horizon": 1}, alone


def simopt_case():
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.models.cntnv import CntNV

    def alone():
        model = CntNV()
        model.before_replicate([MRG32k3a()])
        model.replicate()

    return CntNV, {"output": "profit"}, alone


def live_objects():
    gc.collect()
    gc.collect()  # Freeing one cycle can release another.
    return len(gc.get_objects())


def measure(replicate, n):
    """Return the objects left and the processor's milliseconds, for each replication."""
    replicate()
    before, began = live_objects(), time.process_time()
    for _ in range(n):
        replicate()
    seconds = time.process_time() - began
    return (live_objects() - before) / n, 1000 * seconds / n


def report(framework, n):
    model, options, alone = CASES[framework]()
    simulate = importlib.import_module(f"rsb_adapters.{framework}").Simulator(model, **options)
    rng = np.random.default_rng(1)
    adapted = measure(lambda: simulate({}, {}, rng), n)
    bare = measure(alone, math.ceil(n / 10))
    print(f"{framework:10}{adapted[0]:z14.2f}{adapted[1]:8.2f}{bare[0]:z14.2f}{bare[1]:8.2f}")


CASES = {
    "simpy": simpy_case,
    "ciw": ciw_case,
    "simopt": simopt_case,
    "salabim": salabim_case,
    "mesa": mesa_case,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="run 5 replications, not 2,000")
    replications = 5 if parser.parse_args().quick else 2000
    print(f"{'':10}{'with adapter':>22}{'alone':>22}\n{'':10}" + f"{'objects':>14}{'ms':>8}" * 2)
    for name in CASES:
        if importlib.util.find_spec(name):
            report(name, replications)
        else:
            print(f"{name:10}not installed")
