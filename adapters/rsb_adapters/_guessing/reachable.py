"""Finding the data that an output reads, from the names in its path or its code.

The search starts at what the output is given. It follows the attributes and keys that are named,
the items of containers, and the user's own functions and methods, whose names are followed too.
"""

from __future__ import annotations

import functools
import inspect
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Number
from types import FunctionType, MethodType
from typing import Any, NamedTuple

from rsb_adapters._guessing.bytecode import names_in_code, used_by_position
from rsb_adapters._keywords import parameters_of
from rsb_adapters._output import Reader

# With one of these in the code, a string may be the name of an attribute.
_LOOK_UPS = {"getattr", "attrgetter", "vars", "__dict__", "get", "agg"}


class Variable(NamedTuple):
    """An attribute, item or variable, with its present value."""

    owner: object
    key: object
    name: str  # An item that no code names has the name of its container.
    value: Any
    label: str  # For messages: as the user's code writes it.


class Reachable:
    """The variables that one output can read."""

    def __init__(self, reader: Reader, model: object, closed: tuple[type, ...]) -> None:
        """``closed`` are the types that are not looked into."""
        self._reader, self._closed = reader, closed
        self._packages = {_package(reader), _package(model)}
        self.attributes = set(reader.split(".")) if isinstance(reader, str) else set()
        self._strings = self.attributes.copy()
        self._classes: dict[type, list[type]] = {}
        self.used_by_position: set[str | None] = set()  # In any of the code that was found.

    def variables(self, given: Iterable[tuple[str, object]]) -> list[Variable]:
        """Return them as they are now, starting from the objects ``given`` with their labels."""
        roots = [
            Variable(None, id(root), "result", root, label)
            for label, root in (("output", self._reader), *given)
        ]
        while True:  # A method that is found late may name attributes that were passed over.
            known = len(self.attributes) + len(self._strings)
            found = list(self._walk(roots))
            if _LOOK_UPS & self.attributes:
                self.attributes |= self._strings
            if len(self.attributes) + len(self._strings) == known:
                return found

    def _walk(self, roots: list[Variable]) -> Iterator[Variable]:
        waiting, seen = list(roots), set()
        while waiting:
            variable = waiting.pop()
            if isinstance(variable.value, str):
                self._strings.add(variable.value)
            elif not isinstance(variable.value, self._closed):
                yield variable
                if not isinstance(variable.value, Number) and id(variable.value) not in seen:
                    seen.add(id(variable.value))
                    waiting += self._parts(variable)

    def _parts(self, variable: Variable) -> list[Variable]:
        """Return the variables that this one leads to."""
        owner, name, label = variable.value, variable.name, variable.label
        named: Mapping[Any, Any]
        if isinstance(owner, list | tuple | deque | set):
            if isinstance(next(iter(owner), 0), Number | str):
                return []
            return [
                Variable(owner, place, name, item, _item_label(variable, place))
                for place, item in enumerate(owner)
            ]
        if isinstance(owner, dict):
            named = _among(owner, self._strings)
            if not named:
                return [Variable(owner, key, name, item, label) for key, item in owner.items()]
            return [
                Variable(owner, key, key, item, f"{label}[{key!r}]") for key, item in named.items()
            ]
        if isinstance(owner, FunctionType):
            named = self._variables_of(owner)
        elif isinstance(owner, functools.partial):
            named = {"func": owner.func, name: owner.args, **owner.keywords}
        elif isinstance(owner, MethodType):
            named = {"method": owner.__func__, "self": owner.__self__}
        elif isinstance(owner, property | classmethod | staticmethod):
            named = {name: owner.fget if isinstance(owner, property) else owner.__func__}
        else:
            named = self._attributes_of(owner)
        return [Variable(owner, key, key, item, key) for key, item in named.items()]

    def _variables_of(self, function: FunctionType) -> dict[str, Any]:
        """Return the variables that a function of the user's takes from outside itself."""
        if _package(function) not in self._packages:
            return {}
        names, strings = names_in_code(function.__code__)
        self.used_by_position |= used_by_position(function.__code__)
        self.attributes |= names
        self._strings |= strings
        found = _among(function.__globals__, names) | (function.__kwdefaults__ or {})
        positional = function.__code__.co_varnames[: function.__code__.co_argcount]
        found |= zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False)
        return found | _closure(function)

    def _attributes_of(self, owner: object) -> dict[str, Any]:
        """Return the named attributes, without running any property."""
        if inspect.ismodule(owner) and _package(owner) not in self._packages:
            return {}
        found: dict[str, Any] = {}
        for kind in self._users_classes(owner if isinstance(owner, type) else type(owner)):
            found |= _among(vars(kind), {*self.attributes, "__call__"})
        for name, slot in found.items():
            if inspect.ismemberdescriptor(slot):
                found[name] = getattr(owner, name, None)
        return found | _among(getattr(owner, "__dict__", {}), self.attributes)

    def _users_classes(self, kind: type) -> list[type]:
        """Return those of a class and its bases that are the user's, the bases first."""
        if kind not in self._classes:
            self._classes[kind] = [c for c in kind.__mro__[::-1] if _package(c) in self._packages]
        return self._classes[kind]


def _among(variables: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    # Sorted, so that a list with two names gets the same one in every process.
    return {name: variables[name] for name in sorted(names) if name in variables}


def _item_label(sequence: Variable, place: int) -> str:
    """Return the label of the sequence, or for an argument of a partial that of its parameter."""
    partial = sequence.owner
    if isinstance(partial, functools.partial) and sequence.value is partial.args:
        parameters = list(parameters_of(partial.func))
        if place < len(parameters):
            return parameters[place]
    return sequence.label


def _closure(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            found[name] = cell.cell_contents
    return found


def _package(thing: Any) -> str:
    thing = thing.func if isinstance(thing, functools.partial) else thing
    module = thing.__name__ if inspect.ismodule(thing) else getattr(thing, "__module__", None)
    return str(module).partition(".")[0]
