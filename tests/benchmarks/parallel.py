"""How well ``optimize`` keeps workers busy: python -m tests.benchmarks.parallel [--quick]"""

import argparse
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import rsb_asktell as rsb
from tests.problems import sc

MEANS = sc(10, 10)
LOG_SD = 0.5


class NeverAhead(rsb.Study):
    def ask(self, n=None, *, max_count=None, ahead=False):
        return [] if ahead else super().ask(n, max_count=max_count)


def sleeping(mean_seconds, alternative, scenario, rng):
    value = rng.normal(MEANS[alternative, scenario])
    time.sleep(mean_seconds * rng.lognormal(-(LOG_SD**2) / 2, LOG_SD))
    return value


def computing(steps, alternative, scenario, rng):
    spin(steps)
    return rng.normal(MEANS[alternative, scenario])


def spin(steps):
    total = 0
    for step in range(steps):
        total += step * step % 7


def timed(study, simulate, **workers):
    began = time.perf_counter()
    result = study.optimize(simulate, progress=False, **workers)
    return time.perf_counter() - began, result


def sleeping_workers(workers, kind, seeds, mean_seconds, delta):
    """Print and return the time taken, over that of workers that never wait or guess wrong."""
    ratios, used, simulated = [], 0, 0
    for seed in range(seeds):
        study = kind(*MEANS.shape, rsb.Adaptive(delta), seed=seed, crn=False)
        with ThreadPoolExecutor(workers) as executor:
            simulate = partial(sleeping, mean_seconds)
            seconds, result = timed(study, simulate, executor=executor, n_jobs=workers)
        ratios.append(seconds / (result.replications * mean_seconds / workers))
        used, simulated = used + result.replications, simulated + result.simulated
    ratio, error = statistics.mean(ratios), statistics.stdev(ratios) / seeds**0.5
    print(
        f"{workers:4d} workers, {'with' if kind is rsb.Study else 'no':>4} work ahead: "
        f"{ratio:.2f} +- {error:.2f} times the ideal; {used / seeds:,.0f} replications used, "
        f"{simulated / used - 1:.1%} more simulated",
        flush=True,
    )
    return ratio


def two_processes(seconds_each, delta):
    """Print and return how much faster two processes are than one, start-up included."""
    began = time.process_time()
    spin(2_000_000)
    simulate = partial(computing, int(2_000_000 * seconds_each / (time.process_time() - began)))
    (one, first), (two, second) = (
        timed(rsb.Study(*MEANS.shape, rsb.Adaptive(delta), seed=0, crn=False), simulate, n_jobs=n)
        for n in (1, 2)
    )
    assert (first.best, first.replications) == (second.best, second.replications)
    print(
        f"{first.replications:,} replications of {1000 * one / first.replications:.1f} ms: "
        f"{one:.1f} s in one process, {two:.1f} s in two, {one / two:.2f} times as fast"
    )
    return one / two


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--seeds", type=int, default=10, help="studies for each line")
    parser.add_argument("--only", choices=["sleeping", "computing"])
    options = parser.parse_args()
    delta, scale, seeds = (1.0, 0.01, 2) if options.quick else (0.25, 1, options.seeds)

    misses = []
    print(f"Adaptive(delta={delta}) on SC 10x10")
    if options.only != "computing":
        print(f"Threads that sleep {0.1 * scale:g} s on average (lognormal), {seeds} seeds:")
        ratios = {
            (workers, kind): sleeping_workers(workers, kind, seeds, 0.1 * scale, delta)
            for workers in (32, 256)
            for kind in (rsb.Study, NeverAhead)
        }
        if ratios[32, rsb.Study] > 1.3:
            misses.append("32 workers should take at most 1.3 times the ideal")
    if options.only != "sleeping" and two_processes(0.02 * scale, delta) < 1.7:
        misses.append("two processes should be at least 1.7 times as fast as one")
    if misses and not options.quick:
        sys.exit(f"Missed: {'; '.join(misses)}.")


if __name__ == "__main__":
    main()
