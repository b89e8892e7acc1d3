import itertools
import math

import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._procedures import Grid, moves
from rsb_asktell._procedures.bounds.boundary import boundary
from rsb_asktell._procedures.bounds.neighbours import share_of
from tests.problems import finish, play_round
from tests.spaces import KINDS, NOISES, WAIT, WARD, Edge, Ward, mean_wait, price, ward, ward_study


def neighbours(design, space):
    """Yield them by the definition, with no help from the package."""
    for other in space:
        changed = [name for name in design if design[name] != other[name]]
        near = all(isinstance(design[f], str) or abs(design[f] - other[f]) == 1 for f in changed)
        if len(changed) == 1 or (len(changed) == 2 and near):
            yield other


@pytest.mark.parametrize("seed", range(4))
def test_the_selection_meets_the_limit_and_no_neighbour_is_clearly_better(seed):
    result = ward_study(seed=seed).optimize(ward)
    assert mean_wait(result.best, 1.25) <= 10
    clear = [each for each in neighbours(result.best, WARD) if mean_wait(each, 1.25) <= 9.5]
    assert price(result.best) <= min(map(price, clear)) + result.gap
    assert result.gap <= 0.5
    assert len(result.table()) < WARD.size  # Of twice as many systems.
    assert "neighbour" in result.guarantee


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize(
    ("noise", "kind"), [("exponential", KINDS[0]), *(("normal", kind) for kind in KINDS)]
)
def test_the_claim_holds_in_the_least_favourable_cases(limited, noise, kind):
    runs = 15
    wrong = sum(not Edge(limited, NOISES[noise], seed, kind).is_right() for seed in range(runs))
    assert wrong <= 0.05 * runs + 2.5 * math.sqrt(0.05 * 0.95 * runs)


def test_the_neighbours_are_those_of_the_definition():
    space = rsb.Space(a=range(4), b=["x", "y", "z"], c=range(3), d=[7])
    designs = list(space)
    for number, design in enumerate(designs):
        found = sorted(moves.neighbours(space._grid(), number))
        assert [designs[each] for each in found] == list(neighbours(design, space))


@pytest.mark.parametrize("anchor", [None, 0, 17, 59])
def test_the_shares_of_alpha_sum_to_one(anchor):
    grid = Grid((5, 3, 4), (True, False, True))
    assert sum(share_of(design, grid, anchor) for design in range(60)) == pytest.approx(1)


def test_the_gap_is_the_bound_on_the_runs_after_the_pilot():
    def simulate(design, _, rng):
        return design["x"] * (0.2 + rng.normal())

    study = rsb.Study(rsb.Space(x=[0, 1]), 1, rsb.Search(0.5), seed=3)
    result = study.optimize(simulate)
    assert result.best == {"x": 0}
    rival = next(values for request, values in study.observations() if request.alternative["x"])
    anchored = np.mean(rival[:2]) > 0
    beta = 0.05 * (0.9 * (0.8 if anchored else 0.2) + 0.05)
    differences = -np.array(rival[2 : min(row["replications"] for row in result.table())])
    n, centred = len(differences), differences - differences.mean()
    x = boundary(np.array([n]), beta, True).item() / math.sqrt(n)
    skewness = max((centred**3).mean() / centred.std() ** 3, 0)
    width = (x + (1 / 3 + 120 / (60 + n)) * skewness * x**2) * differences.std(ddof=1)
    assert result.gap == pytest.approx(differences.mean() + width)


def test_the_gap_is_infinite_while_a_neighbour_is_untried():
    def simulate(design, _, rng):
        return abs(design["x"] - 20) + 0.1 * design["x"] * rng.normal()

    study, seen = rsb.Study(rsb.Space(x=range(200)), 1, rsb.Search(0.5), seed=1), []

    def note(study):
        result = study.result()
        seen.append((sum(row["replications"] > 0 for row in result.table()), result.gap))

    assert study.optimize(simulate, callback=note).best == {"x": 20}
    assert {gap for tried, gap in seen if tried < 200} == {math.inf}


def test_it_starts_from_the_baseline_too():
    def simulate(design, _, rng):  # A narrow pit, whose rim is worse than the plain around it.
        distance = sum(abs(level - 3) for level in design.values())
        return (4 * distance - 5 if distance < 3 else 0) + rng.normal(0, 0.1) * (1 + distance % 2)

    space = rsb.Space(a=range(30), b=range(30), c=range(30))
    options = {"baseline": {"a": 4, "b": 4, "c": 3}, "seed": 1}
    result = rsb.Study(space, 1, rsb.Search(0.5), **options).optimize(simulate)
    assert result.best == {"a": 3, "b": 3, "c": 3}
    assert result.changes()[0]["change"] == pytest.approx(-8, abs=0.2)


def test_one_level_less_and_more_is_run_in_every_scenario():
    result = ward_study().optimize(ward)
    for name, step in itertools.product(["nurses", "beds"], [-1, 1]):
        design = result.best | {name: result.best[name] + step}
        runs = [row["replications"] for row in result.table() if row["alternative"] == design]
        assert (len(runs), min(runs) >= 10) == (2, True)


def test_a_search_that_finds_nothing_has_no_best_and_proves_nothing():
    result = ward_study(constraints=[rsb.AtMost("wait", 1, tolerance=0.5)]).optimize(ward)
    assert (result.done, result.best, result.gap) == (True, None, math.inf)
    assert "nurses=12, beds=29, rule=sickest first" in str(result)


def test_a_design_that_breaks_a_rule_is_never_run():
    rules = [rsb.AtMost({"nurses": 1, "beds": 1}, 16), rsb.AtLeast({"nurses": 1}, 6)]
    study = ward_study(constraints=[WAIT, *rules])
    while requests := study.ask(fill=300):
        for request in requests:
            design = request.alternative
            assert 6 <= design["nurses"] <= 16 - design["beds"]
            study.tell(request, Ward().run(request))
    assert study.result().best["nurses"] == 6


def test_rules_that_few_designs_obey_are_solved():
    space, every = (
        rsb.Space({f"x{i}": range(100) for i in range(6)}),
        {f"x{i}": 1 for i in range(6)},
    )
    rules = [rsb.AtMost(every, 77), rsb.AtLeast(every, 77), rsb.AtLeast({"x0": 1, "x1": -1}, 70)]

    def simulate(design, _, rng):
        return abs(design["x0"] - 74) + abs(design["x5"] - 3) + rng.normal(0, 0.01 * design["x0"])

    result = rsb.Study(space, 1, rsb.Search(0.5), constraints=rules, seed=1).optimize(simulate)
    assert list(result.best.values()) == [74, 0, 0, 0, 0, 3]


@pytest.mark.parametrize(("direction", "best"), [("minimize", (4, 2)), ("maximize", (12, 29))])
def test_known_costs_alone_need_no_runs(direction, best):
    rule = rsb.AtLeast({"nurses": 3, "beds": 1}, 14)
    result = ward_study(constraints=[rule], direction=direction).result()
    assert (result.done, result.replications, result.gap) == (True, 0, 0)
    assert (result.best["nurses"], result.best["beds"]) == best


def test_known_costs_alone_are_set_beside_a_baseline():
    today = {"nurses": 5, "beds": 9, "rule": "first come"}
    result = ward_study(constraints=[], baseline=today).optimize(ward)
    assert (price(result.best), result.replications) == (9, 80)


def test_a_space_of_one_design_is_checked_against_its_limit():
    for nurses, qualifies in [(9, True), (2, False)]:
        space = rsb.Space(nurses=[nurses], beds=[20], rule=["first come"])
        result = ward_study(space=space, objective="wait").optimize(ward)
        assert (result.done, result.best is not None) == (True, qualifies)


def test_a_simulated_objective_under_a_limit_in_any_unit_and_direction():
    def solve(unit):
        def simulate(design, load, rng):
            outputs = ward(design, load, rng)
            cost = price(design) + outputs["wait"] + design["beds"] * rng.normal(0, 0.1)
            return outputs | {"cost": unit * cost}

        direction = "minimize" if unit > 0 else "maximize"
        study = ward_study(rsb.Search(abs(unit)), objective="cost", direction=direction)
        result = study.optimize(simulate)
        return result.best, result.replications

    best, replications = solve(1)
    assert solve(-1024) == (best, replications)
    assert mean_wait(best, 1.25) <= 10
    assert price(best) <= 1 + min(price(each) for each in WARD if mean_wait(each, 1.25) <= 9.5)


@pytest.mark.parametrize("seed", range(25))
def test_it_ends_where_a_rival_is_bad_in_one_scenario_only(seed):
    rng = np.random.default_rng(seed)
    means = rng.normal(0, 2, (6, 6, 3))

    class Rough:
        def run(self, request):
            return rng.normal(
                means[*request.alternative.values(), request.scenario], 1, request.count
            )

    study = rsb.Study(rsb.Space(x=range(6), y=range(6)), 3, rsb.Search(0.5), seed=seed)
    assert study.optimize(Rough(), max_replications=40_000).done


def test_a_simulator_without_noise_ends():
    study = rsb.Study(rsb.Space(x=range(6)), 1, rsb.Search(0.5), seed=1)
    assert study.optimize(lambda design, _, rng: abs(design["x"] - 4)).best == {"x": 4}


def test_there_is_a_leader_early_and_a_forecast_late():
    study, results = ward_study(), []
    while not study.done:
        play_round(study, Ward())
        results.append(study.result())
    assert results[3].best is not None
    assert results[3].forecast is None
    assert 0.5 < results[-3].forecast / results[-1].replications < 2


def test_extending_goes_on_to_the_smaller_delta():
    def simulate(design, _, rng):
        return (design["x"] - 6) ** 2 / 10 + rng.normal(size=12)[design["x"]] / 2

    study = rsb.Study(rsb.Space(x=range(12)), 1, rsb.Search(1), seed=1)
    rough = study.optimize(simulate)
    study.extend(delta=0.08)
    fine = study.optimize(simulate)
    assert (fine.best, fine.gap <= 0.08 < rough.gap) == ({"x": 6}, True)


def test_a_huge_space_is_never_written_out(tmp_path):
    class Bowl:
        def run(self, request):
            mean = sum(abs(level - 600) for level in request.alternative.values())
            return [mean * (1 + rng.normal(0, 0.01)) + rng.normal() for rng in request.rngs()]

    space = rsb.Space({name: range(1000) for name in "abcdef"})
    study = rsb.Study(space, 20, rsb.Search(1), seed=1, storage=tmp_path / "huge.db")
    for _ in range(4):
        study.tell_many((request, Bowl().run(request)) for request in study.ask())
    assert max(request._system for request, _ in study.observations()) > 2**63
    again = rsb.load(tmp_path / "huge.db")
    assert again.to_json() == study.to_json()
    assert [request.id for request in again.ask()] == [request.id for request in study.ask()]
    assert len(study.to_json()) < 100_000


def test_the_outcome_is_the_same_on_two_processes():
    assert ward_study().optimize(ward, n_jobs=2).table() == finish(ward_study(), Ward()).table()
