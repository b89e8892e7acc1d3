"""A Dask study on three hosts, one of which loses its link: unshare --net python hosts.py

Each host is a network namespace on a bridge that leads nowhere else. This prints what happened,
as JSON. `engines.py` runs it.
"""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
import psutil
from distributed import Client, LocalCluster

import rsb_asktell as rsb
from rsb_adapters.dask import DaskExecutor
from tests.runner.models import outcome, wait_until

NETWORK = "10.0.0"
SCHEDULER = f"{NETWORK}.254"
HOSTS = ("1", "2", "3")
CUT_OFF = "3"
PORT = 9000


def simulate(alternative, scenario, rng):
    cost = rng.normal(0.5 * alternative - 0.2 * scenario)
    host = os.environ.get("HOST_NUMBER", "0")
    time.sleep(0.002)
    if host == CUT_OFF and runs_of(host).exists() and len(costs_from(host)) == 5:
        Path("held").write_text(repr(cost))
        while not Path("cut").exists():
            time.sleep(0.05)
    with runs_of(host).open("a") as log:
        print(repr(cost), file=log)
    return {"cost": cost, "host": int(host)}


def runs_of(host):
    return Path(f"runs-{host}")


def costs_from(host):
    return runs_of(host).read_text().split()


def new_study():
    return rsb.Study(10, 5, rsb.Adaptive(0.25), objective="cost", seed=1, crn=False)


def ip(command, inside=()):
    subprocess.run([*inside, "ip", *command.split()], check=True)


@contextmanager
def started(*command):
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def worker_on(host, scheduler):
    with started("unshare", "--net", "sleep", "infinity") as holder:
        namespace = Path(f"/proc/{holder.pid}/ns/net")
        wait_until(lambda: namespace.readlink() != Path("/proc/self/ns/net").readlink())
        inside, address = ["nsenter", f"--net={namespace}"], f"{NETWORK}.{host}"
        ip(f"link add link{host} type veth peer name eth0 netns {holder.pid}")
        ip(f"link set link{host} master bridge0 up")
        ip(f"address add {address}/24 dev eth0", inside)
        ip("link set eth0 up", inside)
        ip("link set lo up", inside)
        worker = [sys.executable, "-m", "dask", "worker", scheduler, f"--name=host-{host}"]
        worker += [f"--host={address}", f"--worker-port={PORT}", "--nthreads=1", "--no-nanny"]
        worker += ["--no-dashboard", f"--dashboard-address={address}:0"]
        with started(*inside, "env", f"HOST_NUMBER={host}", *worker):
            yield


def is_reachable(host):
    try:
        socket.create_connection((f"{NETWORK}.{host}", PORT), timeout=3).close()
    except OSError:
        return False
    return True


def cut_the_link(client):
    """Take a host's link down in the middle of a replication, and then let that finish."""
    try:
        wait_until(Path("held").exists, seconds=120)
        before = is_reachable(CUT_OFF)
        ip(f"link set link{CUT_OFF} down")
        tasks = client.processing()[f"tcp://{NETWORK}.{CUT_OFF}:{PORT}"]
    finally:
        Path("cut").touch()
    reachable = {"before": before, "after": is_reachable(CUT_OFF)}
    return {"tasks at the cut": len(tasks), "reachable": reachable}


def main():
    up = [name for name, stats in psutil.net_if_stats().items() if stats.isup]
    assert up == [], "Run this in a new network namespace."
    ip("link set lo up")
    ip("link add bridge0 type bridge")
    ip(f"address add {SCHEDULER}/24 dev bridge0")
    ip("link set bridge0 up")

    dask.config.set({"distributed.scheduler.worker-ttl": "10s"})
    cluster = LocalCluster(
        n_workers=0,
        host=SCHEDULER,
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=f"{SCHEDULER}:0",
        scheduler_kwargs={"dashboard": False},
    )
    study = new_study()
    with cluster, Client(cluster) as client, ExitStack() as stack:
        for host in HOSTS:
            stack.enter_context(worker_on(host, cluster.scheduler_address))
        client.wait_for_workers(len(HOSTS), timeout=120)
        cut = stack.enter_context(ThreadPoolExecutor(1)).submit(cut_the_link, client)
        there = study.optimize(simulate, executor=DaskExecutor(client), timeout=240)
        report = cut.result()
        left = client.nthreads()

    held = Path("held").read_text()
    stored = {repr(run["cost"]): run["host"] for _, runs in study.observations() for run in runs}
    report |= {
        "hosts left": [host for host in HOSTS if f"tcp://{NETWORK}.{host}:{PORT}" in left],
        "hosts of the held run": [host for host in HOSTS if held in costs_from(host)],
        "host of the stored value": f"{stored[held]:.0f}",
        "there": outcome(there),
        "here": outcome(new_study().optimize(simulate)),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
