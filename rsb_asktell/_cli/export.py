"""``rsb export`` and ``rsb report``."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from itertools import product

from rsb_asktell._cli.assess import finished_assessment
from rsb_asktell._cli.output import Exit, check_target, note_ending, text_output
from rsb_asktell._cli.sheets import columns_of, csv_output
from rsb_asktell._cli.stored import open_study, own_files, refit
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Field, as_field, is_infeasible
from rsb_asktell._report import write_report
from rsb_asktell._results import Assessment
from rsb_asktell._sheets import Columns, distinct_heading, is_among, write_rows
from rsb_asktell._study import Study
from rsb_asktell._tables import write_csv

_FIGURES = ("replications", "mean", "std_error", "worst", "selected")
_OF_OUTPUTS = ("mean", "std_error")


def export(arguments: argparse.Namespace) -> Exit:
    """Write CSV of all observations."""
    output, ending = arguments.output, ".json" if arguments.checkpoint else ".csv"
    if output and output.suffix.lower() in (".xls", ".xlsx"):
        raise SettingError(f"{output} would not be a workbook. Name it {ending}; Excel opens CSV.")
    study, file = open_study(arguments, if_new="refuse", write=False)
    columns = columns_of(study, file)
    check_target(output, *own_files(arguments.study, file))
    note_ending(output, ending)
    if arguments.checkpoint:
        with text_output(output) as stream:
            print(study.to_json(), file=stream)
    elif arguments.table:
        with csv_output(study, columns, output) as stream:
            write_csv(stream, _table(study, columns))
    else:
        runs = study._record.observations.runs()
        reasons = [values[0] for _, _, values in runs if is_infeasible(values)]
        with csv_output(study, columns, output, reasons) as stream:
            write_rows(stream, columns, study.observations())
    return Exit.OK


def _table(study: Study, columns: Columns) -> Iterator[list[Field]]:
    """Yield a row for each system: the objective's figures, and then those of each output."""
    result = study.result()
    if isinstance(result, Assessment):
        rows = result.table()
        yield [*rows[0]]
        yield from ([*map(as_field, row.values())] for row in rows)
        return
    outputs = columns.outputs if result.simulated else columns.required
    headings = ["alternative", "scenario", *columns.names]
    for name in columns.parameters:  # An exponential's parameter is called mean, too.
        others = [*_FIGURES, *columns.parameters]
        clashes = is_among(name, _FIGURES)
        headings.append(distinct_heading(name, others, "scenario_") if clashes else name)
    headings += _FIGURES
    for name, figure in product(outputs, _OF_OUTPUTS):
        headings.append(distinct_heading(f"{name}_{figure}", headings, "output_"))
    yield [*headings]
    tables = zip(result.table(), *map(result.table, outputs), strict=True)
    for system, (row, *by_output) in zip(study._definition.numbers, tables, strict=True):
        yield [
            *(as_field(row[key]) for key in ("alternative", "scenario")),
            *columns.details(study._request(system, 0, 1)),
            *(as_field(row[key]) for key in _FIGURES),
            *(own[key] for own in by_output for key in _OF_OUTPUTS),
        ]


def report(arguments: argparse.Namespace) -> Exit:
    """Write the decision and its pictures as one HTML page."""
    study, file = open_study(arguments, if_new="refuse", write=False)
    path = arguments.output or arguments.study.with_suffix(".html")
    check_target(path, *own_files(arguments.study, file))
    result = study.result()
    if isinstance(result, Assessment):
        raise SettingError("That is an assessment. The report of its study file shows it.")
    fits = refit(file) if file else {}
    write_report(
        result,
        path,
        fits=fits.get("", fits or None),
        title=arguments.title,
        words=file.words if file else None,
        units=file.units if file else None,
        assessment=finished_assessment(file, study) if file else None,
    )
    print(path)
    return Exit.OK
