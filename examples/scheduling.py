"""In which order should four operations share one operating room?

Each operation gets a time allowance. One that overruns keeps the next waiting, and the last runs
into overtime. The records don't say which family of distributions each duration follows, so we
keep every family that fits, and select the order whose worst-case mean cost is lowest.

    python examples/scheduling.py                          # synthetic data
    python examples/scheduling.py --data operations.csv    # a column of names, a column of minutes

The problem is that of Fan, Hong and Zhang, "Distributionally Robust Selection of the Best".
"""

from __future__ import annotations

import argparse
import itertools
import math
import sys
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

import rsb_asktell as rsb

OVERTIME_COST = 0.5  # Of a minute; a minute of waiting costs 1.
FAMILIES = ("exponential", "gamma", "weibull", "lognormal", "pareto", "triangular")
MOST_OPERATIONS = 5  # Six would make 720 orders, each under thousands of scenarios.

Order = tuple[str, ...]


def time_allowances(
    means: ArrayLike, sds: ArrayLike, horizon: float, overtime_cost: float = OVERTIME_COST
) -> np.ndarray:
    """Share ``horizon`` minutes among operations, given in the order in which they are done.

    A minute of overrun costs at most p: 1 for each later operation, plus the overtime cost. The
    allowances minimize the sum of p times the largest mean overrun that each mean and standard
    deviation permit, which gives

        allowance = mean + sd * (p / 2 - K) / sqrt(K * (p - K))

    where K, the price of a minute of the horizon, makes them add up. An operation for which this
    is negative gets no time, and K is set so that the others fill the horizon. That solves the
    mean-variance problem of Mak, Rong and Zhang (2015) as long as later operations are more likely
    to overrun than earlier ones. On a very short horizon it minimizes an upper bound instead.
    """
    means, sds = np.asarray(means, dtype=float), np.asarray(sds, dtype=float)
    p = overtime_cost + np.arange(len(means))[::-1]

    def at(price: float) -> np.ndarray:
        # Where a minute costs more than it can save, the tiny root sends the allowance to 0.
        root = np.sqrt(np.maximum(price * (p - price), 1e-300))
        return np.maximum(means + sds * (p / 2 - price) / root, 0.0)

    return at(brentq(lambda price: at(price).sum() - horizon, 0.0, p[0], xtol=1e-14))


class OperatingRoom:
    """The simulation model: ``room(order, scenario, rng)`` is the mean cost of ``days`` days.

    ``records`` holds the past durations of each operation, which set the allowances. The working
    day, ``horizon``, is by default the sum of the mean durations.
    """

    def __init__(
        self, records: Mapping[str, ArrayLike], *, days: int = 1, horizon: float | None = None
    ) -> None:
        self.means = {name: float(np.mean(past)) for name, past in records.items()}
        self.sds = {name: float(np.std(past, ddof=1)) for name, past in records.items()}
        self.days = days
        self.horizon = sum(self.means.values()) if horizon is None else horizon
        self.orders = list(itertools.permutations(records))
        self.allowances = {
            order: time_allowances(
                [self.means[name] for name in order],
                [self.sds[name] for name in order],
                self.horizon,
            )
            for order in self.orders
        }

    def __call__(
        self, order: Order, scenario: Mapping[str, rsb.Distribution], rng: np.random.Generator
    ) -> float:
        return float(self.costs(order, self.draw(scenario, rng)).mean())

    def draw(
        self, scenario: Mapping[str, rsb.Distribution], rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """Draw each operation's duration on each day."""
        # The draws ignore the order of operating, so that all orders face the same days.
        return {name: scenario[name].sample(rng, self.days) for name in self.means}

    def costs(self, order: Order, durations: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return each day's cost of waiting and overtime."""
        waiting = delay = 0.0
        for name, allowance in zip(order, self.allowances[order], strict=True):
            waiting = waiting + delay
            delay = np.maximum(delay + durations[name] - allowance, 0.0)
        return waiting + OVERTIME_COST * delay


def synthetic_records() -> dict[str, np.ndarray]:
    """Return made-up durations in whole minutes. They come from no hospital."""
    rng = np.random.default_rng(0)
    minutes = {
        "Hernia": rng.lognormal(math.log(55), 0.40, 66),
        "Knee": rng.gamma(12.0, 7.5, 60),
        "Hip": 30 + rng.weibull(2.0, 55) * 70,
        "Spine": rng.lognormal(math.log(100), 0.30, 54),
    }
    return {name: values.round() for name, values in minutes.items()}


def read_records(args: argparse.Namespace) -> dict[str, np.ndarray]:
    """Return the durations of the operations that the command line asks for."""
    if args.data is None:
        print("Data: synthetic. Give --data FILE to use your own.")
        records = synthetic_records()
    else:
        print(f"Data: {args.data}")
        try:
            records = rsb.read_column(args.data, args.minutes_column, by=args.name_column or 1)
        except rsb.DataError as error:
            sys.exit(f"{error}\nTo choose the columns, give --name-column and --minutes-column.")
    for name in args.operations or ():
        if name not in records:
            sys.exit(f"There is no operation {name!r}. Choose from: {', '.join(records)}.")
    return {name: records[name] for name in args.operations or records}


def add_data_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `read_records` needs."""
    add = parser.add_argument
    add("--data", metavar="FILE", help="CSV or xlsx with one row for each past operation")
    add("--name-column", metavar="COLUMN", help="default: the first")
    add("--minutes-column", metavar="COLUMN", help="default: the only one with numbers")
    add("--operations", nargs="+", metavar="NAME", help="default: all that some family fits")


def fit_operations(
    records: Mapping[str, ArrayLike], families: Sequence[str], *, all_needed: bool
) -> dict[str, rsb.AmbiguitySet]:
    """Return the ambiguity set of each operation, and say what becomes of one that has none."""
    fits = {}
    for name, past in records.items():
        try:
            fits[name] = rsb.AmbiguitySet.fit(past, families=families)
            outcome = ", ".join(distribution.name for distribution in fits[name])
        except rsb.EmptyAmbiguitySetError as error:
            if all_needed:
                fits[name] = error.empirical()
                outcome = "every family is rejected, so its empirical distribution stands in"
            else:
                outcome = "every family is rejected, so it is left out (--operations keeps it)"
        except rsb.DataError as error:
            sys.exit(f"{name}: {error} To go on without it, name the others after --operations.")
        print(f"  {name} ({np.size(past)} cases): {outcome}")
    if not 2 <= len(fits) <= MOST_OPERATIONS:
        sys.exit(f"Name 2 to {MOST_OPERATIONS} operations after --operations, not {len(fits)}.")
    return fits


def main(argv: Sequence[str] | None = None) -> rsb.Result:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_data_options(parser)
    parser.add_argument("--families", nargs="+", default=FAMILIES, help="default: all six")
    parser.add_argument("--delta", type=float, default=1.0, help="a cost too small to matter")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--report", metavar="FILE.html", help="needs the plot extra")
    args = parser.parse_args(argv)

    records = read_records(args)
    fits = fit_operations(records, args.families, all_needed=args.operations is not None)

    # One day's cost is very skewed. The mean of many days is nearly normal, which the guarantee
    # assumes, and takes hardly longer to simulate.
    room = OperatingRoom({name: records[name] for name in fits}, days=200)
    scenarios = rsb.AmbiguitySet.product(**fits)
    study = rsb.Study(room.orders, scenarios, rsb.Adaptive(delta=args.delta), seed=args.seed)
    result = study.optimize(room)

    print(f"\n{result}\n\nSchedule, in minutes:")
    start = 0.0
    for name, allowance in zip(result.best, room.allowances[result.best], strict=True):
        print(f"  start {start:6.1f}, allow {allowance:5.1f}  {name}")
        start += allowance
    if args.report:
        title = "Order of operations" + ("" if args.data else " (synthetic data)")
        rsb.write_report(result, args.report, fits=fits, title=title)
    return result


if __name__ == "__main__":
    try:
        main()
    except rsb.RSBError as error:
        sys.exit(str(error))
