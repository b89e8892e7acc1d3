"""A study that is opened with values runs one of them again."""

import pickle
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    by_hand,
    expected,
    named,
    new_study,
    normal,
    observed,
    outcome,
    sleep,
)

CHANGED = "The simulator may have changed: replication 0 of"


def changed(*arguments):
    return normal(*arguments) + 0.01


def complaints(result):
    return [warning for warning in result.warnings if CHANGED in warning]


def counting(simulate, calls):
    return lambda *arguments: calls.append(None) or simulate(*arguments)


def restored(procedure="adaptive", simulate=normal, count=30):
    study = new_study(procedure)
    study.optimize(simulate, max_replications=count)
    return rsb.Study.from_json(study.to_json())


@pytest.mark.parametrize("count", [30, None], ids=["unfinished", "finished"])
@pytest.mark.parametrize("way", ["stored", "restored", "reused"])
def test_a_changed_simulator_is_reported(way, count, tmp_path):
    first = new_study(storage=tmp_path / "s.db")
    first.optimize(normal, max_replications=count)
    study = {
        "stored": lambda: rsb.load(tmp_path / "s.db"),
        "restored": lambda: rsb.Study.from_json(first.to_json()),
        "reused": lambda: new_study(reuse=first),
    }[way]()
    before = observed(first)
    with pytest.warns(UserWarning, match=CHANGED):
        result = study.optimize(changed)
    assert result.done
    assert before.items() <= observed(study).items()
    (warning,) = complaints(result)
    assert complaints(study.result()) == complaints(pickle.loads(pickle.dumps(result))) == [warning]
    assert "may have changed" in str(result)
    rsb.write_report(result, tmp_path / "page.html")
    assert "may have changed" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_unchanged_simulator_changes_nothing(n_jobs):
    with warnings.catch_warnings(action="error"):
        result = restored().optimize(normal, n_jobs=n_jobs)
    assert (outcome(result), complaints(result)) == (expected(), [])


def test_it_costs_one_call_for_each_opening_and_none_for_a_studys_own_values():
    calls, study = [], new_study()
    for limit in (10, 30):
        study.optimize(counting(normal, calls), max_replications=limit)
    assert len(calls) == 30
    study = rsb.Study.from_json(study.to_json())
    for limit in (30, 40, 50):
        result = study.optimize(counting(normal, calls), max_replications=limit)
        assert (result.simulated, len(calls)) == (limit, limit + (limit > 30))


def test_a_short_time_limit_is_spent_on_new_replications():
    def slow(*arguments):
        time.sleep(0.2)
        return normal(*arguments)

    calls, study = [], restored()
    result = study.optimize(counting(slow, calls), timeout=0.1)
    assert (result.simulated, len(calls)) == (31, 1)


def test_a_job_that_is_killed_in_its_second_run_has_made_progress():
    calls, study = [], restored()

    def simulate(*arguments):
        if calls:
            raise KeyboardInterrupt
        return counting(normal, calls)(*arguments)

    with pytest.raises(KeyboardInterrupt):
        study.optimize(simulate)
    assert study.result().simulated == 31


def test_a_check_that_fails_stops_nothing(caplog):
    study = restored()
    old = set(observed(study).values())

    def simulate(*arguments):
        value = normal(*arguments)
        return 1 / 0 if value in old else value

    assert outcome(study.optimize(simulate)) == expected()
    assert "An earlier value could not be checked" in caplog.text


@pytest.mark.parametrize("fault", ["raises", "cannot be pickled", "no workers", "hangs"])
def test_a_finished_study_returns_its_result_whatever_the_check_meets(fault, monkeypatch, caplog):
    monkeypatch.setattr(sys.modules["rsb_asktell._runner.optimize"], "_RECHECK_SECONDS", 0.1)
    with ThreadPoolExecutor(1) as closed:
        pass
    simulate, workers = {
        "raises": (lambda *_: 1 / 0, {}),
        "cannot be pickled": (lambda *_: closed, {"n_jobs": 2}),
        "no workers": (normal, {"executor": closed}),
        "hangs": (lambda *_: sleep(), {}),
    }[fault]
    study = restored(count=None)
    before = study.result().warnings
    result = study.optimize(simulate, **workers)
    assert (outcome(result), result.warnings) == (expected(), before)
    assert fault != "hangs" or "too slow to check" in caplog.text


def test_the_output_that_differs_is_named():
    study = restored("constrained", named)
    with pytest.warns(UserWarning, match=r"gave wait = \S+ before, and gives 7 now"):
        study.optimize(lambda *arguments: named(*arguments) | {"wait": 7}, max_replications=31)


def test_values_that_a_spreadsheet_rounded_are_no_change():
    study = new_study()
    by_hand(study, lambda *arguments: float(f"{normal(*arguments):.6g}"))
    assert complaints(rsb.Study.from_json(study.to_json()).optimize(normal)) == []


@pytest.mark.parametrize("count", [30, None], ids=["unfinished", "finished"])
def test_an_output_that_decides_nothing_is_no_change(count):
    def timed(*arguments):
        return named(*arguments) | {"seconds": time.perf_counter()}

    with warnings.catch_warnings(action="error"):
        result = restored("constrained", timed, count).optimize(timed)
    assert result.warnings == new_study("constrained").optimize(named).warnings


def test_a_simulator_that_never_repeats_its_values_is_not_taken_for_a_changed_one():
    unseeded = np.random.default_rng(1)

    def simulate(alternative, scenario, rng):
        return normal(alternative, scenario, unseeded)

    study = restored(simulate=simulate)
    with pytest.warns(UserWarning, match="another value each time") as caught:
        result = study.optimize(simulate)
    assert [str(warning.message) for warning in caught] == result.warnings[:1]
    assert complaints(result) == []


def test_a_difference_is_reported_although_the_second_run_fails():
    calls, study = [], restored(count=None)

    def simulate(*arguments):
        return 1 / 0 if calls else counting(changed, calls)(*arguments)

    with pytest.warns(UserWarning, match=CHANGED):
        assert len(complaints(study.optimize(simulate))) == 1
