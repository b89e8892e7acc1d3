"""Keeping the values of a stored study when its study file is edited, or a value corrected."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

from rsb_asktell._cli.output import say
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._cli.stored.changes import changed_input
from rsb_asktell._cli.stored.scenarios import combined, fit_scenarios, refit
from rsb_asktell._cli.study_file import StudyFile, errors_in
from rsb_asktell._errors import SettingError, TellError
from rsb_asktell._problem import Request, identity, token_of
from rsb_asktell._records import Record, StoredRecord, kept_studies, replace
from rsb_asktell._results import counted
from rsb_asktell._study import Study, load

_EARLIER = "carried_from"  # In the metadata: the tokens of the study's earlier forms.


def carry_forward(file: StudyFile, stored: Study) -> Study:
    """Store the study that ``file`` now describes in place of ``stored``, with its values."""
    metadata = stored.metadata or {}
    metadata[_EARLIER] = [*metadata.get(_EARLIER, []), stored._definition.token]
    if file.inputs and not changed_input(file, stored):
        scenarios: Any = combined(refit(file))
        if tuple(scenarios) != stored.scenarios[0]:  # Another SciPy fits other last digits.
            scenarios = stored.scenarios[0]
    else:
        scenarios, metadata["fit"] = fit_scenarios(file)
    options = {"seed": stored.seed, "metadata": metadata}

    def build(old: Path, new: Path) -> None:
        earlier = load(old)
        if earlier._definition.token != stored._definition.token:
            raise SettingError("Another command has just carried it forward. Give yours again.")
        afresh = f" To do without those values, copy {file.path.name} to another name."
        with reworded(SettingError, after=afresh):
            # Values go by the labels of their scenarios, so other data need no guard.
            file.study(scenarios, storage=new, reuse=earlier, ignore_metadata=True, **options)

    with errors_in(file.path):
        kept = replace(file.storage, build)
    study = load(file.storage)
    taken, had = study._record.reused.count(), stored._record.observations.size
    back = f", {taken - had:,} more than it had, from studies before it" * (taken > had)
    of = f" of its {had:,}" * (taken <= had)
    say(
        f"carried the study forward, and took over {counted(taken, 'value')}{of}{back}. "
        f"The old study is kept as {kept}."
    )
    return study


def correct(study: Study, mistaken: Collection[Request], told: list[tuple[Request, Any]]) -> Study:
    """Store ``study`` anew without the ``mistaken`` values, and with those ``told``.

    Later rounds rested on the mistakes, so it takes them all again. Its ids stay the same.
    """
    path = study._record.path
    assert path is not None

    def build(old: Path, new: Path) -> None:
        rest = load(old)._without(mistaken)._record
        record = StoredRecord(new, new=Record(rest.definition, rest.rounds))
        record.take_over(rest.offer())
        Study._over(record).tell_many(told)

    kept = replace(path, build)
    say(f"corrected {counted(len(mistaken), 'value')}. The old study is kept as {kept.name}.")
    return load(path)


class Ids:
    """Finds the requests of a study, also by the ids that it gave before it was carried forward."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._earlier: dict[str, Study] = {}
        path, self._tokens = study._record.path, (study.metadata or {}).get(_EARLIER, [])
        self._unopened = iter(kept_studies(path).values() if path and self._tokens else ())
        self._systems: dict[Any, int] = {}

    def request(self, id: str) -> Request | None:
        """Return the request, or None if the study has dropped its system.

        Raises
        ------
        TellError
            If the id is of no form of this study.
        """
        try:
            return self._study.request(id)
        except TellError:
            token = token_of(id)
            if token is None or token not in self._tokens:
                raise
        old = self._form(token).request(id)
        if not self._systems:
            definition = self._study._definition
            systems = range(definition.shape.n_systems)
            self._systems = {identity(definition.labels(system)): system for system in systems}
        system = self._systems.get(identity(self._form(token)._definition.labels(old._system)))
        if system is None:
            return None
        return self._study._request(system, old.start, old.start + old.count)

    def _form(self, token: str) -> Study:
        while token not in self._earlier:
            if (path := next(self._unopened, None)) is None:
                raise TellError(
                    "The id is from before the study was carried forward, and the old study is "
                    "no longer beside it. Put that file back, or ask and run the row again."
                )
            earlier = load(path)
            self._earlier[earlier._definition.token] = earlier
        return self._earlier[token]
