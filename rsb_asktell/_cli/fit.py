"""``rsb fit``."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

from rsb_asktell._cli.fitting import Method, reading_from, rejection
from rsb_asktell._cli.output import Exit, check_target, print_json, say
from rsb_asktell._errors import DataError, MissingExtraError, SettingError
from rsb_asktell._inputs import AmbiguitySet, EmptyAmbiguitySetError
from rsb_asktell._inputs.families import FAMILIES
from rsb_asktell._report import plot_fits
from rsb_asktell._tables import read_groups

Fits = AmbiguitySet | EmptyAmbiguitySetError

_MOST_PANELS = 24


def fit(arguments: argparse.Namespace) -> Exit:
    """Fit distributions to a column of a data file."""
    reading = reading_from(arguments)
    families = arguments.families.replace(",", " ").split() if arguments.families else FAMILIES
    method = Method(
        list(families), arguments.significance, arguments.drop_zeros, arguments.if_rejected
    )
    where = dict(arguments.where)
    if len(where) < len(arguments.where):
        raise SettingError("--where names a column twice. To compare its values, use --by.")
    check_target(arguments.plot, Path(arguments.data))
    column, groups = read_groups(arguments.data, arguments.column, where, arguments.by, reading)

    outcomes: dict[str, AmbiguitySet | DataError] = {}
    records = []
    for group, values in groups.items():
        conditions = where | ({arguments.by: group} if arguments.by else {})
        title = ", ".join(filter(None, [column, *(f"{k} = {v}" for k, v in conditions.items())]))
        try:
            outcome: AmbiguitySet | DataError = method.fit(values, reading)
            table, problem = str(outcome), None
        except EmptyAmbiguitySetError as error:
            outcome, (table, problem) = error, rejection(error, reading)
        except DataError as error:  # One group that cannot be fitted must not hide the others.
            outcome, table, problem = error, "", str(error)
        if table and not arguments.json:
            print("\n" * bool(outcomes) + (f"{title}\n{table}" if title else table), flush=True)
        if problem:
            say(f"error: {title or arguments.data}: {problem}")
        outcomes[title] = outcome
        records.append({"group": group or None, **_record(outcome, len(values)), "error": problem})
    if arguments.json:
        print_json({"column": column or None, "groups": records})
    if arguments.plot:
        _plot({title: o for title, o in outcomes.items() if isinstance(o, Fits)}, arguments.plot)
    return Exit.ERROR if any(record["error"] for record in records) else Exit.OK


def _record(outcome: AmbiguitySet | DataError, read: int) -> dict[str, Any]:
    data = outcome.data if isinstance(outcome, Fits) else None
    return {
        "count": read if data is None else len(data),
        "best_fit": outcome.best_fit.name if isinstance(outcome, AmbiguitySet) else None,
        "fits": outcome.table() if isinstance(outcome, Fits) else [],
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
    figure.savefig(path, dpi=120)
    say(f"wrote {path}.")
