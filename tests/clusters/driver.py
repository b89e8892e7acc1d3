"""A user's script that runs a study on one engine, and then serially: python driver.py ENGINE

It prints what the engine did, as JSON. `engines.py` runs it.
"""

import json
import os
import random
import sys
import time
from contextlib import contextmanager
from random import gauss  # A pickler that copied its generator would change every value.

import rsb_asktell as rsb


def simulate(alternative, scenario, rng):
    random.seed(int(rng.integers(2**31)))
    time.sleep(0.002)
    return {"cost": gauss(0.5 * alternative - 0.2 * scenario, 1), "process": os.getpid()}


def new_study():
    return rsb.Study(10, 5, rsb.Adaptive(0.25), objective="cost", seed=1, crn=False)


def new_search():
    return rsb.Study(
        rsb.Space(x=range(6), y=range(3)), 1, rsb.Search(0.5), objective="cost", seed=1
    )


@contextmanager
def submitit():
    import submitit

    executor = submitit.AutoExecutor("submitit", cluster="slurm")
    executor.update_parameters(timeout_min=10)
    yield {"executor": executor, "n_jobs": 2}


@contextmanager
def jobqueue():
    from dask_jobqueue import SLURMCluster
    from distributed import Client

    from rsb_adapters.dask import DaskExecutor

    cluster = SLURMCluster(
        cores=1,
        memory="2GB",
        job_directives_skip=["--mem"],  # This Slurm knows of no memory.
        protocol="tcp://",
        scheduler_options={
            "host": "127.0.0.1",
            "port": 0,
            "dashboard_address": "127.0.0.1:0",
            "dashboard": False,
        },
        worker_extra_args=[
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ],
    )
    with cluster, Client(cluster) as client:
        cluster.scale(2)
        client.wait_for_workers(2, timeout=120)
        yield {"executor": DaskExecutor(client)}


@contextmanager
def mpi():
    from mpi4py.futures import MPIPoolExecutor

    with MPIPoolExecutor() as executor:
        yield {"executor": executor}


@contextmanager
def parsl():
    from parsl import Config, HighThroughputExecutor
    from parsl.concurrent import ParslPoolExecutor
    from parsl.providers import SlurmProvider

    provider = SlurmProvider(init_blocks=1, max_blocks=1, exclusive=False)
    pool = HighThroughputExecutor(address="127.0.0.1", max_workers_per_node=2, provider=provider)
    with ParslPoolExecutor(Config(executors=[pool], usage_tracking=0)) as executor:
        yield {"executor": executor, "n_jobs": 2}


def summary(result):
    return [result.done, result.best, result.replications, result.gap]


def main(engine):
    on_a_design = lambda design, scenario, rng: simulate(design["x"] + design["y"], scenario, rng)  # noqa: E731
    study = new_study()
    with engine() as workers:
        there = [study.optimize(simulate, **workers), new_search().optimize(on_a_design, **workers)]
        try:
            new_study().optimize(lambda *_: 1 / 0, **workers)
        except rsb.SimulationError as error:
            failure = error.cause
    here = [new_study().optimize(simulate), new_search().optimize(on_a_design)]
    processes = {value["process"] for _, values in study.observations() for value in values}
    report = {
        "there": [summary(result) for result in there],
        "here": [summary(result) for result in here],
        "processes": len(processes - {os.getpid()}),
        "rounds": len(here[0].history),
        "failure": failure,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(globals()[sys.argv[1]])
