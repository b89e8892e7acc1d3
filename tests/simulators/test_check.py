import itertools
import math
import random

import numpy as np
import pytest

import rsb_asktell as rsb


def make_study(alternatives=(1, 2, 3, 4), scenarios=(1.0, 2.0), **options):
    return rsb.Study(alternatives, scenarios, rsb.Adaptive(delta=0.1), seed=1, **options)


def sound(size, load, rng):
    return rng.exponential(load) / size + 0.01 * size * rng.normal()


class Seeded:
    """Has only run(request), and uses only the seeds."""

    def run(self, request):
        return [random.Random(seed).random() * request.alternative for seed in request.seeds]


def text(check):
    return " ".join(str(check).split())


@pytest.mark.parametrize("simulate", [sound, Seeded()])
def test_a_sound_simulator_passes(simulate):
    check = rsb.check_simulator(simulate, make_study())
    assert (check.ok, check.reproducible, check.ignores_random_numbers) == (True, True, False)
    assert check.alternative_gain > 5
    assert text(check).startswith("The simulator passed")
    assert "alternatives 2 and 3" in text(check)


def test_it_runs_as_many_replications_as_it_says():
    calls = itertools.count()
    check = rsb.check_simulator(lambda *system: next(calls) * 0 + sound(*system), make_study())
    assert check.simulated == next(calls) == 41


def test_a_generator_of_its_own_fails_both_ways():
    own = np.random.default_rng(0)
    check = rsb.check_simulator(lambda size, load, rng: own.normal(), make_study())
    assert (check.ok, check.reproducible, check.ignores_random_numbers) == (False, False, True)
    assert "NOT reproducible" in text(check)
    assert "never drew from rng" in text(check)


@pytest.mark.parametrize("draw", [lambda rng: rng.normal(), lambda rng: rng.spawn(1)[0].normal()])
def test_a_little_randomness_from_elsewhere_is_found(draw):
    own = np.random.default_rng(0)
    check = rsb.check_simulator(lambda a, s, rng: draw(rng) + 1e-9 * own.normal(), make_study())
    assert (check.reproducible, check.ignores_random_numbers) == (False, False)


def test_a_fixed_seed_is_found_even_if_rng_is_drawn_from():
    def simulate(size, load, rng):
        rng.random()
        return np.random.default_rng(42).normal(size)

    check = rsb.check_simulator(simulate, make_study())
    assert (check.ok, check.reproducible, check.ignores_random_numbers) == (False, True, True)
    assert check.alternative_gain is None
    assert "fixed seed" in text(check)


def test_outputs_that_depend_on_the_batch_are_not_reproducible():
    class SeededOnce:
        def run(self, request):
            return np.random.default_rng(request.seeds[0]).normal(size=request.count)

    check = rsb.check_simulator(SeededOnce(), make_study())
    assert (check.ok, check.reproducible, check.ignores_random_numbers) == (False, False, None)


def test_a_first_run_that_differs_is_not_reproducible():
    calls = itertools.count()
    check = rsb.check_simulator(lambda *system: sound(*system) + (next(calls) == 0), make_study())
    assert not check.reproducible


def test_one_constant_system_is_no_fault():
    check = rsb.check_simulator(lambda a, s, rng: 0.1 if a == 2 else rng.normal(), make_study())
    assert check.ok
    assert check.alternative_gain == pytest.approx(1)
    assert check.scenario_gain is None


@pytest.mark.parametrize("crn", [True, False])
@pytest.mark.parametrize("rho", [0, 0.9])
def test_the_gain_is_that_of_the_correlation(rho, crn):
    def simulate(alternative, scenario, rng):
        noise = rng.normal(size=3)
        return 1e9 + math.sqrt(rho) * noise[2] + math.sqrt(1 - rho) * noise[alternative]

    n = 1000
    check = rsb.check_simulator(simulate, make_study(2, 1, crn=crn), replications=n)
    # The standard error of the gain's logarithm is (1 + rho) / sqrt(n).
    assert math.log(check.alternative_gain * (1 - rho)) == pytest.approx(0, abs=4 * 1.9 / n**0.5)
    assert ("do little" in text(check)) == (rho == 0)
    assert ("crn=False" in text(check)) == (rho > 0 and not crn)


def test_noise_that_cancels_and_a_scenario_that_is_ignored():
    check = rsb.check_simulator(lambda a, s, rng: a + rng.normal(), make_study())
    assert check.alternative_gain == math.inf
    assert "take all the noise out of comparing alternatives" in text(check)
    assert "make sure that the scenario reaches the model" in text(check)


def test_the_cost_leaves_out_the_first_run(monkeypatch):
    clock = [0.0]

    def simulate(*system):
        clock[0] += 0.25 if clock[0] else 60
        return sound(*system)

    monkeypatch.setattr("rsb_asktell._simulators.check.time.perf_counter", lambda: clock[0])
    check = rsb.check_simulator(simulate, make_study())
    assert check.seconds == 0.25
    assert "takes 250.0 ms; 1,000 would take 4.2 min" in text(check)


def test_a_single_system_can_be_checked():
    check = rsb.check_simulator(sound, make_study([1], [1.0]))
    assert (check.ok, check.alternative_gain, check.scenario_gain) == (True, None, None)


def test_each_alternative_gets_only_its_own_scenarios():
    seen = set()
    study = make_study([1, 2, 3], {1: [9.0], 2: [1.0, 2.0, 3.0], 3: [4.0]})
    rsb.check_simulator(lambda *system: seen.add(system[:2]) or sound(*system), study)
    assert seen == {(2, 1.0), (2, 2.0), (3, 4.0)}


def test_the_study_is_untouched(tmp_path):
    path = tmp_path / "study.db"
    study, twin = make_study(storage=path), make_study()
    handed_out = study.ask(1)
    twin.ask(1)
    before = study.to_json(), path.read_bytes()
    rsb.check_simulator(sound, study)
    assert (study.to_json(), path.read_bytes()) == before
    assert list(study.pending) == handed_out
    assert study.ask() == twin.ask()


def test_a_failure_names_a_run_that_can_be_repeated():
    study = make_study()
    with pytest.raises(rsb.SimulationError, match="alternative 3") as caught:
        rsb.check_simulator(lambda a, s, rng: math.nan if a == 3 else rng.normal(), study)
    assert study.request(caught.value.request.id).alternative == 3


def test_bad_arguments():
    with pytest.raises(rsb.SettingError, match="simulate must be"):
        rsb.check_simulator(make_study(), sound)
    with pytest.raises(rsb.SettingError, match="study must be"):
        rsb.check_simulator(sound, [1, 2])
    with pytest.raises(rsb.SettingError, match="replications must be"):
        rsb.check_simulator(sound, make_study(), replications=1)


@pytest.mark.parametrize("value", [0, 1, 0.1 * 3, 1250.5])
def test_an_output_that_is_rightly_constant_passes(value):
    check = rsb.check_simulator(lambda a, s, rng: value + (rng.normal() > 9), make_study())
    assert (check.ok, check.ignores_random_numbers) == (True, False)
    assert "draws from rng, but every replication" in text(check)
    assert "ignores" not in text(check).lower()


def test_systems_at_the_ends_are_tried_if_those_in_the_middle_are_constant():
    calls = itertools.count()

    def simulate(servers, load, rng):
        next(calls)
        return rng.random() if servers == 1 else math.pi

    check = rsb.check_simulator(simulate, make_study())
    assert check.ok
    assert check.simulated == next(calls) == 61


def test_a_model_without_randomness_is_told_that_it_may_be_right():
    check = rsb.check_simulator(lambda size, load, rng: load / size, make_study())
    assert (check.reproducible, check.ignores_random_numbers) == (True, True)
    assert "If the model has no randomness, that is right" in text(check)


@pytest.mark.parametrize("with_rng", [False, True])
@pytest.mark.parametrize("module", [random, np.random])
def test_a_global_generator_is_named_with_a_remedy_that_works(module, with_rng):
    def simulate(size, load, rng):
        return module.random() + (rng.random() if with_rng else 0)

    check = rsb.check_simulator(simulate, make_study())
    assert (check.reproducible, check.ignores_random_numbers) == (False, not with_rng)
    assert f"draws from the global {module.__name__}, which an adapter" in text(check)
    seeding = text(check).split("begin with ")[1].split(". -")[0]

    def mended(size, load, rng):
        eval(seeding, {"random": random, "numpy": np, "rng": rng})
        return simulate(size, load, rng)

    assert rsb.check_simulator(mended, make_study()).ok


@pytest.mark.parametrize("varies", [False, True])
def test_a_fixed_global_seed_is_named(varies):
    def simulate(size, load, rng):
        random.seed(1)
        return random.randrange(9) + varies * rng.random()

    random.seed(2)
    check = rsb.check_simulator(simulate, make_study())
    assert check.ok == varies
    assert "gives the global random a fixed seed" in text(check)


def several(size, load, rng):
    noise = rng.normal(size=5)
    return {"cost": size + noise[0], "wait": noise[size], "spare": math.nan}


def test_gains_are_those_of_what_decides():
    def gain(**question):
        check = rsb.check_simulator(several, make_study(**question), replications=300)
        assert check.ok  # Although NaN never equals NaN.
        return check.alternative_gain

    limits = [rsb.AtMost(name, 9, tolerance=1) for name in ("cost", "wait")]
    assert gain(objective="cost", constraints=limits) == math.inf
    # The standard error of the gain's logarithm is at most 1.5 / sqrt(300).
    assert gain(objective="wait") == pytest.approx(1, rel=0.35)
    assert gain(objective={"cost": 1, "wait": 1}) == pytest.approx(2, rel=0.35)
    assert gain(objective=float, constraints=limits) == gain(objective="wait")


def test_every_output_must_be_reproducible():
    calls = itertools.count()
    check = rsb.check_simulator(
        lambda *system: {**several(*system), "run": next(calls)}, make_study(objective="cost")
    )
    assert not check.reproducible
    assert "for 'run'" in text(check)


@pytest.mark.parametrize(
    ("question", "extra", "reason"),
    [
        ({"objective": "cots"}, {}, "Did you mean 'cost'"),
        ({"objective": "spare"}, {}, "'spare' = nan"),
        ({"objective": "cost", "constraints": [rsb.AtMost("x", 1, tolerance=1)]}, {}, "'x'"),
        ({"objective": "cost"}, {"only_here": 1}, "alternative 3 .* 'only_here'"),
        ({}, {}, "objective"),
    ],
)
def test_outputs_that_the_study_would_refuse(question, extra, reason):
    def simulate(size, load, rng):
        return several(size, load, rng) | (extra if size == 3 else {})

    with pytest.raises(rsb.SimulationError, match=reason):
        rsb.check_simulator(simulate, make_study(**question))


def test_the_findings_use_names_and_the_right_system_without_common_numbers():
    study = make_study({"Small": 1, "Large": 2}, {"Calm": 1.0, "Busy": 2.0}, crn=False)
    assert "alternatives Small and Large" in text(rsb.check_simulator(sound, study))
    with pytest.raises(rsb.SimulationError, match="alternative Large") as caught:
        rsb.check_simulator(lambda size, load, rng: 1 / (size - 2), study)
    assert study.request(caught.value.request.id).alternative == 2


def test_a_search_is_checked_near_the_middle_of_its_space_and_within_its_rules():
    space, seen = rsb.Space(a=range(1, 10), b=range(1, 10)), set()
    rule = rsb.AtMost({"a": 1, "b": 1}, 8)
    study = rsb.Study(space, [1.0, 2.0], rsb.Search(0.1), objective="wait", constraints=[rule])

    def simulate(design, load, rng):
        seen.add((design["a"], design["b"]))
        return {"wait": sound(design["a"] + design["b"], load, rng)}

    check = rsb.check_simulator(simulate, study)
    assert check.ok
    assert check.alternative_gain > 5
    assert len(seen) == 2
    assert all(6 <= a + b <= 8 and min(a, b) > 1 for a, b in seen)

    seen.clear()
    assert not rsb.check_simulator(lambda d, *_: simulate(d, 1, np.random.default_rng(0)), study).ok
    assert (1, 1) in seen
    assert (9, 9) not in seen
    assert study.result().simulated == 0


def test_a_search_of_a_huge_space_can_be_checked():
    study = rsb.Study(rsb.Space({name: range(1000) for name in "abcdef"}), 30, rsb.Search(1))
    assert rsb.check_simulator(lambda design, _, rng: design["a"] * rng.random(), study).ok
