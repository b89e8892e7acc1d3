import inspect
import math

import mesa
import numpy as np
import pytest
from mesa.examples import BoltzmannWealth, Schelling, VirusOnNetwork

import rsb_asktell as rsb
from rsb_adapters.mesa import Simulator

SEED = "rng" if "rng" in inspect.signature(VirusOnNetwork).parameters else "seed"


def run(model, keywords=None, seed=1, **options):
    return Simulator(model, **options)(keywords or {}, {}, np.random.default_rng(seed))


def boltzmann(seed, **keywords):
    """Build the model as its own version of Mesa would have it."""
    module = inspect.getmodule(BoltzmannWealth)
    if hasattr(module, "BoltzmannScenario"):
        return BoltzmannWealth(module.BoltzmannScenario(rng=seed, **keywords))
    return BoltzmannWealth(seed=seed, **keywords)


def test_boltzmann_wealth_selection_agrees_with_brute_force():
    def gini(width, n, seed):
        model = boltzmann(seed, n=n, width=width, height=3)
        for _ in range(6):
            model.step()
        return np.mean(model.datacollector.model_vars["Gini"][3:])

    widths, sizes, n = [3, 8, 20], [8, 16], 60
    brute = np.array([[[gini(w, s, r) for r in range(n)] for s in sizes] for w in widths])
    means, errors = brute.mean(axis=2), brute.std(axis=2) / n**0.5
    worst = means.max(axis=1)
    assert np.diff(np.sort(worst))[0] > 4 * errors.max()

    simulate = Simulator(
        BoltzmannWealth,
        alternative="width",
        scenario="n",
        fixed={"height": 3},
        output="Gini",
        horizon=6,
        warmup=2,
    )
    result = rsb.Study(widths, sizes, rsb.Adaptive(delta=0.03), seed=1).optimize(simulate)
    assert result.best == widths[worst.argmin()]
    for row in (row for row in result.table() if row["replications"]):
        place = widths.index(row["alternative"]), sizes.index(row["scenario"])
        tolerance = 4 * errors[place] * math.sqrt(1 + n / row["replications"])
        assert row["mean"] == pytest.approx(means[place], abs=tolerance)


def test_schelling_runs_until_it_stops():
    keywords = {"width": 5, "height": 5, "homophily": 0.2, "density": 0.6}
    assert run(Schelling, keywords, output=lambda m: m.happy / len(m.agents), horizon=math.inf) == 1


def test_the_check_flags_virus_on_network_and_the_adapter_cures_it():
    def bare(chance, nodes, rng):
        seed = {SEED: int(rng.integers(2**31))}
        model = VirusOnNetwork(num_nodes=nodes, virus_spread_chance=chance, **seed)
        for _ in range(5):
            model.step()
        return np.mean(model.datacollector.model_vars["Infected"])

    study = rsb.Study([0.4, 0.6], [30], rsb.Adaptive(delta=1), seed=1)
    check = rsb.check_simulator(bare, study)
    assert (check.ok, check.reproducible, check.ignores_random_numbers) == (False, False, False)
    names = {"alternative": "virus_spread_chance", "scenario": "num_nodes"}
    adapted = Simulator(VirusOnNetwork, output="Infected", horizon=5, **names)
    assert rsb.check_simulator(adapted, study).ok


class Counting(mesa.Model):
    def __init__(self):
        super().__init__()
        self.seen = []
        self.datacollector = mesa.DataCollector({"Step": "steps"})
        self.datacollector.collect(self)

    def step(self):
        self.seen.append(self.steps)
        self.datacollector.collect(self)

    def draw(self):
        return self.random.random() + self.rng.random()


def test_horizon_and_warmup():
    def from_table(model):
        return model.datacollector.get_model_vars_dataframe()["Step"]

    assert run(Counting, output="steps", horizon=10) == 10
    assert run(Counting, output="Step", horizon=10) == 5  # The mean of 0 to 10.
    for output in ("Step", "seen", from_table):
        assert run(Counting, output=output, horizon=10, warmup=5) == 8


def test_several_outputs_each_lose_their_warmup():
    class Nested(Counting):
        def __init__(self):
            super().__init__()
            self.records = {"seen": self.seen}

    outputs = run(Nested, output=["Step", "records.seen", "steps"], horizon=10, warmup=5)
    assert outputs == {"Step": 8, "records.seen": 8, "steps": 10}


class Forgetful(Counting):
    def __init__(self, seed=None):
        super().__init__()


class Passing(Counting):
    def __init__(self, rng=None):
        mesa.Model.__init__(self, rng=rng)
        self.step = lambda: None


@pytest.mark.parametrize("model", [Counting, Forgetful, Passing, lambda: Counting()])
def test_a_model_is_seeded_however_it_is_written(model):
    first, again, other = (run(model, seed=seed, output="draw", horizon=1) for seed in (1, 1, 2))
    assert first == again != other


def test_models_within_a_model_draw_differently():
    assert run(Counting, output=lambda m: Counting().draw() - Counting().draw(), horizon=1) != 0


def test_the_callers_model_is_untouched():
    mine, twin = boltzmann(1, n=10), boltzmann(1, n=10)
    twin.step()
    run(BoltzmannWealth, {"n": 5}, output="Gini", horizon=2)
    mine.step()
    assert mine.datacollector.model_vars == twin.datacollector.model_vars
    assert mesa.Agent(mine).unique_id == 11


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (BoltzmannWealth, {"output": "Gini"}, "needs horizon="),
        (BoltzmannWealth, {"horizon": 2}, "needs output="),
        (BoltzmannWealth, {"output": "Gini", "horizon": 2.5}, "whole number of steps"),
        (BoltzmannWealth, {"output": "Giny", "horizon": 2}, "choices are: Gini"),
        (BoltzmannWealth, {"output": "Gini", "horizon": 2, "fixed": {"widht": 3}}, "mean 'width'"),
        (lambda: None, {"output": "Gini", "horizon": 2}, "not a mesa.Model"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(rsb.SettingError, match=message):
        run(model, **options)
