"""``rsb status``."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import Any

from rsb_asktell._cli.output import Exit, print_json, show
from rsb_asktell._cli.stored import open_study
from rsb_asktell._problem import plain
from rsb_asktell._results import Assessment, Findings, Result, caveats, findings_of

_SHARED = (
    "replications",
    "simulated",
    "needed",
    "forecast",
    "seconds_left",
    "warnings",
    "direction",
)
_OF_SELECTION = ("best", "best_name", "worst_scenario", "guarantee", "reused")
_OF_ASSESSMENT = (
    "choice",
    "choice_name",
    "contenders",
    "contender_names",
    "shares",
    "meets_limits",
    "safe_choice",
    "safe_choice_name",
)


def status(arguments: argparse.Namespace) -> Exit:
    """Show the selection, or how the study stands.

    --json has the fields of a Result but history, with null where the data are too few. It adds
    caveats, table, outputs (a table for each), changes, and constraints: each limit, with the worst
    mean of the leader, or else of the alternative that comes closest. For an assessment it has the
    fields of an Assessment, and table.
    """
    study, _ = open_study(arguments, if_new="preview", write=False)
    return show_result(study.result(), arguments)


def show_result(result: Result | Assessment, arguments: argparse.Namespace) -> Exit:
    """Print a result as ``--json`` says, and return the exit code that ``--check`` asks for."""
    if arguments.json:
        print_json(_as_data(result))
    else:
        show(result)
    return Exit.UNFINISHED if arguments.check and not result.done else Exit.OK


def _as_data(result: Result | Assessment) -> dict[str, Any]:
    own = _of_assessment(result) if isinstance(result, Assessment) else _of_selection(result)
    settings = {k: v for k, v in result.procedure._settings().items() if k != "inputs"}
    return {
        "done": result.done,
        **own,
        **{key: getattr(result, key) for key in _SHARED},
        "procedure": {"name": result.procedure._name, **settings},
        "table": result.table(),
    }


def _of_selection(result: Result) -> dict[str, Any]:
    found = findings_of(result)
    return {
        **{key: getattr(result, key) for key in _OF_SELECTION},
        "gap": _finite(result.gap),
        "caveats": caveats(found),
        "constraints": list(_limits(found)),
        "changes": [{k: _finite(v) for k, v in row.items()} for row in result.changes()],
        "outputs": {name: result.table(name) for name in found.values.names or ()},
    }


def _of_assessment(result: Assessment) -> dict[str, Any]:
    return {
        **{key: getattr(result, key) for key in _OF_ASSESSMENT},
        "regret": _finite(result.regret),
        "intervals": {name: list(map(_finite, ends)) for name, ends in result.intervals.items()},
    }


def _finite(value: Any) -> Any:
    """Return None for a bound that the data are too few for."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _limits(found: Findings) -> Iterator[dict[str, Any]]:
    if found.focus is None:
        return
    for constraint, means in zip(found.definition.question.constraints, found.limits, strict=True):
        system = means.worst.item(found.focus)
        alternative, scenario = found.definition.labels(system)
        if means.n[system]:
            yield {
                "name": constraint.name,
                "output": constraint.output,
                constraint._words.replace(" ", "_"): constraint.limit,
                "tolerance": constraint.tolerance,
                "alternative": plain(alternative),
                "scenario": plain(scenario),
                "mean": means.mean.item(system),
                "std_error": _finite(means.std_error.item(system)),
            }
