"""The options that settle what a file leaves open."""

from __future__ import annotations

import attrs

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._tables.cells import literal

_CHOICES = {
    "decimal": (".", ","),
    "durations": ("m:s", "h:m"),
    "summaries": ("keep", "drop"),
    "date_order": ("dmy", "mdy", "ymd"),
}


@attrs.frozen(kw_only=True)
class ReadOptions:
    """The options of `read_column` and `read_times` that say how a file is written."""

    decimal: str | None = None
    delimiter: str | None = None
    durations: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | None = None
    drop_missing: bool = False
    summaries: str | None = None
    date_order: str | None = None

    def __attrs_post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                expected = " or ".join(map(literal, choices))
                raise SettingError(f"{name} must be {expected}, not {value!r}.")
        mark = self.delimiter
        if mark not in (None, "tab") and (
            not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'
        ):
            raise SettingError(f'delimiter must be one character or "tab", not {mark!r}.')
        if self.header is not None:
            whole_number("header", self.header, 0)
        if self.encoding is not None:
            try:
                b"0".decode(self.encoding, "ignore")
            except (LookupError, TypeError, ValueError):
                raise SettingError(
                    f'encoding must be a name such as "utf-8" or "cp1252", not {self.encoding!r}.'
                ) from None
