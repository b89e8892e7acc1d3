import functools
import math
import signal
import textwrap
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from decimal import Decimal
from multiprocessing import get_context

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    Faulty,
    InBatches,
    KillsWorkers,
    Travelled,
    die,
    divide_by_zero,
    expected,
    failure,
    give_up,
    new_study,
    normal,
    observed,
    outcome,
    place,
    uneven,
    values_of,
)

kills = pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
# With several workers, the faulty replication may first be met in work done ahead.
pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("batches", [False, True])
def test_an_exception_is_located_and_the_study_resumes(n_jobs, batches):
    study, simulate = new_study(), Faulty(divide_by_zero)
    simulate = InBatches(simulate) if batches else simulate
    error = failure(study, simulate, n_jobs=n_jobs)

    assert place(error.request) == Faulty.where
    assert "Replication 13 of alternative 0 under scenario 0" in str(error)
    assert "in divide_by_zero\n    return 1 / 0" in str(error)
    assert Faulty.where not in observed(study)
    recipe = textwrap.dedent(str(error).split("the same random numbers:\n")[1])
    with pytest.raises(ZeroDivisionError):
        exec(recipe, {"study": study, "simulate": simulate})
    assert outcome(study.optimize(normal)) == expected()


@pytest.mark.parametrize("n_jobs", [1, 4])
def test_all_that_finished_before_an_exception_is_kept(n_jobs):
    study, faulty, finished = new_study(), Faulty(divide_by_zero), []

    def simulate(*arguments):
        finished.append(value := faulty(*arguments))
        return value

    with ThreadPoolExecutor(4) as pool:
        error = failure(study, simulate, n_jobs=n_jobs, executor=pool if n_jobs > 1 else None)
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert sorted(observed(study).values()) == sorted(finished)


@pytest.mark.parametrize("output", [math.nan, -math.inf, None, "1.5", [1.0], np.ones(1), 1j])
@pytest.mark.parametrize("batches", [False, True])
def test_an_output_that_is_no_finite_number_is_refused_and_the_rest_kept(output, batches):
    study, faulty, finished = new_study(), Faulty(lambda: output), []

    def simulate(*arguments):
        finished.append(value := faulty(*arguments))
        return value

    error = failure(study, InBatches(simulate) if batches else simulate)
    assert place(error.request) == Faulty.where
    assert f"returned {output!r}" in str(error)
    assert sorted(observed(study).values()) == sorted(v for v in finished if v is not output)


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize("n_jobs", [1, 3])
def test_an_output_that_is_too_large_is_named_and_the_rest_kept(n_jobs, batches):
    study, faulty, finished = new_study(), Faulty(lambda: 1e300), []

    def simulate(*arguments):
        finished.append(value := faulty(*arguments))
        return value

    with ThreadPoolExecutor(3) as pool:
        workers = {"executor": pool, "n_jobs": n_jobs} if n_jobs > 1 else {}
        error = failure(study, InBatches(simulate) if batches else simulate, **workers)
    assert place(error.request) == Faulty.where
    assert "Replication 13 of alternative 0 under scenario 0 is 1e+300" in error.cause
    assert sorted(observed(study).values()) == sorted(v for v in finished if v != 1e300)


@pytest.mark.parametrize("where", ["serial", "batches", "local", "threads"])
def test_sys_exit_is_the_simulators_failure(where):
    study, simulate = new_study(), Faulty(give_up)
    with ThreadPoolExecutor(2) as pool:
        workers = {"local": {"n_jobs": 2}, "threads": {"n_jobs": 2, "executor": pool}}
        simulate = InBatches(simulate) if where == "batches" else simulate
        error = failure(study, simulate, **workers.get(where, {}))
    assert place(error.request) == Faulty.where
    assert "the simulator called sys.exit('unstable')" in error.cause
    # The cause suits a command too, and the advice for Python comes apart from it.
    assert error.remedy_key == "repeat_run"
    assert str(error) == error.cause + error.remedy
    assert "study" not in error.cause
    assert "rsb.Infeasible" in error.remedy


async def asynchronous(*_):
    return 1.0


@pytest.mark.parametrize(
    "simulate",
    [
        asynchronous,
        functools.partial(asynchronous),
        type("Called", (), {"__call__": asynchronous})(),
        type("Run", (), {"run": asynchronous})(),
        lambda *_: asynchronous(),
        type("Wrapped", (), {"run": lambda *_: asynchronous()})(),
    ],
)
def test_an_async_simulator_is_told_so(simulate):
    with pytest.raises(rsb.RSBError, match=r"async.*asyncio\.run"):
        new_study().optimize(simulate)


@pytest.mark.parametrize("kind", [int, bool, np.bool_, np.float32, np.int64, np.array, Decimal])
def test_any_kind_of_number_will_do(kind):
    study = rsb.Study(2, 1, rsb.Adaptive(delta=0.5), direction="maximize")
    assert study.optimize(lambda alternative, *_: kind(alternative)).best == 1


@pytest.mark.parametrize("returned", [None, 1.0, [], [1.0, 2.0], "1"])
def test_run_must_return_one_value_for_each_replication(returned):
    class Model:
        def run(self, request):
            return returned

    study = new_study()
    assert "must return a sequence of length 1" in str(failure(study, Model()))
    assert observed(study) == {}


def test_a_simulator_that_goes_one_at_a_time_is_never_made_to_repeat_a_run():
    places = []

    class Program(InBatches):
        _one_at_a_time = True

        def run(self, request):
            places.append(place(request))
            return super().run(request)

    study = new_study()
    failure(study, Program(Faulty(divide_by_zero)))
    assert sorted(places) == sorted([*observed(study), Faulty.where])


def test_a_failure_that_does_not_repeat_is_reported_all_the_same():
    class Small:
        def run(self, request):
            if request.count > 3:
                raise MemoryError
            return values_of(request)

    study = new_study("sequential")
    error = failure(study, Small())
    assert "did not fail when they were run again" in str(error)
    assert {place(single) for single in error.request.split()} <= set(observed(study))


@pytest.mark.parametrize("reason", ["never needed", "must be finite"])
def test_a_failure_in_work_that_is_never_needed_does_not_end_the_study(reason):
    study = rsb.Study(2, 1, rsb.Sequential(delta=1), seed=1)  # Decided by its first round.
    failed_ahead = threading.Event()

    class Model:
        def run(self, request):
            if request.start >= 10:
                failed_ahead.set()
                if reason == "must be finite":
                    return [1e300] * request.count
                raise ValueError(reason)
            if (request.alternative, request.start) == (0, 0):
                assert failed_ahead.wait(30)
                threading.Event().wait(0.2)
            threading.Event().wait(0.05 * request.count)  # Slow enough to be worth guessing at.
            return [100 * request.alternative + value for value in values_of(request, uneven)]

    with ThreadPoolExecutor(4) as executor, pytest.warns(UserWarning, match=reason):
        result = study.optimize(Model(), executor=executor, n_jobs=4)
    assert (result.done, result.best, result.replications) == (True, 0, 20)


def test_an_answer_that_conflicts_costs_no_other():
    study, finished = new_study("sequential"), []
    contested = study.ask()[-1].split()[-1]

    def simulate(*arguments):
        if len(finished) == 1:
            study.tell(contested, [99.0])
        finished.append(value := normal(*arguments))
        return value

    with pytest.raises(rsb.TellError):
        study.optimize(simulate)
    assert set(finished[:50]) <= set(observed(study).values())


@kills
def test_killed_local_workers_are_replaced(tmp_path):
    model = Travelled(tmp_path / "log", KillsWorkers(tmp_path, 3))
    result = new_study(storage=tmp_path / "study.db").optimize(model, n_jobs=2)
    assert outcome(result) == expected()
    assert model.simulate.kills() == 3
    model.assert_sent_once()


@kills
def test_a_replication_that_always_kills_its_worker_is_found(tmp_path):
    study = new_study()
    error = failure(study, Faulty(die), n_jobs=2)
    assert place(error.request) == Faulty.where
    assert "a worker died" in str(error)
    assert outcome(study.optimize(normal)) == expected()


@kills
def test_a_broken_executor_is_explained_and_nothing_is_lost():
    study = new_study()
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as executor:
        error = failure(study, Faulty(die), executor=executor, n_jobs=2)
    assert "executor is broken" in error.cause
    assert error.remedy_key == "broken_executor"
    assert study.result().simulated > 0
    assert outcome(study.optimize(normal)) == expected()


def test_an_executor_that_was_shut_down_is_explained():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    assert "after shutdown" in str(failure(new_study(), normal, executor=executor))


def test_a_model_that_workers_cannot_load_is_explained():
    class Unloadable:
        __call__ = staticmethod(normal)

        def __reduce__(self):
            return __import__, ("a_module_that_workers_lack",)

    error = failure(new_study(), Unloadable(), n_jobs=2)
    assert "No module named 'a_module_that_workers_lack'" in str(error)
