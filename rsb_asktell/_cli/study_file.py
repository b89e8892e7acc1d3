"""The study file: TOML, read and checked."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from rsb_asktell._cli.fitting import FIT_KEYS, Input
from rsb_asktell._cli.keys import FLAG, NUMBER, TABLE, TEXT, WHOLE, Kind, check_keys, suggestion
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import as_field
from rsb_asktell._procedures import PROCEDURES, Procedure
from rsb_asktell._simulators import Command
from rsb_asktell._tables import read_text

_TOP: dict[str, Kind] = {
    "alternatives": ((list, int), "a list such as [8, 9, 10], or a count"),
    "scenarios": (
        (list, int, dict),
        "a list, a count, or a table with a list for each alternative",
    ),
    "seed": WHOLE,
    "direction": TEXT,
    "crn": FLAG,
    "procedure": ((dict,), 'a table: [procedure], then name = "adaptive" and delta = 0.5'),
    "fit": TABLE,
    "simulator": TABLE,
}
_SIMULATOR: dict[str, Kind] = {
    "function": ((str,), 'text such as "model.py:simulate"'),
    "command": ((list,), 'a list of the program and its arguments, such as ["Rscript", "model.R"]'),
    "timeout": NUMBER,
}
_HOMES = {
    **dict.fromkeys(FIT_KEYS, "under [fit]"),
    **dict.fromkeys(_SIMULATOR, "under [simulator]"),
    **dict.fromkeys(("name", "delta", "alpha", "n0", "budget"), "under [procedure]"),
    **dict.fromkeys(_TOP, "at the top, above the first [table]"),
}


@attrs.frozen
class StudyFile:
    """What a study file says."""

    path: Path
    alternatives: Any
    scenarios: Any  # None if they are fitted.
    inputs: dict[str, Input]  # The name is "" where [fit] describes a single input.
    procedure: Procedure
    options: dict[str, Any]  # Further keywords of `Study`.
    simulator: Command | str | None  # Text names a Python function.

    @property
    def storage(self) -> Path:
        """Where the study is kept."""
        return self.path.with_suffix(".db")


def read_study_file(path: Path) -> StudyFile:
    """Read a study file. This opens no data file and imports no simulator."""
    text = read_text(path)
    with errors_in(path):
        top = _parse(text)
        check_keys(top, _TOP, "at the top", ["alternatives", "procedure"], _HOMES)
        if ("scenarios" in top) == ("fit" in top):
            raise SettingError("Give one of the two: scenarios, or a [fit] table that makes them.")
        alternatives = _with_tuples(top["alternatives"])
        return StudyFile(
            path,
            alternatives,
            _scenarios(_with_tuples(top.get("scenarios")), alternatives),
            _inputs(top["fit"], path.parent) if "fit" in top else {},
            _procedure(top["procedure"]),
            {key: top[key] for key in ("seed", "direction", "crn") if key in top},
            _simulator(top["simulator"], path.parent) if "simulator" in top else None,
        )


@contextmanager
def errors_in(path: Path) -> Iterator[None]:
    """Put the file's name before the message of a SettingError."""
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        advice = "Text needs straight quotation marks, and a number a decimal point."
        if "\xa0" in line:
            advice = "That line has a no-break space, as pasted text may. Type a plain one."
        elif "\\" in line:
            advice = "Write a path with / in place of \\, or in single quotation marks."
        raise SettingError(f"This is not valid TOML: {error}, in {line!r:.100}. {advice}") from None
    except RecursionError:
        raise SettingError("Its lists or tables are nested too deeply.") from None


def _with_tuples(value: Any) -> Any:
    """Turn TOML's arrays into tuples, which a simulator can use as keys."""
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _scenarios(given: Any, alternatives: Any) -> Any:
    """Return the scenarios for `Study`. TOML's keys are text, so they must be matched."""
    if not isinstance(given, dict):
        return given
    if isinstance(alternatives, int):
        alternatives = range(min(alternatives, len(given) + 1))
    by_key = {str(as_field(alternative)): alternative for alternative in alternatives}
    if any(
        isinstance(part, dict) for a in alternatives for part in (a if type(a) is tuple else [a])
    ):
        raise SettingError(
            "Alternatives that are tables cannot each have their own scenarios. Give them names, "
            "or give one list of scenarios."
        )
    for key in given:
        if key not in by_key:
            raise SettingError(
                f"[scenarios] has the key {key!r}, which is not an alternative. "
                f"{suggestion(key, by_key)} Scenarios for all alternatives go in a list, as in "
                'scenarios = [{ name = "low", rate = 9 }]. To fit them from data, use [fit].'
            )
    return {by_key[key]: own for key, own in given.items()}


def _inputs(table: dict[str, Any], folder: Path) -> dict[str, Input]:
    named = [name for name, value in table.items() if isinstance(value, dict) and name != "where"]
    if not named or "data" in table.keys() - named:
        return {"": Input.of(table, "[fit]", folder, _HOMES)}
    if loose := [key for key in table if key not in named]:
        raise SettingError(f"[fit] has several inputs, so move {loose[0]!r} to [fit.{named[0]}].")
    return {name: Input.of(table[name], f"[fit.{name}]", folder, _HOMES) for name in named}


def _procedure(table: dict[str, Any]) -> Procedure:
    name = str(table.get("name", "adaptive"))
    by_letters = {known.replace("_", ""): kind for known, kind in PROCEDURES.items()}
    kind = by_letters.get(re.sub("[-_ ]", "", name.lower()))
    if kind is None:
        raise SettingError(f"Unknown procedure {name!r}. {suggestion(name, PROCEDURES)}")
    fields = [field for field in kind.__attrs_attrs__ if field.init]
    kinds = {"name": TEXT} | {
        f.name: TEXT if isinstance(f.default, str) else NUMBER for f in fields
    }
    required = [field.name for field in fields if field.default is attrs.NOTHING]
    check_keys(table, kinds, f"in [procedure] {kind._name!r}", required, _outside("[procedure]"))
    return kind(**{key: value for key, value in table.items() if key != "name"})


def _simulator(table: dict[str, Any], folder: Path) -> Command | str:
    check_keys(table, _SIMULATOR, "in [simulator]", (), _HOMES)
    if ("function" in table) == ("command" in table):
        raise SettingError("In [simulator], give one of the two: function, or command.")
    if "command" in table:
        limit = {"timeout": table["timeout"]} if "timeout" in table else {}
        return Command(table["command"], cwd=folder, **limit)
    if "timeout" in table:
        raise SettingError("timeout in [simulator] limits a command, not a function. Remove it.")
    return str(table["function"])


def _outside(table: str) -> dict[str, str]:
    return {key: home for key, home in _HOMES.items() if table not in home}
