"""What every adapter promises."""

import gc
import pickle
import random
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import attrs
import ciw
import loky
import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator
from tests.adapters import engines
from tests.adapters.clusters import dask_cluster
from tests.adapters.family import FRAMEWORKS, make_study, simulator
from tests.adapters.queues import SCENARIOS

pytestmark = pytest.mark.filterwarnings("ignore:A replication leaves out")

every_framework = pytest.mark.parametrize("framework", FRAMEWORKS)


def global_state():
    numpy_state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    functions = random.random, random.getrandbits, sorted(vars(random._inst))
    return functions, random.getstate(), numpy_state, ciw.rng, ciw.rng.bit_generator.state


def outcome(framework, **options):
    study = make_study()
    result = study.optimize(simulator(framework), **options)
    return result.best, result.table()


@every_framework
def test_a_request_and_single_calls_agree_also_after_pickling(framework):
    simulate, request = simulator(framework), make_study().ask()[0]
    values = simulate.run(request)
    copy = pickle.loads(pickle.dumps(simulate))
    assert values == [copy(request.alternative, request.scenario, r) for r in request.rngs()]
    assert len(set(values)) == request.count > 1


@every_framework
def test_it_passes_the_check(framework):
    assert rsb.check_simulator(simulator(framework), make_study(), replications=4).ok


@every_framework
def test_global_generators_are_left_as_they_were_even_by_a_failure(framework):
    def fail(result):
        raise ZeroDivisionError(random.random())

    simulate, request = simulator(framework), make_study().ask()[0]
    before = global_state()
    simulate.run(request)
    with pytest.raises(ZeroDivisionError):
        attrs.evolve(simulate, output=fail).run(request)
    assert global_state() == before


def test_threads_give_the_serial_values_even_with_frameworks_mixed():
    jobs = [(simulator(f), request) for request in make_study().ask() for f in FRAMEWORKS]
    before = global_state()
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda job: job[0].run(job[1]), jobs))
    assert global_state() == before
    assert threaded == [simulate.run(request) for simulate, request in jobs]


def test_another_thread_cannot_take_a_replications_numbers():
    def model(disturb):
        for draw in (random.random, lambda: random.sample(range(50), 10), random.random):
            pool.submit(draw if disturb else int).result()
        return random.random()

    simulate = Simulator(model, alternative="disturb")
    with ThreadPoolExecutor(1) as pool:
        calm, disturbed = (simulate(d, {}, np.random.default_rng(1)) for d in (False, True))
    assert calm == disturbed


@pytest.fixture(scope="module", params=["threads", "loky", "dask"])
def executor(request):
    if request.param == "dask":
        distributed = pytest.importorskip("distributed")
        with dask_cluster() as cluster, distributed.Client(cluster) as client:
            from rsb_adapters.dask import DaskExecutor

            with DaskExecutor(client) as executor:
                yield executor
    else:
        kind = ThreadPoolExecutor if request.param == "threads" else loky.ProcessPoolExecutor
        with kind(2) as pool:
            yield pool


@every_framework
def test_optimize_gives_the_serial_result_on_every_executor(framework, executor):
    assert outcome(framework, executor=executor, n_jobs=2) == outcome(framework)


@every_framework
def test_a_search_gives_each_design_to_the_model_as_keywords(framework):
    size = "order_quantity" if framework == "simopt" else "size"

    def output(result, size=None, order_quantity=None):
        level = size or order_quantity
        return abs(level - 3) + level * random.gauss(0, 0.1)

    simulate = attrs.evolve(simulator(framework), alternative=None, output=output)
    space = rsb.Space({size: range(1, 7)})
    study = rsb.Study(space, SCENARIOS[:1], rsb.Search(delta=0.5, n0=10), seed=1)
    result = study.optimize(simulate)
    assert (result.done, result.best) == (True, {size: 3})
    request, values = next(study.observations())
    assert simulate.run(request) == values


def test_a_scripts_model_gives_the_serial_outputs_with_n_jobs():
    engines.a_scripts_model_gives_the_serial_outputs(n_jobs=2)


@every_framework
def test_run_timeout_ends_a_replication_and_leaves_no_trace(framework):
    def endless(result):
        while True:
            random.random()

    simulate, request = simulator(framework), make_study().ask()[0]
    values, before = simulate.run(request), global_state()
    with pytest.raises(rsb.SimulationError, match="took longer"):
        make_study().optimize(attrs.evolve(simulate, output=endless), run_timeout=0.2)
    assert global_state() == before
    assert simulate.run(request) == values


def test_a_replication_that_cannot_be_ended_does_not_hang_the_next():
    def optimize(model, **options):
        study = rsb.Study([{}, {"a": 1}], [{}], rsb.FixedBudget(40), seed=1)
        return study.optimize(Simulator(model), executor=pool, **options)

    released = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            with pytest.raises(rsb.SimulationError, match="took longer"):
                optimize(lambda a=0: released.wait(), run_timeout=0.2)
            with pytest.raises(rsb.SimulationError, match="restart the process"):
                optimize(lambda a=0: random.random())
        finally:
            released.set()
    for thread in threading.enumerate():
        if getattr(thread, "abandoned_run", None):
            thread.join(5)


@every_framework
def test_no_object_outlives_its_replication(framework):
    def live_objects_after(replications):
        for _ in range(replications):
            simulate(2, SCENARIOS[0], rng)
        gc.collect()
        gc.collect()  # Freeing one cycle can release another.
        # Other tests' threads may be making lists and dicts, so count only what a model is made of.
        homes = (*FRAMEWORKS, "greenlet", "mrg32k3a", "rsb_adapters", "tests.adapters")
        return Counter(
            {
                kind: count
                for kind, count in Counter(map(type, gc.get_objects())).items()
                if kind is type or str(kind.__module__).startswith(homes)
            }
        )

    simulate, rng = simulator(framework), np.random.default_rng(1)
    before = live_objects_after(5)
    growth = live_objects_after(30) - before
    assert growth.total() < 15, growth.most_common(5)


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("framework", "package"), [*zip(FRAMEWORKS, FRAMEWORKS, strict=True), ("salabim", "greenlet")]
)
def test_a_missing_framework_names_its_extra(framework, package, monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"rsb_adapters.{framework}")
    with pytest.raises(rsb.MissingExtraError, match=rf"{package} is not .*\.\[{framework}\]"):
        __import__(f"rsb_adapters.{framework}")


def test_importing_the_packages_imports_no_framework():
    code = "import sys, rsb_asktell, rsb_adapters; rsb_asktell.check_simulator; print(*sys.modules)"
    assert not set(python(code).split()) & {*FRAMEWORKS, "greenlet", "mrg32k3a"}


def test_importing_the_salabim_adapter_does_not_reseed():
    code = "import random; random.seed(1); import rsb_adapters.salabim; print(random.random())"
    assert float(python(code)) == random.Random(1).random()
