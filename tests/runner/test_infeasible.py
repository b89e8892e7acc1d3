"""Designs that cannot run, through the loop and its workers."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import rsb_asktell as rsb
from rsb_asktell._runner import run_request
from rsb_asktell._runner.sizing import Timings
from rsb_asktell._runner.tasks import Outcome, Task
from tests.runner.unstable import Batches, new_study, raising, returning, told


@pytest.fixture(scope="module")
def expected():
    """What a study holds when each replication is told by hand."""
    study = new_study()
    while not study.done:
        for request in study.ask():
            labels = request.alternative, request.scenario
            study.tell(request, [returning(*labels, rng) for rng in request.rngs()])
    values = told(study)
    assert study.result().best == 3
    assert values[1, 0, 0] == rsb.Infeasible("1 of 2 servers")
    assert {type(value) for key, value in values.items() if key[0] == 2} == {dict, rsb.Infeasible}
    return values


@pytest.mark.parametrize("simulate", [raising, returning, Batches(raising), Batches(returning)])
def test_only_the_replications_that_say_so_are_infeasible(simulate, expected):
    study = new_study()
    assert study.optimize(simulate, run_timeout=60).best == 3
    assert told(study) == expected


@pytest.mark.parametrize("workers", ["n_jobs", "threads", "pool"])
def test_a_subclass_comes_back_from_workers(workers, expected, caplog):
    study = new_study()
    if workers == "n_jobs":
        study.optimize(returning, n_jobs=2)
    else:
        spawn = get_context("spawn")
        pool = ThreadPoolExecutor(2) if workers == "threads" else ProcessPoolExecutor(1, spawn)
        with pool:
            study.optimize(Batches(raising), executor=pool)
    assert told(study).items() >= expected.items()
    assert study.result().best == 3
    assert not caplog.records


@pytest.mark.parametrize(("bad", "most_calls"), [(range(200), 201), ([137], 30), ([0], 12)])
@pytest.mark.parametrize("raises", [True, False])
def test_an_answer_for_a_whole_request_costs_few_reruns(bad, most_calls, raises):
    counts = []

    class Model:
        def run(self, request):
            counts.append(request.count)
            numbers = range(request.start, request.start + request.count)
            if set(numbers).isdisjoint(bad):
                return list(map(float, numbers))
            if raises:
                raise rsb.Infeasible("no")
            return rsb.Infeasible("no")

    request = rsb.Study(2, 1, rsb.EqualAllocation(200)).ask()[0]
    values = run_request(Model(), request)
    assert values == [rsb.Infeasible("no") if n in bad else n for n in range(200)]
    assert len(counts) <= most_calls
    assert sum(counts) <= 3 * 200


def test_an_instant_infeasible_says_nothing_of_the_time_that_other_designs_take():
    first, second, *_ = new_study().ask(max_count=1)[::10]
    timings = Timings(raising)
    timings.record(Task([first], 1), Outcome([[rsb.Infeasible()]], [1e-6]), 0, 1)
    assert timings.of(first) == 1e-6
    assert timings.of(second) == float("inf")


@pytest.mark.parametrize(
    ("procedure", "takes_it"), [(rsb.Adaptive(1), True), (rsb.TwoStage(1), False)]
)
def test_a_failure_names_infeasible_where_the_procedure_takes_it(procedure, takes_it):
    with pytest.raises(rsb.SimulationError) as caught:
        rsb.Study(2, 2, procedure).optimize(lambda *_: float("inf"))
    assert ("rsb.Infeasible" in str(caught.value)) == takes_it
    assert ("drop it" in str(caught.value)) != takes_it
    assert str(caught.value) == caught.value.cause + caught.value.remedy


def test_a_procedure_of_the_paper_refuses_it():
    with pytest.raises(rsb.SimulationError, match=r"infeasible \(full\), but TwoStage needs"):
        rsb.Study(2, 2, rsb.TwoStage(1)).optimize(lambda *_: rsb.Infeasible("full"))


@pytest.mark.parametrize(
    ("before", "now", "change"),
    [
        (1.0, rsb.Infeasible(), "ran before, and is infeasible now"),
        (rsb.Infeasible("a"), 1.0, "was infeasible before, and runs now"),
        (rsb.Infeasible("a"), rsb.Infeasible("b"), None),
    ],
)
def test_the_check_on_resuming_compares_it(before, now, change, recwarn):
    study = rsb.Study(2, 1, rsb.EqualAllocation(3), seed=1)
    study.optimize(lambda *_: before)
    rsb.Study.from_json(study.to_json()).optimize(lambda *_: now)
    assert [change in str(warning.message) for warning in recwarn] == ([True] if change else [])
