"""Real Dask and Ray clusters that never leave loopback. Their defaults would: start no others.

``dask_cluster()`` yields a cluster in this process. ``run_with_ray(code)`` runs code in a fresh
process that holds a Ray session, because Ray reads its settings when it is imported.
"""

import functools
import importlib.metadata
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]
RAY_VERSION = "2.61.0"  # The settings below rest on this version's internals.

_START_RAY = """
import os, sys
import ray

address = ray.init(
    address="local", num_cpus=2, num_gpus=0, resources={"TPU": 0}, include_dashboard=False,
    dashboard_host="127.0.0.1", _node_ip_address="127.0.0.1", object_store_memory=100 * 2**20,
    _temp_dir=os.environ["HOME"],
).address_info["address"]
try:
    exec(compile(sys.argv[1], "<code>", "exec"))
finally:
    ray.shutdown()
"""


@contextmanager
def dask_cluster(n_workers=2):
    """Yield a ``LocalCluster`` of worker processes. Its address is ``scheduler_address``."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster


def why_no_ray():
    """Return why Ray must not be started here, or None if it may be."""
    try:
        version = importlib.metadata.version("ray")
    except importlib.metadata.PackageNotFoundError:
        return "ray is not installed"
    if version != RAY_VERSION:
        return f"only ray {RAY_VERSION} is known to stay on loopback, and this is {version}"
    return None


def run_with_ray(code, *, cwd=None, timeout=300):
    """Run Python source beside a Ray cluster of 2 CPUs, and return its standard output.

    The code finds ``ray`` initialized and the cluster's ``address`` defined. Processes that it
    starts inherit the settings and the network namespace, so they can connect to that address;
    no other process can. Skip the test first if ``why_no_ray()`` gives a reason.
    """
    return run_with_ray_settings(_START_RAY, textwrap.dedent(code), cwd=cwd, timeout=timeout)


def run_with_ray_settings(code, *arguments, cwd=None, timeout=300):
    """Run Python source under the settings that keep Ray on loopback, without a cluster."""
    if reason := why_no_ray():
        raise RuntimeError(reason)
    # Not under pytest's temporary folder: the paths of Ray's sockets must be short.
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            "HOME": home,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
        }
        command = [*_loopback_only(), sys.executable, "-c", textwrap.dedent(code), *arguments]
        out, err = Path(home, "out"), Path(home, "err")
        with out.open("w") as stdout, err.open("w") as stderr:
            process = subprocess.Popen(
                command,
                cwd=cwd,
                env=environment,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        try:
            process.wait(timeout)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # Whatever is left of this cluster.
            process.wait()
        if process.returncode:
            raise AssertionError(f"The code failed:\n{out.read_text()}\n{err.read_text()}")
        return out.read_text()


@functools.cache
def _loopback_only():
    """Return the start of a command that runs in a network of its own, where that is permitted."""
    if shutil.which("unshare") and shutil.which("ip"):
        for flags in ("-n", "-rn"):
            prefix = ("unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
            if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
                return prefix
    return ()
