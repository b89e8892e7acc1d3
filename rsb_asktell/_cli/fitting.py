"""Scenarios fitted from a data file, and the record by which a change in it is noticed."""

from __future__ import annotations

import argparse
import hashlib
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._cli.keys import FLAG, NUMBER, TEXT, WHOLE, Kind, check_keys, suggestion
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs import AmbiguitySet, EmptyAmbiguitySetError
from rsb_asktell._inputs.display import fits_section
from rsb_asktell._inputs.families import FAMILIES, family_name
from rsb_asktell._tables import ReadOptions, read_bytes, read_groups

IF_REJECTED = ("stop", "closest", "empirical")

_READING: dict[str, Kind] = {
    "decimal": TEXT,
    "delimiter": TEXT,
    "durations": TEXT,
    "encoding": TEXT,
    "header": WHOLE,
    "sheet": TEXT,
    "drop_missing": FLAG,
}
_METHOD: dict[str, Kind] = {
    "families": ((list,), 'a list such as ["gamma", "weibull"]'),
    "significance": NUMBER,
    "drop_zeros": FLAG,
    "if_rejected": TEXT,
}
FIT_KEYS: dict[str, Kind] = {
    "data": ((str,), "the data file's path in quotation marks"),
    "column": ((str, int), "a name, or a position from 1"),
    "where": ((dict,), 'a table such as { type = "IN" }'),
    **_METHOD,
    **_READING,
}


def reading_from(arguments: argparse.Namespace) -> ReadOptions:
    """Return the options for reading files that were given on the command line."""
    given = {name: getattr(arguments, name) for name in _READING if name in arguments}
    return ReadOptions(spelling="flags", **given)


def _family_names(names: list[str]) -> list[str]:
    return [family_name(name) for name in names]


@attrs.frozen
class Method:
    """How values become scenarios."""

    families: list[str] = attrs.field(default=list(FAMILIES), converter=_family_names)
    significance: float = 0.05
    drop_zeros: bool = False
    if_rejected: str = "stop"

    def __attrs_post_init__(self) -> None:
        if self.if_rejected not in IF_REJECTED:
            raise SettingError(
                f"if_rejected is {self.if_rejected!r}. {suggestion(self.if_rejected, IF_REJECTED)}"
            )

    def fit(self, values: NDArray[np.float64], reading: ReadOptions) -> AmbiguitySet:
        """Return the scenarios. An error names options as ``reading`` spells them."""
        try:
            return AmbiguitySet.fit(
                values,
                families=self.families,
                significance=self.significance,
                drop_zeros=self.drop_zeros,
            )
        except EmptyAmbiguitySetError as error:
            if self.if_rejected == "stop":
                raise
            return error.closest() if self.if_rejected == "closest" else error.empirical()
        except DataError as error:
            option = f"give {reading.spell('drop_zeros', True)}"
            raise DataError(str(error).replace("set drop_zeros=True", option)) from None


def rejection(error: EmptyAmbiguitySetError, reading: ReadOptions) -> tuple[str, str]:
    """Return the table of fits, and the cause with the ways on that need no Python."""
    table = fits_section(error._fitting).text()
    cause = re.split(r"\sIn\sPython", str(error).replace(table, ""))[0]
    closest, empirical = (reading.spell("if_rejected", way) for way in IF_REJECTED[1:])
    advice = textwrap.fill(" ".join(cause.split()), 100)
    return table, f"{advice}\nFor those, give {closest} or {empirical}."


@attrs.frozen
class Input:
    """One input that a study file fits from data."""

    place: str  # Its table in the study file, such as "[fit.service]".
    path: Path
    column: str | int | None
    where: dict[str, Any]
    reading: ReadOptions
    method: Method

    @classmethod
    def of(
        cls, table: dict[str, Any], place: str, folder: Path, elsewhere: Mapping[str, str]
    ) -> Input:
        """Return the input that a table of a study file in ``folder`` describes."""
        check_keys(table, FIT_KEYS, f"in {place}", ["data"], elsewhere)
        return cls(
            place,
            folder / Path(table["data"]).expanduser(),
            table.get("column"),
            table.get("where", {}),
            ReadOptions(spelling="toml", **{key: table[key] for key in _READING if key in table}),
            Method(**{key: table[key] for key in _METHOD if key in table}),
        )

    def fit(self) -> tuple[AmbiguitySet, dict[str, Any]]:
        """Return the scenarios, and the record of their origin to store with the study."""
        source, values = self._source(), self._values()
        try:
            fitted = self.method.fit(values, self.reading)
        except EmptyAmbiguitySetError as error:
            table, advice = rejection(error, self.reading)
            raise DataError(f"{self.place}, from {self.path}:\n{table}\n{advice}") from None
        except DataError as error:
            raise DataError(f"{self.place}, from {self.path}: {error}") from None
        record = {"source": source, "count": len(values), "values": _fingerprint(values)}
        return fitted, record | attrs.asdict(self.method)

    def change(self, record: Mapping[str, Any]) -> str | None:
        """Say what differs from the stored ``record``, if anything does, without fitting."""
        for key, value in attrs.asdict(self.method).items():
            if value != record.get(key):
                return f"{key} in {self.place} was {record.get(key)!r}, and is now {value!r}"
        if self._source() == record.get("source"):
            return None
        # Other bytes may hold the same values: the file was sorted, or saved in another way.
        values = self._values()
        if _fingerprint(values) == record.get("values"):
            return None
        return (
            f"the data that {self.place} reads from {self.path} have changed "
            f"({record.get('count')} values then, {len(values)} now)"
        )

    def _values(self) -> NDArray[np.float64]:
        return read_groups(self.path, self.column, self.where, None, self.reading)[1][""]

    def _source(self) -> str:
        """Return a digest of the file and of how it is read, which is quicker than reading it."""
        how = repr((self.column, self.where, attrs.astuple(self.reading)))
        return hashlib.sha256(how.encode() + read_bytes(self.path)).hexdigest()


def _fingerprint(values: NDArray[np.float64]) -> str:
    # Twelve digits, because a spreadsheet changes the last ones of a double when it saves.
    text = " ".join(f"{value:.12g}" for value in (np.sort(values) + 0.0).tolist())
    return hashlib.sha256(text.encode()).hexdigest()
