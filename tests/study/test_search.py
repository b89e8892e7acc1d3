"""A search is an ordinary study."""

import pickle
import random

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.problems import finish, play_round
from tests.spaces import PRICES, WAIT, WARD, Ward, mean_wait, price, ward, ward_study

TODAY = {"nurses": 8, "beds": 20, "rule": "first come"}


def outcome(result):
    return result.best, result.gap, result.history, result.table("wait")


@pytest.fixture(scope="module")
def finished():
    study = ward_study(baseline=TODAY)
    finish(study, Ward())
    return study


@pytest.mark.parametrize("how", ["json", "pickle", "load", "resume"])
def test_the_outcome_is_the_same_in_any_order_with_work_ahead_and_pauses(how, finished, tmp_path):
    path = tmp_path / "study.db" if how in ("load", "resume") else None
    study, chance, late = ward_study(baseline=TODAY, storage=path), random.Random(1), []
    reopen = {
        "json": lambda: rsb.Study.from_json(study.to_json()),
        "pickle": lambda: pickle.loads(pickle.dumps(study)),
        "load": lambda: rsb.load(path),
        "resume": lambda: ward_study(baseline=TODAY, storage=path),
    }[how]
    while not study.done:
        requests = study.ask(max_count=7, ahead=True, fill=chance.choice([None, 150]))
        chance.shuffle(requests)
        told, late = late + requests[2:], requests[:2]
        study.tell_many((request.id, Ward().run(request)) for request in told)
        if chance.random() < 0.2:
            study = reopen()
    assert outcome(study.result()) == outcome(finished.result())
    assert study.result().simulated == sum(request.count for request, _ in study.observations())


def test_an_id_names_its_design_in_a_study_that_has_not_come_to_it(finished):
    study = ward_study(baseline=TODAY)
    request, _ = list(finished.observations())[-1]
    assert study.request(request.id).alternative == request.alternative not in study.alternatives
    study.tell_many((r.id, values) for r, values in reversed(list(finished.observations())))
    assert outcome(study.result()) == outcome(finished.result())


def test_two_processes_share_a_stored_search(finished, tmp_path):
    first = ward_study(baseline=TODAY, storage=tmp_path / "study.db")
    second = rsb.load(tmp_path / "study.db")
    while requests := first.ask():
        second.tell_many((request.id, Ward().run(request)) for request in requests)
    assert outcome(second.result()) == outcome(first.result()) == outcome(finished.result())


def test_adaptive_turns_it_into_a_proof_over_the_whole_space_and_back(finished):
    whole = ward_study(rsb.Adaptive(0.5), reuse=finished)
    assert whole.result().simulated == finished.result().simulated
    result = finish(whole, Ward())
    assert outcome(result) == outcome(finish(ward_study(rsb.Adaptive(0.5)), Ward()))
    assert result.reused > 0
    assert price(result.best) <= min(price(each) for each in WARD if mean_wait(each, 1.25) <= 9.5)

    again = ward_study(baseline=TODAY, reuse=whole).result()
    assert (outcome(again), again.reused) == (outcome(finished.result()), again.replications)


def test_values_outlive_a_space_that_lacks_their_designs(finished, tmp_path):
    small = rsb.Space(rule=["first come"], beds=range(15, 25), nurses=range(6, 10))
    between = ward_study(space=small, reuse=finished, storage=tmp_path / "small.db")
    assert 0 < between.result().simulated < finished.result().simulated
    assert ward_study(baseline=TODAY, reuse=tmp_path / "small.db").done


def test_a_stored_search_refuses_other_factors_or_rules(tmp_path):
    play_round(ward_study(storage=tmp_path / "study.db"), Ward())
    other = rsb.Space(WARD.factors | {"beds": range(2, 31)})
    with pytest.raises(rsb.SettingError, match=r"alternatives.*range\(2, 30\).*range\(2, 31\)"):
        ward_study(space=other, storage=tmp_path / "study.db")
    with pytest.raises(rsb.SettingError, match="constraints"):
        ward_study(constraints=[WAIT, rsb.AtMost({"beds": 1}, 9)], storage=tmp_path / "study.db")


def test_its_settings_can_be_read_back(finished):
    study = rsb.Study.from_json(finished.to_json())
    assert (study.space, study.objective, study.baseline) == (WARD, PRICES, TODAY)
    assert study.result().best in study.alternatives


def test_it_is_assessed_among_the_designs_near_its_selection(tmp_path):
    fits = rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(50, 0.02, 200), families=["gamma"])

    def simulate(design, load, rng):
        return ward(design, load.sample(rng, 20).mean(), rng)

    study = rsb.Study(WARD, fits, rsb.Search(0.5), objective=PRICES, constraints=[WAIT], seed=1)
    best = study.optimize(simulate).best
    assessment = study.assess(fits, storage=tmp_path / "assessment.db").optimize(simulate)
    designs = [row["alternative"] for row in assessment.table()]
    assert assessment.choice == best
    assert best | {"nurses": best["nurses"] + 1} in designs
    assert len(designs) <= 1 + 5 + 8 + 10
    assert rsb.load(tmp_path / "assessment.db").result().table() == assessment.table()
    assert study.assess(fits, storage=tmp_path / "assessment.db").done
    assert study.assess(fits, choice=TODAY).baseline == TODAY
