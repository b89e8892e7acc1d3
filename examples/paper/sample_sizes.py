"""Sample sizes of the paper's procedures T, S and V, and of Adaptive, on its normal test problems.

    python examples/paper/sample_sizes.py --quick    # a few small cases, in seconds
    python examples/paper/sample_sizes.py            # all of them, in about ten minutes

It prints tables, and writes one CSV file for each procedure and the figures to an output folder.
With --only it measures some procedures, and takes the others' results from that folder.
"""

import argparse
import csv
import sys
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import rsb_asktell as rsb

PROCEDURES = {
    "T": rsb.TwoStage,
    "T-multiplicative": lambda delta: rsb.TwoStage(delta, error_allocation="multiplicative"),
    "V": rsb.Vanilla,
    "S": rsb.Sequential,
    "Adaptive": rsb.Adaptive,
}
COMPARED = ["T", "V", "S", "Adaptive"]

# Of alternative i under scenario j, both from 0. Alternative 0 is the best, by 0.5.
MEANS = {
    "SC": lambda i, j: 0.5 * (i > 0),
    "MDM": lambda i, j: 0.5 * i - 0.2 * j,
    "mixed": lambda i, j: 0.5 * i - 0.2 * (j > 0),
}
VARIANCES = {
    "equal": lambda i, j: 1.0,
    "increasing": lambda i, j: (1 + 0.1 * i) * (1 + 0.1 * j),
    "decreasing": lambda i, j: 1 / ((1 + 0.1 * i) * (1 + 0.1 * j)),
}


class Case(NamedTuple):
    means: str
    k: int
    m: int
    delta: float = 0.25
    variances: str = "equal"
    unit: float = 1.0  # Multiplies the outputs and delta.

    def __str__(self):
        words = [f"{self.means} {self.k}x{self.m}", f"delta {self.delta:g}"]
        if self.variances != "equal":
            words.append(f"{self.variances} variances")
        if self.unit != 1:
            words.append(f"all times {self.unit:g}")
        return ", ".join(words)


# The sample sizes that the paper gives in its text. The rest are in figures only.
PRINTED = {
    Case("MDM", 10, 5): {"V": 29_000, "S": 3_940},
    Case("MDM", 10, 40): {"V": 287_000, "S": 9_040},
    Case("SC", 30, 10): {"V": 882_000, "S": 210_000},
    Case("SC", 30, 10, 0.1): {"V": 5_960_000, "S": 210_000},
}


class Estimate(NamedTuple):
    runs: int
    mean: float
    half_width: float  # Of a 95% confidence interval.
    correct: int | None  # Runs that selected the best. None where no selection was made.

    def __str__(self):
        return f"{self.mean:,.0f} +- {self.half_width:,.0f} ({self.runs})"


class Plan:
    """The cases of each experiment, and the effort to spend on each."""

    def __init__(self, quick):
        self.base = base = 2 if quick else 10  # k while m grows, and m while k grows.
        self.ms = [2, 3] if quick else [5, 10, 20, 40]
        self.ks = [2, 3] if quick else [5, 10, 20, 30]
        self.deltas = [2.0] if quick else [0.5, 0.25, 0.1]
        self.effort = 0 if quick else 900_000
        self.printed = list(PRINTED)[:1] if quick else list(PRINTED)

        sizes = [(base, m) for m in self.ms] + [(k, base) for k in self.ks]
        delta = 2.0 if quick else 0.25
        self.grid = [Case(c, *size, d) for c, size, d in product(MEANS, sizes, self.deltas)]
        self.variances = [Case(c, base, base, delta, v) for c, v in product(MEANS, VARIANCES)]
        self.units = [Case("MDM", base, self.ms[0], delta, unit=u) for u in (0.01, 1.0, 100.0)]
        self.rules = [Case("SC", *size, 0.5, v) for size, v in product(sizes, VARIANCES)]

    def efforts(self, name):
        """Return the effort for each case of a procedure: most for those that tables quote."""
        two_stage = name.startswith("T")
        cases = self.rules if two_stage else []
        if name in COMPARED:
            cases = cases + self.grid + self.variances + self.units
        effort = self.effort // 5 if two_stage else self.effort  # Its runs are short.
        return dict.fromkeys(cases, effort) | dict.fromkeys(self.printed, 10 * effort)


class Sampler:
    """Independent normal outputs, from one stream for each system.

    The same seed gives every procedure the same outputs, provided that each system's requests
    come in order, as they do from a plain ask-and-tell loop.
    """

    def __init__(self, case, seed):
        self.case, self.seed, self.streams = case, seed, {}

    def run(self, request):
        case, system = self.case, (request.alternative, request.scenario)
        if system not in self.streams:
            entropy = np.random.SeedSequence(self.seed, spawn_key=system)
            self.streams[system] = np.random.default_rng(entropy)
        mean, variance = MEANS[case.means](*system), VARIANCES[case.variances](*system)
        return case.unit * self.streams[system].normal(mean, variance**0.5, request.count)


def run_once(name, case, seed):
    """Return one study's sample size, its selection, and a measure of the work it took."""
    order = np.random.default_rng(seed).permutation  # So that being listed first is no help.
    procedure = PROCEDURES[name](case.delta * case.unit)
    study = rsb.Study(order(case.k), order(case.m), procedure, seed=seed, crn=False)
    sampler, work = Sampler(case, seed), 0
    while not study.done:
        requests = study.ask()
        study.tell_many([(request, sampler.run(request)) for request in requests])
        work += 1000 + sum(30 + request.count for request in requests)
        if isinstance(procedure, rsb.TwoStage):  # The first stage settles its sample size.
            return sum(request.count for request in requests + study.ask()), None, work
    result = study.result()
    return result.replications, result.best, work


def estimate(name, case, effort):
    """Run a case as often as ``effort`` allows. The count depends on no clock, so it repeats."""
    first = run_once(name, case, seed=0)
    runs = int(np.clip(effort // first[2], 3, 1000))
    sizes, selections, _ = zip(
        first, *(run_once(name, case, seed) for seed in range(1, runs)), strict=True
    )
    half_width = stats.t.ppf(0.975, runs - 1) * stats.sem(sizes)
    correct = None if None in selections else selections.count(0)
    return Estimate(runs, float(np.mean(sizes)), float(half_width), correct)


def save(path, estimates):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(Case._fields + Estimate._fields)
        writer.writerows(case + found for case, found in estimates.items())


def load(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        _, *rows = csv.reader(file)
    return {
        Case(means, int(k), int(m), float(delta), variances, float(unit)): Estimate(
            int(runs), float(mean), float(half_width), int(correct) if correct else None
        )
        for means, k, m, delta, variances, unit, runs, mean, half_width, correct in rows
    }


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|")


def print_tables(plan, results):
    def row(case, names=COMPARED):
        return [case, *(results[name].get(case, "") for name in names)]

    print("Mean replications +- the half-width of a 95% interval (runs).")
    print_table(
        "The cases for which the paper prints a number",
        ["Case", *PROCEDURES, "V, paper", "S, paper"],
        [row(c, PROCEDURES) + [f"{PRINTED[c][name]:,}" for name in "VS"] for c in plan.printed],
    )
    print_table("Variances", ["Case", *COMPARED], map(row, plan.variances))
    print_table("The unit of the output", ["Case", *COMPARED], map(row, plan.units))
    print()
    if ratios := rule_ratios(plan, results).values():
        low, high = min(ratios), max(ratios)
        print(f"T's multiplicative rule costs {low:.2f} to {high:.2f} times its additive rule.")
    for name, estimates in results.items():
        if selected := [found for found in estimates.values() if found.correct is not None]:
            correct, runs = sum(e.correct for e in selected), sum(e.runs for e in selected)
            print(f"{name} selected the best in {correct:,} of {runs:,} runs.")


def rule_ratios(plan, results):
    """Return T's multiplicative sample size over its additive one, on the same first stages."""
    additive, multiplicative = results["T"], results["T-multiplicative"]
    return {
        case: multiplicative[case].mean / additive[case].mean
        for case in plan.rules
        if case in additive and case in multiplicative
    }


def sweep(plan, axis):
    """Return the label of an axis, "k" or "m", its values, and (k, m) at each."""
    if axis == "m":
        return f"scenarios m (k = {plan.base})", plan.ms, [(plan.base, m) for m in plan.ms]
    return f"alternatives k (m = {plan.base})", plan.ks, [(k, plan.base) for k in plan.ks]


def draw_sizes(plan, results, axis):
    label, values, sizes = sweep(plan, axis)
    figure = Figure(figsize=(8, 7), layout="constrained")
    axes = figure.subplots(len(MEANS), len(plan.deltas), sharex=True, sharey=True, squeeze=False)
    for ax, (means, delta) in zip(axes.flat, product(MEANS, plan.deltas), strict=True):
        for number, (name, marker) in enumerate(zip(COMPARED, "s^oD", strict=True)):
            found = [results[name].get(Case(means, *size, delta)) for size in sizes]
            if None not in found:
                y, errors = [e.mean for e in found], [e.half_width for e in found]
                ax.errorbar(values, y, errors, color=f"C{number}", marker=marker, ms=4, label=name)
        ax.set(title=f"{means}, delta {delta:g}", yscale="log", xticks=values)
        ax.grid(alpha=0.3)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel(label)
    figure.supylabel("mean replications, with 95% intervals")
    return figure


def draw_rules(plan, ratios):
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, axis in zip(axes, "mk", strict=True):
        label, values, sizes = sweep(plan, axis)
        for variances, style in zip(VARIANCES, ["o-", "x--", "+:"], strict=True):
            y = [ratios.get(Case("SC", *size, 0.5, variances), np.nan) for size in sizes]
            ax.plot(values, y, style, label=f"{variances} variances")
        ax.set(xlabel=label, xticks=values)
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("T: multiplicative / additive")
    axes[0].legend()
    return figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="three runs of a few small cases")
    parser.add_argument("--out", type=Path, default=Path("sample-sizes"), help="the output folder")
    parser.add_argument(
        "--only", nargs="*", choices=PROCEDURES, default=PROCEDURES, help="procedures to measure"
    )
    options = parser.parse_args(arguments)
    plan = Plan(options.quick)
    folder = options.out / "quick" if options.quick else options.out  # Spares a full run's files.
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {folder} ({error.strerror}): give another --out")

    results = {}
    for name in PROCEDURES:
        path = folder / f"{name}.csv"
        if name in options.only:
            efforts = plan.efforts(name)
            print(f"Measuring {name} on {len(efforts)} cases", file=sys.stderr)
            save(path, {case: estimate(name, case, effort) for case, effort in efforts.items()})
        results[name] = load(path) if path.exists() else {}

    print_tables(plan, results)
    for axis in "mk":
        draw_sizes(plan, results, axis).savefig(folder / f"sample-sizes-{axis}.png", dpi=90)
    draw_rules(plan, rule_ratios(plan, results)).savefig(folder / "sample-sizes-rules.png", dpi=90)
    print(f"Results and figures are in {folder}")


if __name__ == "__main__":
    main()
