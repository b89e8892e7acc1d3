import math
import threading
import time
from decimal import Decimal

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.problems import Problem, finish, mdm, play_round


@pytest.fixture
def study():
    return rsb.Study(["a", "b"], ["low", "peak"], rsb.Sequential(0.5, n0=4), seed=1)


def spans(requests):
    return [(r.alternative, r.scenario, r.start, r.count) for r in requests]


def test_ask_keeps_to_its_limits_and_never_repeats(study):
    assert study.ask(0) == []
    assert spans(study.ask(3, max_count=3)) == [
        ("a", "low", 0, 3),
        ("a", "low", 3, 1),
        ("a", "peak", 0, 3),
    ]
    assert spans(study.ask()) == [("a", "peak", 3, 1), ("b", "low", 0, 4), ("b", "peak", 0, 4)]
    assert study.ask() == []
    assert len(study.pending) == 6
    assert not study.done


@pytest.mark.parametrize("limits", [{"n": -1}, {"max_count": 0}, {"max_count": 1.5}])
def test_ask_refuses_senseless_limits(study, limits):
    with pytest.raises(rsb.SettingError, match=next(iter(limits))):
        study.ask(**limits)


def test_released_requests_are_offered_again(study):
    first, second, *others = study.ask()
    study.release(second.id)
    study.release(second)
    assert study.pending == [first, *others]
    assert study.ask() == [second]
    study.tell(first, [1, 2, 3, 4])
    study.release()
    assert study.pending == []
    assert study.ask() == [second, *others]


def test_parts_of_a_request_can_be_told_and_released(study):
    parts = study.ask(1)[0].split()
    study.tell(parts[1], 5.0)
    study.release(parts[3])
    assert study.pending == [parts[0], parts[2]]
    assert study.ask(1) == [parts[3]]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            [1, 2, 3],
            "Expected 4 .* replications 0 to 3 of alternative b under scenario peak.* got 3",
        ),
        ([[1, 2], [3, 4]], r"shape \(2, 2\)"),
        ([1, 2, math.nan, 4], "Replication 2 of alternative b under scenario peak is nan"),
        ([1, -math.inf, 3, 4], "Replication 1 .* is -inf"),
        ([1, 2, 3, 1e200], r"Replication 3 .* at most 1e\+100"),
        (np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0]), "Replication 1 .* is nan"),
        (["1", "2", "3", "4"], "but got"),
        ([1, None, 3, 4], "but got .*None"),
        ([1j, 2, 3, 4], "but got"),
        ([1, [2], 3, 4], "but got"),
        ({1, 2, 3, 4}, "but got"),
    ],
)
def test_bad_values_are_refused_and_change_nothing(study, values, message):
    requests, before = study.ask(), study.to_json()
    with pytest.raises(rsb.TellError, match=message):
        study.tell(requests[-1], values)
    assert (study.to_json(), study.pending) == (before, requests)


@pytest.mark.parametrize("values", [range(4), iter(range(4)), [False, True, Decimal(2), 3]])
def test_any_kind_of_numbers_will_do(study, values):
    request = study.ask(1)[0]
    study.tell(request, values)
    assert list(study.observations()) == [(request, [0, 1, 2, 3])]


def test_the_callers_array_may_be_reused(study):
    late, buffer = study.ask(2, max_count=2)[1], np.array([1.0, 2.0])
    study.tell(late, buffer)
    buffer[:] = 0
    assert list(study.observations()) == [(late, [1, 2])]


def test_a_repeat_is_harmless_and_a_conflict_is_refused(study):
    request = study.ask(1)[0]
    study.tell(request.split()[2], [3])
    with pytest.raises(
        rsb.TellError, match=r"Replication 2 of alternative a .* as 3.0, and now as 9.0"
    ):
        study.tell(request, [1, 2, 9, 4])
    assert study.result().simulated == 1
    study.tell(request, [1, 2, 3, 4])
    study.tell(request.id, [1, 2, 3, 4])
    assert study.result().simulated == 4


@pytest.mark.parametrize("bad", [[1, 2, 3, 5], [1]])
def test_tell_many_takes_all_or_nothing(study, bad):
    first, second = study.ask(2)
    with pytest.raises(rsb.TellError) as caught:
        study.tell_many([(first, [1, 2, 3, 4]), (second, [0, 0, 0, 0]), (first, bad)])
    assert (caught.value.position, study.result().simulated) == (2, 0)


def test_another_studys_request_is_refused(study):
    foreign = rsb.Study(["a", "b"], ["low", "peak"], rsb.Sequential(0.5, n0=4), seed=2).ask()[0]
    for given in (foreign, foreign.id):
        with pytest.raises(rsb.TellError, match="another study's"):
            study.tell(given, [1, 2, 3, 4])
    with pytest.raises(rsb.TellError, match="not a request"):
        study.tell(7, [1, 2, 3, 4])


def test_answers_count_even_once_done():
    problem = Problem(mdm(3, 2))
    study = problem.study(rsb.Adaptive(0.5))
    guesses = study.ask(ahead=True)
    study.release()
    before = finish(study, problem)
    far = rsb.Study.from_json(study.to_json())
    far.extend(delta=0.001)
    late = [*guesses, *far.ask(ahead=True)]
    study.tell_many((request, problem.run(request)) for request in late)
    after = study.result()
    assert after.simulated > before.simulated
    assert (after.done, after.table(), after.gap) == (True, before.table(), before.gap)
    assert study.ask(ahead=True) == []


def test_work_ahead_comes_after_what_is_needed_and_is_bounded(study):
    needed = rsb.Study.from_json(study.to_json()).ask()
    offered = study.ask(ahead=True)
    assert offered[: len(needed)] == needed
    assert 0 < sum(r.count for r in offered[len(needed) :]) <= 3 * sum(r.count for r in needed)
    assert study.ask(ahead=True) == []
    study.release()
    assert study.ask() == needed


def test_a_spinning_loop_says_what_is_pending(study):
    study.ask()
    with pytest.warns(rsb.PendingWarning, match=r"release.*4 request.* pending.*alternative='a'"):  # noqa: PT031
        for _ in range(100):
            study.ask()


def test_a_need_for_billions_shows_at_once():
    problem = Problem(mdm(3, 2))
    study = problem.study(rsb.TwoStage(1e-4))
    play_round(study, problem)
    result = study.result()
    assert result.needed > 5e9
    assert "50,000,000,000" in str(result).splitlines()[1]
    assert "delta of 0.001 it would be roughly 500,000,000" in result.warnings[0]
    requests = study.ask()
    assert sum(request.count for request in requests) == result.needed
    study.tell(requests[-1].split(1000)[0], np.zeros(1000))  # Far off, and takes no room for that.
    assert study.result().needed == result.needed - 1000
    study.release()
    assert len(study.ask(max_count=1)) == 100_000


def test_threads_may_share_a_study():
    problem = Problem(mdm(4, 3))
    expected = problem.solve(rsb.Adaptive(0.25))
    study = problem.study(rsb.Adaptive(0.25))

    def work():
        while not study.done:
            for request in study.ask(1, max_count=2):
                study.tell(request, problem.run(request))
            time.sleep(0.001)

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert study.result().table() == expected.table()
    assert study.result().simulated == expected.simulated


@pytest.mark.parametrize(
    ("procedure", "change", "message"),
    [
        (rsb.Adaptive(0.5), {"delta": 0.6}, "asks for less"),
        (rsb.Adaptive(0.5), {"delta": 0}, "delta must be"),
        (rsb.Adaptive(0.5), {"budget": 100}, "by its delta alone"),
        (rsb.Adaptive(0.5), {}, "by its delta alone"),
        (rsb.FixedBudget(100), {"budget": 99}, "asks for less"),
        (rsb.Sequential(0.5), {"delta": 0.1}, "Sequential cannot be extended"),
    ],
)
def test_extend_only_goes_further(procedure, change, message):
    study = rsb.Study(2, 2, procedure)
    with pytest.raises(rsb.SettingError, match=message):
        study.extend(**change)
    assert study.procedure == procedure


def test_one_alternative_stays_done_when_extended():
    study = rsb.Study(1, 2, rsb.Adaptive(1))
    study.extend(delta=0.1)
    assert study.done
