"""``rsb run``."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext

from rsb_asktell._cli.output import Exit, if_stopped, say
from rsb_asktell._cli.simulator import read_runnable, simulator_of, stdout_to_stderr
from rsb_asktell._cli.status import show_result
from rsb_asktell._cli.stored import study_of
from rsb_asktell._cli.study_file import StudyFile
from rsb_asktell._errors import MissingExtraError, SettingError
from rsb_asktell._results import Result
from rsb_asktell._runner import Simulator, is_worth_rechecking
from rsb_asktell._study import Study


def run(arguments: argparse.Namespace) -> Exit:
    """Run the study with its simulator, or resume it.

    The simulator runs in the study file's folder, and what it prints goes to standard error. A
    function gets lists as tuples. Its file, and the modules that it imports from that folder, are
    sent to workers. A program and its folder must be at the same path on every worker.

    A command without placeholders gets {alternative} {scenario} {seed} {parameters} appended. At
    its timeout a program is killed with its children. A batch file reads its arguments as %~1.

    With one job, the first replication may always finish, whatever --timeout says. If the study
    file is unchanged, --carry-forward only reopens a study that an earlier release finished with
    a gap that is now wider than delta. For --json, see `rsb status --help`.
    """
    file = read_runnable(arguments.study)
    check_jobs(arguments)
    with stdout_to_stderr():
        simulate = simulator_of(file)
        study = study_of(file, arguments, if_new="create", write=True)
        if study.done and not arguments.carry_forward:
            check = "only one replication is repeated, as a check"
            if not is_worth_rechecking(study.procedure):
                check = "nothing is run. A larger budget goes on"
            say(
                f"the study in {file.storage} is already finished, so {check}. If the model has "
                "changed, delete that file to start again."
            )
        result = optimize(study, simulate, file, arguments)
    return show_result(result, arguments)


def check_jobs(arguments: argparse.Namespace) -> None:
    """Refuse a number of processes that cannot be, before anything is stored."""
    if arguments.jobs < 1 and arguments.jobs != -1:
        raise SettingError(f"--jobs must be at least 1, or -1 for all cores, not {arguments.jobs}.")


def optimize(
    study: Study, simulate: Simulator, file: StudyFile, arguments: argparse.Namespace
) -> Result:
    """Run a study in the folder of its study file, on the workers and within the limits given."""
    log = _logging() if arguments.log else nullcontext()
    saved = if_stopped(f"The study is saved in {study._record.path}")
    with saved, _executor(arguments) as executor, chdir(file.path.parent), log:
        return study.optimize(
            simulate,
            n_jobs=arguments.jobs,
            executor=executor,
            max_replications=arguments.max_replications,
            timeout=arguments.timeout,
            run_timeout=arguments.run_timeout,
            progress=bool(arguments.progress) if arguments.log else arguments.progress,
        )


@contextmanager
def _logging() -> Iterator[None]:
    """Send the library's line for each round to standard error."""
    logger, handler = logging.getLogger("rsb_asktell"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("rsb: %(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    before = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before)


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
