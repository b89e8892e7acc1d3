"""How a study file differs from its stored study."""

from __future__ import annotations

from typing import Any, NamedTuple

from rsb_asktell._cli.study_file import StudyFile, errors_in, user_metadata
from rsb_asktell._problem import Constraint, Costs, Difference, Space, describe
from rsb_asktell._study import Study


class Change(NamedTuple):
    """A difference in words, and whether the stored values may still fit."""

    words: str
    same_random_numbers: bool = True
    same_metadata: bool = True


def change_of(file: StudyFile, stored: Study) -> Change | None:
    """Say what has changed, apart from what only extends the study."""
    of_input = changed_input(file, stored)
    scenarios = stored.scenarios[0] if file.inputs else file.scenarios
    if of_input and file.inputs:  # Avoid a new fit: any scenarios do for comparing the rest.
        scenarios = 1
    with errors_in(file.path):
        wanted = file.study(scenarios, seed=stored.seed, metadata=stored.metadata)
    found = {
        each.setting: each
        for each in stored._differences(wanted)
        if not (each.extensible and file.procedure._goes_beyond(stored.procedure))
    }
    if fatal := found.get("seed") or found.get("crn"):
        return Change(_words(fatal), same_random_numbers=False)
    if not (of_input or found):
        return None
    # Without common random numbers, a system's stream follows from its place.
    moved = bool(of_input) or "alternatives" in found or "scenarios" in found
    if "metadata" in found:
        was, is_now = user_metadata(stored.metadata), user_metadata(wanted.metadata)
        words = _words(Difference("metadata", was or None, is_now or None))
    else:
        words = of_input or _words(found.get("procedure") or next(iter(found.values())))
    return Change(words, stored.crn or not moved, "metadata" not in found)


def changed_input(file: StudyFile, stored: Study) -> str | None:
    """Say how the fitted inputs have changed, if they have."""
    records = (stored.metadata or {}).get("fit")
    records = records if isinstance(records, dict) else {}
    if list(records) != list(file.inputs):
        then, now = (
            ", ".join(f"[fit.{name}]" if name else "[fit]" for name in names) or "scenarios"
            for names in (records, file.inputs)
        )
        return f"the scenarios came from {then}, and now come from {now}"
    changes = (each.change(records[name]) for name, each in file.inputs.items())
    return next(filter(None, changes), None)


def _words(difference: Difference) -> str:
    key, was, is_now = difference.setting, difference.stored, difference.given
    if key.endswith("scenarios"):  # Show those of the first alternative that differs.
        pairs = list(zip(was, is_now, strict=False))
        was, is_now = next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])
    elif isinstance(was, Space) and isinstance(is_now, Space):
        then, now = was.factors, is_now.factors
        if name := next((name for name in then | now if then.get(name) != now.get(name)), None):
            key, was, is_now = f"the factor {name}", then.get(name), now.get(name)
        else:
            key, was, is_now = "the order of the factors", list(then), list(now)
    subject = "the procedure's name" if key == "procedure" else key
    return f"{subject} was {_value(was):.200}, and is now {_value(is_now):.200}"


def _value(value: Any) -> str:
    if isinstance(value, Costs):
        return f"the costs {describe(value.values)}"
    if isinstance(value, Space):
        return f"the factors {', '.join(value.factors)}"
    if isinstance(value, tuple) and value and isinstance(value[0], Constraint):
        return describe(
            [f"{c} with tolerance {c.tolerance:g}" if c.tolerance else str(c) for c in value]
        )
    return "not set" if value in (None, ()) else describe(value)
