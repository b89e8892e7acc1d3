"""``rsb assess``."""

from __future__ import annotations

import argparse
from contextlib import suppress
from functools import partial
from typing import cast

from rsb_asktell._cli.output import Exit, say
from rsb_asktell._cli.run import check_jobs, optimize
from rsb_asktell._cli.simulator import simulator_of, stdout_to_stderr
from rsb_asktell._cli.status import show_result
from rsb_asktell._cli.stored import combined, has_started, is_stored, refit, study_of
from rsb_asktell._cli.study_file import StudyFile, design_of, positions_by_key, read_study_file
from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import Arrivals, Distribution
from rsb_asktell._problem import Label, as_field, parameters
from rsb_asktell._results import Assessment, counted
from rsb_asktell._simulators import Command
from rsb_asktell._study import Study, load, replace_study


def assess(arguments: argparse.Namespace) -> Exit:
    """Find what the data say about the selection on the real system.

    The assessment is stored as STUDY.assessment.db. After another --choice or an edit, it keeps
    the values that still fit. With --no-run, or without a simulator, give that file to `rsb ask`,
    `rsb tell` and `rsb status`.

    A program needs {scenario} and {parameters}, because the resamples differ in family. Those of
    an empirical distribution need a simulator that is a Python function.
    """
    if is_stored(arguments.study):
        raise SettingError(f"{arguments.study} keeps no data. Give the study file instead.")
    file = read_study_file(arguments.study)
    if not file.inputs:
        raise SettingError(
            f"{file.path} has no [fit] table. An assessment needs the data behind the scenarios."
        )
    check_jobs(arguments)
    with stdout_to_stderr():
        simulate = simulator_of(file) if file.simulator and not arguments.no_run else None
        study = study_of(file, arguments, if_new="refuse", write=False)
        assessment = _open(file, study, _choice(study, arguments.choice))
        if arguments.budget:
            with suppress(SettingError):  # It has that much already.
                assessment.extend(budget=arguments.budget)
        if simulate is not None:
            optimize(assessment, simulate, file, arguments)
        elif not assessment.done:
            say(f"go on with `rsb ask {file.assessment}` and `rsb tell {file.assessment} FILE`.")
    return show_result(assessment.result(), arguments)


def finished_assessment(file: StudyFile, study: Study) -> Assessment | None:
    """Return the assessment beside a study file, if it is finished and is of its present study."""
    if not has_started(file.assessment):
        return None
    with load(file.assessment) as stored:
        found: object = stored.result()
    same_data = stored.metadata == study.metadata  # They hold the data's fingerprint.
    if not (isinstance(found, Assessment) and same_data and found._is_of(study._definition)):
        state = "of an earlier study"
    elif not found.done:
        state = "not finished"
    else:
        return found
    say(f"note: {file.assessment} is {state}, so it is left out. See `rsb assess`.")
    return None


def _choice(study: Study, typed: str | None) -> Label:
    """Return the alternative that a sheet writes as ``typed``, or else that text as a name."""
    if typed is not None and study.space:
        return design_of(typed, study.space)
    listed = study._definition.listed_alternatives
    place = None if typed is None or listed.names else positions_by_key(listed).get(typed)
    return typed if place is None else study.alternatives[place]


def _open(file: StudyFile, study: Study, choice: Label) -> Study:
    """Return the stored assessment. If it is of another choice or an earlier study, replace it."""
    define = partial(study.assess, combined(refit(file)), choice=choice)
    if not isinstance(file.simulator, str):
        _check_program_sees_resamples(file, define())
    try:
        # The commands treat both kinds of study alike.
        return cast(Study, define(storage=file.assessment))
    except SettingError as error:
        if error.remedy_key != "reuse":
            raise
    new = replace_study(load(file.assessment), define(), values_must_fit=False)
    say(
        f"the study or the choice has changed. Took over {counted(new.values_taken, 'value')}; "
        f"the old assessment is {new.old_file}."
    )
    return new.study


def _with_times(scenario: Label, number: int) -> Label:
    """Replace each `Arrivals` by one parameter, since a program needs only its file of times."""
    if isinstance(scenario, dict):
        return {key: _with_times(part, number) for key, part in scenario.items()}
    return {"times": number} if isinstance(scenario, Arrivals) else scenario


def _check_program_sees_resamples(file: StudyFile, assessment: Study[Assessment]) -> None:
    """Refuse if a program would not be told how the resamples differ, and so run one model."""
    scenarios = assessment.scenarios[0]
    parts = [part for s in scenarios for part in (s.values() if isinstance(s, dict) else [s])]
    if any(part.name == "empirical" for part in parts):
        raise SettingError(
            "The resamples of an empirical distribution do not fit in a sheet or a command line. "
            'Use a simulator that is a Python function, or if_rejected = "closest".'
        )
    if not isinstance(file.simulator, Command):
        return
    used = file.simulator._placeholders()
    if used in (set(), {"sheet", "results"}):  # It is then given everything.
        return
    rows = [parameters(None, _with_times(scenario, n)) for n, scenario in enumerate(scenarios)]
    if isinstance(scenarios[0], Distribution):
        rows = [row | {"scenario": as_field(s)} for row, s in zip(rows, scenarios, strict=True)]
    used |= {*file.inputs} if "scenario" in used else set()  # That names each input's family.
    for name in dict.fromkeys(name for row in rows for name in row):
        passed = name in used or ("parameters" in used and name != "scenario")
        if not passed and len({row.get(name) for row in rows}) > 1:
            raise SettingError(
                f"The resamples differ in {{{name}}}, which the command does not pass. Give it "
                '"{scenario}" and "{parameters}", which say all about each resample.'
            )
