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
from collections.abc import Sequence
from pathlib import Path
from typing import IO, ClassVar

import attrs

from rsb_asktell._checks import real_number
from rsb_asktell._errors import SettingError, SimulationError
from rsb_asktell._problem import FIXED_FIELDS, Request, Value, as_text, fixed_fields, parameters
from rsb_asktell._runner import family_of, kill, supervised
from rsb_asktell._simulators.printed import last_line, read_output

_PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|\{([\w.-]+)\}")
_USUAL_ARGUMENTS = ("{alternative}", "{scenario}", "{seed}", "{parameters}")
_TAIL = 4000  # Bytes of a program's output to show.


@attrs.frozen(init=False)
class Command:
    """A simulator that runs an external program once for each replication.

    The program prints the replication's output as the last line of its standard output, and
    exits with status 0. That is a number, or named numbers: a JSON object, or pairs such as
    ``wait=0.2 cost=31``. One that decides nothing may be NaN, NA or null. The program is started
    directly, never through a shell, so a label is always one argument, whatever it holds.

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
        processes that it started.
    cwd : path-like, optional
        The folder to run it in. By default, the current one.

    Notes
    -----
    The parameters are the entries of a scenario that is a dict, and those of a distribution,
    whose ``{scenario}`` is its family. Nested names are joined, as in ``service_shape``. The
    entries of an alternative begin with ``alternative_``. Unless a parameter is called so,
    ``{alternative_name}`` and ``{scenario_name}`` are the names that people see.

    Examples
    --------
    >>> model = Command(["Rscript", "queue.R", "--agents={alternative}", "{rate}", "{seed}"])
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
        values: list[Value] = []
        for single in request.split():
            try:
                values.append(self._execute(self._command_line(single)))
            except SimulationError as error:
                error.request = single
                raise
        return values

    def _command_line(self, request: Request) -> list[str]:
        named = parameters(request.alternative, request.scenario)
        fields = dict(zip(FIXED_FIELDS, fixed_fields(request), strict=True)) | named
        fields.setdefault("alternative_name", request.alternative_name)
        fields.setdefault("scenario_name", request.scenario_name)

        def fill(match: re.Match[str]) -> str:
            if match[1]:
                return match[1]
            if match[2] not in fields:
                raise SimulationError(
                    f"The command has {match[0]}, but this replication has only "
                    f"{', '.join(f'{{{name}}}' for name in fields)}. Where scenarios differ in "
                    "their parameters, pass {parameters} as an argument of its own. "
                    f"For the text itself, write {{{match[0]}}}."
                )
            return as_text(fields[match[2]])

        template = self.arguments
        if not any(match[2] for part in template for match in _PLACEHOLDER.finditer(part)):
            template += _USUAL_ARGUMENTS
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

    def _execute(self, line: list[str]) -> Value:
        # Files, not pipes: no output is too long, and no child left running can hold them up.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            problem = self._wait_for(line, out, err)
            if problem is None:
                last = last_line(out)
                try:
                    return read_output(last)
                except ValueError as error:
                    problem = f"printed {f'{last!r:.200} last' if last else 'nothing'}. {error}"
            output, errors = _tail(out), _tail(err)
        shown = subprocess.list2cmdline(line) if sys.platform == "win32" else shlex.join(line)
        message = f"The program {problem}.\nCommand: {shown}"
        if self.cwd:
            message += f"\nFolder: {self.cwd}"
        if errors or output:
            message += f"\nIts standard {'error' if errors else 'output'}:\n{errors or output}"
        raise SimulationError(message)

    def _wait_for(self, line: list[str], out: IO[bytes], err: IO[bytes]) -> str | None:
        """Run the program to its end, and return what went wrong, if anything did."""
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
            return (
                f"could not be started ({error}). Check its path, that it may be executed, "
                "and that each argument is an item of its own in the list"
            )
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            kill(family_of(process.pid))

        # A timer, because a wait with a timeout polls, which would slow a quick program down.
        timer = threading.Timer(min(self.timeout or math.inf, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        try:
            with supervised(process.pid):
                timer.start()
                status = process.wait()
        except BaseException:
            kill(family_of(process.pid))
            process.wait()
            raise
        finally:
            timer.cancel()
        if expired.is_set():
            timer.join()
            return f"was killed at its time limit of {self.timeout:g} s. Mend it, or raise timeout"
        if status < 0:
            return f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"exited with status {status}" if status else None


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
