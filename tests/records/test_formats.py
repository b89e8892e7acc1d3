"""Studies stored by every format version still open, whole, and go on.

The fixtures are never rewritten. `python -m tests.records.test_formats` adds any that are missing.
"""

import json
import shutil
from pathlib import Path

import pytest

import rsb_asktell as rsb
from rsb_asktell._records.checkpoint import VERSION
from tests import clinic, spaces
from tests.arrivals import log
from tests.problems import finish, play_round
from tests.procedures.cases import PROCEDURES

FIXTURES = Path(__file__).parents[1] / "fixtures"
ALTERNATIVES = ("early", (9, 17.5), {"agents": [3, None], "patience": float("inf")})
SCENARIOS = (
    rsb.Distribution("gamma", shape=2, scale=0.5),
    {"service": rsb.Distribution.empirical([0.5, 1, 3])},
)
NAMES = [procedure._name for procedure in PROCEDURES]


def simulate(alternative, scenario, rng):
    distribution = scenario["service"] if isinstance(scenario, dict) else scenario
    index = ALTERNATIVES.index(alternative)
    return (0.6, 0, 0.9)[index] + distribution.sample(rng) / 4 + rng.normal(size=3)[index]


def answer(study, requests):
    for r in requests:
        study.tell(r, [simulate(r.alternative, r.scenario, rng) for rng in r.rngs()])


def write_fixtures(folder):
    folder.mkdir(exist_ok=True)
    for procedure in PROCEDURES:
        path = folder / f"{procedure._name}.db"
        if path.exists():
            continue
        study = rsb.Study(
            ALTERNATIVES, SCENARIOS, procedure, seed=3, storage=path, metadata={"model": 1}
        )
        for _ in range({rsb.EqualAllocation: 0, rsb.TwoStage: 1}.get(type(procedure), 3)):
            answer(study, study.ask())
        answer(study, study.ask(1)[0].split()[-1:])  # One value that came early.
        assert not study.done
        path.with_suffix(".json").write_text(study.to_json() + "\n")


@pytest.mark.parametrize("version", range(1, VERSION + 1))
@pytest.mark.parametrize("suffix", [".json", ".db"])
@pytest.mark.parametrize("procedure", PROCEDURES, ids=NAMES)
def test_a_stored_study_opens_whole_and_finishes(version, suffix, procedure, tmp_path):
    if version == 1 and isinstance(procedure, rsb.EqualAllocation):
        pytest.skip("Version 1 did not have it.")
    path = FIXTURES / f"v{version}" / (procedure._name + suffix)
    text = path.with_suffix(".json").read_text()
    study = (
        rsb.Study.from_json(text) if suffix == ".json" else rsb.load(shutil.copy(path, tmp_path))
    )

    assert (study.alternatives, study.scenarios) == (ALTERNATIVES, (SCENARIOS,) * 3)
    assert (study.procedure, study.seed, study.metadata) == (procedure, 3, {"model": 1})
    stored = json.loads(text)
    assert [values for _, values in study.observations()] == [o[2] for o in stored["observations"]]
    for r, values in study.observations():  # The random numbers are still those of the file.
        again = [simulate(r.alternative, r.scenario, rng) for rng in r.rngs()]
        assert again == pytest.approx(values)
        assert r.id.startswith(f"r{stored['definition']['token']}-")

    assert not study.done
    result = study.optimize(simulate)
    assert (result.done, result.best) == (True, (9, 17.5))
    if not procedure._extensible:  # The paper's procedures are fixed; our sampling may improve.
        fresh = rsb.Study(ALTERNATIVES, SCENARIOS, procedure, seed=3).optimize(simulate)
        assert result.replications == fresh.replications


QUESTION = {
    "alternatives": {"lean": 4, "usual": 5, "full": 6},
    "objective": float,
    "constraints": [clinic.WAIT, rsb.AtLeast("cost", 2, tolerance=1)],
    "bounds": {"longest": (-99, 99)},
    "baseline": "lean",
}


def write_question(path):
    """Store a study with all that a question may have, and with reused and dropped systems."""
    if not path.exists():
        earlier = clinic.study(rsb.EqualAllocation(6))
        finish(earlier, clinic.Clinic())
        study = clinic.study(**QUESTION, reuse=earlier, storage=path)
        play_round(study, clinic.Clinic())
        path.with_suffix(".json").write_text(study.to_json() + "\n")


@pytest.mark.parametrize("version", range(2, VERSION + 1))
@pytest.mark.parametrize("suffix", [".json", ".db"])
def test_a_stored_question_opens_whole_and_finishes(version, suffix, tmp_path):
    path = Path(shutil.copy(FIXTURES / f"v{version}" / f"question{suffix}", tmp_path))
    if suffix == ".json":
        study = rsb.Study.from_json(path.read_text())
    else:
        study = clinic.study(**QUESTION, storage=path)

    assert (study.baseline, list(study.constraints)) == (4, QUESTION["constraints"])
    assert (study.bounds, study.objective(6)) == (QUESTION["bounds"], 6)
    for request, rows in study.observations():
        assert rows == [pytest.approx(row, nan_ok=True) for row in clinic.Clinic().run(request)]
    result = finish(study, clinic.Clinic())
    assert (result.best_name, result.reused > 0) == ("usual", True)
    assert clinic.study(alternatives=[3, 9], reuse=study).result().simulated == 12


def search_of_arrivals(**options):
    arrivals = rsb.AmbiguitySet.fit_arrivals(log(1, 20, day_sd=0.2), step=720)
    mixed = rsb.AtMost({"served": 1, "beds": -10}, 0, tolerance=1)
    limits = [spaces.WAIT, mixed, rsb.AtMost({"nurses": 1, "beds": 1}, 30)]
    question = {"objective": spaces.PRICES, "constraints": limits, "seed": 1}
    return rsb.Study(spaces.WARD, arrivals, rsb.Search(0.5), **question | options)


def on_the_ward(design, arrivals, rng):
    return spaces.ward(design, (len(arrivals.times(rng)) / arrivals.mean()) ** 0.1, rng)


def write_search(path):
    """Store a search that is past its descents, with rules, weights and each kind of arrivals."""
    if not path.exists():
        study = search_of_arrivals(storage=path)
        study.optimize(on_the_ward, callback=lambda study: study.result().forecast)
        path.with_suffix(".json").write_text(study.to_json() + "\n")


@pytest.mark.parametrize("version", range(3, VERSION + 1))
@pytest.mark.parametrize("suffix", [".json", ".db"])
def test_a_stored_search_opens_whole_and_finishes(version, suffix, tmp_path):
    path = Path(shutil.copy(FIXTURES / f"v{version}" / f"search{suffix}", tmp_path))
    study = rsb.Study.from_json(path.read_text()) if suffix == ".json" else rsb.load(path)

    assert (study.space, study.objective) == (spaces.WARD, spaces.PRICES)
    assert study.constraints == search_of_arrivals().constraints
    assert [each.name for each in study.scenarios[0]] == ["poisson", "bursty", "replay"]
    for r, rows in study.observations():
        assert rows == [pytest.approx(on_the_ward(r.alternative, r.scenario, g)) for g in r.rngs()]
    assert not study.done
    assert 38 <= spaces.price(study.optimize(on_the_ward).best) <= 44


DAY = rsb.Space(
    {f"hour{hour}": range(20) for hour in range(16)} | {"slot": rsb.Real(10, 30, log=True)}
)
TOTAL = rsb.Exactly({f"hour{hour}": 1 for hour in range(16)}, 160)
EVEN = dict.fromkeys(TOTAL.output, 10) | {"slot": 10}
SEARCHES = {"total": rsb.Search(0.5), "budget": rsb.BayesianSearch(150)}


def shared_out(name, **options):
    return rsb.Study(DAY, 2, SEARCHES[name], constraints=[TOTAL], start=[EVEN], seed=1, **options)


def on_the_day(design, scenario, rng):
    if design["hour0"] < 6 + scenario:
        return rsb.Infeasible("the morning is uncovered")
    return sum((level - 10) ** 2 for level in design.values()) + rng.normal(scenario)


def write_shared_out(folder):
    """Store each search in a space of over 64 bits, with a total, a start and exclusions."""
    for name in SEARCHES:
        if not (path := folder / f"{name}.db").exists():
            study = shared_out(name, storage=path)
            study.optimize(on_the_day, max_replications=100)
            path.with_suffix(".json").write_text(study.to_json() + "\n")


@pytest.mark.parametrize("version", range(4, VERSION + 1))
@pytest.mark.parametrize("suffix", [".json", ".db"])
@pytest.mark.parametrize("name", SEARCHES)
def test_a_stored_search_with_exclusions_opens_whole_and_goes_on(version, suffix, name, tmp_path):
    path = Path(shutil.copy(FIXTURES / f"v{version}" / (name + suffix), tmp_path))
    if suffix == ".json":
        study = rsb.Study.from_json(path.read_text())
    else:
        study = shared_out(name, storage=path)

    assert (study.space, study.constraints, study.start) == (DAY, (TOTAL,), (EVEN,))
    for r, values in study.observations():
        again = [on_the_day(r.alternative, r.scenario, rng) for rng in r.rngs()]
        assert again == pytest.approx(values)
    assert (study.result().simulated, study.done) == (100, False)
    assert "the morning is uncovered" in str(study.result())
    result = study.optimize(on_the_day, max_replications=150)
    assert (result.simulated, result.best["hour0"] >= 7) == (150, True)


if __name__ == "__main__":
    write_fixtures(FIXTURES / f"v{VERSION}")
    write_question(FIXTURES / f"v{VERSION}" / "question.db")
    write_search(FIXTURES / f"v{VERSION}" / "search.db")
    write_shared_out(FIXTURES / f"v{VERSION}")
