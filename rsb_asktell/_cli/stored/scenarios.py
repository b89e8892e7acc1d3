"""The scenarios that a study file's inputs are fitted to."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from rsb_asktell._cli.output import say
from rsb_asktell._cli.remedies import as_key, with_options
from rsb_asktell._cli.study_file import StudyFile, errors_in
from rsb_asktell._inputs import AmbiguitySet


def fit_scenarios(file: StudyFile) -> tuple[Any, dict[str, Any]]:
    """Return the scenarios of a new study, and the record of each input. The fits are shown."""
    sets, records = {}, {}
    with errors_in(file.path):
        for name, each in file.inputs.items():
            sets[name], records[name] = each.fit()
            say(f"{each.place} from {each.path}:\n{with_options(str(sets[name]), as_key)}")
        return combined(sets) if sets else file.scenarios, records


def refit(file: StudyFile) -> dict[str, AmbiguitySet]:
    """Return the fits of unchanged inputs. A stored study keeps its scenarios, but no data."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return {name: each.fit()[0] for name, each in file.inputs.items()}


def combined(sets: Mapping[str, AmbiguitySet]) -> AmbiguitySet:
    """Return the fits of a single input, or the product of those of several."""
    return sets[""] if list(sets) == [""] else AmbiguitySet.product(**sets)
