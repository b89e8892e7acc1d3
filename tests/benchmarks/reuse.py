"""The time to reuse a stored study, beside the time to open it."""

import tempfile
import time
from pathlib import Path

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row


def store(path, procedure, max_count):
    """Store all but the last replication of a round, so that opening it takes no step."""
    study, rng = rsb.Study(30, 10, procedure, seed=1, storage=path), np.random.default_rng(1)
    study.ask(1, max_count=1)
    while requests := study.ask(10_000, max_count=max_count):
        study.tell_many((request, rng.normal(size=request.count)) for request in requests)


def seconds(open_study):
    began = time.perf_counter()
    open_study().result()
    return time.perf_counter() - began


def main():
    observations = 3000 if is_quick(__doc__) else 1_000_000
    procedure = rsb.TwoStage(1, n0=observations // 300 + 1)
    print(f"Seconds for {observations:,} observations, with the result: the best of five.")
    header("Told at a time", "Open", "Reuse in memory", "Reuse into a file")
    for max_count in (1, 100):
        with tempfile.TemporaryDirectory() as name:
            old, new = Path(name) / "old.db", Path(name) / "new.db"
            store(old, procedure, max_count)

            def changed(storage=None, old=old):
                return rsb.Study(range(31, 0, -1), 10, procedure, reuse=old, storage=storage)

            times = []
            for _ in range(5):
                ways = (lambda old=old: rsb.load(old), changed, lambda new=new: changed(new))
                times.append([seconds(way) for way in ways])
                new.unlink()
            row(max_count, *(f"{best:.3f}" for best in np.min(times, axis=0)))


if __name__ == "__main__":
    main()
