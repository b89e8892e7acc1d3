"""The sheets of a study: their columns, their encoding, and the results that come back."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TextIO

from rsb_asktell._cli.output import text_output
from rsb_asktell._cli.remedies import as_flag, options_as
from rsb_asktell._cli.study_file import StudyFile
from rsb_asktell._problem import as_field
from rsb_asktell._sheets import Answer, Columns, read_answers
from rsb_asktell._study import RequestFinder, Study
from rsb_asktell._tables import ReadOptions


def columns_of(study: Study, file: StudyFile | None = None) -> Columns:
    """Return the columns of a study, with the outputs that its study file lists."""
    listed = file.outputs if file else None
    return Columns.of_study(study._definition, study._stored_outputs, listed)


@options_as(as_flag)
def answers_in(
    paths: Sequence[str], study: Study, columns: Columns, reading: ReadOptions
) -> list[Answer]:
    """Return the rows of files of results."""
    return read_answers(paths, columns, RequestFinder(study).find, reading, warnings.warn)


def csv_output(
    study: Study, columns: Columns, path: Path | None, reasons: Iterable[str] = ()
) -> AbstractContextManager[TextIO]:
    """Open the output. A file gets a byte-order mark only if Excel needs one to read its text."""
    definition = study._definition
    lists = {id(own): own for own in (definition.listed_alternatives, *definition.listed_scenarios)}
    texts = [text for own in lists.values() for text in (*own.labels, *(own.names or ()))]
    texts += definition.space.factors.items() if definition.space else ()
    plain = all(str(as_field(text)).isascii() for text in (*texts, *columns.outputs, *reasons))
    return text_output(path, "utf-8" if plain else "utf-8-sig")
