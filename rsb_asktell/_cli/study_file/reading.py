"""The study file: TOML, read and checked."""

from __future__ import annotations

import json
import os
import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import attrs

from rsb_asktell._cli.fitting import FIT_KEYS, Input
from rsb_asktell._cli.keys import FLAG, NUMBER, TABLE, TEXT, WHOLE, Kind, check_keys, suggestion
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._cli.study_file.factors import check_start_is_at_top, space_of
from rsb_asktell._cli.study_file.labels import check_names, scenarios_of
from rsb_asktell._cli.study_file.question import QUESTION_KEYS, names_of_sums, question_of
from rsb_asktell._cli.study_file.toml import parse, with_tuples
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import Listing, Space, list_alternatives
from rsb_asktell._procedures import PROCEDURES, Procedure, Search
from rsb_asktell._simulators import Command
from rsb_asktell._study import CARRIED_FROM, Study
from rsb_asktell._tables import read_text

_TOP: dict[str, Kind] = {
    "alternatives": ((list, int, dict), "a list such as [8, 9, 10], a count, or a table of names"),
    "factors": ((dict,), "a table: [factors], then desks = { from = 2, to = 9 } and so on"),
    "scenarios": ((list, int, dict), "a list, a count, or a table"),
    **QUESTION_KEYS,
    "outputs": ((list,), 'a list of names, such as ["wait", "busy"]'),
    "seed": WHOLE,
    "direction": TEXT,
    "crn": FLAG,
    "metadata": ((dict,), 'a table such as { model = "2.1" }'),
    "procedure": ((dict,), 'a table: [procedure], then name = "adaptive" and delta = 0.5'),
    "fit": TABLE,
    "simulator": TABLE,
    "words": TABLE,
    "units": TABLE,
}
_SIMULATOR: dict[str, Kind] = {
    "function": ((str,), 'text such as "model.py:simulate"'),
    "command": ((list,), 'a list of the program and its arguments, such as ["Rscript", "model.R"]'),
    "timeout": NUMBER,
}
# Where each key belongs, for a message about one that is in the wrong table.
_BELONGS = {
    **dict.fromkeys(FIT_KEYS, "under [fit]"),
    **dict.fromkeys(_SIMULATOR, "under [simulator]"),
    **{f.name: "under [procedure]" for kind in PROCEDURES.values() for f in kind.__attrs_attrs__},
    "name": "under [procedure]",
    **dict.fromkeys(_TOP, "at the top, above the first [table]"),
}
# Keys that are more likely a setting typed below the wrong heading than a name.
_NOT_NAMES = {key: _BELONGS[key] for key in {*_TOP, "data"} - {"metadata", "factors", "start"}}
_OWN_METADATA = ("fit", CARRIED_FROM)  # What the command keeps there, beside the user's.


@attrs.frozen
class StudyFile:
    """What a study file says."""

    path: Path
    alternatives: Any
    scenarios: Any  # None if they are fitted.
    inputs: dict[str, Input]  # The name is "" where [fit] describes a single input.
    procedure: Procedure
    options: dict[str, Any]  # Further keywords of `Study`.
    metadata: dict[str, Any] | None
    simulator: Command | str | None  # Text names a Python function.
    outputs: tuple[str, ...] | None  # For sheets, beside those that decide.
    words: dict[str, str]  # For the report, as are the units.
    units: dict[str, str]

    @property
    def storage(self) -> Path:
        """Where the study is kept."""
        return self.path.with_suffix(".db")

    @property
    def assessment(self) -> Path:
        """Where its assessment is kept."""
        return self.path.with_suffix(".assessment.db")

    @property
    def model_files(self) -> list[Path]:
        """The files that [simulator] names."""
        if isinstance(self.simulator, Command):
            names = list(self.simulator.arguments)
        else:
            module = (self.simulator or "").rpartition(":")[0]
            names = [module, f"{module}.py"]
        paths = (self.path.parent / name for name in names)
        return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (it never raises)

    def study(self, scenarios: Any, metadata: dict[str, Any] | None, **options: Any) -> Study:
        """Return the study on these scenarios. The file's own settings win over those given."""
        if self.metadata is not None:
            own = {key: metadata[key] for key in _OWN_METADATA if metadata and key in metadata}
            metadata = self.metadata | own or None
        options |= self.options
        return Study(self.alternatives, scenarios, self.procedure, metadata=metadata, **options)


def read_study_file(path: Path) -> StudyFile:
    """Read a study file. This opens no data file and imports no simulator."""
    text = read_text(path)
    with errors_in(path):
        top = parse(text, path.parent)
        required = ["procedure"] if "factors" in top else ["alternatives", "procedure"]
        check_keys(top, _TOP, "at the top", required, _BELONGS)
        if ("scenarios" in top) == ("fit" in top):
            raise SettingError("Give one of the two: scenarios, or a [fit] table that makes them.")
        check_start_is_at_top(top)
        procedure = _procedure(top["procedure"])
        alternatives, listed = _alternatives(top, procedure)
        space = alternatives if isinstance(alternatives, Space) else None
        options = {key: top[key] for key in ("seed", "direction", "crn") if key in top}
        return StudyFile(
            path,
            alternatives,
            scenarios_of(with_tuples(top.get("scenarios")), listed, _NOT_NAMES),
            _inputs(top["fit"], path.parent) if "fit" in top else {},
            procedure,
            {"crn": True} | options | question_of(top, listed, space),
            _metadata(top["metadata"]) if "metadata" in top else None,
            _simulator(top["simulator"], path.parent) if "simulator" in top else None,
            _outputs(top["outputs"]) if "outputs" in top else None,
            _texts(top, "words", space),
            _texts(top, "units", space),
        )


def errors_in(path: Path) -> AbstractContextManager[None]:
    """Put the file's name before the message of a SettingError."""
    return reworded(SettingError, f"{path}: ")


def user_metadata(metadata: dict[str, Any] | None) -> dict[str, Any]:
    """Return a study's metadata without what the command keeps there."""
    return {key: value for key, value in (metadata or {}).items() if key not in _OWN_METADATA}


def _metadata(table: dict[str, Any]) -> dict[str, Any]:
    for key in table:
        if key in _OWN_METADATA:
            raise SettingError(f"The key {key!r} in [metadata] is reserved. Choose another name.")
        if key in _TOP and key != "start":  # It would otherwise be ignored without a word.
            raise SettingError(f"The key {key!r} is in [metadata], but belongs {_BELONGS[key]}.")
    with_dates_as_text: dict[str, Any] = json.loads(json.dumps(table, default=str))
    return with_dates_as_text


def _alternatives(top: dict[str, Any], procedure: Procedure) -> tuple[Any, Listing]:
    """Return the alternatives for `Study`, and those that other keys may refer to by name."""
    if "factors" in top:
        if "alternatives" in top:
            raise SettingError("Give one of the two: alternatives, or [factors].")
        return space_of(top["factors"], _NOT_NAMES), Listing(())
    if procedure._searches:
        instead = "adaptive" if isinstance(procedure, Search) else "fixed_budget"
        raise SettingError(
            "A search moves between designs by their factors. In place of alternatives, give "
            f'{_TOP["factors"][1]}. For a list, use the procedure "{instead}".'
        )
    alternatives = with_tuples(top["alternatives"])
    listed = list_alternatives(alternatives)
    if isinstance(alternatives, dict):
        check_names(alternatives, "alternatives", _NOT_NAMES, listed)
    return alternatives, listed


def _outputs(names: list[Any]) -> tuple[str, ...]:
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise SettingError(f"outputs must be {_TOP['outputs'][1]}, not {names!r:.80}.")
    return tuple(names)


def _texts(top: dict[str, Any], name: str, space: Space | None) -> dict[str, str]:
    table: dict[str, str] = top.get(name, {})
    for key, value in table.items():
        misplaced = key in ("direction", "baseline") or (key, value) == ("costs", "alternative")
        if key in top.get("factors", ()):
            continue
        if misplaced or (key in _TOP and not isinstance(value, str)):
            raise SettingError(f"The key {key!r} is in [{name}], but belongs {_BELONGS[key]}.")
    check_keys(table, dict.fromkeys(table, TEXT), f"in [{name}]")
    sums = names_of_sums(top, space)
    return {sums.get(key, key): text for key, text in table.items()}


def _inputs(table: dict[str, Any], folder: Path) -> dict[str, Input]:
    named = [name for name, value in table.items() if isinstance(value, dict) and name != "where"]
    if not named or "data" in table.keys() - named:
        return {"": Input.of(table, "[fit]", folder, _BELONGS)}
    if loose := [key for key in table if key not in named]:
        raise SettingError(f"[fit] has several inputs, so move {loose[0]!r} to [fit.{named[0]}].")
    return {name: Input.of(table[name], f"[fit.{name}]", folder, _BELONGS) for name in named}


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
    check_keys(table, _SIMULATOR, "in [simulator]", (), _BELONGS)
    if ("function" in table) == ("command" in table):
        raise SettingError("In [simulator], give one of the two: function, or command.")
    if "command" in table:
        limit = {"timeout": table["timeout"]} if "timeout" in table else {}
        return Command(table["command"], cwd=folder, **limit)
    if "timeout" in table:
        raise SettingError("timeout in [simulator] limits a command, not a function. Remove it.")
    return str(table["function"])


def _outside(table: str) -> dict[str, str]:
    return {key: where for key, where in _BELONGS.items() if table not in where}
