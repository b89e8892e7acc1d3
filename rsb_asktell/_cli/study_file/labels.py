"""The alternatives and scenarios of a study file, whose tables have only text for keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rsb_asktell._cli.keys import suggestion
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Listing, OwnScenarios, as_field


def positions_by_key(alternatives: Listing) -> dict[str, int]:
    """Return each alternative's position, by its key in a table: its name, or its value."""
    keys = alternatives.names or [str(as_field(label)) for label in alternatives.labels]
    return {key: place for place, key in enumerate(keys)}


def by_alternative(
    table: Mapping[str, Any], alternatives: Listing, what: str, advice: str
) -> list[Any]:
    """Return the entry of ``table`` for each alternative."""
    known = positions_by_key(alternatives)
    if len(known) < len(alternatives.labels):
        raise SettingError(f"Two alternatives have the same key in {what}. Give them names.")
    for key in table:
        if key not in known:
            raise SettingError(
                f"{what} has the key {key!r}, which is not an alternative. "
                f"{suggestion(key, known)} {advice}"
            )
    for key in known:
        if key not in table:
            raise SettingError(f"{what} has no entry for alternative {key}. {advice}")
    return [table[key] for key in known]


def scenarios_of(given: Any, alternatives: Listing, belongs: Mapping[str, str]) -> Any:
    """Return the scenarios for `Study`. A table names them, unless its keys are alternatives."""
    if not isinstance(given, dict):
        return given
    values = (str(as_field(label)) for label in alternatives.labels)
    known = {*positions_by_key(alternatives), *values}
    if {key.casefold() for key in known}.isdisjoint(key.casefold() for key in given):
        check_names(given, "scenarios", belongs, alternatives)
        return given
    advice = (
        "Keys that are alternatives give each its own list of scenarios. To name scenarios for "
        "all, use names that no alternative has."
    )
    lists = by_alternative(given, alternatives, "[scenarios]", advice)
    if alternatives.names and not all(isinstance(own, tuple | dict) for own in lists):
        raise SettingError(f"The scenarios have the names of the alternatives. {advice}")
    return OwnScenarios(lists)


def check_names(
    table: Mapping[str, Any], what: str, belongs: Mapping[str, str], alternatives: Listing
) -> None:
    """Refuse a setting that was typed below this table's heading, where it would be a name."""
    for key, value in table.items():
        if key == "baseline":  # It is a natural name too, but then its value is like the others.
            alike = any(type(other) is type(value) for k, other in table.items() if k != key)
            is_alternative = str(as_field(value)) in positions_by_key(alternatives)
            if alike or len(table) == 1 or not is_alternative:
                continue
        if key in belongs:
            raise SettingError(
                f"The key {key!r} is in [{what}], but belongs {belongs[key]}. If it is a name, "
                "choose another."
            )
