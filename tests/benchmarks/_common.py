"""What the benchmarks share: their one option, and tables in Markdown."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np


def is_quick(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    return parser.parse_args().quick


def over_seeds(trial, seeds):
    """Return the outcomes of a trial for each seed, worked out on all cores if they are many."""
    if len(seeds) < 100:
        return np.array([trial(seed) for seed in seeds])
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(trial, seeds, chunksize=20)))


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def mean(values):
    """Return a mean and the half-width of its 95% confidence interval, as text."""
    half = 1.96 * np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):,.0f} ± {half:,.0f}"
