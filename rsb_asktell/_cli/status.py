"""``rsb status``."""

from __future__ import annotations

import argparse
import math

from rsb_asktell._cli.opening import open_study
from rsb_asktell._cli.output import Exit, print_json
from rsb_asktell._results import Result


def status(arguments: argparse.Namespace) -> Exit:
    """Show the selection, or how the study stands."""
    opened = open_study(arguments.study, if_new="preview", write=False)
    return show_result(opened.study.result(), arguments)


def show_result(result: Result, arguments: argparse.Namespace) -> Exit:
    """Print a result as ``--json`` says, and return the exit code that ``--check`` asks for."""
    if arguments.json:
        print_json(
            {
                "done": result.done,
                "best": result.best,
                "worst_scenario": result.worst_scenario,
                "gap": result.gap if math.isfinite(result.gap) else None,
                "guarantee": result.guarantee,
                "replications": result.replications,
                "simulated": result.simulated,
                "needed": result.needed,
                "warnings": result.warnings,
                "direction": result.direction,
                "procedure": {"name": result.procedure._name, **result.procedure._settings()},
                "table": result.table(),
            }
        )
    else:
        print(result)
    return Exit.UNFINISHED if arguments.check and not result.done else Exit.OK
