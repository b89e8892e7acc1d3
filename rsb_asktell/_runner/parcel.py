"""Pickling the simulator, its tasks and their outcomes, in the same way for every executor.

An executor's own pickler would copy a global generator that the model refers to, as it does after
``from random import gauss``. No seed would reach the copy, and every task would draw the same
numbers from it. Here such a generator is pickled by its name, and so becomes the worker's own.
"""

from __future__ import annotations

import io
import pickle
import pkgutil
import random
import threading
from typing import Any, Generic, Literal, TypeAlias, TypeVar

import numpy as np

from rsb_asktell._errors import SettingError

T = TypeVar("T")

# How the functions and classes of the user's script are sent. "name" is the standard pickle's way,
# which needs workers that import the script. "value" is cloudpickle's, which also takes lambdas.
Method: TypeAlias = Literal["name", "value"]

_GENERATORS = {
    id(random._inst): "random:_inst",
    id(np.random.mtrand._rand): "numpy.random.mtrand:_rand",
}


class NameNotFound(Exception):
    """A worker lacks something that was sent by name, such as a function from a notebook."""


class Parcel(Generic[T]):
    """An object that is pickled at most once, and unpickled only when it is opened.

    So threads share it unpickled, a cluster's scheduler need not import it, and a worker that
    cannot import it fails one task with the reason.
    """

    _opening = threading.RLock()

    def __init__(self, contents: T, *methods: Method) -> None:
        """``methods`` are tried in order."""
        self._contents, self._methods, self._is_open = contents, methods, True
        self._pickled: tuple[Method, bytes] | None = None

    def pack(self) -> Method:
        """Pickle the contents and return the method that worked, or raise SettingError."""
        self._pickled = self._pickled or _pickle(self._contents, self._methods)
        return self._pickled[0]

    def open(self) -> T:
        with self._opening:
            if not self._is_open and self._pickled:
                method, data = self._pickled
                try:
                    self._contents = pickle.loads(data)
                except (AttributeError, ImportError) as error:
                    if method == "name":
                        raise NameNotFound(str(error)) from None
                    raise
                self._methods, self._is_open, self._pickled = (method,), True, None
        return self._contents

    def __getstate__(self) -> dict[str, Any]:
        self.pack()
        return {"_pickled": self._pickled, "_is_open": False}


def _pickle(contents: object, methods: tuple[Method, ...]) -> tuple[Method, bytes]:
    import cloudpickle

    errors = {}
    for method in methods:
        try:
            return method, _dumps(contents, cloudpickle.Pickler if method == "value" else None)
        except Exception as error:
            errors[method] = error
    raise SettingError(
        f"The simulator cannot be sent to the workers: {errors['value']}. Create open files, "
        "locks, connections and live models inside the simulator, or use n_jobs=1."
    ) from errors["value"]


def _dumps(contents: object, by_value: Any) -> bytes:
    class Pickler(by_value or pickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: object) -> Any:
            if name := _GENERATORS.get(id(thing)):
                return pkgutil.resolve_name, (name,)
            return super().reducer_override(thing) if by_value else NotImplemented

    file = io.BytesIO()
    Pickler(file).dump(contents)
    return file.getvalue()
