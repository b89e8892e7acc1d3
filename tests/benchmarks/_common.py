"""What the benchmarks share: their one option, and tables in Markdown."""

import argparse

import numpy as np


def is_quick(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    return parser.parse_args().quick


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
