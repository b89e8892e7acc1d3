"""Reword the library's advice, which is for Python, for someone who uses the command.

Advice that only names an option, as in ``decimal=","``, gets the flag or the study file's key in
its place. Any other advice has a ``remedy_key``, under which `REMEDIES` has the command's own.
"""

from __future__ import annotations

import ast
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rsb_asktell._errors import DataError, RSBError, SettingError
from rsb_asktell._runner import SAY_INFEASIBLE

Notation = Callable[[str, Any], str]  # Writes an option, given its name and its value.

_KEPT = "All that finished is kept."
_DROP = "Or drop that alternative or scenario from the study file, and add --carry-forward."
_CARRY = "Edit the study file, and add --carry-forward to keep the values."

# By `RSBError.remedy_key`. Where the cause says it all, the remedy is empty.
REMEDIES = {
    "already_told": "",
    "assessment": "`rsb assess` brings it up to date.",
    "assessment_file": "Give that study another name.",
    "broken_executor": f"{_KEPT} Run the command again once the cluster is up.",
    "choice": "Name an alternative with --choice.",
    "fits": "Give the study file the [fit] table that the scenarios came from.",
    "ignore_metadata": _CARRY,
    "job_time_limit": f"{_KEPT} Give the jobs more time, and run the command again.",
    "outputs": "After a change to the study file, add --carry-forward.",
    "repeat_run": f"{_KEPT} Mend the simulator and run the command again. {_DROP}",
    "replaced": "Give the same command again, to go on from what the file holds now.",
    "reuse": _CARRY,
    "run_timeout": f"{_KEPT} Mend the simulator, or raise --run-timeout. {_DROP}",
    "workers_not_ready": (
        f"{_KEPT} Run the command again once the workers are up and can import the simulator."
    ),
}
_OPTION = re.compile(
    r"""(?<!\w)(?: '(?:[^'\\\n]|\\.)*' | "(?:[^"\\\n]|\\.)*" )  # Quoted text is the user's.
    | (?<=[a-z]\s) (?P<name>[a-z_]+) =  # After a word, and so not in gamma(shape=2, shift=1).
      (?P<value> True | False | -?\d+(?:\.\d+)?(?:e[-+]\d+)? | "(?:[^"\\]|\\.)*" | \[[^]]*\] )
      (?= [.,;]? (?:\s|$) )""",
    re.VERBOSE,
)
# What takes code in Python, and is an option of the command.
_CODE = {
    r"censored=data\s>=\s": "censored_at=",
    r"use read_times and fit_arrivals": "give arrivals=True",
    r"catch this error and call": "give",
    r"error\.(closest|empirical)\(\)": r'if_rejected="\1"',
}


def as_flag(name: str, value: Any) -> str:
    """Write an option as on the command line."""
    flag = "--" + name.replace("_", "-")
    value = ",".join(value) if isinstance(value, list) else value
    return flag if value is True else f"{flag} {json.dumps(value, ensure_ascii=False)}"


def as_key(name: str, value: Any) -> str:
    """Write an option as in a study file."""
    return f"{name} = {json.dumps(value, ensure_ascii=False)}"


def with_options(text: str, notation: Notation) -> str:
    """Return ``text`` with each keyword argument that it names in another notation."""

    def rewrite(match: re.Match[str]) -> str:
        try:
            return notation(match["name"], ast.literal_eval(match["value"]))
        except (SyntaxError, ValueError):  # It is quoted text, or no option after all.
            return match[0]

    for code, option in _CODE.items():
        text = re.sub(code, option, text)
    return _OPTION.sub(rewrite, text)


@contextmanager
def options_as(notation: Notation) -> Iterator[None]:
    """Apply `with_options` to the errors and warnings of reading and fitting data.

    Keep a simulator out of the block: what its messages name is Python, and must stay so.
    """
    show = warnings.showwarning
    warnings.showwarning = lambda text, *rest: show(with_options(str(text), notation), *rest)
    try:
        yield
    except (DataError, SettingError) as error:
        kind = DataError if isinstance(error, DataError) else SettingError
        message = worded(error) if error.remedy_key in REMEDIES else str(error)
        raise kind(with_options(message, notation)) from None
    finally:
        warnings.showwarning = show


def worded(error: RSBError) -> str:
    """Return the cause of an error, and the command's remedy for it."""
    remedy = REMEDIES.get(error.remedy_key, "") if error.remedy_key else error.remedy
    if SAY_INFEASIBLE in error.remedy:
        remedy = remedy.replace(_DROP, SAY_INFEASIBLE)
    return (error.cause + " " * (not error.cause.endswith("\n")) + remedy).rstrip()


@contextmanager
def reworded(kind: type[RSBError], before: str = "", after: str = "") -> Iterator[None]:
    """Put words around the message of an error of this kind."""
    try:
        yield
    except kind as error:
        raise kind(f"{before}{worded(error)}{after}") from None
