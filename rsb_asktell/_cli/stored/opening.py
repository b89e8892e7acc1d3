"""Bring a study file and its stored study together."""

from __future__ import annotations

import gc
from pathlib import Path
from typing import Any, Literal

import attrs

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


@attrs.frozen
class Opened:
    """A study, and its study file unless the stored study was named directly."""

    study: Study
    file: StudyFile | None

    @property
    def inputs(self) -> list[Path]:
        """The files that define the study, which no output may replace."""
        return [self.file.path, *(i.path for i in self.file.inputs.values())] if self.file else []

    @property
    def outputs(self) -> tuple[str, ...] | None:
        """The outputs that the study file lists, if it does."""
        return self.file.outputs if self.file else None


def open_study(path: Path, *, if_new: IfNew, write: bool, carry: bool = False) -> Opened:
    """Open the study of a study file, or a stored study. Without ``write``, it is not extended."""
    if is_stored(path):
        if not path.exists():
            raise StorageError(f"{path} does not exist. Check the path.")
        study = load(path)
        return Opened(_taken_further(study) if carry else study, None)
    file = read_study_file(path)
    return Opened(study_of(file, if_new=if_new, write=write, carry=carry), file)


def is_stored(path: Path) -> bool:
    """Return whether ``path`` names a stored study, and not a study file."""
    return path.suffix.lower() == ".db" or is_database(path)


def has_started(path: Path) -> bool:
    """Return whether a study is stored here. A file without bytes was cut short when created."""
    return path.exists() and path.stat().st_size > 0


def study_of(file: StudyFile, *, if_new: IfNew, write: bool, carry: bool = False) -> Study:
    """Return the study that ``file`` describes. With ``carry``, the file may have been edited."""
    if not has_started(file.storage):
        if if_new == "refuse":
            raise StorageError(
                f"The study has not started: there is no {file.storage}. "
                "`rsb run` or `rsb ask` starts it."
            )
        return _new(file, file.storage if if_new == "create" else None)
    stored = load(file.storage)
    way_round = f"To use it as it is stored, name {file.storage} in place of {file.path}."
    with reworded(DataError, after=f" {way_round}"):
        change = change_of(file, stored)
    if change is None:
        return _extended(file, _taken_further(stored) if carry else stored, write)
    if carry and change.keeps_values:
        return carry_forward(file, stored)
    way_on = (
        f"or keep the values with `rsb {'run' if file.simulator else 'ask'} {file.path} "
        "--carry-forward`."
        if change.keeps_values
        else "or start afresh, since --carry-forward cannot keep values of other random numbers: "
        f"copy {file.path.name} to another name."
    )
    raise SettingError(
        f"{file.path} no longer describes the study in {file.storage}: {change.words}. "
        f"Undo that, {way_on} {way_round}"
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
    load(path)  # This rolls back what a crash has left, whose journal would keep the old name.
    gc.collect()  # Windows renames no file that is open.
    say(f"{path} is of an earlier study, and is now {path.rename(next_kept(path))}.")


def _taken_further(study: Study) -> Study:
    """Reopen a study that an earlier release finished, if today's bound does not reach delta."""
    if study.done and study.procedure._extensible == "delta":
        study.extend(delta=study.procedure._settings()["delta"])
        if not study.done:
            say("the study goes on until today's bound reaches delta, and every value is kept.")
    return study


def _extended(file: StudyFile, study: Study, write: bool) -> Study:
    key = study.procedure._extensible
    if key is None or not file.procedure._goes_beyond(study.procedure):
        return study
    value = getattr(file.procedure, key)
    step = f"{key} goes from {getattr(study.procedure, key)} to {value}"
    if not write:  # An extension is for good, so a look at the study works on a copy.
        study = Study.from_json(study.to_json())
    study.extend(**{key: value})
    say(f"{step}, and every value is kept." if write else f"{step} at the next run, ask or tell.")
    return study
