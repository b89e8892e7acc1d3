"""Checks that must hold on every kind of worker. Each takes the keywords for ``optimize``."""

import ctypes
import enum
import os
import random

import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator


def a_scripts_model_gives_the_serial_outputs(**workers):
    """All of it is local, so it travels by value, as what a script defines does."""
    Rule = enum.Enum("Rule", "SLOW FAST")
    gauss, uniform, exponential = random.gauss, random.random, np.random.exponential
    frozen = stats.expon()

    class Params:
        rule = Rule.SLOW
        load = 1

    def model():
        wait = Params.load * (1 if Params.rule is Rule.FAST else 3) + gauss(0, 0.2)
        return {"wait": wait, "draws": [uniform(), exponential(), frozen.rvs()], "unseen": []}

    def outcome(**workers):
        study = rsb.Study(
            list(Rule),
            [1, 2],
            rsb.Adaptive(delta=0.5),
            objective=lambda rule: rule.value,
            constraints=[rsb.AtMost("wait", 4, tolerance=0.5)],
            seed=1,
        )
        result = study.optimize(simulate, **workers)
        assert result.best is Rule.FAST
        return [repr(result.table(output)) for output in ("wait", "draws", "unseen")]

    simulate = Simulator(model, parameters=Params, alternative="rule", scenario="load")
    assert outcome(**workers) == outcome()


def a_run_that_freezes_its_worker_is_named(folder, **workers):
    """Return the process id of that worker."""

    def simulate(alternative, scenario, rng):
        if alternative == 2 and not any(folder.iterdir()):
            (folder / str(os.getpid())).touch()
            ctypes.PyDLL(None).sleep(600)  # It keeps the GIL, as compiled code may.
        return rng.random()

    study = rsb.Study([1, 2], [0], rsb.FixedBudget(40), seed=1)
    with pytest.raises(rsb.SimulationError, match="took longer") as caught:
        study.optimize(simulate, run_timeout=0.5, **workers)
    assert caught.value.request.alternative == 2
    (worker,) = folder.iterdir()
    return int(worker.name)


def a_hung_model_is_named_and_its_worker_goes_on(**workers):
    def model(env, size):
        while size == 1:
            yield env.timeout(0)
        return random.random()

    def optimize(alternatives):
        study = rsb.Study(alternatives, [{}], rsb.FixedBudget(40), seed=1)
        return study.optimize(simulate, run_timeout=1, **workers)

    simulate = Simulator(model, alternative="size", horizon=5)
    with pytest.raises(rsb.SimulationError, match="took longer") as caught:
        optimize([0, 1])
    assert caught.value.request.alternative == 1
    assert optimize([0, 2]).simulated >= 40
