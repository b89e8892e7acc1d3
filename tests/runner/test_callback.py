from concurrent.futures import ThreadPoolExecutor

import pytest

import rsb_asktell as rsb
from tests.runner.models import expected, new_study, normal, outcome, uneven, values_of


def sizes_after_rounds(study):
    sizes = []
    while not study.done:
        study.tell_many([(request, values_of(request)) for request in study.ask()])
        sizes.append(study.result().simulated)
    return sizes


def test_it_is_called_with_the_study_after_each_round_and_the_last():
    study, seen = new_study(), []
    study.optimize(normal, callback=lambda given: seen.append((given, given.result())))
    assert all(given is study for given, _ in seen)
    assert [result.simulated for _, result in seen] == sizes_after_rounds(new_study())
    assert [result.done for _, result in seen] == [False] * (len(seen) - 1) + [True]


def test_a_true_return_stops_at_that_round_and_the_study_resumes():
    study, sizes = new_study(), sizes_after_rounds(new_study())
    for size in sizes[:3]:
        assert study.optimize(normal, callback=lambda _: True).simulated == size
    assert study.pending == []
    assert outcome(study.optimize(normal)) == expected()


def test_it_is_not_called_again_once_it_has_said_stop():
    calls = []
    with ThreadPoolExecutor(4) as pool:
        result = new_study().optimize(
            uneven, executor=pool, n_jobs=4, callback=lambda _: calls.append(None) or True
        )
    assert (len(calls), result.done) == (1, False)


def test_its_error_passes_through_and_nothing_is_lost():
    study = new_study()
    with pytest.raises(ZeroDivisionError):
        study.optimize(normal, callback=lambda _: 1 / 0)
    assert (study.result().simulated, study.pending) == (sizes_after_rounds(new_study())[0], [])


def test_it_may_extend_a_finished_study():
    def go_further(study):
        if study.done and study.procedure.delta == 1:
            study.extend(delta=0.2)

    result = new_study(rsb.Adaptive(1)).optimize(normal, callback=go_further)
    assert (result.done, result.procedure.delta) == (True, 0.2)
    assert result.gap <= 0.2
