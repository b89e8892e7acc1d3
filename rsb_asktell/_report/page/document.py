"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from rsb_asktell._errors import SettingError, StorageError
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._records import is_database
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.page import decision, remarks, sections, targets
from rsb_asktell._report.page.comparison import comparison
from rsb_asktell._report.page.favourites import favourites
from rsb_asktell._report.page.markup import Html, document, fold, tag
from rsb_asktell._report.page.real_system import check_assessment, in_short, real_system
from rsb_asktell._report.pictures.canvas import require_matplotlib
from rsb_asktell._report.words import Texts
from rsb_asktell._results import Assessment, Result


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
        What readers call each thing, and its unit, by an output's name or by ``"alternative"``,
        ``"scenario"`` or ``"objective"``. A unit is only a label: nothing is converted.
        A word such as "agents" or "number of beds" is also the unit of numeric alternatives.
    assessment : Assessment, optional
        The result of ``study.assess(fits)``, for a section on the real system.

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
    grid, inputs = Grid(result, words, units), _inputs(fits)
    if assessment is not None:
        check_assessment(grid, assessment)
    if not isinstance(path, str | os.PathLike):
        raise SettingError(f'path must be a file name such as "report.html", not {path!r}.')
    if Path(path).suffix.lower() in (".pdf", ".docx", ".xlsx", ".png"):
        raise SettingError(
            f"The report is a web page, so it cannot be {path}. Name it .html; a browser can "
            "print that to PDF."
        )
    require_matplotlib()
    body = _body(grid, inputs, assessment)
    return _save(Path(path), document("Simulation study" if title is None else str(title), body))


def _body(
    grid: Grid, inputs: Mapping[str, AmbiguitySet], assessment: Assessment | None
) -> Iterator[Html]:
    found = list(favourites(grid))
    yield from decision.decision(grid)
    yield from targets.targets(grid)
    yield from targets.against_baseline(grid)
    yield from remarks.deciding_scenario(grid, found, inputs)
    yield from remarks.edge_of_range(grid)
    yield from in_short(grid, assessment)
    yield from targets.overview(grid)
    yield from decision.limitations(grid)
    yield from real_system(grid, assessment)
    yield tag("h2", "For the analyst")
    for heading, section in {
        "How the alternatives compare": comparison(grid),
        "What each single scenario favours": sections.single_scenarios(grid, found, inputs),
        "Where the scenarios come from": sections.input_data(inputs),
        "The guarantee, and what it took": sections.effort(grid),
    }.items():
        if content := list(section):
            yield fold(tag("h3", heading), *content)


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
        raise StorageError(
            f"The report cannot be written to {path}: {error.strerror}. Choose a file in a folder "
            "that exists and that you can write to."
        ) from error
    return path
