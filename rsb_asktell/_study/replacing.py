"""Starting a stored study again on the values that it has, after an edit or a correction."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from rsb_asktell._errors import SettingError, TellError
from rsb_asktell._problem import Label, Request, token_of
from rsb_asktell._records import Offer, Record, StoredRecord, kept_studies, replace
from rsb_asktell._study.study import Study, load

CARRIED_FROM = "carried_from"  # In the metadata: the tokens of the studies that this one replaced.


class Replacement(NamedTuple):
    """A study that is stored in place of another."""

    study: Study
    old_file: Path  # Where the old study is kept.
    values_before: int
    values_taken: int


def replace_study(
    stored: Study[Any],
    edited: Study[Any] | None = None,
    *,
    without: Collection[Request] = (),
    told: Sequence[tuple[Request, Any]] = (),
    values_must_fit: bool = True,
) -> Replacement:
    """Store a study that starts from its first round in the file of ``stored``, with its values.

    Parameters
    ----------
    edited : Study, optional
        A new study in memory, whose settings it has. By default, it keeps its settings and ids.
    without, told
        The replications whose values are dropped, and the answers that are told afterwards.
    values_must_fit : bool
        Whether to raise SettingError if it cannot use the values. Otherwise it takes none.
    """
    path = stored._record.path
    assert path is not None

    def build(old: Path, new: Path) -> None:
        with load(old) as earlier:
            if earlier._definition.token != stored._definition.token:
                raise SettingError("Another command has just carried it forward. Give yours again.")
            rest = earlier._without(without)._record
        start, offer = rest if edited is None else edited._record, rest.offer()
        with closing(StoredRecord(new, new=Record(start.definition, start.rounds))) as record:
            with suppress(*() if values_must_fit else (SettingError,)):
                _take_over(record, offer)
            Study._over(record).tell_many(told)
        expects_values = edited is not None and values_must_fit
        if expects_values and (mismatch := offer.mismatch(start.definition)):
            warnings.warn(mismatch, stacklevel=1)

    old_file = replace(path, build)
    study = load(path)
    before, taken = stored._record.observations.size, study._record.reused.count()
    return Replacement(study, old_file, before, taken)


def _take_over(record: Record, offer: Offer) -> None:
    then, now = offer.definition, record.definition
    if (then.seed, then.crn) != (now.seed, now.crn):
        raise SettingError("The seed or crn has changed, so the stored values do not fit.")
    offer.check(now, record.rounds.procedure)
    record.take_over(offer)


class RequestFinder:
    """Finds a study's requests by id, also by the ids of the studies that it replaced."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._earlier: dict[str, Study] = {}
        path, self._tokens = study._record.path, (study.metadata or {}).get(CARRIED_FROM, [])
        self._unopened = iter(kept_studies(path).values() if path and self._tokens else ())
        self._number: Callable[[Label, Label], int | None] | None = None

    def find(self, id: str) -> Request | None:
        """Return the request, or None if the study no longer has its system.

        Raises
        ------
        TellError
            If the id is from none of these studies.
        """
        try:
            return self._study.request(id)
        except TellError:
            token = token_of(id)
            if token is None or token not in self._tokens:
                raise
        earlier = self._earlier_study(token)
        old = earlier.request(id)
        self._number = self._number or self._study._definition.numbering()
        system = self._number(*earlier._definition.labels_of_number(old._system))
        if system is None:
            return None
        return self._study._request(system, old.start, old.start + old.count)

    def _earlier_study(self, token: str) -> Study:
        while token not in self._earlier:
            if (path := next(self._unopened, None)) is None:
                raise TellError(
                    "The id is from before the study was carried forward, and the old study is "
                    "no longer beside it. Put that file back, or ask and run the row again."
                )
            with load(path) as earlier:
                self._earlier[earlier._definition.token] = earlier
        return self._earlier[token]
