"""Labels as flat fields: a program's arguments, and the columns of a sheet."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from rsb_asktell._inputs import Arrivals, Distribution
from rsb_asktell._problem.labels import Label, plain
from rsb_asktell._problem.request import Request

Field = str | float | None

FIXED_FIELDS = ("id", "alternative", "scenario", "replication", "seed")

_RESERVED = {*FIXED_FIELDS, "value", "parameters"}


def fixed_fields(request: Request) -> list[Field]:
    """Return the `FIXED_FIELDS` of a request for one replication."""
    labels = map(as_field, (request.alternative, request.scenario))
    return [request.id, *labels, request.start, request.seeds[0]]


def as_field(label: Label) -> Field:
    """Return a label as one cell or argument. It adds no comma, so that a shell can split rows."""
    label = plain(label)
    if isinstance(label, Distribution | Arrivals):
        return label.name
    if isinstance(label, dict):
        return " ".join(f"{key}={as_text(as_field(item))}" for key, item in label.items())
    if isinstance(label, tuple | list):
        return " ".join(as_text(as_field(item)) for item in label)
    return as_text(label) if isinstance(label, bool) else label


def parameters(
    alternative: Label, scenario: Label, times: Callable[[Arrivals], Field] | None = None
) -> dict[str, Field]:
    """Return the parts of both labels, under names that clash with no fixed field or each other.

    With ``times``, each `Arrivals` has one more part of that name, which that function gives.
    """
    alternative, scenario = plain(alternative), plain(scenario)
    named: dict[str, Field] = {}
    stem = "scenario_" if isinstance(scenario, tuple | list) else ""
    for owner, parts in (
        ("scenario_", _parts(scenario, stem, times)),
        ("alternative_", _parts(alternative, "alternative_", times)),
    ):
        for name, value in parts:
            if owner == "scenario_" and name.startswith("alternative_"):
                name = owner + name
            while name in named or name.strip().casefold() in _RESERVED:
                name = owner + name
            named[name] = value
    return named


def _parts(
    label: Label, stem: str, times: Callable[[Arrivals], Field] | None
) -> Iterator[tuple[str, Field]]:
    if isinstance(label, Arrivals) and times:
        label = {"times": times(label), **label.parameters}
    elif isinstance(label, Distribution | Arrivals):
        label = label.parameters
    elif isinstance(label, tuple | list):
        label = dict(enumerate(label, 1))
    if isinstance(label, dict):
        for key, item in label.items():
            if not isinstance(item, dict | tuple | list):
                yield f"{stem}{key}", as_field(item)
            yield from _parts(item, f"{stem}{key}_", times)


def as_text(field: object) -> str:
    return "" if field is None else str(field).lower() if isinstance(field, bool) else str(field)
