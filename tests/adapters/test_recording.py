"""One table of ways to record an output, through every adapter, against values worked out by hand.

Each model records the time at 1, 2, ..., 10. The mean is 5.5, and after a warm-up of four it is
7.5, from six observations.
"""

import functools
import itertools
import math
import re
import warnings
from collections import deque
from statistics import fmean

import ciw
import mesa
import numpy as np
import pandas as pd
import polars as pl
import pytest
import salabim as sim
from scipy import sparse
from simopt.models.cntnv import CntNV

import rsb_adapters.ciw
import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simopt
import rsb_adapters.simpy
import rsb_asktell as rsb

REFUSED, WARNED = "refused", "warned"


def cut(value, *names):
    """The outcome of a guess: its value, and the lists that the warnings name."""
    return value, set(names)


class Tally:
    def __init__(self):
        self.n, self.sum = 0, 0

    def average(self):
        return self.sum / self.n


def set_up(own):
    own.times, own.rows, own.by_kind, own.prices = [], [], {"a": []}, [1, 2]
    own.count, own.counts, own.cells, own.recent = 0, {"a": 0}, np.zeros(2), deque()
    own.frame, own.tally, own.level = pd.DataFrame({"t": []}), Tally(), 0
    own.peak, own.early, own.pairs, own.opened = 0, 0, [], 0


def record(own, now):
    own.times.append(now)
    own.rows.append({"t": now})
    own.by_kind["a"].append(now)
    own.recent.append(now)
    own.count += 1
    own.opened += now <= 2
    own.counts["a"] += 1
    own.cells[1] += 1
    own.frame = pd.DataFrame({"t": [*own.frame["t"], now]})
    own.tally.n, own.tally.sum = own.tally.n + 1, own.tally.sum + now
    own.level = now % 3 + 1  # A state, which goes up and down.
    own.peak = max(own.peak, now)
    own.pairs.append((now, 2 * now))
    if now <= 4:
        own.early = own.count
    if now == 5:
        own.mark = len(own.times) - 1


def simpy_model(env, resets=False):
    def tick():
        while True:
            yield env.timeout(1)
            record(env, env.now)

    set_up(env)
    env.process(tick())
    if resets:
        env.reset_statistics = functools.partial(set_up, env)


class Tick(sim.Component):
    def process(self):
        while True:
            self.hold(1)
            record(self.env, self.env.now())
            self.env.seen.tally(self.env.now())


def salabim_model(env, resets=False):
    set_up(env)
    env.seen = sim.Monitor()
    Tick()
    if resets:
        env.reset_statistics = functools.partial(set_up, env)


class MesaModel(mesa.Model):
    def __init__(self, resets=False):
        super().__init__()
        set_up(self)
        self.walker = mesa.Agent(self)
        self.walker.sales = 0
        self.dc = mesa.DataCollector(
            {"now": "steps", "Count": "count"},
            agent_reporters={"now": lambda agent: self.steps},
            tables={"log": ["now"]},
        )
        if resets:
            self.reset_statistics = functools.partial(set_up, self)

    def step(self):
        record(self, self.steps)
        self.walker.sales += 1
        self.dc.collect(self)
        self.dc.add_table_row("log", {"now": self.steps})


def ciw_model():
    """Arrivals at 1, 2, ..., each served in a quarter."""
    fixed = ciw.dists.Deterministic
    return ciw.create_network(
        arrival_distributions=[fixed(1)], service_distributions=[fixed(0.25)], number_of_servers=[1]
    )


MODELS = {"simpy": simpy_model, "salabim": salabim_model, "mesa": MesaModel, "ciw": ciw_model}


def value_and_warnings(framework, output, warm, model=None, **fixed):
    horizon, warmup = (10, 4) if framework == "mesa" else (10.5, 4.5)
    simulate = getattr(rsb_adapters, framework).Simulator(
        model or MODELS[framework],
        output=output,
        horizon=horizon,
        warmup=warmup * warm,
        fixed=fixed,
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = simulate({}, {}, np.random.default_rng(1))
        except rsb.SettingError as error:
            if "reset_statistics()" not in str(error):
                raise
            return REFUSED, []
    return value, [str(each.message) for each in caught if "warm-up" in str(each.message)]


def outcome(*arguments, **fixed):
    value, messages = value_and_warnings(*arguments, **fixed)
    guesses = [re.match(r"The list .(.+). was cut on a guess", message) for message in messages]
    if not all(guesses):
        return WARNED
    return cut(value, *(guess[1] for guess in guesses)) if guesses else value


def whole_value(framework, output):
    """Return the value of an output, which must be warned of as keeping its warm-up."""
    value, messages = value_and_warnings(framework, output, True)
    assert any("cut on a guess" not in message for message in messages)
    return value


def mean_time(own):
    return fmean(own.times)


def guessed(value, name):
    return REFUSED, cut(value, name), cut(value, name)


# The output; its value without a warm-up; and with one, in SimPy, salabim and Mesa. SimPy refuses
# every function of an object without reset_statistics().
WAYS = {
    "list": ("times", 5.5, 7.5, 7.5, 7.5),
    "list in a dict": ("by_kind.a", 5.5, 7.5, 7.5, 7.5),
    "list by a function": (lambda own: own.times, 5.5, *guessed(7.5, "times")),
    "length of a list": (lambda own: len(own.times), 10, *guessed(6, "times")),
    "list by a helper": (lambda own: 2 * mean_time(own), 11, *guessed(15, "times")),
    "list by getattr": (lambda own, name="times": getattr(own, name), 5.5, *guessed(7.5, "times")),
    "list by its key": (lambda own: own.by_kind["a"], 5.5, *guessed(7.5, "by_kind['a']")),
    "lists of a dict": (
        lambda own: max(map(fmean, own.by_kind.values())),
        5.5,
        *guessed(7.5, "by_kind"),
    ),
    "list and constants": (lambda own: sum(own.prices) * len(own.times), 30, *guessed(18, "times")),
    "field of each row": (lambda own: [p[1] / 2 for p in own.pairs], 5.5, *guessed(7.5, "pairs")),
    "rows in pandas": (lambda own: pd.DataFrame(own.rows)["t"], 5.5, *guessed(7.5, "rows")),
    "rows in polars": (lambda own: pl.DataFrame(own.rows)["t"], 5.5, *guessed(7.5, "rows")),
    "counter": ("count", 10, REFUSED, REFUSED, WARNED),
    "counter by a function": (lambda own: own.count, 10, REFUSED, WARNED, WARNED),
    "counter in a dict": (lambda own: own.counts["a"], 10, REFUSED, WARNED, WARNED),
    "counter in an array": (lambda own: own.cells[1], 10, REFUSED, WARNED, WARNED),
    "method": ("tally.average", 5.5, REFUSED, REFUSED, WARNED),
    "method by a function": (lambda own: own.tally.average(), 5.5, REFUSED, WARNED, WARNED),
    "deque": ("recent", 5.5, REFUSED, REFUSED, WARNED),
    "deque by a function": (lambda own: fmean(own.recent), 5.5, REFUSED, WARNED, WARNED),
    "frame": ("frame.t", 5.5, REFUSED, REFUSED, WARNED),
    "frame by a function": (lambda own: own.frame["t"].mean(), 5.5, REFUSED, WARNED, WARNED),
    "state": (lambda own: own.level, 2, REFUSED, WARNED, WARNED),
}
CLOCKED = ["simpy", "salabim", "mesa"]


@pytest.mark.parametrize("framework", CLOCKED)
@pytest.mark.parametrize("way", WAYS)
def test_the_warmup_is_left_out_or_named(way, framework):
    output, whole, *warm = WAYS[way]
    assert outcome(framework, output, False) == whole
    assert outcome(framework, output, True) == warm[CLOCKED.index(framework)]
    assert outcome(framework, {"one": output}, False) == {"one": whole}


@pytest.mark.parametrize("framework", ["salabim", "mesa"])
def test_a_number_that_rose_only_during_the_warmup_is_warned_of(framework):
    assert outcome(framework, lambda own: own.opened, True) == WARNED


@pytest.mark.parametrize("framework", CLOCKED)
@pytest.mark.parametrize("way", WAYS)
def test_the_remedy_works(way, framework):
    output, whole = WAYS[way][:2]
    expected = {5.5: 7.5, 10: 6, 11: 15, 30: 18, 2: 2}[whole]
    assert outcome(framework, output, True, resets=True) == expected


@pytest.mark.parametrize(
    ("framework", "output", "whole", "warm"),
    [
        ("salabim", "seen", 5.5, 7.5),
        ("salabim", lambda env: env.seen.mean(), 5.5, 7.5),
        (
            "salabim",
            lambda env: {"count": env.seen.number_of_entries()},
            *({"count": n} for n in (10, 6)),
        ),
        ("mesa", "now", 5.5, 7.5),
        ("mesa", "dc.model_vars.now", 5.5, 7.5),
        ("mesa", "dc.tables.log.now", 5.5, 7.5),
        ("mesa", lambda model: model.dc.get_model_vars_dataframe()["now"], 5.5, 7.5),
        ("mesa", lambda model: model.dc.get_agent_vars_dataframe()["now"], 5.5, 7.5),
        ("mesa", lambda model: model.dc.get_table_dataframe("log")["now"], 5.5, 7.5),
        ("mesa", lambda model: sum(agent.sales for agent in model.agents), 10, WARNED),
        ("ciw", "arrival_date", 5.5, 7.5),
        ("ciw", len, 10, 6),
        ("ciw", lambda records: [record.arrival_date for record in records], 5.5, 7.5),
        ("ciw", lambda records: pd.DataFrame(records)["arrival_date"], 5.5, 7.5),
        ("ciw", lambda records: pl.Series([r.arrival_date for r in records]), 5.5, 7.5),
        ("ciw", lambda _, simulation: len(simulation.get_all_records()), 10, WARNED),
    ],
)
def test_the_frameworks_own_records(framework, output, whole, warm):
    assert outcome(framework, output, False) == whole
    assert outcome(framework, output, True) == warm


# These are right with the warm-up left in, as the releases left it.
RIGHT_AS_THEY_ARE = {
    "slice": (lambda own: own.times[4:], 7.5),
    "slice of an array": (lambda own: np.array(own.times)[4:].mean(), 7.5),
    "islice": (lambda own: fmean(itertools.islice(own.times, 4, None)), 7.5),
    "enumerate": (lambda own: [t for i, t in enumerate(own.times) if i >= 4], 7.5),
    "iloc": (lambda own: pd.DataFrame(own.rows).iloc[4:]["t"], 7.5),
    "index": (lambda own: own.times[-1] - own.times[3], 6),
    "length less a number": (lambda own: len(own.times) - 4, 6),
    "total less a later mark": (lambda own: sum(1 for _ in own.times) - own.mark, 6),
    "counter less a mark": (lambda own: own.count - own.early, 6),
    "counter less a number": (lambda own: own.count - 4, 6),
    "peak": (lambda own: own.peak, 10),
}


@pytest.mark.parametrize("framework", ["salabim", "mesa"])
@pytest.mark.parametrize("way", RIGHT_AS_THEY_ARE)
def test_a_function_that_minds_the_warmup_itself_keeps_its_value(way, framework):
    output, expected = RIGHT_AS_THEY_ARE[way]
    assert whole_value(framework, output) == expected
    beside = {"before": mean_time, "own": output, "after": mean_time}
    assert whole_value(framework, beside) == {"before": 7.5, "own": expected, "after": 7.5}


@pytest.mark.parametrize(
    ("framework", "output", "expected"),
    [
        ("salabim", lambda env: len(env.times) / env.now(), 10 / 10.5),
        ("mesa", lambda model: len(model.times) / model.steps, 1),
        ("mesa", lambda model: model.dc.get_model_vars_dataframe()["now"].iloc[4:], 7.5),
        ("mesa", lambda model: model.dc.get_table_dataframe("log")["now"][4:], 7.5),
        ("mesa", lambda model: model.dc.get_agent_vars_dataframe().xs(1)["now"], 1),
    ],
)
def test_so_does_one_that_reads_the_clock_or_a_collector_by_position(framework, output, expected):
    assert whole_value(framework, output) == expected


@pytest.mark.parametrize("name", ["datacollector", "dc"])
def test_a_collector_loses_its_warmup_once_whatever_it_is_called(name):
    class Ramp(mesa.Model):
        def __init__(self):
            super().__init__()
            self.level = 0
            setattr(self, name, mesa.DataCollector({"level": "level"}))

        def step(self):
            self.level += 1
            getattr(self, name).collect(self)

    def column(model):
        return getattr(model, name).get_model_vars_dataframe()["level"]

    for output in ("level", column, f"{name}.model_vars.level"):
        assert outcome("mesa", output, True, Ramp) == 7.5


@pytest.mark.parametrize("framework", ["simpy", "salabim"])
def test_what_a_function_reads_beside_the_result(framework):
    def model(env):
        build(env)
        outside[:] = [env]
        return []

    build, outside = MODELS[framework], []
    assert outcome(framework, lambda _, env: env.times, True, model) == cut(7.5, "times")
    assert outcome(framework, lambda _: outside[0].times, True, model) == cut(7.5, "times")
    assert len(outside[0].times) == 10
    assert outcome(framework, lambda _, env: env.count, True, model) == WARNED
    assert outcome(framework, lambda _, env: env.level, True, model) == WARNED


def test_salabims_queues_and_components_count_from_the_warmup():
    class Passing(sim.Component):
        def process(self, line):
            self.passes = 0
            while True:
                self.hold(1)
                self.enter(line).leave(line)
                self.passes += 1
                assert line.number_of_arrivals == self.passes  # The model's own view is unchanged.

    def model(env):
        env.line = sim.Queue()
        env.passing = [Passing(line=env.line)]

    assert outcome("salabim", lambda env: env.line.number_of_arrivals, True, model) == 6
    assert outcome("salabim", lambda env: env.line.arrival_rate(), True, model) == 1
    assert outcome("salabim", lambda env: env.passing[0].passes, True, model) == WARNED


@pytest.mark.parametrize("form", [list, np.array, deque, pd.Series, pl.Series])
def test_simopt_averages_every_form_and_has_its_warmup_among_its_factors(form):
    kind, options = rsb_adapters.simopt.Simulator, {"output": lambda _: form([1.0, 2.0, 6.0])}
    assert kind(CntNV, **options)({}, {}, np.random.default_rng(1)) == 3
    with pytest.raises(TypeError, match="warmup"):
        kind(CntNV, warmup=5, **options)


def test_constants_of_any_kind_are_left_alone():
    def model(env, inputs):
        simpy_model(env)
        env.constants = [inputs, sparse.eye(2).tocsr(), np.array(1.0), {1, 2}, range(3), math, None]
        return []

    def output(_, env):
        return len(env.constants) * len(env.times) + len(env.constants[0])

    inputs = [rsb.Distribution("exponential", mean=1)] * 2
    assert outcome("simpy", output, True, model, inputs=inputs) == cut(7 * 6 + 2, "times")


def test_a_run_without_a_horizon_is_watched_too():
    def model(env):
        def tick():
            for _ in range(10):
                yield env.timeout(1)
                env.times.append(env.now)

        env.times = []
        env.process(tick())
        return []

    simulate = rsb_adapters.simpy.Simulator(
        model, output=lambda _, env: env.times, horizon=math.inf, warmup=4.5
    )
    with pytest.warns(UserWarning, match="'times' was cut"):
        assert simulate({}, {}, np.random.default_rng(1)) == 7.5
