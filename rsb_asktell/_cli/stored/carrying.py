"""Keeping the values of a stored study when its study file is edited."""

from __future__ import annotations

from typing import Any

from rsb_asktell._cli.output import say
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._cli.stored.changes import changed_input
from rsb_asktell._cli.stored.scenarios import combined, fit_scenarios, refit
from rsb_asktell._cli.study_file import StudyFile, errors_in
from rsb_asktell._errors import SettingError
from rsb_asktell._results import counted
from rsb_asktell._study import CARRIED_FROM, Study, replace_study


def carry_forward(file: StudyFile, stored: Study) -> Study:
    """Store the study that ``file`` now describes in place of ``stored``, with its values."""
    metadata = stored.metadata or {}
    metadata[CARRIED_FROM] = [*metadata.get(CARRIED_FROM, []), stored._definition.token]
    if file.inputs and not changed_input(file, stored):
        scenarios: Any = combined(refit(file))
        if tuple(scenarios) != stored.scenarios[0]:  # Another SciPy may differ in the last digits.
            scenarios = stored.scenarios[0]
    else:
        scenarios, metadata["fit"] = fit_scenarios(file)
    afresh = f" To do without those values, copy {file.path.name} to another name."
    with errors_in(file.path):
        edited = file.study(scenarios, seed=stored.seed, metadata=metadata)
        with reworded(SettingError, after=afresh):
            study, old_file, before, taken = replace_study(stored, edited)
    share = (
        f" of its {before:,}"
        if taken <= before
        else f", {taken - before:,} more than it had, from studies before it"
    )
    say(
        f"carried the study forward, and took over {counted(taken, 'value')}{share}. "
        f"The old study is kept as {old_file}."
    )
    return study
