"""Scenarios fitted from a data file, and the record by which a change in it is noticed."""

from __future__ import annotations

import argparse
import hashlib
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from rsb_asktell._checks import real_number
from rsb_asktell._cli.keys import FLAG, NUMBER, TEXT, WHOLE, Kind, check_keys, suggestion
from rsb_asktell._cli.remedies import as_key, options_as, reworded
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs import (
    PAPER_FAMILIES,
    AmbiguitySet,
    EmptyAmbiguitySetError,
    family_name,
)
from rsb_asktell._tables import ReadOptions, read_bytes, read_flagged, read_groups, read_time_groups

IF_REJECTED = ("stop", "closest", "empirical")
ARRIVAL_FAMILIES = ("poisson", "bursty", "replay")

_READING: dict[str, Kind] = {
    "decimal": TEXT,
    "delimiter": TEXT,
    "durations": TEXT,
    "encoding": TEXT,
    "header": WHOLE,
    "sheet": TEXT,
    "drop_missing": FLAG,
    "summaries": TEXT,
    "date_order": TEXT,
}
_OF_VALUES: dict[str, Kind] = {
    "significance": NUMBER,
    "drop_zeros": FLAG,
    "if_rejected": TEXT,
    "shift": ((int, float, str), 'a number or "auto"'),
    "rounded_to": NUMBER,
    "keep_zeros": FLAG,
    "censored": ((str, int), "the name or position of the column that marks lower limits"),
    "censored_at": NUMBER,
}
_OF_ARRIVALS: dict[str, Kind] = {
    "cycle": TEXT,
    "step": WHOLE,
    "weekdays": ((list,), 'a list such as ["Mon", "Tue"]'),
    "unit": TEXT,
}
_METHOD: dict[str, Kind] = {
    "arrivals": FLAG,
    "families": ((list,), 'a list such as ["gamma", "weibull"]'),
    **_OF_VALUES,
    **_OF_ARRIVALS,
}
_ALWAYS_STORED = ("families", "significance", "drop_zeros", "if_rejected")
FIT_KEYS: dict[str, Kind] = {
    "data": ((str,), "the data file's path in quotation marks"),
    "column": ((str, int, list), 'a name, a position from 1, or a pair such as ["date", "time"]'),
    "where": ((dict,), 'a table such as { type = "IN" }'),
    **_METHOD,
    **_READING,
}


def reading_from(arguments: argparse.Namespace) -> ReadOptions:
    """Return the options for reading files that were given on the command line."""
    given = {name: getattr(arguments, name) for name in _READING if name in arguments}
    return ReadOptions(**given)


def method_from(arguments: argparse.Namespace) -> Method:
    """Return the options of the fit that were given on the command line."""
    given = {key: getattr(arguments, key) for key in _METHOD}
    return Method.of({key: value for key, value in given.items() if value is not None})


def _arrival_family(name: object) -> str:
    if (known := str(name).lower()) not in ARRIVAL_FAMILIES:
        raise SettingError(
            f"Arrivals have no family {name!r}. {suggestion(known, ARRIVAL_FAMILIES)}"
        )
    return known


@attrs.frozen
class Column:
    """The values or moments to fit, and which of them are only lower limits, if any are marked."""

    values: NDArray[Any]
    censored: NDArray[np.bool_] | None

    def fingerprint(self) -> str:
        """Return a digest that the order of the rows does not change."""
        if self.values.dtype.kind == "M":  # To the second, as a spreadsheet may save no more.
            seconds = np.sort(self.values.astype("datetime64[s]")).astype("<i8")
            return hashlib.sha256(seconds.tobytes()).hexdigest()
        parts = [self.values]
        if self.censored is not None:
            parts.append(self.values[self.censored])
        # Twelve digits, because a spreadsheet changes the last ones of a double when it saves.
        texts = (" ".join(f"{x:.12g}" for x in (np.sort(part) + 0.0).tolist()) for part in parts)
        return hashlib.sha256(";".join(texts).encode()).hexdigest()


@attrs.frozen
class Method:
    """How a column of a file becomes scenarios."""

    arrivals: bool = False  # Whether the column is a log of moments, and not a sample of values.
    families: list[str] = attrs.Factory(lambda: list(PAPER_FAMILIES))
    significance: float = 0.05
    drop_zeros: bool = False
    if_rejected: str = "stop"
    shift: Any = 0
    rounded_to: float | None = None
    keep_zeros: bool = False
    censored: str | int | None = None  # The column that marks lower limits.
    censored_at: float | None = None  # The cap: values from there up are lower limits.
    cycle: Any = "day"
    step: int = 60
    weekdays: list[str] | None = None
    unit: str = "minutes"

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Method:
        """Return the method with these options, which must all be for one kind of data."""
        arrivals = given.get("arrivals", False)
        for key in given:
            if arrivals and key in _OF_VALUES:
                raise SettingError(f"{key} does not go with arrivals=True. Remove it.")
            if not arrivals and key in _OF_ARRIVALS:
                raise SettingError(f"{key} is for a log. Remove it, or give arrivals=True.")
        names = given.get("families", ARRIVAL_FAMILIES if arrivals else PAPER_FAMILIES)
        if arrivals and not names:
            raise SettingError(f"families is empty. Choose from {', '.join(ARRIVAL_FAMILIES)}.")
        families = [(_arrival_family if arrivals else family_name)(name) for name in names]
        return cls(**{**given, "families": families})

    def __attrs_post_init__(self) -> None:
        if self.if_rejected not in IF_REJECTED:
            raise SettingError(
                f"if_rejected is {self.if_rejected!r}. {suggestion(self.if_rejected, IF_REJECTED)}"
            )
        if self.censored_at is not None:
            real_number("censored_at", self.censored_at, -math.inf, math.inf, "a finite number")

    def read(
        self,
        path: str | Path,
        column: Any,
        where: Mapping[str, object],
        by: str | None,
        reading: ReadOptions,
    ) -> tuple[str, dict[str, Column]]:
        """Return the column's name, and each group's part of it."""
        if self.arrivals:
            name, logs = read_time_groups(path, column, where, by, reading)
            return name, {group: Column(times, None) for group, times in logs.items()}
        if isinstance(column, list):
            raise SettingError("column is a list. For a date and a time, give arrivals=True.")
        if self.censored is None:
            name, plain = read_groups(path, column, where, by, reading)
            return name, {group: Column(values, None) for group, values in plain.items()}
        name, flagged = read_flagged(path, column, self.censored, where, by, reading)
        return name, {group: Column(*pair) for group, pair in flagged.items()}

    def fit(self, column: Column) -> AmbiguitySet:
        """Return the scenarios."""
        if self.arrivals:
            options = {key: getattr(self, key) for key in _OF_ARRIVALS}
            with warnings.catch_warnings(
                action="ignore", category=UserWarning
            ):  # The table has them.
                fitted = AmbiguitySet.fit_arrivals(column.values, **options)
            return fitted._only_arrivals(self.families)
        censored = column.censored
        if self.censored_at is not None:
            capped = column.values >= self.censored_at
            censored = capped if censored is None else censored | capped
        try:
            return AmbiguitySet.fit(
                column.values,
                families=self.families,
                significance=self.significance,
                drop_zeros=self.drop_zeros,
                shift=self.shift,
                rounded_to=self.rounded_to,
                censored=censored,
                keep_zeros=self.keep_zeros,
            )
        except EmptyAmbiguitySetError as error:
            if self.if_rejected == "stop":
                raise
            return error.closest() if self.if_rejected == "closest" else error.empirical()

    def changed_from(self, record: Mapping[str, Any]) -> tuple[str, Any, Any] | None:
        """Return the first key that differs from the stored ``record``, its value then, and now."""
        then = attrs.asdict(Method()) | dict(record)
        now = attrs.asdict(self)
        return next(((key, then[key], now[key]) for key in now if then[key] != now[key]), None)

    def record(self) -> dict[str, Any]:
        """Return the keys to store. Newer keys are omitted at their defaults, as in old studies."""
        defaults = attrs.asdict(Method())
        given = attrs.asdict(self).items()
        return {key: x for key, x in given if key in _ALWAYS_STORED or x != defaults[key]}


@attrs.frozen
class Input:
    """One input that a study file fits from data."""

    place: str  # Its table in the study file, such as "[fit.service]".
    path: Path
    column: str | int | list[str | int] | None
    where: dict[str, Any]
    reading: ReadOptions
    method: Method

    @classmethod
    @options_as(as_key)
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
            ReadOptions(**{key: table[key] for key in _READING if key in table}),
            Method.of({key: table[key] for key in _METHOD if key in table}),
        )

    def fit(self) -> tuple[AmbiguitySet, dict[str, Any]]:
        """Return the scenarios, and the record of their origin to store with the study."""
        source, column = self._source(), self._read()
        with reworded(DataError, f"{self.place}, from {self.path}: "), options_as(as_key):
            fitted = self.method.fit(column)
        record = {"source": source, "count": column.values.size, "values": column.fingerprint()}
        return fitted, record | self.method.record()

    def change(self, record: Mapping[str, Any]) -> str | None:
        """Say what differs from the stored ``record``, if anything does, without fitting."""
        if changed := self.method.changed_from(record):
            key, *values = changed
            then, now = ("not set" if value is None else repr(value) for value in values)
            return f"{key} in {self.place} was {then}, and is now {now}"
        if self._source() == record.get("source"):
            return None
        # Other bytes may hold the same values: the file was sorted, or saved in another way.
        column = self._read()
        if column.fingerprint() == record.get("values"):
            return None
        return (
            f"the data that {self.place} reads from {self.path} have changed "
            f"({record.get('count')} values then, {column.values.size} now)"
        )

    @options_as(as_key)
    def _read(self) -> Column:
        return self.method.read(self.path, self.column, self.where, None, self.reading)[1][""]

    def _source(self) -> str:
        """Return a digest of the file and of how it is read, which is quicker than reading it."""
        # Stored studies hold digests of exactly this text, so later options join it only if set.
        options = attrs.astuple(self.reading)
        how = repr((self.column, self.where, (*options[:7], "toml", *filter(None, options[7:]))))
        return hashlib.sha256(how.encode() + read_bytes(self.path)).hexdigest()
