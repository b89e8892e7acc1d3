"""The systems of SimPy's documented examples, modelled here, with and without the adapter."""

import math
import random
from statistics import fmean

import pytest
import simpy

from rsb_adapters.simpy import Simulator
from tests.adapters.native import adapted_and_native


def arrivals(env, gap, visit):
    while True:
        yield env.timeout(random.expovariate(1 / gap))
        env.process(visit())


def bank_with_reneging(env):
    counter, seen = simpy.Resource(env), {"wait": [], "left": []}

    def visit():
        came = env.now
        with counter.request() as turn:
            served = turn in (yield turn | env.timeout(random.uniform(1, 3)))
            seen["left"].append(not served)
            if served:
                seen["wait"].append(env.now - came)
                yield env.timeout(random.expovariate(1 / 3))

    env.process(arrivals(env, 2, visit))
    return seen


def car_wash(env):
    machines, seen = simpy.Resource(env, 2), {"stay": []}

    def wash():
        yield env.timeout(random.randint(3, 6))

    def visit():
        came = env.now
        with machines.request() as turn:
            yield turn
            yield env.process(wash())
        seen["stay"].append(env.now - came)

    env.process(arrivals(env, 3, visit))
    return seen


def machine_shop(env):
    fitter, seen = simpy.PreemptiveResource(env), {"part": [], "put aside": []}

    def machine():
        while True:
            began = env.now
            try:
                yield env.timeout(random.normalvariate(4, 0.5))
                seen["part"].append(env.now - began)
            except simpy.Interrupt:
                with fitter.request(priority=0) as turn:
                    yield turn
                    yield env.timeout(2)
                env.process(failure(env.active_process))

    def failure(process):
        yield env.timeout(random.expovariate(1 / 15))
        process.interrupt()

    def chores():
        while True:
            with fitter.request(priority=1) as turn:
                try:
                    yield turn
                    yield env.timeout(10)
                except simpy.Interrupt:
                    seen["put aside"].append(env.now)

    for _ in range(3):
        env.process(failure(env.process(machine())))
    env.process(chores())
    return seen


def cinema(env):
    till, sold_out, seen = simpy.Resource(env), env.event(), {"bought": [], "turned away": []}
    seats = [90]

    def visit():
        with till.request() as turn:
            yield turn | sold_out
            if sold_out.triggered:
                seen["turned away"].append(env.now)
                return
            seen["bought"].append(min(random.randint(1, 5), seats[0]))
            seats[0] -= seen["bought"][-1]
            if not seats[0]:
                sold_out.succeed()
            yield env.timeout(2)

    env.process(arrivals(env, 1, visit))
    return seen


def filling_station(env):
    tank, seen = simpy.Container(env, 200, init=200), {"wait": [], "delivery": []}

    def visit():
        came = env.now
        yield tank.get(random.randint(20, 45))
        seen["wait"].append(env.now - came)

    def tanker():
        while True:
            yield env.timeout(5)
            if tank.level < 60:
                yield env.timeout(8)
                seen["delivery"].append(200 - tank.level)
                yield tank.put(seen["delivery"][-1])

    env.process(arrivals(env, 3, visit))
    env.process(tanker())
    return seen


def messages_over_a_slow_cable(env):
    """Both process communication and event latency."""
    inboxes, seen = [simpy.Store(env), simpy.Store(env)], {"age": []}

    def send():
        sent = env.now
        yield env.timeout(4)
        yield env.all_of([inbox.put(sent) for inbox in inboxes])

    def reader(inbox):
        while True:
            sent = yield inbox.get()
            seen["age"].append(env.now - sent)
            yield env.timeout(random.randint(1, 4))

    env.process(arrivals(env, 3, send))
    for inbox in inboxes:
        env.process(reader(inbox))
    return seen


MODELS = [bank_with_reneging, car_wash, machine_shop, cinema, filling_station]


@pytest.mark.parametrize("warmup", [0, 30])
@pytest.mark.parametrize("model", [*MODELS, messages_over_a_slow_cable])
def test_a_documented_model_runs_as_it_does_natively(model, warmup):
    def native():
        env = simpy.Environment()
        seen = model(env)
        if warmup:
            env.run(until=warmup)
        early = {name: len(values) for name, values in seen.items()}
        env.run(until=120)
        return {name: fmean(values[early[name] :]) for name, values in seen.items()}

    adapted, expected = adapted_and_native(Simulator, model, native, horizon=120, warmup=warmup)
    assert adapted == expected


def car(env):
    """The tutorial's first model: a process that never ends."""
    env.driven = 0
    while True:
        yield env.timeout(random.uniform(4, 6))
        yield env.timeout(2)
        env.driven += 2


def test_an_endless_process_is_read_at_the_horizon():
    def share(env):
        return env.driven / env.now

    def native():
        env = simpy.Environment()
        env.process(car(env))
        env.run(until=40)
        return share(env)

    adapted, expected = adapted_and_native(Simulator, car, native, output=share, horizon=40)
    assert adapted == expected
    assert math.isclose(40 * adapted, round(40 * adapted))
