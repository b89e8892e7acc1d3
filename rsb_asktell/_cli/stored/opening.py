"""Bring a study file and its stored study together."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rsb_asktell._cli.output import say
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._cli.stored.carrying import carry_forward
from rsb_asktell._cli.stored.changes import change_of
from rsb_asktell._cli.stored.scenarios import fit_scenarios
from rsb_asktell._cli.study_file import StudyFile, errors_in, read_study_file
from rsb_asktell._errors import DataError, SettingError, StorageError
from rsb_asktell._records import is_database, next_kept
from rsb_asktell._study import Study, load

# What to do about a study that is not stored yet.
IfNew = Literal["create", "preview", "refuse"]


class Opened(NamedTuple):
    """A study, and its study file unless the stored study was named directly."""

    study: Study
    file: StudyFile | None


def open_study(arguments: argparse.Namespace, *, if_new: IfNew, write: bool) -> Opened:
    """Open the study that the command line names. Without ``write``, it is not extended."""
    path = arguments.study
    if is_stored(path):
        if not path.exists():
            raise StorageError(f"{path} does not exist. Check the path.")
        study = load(path)
        return Opened(_reopened(study) if arguments.carry_forward else study, None)
    file = read_study_file(path)
    return Opened(study_of(file, arguments, if_new=if_new, write=write), file)


def own_files(named: Path, file: StudyFile | None) -> list[Path]:
    """Return the files of the study that was ``named``, which no output may replace."""
    if file is None:
        return [named, named.with_suffix(".toml")]
    data = [each.path for each in file.inputs.values()]
    return [file.path, file.storage, file.assessment, *data, *file.model_files]


def is_stored(path: Path) -> bool:
    """Return whether ``path`` names a stored study, and not a study file."""
    return path.suffix.lower() == ".db" or is_database(path)


def has_started(path: Path) -> bool:
    """Return whether a study is stored here. An empty file is left by a kill during creation."""
    return path.exists() and path.stat().st_size > 0


def study_of(
    file: StudyFile, arguments: argparse.Namespace, *, if_new: IfNew, write: bool
) -> Study:
    """Return the study that ``file`` describes. It may differ only with ``--carry-forward``."""
    if not has_started(file.storage):
        if if_new == "refuse":
            raise StorageError(
                f"The study has not started: there is no {file.storage}. "
                "`rsb run` or `rsb ask` starts it."
            )
        return _new(file, file.storage if if_new == "create" else None)
    stored, carry = load(file.storage), arguments.carry_forward
    as_stored = f"To use it as it is stored, name {file.storage} in place of {file.path}."
    with reworded(DataError, after=f" {as_stored}"):
        change = change_of(file, stored)
    if change is None:
        return _extended(file, _reopened(stored) if carry else stored, write)
    command = f"rsb {'run' if file.simulator else 'ask'} {file.path} --carry-forward"
    if not change.same_random_numbers:
        remedy = (
            "start afresh, since --carry-forward cannot keep values of other random numbers: "
            f"copy {file.path.name} to another name."
        )
    elif not (change.same_metadata or arguments.ignore_metadata):
        remedy = (
            f"delete {file.storage} to start afresh with another model. If the simulator still "
            f"gives the same values, keep them with `{command} --ignore-metadata`."
        )
    elif carry:
        return carry_forward(file, stored)
    else:
        remedy = f"keep the values with `{command}`."
    raise SettingError(
        f"{file.path} no longer describes the study in {file.storage}: {change.words}. "
        f"Undo that, or {remedy} {as_stored}"
    )


def _new(file: StudyFile, storage: Path | None) -> Study:
    scenarios, records = fit_scenarios(file)
    metadata: dict[str, Any] | None = {"fit": records} if records else None
    if storage and has_started(file.assessment):
        _set_aside(file.assessment)
    with errors_in(file.path):
        return file.study(scenarios, storage=storage, metadata=metadata)


def _set_aside(path: Path) -> None:
    """Rename the assessment of a study that was deleted, perhaps because its model has changed."""
    # Opening rolls back what a crash has left, whose journal would keep the old name.
    load(path).close()
    say(f"{path} is of an earlier study, and is now {path.rename(next_kept(path))}.")


def _reopened(study: Study) -> Study:
    """Go on with a study that an earlier release finished, if its gap is now wider than delta."""
    if study.done and study.procedure._extensible == "delta":
        study.extend(delta=study.procedure._settings()["delta"])
        if not study.done:
            say("this release finds a gap above delta, so the study goes on. Every value is kept.")
    return study


def _extended(file: StudyFile, study: Study, write: bool) -> Study:
    key = study.procedure._extensible
    if key is None or not file.procedure._goes_beyond(study.procedure):
        return study
    value = getattr(file.procedure, key)
    step = f"{key} goes from {getattr(study.procedure, key)} to {value}"
    if not write:  # An extension cannot be undone, so a command that only reads uses a copy.
        study = Study.from_json(study.to_json())
    study.extend(**{key: value})
    say(f"{step}, and every value is kept." if write else f"{step} at the next run, ask or tell.")
    return study
