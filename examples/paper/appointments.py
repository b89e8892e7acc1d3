"""The paper's appointment-scheduling experiment: does the robust order cost less in practice?

    python examples/paper/appointments.py --quick
    python examples/paper/appointments.py [--data FILE]

All the records stand for the truth. Each macro-replication shows a random fraction of them to four
ways of ordering the operations, and then prices each one's schedule under the truth.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import rsb_asktell as rsb

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import scheduling

FRACTIONS = (0.2, 0.5, 0.8)
APPROACHES = ("robust", "best fit", "empirical", "order of variance")
QUANTILES = (0.7, 0.8, 0.9)
PROCEDURE = rsb.Adaptive(delta=1.0, alpha=0.05, n0=10)
DAYS_PER_REPLICATION = 200
TRUE_DAYS = 200_000  # The same days price every schedule, so their error nearly cancels.

Records = Mapping[str, np.ndarray]


class Outcome(NamedTuple):
    """One macro-replication."""

    orders: list[scheduling.Order]  # By approach.
    measures: np.ndarray  # By approach: the true mean cost, then its quantiles.
    scenarios: int
    no_fit: bool  # Whether some operation rejected every family.


class SharedDays:
    """The operating room, drawing each duration only once. It serves one study.

    Under common random numbers, an operation's durations in a replication depend on its own
    distribution alone, so thousands of systems can share a few dozen arrays.
    """

    def __init__(self, room: scheduling.OperatingRoom) -> None:
        self._room = room
        # The durations of an operation under a distribution, a row for each replication.
        self._drawn: dict[tuple[str, rsb.Distribution], np.ndarray] = defaultdict(
            lambda: np.empty((0, room.days))
        )

    def run(self, request: rsb.Request) -> np.ndarray:
        """Return a request's outputs. Each system's requests must come in order."""
        start, stop, scenario = request.start, request.start + request.count, request.scenario
        drawn = {name: self._drawn[name, scenario[name]] for name in scenario}
        if lacking := [name for name in drawn if len(drawn[name]) < stop]:
            new = [self._room.draw(scenario, rng) for rng in request.rngs()]
            for name in lacking:
                drawn[name] = np.vstack([drawn[name][:start], *(each[name] for each in new)])
                self._drawn[name, scenario[name]] = drawn[name]
        durations = {name: rows[start:stop] for name, rows in drawn.items()}
        return self._room.costs(request.alternative, durations).mean(axis=1)


def select(room: scheduling.OperatingRoom, scenarios: Sequence, seed: int) -> scheduling.Order:
    study, model = rsb.Study(room.orders, scenarios, PROCEDURE, seed=seed), SharedDays(room)
    while not study.done:
        study.tell_many([(request, model.run(request)) for request in study.ask()])
    return study.result().best


def macro_replication(
    records: Records, truth: Records, fraction: float, rng: np.random.Generator
) -> Outcome:
    """Show a fraction of the records to each approach, and price its choice on the true days."""
    seen = {
        name: rng.choice(past, max(round(fraction * len(past)), 3), replace=False)
        for name, past in records.items()
    }
    fits, no_fit = {}, False
    for name, past in seen.items():
        try:
            fits[name] = rsb.AmbiguitySet.fit(past, families=scheduling.FAMILIES)
        except rsb.EmptyAmbiguitySetError as error:
            # The paper does not say. Skipping the sample would favour the approaches that fit.
            fits[name], no_fit = error.closest(), True
    scenarios = rsb.AmbiguitySet.product(**fits)
    empirical = {name: rsb.Distribution.empirical(past) for name, past in seen.items()}

    # As in the paper, the length of the day comes from the true means, not from those seen.
    horizon = sum(past.mean() for past in records.values())
    room = scheduling.OperatingRoom(seen, days=DAYS_PER_REPLICATION, horizon=horizon)
    seed = int(rng.integers(2**31))
    orders = [select(room, each, seed) for each in (scenarios, [scenarios.best_fit], [empirical])]
    orders.append(tuple(sorted(seen, key=room.sds.get)))

    costs = {order: room.costs(order, truth) for order in set(orders)}
    measures = {order: [x.mean(), *np.quantile(x, QUANTILES)] for order, x in costs.items()}
    return Outcome(orders, np.array([measures[o] for o in orders]), len(scenarios), no_fit)


def experiment(records: Records, count: int, seed: int) -> dict[float, list[Outcome]]:
    """Run ``count`` macro-replications at each fraction."""
    rng = np.random.default_rng(seed)
    truth = {name: rng.choice(past, TRUE_DAYS) for name, past in records.items()}
    return {
        fraction: [
            macro_replication(records, truth, fraction, np.random.default_rng([seed, row, run]))
            for run in range(1, count + 1)
        ]
        for row, fraction in enumerate(FRACTIONS)
    }


def interval(values: np.ndarray) -> str:
    """Return the mean, and the half-width of its 95% confidence interval."""
    half_width = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5
    return f"{values.mean():+.2f} +- {half_width:.2f}"


def tables(outcomes: Mapping[float, Sequence[Outcome]]) -> str:
    """Return the results as two Markdown tables."""
    costs = [["Fraction", "Scenarios", "No fit", *(name.capitalize() for name in APPROACHES)]]
    excess = [["Fraction", "Approach", "Same order", "Mean", *(f"Q{q}" for q in QUANTILES)]]
    for fraction, runs in outcomes.items():
        measures = np.array([run.measures for run in runs])  # Run, approach, measure.
        costs.append(
            [
                f"{fraction}",
                f"{np.mean([run.scenarios for run in runs]):.0f}",
                f"{sum(run.no_fit for run in runs)}",
                *(f"{m.mean():.1f} ({m.std(ddof=1):.1f})" for m in measures[:, :, 0].T),
            ]
        )
        for column, approach in enumerate(APPROACHES[1:], start=1):
            same = np.mean([run.orders[column] == run.orders[0] for run in runs])
            percent = 100 * (measures[:, column] / measures[:, 0] - 1)
            excess.append([f"{fraction}", approach, f"{same:.0%}", *map(interval, percent.T)])
    return (
        "True mean cost: average (standard deviation) over the macro-replications. 'No fit' counts"
        f"\nthose in which an operation rejected every family.\n\n{markdown(costs)}\n\n"
        "Cost against the robust choice, in percent, with 95% confidence intervals."
        f"\nAbove 0, the robust choice wins.\n\n{markdown(excess)}"
    )


def markdown(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * width for width in widths]
    lines = (" | ".join(map(str.ljust, row, widths)) for row in (rows[0], rule, *rows[1:]))
    return "\n".join(f"| {line} |" for line in lines)


def main(argv: Sequence[str] | None = None) -> dict[float, list[Outcome]]:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    scheduling.add_data_options(parser)
    parser.add_argument("--count", type=int, default=100, help="macro-replications a fraction")
    parser.add_argument("--quick", action="store_true", help="2 macro-replications, 3 operations")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args(argv)
    count = 2 if args.quick else args.count
    if count < 2 or args.seed < 0:
        parser.error("--count must be at least 2, and --seed at least 0")

    records = scheduling.read_records(args)
    kept = scheduling.fit_operations(
        records, scheduling.FAMILIES, all_needed=args.operations is not None
    )
    names = list(kept)[: 3 if args.quick else None]
    print(f"\n{len(names)} operations, {count} macro-replications a fraction, {PROCEDURE}\n")
    outcomes = experiment({name: records[name] for name in names}, count, args.seed)
    print(f"{tables(outcomes)}\n\nCPU time: {time.process_time():.0f} s")
    return outcomes


if __name__ == "__main__":
    try:
        main()
    except rsb.RSBError as error:
        sys.exit(str(error))
