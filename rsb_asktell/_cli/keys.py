"""Checks of the keys in one table of a study file."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import SettingError

# The types that a key may have, and those in words.
Kind = tuple[tuple[type, ...], str]

TEXT: Kind = (str,), "text in quotation marks"
WHOLE: Kind = (int,), "a whole number"
NUMBER: Kind = (int, float), "a number"
FLAG: Kind = (bool,), "true or false"
TABLE: Kind = (dict,), "a table"


def check_keys(
    table: Mapping[str, Any],
    kinds: Mapping[str, Kind],
    place: str,
    required: Collection[str] = (),
    elsewhere: Mapping[str, str] | None = None,
) -> None:
    """Refuse a key that is unknown, missing or of the wrong type.

    ``elsewhere`` says where the keys of the file's other tables belong.
    """
    for key, value in table.items():
        if key not in kinds:
            if elsewhere and key in elsewhere:
                raise SettingError(f"The key {key!r} is {place}, but belongs {elsewhere[key]}.")
            raise SettingError(f"Unknown key {key!r} {place}. {suggestion(key, kinds)}")
        types, words = kinds[key]
        if type(value) not in types:
            raise SettingError(f"{key} {place} must be {words}, not {value!r:.80}.")
    for key in required:
        if key not in table:
            raise SettingError(f"The key {key!r} is missing {place}. It takes {kinds[key][1]}.")


def suggestion(word: str, known: Collection[str]) -> str:
    """Return a sentence with the known word nearest to ``word``, or else with all of them."""
    return did_you_mean(word, known).lstrip() or f"Choose from {', '.join(known)}."
