"""What a study file asks: its objective or costs, its constraints, bounds and baseline."""

from __future__ import annotations

import warnings
from typing import Any

from rsb_asktell._cli.keys import NUMBER, Kind, check_keys
from rsb_asktell._cli.study_file.labels import by_alternative, positions_by_key
from rsb_asktell._cli.study_file.toml import with_tuples
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import AtLeast, AtMost, Constraint, Costs, Listing

_EXAMPLE = "wait = { at_most = 10, tolerance = 0.5 }"
QUESTION_KEYS: dict[str, Kind] = {
    "objective": ((str, dict), "an output's name, or a table of weights (known costs are costs)"),
    "costs": ((str, list, dict), '"alternative", a list of numbers, or a table by alternative'),
    "constraints": ((dict,), f"a table: [constraints], then {_EXAMPLE}"),
    "bounds": ((list, dict), "[low, high], or a table of these by output"),
    "baseline": ((str, int, float, bool, list, dict), "an alternative or its name"),
}
_LIMITS = {"at_most": AtMost, "at_least": AtLeast}


def question_of(top: dict[str, Any], alternatives: Listing) -> dict[str, Any]:
    """Return the keywords of `Study` that the file's `QUESTION_KEYS` stand for."""
    given = {key: with_tuples(top[key]) for key in QUESTION_KEYS if key in top}
    objective = given.get("objective")
    if "costs" in given:
        if objective is not None:
            raise SettingError(
                "Give one of the two: objective, or costs. To add a known cost to a simulated "
                "one, have the simulator give both as outputs, and weigh them in objective."
            )
        given["objective"] = Costs.of(alternatives.labels, _costs(given.pop("costs"), alternatives))
    elif objective == "alternative":
        raise SettingError(
            'objective names an output. To choose by the alternative itself: costs = "alternative".'
        )
    elif objective is None and given.get("constraints"):
        raise SettingError(
            "There are constraints, but nothing to choose by among the alternatives that meet "
            'them. At the top, add objective = "NAME OF AN OUTPUT", or costs = "alternative".'
        )
    elif isinstance(objective, dict) and objective.keys() == positions_by_key(alternatives).keys():
        # Outputs could have the same names, so this is only a warning.
        note = "The keys of objective are alternatives. If those are their costs, write costs =."
        warnings.warn(note, stacklevel=1)
    if "constraints" in given:
        given["constraints"] = [
            each for item in top["constraints"].items() for each in _constraints(*item)
        ]
    return given


def _costs(given: Any, alternatives: Listing) -> Any:
    advice = "Give a cost for each alternative; weights of outputs go in objective."
    if isinstance(given, dict):
        return by_alternative(given, alternatives, "costs", advice)
    if isinstance(given, tuple):
        if len(given) != (count := len(alternatives.labels)):
            raise SettingError(f"costs has {len(given)} entries for {count} alternatives. {advice}")
        return given
    if given != "alternative":
        raise SettingError(
            f"costs must be {QUESTION_KEYS['costs'][1]}, not {given!r}. For a cost that is "
            "simulated, name its output in objective."
        )
    if not all(type(label) in (int, float) for label in alternatives.labels):
        raise SettingError(
            'costs = "alternative" needs alternatives that are numbers. Give a list of their costs.'
        )
    return alternatives.labels


def _constraints(output: str, table: Any) -> list[Constraint]:
    if not isinstance(table, dict):
        raise SettingError(
            f"{output} in [constraints] is {table!r:.80}. Give each output a line such as "
            f"{_EXAMPLE}, and put other keys at the top, above the first [table]."
        )
    place = f"in the constraint on {output!r}"
    check_keys(table, dict.fromkeys([*_LIMITS, "tolerance"], NUMBER), place)
    if "tolerance" not in table or len(table) == 1:
        raise SettingError(
            f"The constraint on {output!r} needs at_most or at_least, and a tolerance: an "
            f"alternative that meets the limit by less may be passed over. For example, {_EXAMPLE}."
        )
    return [
        kind(output, table[key], tolerance=table["tolerance"])
        for key, kind in _LIMITS.items()
        if key in table
    ]
