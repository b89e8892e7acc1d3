"""How well arithmetic alone tells a summary from data, and how soon a huge file is refused."""

import gzip
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row

ENDINGS = {
    "Nothing": lambda values: [],
    "Their sum": lambda values: [round(sum(values), 2)],
    "Their mean": lambda values: [round(float(np.mean(values)), 6)],
}


def samples(count, seed):
    """Yield 3 to 30 counts, times to 5 minutes, or times to 0, 1 or 2 decimal places."""
    rng = np.random.default_rng(seed)
    for i in range(count):
        times = rng.lognormal(4, rng.choice([0.3, 0.6, 1]), rng.integers(3, 31))
        kinds = [rng.poisson(3, len(times)), 5 * np.ceil(times / 5), *map(times.round, (0, 1, 2))]
        yield kinds[i % 5].tolist()


def outcome(folder, values):
    """Say what becomes of a bare column of ``values``."""
    (path := folder / "column.csv").write_text("\n".join(map(str, ["x", *values])))
    with warnings.catch_warnings(record=True, action="always") as notes:
        whole = len(rsb.read_column(path)) == len(values)
    if whole:
        return "doubted" if notes else "kept"
    return "left out" if notes else "silent loss"


def refusal_seconds(path, line):
    with (gzip.open if path.suffix == ".gz" else open)(path, "wb") as file:
        file.writelines([line * 100_001] * 100)
    start = time.process_time()
    try:
        rsb.read_column(path)
    except rsb.DataError as error:
        if "more than 10,000,000" in str(error):
            return time.process_time() - start
    raise AssertionError(f"{path} was not refused for its size.")


def main():
    quick = is_quick(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header("Under the values", "Columns", "Left out", "Kept, with a warning", "Kept silently")
        for title, ending in ENDINGS.items():
            count = 20 if quick else 20_000 if title == "Nothing" else 2000
            found = Counter(outcome(folder, v + ending(v)) for v in samples(count, seed=11))
            row(title, f"{count:,}", *(f"{found[k]:,}" for k in ("left out", "doubted", "kept")))
        if not quick:
            header("File", "CPU seconds to refuse 10,000,100 values")
            lines = {
                "column.csv": b"62.125\n",
                "column.csv.gz": b"62.125\n",
                "table.csv": b'IN,62.125,Monday,"late, again"\n',
            }
            for file, line in lines.items():
                row(file, f"{refusal_seconds(folder / file, line):.1f}")


if __name__ == "__main__":
    main()
