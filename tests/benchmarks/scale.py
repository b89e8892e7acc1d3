"""Time and memory of large studies, and the cost of one tell."""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.problems import mdm


def solve(procedure, k, m):
    """Return replications, the library's own seconds, and the process's peak memory in MB."""
    means, rng = mdm(k, m), np.random.default_rng(1)
    began, simulating = time.perf_counter(), 0.0
    study = rsb.Study(k, m, procedure, seed=1)
    while not study.done:
        for request in study.ask():
            paused = time.perf_counter()
            values = rng.normal(means[request.alternative, request.scenario], 1, request.count)
            simulating += time.perf_counter() - paused
            study.tell(request, values)
    simulated = study.result().simulated
    seconds = time.perf_counter() - began - simulating
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return simulated, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def one_tell(k, m, storage=None):
    """Return the median microseconds of a tell of one value."""
    study, times = rsb.Study(k, m, rsb.TwoStage(1, n0=50), seed=1, storage=storage), []
    for request in study.ask(300, max_count=1):
        began = time.perf_counter()
        study.tell(request, [0.5])
        times.append(time.perf_counter() - began)
    return 1e6 * np.median(times)


def main():
    quick = is_quick(__doc__)
    header("Procedure", "MDM", "Replications", "Seconds", "Peak MB")
    for procedure, k, m in [
        (rsb.Adaptive(0.25), 1000, 100),
        (rsb.Sequential(0.5), 24, 200),
        (rsb.TwoStage(0.5), 24, 200),
    ]:
        for size in [(3, 3)] if quick else [(k, m), (10 * k, m)]:
            # Each gets a new process, so that the peak is its own.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                count, seconds, peak = pool.submit(solve, procedure, *size).result()
            shape = f"{size[0]:,} x {size[1]}"
            row(type(procedure).__name__, shape, f"{count:,}", f"{seconds:.1f}", f"{peak:,.0f}")

    with tempfile.TemporaryDirectory() as name:
        header("Systems", "Microseconds a tell", "With storage")
        for k, m in [(3, 2)] if quick else [(3, 2), (1000, 100)]:
            stored = one_tell(k, m, Path(name) / f"{k}.db")
            row(f"{k * m:,}", f"{min(one_tell(k, m) for _ in range(5)):.1f}", f"{stored:,.0f}")


if __name__ == "__main__":
    main()
