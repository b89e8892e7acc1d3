"""Closing a study releases its file, and leaves it readable."""

import numpy as np
import psutil
import pytest

import rsb_asktell as rsb
from tests.runner.models import expected, new_study, normal, observed, outcome, values_of


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def is_open(path):
    return str(path.resolve()) in [file.path for file in psutil.Process().open_files()]


def test_a_closed_study_can_be_read_and_opened_again(path):
    with new_study(storage=path) as study:
        before = study.optimize(normal, max_replications=30)
        assert is_open(path)
    study.close()
    assert outcome(study.result()) == outcome(before)
    assert observed(rsb.Study.from_json(study.to_json())) == observed(study)
    assert observed(new_study(reuse=study)) == observed(study)
    assert not is_open(path)
    with rsb.load(path) as again:
        assert outcome(again.optimize(normal)) == expected()
    assert (is_open(path), study.result().simulated) == (False, 30)


def test_a_round_that_was_complete_at_closing_counts(path):
    with new_study(rsb.EqualAllocation(2), storage=path) as study:
        study.tell_many((request, values_of(request)) for request in study.ask())
    assert (study.done, is_open(path)) == (True, False)


@pytest.mark.parametrize(
    "change",
    [
        lambda study, request: study.ask(),
        lambda study, request: study.tell(request, values_of(request)),
        lambda study, request: study.extend(delta=0.01),
        lambda study, request: study.optimize(lambda *_: pytest.fail("It ran.")),
    ],
    ids=["ask", "tell", "extend", "optimize"],
)
def test_a_closed_study_takes_nothing_that_it_could_not_store(path, change):
    with new_study(storage=path) as study:
        request = study.ask()[0]
    with pytest.raises(rsb.StorageError, match=r"is closed.*rsb\.load"):
        change(study, request)
    assert (is_open(path), study.result().simulated) == (False, 0)


def test_closing_a_study_in_memory_changes_nothing():
    with new_study() as study:
        study.optimize(normal, max_replications=30)
    assert outcome(study.optimize(normal)) == expected()


def test_an_error_in_the_block_closes_the_file_and_goes_on(path):
    with pytest.raises(rsb.SimulationError), new_study(storage=path) as study:
        study.optimize(lambda *_: 1 / 0)
    assert not is_open(path)


@pytest.mark.parametrize("way", ["storage", "reuse", "foreign"])
def test_a_study_that_is_refused_leaves_no_file_open(path, way):
    new_study(storage=path).close()
    if way == "foreign":
        path.write_text("my notes")
    with pytest.raises(rsb.RSBError) as caught:  # It holds the traceback, and so the frames.
        new_study(seed=8, **{"reuse" if way == "reuse" else "storage": path})
    assert caught.traceback
    assert not is_open(path)


def test_an_assessment_is_closed_apart_from_its_study(path, tmp_path):
    data = np.random.default_rng(1).exponential(size=50)
    fits = rsb.AmbiguitySet.fit(data, families=["exponential"])
    other = tmp_path / "assessment.db"
    with rsb.Study(2, fits, rsb.Adaptive(1), seed=1, storage=path) as study:
        with study.assess(fits, choice=0, storage=other) as assessment:
            assessment.optimize(lambda *arguments: arguments[2].normal(), max_replications=5)
        assert (is_open(path), is_open(other)) == (True, False)
    assert assessment.result().simulated == 5
    with pytest.raises(rsb.SettingError, match="choice") as caught:
        study.assess(fits, choice=1, storage=other)
    assert caught.traceback
    assert not is_open(other)
