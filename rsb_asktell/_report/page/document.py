"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from rsb_asktell._errors import SettingError, StorageError
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._records import full_disk, is_database
from rsb_asktell._report.page.body import body
from rsb_asktell._report.page.markup import document
from rsb_asktell._report.pictures.canvas import require_matplotlib
from rsb_asktell._report.view import View, checked_assessment
from rsb_asktell._results import Assessment, Result, Texts


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    *,
    fits: AmbiguitySet | Mapping[str, AmbiguitySet] | None = None,
    title: str | None = None,
    words: Texts = None,
    units: Texts = None,
    assessment: Assessment | None = None,
) -> Path:
    """Write a self-contained HTML page: what to do and why, with the analysis folded below.

    Parameters
    ----------
    result : Result
        That of any study. An unfinished one says so first.
    path : path-like
        The file to write. One that exists is replaced, unless it is a stored study.
    fits : AmbiguitySet or mapping, optional
        The set or the product that the scenarios came from, or the set of each input by name.
        The report then shows the data and the fits, which a study does not keep.
    title : str, optional
        The page's heading.
    words, units : mapping, optional
        What readers call each thing, and its unit, by the name of an output or a factor, or by
        ``"alternative"``, ``"scenario"`` or ``"objective"``. A unit is only a label: nothing is
        converted.
    assessment : Assessment, optional
        The result of ``study.assess(fits)``, whose recommendation then opens the page.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    MissingExtraError
        If Matplotlib is not installed.
    StorageError
        If the file cannot be written.
    """
    view, inputs = View(result, words, units), _inputs(fits)
    if assessment is not None and not checked_assessment(assessment)._is_of(view.definition):
        raise SettingError(
            "The assessment is of another study, so it says nothing about this result.",
            remedy="Assess this one, with study.assess(fits).",
            remedy_key="assessment",
        )
    if not isinstance(path, str | os.PathLike):
        raise SettingError(f'path must be a file name such as "report.html", not {path!r}.')
    if Path(path).suffix.lower() in (".pdf", ".docx", ".xlsx", ".png"):
        raise SettingError(
            f"The report is a web page, so it cannot be {path}. Name it .html; a browser can "
            "print that to PDF."
        )
    require_matplotlib()
    heading = "Simulation study" if title is None else str(title)
    return _save(Path(path), document(heading, body(view, inputs, assessment)))


def _inputs(fits: object) -> dict[str, AmbiguitySet]:
    """Return the set of each input by name. A lone input has the empty name."""
    given = {} if fits is None else fits if isinstance(fits, Mapping) else {"": fits}
    inputs = {}
    for name, each in given.items():
        if not isinstance(each, AmbiguitySet):
            raise SettingError(
                "fits must be an AmbiguitySet, or a mapping from each input's name to one, "
                f"but it holds a {type(each).__name__}."
            )
        inputs.update(each.inputs or {str(name): each})
    return inputs


def _save(path: Path, page: str) -> Path:
    try:
        if is_database(path):
            raise SettingError(
                f"{path} is a database, perhaps a stored study, and the report would replace it. "
                f"Choose another name, such as {path.stem}.html."
            )
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        if cause := full_disk(error):
            raise StorageError(
                f"The report cannot be written to {path}: {cause}. Free some space."
            ) from error
        raise StorageError(
            f"The report cannot be written to {path}: {error.strerror}. Choose a file in a folder "
            "that exists and that you can write to."
        ) from error
    return path
