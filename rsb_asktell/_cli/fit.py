"""``rsb fit``."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rsb_asktell._cli.fitting import IF_REJECTED, method_from, reading_from
from rsb_asktell._cli.output import Exit, cannot_write, check_target, print_json, say
from rsb_asktell._cli.remedies import as_flag, options_as, with_options
from rsb_asktell._errors import DataError, MissingExtraError, SettingError
from rsb_asktell._inputs import (
    FAMILIES,
    AmbiguitySet,
    EmptyAmbiguitySetError,
    hints,
)
from rsb_asktell._report import plot_fits

Fits = AmbiguitySet | EmptyAmbiguitySetError

_MOST_PANELS = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments that only ``rsb fit`` has."""
    add = parser.add_argument
    add("data", metavar="DATA", help="CSV, TSV, a list of numbers or xlsx; - is standard input")
    add("-c", "--column", help="name, or position from 1 (default: the only one with numbers)")
    add(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for other columns",
    )
    add("--by", metavar="COLUMN", help="fit each group of rows on its own")
    add("--drop-zeros", action="store_true", default=None, help="leave out zeros")
    add("--drop-missing", action="store_true", help="leave out cells such as NA and n/a")
    add("--summaries", choices=("keep", "drop"), help="settle rows that look like totals or means")
    add(
        "--families",
        type=_names,
        metavar="A,B",
        help=f"from {', '.join(FAMILIES)} (default: the first six)",
    )
    add("--significance", type=float, metavar="P", help="of the K-S test (0.05)")
    add("--if-rejected", choices=IF_REJECTED, help="when no family is kept (stop)")
    add("--plot", type=Path, metavar="FILE", help="draw the data and the fits: .png, .svg or .pdf")

    add = parser.add_argument_group("what the data are like").add_argument
    add("--shift", type=_shift, metavar="X", help="where the families start, or auto")
    add("--rounded-to", type=float, metavar="STEP", help="the values were rounded to this")
    add("--keep-zeros", action="store_true", default=None, help="give 0 its own probability")
    add("--censored", metavar="COLUMN", help="1, true or yes where the true value is at least this")
    add("--censored-at", type=float, metavar="CAP", help="values from here up are lower limits")

    add = parser.add_argument_group("a log of arrivals").add_argument
    add("--arrivals", action="store_true", help="the column holds when each one came")
    add("--cycle", choices=("day", "week"), help="what repeats (day)")
    add("--step", type=int, metavar="MINUTES", help="for how long a rate holds (60)")
    add("--weekdays", type=_names, metavar="A,B", help="the days to use, such as Mon,Tue (all)")
    add("--unit", help="the model's unit of time: seconds, minutes, hours or days (minutes)")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="what 01/02/03 means")


def _names(text: str) -> list[str] | None:
    return text.replace(",", " ").split() if text else None


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (equals and column.strip()):
        raise argparse.ArgumentTypeError(f"write COLUMN=VALUE, such as type=IN, not {text!r}")
    return column.strip(), value.strip()


def _shift(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or auto, not {text!r}") from None


@options_as(as_flag)
def fit(arguments: argparse.Namespace) -> Exit:
    """Fit distributions to a column of a data file, or arrivals to a log.

    With --arrivals, --column may name a date and a time, as in date,time, and --families chooses
    among poisson, bursty and replay (default: all three).

    A study file's [fit] table takes data, and these options but for --by, --plot and --json. Write
    them as in drop_zeros = true, where = { type = "IN" } and column = ["date", "time"].

    --json has the keys column and groups. Each group has group, count, best_fit, fits, hints and
    error.
    """
    where = dict(arguments.where)
    if len(where) < len(arguments.where):
        raise SettingError("--where names a column twice. To compare its values, use --by.")
    check_target(arguments.plot, Path(arguments.data))
    reading, method = reading_from(arguments), method_from(arguments)
    column = arguments.column
    if method.arrivals and column and column.count(",") == 1:
        column = [name.strip() for name in column.split(",")]
    column, groups = method.read(arguments.data, column, where, arguments.by, reading)

    outcomes: dict[str, AmbiguitySet | DataError] = {}
    records = []
    for group, part in groups.items():
        conditions = where | ({arguments.by: group} if arguments.by else {})
        title = ", ".join(filter(None, [column, *(f"{k} = {v}" for k, v in conditions.items())]))
        try:
            outcome: AmbiguitySet | DataError = method.fit(part)
            table, problem = str(outcome), ""
        except EmptyAmbiguitySetError as error:
            outcome, table = error, error._rejection.table
            problem = str(error).replace(f"{table}\n", "")
        except DataError as error:  # One group that cannot be fitted must not hide the others.
            outcome, table, problem = error, "", str(error)
        table, problem = with_options(table, as_flag), with_options(problem, as_flag)
        if table and not arguments.json:
            print("\n" * bool(outcomes) + (f"{title}\n{table}" if title else table), flush=True)
        if problem:
            say(f"error: {title or arguments.data}: {problem}")
        outcomes[title] = outcome
        record = _record(outcome, part.values.size)
        records.append({"group": group or None, **record, "error": problem or None})
    if arguments.json:
        print_json({"column": column or None, "groups": records})
    if arguments.plot:
        _plot({title: o for title, o in outcomes.items() if isinstance(o, Fits)}, arguments.plot)
    return Exit.ERROR if any(record["error"] for record in records) else Exit.OK


def _record(outcome: AmbiguitySet | DataError, read: int) -> dict[str, Any]:
    data = outcome.data if isinstance(outcome, Fits) else None
    advice: Sequence[object] = []
    if isinstance(outcome, AmbiguitySet) and outcome._arrivals:
        advice = outcome._arrivals.cautions
    elif isinstance(outcome, Fits) and outcome._fitting:
        advice = hints(outcome._fitting)
    return {
        "count": read if data is None else len(data),
        "best_fit": outcome.best_fit.name if isinstance(outcome, AmbiguitySet) else None,
        "fits": outcome.table() if isinstance(outcome, Fits) else [],
        "hints": [with_options(str(hint), as_flag) for hint in advice],
    }


def _plot(fits: dict[str, Fits], path: Path) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MissingExtraError.of("Matplotlib", "plot") from None

    if not fits:
        return
    if len(fits) > _MOST_PANELS:
        raise SettingError(
            f"{len(fits):,} groups are too many for one picture, which holds {_MOST_PANELS}. "
            "Choose one with --where."
        )
    columns = min(len(fits), 2 if len(fits) <= 6 else 3)
    rows = math.ceil(len(fits) / columns)
    figure = Figure(figsize=(7 * columns, 4.2 * rows), layout="constrained")
    if path.suffix.lower().lstrip(".") not in figure.canvas.get_supported_filetypes():
        raise SettingError(f"--plot takes a file that ends in .png, .svg or .pdf, not {path}.")
    for position, (title, each) in enumerate(fits.items(), 1):
        axes = plot_fits(each, ax=figure.add_subplot(rows, columns, position))
        if title:
            heading = axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
            heading.set_parse_math(False)
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise cannot_write(path, error) from None
    say(f"wrote {path}.")
