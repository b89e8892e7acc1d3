"""Bring a study file and its stored study together."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

import attrs

from rsb_asktell._cli.output import say
from rsb_asktell._cli.study_file import StudyFile, errors_in, read_study_file
from rsb_asktell._errors import DataError, SettingError, StorageError
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import describe
from rsb_asktell._records import is_database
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


def open_study(path: Path, *, if_new: IfNew, write: bool) -> Opened:
    """Open the study of a study file, or a stored study. Without ``write``, it is not extended."""
    if path.suffix.lower() == ".db" or is_database(path):
        if not path.exists():
            raise StorageError(f"{path} does not exist. Check the path.")
        return Opened(load(path), None)
    file = read_study_file(path)
    return Opened(study_of(file, if_new=if_new, write=write), file)


def study_of(file: StudyFile, *, if_new: IfNew, write: bool) -> Study:
    """Return the study that ``file`` describes."""
    # A file without bytes is one whose creation was cut short.
    if file.storage.exists() and file.storage.stat().st_size:
        stored = load(file.storage)
        _check_same(file, stored)
        return _extended(file, stored, write)
    if if_new == "refuse":
        raise StorageError(
            f"The study has not started: there is no {file.storage}. "
            "`rsb run` or `rsb ask` starts it."
        )
    return _new(file, file.storage if if_new == "create" else None)


def _new(file: StudyFile, storage: Path | None) -> Study:
    scenarios, sets, records = file.scenarios, {}, {}
    with errors_in(file.path):
        for name, each in file.inputs.items():
            sets[name], records[name] = each.fit()
            say(f"{each.place} from {each.path}:\n{sets[name]}")
        if sets:
            scenarios = sets[""] if list(sets) == [""] else AmbiguitySet.product(**sets)
        metadata = {"fit": records} if records else None
        return Study(
            file.alternatives,
            scenarios,
            file.procedure,
            storage=storage,
            metadata=metadata,
            **file.options,
        )


def _check_same(file: StudyFile, stored: Study) -> None:
    way_round = f"To use it as it is stored, name {file.storage} in place of {file.path}."
    try:
        change = _changed_input(file, stored) or _changed_setting(file, stored)
    except DataError as error:
        raise DataError(f"{error} {way_round}") from None
    if change:
        raise SettingError(
            f"{file.path} no longer describes the study in {file.storage}: {change}. Undo that to "
            f"go on. To start a new study, copy {file.path.name} to another name, or delete "
            f"{file.storage.name} and all its results. {way_round}"
        )


def _changed_input(file: StudyFile, stored: Study) -> str | None:
    records = (stored.metadata or {}).get("fit")
    records = records if isinstance(records, dict) else {}
    if list(records) != list(file.inputs):
        then, now = (
            ", ".join(f"[fit.{name}]" if name else "[fit]" for name in names) or "scenarios"
            for names in (records, file.inputs)
        )
        return f"the scenarios came from {then}, and now come from {now}"
    changes = (each.change(records[name]) for name, each in file.inputs.items())
    return next(filter(None, changes), None)


def _changed_setting(file: StudyFile, stored: Study) -> str | None:
    scenarios = stored.scenarios[0] if file.inputs else file.scenarios
    with errors_in(file.path):
        options: dict[str, Any] = {"seed": stored.seed, **file.options}
        wanted = Study(
            file.alternatives, scenarios, file.procedure, metadata=stored.metadata, **options
        )
    for difference in stored._differences(wanted):
        if difference.extensible and file.procedure._goes_beyond(stored.procedure):
            continue
        key, was, is_now = difference.setting, difference.stored, difference.given
        if key == "scenarios":  # Show those of the first alternative that differs.
            was, is_now = next(pair for pair in zip(was, is_now, strict=True) if pair[0] != pair[1])
        subject = "the procedure's name" if key == "procedure" else key
        change = f"{subject} was {describe(was):.200}, and is now {describe(is_now):.200}"
        if difference.extensible:
            change += f" (it can only {'grow' if key == 'budget' else 'shrink'})"
        return change
    return None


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
