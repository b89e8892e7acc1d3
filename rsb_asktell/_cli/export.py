"""``rsb export`` and ``rsb report``."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator

from rsb_asktell._cli.opening import open_study
from rsb_asktell._cli.output import Exit, check_target, text_output
from rsb_asktell._cli.sheet import csv_output, parameter_names, write_sheet
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Field, as_field, parameters
from rsb_asktell._report import write_report
from rsb_asktell._study import Study
from rsb_asktell._tables import write_csv

_FIGURES = ("replications", "mean", "std_error", "worst", "selected")


def export(arguments: argparse.Namespace) -> Exit:
    """Write CSV of all observations."""
    opened = open_study(arguments.study, if_new="refuse", write=False)
    study = opened.study
    check_target(arguments.output, *opened.inputs)
    if arguments.output and arguments.output.suffix.lower() in (".xls", ".xlsx"):
        raise SettingError(
            f"{arguments.output} would not be a workbook. Name it .csv: Excel opens that."
        )
    if arguments.checkpoint:
        with text_output(arguments.output) as stream:
            print(study.to_json(), file=stream)
    elif arguments.table:
        with csv_output(study, arguments.output) as stream:
            write_csv(stream, _table(study))
    else:
        write_sheet(study, study.observations(), arguments.output)
    return Exit.OK


def _table(study: Study) -> Iterator[list[Field]]:
    names = parameter_names(study)
    # An exponential's parameter is called mean, too.
    headings = [f"scenario_{name}" if name.casefold() in _FIGURES else name for name in names]
    yield ["alternative", "scenario", *headings, *_FIGURES]
    for row in study.result().table():
        labels = row["alternative"], row["scenario"]
        named = parameters(*labels)
        figures = (as_field(row[key]) for key in _FIGURES)
        yield [*map(as_field, labels), *map(named.get, names), *figures]


def report(arguments: argparse.Namespace) -> Exit:
    """Write the decision and its pictures as one HTML page."""
    opened = open_study(arguments.study, if_new="refuse", write=False)
    path = arguments.output or arguments.study.with_suffix(".html")
    check_target(path, *opened.inputs)
    inputs = opened.file.inputs if opened.file else {}
    # The study keeps its scenarios but not their data, which are known to be unchanged.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fits = {name: each.fit()[0] for name, each in inputs.items()}
    write_report(
        opened.study.result(), path, fits=fits.get("", fits or None), title=arguments.title
    )
    print(path)
    return Exit.OK
