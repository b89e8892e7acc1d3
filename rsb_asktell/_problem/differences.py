"""How the settings that someone gives differ from those of a stored study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from attrs import asdict, frozen

from rsb_asktell._problem.definition import Definition
from rsb_asktell._procedures import Procedure


@frozen
class Difference:
    """One setting that differs."""

    setting: str
    stored: Any
    given: Any
    extensible: bool = False  # Whether a study can be extended by this setting.

    def first_parts(self) -> tuple[object, object]:
        """Return the stored and the given value, or only their first parts that differ."""
        stored, given = self.stored, self.given
        while isinstance(stored, tuple) and isinstance(given, tuple) and len(stored) == len(given):
            stored, given = next((a, b) for a, b in zip(stored, given, strict=True) if a != b)
        return stored, given


def differences(
    stored: tuple[Definition, Procedure], given: tuple[Definition, Procedure]
) -> Iterator[Difference]:
    """Yield each setting of a study or of its procedure that differs."""
    then, now = (
        {**definition.settings(), "procedure": procedure._name, **asdict(procedure)}
        for definition, procedure in (stored, given)
    )
    for setting in then:
        if setting in now and then[setting] != now[setting]:
            yield Difference(setting, then[setting], now[setting], setting == stored[1]._extensible)
