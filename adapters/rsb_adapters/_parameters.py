"""A class whose attributes configure a model, set for one replication at a time."""

from __future__ import annotations

import functools
import inspect
import random
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from rsb_adapters._isolation import replaced, turn
from rsb_adapters._keywords import check_known, is_frozen, parameters_of
from rsb_adapters._streams import Source


class Parameters:
    """The class that a model reads its parameters from."""

    def __init__(self, owner: type, sent_values: Mapping[str, Any] | None = None) -> None:
        self._owner = owner
        self._sent_values = sent_values or {}

    def __repr__(self) -> str:
        return repr(self._owner)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker imports the class afresh, without what the script has assigned to it since.
        import cloudpickle

        values = {}
        with turn():
            for name, value in self._values().items():
                with suppress(Exception):  # An open file, say: the worker has its own.
                    cloudpickle.dumps(value)
                    values[name] = value
        return Parameters, (self._owner, values)

    def model_keywords(
        self, taken: Mapping[str, inspect.Parameter], keywords: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the keywords for a model with the parameters ``taken``, and check the rest."""
        names = self._names()
        if not any(p.kind is p.VAR_KEYWORD or p.name == "scenario" for p in taken.values()):
            opening = f"Neither {self._owner.__name__} nor the model has a parameter"
            check_known(keywords, sorted({*names, *taken}), opening)
        return {key: value for key, value in keywords.items() if key in taken or key not in names}

    @contextmanager
    def set_to(self, keywords: Mapping[str, Any], source: Source) -> Iterator[None]:
        """Set the attributes, and afterwards undo that and whatever the model did to the class."""
        owner: Any = self._owner
        names = set(vars(owner))
        settings = {name: keywords[name] for name in self._names() & keywords.keys()}
        values = {
            name: _fresh_copy(value, source.branch(name)) for name, value in self._values().items()
        }
        for name, value in values.items():
            if name.lower() in ("seed", "random_seed") and isinstance(value, int | None):
                values[name] = source.seed()
        # A dataclass keeps its defaults in __init__ too, for the instances that the model makes.
        if defaults := {n: v for n, v in settings.items() if n in parameters_of(owner)}:
            values["__init__"] = functools.partialmethod(owner.__init__, **defaults)
        with ExitStack() as stack:
            for name, value in {**values, **settings}.items():
                stack.enter_context(replaced(owner, name, value))
            try:
                yield
            finally:
                for name in vars(owner).keys() - {*names, *values, *settings}:
                    delattr(owner, name)

    def _names(self) -> set[str]:
        return {name for name in (*dir(self._owner), *self._sent_values) if name[0] != "_"}

    def _values(self) -> dict[str, Any]:
        """Return the attributes that are data, as opposed to methods and properties."""
        found = {n: v for base in reversed(self._owner.__mro__) for n, v in vars(base).items()}
        data = {
            name: value
            for name, value in found.items()
            if not (name.startswith(("__", "_abc_")) or hasattr(type(value), "__get__"))
        }
        return {**data, **self._sent_values}


def _fresh_copy(value: Any, source: Source) -> Any:
    """Return a copy of a container for one replication, with newly seeded generators in it."""
    if type(value) in (int, float, str):
        return value
    if isinstance(value, np.random.Generator):
        return source.generator()
    if isinstance(value, np.random.RandomState):
        return np.random.RandomState(source.words(4))
    if isinstance(value, random.Random):
        return random.Random(source.generator().bytes(16))
    if is_frozen(value):  # In a worker it has a copy of the generator, which nothing would seed.
        frozen = value.dist(*value.args, **value.kwds)
        frozen.random_state = source.generator()
        return frozen
    if type(value) in (list, tuple):
        return type(value)(
            _fresh_copy(item, source.branch(place)) for place, item in enumerate(value)
        )
    if isinstance(value, dict):
        copy = value.copy()
        for key, item in value.items():
            copy[key] = _fresh_copy(item, source.branch(key))
        return copy
    if isinstance(value, set | deque | np.ndarray) or hasattr(type(value), "iloc"):
        return value.copy()
    return value
