"""The simulator that a study file names: a program, or a Python function to import."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from rsb_asktell._cli.keys import suggestion
from rsb_asktell._cli.study_file import StudyFile, errors_in, read_study_file
from rsb_asktell._errors import SettingError
from rsb_asktell._records import is_database
from rsb_asktell._runner import Simulator, check_is_simulator


def read_runnable(path: Path) -> StudyFile:
    """Read a study file that must name a simulator."""
    if is_database(path):
        raise SettingError(f"{path} names no simulator. Give the study file instead.")
    file = read_study_file(path)
    if file.simulator is None:
        raise SettingError(
            f'{file.path} names no simulator. Add [simulator] with command = ["program", ...] or '
            'function = "model.py:simulate"; or work by files, with `rsb ask` and `rsb tell`.'
        )
    return file


def simulator_of(file: StudyFile) -> Simulator:
    """Return the simulator of a study file that has one."""
    simulate: Any = file.simulator
    folder = file.path.parent.absolute()
    with errors_in(file.path), chdir(folder):
        simulate = _import(simulate, folder) if isinstance(simulate, str) else simulate
        check_is_simulator(simulate)
    runnable: Simulator = simulate
    return runnable


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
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


def _import(reference: str, folder: Path) -> Any:
    """Return what ``"model.py:simulate"`` or ``"package.module:simulate"`` refers to."""
    where, _, name = reference.rpartition(":")
    if not (where and name):
        raise SettingError(
            f'function must be a file or a module, and a name in it, such as "model.py:simulate", '
            f"not {reference!r}."
        )
    file = folder / (where if where.endswith(".py") else f"{where}.py")
    if where.endswith(".py") and not file.is_file():
        raise SettingError(f"The simulator's file {file} does not exist.")
    home = file.parent if file.is_file() else folder
    # Last, so that a model named queue.py or random.py does not hide the standard library's.
    sys.path.append(str(home))
    try:
        found: Any = _run_file(file) if file.is_file() else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise SettingError(f"Importing {where} failed{_place(error, home)}: {error!r}.") from None
    _send_by_value(home)
    for part in name.split("."):
        if not hasattr(found, part):
            public = [other for other in dir(found) if not other.startswith("_")]
            raise SettingError(f"{where} has no {part!r}. {suggestion(part, public)}")
        found = getattr(found, part)
    return found


def _run_file(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"_rsb_{file.stem.replace('.', '_')}", file)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # From the source: cached bytecode misses an edit of the same length within a second.
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), module.__dict__)
    return module


def _send_by_value(home: Path) -> None:
    """Let the user's own modules travel to workers, which may not see their folder."""
    import cloudpickle

    for name, module in list(sys.modules.items()):
        file = Path(str(getattr(module, "__dict__", {}).get("__file__")))
        if file.suffix == ".py" and file.parent == home and name != "__main__":
            cloudpickle.register_pickle_by_value(module)


def _place(error: BaseException, home: Path) -> str:
    """Return the last line of the user's own code that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent == home]
    return f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
