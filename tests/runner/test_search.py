"""A search on every kind of worker, in a space whose systems' numbers pass 2**63."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import rsb_asktell as rsb
from tests.runner.models import failure, outcome, sleep
from tests.runner.test_executors import Queue

pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")


def bowl(design, scenario, rng):
    return (design["x"] - 6) ** 2 + (design["y"] - 2) ** 2 + scenario + 0.3 * rng.normal()


def small_search():
    return rsb.Study(rsb.Space(x=range(9), y=range(5)), [0, 1], rsb.Search(0.5), seed=1)


def finds_the_serial_outcome(**workers):
    result = small_search().optimize(bowl, **workers)
    assert result.best == {"x": 6, "y": 2}
    assert outcome(result) == outcome(small_search().optimize(bowl))


def test_local_processes():
    finds_the_serial_outcome(n_jobs=2, run_timeout=60)


@pytest.mark.parametrize("wait", [0, 0.06])
def test_threads_and_queues(wait):
    with Queue(lambda _: wait) as executor:
        finds_the_serial_outcome(executor=executor, n_jobs=4)


@pytest.mark.parametrize("in_a_thread", [False, True])
def test_a_run_that_hangs_is_named_in_a_huge_space(in_a_thread):
    space = rsb.Space({name: range(1000) for name in "abcdef"})
    last = dict.fromkeys("abcdef", 999)
    study = rsb.Study(space, 12, rsb.Search(1), baseline=last, seed=1)

    class Model:
        def run(self, request):
            return sleep() if request._system > 2**63 else [0.0] * request.count

    with ThreadPoolExecutor(1) as pool:
        error = failure(study, Model(), run_timeout=0.3, executor=pool if in_a_thread else None)
    assert error.remedy_key == "run_timeout"
    assert study.request(error.request.id)._system > 2**63


def test_a_changed_simulator_is_reported():
    study = small_search()
    study.optimize(bowl, max_replications=60)
    with pytest.warns(UserWarning, match="may have changed"):
        rsb.Study.from_json(study.to_json()).optimize(lambda *a: bowl(*a) + 1, max_replications=70)
