"""From the arguments of a study to its record: new or resumed, with what it reuses."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from attrs import evolve

from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Definition
from rsb_asktell._procedures import Procedure, Search
from rsb_asktell._records import Offer, Record, Rounds, StoredRecord

_SAME_SEED = (
    "A design in start was run by the earlier study, which has the same seed. If it was chosen for "
    "those runs, their luck flatters it, and the guarantee of Search does not strictly hold. For a "
    "sound proof, leave reuse out and use another seed."
)


def open_record(
    define: Callable[..., Definition],
    procedure: Procedure,
    storage: str | os.PathLike[str] | None,
    offer: Offer | None,
    *,
    seed: int | None,
    crn: bool | None,
    metadata: Any,
    ignore_metadata: bool,
) -> Record:
    """Return the record of a study. ``define`` takes the three settings that may be inherited."""
    if offer is None:
        definition = define(seed=seed, crn=True if crn is None else crn, metadata=metadata)
    else:
        then = offer.definition
        definition = define(
            seed=then.seed if seed is None else seed,
            crn=then.crn if crn is None else crn,
            metadata=then.metadata if metadata is None else metadata,
        )
        _check_heir(definition, then, ignore_metadata)
        offer.check(definition, procedure)
        if mismatch := offer.mismatch(definition):
            warnings.warn(mismatch, stacklevel=3)
        elif isinstance(procedure, Search) and offer.has_found_a_start(definition):
            warnings.warn(_SAME_SEED, stacklevel=3)

    record = Record(definition, Rounds.start(procedure, definition.shape, definition.goal))
    if storage is not None:
        record = stored = StoredRecord(storage, new=record)
        if seed is None and offer is None:
            definition = evolve(definition, seed=stored.definition.seed)
        if metadata is None:
            definition = evolve(definition, metadata=stored.definition.metadata)
        with stored.closed_on_error():
            stored.resume(definition, procedure)
    if offer is not None:
        with record.closed_on_error():
            record.take_over(offer)
    return record


def offer_in_file(reuse: object, storage: object) -> Offer:
    """Return the values in a stored study or a checkpoint's file, without writing to it."""
    if not isinstance(reuse, str | os.PathLike):
        raise SettingError(f"reuse must be an earlier Study or its file, not {reuse!r:.100}.")
    path = Path(reuse).expanduser()
    if path.is_file():
        if isinstance(storage, str | os.PathLike) and _same_file(path, Path(storage)):
            raise SettingError(
                f"reuse and storage are both {path}, but a stored study never changes its "
                "definition. Store the changed study in another file, or leave reuse out to resume."
            )
        with path.open("rb") as file:
            if b"{" in file.read(8):
                return Record.from_json(path.read_bytes()).offer()
    with closing(StoredRecord(path)) as earlier:
        return earlier.offer()


def _same_file(path: Path, other: Path) -> bool:
    return other.expanduser().exists() and path.samefile(other.expanduser())


def _check_heir(definition: Definition, earlier: Definition, ignore_metadata: bool) -> None:
    for setting in ("seed", "crn"):
        then, now = getattr(earlier, setting), getattr(definition, setting)
        if then != now:
            raise SettingError(
                f"The earlier study has {setting} {then}, and this one {now}, so its values belong "
                f"to other random numbers. Leave {setting} out, or do without them."
            )
    if definition.metadata != earlier.metadata and not ignore_metadata:
        raise SettingError(
            f"The earlier study has the metadata {earlier.metadata!r:.300}, and this one "
            f"{definition.metadata!r:.300}, so its values may come from another model.",
            remedy="If the simulator still gives the same values, pass ignore_metadata=True.",
            remedy_key="ignore_metadata",
        )
