"""Labels of the user's own classes, such as the members of an enumeration.

A study compares and stores their plain values, and hands back what it was given: a simulator may
well ask whether ``rule is Rule.SPT``.
"""

from __future__ import annotations

import sys
from collections import Counter, OrderedDict
from contextlib import suppress
from enum import Enum
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

from attrs import define, field

# A file names a class, but never imports one, and calls only these and enumerations.
_SEEN: WeakValueDictionary[tuple[str, str], type] = WeakValueDictionary(
    {("collections", kind.__name__): kind for kind in (Counter, OrderedDict)}
)


def trust(kind: type) -> None:
    """Let stored labels be made into this class again."""
    _SEEN[kind.__module__, kind.__qualname__] = kind


@define(eq=False, repr=False)
class Typed:
    """A plain value, and the class that it came in."""

    value: Any
    module: str
    name: str
    given: Any = field(default=None)  # None in a restored study, until the class is found.

    @classmethod
    def of(cls, given: object, value: object) -> Typed:
        kind = type(given)
        trust(kind)
        return cls(value, kind.__module__, kind.__qualname__, given)

    def named_class(self) -> type | None:
        """Return the class of this name, if its module has been imported."""
        with suppress(KeyError, TypeError):
            module: Any = sys.modules[self.module]
            found = reduce(lambda owner, part: vars(owner)[part], self.name.split("."), module)
            return found if isinstance(found, type) else None
        return None

    def find_class(self) -> type | None:
        """Return the class, if this process has it and it is safe to call."""
        named = self.named_class()
        return named if named and issubclass(named, Enum) else _SEEN.get((self.module, self.name))

    def __eq__(self, other: object) -> bool:
        return bool(self.value == (other.value if isinstance(other, Typed) else other))

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        return repr(self.value if self.given is None else self.given)
