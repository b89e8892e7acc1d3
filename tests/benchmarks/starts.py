"""How often ``optimize`` pays for a slow start, or for a wait in a queue, on MDM 10x5."""

import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.problems import mdm

MEANS = mdm(10, 5)
JOBS = 8
PROGRAM = """
import csv, json, random, sys, time

sheet, results, start, means = sys.argv[1], sys.argv[2], *map(json.loads, sys.argv[3:])
print(file=open("starts", "a"))
time.sleep(start)
with open(results, "w") as out:
    print("id,value", file=out)
    for row in csv.DictReader(open(sheet)):
        mean = means[int(row["alternative"])][int(row["scenario"])]
        print(row["id"], random.Random(int(row["seed"])).gauss(mean, 1), sep=",", file=out)
"""


class Queue(ThreadPoolExecutor):
    """Every task waits before it runs."""

    def __init__(self, wait):
        super().__init__(JOBS)
        self.wait, self.jobs = wait, 0

    def submit(self, function, *arguments):
        self.jobs += 1
        return super().submit(lambda: time.sleep(self.wait) or function(*arguments))


def new_study(seed):
    return rsb.Study(*MEANS.shape, rsb.Adaptive(0.25), seed=seed, crn=False)


def program(seed, start):
    arguments = ["{sheet}", "{results}", start, json.dumps(MEANS.tolist())]
    with tempfile.TemporaryDirectory() as folder:
        command = rsb.Command([sys.executable, "-S", "-c", PROGRAM, *arguments], cwd=folder)
        result = new_study(seed).optimize(command, progress=False)
        return len(Path(folder, "starts").read_text()), result


def queue(seed, wait):
    def simulate(alternative, scenario, rng):
        time.sleep(wait / 100)
        return rng.normal(MEANS[alternative, scenario])

    with Queue(wait) as executor:
        result = new_study(seed).optimize(simulate, executor=executor, n_jobs=JOBS, progress=False)
    return executor.jobs, result


def main():
    quick = is_quick(__doc__)
    seeds, seconds = (1, 0.1) if quick else (10, 1.0)
    header("Way", "Starts or jobs: median", "Most", "Seconds", "Used", "Simulated")
    most = {}
    for way, name in (
        (program, f"A sheet program, one job, a start of {seconds:g} s"),
        (queue, f"A wait of {seconds:g} s, {JOBS} jobs, runs of {10 * seconds:g} ms"),
    ):
        began = time.perf_counter()
        counts, results = zip(*(way(seed, seconds) for seed in range(seeds)), strict=True)
        most[way] = max(counts)
        row(
            name,
            statistics.median(counts),
            max(counts),
            f"{(time.perf_counter() - began) / seeds:.1f}",
            f"{statistics.mean(result.replications for result in results):,.0f}",
            f"{statistics.mean(result.simulated for result in results):,.0f}",
        )
    if most[program] > 8 and not quick:
        sys.exit("Missed: the program should start at most 8 times.")


if __name__ == "__main__":
    main()
