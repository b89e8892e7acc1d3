"""``rsb work``."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from contextlib import chdir, closing
from functools import partial
from pathlib import Path

from rsb_asktell._cli.fitting import reading_from
from rsb_asktell._cli.manifest import manifest_of, read_manifest
from rsb_asktell._cli.output import Exit, check_target, note_ending, say
from rsb_asktell._cli.remedies import as_flag, options_as
from rsb_asktell._cli.results_file import ResultsFile
from rsb_asktell._cli.simulator import read_runnable, simulator_of, stdout_to_stderr
from rsb_asktell._cli.stored import own_files
from rsb_asktell._cli.study_file import StudyFile, user_metadata
from rsb_asktell._errors import SettingError, SimulationError, TellError
from rsb_asktell._problem import Request, Space, Value, identity, list_alternatives, restore
from rsb_asktell._results import counted
from rsb_asktell._runner import Signals, Simulator, refused, run_request
from rsb_asktell._study import Study
from rsb_asktell._tables import ReadOptions, read_table

_SHOWN = 3  # Failures to show in full.

Keep = Callable[[Request, list[Value]], object]
Run = Callable[[list[Request], Keep, Callable[[SimulationError], object]], None]


def run_listed(
    simulate: Simulator,
    requests: list[Request],
    keep: Keep,
    on_failure: Callable[[SimulationError], object],
    run_timeout: float | None,
) -> None:
    for request in requests:
        try:
            with Signals() as signals, signals.interruptible():
                values = run_request(simulate, request, run_timeout)
            try:
                keep(request, values)
            except TellError as error:
                raise refused(simulate, request, error) from None
        except SimulationError as error:
            on_failure(error)


def work(arguments: argparse.Namespace) -> Exit:
    """Run the rows of a sheet, or a part of them, without the stored study.

    Each result is added to the output at once, so a task that is killed keeps its finished rows,
    and goes on from there if it is started again. A row that fails does not stop the others.

    If the output has rows of the sheet already, one of them is run again to see whether the model
    has changed. After an edit to the model's file, or a new `rsb ask`, one of each system is. If a
    value differs, the earlier rows are moved to FILE.old-N, and run again.
    """
    file, sheet, output = read_runnable(arguments.study), arguments.sheet_file, arguments.output
    if str(output) == "-":
        raise SettingError("--output must be a file, which keeps the rows if the task is killed.")
    check_target(output, *own_files(file.path, file), sheet, manifest_of(sheet))
    note_ending(output, ".csv")
    study = read_manifest(sheet)
    rows = _requests(study, sheet, reading_from(arguments))
    with stdout_to_stderr():
        simulate = simulator_of(file)
        _check_same_study(study, file, sheet)
        number, parts = arguments.part
        rows = rows[number - 1 :: parts]
        run = partial(run_listed, simulate, run_timeout=arguments.run_timeout)
        with closing(ResultsFile(output, study)) as results:
            task = _Task(study, run, results)
            model_edited = results.was_written_before(file.path, *file.model_files)
            asked_again = results.was_written_before(manifest_of(sheet))
            with chdir(file.path.parent):
                if model_edited:
                    task.check_earlier_rows(each_system=True)
                skipped = task.run(rows)
                # Last, so that a task which has time for only one run still makes progress.
                if skipped and not model_edited and task.check_earlier_rows(asked_again):
                    skipped = task.run(skipped)
    say(
        f"added {counted(task.added, 'result')} to {output}"
        + (f", which had {len(skipped):,} already" if skipped else "")
        + (f"; {task.failed:,} failed, and will be asked for again." if task.failed else ".")
    )
    return Exit.SIMULATOR if task.failed else Exit.OK


class _Task:
    """Runs rows, and adds their results to a file."""

    def __init__(self, study: Study, run: Run, results: ResultsFile) -> None:
        self._study, self._run, self._results = study, run, results
        self.added = self.failed = 0

    def run(self, rows: list[Request]) -> list[Request]:
        """Run the rows that the file lacks, and return the others."""
        earlier = self._results.earlier_ids
        self._run([row for row in rows if row.id not in earlier], self._keep, self._report)
        return [row for row in rows if row.id in earlier]

    def check_earlier_rows(self, each_system: bool) -> bool:
        """Run an earlier row again, or one of each system. If one differs, set them all aside.

        Ids depend on the study's settings alone, so they cannot show that the model has changed.
        Return whether it has.
        """
        if not self._results.earlier_ids:
            return False
        earlier = self._results.earlier_values()
        sample = {row._system if each_system else 0: row for row in earlier}.values()
        now = self._values(list(sample))
        changed = next((row for row in now if self._differ(now[row], earlier[row])), None)
        if changed is None:
            self._results.path.touch()  # They need not be checked for the same edit again.
            return False
        if self._differ(self._values([changed]).get(changed, now[changed]), now[changed]):
            say(
                "note: the simulator gives other values each time that it runs the same row, so "
                f"a change to it cannot be noticed. If it has changed, delete {self._results.path}."
            )
            return False
        say(
            f"note: the model has changed, since row {changed.id} now gives another value. The "
            f"earlier rows are now in {self._results.set_earlier_rows_aside()}. If the stored "
            "study has values of the earlier model, delete it and start again."
        )
        return True

    def _keep(self, request: Request, values: list[Value]) -> None:
        self._study.tell(request, values)  # This refuses what the stored study would refuse.
        self._results.add(request, values)
        self.added += request.count

    def _report(self, error: SimulationError) -> None:
        self.failed += 1
        cause = error.cause.rstrip()
        say(cause if self.failed <= _SHOWN else cause.partition("\n")[0])

    def _values(self, rows: list[Request]) -> dict[Request, Value]:
        """Run rows without storing them. One that fails shows nothing, and is left out."""
        found: dict[Request, Value] = {}
        self._run(
            rows,
            lambda request, values: found.update(zip(request.split(), values, strict=True)),
            lambda error: say(f"note: an earlier row could not be checked. {error.cause.rstrip()}"),
        )
        return found

    def _differ(self, *values: Value) -> bool:
        """Compare the outputs that the selection rests on. Another may be the time a run took."""
        question = self._study._definition.question

        def numbers(value: Value) -> list[float]:
            if not isinstance(value, dict):
                return [value]
            names = value if question.objective is None else question.deciding
            return [value.get(name, math.nan) for name in names]

        # Two kinds of processor may differ in the last digits.
        return not all(map(partial(math.isclose, rel_tol=1e-9), *map(numbers, values)))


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
    return requests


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
