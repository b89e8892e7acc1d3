"""What a study file asks: its objective or costs, its constraints, bounds, baseline and start."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from typing import Any

from rsb_asktell._checks import did_you_mean
from rsb_asktell._cli.keys import NUMBER, Kind, check_keys
from rsb_asktell._cli.study_file.factors import weights_of
from rsb_asktell._cli.study_file.labels import by_alternative, positions_by_key
from rsb_asktell._cli.study_file.toml import with_tuples
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import AtLeast, AtMost, Constraint, Costs, Exactly, Listing, Space

_EXAMPLE = "wait = { at_most = 10, tolerance = 0.5 }"
QUESTION_KEYS: dict[str, Kind] = {
    "objective": ((str, dict), "an output's name, or a table of weights (known costs are costs)"),
    "costs": ((str, list, dict), '"alternative", a list of numbers, or a table by alternative'),
    "constraints": ((dict,), f"a table: [constraints], then {_EXAMPLE}"),
    "bounds": ((list, dict), "[low, high], or a table of these by output"),
    "baseline": ((str, int, float, bool, list, dict), "an alternative or its name"),
    "start": ((list, dict), "a list of designs, such as [{ desks = 3, kiosks = 1 }]"),
}
_LIMITS = {"at_most": AtMost, "at_least": AtLeast}
_CONSTRAINT_KEYS: dict[str, Kind] = {
    **dict.fromkeys([*_LIMITS, "exactly", "tolerance"], NUMBER),
    "weights": ((dict,), "a table such as { late = 1, patients = -0.1 }"),
}


def question_of(top: dict[str, Any], alternatives: Listing, space: Space | None) -> dict[str, Any]:
    """Return the keywords of `Study` that the file's `QUESTION_KEYS` stand for."""
    given = {key: with_tuples(top[key]) for key in QUESTION_KEYS if key in top}
    if "constraints" in given:
        lists = (_constraints(name, table, space) for name, table in top["constraints"].items())
        given["constraints"] = [each for own in lists for each in own]
    objective = given.get("objective")
    if "costs" in given:
        if space:
            raise SettingError(
                "With [factors], a known cost is the sum of their prices. In place of costs, write "
                f"objective = {{ {next(iter(space.factors))} = 300, ... }}."
            )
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
    elif objective is None and any(each.tolerance for each in given.get("constraints", ())):
        known = "the factors' prices" if space else 'costs = "alternative"'
        raise SettingError(
            "There are constraints, but nothing to choose by among the alternatives that meet "
            f'them. At the top, add objective = "NAME OF AN OUTPUT", or {known}.'
        )
    elif isinstance(objective, dict) and space:
        given["objective"] = weights_of(objective, space)
    elif isinstance(objective, dict) and objective.keys() == positions_by_key(alternatives).keys():
        # Outputs could have the same names, so this is only a warning.
        note = "The keys of objective are alternatives. If those are their costs, write costs =."
        warnings.warn(note, stacklevel=1)
    return given


def names_of_sums(top: dict[str, Any], space: Space | None) -> dict[str, str]:
    """Return what results call each limited sum, by its name in [constraints]."""
    return {
        name: limit.name
        for name, table in top.get("constraints", {}).items()
        for limit in _constraints(name, table, space)
        if limit.tolerance and name not in limit._weights
    }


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


def _constraints(name: str, table: Any, space: Space | None) -> list[Constraint]:
    if not isinstance(table, dict):
        raise SettingError(
            f"{name} in [constraints] is {table!r:.80}. Give each output a line such as "
            f"{_EXAMPLE}, and put other keys at the top, above the first [table]."
        )
    check_keys(table, _CONSTRAINT_KEYS, f"in the constraint on {name!r}")
    factors = space.factors if space else {}
    weights = weights_of(table.get("weights", {name: 1}), space)
    outputs = [key for key in weights if key not in factors]
    if "exactly" in table:
        _check_total(name, table, outputs, factors)
        return [Exactly(weights, table["exactly"])]
    if table.keys().isdisjoint(_LIMITS) or (outputs and "tolerance" not in table):
        misspelt = "".join(did_you_mean(output, factors) for output in outputs)
        raise SettingError(
            f"The constraint on {name!r} needs at_most or at_least, and a tolerance: an "
            f"alternative that meets the limit by less may be passed over. For example, {_EXAMPLE}."
            + (f" Only a rule on factors alone has no tolerance.{misspelt}" if factors else "")
        )
    if weights and not outputs and "tolerance" in table:
        raise SettingError(
            f"The constraint on {name!r} is a rule on factors, which is checked exactly. Remove "
            "its tolerance. If you mean an output, give it a name that no factor has."
        )
    limited = weights if "weights" in table or not outputs else name
    return [
        kind(limited, table[key], tolerance=table.get("tolerance"))
        for key, kind in _LIMITS.items()
        if key in table
    ]


def _check_total(
    name: str, table: dict[str, Any], outputs: list[str], factors: Collection[str]
) -> None:
    if outputs:
        raise SettingError(
            f"exactly in the constraint on {name!r} is for factors, and {outputs[0]!r} is not "
            f"one.{did_you_mean(outputs[0], factors)} Give it weights of [factors], or for an "
            "output, use at_least, at_most and a tolerance."
        )
    if others := sorted(table.keys() - {"exactly", "weights"}):
        raise SettingError(
            f"The constraint on {name!r} has exactly, which fixes its total. Remove {others[0]}."
        )
