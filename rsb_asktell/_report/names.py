"""Short names for labels, which stay distinct however long the labels are."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from rsb_asktell._inputs import Arrivals, Distribution
from rsb_asktell._problem import Label, Listing, describe

_INPUTS = (Distribution, Arrivals)
_UNPRINTABLE = frozenset({"Cc", "Cn", "Cs", "Zl", "Zp"})


def printable(text: str) -> str:
    """Return the text on one line, without the characters that XML or UTF-8 cannot hold."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in _UNPRINTABLE else c for c in text)


def is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", name))


def names_in(listing: Listing) -> list[str]:
    """Return the names that the user gave, or else those of the labels."""
    return names_of(listing.names or listing.labels)


def names_of(labels: Sequence[Label]) -> list[str]:
    """Name each label, leaving out distributions' parameters where the families are enough."""
    for name in (_by_family, describe, repr):
        names = [printable(name(label)) for label in labels]
        if len(set(names)) == len(names):
            break
    return names


def _by_family(label: Label) -> str:
    if isinstance(label, dict):
        label = {key: x.name if isinstance(x, _INPUTS) else x for key, x in label.items()}
    if isinstance(label, tuple) and label and all(isinstance(x, str) for x in label):
        return ", ".join(label)
    return label.name if isinstance(label, _INPUTS) else describe(label)


def folded(names: Sequence[str], width: int, lines: int = 2) -> list[str]:
    """Fold each name into a few lines. If that makes two alike, number them all."""
    short = [_fold(name, width, lines) for name in names]
    if len(set(short)) < len(short):
        return [_fold(f"#{i} {name}", width, lines) for i, name in enumerate(names, start=1)]
    return short


def _fold(name: str, width: int, lines: int) -> str:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in name)
    width = max(width * len(name) // max(len(name) + wide, 1), 4)
    parts = textwrap.wrap(name, width)
    if len(parts) > lines:
        # Long names often differ at the end alone, so it is the middle that goes.
        parts[lines - 1 :] = ["…" + name[1 - width :].lstrip()]
    return "\n".join(parts)
