"""Models that read a class of parameters, print, and draw from the global generators."""

import dataclasses
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_adapters import streams
from rsb_adapters.simpy import Simulator
from tests.adapters.test_simpy import GAP, run


class Defaults:
    load = 1.0


class Settings(Defaults):
    size = 1
    offset = 0
    noise = stats.norm()

    @classmethod
    def double(cls):
        return 2 * cls.size


def model():
    size = Settings.double()
    time.sleep(1e-4)  # Invites another thread to change the class in between.
    return size + Settings.size * Settings.load + Settings.offset + Settings.noise.rvs() / 100


def test_attributes_are_set_for_one_replication_and_put_back_even_by_a_failure():
    before = dict(vars(Settings))
    assert run(model, {"size": 3}, {"load": 10}, parameters=Settings) == pytest.approx(36, abs=0.1)
    with pytest.raises(TypeError):
        run(model, {"size": 3}, {"load": "ten"}, parameters=Settings)
    assert dict(vars(Settings)) == before


def test_what_a_model_does_to_the_class_does_not_reach_the_next_replication():
    class Shared:
        served = 0
        waits: ClassVar = {"triage": []}
        totals = np.zeros(1)
        log = pd.DataFrame({"wait": [0.0]})

    def recording():
        Shared.served += 1
        Shared.waits["triage"].append(1)
        Shared.totals += 1
        Shared.log.loc[len(Shared.log)] = 1
        Shared.added = getattr(Shared, "added", 0) + 1
        counts = [Shared.served, len(Shared.waits["triage"]), Shared.totals[0], Shared.added]
        return sum(counts) + Shared.log["wait"].sum()

    assert [run(recording, parameters=Shared) for _ in range(2)] == [5, 5]
    assert not hasattr(Shared, "added")


@pytest.mark.parametrize(
    ("name", "value", "draw"),
    [
        ("rng", np.random.default_rng(1), lambda rng: rng.random()),
        ("state", np.random.RandomState(1), lambda state: state.random()),
        ("dice", [random.Random(1)], lambda dice: dice[0].random()),
        ("time", stats.expon(scale=2), lambda time: time.rvs()),
        ("RANDOM_SEED", 42, lambda seed: random.Random(seed).random()),
    ],
)
def test_generators_and_seeds_in_the_class_follow_the_replication(name, value, draw):
    shared = type("Shared", (), {name: value})
    first, again, other = (
        run(lambda: draw(getattr(shared, name)), seed=seed, parameters=shared) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_distribution_arrives_as_a_stream_and_other_keywords_go_to_the_model():
    def taking(extra, size):
        return Settings.load() + extra + size * Settings.size

    value = run(taking, {"size": 3, "extra": 1}, {"load": GAP}, parameters=Settings)
    assert value == pytest.approx(streams(np.random.default_rng(1), load=GAP)["load"]() + 10)


def test_instances_of_a_dataclass_see_the_values_too():
    @dataclasses.dataclass
    class Options:
        size: int = 1

    assert run(lambda: Options().size, {"size": 3}, parameters=Options) == 3
    assert Options().size == 1


def test_threads_and_processes_give_the_serial_result(monkeypatch):
    def table(**workers):
        study = rsb.Study([1, 2], [1.0, 2.0], rsb.FixedBudget(60), seed=1)
        return study.optimize(simulate, **workers).table()

    simulate = Simulator(model, parameters=Settings, alternative="size", scenario="load")
    # Neither is in the class that a worker imports, and a lock cannot be sent there.
    monkeypatch.setattr(Settings, "offset", 100)
    monkeypatch.setattr(Settings, "lock", threading.Lock(), raising=False)
    serial = table()
    assert serial[0]["mean"] == pytest.approx(103, abs=0.1)
    with ThreadPoolExecutor(3) as pool:
        assert table(executor=pool, n_jobs=3) == serial
    assert table(n_jobs=2) == serial


def test_quiet_drops_the_models_prints_and_no_other_threads(capsys):
    def printing():
        print("model")
        pool.submit(print, "other").result()
        return 1

    with ThreadPoolExecutor(1) as pool:
        run(printing, quiet=True)
        run(printing)
    assert capsys.readouterr().out.split() == ["other", "model", "other"]


def test_mistakes_are_named():
    with pytest.raises(rsb.SettingError, match=r"Neither Settings nor .* Did you mean 'size'"):
        run(model, {"sise": 2}, parameters=Settings)
    with pytest.raises(rsb.SettingError, match="must be the class"):
        Simulator(model, parameters=Settings())
