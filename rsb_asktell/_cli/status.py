"""``rsb status``."""

from __future__ import annotations

import argparse
import math
from typing import Any

from rsb_asktell._cli.opening import open_study
from rsb_asktell._cli.output import Exit, print_json, show
from rsb_asktell._problem import plain
from rsb_asktell._results import Findings, Result, Standing, findings_of


def status(arguments: argparse.Namespace) -> Exit:
    """Show the selection, or how the study stands."""
    opened = open_study(arguments.study, if_new="preview", write=False)
    return show_result(opened.study.result(), arguments)


def show_result(result: Result, arguments: argparse.Namespace) -> Exit:
    """Print a result as ``--json`` says, and return the exit code that ``--check`` asks for."""
    if arguments.json:
        print_json(_as_data(result))
    else:
        show(result)
    return Exit.UNFINISHED if arguments.check and not result.done else Exit.OK


def _as_data(result: Result) -> dict[str, Any]:
    found = findings_of(result)
    shown = found.closest() if found.leader is None else found.leader
    return {
        "done": result.done,
        "best": result.best,
        "best_name": result.best_name,
        "worst_scenario": result.worst_scenario,
        "gap": result.gap if math.isfinite(result.gap) else None,
        "guarantee": result.guarantee,
        "replications": result.replications,
        "simulated": result.simulated,
        "reused": result.reused,
        "needed": result.needed,
        "forecast": result.forecast,
        "seconds_left": result.seconds_left,
        "warnings": result.warnings,
        "direction": result.direction,
        "procedure": {"name": result.procedure._name, **result.procedure._settings()},
        "constraints": []
        if shown is None
        else [_standing(found, s) for s in found.standings(shown)],
        "changes": result.changes(),
        "table": result.table(),
        "outputs": {name: result.table(name) for name in found.values.names or ()},
    }


def _standing(found: Findings, standing: Standing) -> dict[str, Any]:
    constraint = standing.constraint
    alternative, scenario = found.definition.labels(standing.system)
    return {
        "output": constraint.output,
        constraint._words.replace(" ", "_"): constraint.limit,
        "tolerance": constraint.tolerance,
        "alternative": plain(alternative),
        "scenario": plain(scenario),
        "mean": standing.mean,
        "std_error": standing.std_error,
    }
