"""The SimPy adapter, and through it the keywords and outputs that all adapters share."""

import enum
import math
import pickle
import random
from collections import namedtuple

import numpy as np
import pytest
import simpy
from scipy import stats

import rsb_asktell as rsb
from rsb_adapters import streams
from rsb_adapters.simpy import Simulator

GAP = rsb.Distribution("exponential", mean=1)


def run(model, alternative=None, scenario=None, seed=1, names=None, **options):
    simulate = Simulator(model, **(names or {}), **options)
    return simulate(alternative or {}, scenario or {}, np.random.default_rng(seed))


def tick(env, times):
    while True:
        yield env.timeout(1)
        times.append(env.now)


def clock(env, step=1):
    times = []
    env.process(tick(env, times))
    return times


def clock_in_dict(env):
    return {"times": clock(env), "other": []}


def clock_on_env(env):
    env.times = clock(env)


def starter(env):
    env.times = clock(env)
    yield env.timeout(0)


class Clock:
    def __init__(self, env):
        self.times = clock(env)

    def last(self):
        return self.times[-1]


@pytest.mark.parametrize(
    ("model", "output"),
    [
        (clock, None),
        (clock, np.median),
        (clock_in_dict, "times"),
        (clock_in_dict, lambda result: result["times"]),
        (clock_on_env, "times"),
        (starter, "times"),
        (Clock, "times"),
    ],
)
def test_horizon_and_warmup_in_each_style(model, output):
    assert run(model, output=output, horizon=10) == 5  # The mean of 1 to 9.
    assert run(model, output=output, horizon=10, warmup=4.5) == 7


def test_a_simulator_pickled_by_the_first_release_still_runs():
    pickled = (
        b"\x80\x02crsb_adapters.simpy\nSimulator\n)\x81}(Vmodel\nctests.adapters.test_simpy\nclock\n"
        b"Valternative\nNVscenario\nNVfixed\n}Voutput\nNVhorizon\nK\nVwarmup\nF4.5\nub."
    )
    assert pickle.loads(pickled)({}, {}, np.random.default_rng(1)) == 7


def test_a_model_can_reset_itself():
    class Counter(Clock):
        def reset_statistics(self):
            self.before = len(self.times)

    assert run(Counter, output=lambda c: len(c.times) - c.before, horizon=10, warmup=4.5) == 5


def test_an_output_may_be_a_method_or_use_the_keywords():
    assert run(Clock, output="last", horizon=10) == 9
    assert run(clock, {"step": 3}, output=lambda _, env, step: step * env.now, horizon=10) == 30


def test_a_process_ends_the_run_with_its_result():
    def main(env):
        times = clock(env)  # It would tick for ever.
        yield env.timeout(3.5)
        return sum(times)

    assert run(main, horizon=math.inf) == 6
    assert run(lambda env: env.process(main(env)), horizon=100) == 6
    with pytest.raises(rsb.SimulationError, match="returned no output"):
        run(main, horizon=2)


def test_a_model_may_run_itself_and_make_its_own_environment():
    def with_env(env):
        env.run(until=env.timeout(random.random()))
        return env.now

    def without_env():
        return with_env(simpy.Environment())

    assert run(with_env) == run(without_env) != run(without_env, seed=2)


def test_an_error_in_a_process_reaches_the_caller():
    def main(env):
        yield env.timeout(1)
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        run(main, horizon=5)


def test_unfinished_processes_end_within_their_own_replication():
    ended = []

    def main(env):
        env.times = [1]
        try:
            yield env.timeout(100)
        finally:
            ended.append(random.random())

    run(main, output="times", horizon=5)
    run(main, output="times", horizon=5)
    assert len(ended) == 2
    assert ended[0] == ended[1]


def test_so_do_those_of_a_model_with_its_own_environment():
    kept, ended = [], []

    def waiting(env):
        try:
            yield env.timeout(100)
        finally:
            ended.append(env.now)

    def model():
        kept.append(env := simpy.Environment())  # So the garbage collector cannot end it.
        env.process(waiting(env))
        env.run(until=5)
        return 0

    run(model)
    assert ended == [5]


def test_enum_members_and_named_tuples_arrive_as_they_are():
    rule = enum.StrEnum("Rule", "FIRST SHORTEST").SHORTEST
    Inputs = namedtuple("Inputs", "gap size")

    def model(chosen, inputs, own):
        assert chosen is rule
        assert own.gap is GAP
        return inputs.gap() * inputs.size

    names = {"alternative": "chosen", "scenario": "inputs"}
    named = run(model, rule, Inputs(GAP, 2), names=names, fixed={"own": Inputs(GAP, 0)})
    assert named == run(lambda inputs: inputs[0]() * 2, scenario={"inputs": (GAP, 2)})
    assert run(lambda gap, size: gap.mean() * size, scenario=Inputs(GAP, 2)) == 2


def test_labels_become_keywords_and_distributions_become_streams():
    seen = {}

    def model(**keywords):
        seen.update(keywords)
        return 0

    fixed = {"stages": [GAP, stats.expon()], "name": "x"}
    run(model, (2, 3), {"gap": GAP}, names={"alternative": ("low", "high")}, fixed=fixed)
    assert (seen["low"], seen["high"], seen["name"]) == (2, 3, "x")
    draws = [seen["gap"](), *(stage() for stage in seen["stages"])]
    assert draws[0] == streams(np.random.default_rng(1), gap=GAP)["gap"]()
    assert len(set(draws)) == 3


def test_a_model_cannot_change_the_lists_of_the_next_replication():
    simulate = Simulator(lambda jobs: jobs.pop(), fixed={"jobs": [1, 2]})
    assert [simulate({}, {}, np.random.default_rng(1)) for _ in range(3)] == [2, 2, 2]


def test_every_generator_is_seeded_and_no_two_alike():
    def seeded(seed=42):
        assert type(seed) is int
        return random.Random(seed).random()

    models = [seeded, lambda rng: rng.random(), random.random, lambda: np.random.random()]  # noqa: NPY002
    draws = [run(model, seed=seed) for model in models for seed in (1, 2)]
    assert draws == [run(model, seed=seed) for model in models for seed in (1, 2)]
    assert len(set(draws)) == 8


def ran_itself(env):
    env.run(until=3)
    return 1


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (simpy.Environment(), {}, "model must be a class or a function"),
        (clock, {}, "did not run its environment"),
        (ran_itself, {"horizon": 5}, "has run its environment itself"),
        (lambda env: 0, {"horizon": 5}, "returned 0 before its environment ran"),
        (lambda: 0, {"horizon": 5}, "parameter named 'env'"),
        (clock, {"horizon": math.nan}, "horizon must be"),
        (clock, {"horizon": 5, "warmup": -1}, "warmup must be"),
        (clock, {"horizon": 5, "warmup": 5}, "needs a longer horizon"),
        (Clock, {"horizon": 5, "warmup": 2, "output": "last"}, "reset_statistics"),
        (Clock, {"horizon": 5, "output": "time"}, "Did you mean 'times'"),
        (Clock, {"horizon": 5}, "choose one with output="),
        (clock, {"horizon": 5, "output": 3}, "output must be"),
        (clock, {"horizon": 5, "alternative": 3}, 'alternative="name"'),
        (clock, {"horizon": 5, "names": {"alternative": 3}}, "must be the name"),
        (clock, {"horizon": 5, "scenario": 3, "names": {"scenario": ("a", "b")}}, "tuple of 2"),
        (clock, {"horizon": 5, "fixed": {"stpe": 1}}, "Did you mean 'step'"),
        (clock, {"horizon": 5, "fixed": [1]}, "fixed must be"),
        (clock, {"horizon": 5, "fixed": {"step": 1}, "scenario": {"step": 2}}, "set by both"),
        (lambda seed: 0, {"fixed": {"seed": 1}}, "sets 'seed' anew"),
        (tick, {"horizon": 5}, "tick needs 'times'"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(rsb.SettingError, match=message):
        run(model, **options)


def test_no_observations_is_an_error_and_not_a_zero():
    with pytest.raises(rsb.SimulationError, match="no observations"):
        run(clock, horizon=0.5)
