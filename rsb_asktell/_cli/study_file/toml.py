"""Parsing TOML, with advice on each common mistake."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from rsb_asktell._errors import SettingError

_SLASHES = "Write a path with / in place of \\, or in single quotation marks."
_QUOTE_KEY = "A key or a name with a space or an accent needs quotation marks."
_ESCAPES = {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}
_PATHS = ("data", "function")


def parse(text: str, folder: Path) -> dict[str, Any]:
    """Return the tables of a study file in ``folder``."""
    text = re.sub(r"\r\n?", "\n", text)
    try:
        top = tomllib.loads(text)
        _check_paths("", top, folder)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        raise SettingError(
            f"This is not valid TOML: {error}, in {line!r:.100}. {_advice(line)}"
        ) from None
    except RecursionError:
        raise SettingError("Its lists or tables are nested too deeply.") from None
    return top


def with_tuples(value: Any) -> Any:
    """Turn TOML's arrays into tuples, which a simulator can use as keys."""
    if isinstance(value, dict):
        return {key: with_tuples(item) for key, item in value.items()}
    return tuple(map(with_tuples, value)) if isinstance(value, list) else value


def _advice(line: str) -> str:
    bare = re.sub(r""""[^"]*"|'[^']*'|#.*""", '""', line)
    if "\xa0" in bare:
        return "That line has a no-break space, as pasted text may. Type a plain one."
    if re.search(r"\\", re.sub(r"""\\[\\"]|'[^']*'|#[^"]*$""", "", line)):
        return _SLASHES
    for pattern, advice in (
        (r"[=\[,]\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
        (r"=\s*(None|null|NULL)\b", "TOML has no empty value: leave the key out."),
        (
            r"=\s*range\(",
            "List the values, as in [1, 2, 3]. A factor takes { from = 1, to = 3 }.",
        ),
        (r"[=\[,]\s*\(", "A list goes in square brackets."),
        (r'(^|[{,])\s*(\w+|"")\s*:', "Write = between a key and its value."),
        (r"[=\[,]\s*-?\.\d", "A number needs a digit before its point, as in 0.5."),
        (r"\d\s*%", "Write a share as a number, such as 0.05 for 5%."),
        (r"(^|[{,])\s*(\w+ +\w|\w*[^\W_a-zA-Z0-9])[\w ]*=", _QUOTE_KEY),
        (r"\\", _SLASHES),
    ):
        if re.search(pattern, bare):
            return advice
    if line.rstrip().endswith('\\"'):
        return _SLASHES
    return "Text needs straight quotation marks, and a number a decimal point."


def _check_paths(key: str, value: Any, folder: Path) -> None:
    r"""Refuse a Windows path such as "data\times.csv", which is valid, and has a tab in it."""
    if isinstance(value, dict):
        for inner, item in value.items():
            _check_paths(inner, item, folder)
    elif isinstance(value, list):
        for item in value:
            _check_paths(key, item, folder)
    elif isinstance(value, str) and (escape := re.search(f"[{''.join(_ESCAPES)}]", value)):
        # Elsewhere a tab or a new line may be meant, unless it stands right after a folder.
        before = re.search(r"[\w.:/\\~-]{1,200}$|$", value[: escape.start()].rpartition("=")[2])
        head = before[0] if before else ""
        if key in _PATHS or re.match("[A-Za-z]:$", head) or (head and (folder / head).is_dir()):
            typed = value.translate(str.maketrans(_ESCAPES))
            raise SettingError(
                f'In "{typed}", TOML reads {_ESCAPES[escape[0]]} as one control character. '
                + _SLASHES
            )
