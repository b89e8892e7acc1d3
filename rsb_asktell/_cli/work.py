"""``rsb work``."""

from __future__ import annotations

import argparse
import threading
from contextlib import ExitStack, chdir, closing
from functools import partial
from pathlib import Path

from rsb_asktell._cli.fitting import reading_from
from rsb_asktell._cli.following import followed
from rsb_asktell._cli.manifest import manifest_of, read_manifest
from rsb_asktell._cli.output import Exit, check_target, if_stopped, note_ending, say
from rsb_asktell._cli.remedies import as_flag, options_as
from rsb_asktell._cli.results_file import ResultsFile
from rsb_asktell._cli.run import check_jobs
from rsb_asktell._cli.simulator import read_runnable, simulator_of, stdout_to_stderr
from rsb_asktell._cli.stored import own_files
from rsb_asktell._cli.study_file import StudyFile, user_metadata
from rsb_asktell._errors import SettingError, SimulationError, TellError
from rsb_asktell._problem import Request, Space, Value, identity, list_alternatives, restore
from rsb_asktell._records import notes_on
from rsb_asktell._results import counted
from rsb_asktell._runner import (
    Rerun,
    Simulator,
    is_worth_rechecking,
    prepared,
    run_listed,
    runs_batches,
)
from rsb_asktell._simulators import SheetProgram
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, read_table

_SHOWN = 3  # Failures to show in full.


def work(arguments: argparse.Namespace) -> Exit:
    """Run the rows of a sheet, or a part of them, without the stored study.

    Each result is added to the output at once, so a task that is killed keeps its finished rows,
    and goes on from there if it is started again. A row that fails does not stop the others.

    A program with {sheet} starts once for each job. An object's run(request) gets a system's rows
    together, up to about a minute's work, so its part is a run of consecutive rows.

    If the output has rows of the sheet already, one of them is run again to see whether the model
    has changed. After an edit to the model's file, or a new `rsb ask`, one of each system is. If an
    output that decides differs, the earlier rows are moved to FILE.old-N, and run again. A Bayesian
    search, to spare its budget, checks only after such an edit or `rsb ask`.
    """
    file, sheet, output = read_runnable(arguments.study), arguments.sheet_file, arguments.output
    if str(output) == "-":
        raise SettingError("--output must be a file, which keeps the rows if the task is killed.")
    check_target(output, *own_files(file.path, file), sheet, manifest_of(sheet))
    note_ending(output, ".csv")
    check_jobs(arguments)
    study = read_manifest(sheet)
    rows = _requests(study, sheet, reading_from(arguments))
    with stdout_to_stderr():
        simulate = simulator_of(file)
        _check_same_study(study, file, sheet)
        number, parts = arguments.part
        rows = _part(rows, number, parts, consecutive=runs_batches(simulate))
        with closing(ResultsFile(output, study)) as results:
            task = _Task(study, prepared(simulate, study), results, arguments)
            model_edited = results.was_written_before(file.path, *file.model_files)
            asked_again = results.was_written_before(manifest_of(sheet))
            with if_stopped(f"The finished rows are saved in {output}"), chdir(file.path.parent):
                if model_edited:
                    task.check_earlier_rows(each_system=True, must_repeat=asked_again)
                skipped = task.run(rows)
                # Last, so that a task which has time for only one run still makes progress.
                is_due = not model_edited and (asked_again or is_worth_rechecking(study.procedure))
                if skipped and is_due and task.check_earlier_rows(asked_again):
                    skipped = task.run(skipped)
    say(
        f"added {counted(len(results.added), 'result')} to {output}"
        + (f", which had {len(skipped):,} already" if skipped else "")
        + (f"; {task.failed:,} failed, and will be asked for again." if task.failed else ".")
    )
    return Exit.SIMULATOR if task.failed else Exit.OK


class _Task:
    """Runs rows, and adds their results to a file."""

    def __init__(
        self, study: Study, simulate: Simulator, results: ResultsFile, arguments: argparse.Namespace
    ) -> None:
        self._study, self._simulate, self._results = study, simulate, results
        self._run = partial(run_listed, n_jobs=arguments.jobs, run_timeout=arguments.run_timeout)
        self._lock = threading.Lock()
        self._warned_of: set[str] = set()
        self.failed = 0

    def run(self, rows: list[Request]) -> list[Request]:
        """Run the rows that the file lacks, and return the others."""
        earlier = self._results.earlier_ids
        todo, simulate = [row for row in rows if row.id not in earlier], self._simulate
        with ExitStack() as stack:
            if isinstance(simulate, SheetProgram):
                simulate = stack.enter_context(followed(simulate, todo, self._keep))
            self._run(simulate, todo, self._keep, self._report)
        return [row for row in rows if row.id in earlier]

    def check_earlier_rows(self, each_system: bool, must_repeat: bool = False) -> bool:
        """Run an earlier row again, or one of each system. If one differs, set them all aside.

        Ids depend on the study's settings alone, so they cannot show that the model has changed.
        Return whether the rows were set aside. Those of a simulator that never repeats its values
        are kept, unless ``must_repeat``.
        """
        if not self._results.earlier_ids:
            return False
        earlier = self._results.earlier_values()
        sample = {row._system if each_system else 0: row for row in earlier}.values()
        reruns = {row: Rerun(self._study._definition.question, earlier[row]) for row in sample}
        self._rerun(reruns)
        changed = next((row for row, rerun in reruns.items() if rerun.change), None)
        if changed is None:
            if all(rerun.is_settled for rerun in reruns.values()):
                self._results.path.touch()  # The same edit need not be checked again.
            return False
        self._rerun({changed: reruns[changed]})
        if not reruns[changed].is_erratic:
            say(
                f"note: the model has changed, since row {changed.id} {reruns[changed].change}. "
                f"The earlier rows are now in {self._results.set_earlier_rows_aside()}. If the "
                "stored study has values of the earlier model, delete it and start again."
            )
            return True
        if must_repeat:
            remedy = f"The earlier rows are now in {self._results.set_earlier_rows_aside()}."
        else:
            remedy = f"If it has, delete {self._results.path}."
        say(
            "note: the simulator gives other values each time that it runs the same row, so "
            f"nothing shows whether the model has changed. {remedy}"
        )
        return must_repeat

    def _keep(self, answers: list[tuple[Request, list[Value]]]) -> None:
        with self._lock:
            self._study.tell_many(answers)  # This refuses what the stored study would refuse.
            for request, values in answers:
                self._results.add(request, values)
                self._warn_of_notes(request, values)

    def _warn_of_notes(self, request: Request, values: list[Value]) -> None:
        """Say once what would be a warning of the result, since a sheet cannot carry notes."""
        for note in notes_on(values, request.start, request.start + request.count):
            if note.share is None and note.message not in self._warned_of:
                self._warned_of.add(note.message)
                say(f"warning: {note.message}")

    def _report(self, error: SimulationError) -> None:
        self.failed += 1
        cause = error.cause.rstrip()
        say(cause if self.failed <= _SHOWN else cause.partition("\n")[0])

    def _rerun(self, reruns: dict[Request, Rerun]) -> None:
        """Run rows without storing them. One that fails shows nothing."""
        answers: list[tuple[Request, list[Value]]] = []

        def report(error: SimulationError) -> None:
            say(f"note: an earlier row could not be checked. {error.cause.rstrip()}")

        self._run(self._simulate, list(reruns), answers.extend, report)
        for request, values in answers:
            for row, value in zip(request.split(), values, strict=True):
                reruns[row].add(value)


@options_as(as_flag)
def _requests(study: Study, sheet: Path, reading: ReadOptions) -> list[Request]:
    table = read_table(sheet, reading, ["id"])
    key, requests = table.index("id"), []
    for row in table.rows:
        try:
            requests += study.request(str(row.at(key))).split()
        except TellError as error:
            reason = f"{manifest_of(sheet)} does not know this id. {error.cause}"
            raise table.error(row, reason) from None
    return list(dict.fromkeys(requests))


def _part(rows: list[Request], number: int, parts: int, consecutive: bool) -> list[Request]:
    """Return every N-th row, which balances the parts, or as many rows that follow one another."""
    if not consecutive:
        return rows[number - 1 :: parts]
    size, longer = divmod(len(rows), parts)
    start, stop = (n * size + min(n, longer) for n in (number - 1, number))
    return rows[start:stop]


def _check_same_study(study: Study, file: StudyFile, sheet: Path) -> None:
    """Refuse to run a sheet with another study's simulator, or without its labels' classes."""
    if isinstance(file.alternatives, Space):
        related = study.space and study.space.factors.keys() == file.alternatives.factors.keys()
    else:
        ours = set(map(identity, list_alternatives(file.alternatives).labels))
        related = not ours.isdisjoint(map(identity, study._definition.alternatives))
    if not related:
        raise SettingError(f"{sheet} has none of the alternatives of {file.path}: give its own.")
    if file.metadata not in (None, user_metadata(study.metadata)):
        raise SettingError(
            f"The metadata in {file.path} have changed since {sheet} was written, so it is for "
            "another model. Write a new sheet with `rsb ask`."
        )
    for label in study._definition.typed_labels():
        if not restore(label):
            raise SettingError(
                f"The label {label!r} of {sheet} is a {label.module}.{label.name}. Have the "
                "simulator's file import that class."
            )
