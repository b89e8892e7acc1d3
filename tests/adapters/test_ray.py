"""Ray must not be imported here: each check runs in a process that keeps it on loopback.

The checks that need a cluster share one, because it takes seconds to start.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from concurrent.futures import BrokenExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import rsb_asktell as rsb
from tests.adapters import engines
from tests.adapters.clusters import run_with_ray, run_with_ray_settings, why_no_ray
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

pytestmark = pytest.mark.skipif(bool(why_no_ray()), reason=str(why_no_ray()))

CHECKS = {}


def on_the_cluster(check):
    CHECKS[check.__name__] = check
    return check


@on_the_cluster
def the_outcome_is_that_of_one_process(adapter, address, folder):
    for procedure in PROCEDURES:
        result = new_study(procedure).optimize(normal, executor=adapter.RayExecutor())
        assert outcome(result) == expected(procedure), procedure


@on_the_cluster
def a_search_on_a_budget_leaves_out_what_cannot_run(adapter, address, folder):
    study, alone = budget_search(), budget_search()
    assert study.optimize(queue, executor=adapter.RayExecutor()).simulated == 24
    alone.optimize(queue)
    assert list(study.observations()) == list(alone.observations())


@on_the_cluster
def workers_are_counted_by_what_a_task_needs(adapter, address, folder):
    options = [{}, {"num_cpus": 2}, {"num_cpus": 0.5}, {"resources": {"licence": 1}}]
    assert [adapter.RayExecutor(**each).count_workers() for each in options] == [2, 1, 4, 0]


@on_the_cluster
def a_model_can_write_to_its_arrays(adapter, address, folder):
    scratch = np.zeros(100_000)

    def simulate(*arguments):
        scratch[0] = normal(*arguments)
        return scratch[0]

    assert outcome(new_study().optimize(simulate, executor=adapter.RayExecutor())) == expected()


@on_the_cluster
def a_failure_comes_back_with_its_traceback(adapter, address, folder):
    with pytest.raises(rsb.SimulationError, match="in divide_by_zero") as caught:
        new_study().optimize(Faulty(divide_by_zero), executor=adapter.RayExecutor())
    assert place(caught.value.request) == Faulty.where


@on_the_cluster
def workers_killed_in_mid_task_change_nothing(adapter, address, folder):
    for retries in (3, 0):  # Without Ray's own retries, `optimize` must see to it.
        home = folder / str(retries)
        home.mkdir()
        model = Travelled(home / "log", KillsWorkers(home, 2))
        study = new_study(storage=home / "study.db")
        result = study.optimize(model, executor=adapter.RayExecutor(max_retries=retries))
        assert outcome(result) == expected()
        assert model.simulate.kills() == 2
        model.assert_sent_once()


@on_the_cluster
def it_is_a_standard_executor(adapter, address, folder):
    with adapter.RayExecutor(max_retries=0) as executor:
        assert executor.submit(sorted, [1, -2], key=abs).result() == [1, -2]
        assert isinstance(executor.submit(divide_by_zero).exception(), ZeroDivisionError)
        assert isinstance(executor.submit(die).exception(), BrokenExecutor)


@on_the_cluster
def stopping_interrupts_the_tasks_under_way(adapter, address, folder):
    def simulate(*_):
        (folder / f"began-{os.getpid()}").touch()
        try:
            wait_until(lambda: len(list(folder.glob("began-*"))) == 2)
            try:
                (folder / "first").touch(exist_ok=False)
            except FileExistsError:
                return np.nan  # Stops the study while the other task runs.
            while True:
                time.sleep(0.01)
        except KeyboardInterrupt:
            (folder / "interrupted").touch()
            raise

    with pytest.raises(rsb.SimulationError, match="nan"):
        new_study().optimize(simulate, executor=adapter.RayExecutor())
    wait_until((folder / "interrupted").exists)


@on_the_cluster
def cancelling_ends_a_call_that_notices_no_interruption(adapter, address, folder):
    def asleep():
        (folder / str(os.getpid())).touch()
        time.sleep(600)

    future = adapter.RayExecutor().submit(asleep)
    wait_until(lambda: any(folder.iterdir()))
    assert future.cancel()
    (worker,) = folder.iterdir()
    wait_until(lambda: not psutil.pid_exists(int(worker.name)))
    assert adapter.RayExecutor(num_cpus=2).submit(abs, -1).result(60) == 1  # It is not run again.


@on_the_cluster
def several_outputs_and_a_limit(adapter, address, folder):
    engines.a_scripts_model_gives_the_serial_outputs(executor=adapter.RayExecutor())


@on_the_cluster
def run_timeout_interrupts_a_model_and_kills_a_frozen_worker(adapter, address, folder):
    executor = adapter.RayExecutor()
    engines.a_hung_model_is_named_and_its_worker_goes_on(executor=executor)
    worker = engines.a_run_that_freezes_its_worker_is_named(folder, executor=executor)
    wait_until(lambda: not psutil.pid_exists(worker))


@on_the_cluster
def connect_attaches_from_another_process(adapter, address, folder):
    with pytest.raises(rsb.SettingError, match="already has"), adapter.connect(address):
        pass
    code = f"""if True:
        import signal
        import ray
        from rsb_adapters.ray import connect
        from tests.runner.models import expected, new_study, normal, outcome

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with connect({address!r}) as executor:
            assert signal.getsignal(signal.SIGTERM) is signal.default_int_handler
            assert outcome(new_study().optimize(normal, executor=executor)) == expected()
        assert not ray.is_initialized()
        assert signal.getsignal(signal.SIGTERM) is signal.default_int_handler
    """
    subprocess.run([sys.executable, "-c", code], check=True)
    assert adapter.RayExecutor().submit(abs, -1).result() == 1


def run_checks(address):
    import rsb_adapters.ray as adapter

    failures = dict.fromkeys(CHECKS)
    for name, check in CHECKS.items():
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(adapter, address, Path(folder))
            except (Exception, pytest.fail.Exception):
                failures[name] = traceback.format_exc()
    Path("failures.json").write_text(json.dumps(failures))


def test_on_a_cluster(tmp_path):
    code = "from tests.adapters.test_ray import run_checks; run_checks(address)"
    run_with_ray(code, cwd=tmp_path, timeout=900)
    failures = json.loads((tmp_path / "failures.json").read_text())
    assert list(failures) == list(CHECKS)
    assert not any(failures.values()), "\n".join(filter(None, failures.values()))


def check_without_a_cluster():
    import ray

    from rsb_adapters.ray import RayExecutor, connect

    ray.init = lambda *_, **__: pytest.fail("called ray.init")
    with pytest.raises(rsb.SettingError, match="no session"):
        RayExecutor()
    os.environ["RAY_ADDRESS"] = "local"
    for address in (None, "", "local", "auto"):
        with pytest.raises(rsb.SettingError, match="running Ray cluster"), connect(address):
            pass
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(rsb.SettingError, match=address), connect(address):
            pass
    print("checked")


def test_ray_is_never_started():
    code = "from tests.adapters.test_ray import check_without_a_cluster as check; check()"
    assert "checked" in run_with_ray_settings(code)


def test_without_ray_the_extra_is_named():
    code = "import sys; sys.modules['ray'] = None; import rsb_adapters.ray"
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "MissingExtraError" in errors
    assert ".[ray]" in errors
