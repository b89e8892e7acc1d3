"""Named outputs, failures and time limits on real Dask and Ray clusters."""

import pytest

from tests.adapters.clusters import dask_cluster, run_with_ray, why_no_ray
from tests.runner.models import (
    Faulty,
    expected,
    failure,
    give_up,
    named,
    new_study,
    outcome,
    place,
    sleep,
)
from tests.runner.test_search import finds_the_serial_outcome

pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")


def exercise(executor):
    result = new_study("constrained").optimize(named, executor=executor, run_timeout=60)
    assert outcome(result) == expected("constrained")

    finds_the_serial_outcome(executor=executor)

    faults = [(give_up, "sys.exit('unstable')"), (lambda: 1e300, "1e+300"), (sleep, "in sleep")]
    for fault, reason in faults:
        error = failure(new_study(), Faulty(fault), executor=executor, run_timeout=0.5)
        assert place(error.request) == Faulty.where
        assert reason in error.cause

    result = new_study().optimize(Faulty(sleep), executor=executor, timeout=3)
    assert "abandoned replication 13 of alternative 0 under scenario 0 after" in str(result)


def test_dask():
    distributed = pytest.importorskip("distributed")
    from rsb_adapters.dask import DaskExecutor

    with dask_cluster() as cluster, distributed.Client(cluster) as client:
        exercise(DaskExecutor(client))


@pytest.mark.skipif(bool(why_no_ray()), reason=str(why_no_ray()))
def test_ray():
    run_with_ray("""
        from rsb_adapters.ray import RayExecutor
        from tests.runner.models import *
        from tests.runner.test_engines import exercise

        exercise(RayExecutor())

        # Ray's handler of SIGTERM calls sys.exit, inside whatever replication is under way.
        evicted = Signalled(os.environ["HOME"], signal.SIGTERM)
        result = new_study().optimize(evicted, executor=RayExecutor(num_cpus=2))
        assert evicted.mark.exists()
        assert outcome(result) == expected()

        # This needs both of the cluster's cores, so the second call shows the first one ended.
        executor = RayExecutor(num_cpus=2)
        stuck = Faulty(hang_in_compiled_code)
        error = failure(new_study(), stuck, executor=executor, run_timeout=0.5)
        assert place(error.request) == Faulty.where
        assert outcome(new_study().optimize(normal, executor=executor, timeout=60)) == expected()
    """)
