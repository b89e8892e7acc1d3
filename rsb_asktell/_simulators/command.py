"""An external program as a simulator."""

from __future__ import annotations

import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from time import monotonic
from typing import IO, ClassVar

import attrs

from rsb_asktell._checks import real_number
from rsb_asktell._errors import SettingError, SimulationError
from rsb_asktell._problem import (
    FIXED_FIELDS,
    Field,
    Request,
    Value,
    as_text,
    fixed_fields,
)
from rsb_asktell._records import probe_for_full_disk
from rsb_asktell._runner import Simulator, Stopwatch, family_of, kill, supervised
from rsb_asktell._sheets import Columns, parameters_with_times
from rsb_asktell._simulators.printed import last_line, read_output
from rsb_asktell._simulators.sheet_program import (
    Ending,
    SheetProgram,
    full_disk_problem,
    time_limit_problem,
)
from rsb_asktell._study import Study

_PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|\{([\w.-]+)\}")
_USUAL_ARGUMENTS = ("{alternative}", "{scenario}", "{seed}", "{parameters}")
_FILES = ("sheet", "results")
_POLL_SECONDS = 0.05  # How soon a program that is overdue is noticed.
_TAIL = 4000  # Bytes of a program's output to show.


@attrs.frozen(init=False)
class Command:
    """A simulator that runs an external program, once for each replication or for many.

    The program prints the replication's output as the last line of its standard output, and
    exits with status 0. That is a number, or named numbers: a JSON object, or pairs such as
    ``wait=0.2 cost=31``. One that decides nothing may be NaN, NA or null. For a design that
    cannot run, it is the word ``infeasible``, or ``infeasible: reason``. The program is started
    directly, never through a shell, so a label is always one argument, whatever it holds.

    With ``{sheet}`` and ``{results}`` among its arguments, the program starts once for many
    replications, of any systems. It reads the CSV file ``{sheet}``, which has the columns of ``rsb
    ask`` and the labels as they are. It writes the file ``{results}`` as ``rsb tell`` would take
    it: the column ``id``, and ``value`` or a column for each output. It must seed each row from
    the column ``seed``.

    Parameters
    ----------
    arguments : sequence of str
        The program and its arguments. In these, ``{alternative}``, ``{scenario}``, ``{seed}``,
        ``{replication}``, ``{id}`` and the name of any parameter, such as ``{rate}``, are
        replaced; ``{{seed}}`` is the text ``{seed}``. The argument ``{parameters}`` becomes one
        ``name=value`` for each parameter. If nothing is to be replaced, then ``{alternative}``,
        ``{scenario}``, ``{seed}`` and ``{parameters}`` are appended.
    timeout : float or None, default 3600
        The seconds that one replication may take. Then the program is killed, with the
        processes that it started. With a sheet, this is the time in which ``{results}`` must
        grow. Time for which the job is suspended does not count.
    cwd : path-like, optional
        The folder to run it in. By default, the current one.

    Notes
    -----
    The parameters are the entries of a scenario that is a dict, and those of a distribution,
    whose ``{scenario}`` is its family. Nested names are joined, as in ``service_shape``. The
    entries of an alternative begin with ``alternative_``. Unless a parameter is called so,
    ``{alternative_name}`` and ``{scenario_name}`` are the names that people see. A parameter called
    ``sheet`` or ``results`` also keeps its placeholder. For an `Arrivals`, ``{times}`` is the path
    of a file with the replication's arrival times, one on each line, for one cycle. In a product
    it is named after the input, as in ``{calls_times}``. A sheet has these as columns.

    Have a program write and flush each row of results as it finishes. After a crash or a timeout
    the rows in the file are kept, and the error names the row that failed. If the file does not
    show which that is, the program is started again on smaller sheets to find it. A last line
    without a line end is not stored if rows are missing, and is run again if it looks cut off.

    Examples
    --------
    >>> model = Command(["Rscript", "queue.R", "--agents={alternative}", "{rate}", "{seed}"])
    >>> model = Command(["Rscript", "queues.R", "{sheet}", "{results}"])
    >>> study.optimize(model, n_jobs=4)  # doctest: +SKIP
    """

    arguments: tuple[str, ...]
    timeout: float | None
    cwd: Path | None

    _one_at_a_time: ClassVar[bool] = True  # So `optimize` never repeats a run to find a failure.

    def __init__(
        self,
        arguments: Sequence[str | os.PathLike[str]],
        *,
        timeout: float | None = 3600,
        cwd: str | os.PathLike[str] | None = None,
    ) -> None:
        parts = arguments if isinstance(arguments, list | tuple) else ()
        if not parts or not all(isinstance(p, str | os.PathLike | int | float) for p in parts):
            raise SettingError(
                "A command must be a list of the program and each of its arguments, such as "
                f'["Rscript", "model.R"], not {arguments!r}. No shell splits it.'
            )
        if timeout is None or timeout == math.inf:
            timeout = None
        else:
            timeout = real_number("timeout", timeout, 0, math.inf, "a number of seconds above 0")
        texts = tuple(os.fspath(p) if isinstance(p, os.PathLike) else as_text(p) for p in parts)
        self.__attrs_init__(texts, timeout, None if cwd is None else Path(cwd).absolute())

    def run(self, request: Request) -> list[Value]:
        """Return the output of each replication of ``request``, using ``request.seeds``.

        Raises
        ------
        SimulationError
            If the program cannot start, fails, runs out of time or prints no output.
            The message has the command line and the end of the program's standard error.
        """
        if program := self._sheet_program(Columns.of_requests([request])):
            return program.run(request)
        values: list[Value] = []
        for single in request.split():
            try:
                with tempfile.TemporaryDirectory(
                    prefix="rsb-", ignore_cleanup_errors=True
                ) as folder:
                    values.append(self._run_one(single, Path(folder)))
            except SimulationError as error:
                error.request = single
                raise
        return values

    def _for_study(self, study: Study) -> Simulator:
        """Return the simulator for a study, whose sheets then all have the same columns."""
        if self._placeholders().isdisjoint(_FILES):
            return self
        columns = Columns.of_study(study._definition, study._stored_outputs, None)
        return self._sheet_program(columns) or self

    def _placeholders(self) -> set[str]:
        return {m[2] for part in self.arguments for m in _PLACEHOLDER.finditer(part) if m[2]}

    def _sheet_program(self, columns: Columns) -> SheetProgram | None:
        """Return this command as one that runs sheets, if its arguments say that it does."""
        names = self._placeholders()
        if not (files := names.intersection(_FILES).difference(columns.parameters)):
            return None
        if names != set(_FILES) or len(files) == 1:
            raise SimulationError(
                "A command that runs sheets needs {sheet} and {results}, and no other placeholder, "
                f"since the sheet has the rest. This one has {_listed(sorted(names))}."
                + "".join(
                    f" {{{name}}} stands for the parameter of that name: rename the parameter."
                    for name in names.intersection(_FILES, columns.parameters)
                )
            )
        return SheetProgram(self._run_on_files, self.timeout, columns)

    def _run_on_files(self, sheet: Path, results: Path, check: Callable[[], str | None]) -> Ending:
        line = self._command_line({"sheet": str(sheet), "results": str(results)}, {})
        return self._execute(line, check, prints_result=False)[0]

    def _run_one(self, request: Request, folder: Path) -> Value:
        named = parameters_with_times(request, folder)
        fields = dict(zip(FIXED_FIELDS, fixed_fields(request), strict=True)) | named
        fields.setdefault("alternative_name", request.alternative_name)
        fields.setdefault("scenario_name", request.scenario_name)
        stopwatch, began, limit = Stopwatch(), monotonic(), self.timeout or math.inf

        def check() -> str | None:
            return time_limit_problem(limit, "timeout") if stopwatch.since(began) > limit else None

        ending, last = self._execute(self._command_line(fields, named), check, prints_result=True)
        if (problem := ending.problem) is None:
            try:
                return read_output(last)
            except ValueError as error:
                problem = f"printed {f'{last!r:.200} last' if last else 'nothing'}. {error}"
        raise SimulationError(f"The program {problem}.\n{ending.details}")

    def _command_line(self, fields: Mapping[str, Field], named: Mapping[str, Field]) -> list[str]:
        """Return the arguments with ``fields`` filled in, and ``named`` for ``{parameters}``."""

        def fill(match: re.Match[str]) -> str:
            if match[1]:
                return match[1]
            if match[2] not in fields:
                raise SimulationError(
                    f"The command has {match[0]}, but this replication has only {_listed(fields)}. "
                    "Where scenarios differ in their parameters, pass {parameters} as an argument "
                    f"of its own. For the text itself, write {{{match[0]}}}."
                )
            return as_text(fields[match[2]])

        template = self.arguments + (() if self._placeholders() else _USUAL_ARGUMENTS)
        line = [self._locate(_PLACEHOLDER.sub(fill, template[0]))]
        for part in template[1:]:
            if part == "{parameters}":
                line += [f"{name}={as_text(value)}" for name, value in named.items()]
            else:
                line.append(_PLACEHOLDER.sub(fill, part))
        return line

    def _locate(self, program: str) -> str:
        """Return the program's path, found the same way on every system."""
        if Path(program).name == program and (found := shutil.which(program)):
            return str(Path(found).absolute())
        local = (self.cwd or Path.cwd()) / program
        return str(local) if local.is_file() else program

    def _execute(
        self, line: list[str], check: Callable[[], str | None], *, prints_result: bool
    ) -> tuple[Ending, str]:
        """Run the program, and return how it ended and the last line that it printed."""
        shown = subprocess.list2cmdline(line) if sys.platform == "win32" else shlex.join(line)
        details = f"Command: {shown}" + (f"\nFolder: {self.cwd}" if self.cwd else "")
        # Files, not pipes: no output is too long, and no child left running can hold them up.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            ending = self._wait_for(line, out, err, check)
            # What it printed may be cut off, although it exited with status 0.
            if prints_result and (cause := probe_for_full_disk(out)):
                ending = ending._replace(problem=full_disk_problem(cause))
            last, output, errors = last_line(out), _tail(out), _tail(err)
        if errors or output:
            details += f"\nIts standard {'error' if errors else 'output'}:\n{errors or output}"
        return ending._replace(details=details), last

    def _wait_for(
        self, line: list[str], out: IO[bytes], err: IO[bytes], check: Callable[[], str | None]
    ) -> Ending:
        """Run the program until it exits, or until ``check()`` returns a reason to kill it."""
        command = _for_batch_file(line) if line[0].lower().endswith((".bat", ".cmd")) else line
        try:
            process = subprocess.Popen(
                command if sys.platform == "win32" else line,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=self.cwd,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            return Ending(
                f"could not be started ({error}). Check its path, that it may be executed, "
                "and that each argument is an item of its own in the list"
            )
        over = threading.Event()
        reasons: list[str] = []

        def watch() -> None:
            while not (reasons or over.wait(_POLL_SECONDS)):
                if reason := check():
                    reasons.append(reason)
                    kill(family_of(process.pid))

        # In a thread, because a wait with a timeout polls, which would slow a quick program down.
        watcher = threading.Thread(target=watch, daemon=True)
        try:
            with supervised(process.pid):
                watcher.start()
                status = process.wait()
        except BaseException:
            kill(family_of(process.pid))
            process.wait()
            raise
        finally:
            over.set()
        watcher.join()
        if reasons:
            return Ending(reasons[0], was_killed=True, timed_out=True)
        if status < 0:
            signalled = f"was ended by signal {-status} ({signal.strsignal(-status)})"
            return Ending(signalled, was_killed=True)
        return Ending(f"exited with status {status}" if status else None)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"{{{name}}}" for name in names)


def _for_batch_file(line: list[str]) -> str:
    """Return the command line of a batch file, which Windows hands to its shell."""
    if re.search(r'[&|<>^%!"\r\n]', "".join(line[1:])):
        raise SimulationError(
            f"A batch file cannot safely be given the arguments {line[1:]}. "
            "Start the program itself, or use plainer labels."
        )
    # That shell also splits at "=", "," and ";", where subprocess quotes only for spaces. A last
    # backslash is doubled for the program that the batch file passes it on to.
    return " ".join(
        part
        if re.fullmatch(r"[\w.:/\\+-]+", part)
        else '"' + re.sub(r"\\+$", r"\g<0>\g<0>", part) + '"'
        for part in line
    )


def _tail(file: IO[bytes]) -> str:
    start = max(0, file.seek(0, os.SEEK_END) - _TAIL)
    file.seek(start)
    text = file.read().decode("utf-8-sig", "replace").strip()
    return "..." + text if start else text
