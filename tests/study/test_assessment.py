"""An assessment is a study like any other, and refuses what it cannot assess."""

import gzip
import json
import logging
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

import rsb_asktell as rsb
from tests import rooms
from tests.demand import FITS, LEVELS, RECORDS, Shop, fit, study
from tests.problems import finish, play_round

FIXTURE = Path(__file__).parents[1] / "fixtures" / "v2" / "assessment.json"
WITH_LIMITS = FIXTURE.parents[1] / "v3" / "assessment_with_limits.json.gz"


def figures(found):
    return found.regret, found.contenders, found.intervals, found.shares, found.table()


@pytest.fixture(scope="module")
def expected():
    return figures(finish(study().assess(FITS, choice=12), Shop()))


def test_it_assesses_the_selection_on_new_random_numbers():
    first = study()
    best = finish(first, Shop()).best
    second = first.assess(FITS)
    assert (second.baseline, second.alternatives, len(second.scenarios[0])) == (best, LEVELS, 40)
    request, (earlier, _) = second.ask()[0], next(first.observations())
    assert (request.start, earlier.start) == (0, 0)
    assert request.rngs()[0].random() != earlier.rngs()[0].random()
    assert not set(request.seeds) & set(earlier.seeds)
    assert second.scenarios != study(seed=2).assess(FITS, choice=best).scenarios


def test_the_outcome_does_not_depend_on_order_batches_or_work_ahead(expected):
    assessment, shop, shuffler = study().assess(FITS, choice=12), Shop(), random.Random(1)
    while not assessment.done:
        requests = assessment.ask(200, max_count=7, ahead=True)
        shuffler.shuffle(requests)
        for request in requests:
            assessment.tell(request.id, shop.run(request))
        assert "ot finished" in str(assessment.result()) or assessment.done
    assert figures(assessment.result()) == expected


@pytest.mark.parametrize(
    "copy", [lambda s: rsb.Study.from_json(s.to_json()), lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_after_every_round_ends_alike(copy, expected):
    assessment = study().assess(FITS, choice=12)
    while not assessment.done:
        play_round(assessment, Shop())
        assessment = copy(assessment)
    assert figures(assessment.result()) == expected


def test_optimize_on_processes_ends_alike_and_shows_its_progress(expected, capsys, caplog):
    with caplog.at_level(logging.INFO, "rsb_asktell"):
        found = study().assess(FITS, choice=12).optimize(Shop(), n_jobs=2, progress=True)
    assert figures(found) == expected
    assert f"regret {found.regret:.3g}" in capsys.readouterr().err
    assert f"replications used, regret {found.regret:.3g}" in caplog.text


def test_a_script_that_is_run_again_resumes(tmp_path, expected):
    def script(**limit):
        first = study(storage=tmp_path / "study.db")
        finish(first, Shop())
        shop = Shop()
        found = first.assess(FITS, choice=12, storage=tmp_path / "real.db").optimize(shop, **limit)
        first.extend(delta=0.15)
        return found, shop.count

    part, count = script(max_replications=400)
    assert (part.done, count) == (False, 400)
    assert part.forecast > part.replications
    whole, count = script()
    # Each opening runs one earlier replication again, to check the simulator.
    assert (figures(whole), count) == (expected, whole.replications - 400 + 1)
    assert script()[1] == 1
    assert figures(rsb.load(tmp_path / "real.db").result()) == expected


@pytest.mark.parametrize(
    ("options", "records", "choice", "word"),
    [
        ({}, RECORDS, 14, "choice"),
        ({"seed": 2}, RECORDS, 12, "seed"),
        ({}, RECORDS[1:], 12, "fits"),
        ({"direction": "maximize"}, RECORDS, 12, "direction"),
    ],
)
def test_the_file_of_another_assessment_is_refused(tmp_path, options, records, choice, word):
    study().assess(FITS, choice=12, storage=tmp_path / "real.db")
    fits = fit(records)
    with pytest.raises(rsb.SettingError, match=f"differs in its {word}") as caught:
        study(fits, **options).assess(fits, choice=choice, storage=tmp_path / "real.db")
    assert caught.value.remedy_key == "reuse"


def test_the_studys_own_file_is_refused_and_left_alone(tmp_path):
    first = study(storage=tmp_path / "study.db")
    before = (tmp_path / "study.db").read_bytes()
    with pytest.raises(rsb.SettingError, match="holds a study"):
        first.assess(FITS, choice=12, storage=tmp_path / "study.db")
    assert (tmp_path / "study.db").read_bytes() == before


def test_fits_that_differ_in_their_last_digits_resume(tmp_path):
    first = study().assess(FITS, choice=12, storage=tmp_path / "real.db")
    again = fit(RECORDS * (1 + 1e-8))
    assert again != FITS
    second = study().assess(again, choice=12, storage=tmp_path / "real.db")
    assert second.ask() == first.ask()
    assert second.scenarios == first.scenarios


def test_a_stored_assessment_of_this_format_opens_and_finishes(tmp_path):
    stored = rsb.Study.from_json(Path(shutil.copy(FIXTURE, tmp_path)).read_text())
    told = json.loads(FIXTURE.read_text())["observations"]
    assert [values for _, values in stored.observations()] == [run[2] for run in told]
    found = finish(stored, Shop())
    assert (found.choice, found.shares) == (12, {"input": 1.0})
    assert 14 in found.contenders


def test_a_released_assessment_that_found_no_safe_choice_goes_on_to_find_it():
    # Release 0.3.0 wrote it, having finished rooms.assessment(rsb.FixedBudget(50)).
    text = gzip.decompress(WITH_LIMITS.read_bytes()).decode()
    stored, told = rsb.Study.from_json(text), json.loads(text)["observations"]
    kept = [[list(outputs.values()) for outputs in values] for _, values in stored.observations()]
    assert (stored.done, kept) == (True, [run[2] for run in told])
    stored.extend(budget=4000)
    assert finish(stored, rooms.Rooms(0, exam=8)).safe_choice == (3, 2)


def test_it_inherits_the_question():
    limit = rsb.AtLeast("sold", 8, tolerance=0.1)
    options = {"objective": {"cost": -1.0}, "bounds": {"sold": (0, 20)}, "direction": "maximize"}
    first = rsb.Study(
        {"few": 10, "many": 14},
        FITS,
        rsb.FixedBudget(200, alpha=0.1),
        constraints=[limit],
        crn=False,
        metadata={"model": 2},
        **options,
    )
    second = first.assess(FITS, choice="many")
    assert {name: getattr(second, name) for name in options} == options
    assert (second.constraints, second.crn, second.metadata) == ((limit,), False, {"model": 2})
    assert (second.procedure.alpha, second.procedure.budget) == (0.1, 4000)
    assert (second.result().choice, second.result().choice_name) == (14, "many")
    assert first.assess(FITS, choice=14).baseline == 14


def test_without_a_selection_a_choice_must_be_named():
    with pytest.raises(rsb.SettingError, match=r"not finished.*choice=") as caught:
        study().assess(FITS)
    assert caught.value.remedy_key == "choice"
    none = study(objective="cost", constraints=[rsb.AtLeast("sold", 50, tolerance=1)])
    assert finish(none, Shop(named=True)).best is None
    with pytest.raises(rsb.SettingError, match=r"No alternative meets.*choice="):
        none.assess(FITS)
    with pytest.raises(rsb.SettingError, match="choice is 13, which is not an alternative"):
        study().assess(FITS, choice=13)


GIVEN = rsb.AmbiguitySet([rsb.Distribution("exponential", mean=10)])


@pytest.mark.parametrize(
    ("scenarios", "fits", "message"),
    [
        (FITS, RECORDS, "needs the data behind"),
        (FITS, {"demand": FITS}, "AmbiguitySet.product"),
        (FITS, fit(RECORDS * 2), "does not come from these fits"),
        (FITS, rsb.AmbiguitySet.product(demand=FITS), "does not come from these fits"),
        (rsb.AmbiguitySet.product(a=FITS, b=FITS), rsb.AmbiguitySet.product(a=FITS), "not come"),
        ([9, 11], FITS, "does not come from these fits"),
        (GIVEN, GIVEN, "no data to resample"),
    ],
)
def test_fits_that_are_not_the_source_of_the_scenarios_are_refused(scenarios, fits, message):
    with pytest.raises(rsb.SettingError, match=message) as caught:
        study(scenarios).assess(fits, choice=12)
    assert caught.value.remedy_key == "fits"


def test_some_of_the_fits_will_do_as_scenarios():
    for scenarios in ([FITS.best_fit], {"likely": FITS.best_fit}, dict.fromkeys(LEVELS, FITS)):
        assert len(study(scenarios).assess(FITS, choice=12).scenarios[0]) == 40


def test_an_assessment_is_not_assessed_nor_its_procedure_borrowed():
    assessment = study().assess(FITS, choice=12)
    with pytest.raises(rsb.SettingError, match="an assessment already"):
        assessment.assess(FITS)
    with pytest.raises(rsb.SettingError, match=r"study\.assess"):
        rsb.Study(3, 2, assessment.procedure)


def test_a_smaller_alpha_or_many_inputs_take_more_resamples():
    plain = rsb.AmbiguitySet([rsb.Distribution.empirical(np.arange(30))])
    many = rsb.AmbiguitySet.product(**dict.fromkeys("abcdefghij", plain))
    for fits, alpha, count in [
        (plain, 0.2, 40),
        (plain, 0.01, 199),
        (plain, 1e-4, 400),
        (many, 0.05, 60),
    ]:
        assessment = rsb.Study(2, fits, rsb.Adaptive(1, alpha)).assess(fits, choice=0)
        assert len(assessment.scenarios[0]) == count
        assert any("normal tail" in line for line in assessment.result().warnings) == (count == 400)


if __name__ == "__main__":
    begun = study().assess(FITS, choice=12)
    play_round(begun, Shop())
    FIXTURE.write_text(begun.to_json() + "\n")
