import os
import random
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, wait
from contextlib import ExitStack, suppress

import psutil
import pytest

import rsb_asktell as rsb
from tests.adapters import engines
from tests.adapters.clusters import dask_cluster
from tests.runner.models import (
    PROCEDURES,
    Faulty,
    KillsWorkers,
    Travelled,
    die,
    divide_by_zero,
    expected,
    new_study,
    normal,
    outcome,
    place,
    wait_until,
)
from tests.runner.unstable import budget_search, queue

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

from rsb_adapters.dask import DaskExecutor, connect  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")


@pytest.fixture(scope="module")
def clusters():
    """Yield a function that returns a cluster of two workers, a new one if it has to."""
    with ExitStack() as stack:
        started = []

        def whole_cluster():
            if started:
                with suppress(TimeoutError):  # Dask now and then fails to replace a dead worker.
                    started[-1].wait_for_workers(2, timeout=20)
                    return started[-1]
            # One retry of its own instead of three, because each restarts a worker.
            with dask.config.set({"distributed.scheduler.allowed-failures": 1}):
                started.append(stack.enter_context(dask_cluster()))
            return started[-1]

        yield whole_cluster


@pytest.fixture
def cluster(clusters):
    return clusters()


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_the_outcome_is_that_of_one_process(client, procedure):
    result = new_study(procedure).optimize(normal, executor=DaskExecutor(client))
    assert outcome(result) == expected(procedure)


def test_a_search_on_a_budget_leaves_out_what_cannot_run(client):
    study, alone = budget_search(), budget_search()
    assert study.optimize(queue, executor=DaskExecutor(client)).simulated == 24
    alone.optimize(queue)
    assert list(study.observations()) == list(alone.observations())


def test_every_worker_is_used_and_gets_the_model_once(client, tmp_path):
    model = Travelled(tmp_path / "log")
    new_study().optimize(model, executor=DaskExecutor(client))
    model.assert_sent_once()
    assert len(set(model.processes("ran"))) == DaskExecutor(client).count_workers() == 2
    plugins = client.run(lambda dask_worker: [n for n in dask_worker.plugins if "rsb" in n])
    assert not any(plugins.values())


def test_labels_arrive_as_they_are(client):
    scenarios = [rsb.Distribution("gamma", shape=2, scale=scale) for scale in (1, 2)]

    def simulate(alternative, scenario, rng):
        return alternative["size"][0] * scenario.sample(rng)

    def run(**workers):
        alternatives = [{"size": (1, "a")}, {"size": (2, "b")}]
        study = rsb.Study(alternatives, scenarios, rsb.Adaptive(delta=1), seed=1)
        return outcome(study.optimize(simulate, **workers))

    assert run(executor=DaskExecutor(client)) == run()


def test_a_failure_comes_back_with_its_traceback(client):
    with pytest.raises(rsb.SimulationError, match="in divide_by_zero") as caught:
        new_study().optimize(Faulty(divide_by_zero), executor=DaskExecutor(client))
    assert place(caught.value.request) == Faulty.where


def test_workers_killed_in_mid_task_change_nothing(client, tmp_path):
    model = Travelled(tmp_path / "log", KillsWorkers(tmp_path, 3))
    study = new_study(storage=tmp_path / "study.db")
    assert outcome(study.optimize(model, executor=DaskExecutor(client))) == expected()
    assert model.simulate.kills() == 3  # More than there were workers, so a new one had the model.
    model.assert_sent_once()


def test_several_outputs_and_a_limit(client):
    engines.a_scripts_model_gives_the_serial_outputs(executor=DaskExecutor(client))


def test_run_timeout_interrupts_a_model(client):
    engines.a_hung_model_is_named_and_its_worker_goes_on(executor=DaskExecutor(client))


def test_run_timeout_does_not_wait_for_a_frozen_worker(client, tmp_path):
    executor = DaskExecutor(client)
    psutil.Process(
        engines.a_run_that_freezes_its_worker_is_named(tmp_path, executor=executor)
    ).kill()
    wait_until(lambda: len(client.run(os.getpid, on_error="ignore")) == 2)


def test_a_call_that_dask_gives_up_is_a_lost_worker(client):
    with pytest.raises(BrokenExecutor):
        DaskExecutor(client).submit(die).result()


def test_it_is_a_standard_executor_that_leaves_the_client_open(client):
    with DaskExecutor(client) as executor:
        assert len({executor.submit(time.time_ns).result() for _ in range(3)}) == 3
        assert executor.submit(sorted, [1, -2], key=abs).result() == [1, -2]
        assert list(executor.map(abs, [-1, -2])) == [1, 2]
        last = executor.submit(time.sleep, 0.1)
    assert last.done()
    with pytest.raises(RuntimeError, match="after shutdown"):
        executor.submit(abs, 1)
    assert client.submit(abs, -1).result() == 1


def test_tasks_that_never_started_are_withdrawn(cluster, client):
    executor = DaskExecutor(client, resources={"licence": 1})  # No worker has one.
    assert new_study().optimize(normal, executor=executor, timeout=0.1).simulated == 0
    wait_until(lambda: not cluster.scheduler.tasks)
    future = executor.submit(abs, 1)
    assert future.cancel()
    assert wait([future], timeout=30).done == {future}


def test_losing_the_client_is_an_error_and_the_study_resumes(cluster, client):
    study, executor = new_study(), DaskExecutor(client, resources={"licence": 1})
    wait_until(lambda: not cluster.scheduler.tasks)
    closer = threading.Thread(
        target=lambda: (wait_until(lambda: cluster.scheduler.tasks), client.close())
    )
    closer.start()
    with pytest.raises(rsb.SimulationError, match="All that finished is kept"):
        study.optimize(normal, executor=executor, timeout=60)
    closer.join()
    assert outcome(study.optimize(normal)) == expected()


def test_connect_attaches_and_leaves_the_cluster_running(cluster, client):
    with connect(cluster.scheduler_address) as executor:
        assert outcome(new_study().optimize(normal, executor=executor)) == expected()
    assert client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("address", [None, "", " "])
def test_connect_never_starts_a_cluster(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("made a client"))
    with pytest.raises(rsb.SettingError, match="running Dask scheduler"), connect(address):
        pass


def test_connect_explains_an_address_where_nothing_listens():
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(rsb.SettingError, match=address), connect(address):
            pass


def test_an_address_is_not_a_client():
    with pytest.raises(rsb.SettingError, match=r"connect\(address\)"):
        DaskExecutor("tcp://127.0.0.1:8786")


def test_without_dask_the_extra_is_named():
    code = "import sys; sys.modules['distributed'] = None; import rsb_adapters.dask"
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "MissingExtraError" in errors
    assert ".[dask]" in errors


def test_a_workers_own_thread_takes_no_numbers_from_the_global_generator(client):
    def simulate(alternative, scenario, rng):
        random.seed(int(rng.integers(2**31)))
        time.sleep(0.03)  # The worker sends a heartbeat every half second.
        return random.random()

    class Reference:
        def run(self, request):
            return [random.Random(int(rng.integers(2**31))).random() for rng in request.rngs()]

    there, here = (rsb.Study(2, 1, rsb.EqualAllocation(50), seed=1) for _ in range(2))
    there.optimize(simulate, executor=DaskExecutor(client))
    here.optimize(Reference())
    assert list(there.observations()) == list(here.observations())
