"""``rsb run``."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext, redirect_stdout

from rsb_asktell._cli.function import import_simulator
from rsb_asktell._cli.opening import study_of
from rsb_asktell._cli.output import Exit, say
from rsb_asktell._cli.status import show_result
from rsb_asktell._cli.study_file import errors_in, read_study_file
from rsb_asktell._errors import MissingExtraError, SettingError, SimulationError
from rsb_asktell._records import is_database


def run(arguments: argparse.Namespace) -> Exit:
    """Run the study with its simulator, or resume it."""
    if is_database(arguments.study):
        raise SettingError(f"{arguments.study} names no simulator. Give the study file instead.")
    file = read_study_file(arguments.study)
    if file.simulator is None:
        raise SettingError(
            f'{file.path} names no simulator. Add [simulator] with command = ["program", ...] or '
            'function = "model.py:simulate"; or work by files, with `rsb ask` and `rsb tell`.'
        )
    if arguments.jobs < 1 and arguments.jobs != -1:
        raise SettingError(f"--jobs must be at least 1, or -1 for all cores, not {arguments.jobs}.")
    folder = file.path.parent.absolute()
    with _chatter_to_stderr():
        simulator = file.simulator
        if isinstance(simulator, str):
            with errors_in(file.path), chdir(folder):
                simulator = import_simulator(simulator, folder)
        study = study_of(file, if_new="create", write=True)
        if study.done:
            say(
                f"the study in {file.storage} is already finished, so nothing is simulated. If "
                "the model has changed, delete that file to start again."
            )
        try:
            with _executor(arguments) as executor, chdir(folder):
                result = study.optimize(
                    simulator,
                    n_jobs=arguments.jobs,
                    executor=executor,
                    max_replications=arguments.max_replications,
                    timeout=arguments.timeout,
                    progress=arguments.progress,
                )
        except SimulationError as error:
            raise SimulationError(_for_the_terminal(error)) from None
    return show_result(result, arguments)


def _executor(arguments: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    """Connect to the cluster that was named, through the entry point of its adapter."""
    for engine in ("dask", "ray"):
        if (address := getattr(arguments, engine)) is not None:
            from importlib.metadata import entry_points

            try:
                connect = entry_points(group="rsb_asktell.engines")[engine].load()
            except (ImportError, KeyError):
                raise MissingExtraError.of(engine.title(), engine) from None
            connection: AbstractContextManager[Executor] = connect(address)
            return connection
    return nullcontext()


def _for_the_terminal(error: SimulationError) -> str:
    """Return the message without its advice for Python programs."""
    text = str(error).rsplit("To repeat that run alone", 1)[0].rstrip()
    text = text.replace("\nTraceback (most recent call last):\n", "")
    if "call optimize again" in text:
        return text.replace("call optimize again", "run the command again")
    return f"{text}\nAll that finished is kept: mend the simulator, and run the command again."


@contextmanager
def _chatter_to_stderr() -> Iterator[None]:
    """Keep what a simulator prints, here or in a worker, out of the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
