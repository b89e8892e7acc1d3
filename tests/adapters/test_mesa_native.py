"""Every model that comes with Mesa, and models with events, against runs without the adapter."""

import inspect
import math
from statistics import fmean

import mesa
import mesa.examples
import numpy as np
import pytest
from mesa.experimental.devs import ABMSimulator, DEVSimulator

import rsb_asktell as rsb
from rsb_adapters._streams import Source
from rsb_adapters.mesa import Scenario, Simulator
from tests.adapters.native import adapted_and_native

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # Mesa 3.5 retires simulators.

SEED = Source.of(np.random.default_rng(1)).seed()
GRID = {"width": 8, "height": 8}
SMALL = {
    "BoidFlockers": {"population_size": 12, "width": 30, "height": 30},
    "BoltzmannWealth": {"n": 20, **GRID},
    "ConwaysGameOfLife": {"initial_fraction_alive": 0.4, **GRID},
    "EpsteinCivilViolence": {"legitimacy": 0.5, "citizen_vision": 2, "cop_vision": 2, **GRID},
    "MultiLevelAllianceModel": {"n": 12},
    "PdGrid": GRID,
    "Schelling": {"homophily": 0.7, **GRID},
    "SugarscapeG1mt": {"initial_population": 20, "vision_max": 2},
    "VirusOnNetwork": {"num_nodes": 20, "initial_outbreak_size": 5},
    "WolfSheep": {"initial_sheep": 20, "initial_wolves": 3, "grass_regrowth_time": 3, **GRID},
}


def run(model, keywords=None, seed=1, **options):
    return Simulator(model, **options)(keywords or {}, {}, np.random.default_rng(seed))


def natively(kind, keywords, steps):
    """Build and run a model as the examples of the installed Mesa do."""
    taken = inspect.signature(kind).parameters
    if "scenario" in taken:
        module = vars(inspect.getmodule(kind))
        (scenario,) = (module[name] for name in module if name[1:].endswith("Scenario"))
        direct = {name: value for name, value in keywords.items() if name in taken}
        model = kind(scenario=scenario(rng=SEED, **keywords), **direct)
    elif "simulator" in taken:
        model = kind(seed=SEED, simulator=ABMSimulator(), **keywords)
        model.simulator.run_for(steps)
        return model
    else:
        model = kind(**keywords, **{"rng" if "rng" in taken else "seed": SEED})
    for _ in range(steps):
        if model.running:
            model.step()
    return model


def state(model):
    """Return figures that any difference between two runs would show in."""
    reported = getattr(getattr(model, "datacollector", None), "model_vars", {})
    values = [value for agent in model.agents for value in vars(agent).values()]
    return {
        **{name: float(np.nansum(series)) for name, series in reported.items()},
        "steps": model.steps,
        "agents": len(model.agents),
        "attributes": math.fsum(v for v in values if isinstance(v, int | float)),
        "next draws": model.random.random() + model.rng.random(),
    }


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Random number generator not")
@pytest.mark.parametrize("name", mesa.examples.__all__)
def test_a_bundled_model_runs_as_it_does_natively(name):
    kind, keywords = getattr(mesa.examples, name), SMALL[name]
    options = {"fixed": keywords, "output": state, "horizon": 6}
    adapted, native = adapted_and_native(
        Simulator, kind, lambda: state(natively(kind, keywords, 6)), **options
    )
    assert adapted == native == run(kind, **options)


def test_the_grass_of_wolf_sheep_regrows_and_the_sheep_thrive():
    keywords = {"initial_sheep": 25, "initial_wolves": 1, "width": 10, "height": 10}
    keywords |= {"grass_regrowth_time": 10}
    kind, names = mesa.examples.WolfSheep, ["Sheep", "Grass"]
    native = natively(kind, keywords, 60).datacollector.model_vars
    means = run(kind, keywords, output=names, horizon=60, warmup=30)
    assert means == {name: fmean(native[name][31:]) for name in names}
    assert means["Sheep"] > 5


class Chiming(mesa.Model):
    """A bell that rings at times 2, 4 and 6."""

    def __init__(self):
        super().__init__()
        self.rings = []

    def start(self, simulator):
        simulator.setup(self)
        for time in (2, 4, 6):
            simulator.schedule_event_absolute(self.ring, time, function_args=[time])

    def ring(self, time):
        self.rings.append(time)


class Taking(Chiming):
    def __init__(self, simulator):
        super().__init__()
        self.start(simulator)


class Continuous(Taking):
    def __init__(self, simulator: DEVSimulator = None):
        assert type(simulator) is DEVSimulator
        super().__init__(simulator)


class Making(Taking):
    def __init__(self):
        super().__init__(ABMSimulator())


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        (Taking, {}),
        (Taking, {"simulator": DEVSimulator}),
        (Taking, {"simulator": ABMSimulator()}),
        (lambda **keywords: Taking(**keywords), {"simulator": ABMSimulator}),
        (Continuous, {}),
        (Making, {}),
        (lambda: Taking(DEVSimulator()), {}),
    ],
)
def test_scheduled_events_fire_however_the_model_gets_its_simulator(model, fixed):
    assert run(model, fixed=fixed, output="rings", horizon=5) == 3
    assert run(model, fixed=fixed, output="rings", horizon=6, warmup=2) == 5


def test_a_run_without_a_horizon_ends_with_its_events():
    assert run(Continuous, output="rings", horizon=math.inf) == 4


def test_a_simulator_that_the_model_only_keeps_is_set_up():
    class Keeping(Chiming):
        def __init__(self, simulator):
            super().__init__()
            self.simulator = simulator

        def step(self):
            self.simulator.schedule_event_relative(self.ring, 2, function_args=[self.steps])

    assert run(Keeping, output=["rings", "steps"], horizon=5) == {"rings": 2, "steps": 5}


@pytest.mark.skipif(hasattr(mesa.Model, "run_for"), reason="step() itself runs the events")
def test_a_step_may_run_the_events_itself():
    class Driving(Continuous):
        def start(self, simulator):
            self.simulator = simulator
            super().start(simulator)

        def step(self):
            self.simulator.run_for(2)

    assert run(Driving, output=["rings", "steps"], horizon=2) == {"rings": 3, "steps": 2}


def test_a_step_that_nothing_calls_is_an_error():
    class Idle(Continuous):
        def step(self):
            self.rings.append(0)

    with pytest.raises(rsb.SettingError, match=r"Idle.step\(\) never ran"):
        run(Idle, output="rings", horizon=5)


@pytest.mark.skipif(Scenario is None, reason="this Mesa has no Scenario")
class TestScenarios:
    @pytest.fixture(params=["rng", "seed", "own scenario"])
    def model(self, request):
        class Sizes(Scenario):
            size: int = 1
            other: int = 10
            rng: int = 42

        class Base(mesa.Model):
            def outputs(self):
                size = self.scenario.size + self.scenario.other
                return {"size": size, "draw": self.random.random() + self.rng.random()}

        class WithRng(Base):
            def __init__(self, scenario: Sizes = None, rng=None):
                assert rng is scenario.rng
                super().__init__(scenario=scenario, rng=rng)

        class WithSeed(Base):
            def __init__(self, scenario: Sizes = None, seed=None):
                super().__init__(scenario=scenario, seed=seed)

        class WithOwn(Base):
            def __init__(self, size, rng=None):
                super().__init__(scenario=Sizes(size=size), rng=rng)

        return {"rng": WithRng, "seed": WithSeed, "own scenario": WithOwn}[request.param]

    def test_a_model_may_take_a_scenario_and_a_seed(self, model):
        first, again, other = (
            run(model, {"size": 3}, seed, output="outputs", horizon=1) for seed in (1, 1, 2)
        )
        assert first == again != other
        assert first["size"] == other["size"] == 13

    def test_a_subclass_gets_the_scenario_of_its_parent(self):
        class Mine(mesa.examples.WolfSheep):
            def __init__(self, scenario=None):
                super().__init__(scenario)

        options = {"fixed": SMALL["WolfSheep"], "output": "Sheep", "horizon": 3}
        assert run(Mine, **options) == run(mesa.examples.WolfSheep, **options)

    def test_a_scenario_in_fixed_is_a_pattern(self):
        from mesa.examples.basic.boltzmann_wealth_model.model import BoltzmannScenario

        kind, pattern = mesa.examples.BoltzmannWealth, BoltzmannScenario(n=7, rng=1)
        options = {"output": state, "horizon": 3}
        expected = run(kind, {"n": 7, "width": 2}, **options)
        for _ in range(2):
            assert run(kind, {"width": 2}, fixed={"scenario": pattern}, **options) == expected
        assert pattern.model is None
