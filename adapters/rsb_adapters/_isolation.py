"""Giving one replication at a time the use of a process's global state, and restoring it."""

from __future__ import annotations

import functools
import random
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import rsb_asktell as rsb

# One lock for all adapters, since they share the global generators. The frameworks are pure
# Python, so threads that took turns at the interpreter lose nothing by taking turns here.
_TURN = threading.RLock()
_holders: list[threading.Thread] = []

_GLOBAL = random._inst  # The generator behind the functions of `random`.
_SPARE = random.Random()
GLOBAL_GENERATORS = {"random:_inst": _GLOBAL, "numpy.random.mtrand:_rand": np.random.mtrand._rand}


@contextmanager
def turn() -> Iterator[None]:
    """Wait until no other thread is in a replication, and keep the others waiting."""
    while not _TURN.acquire(timeout=0.1):
        for holder in _holders.copy():
            if run := getattr(holder, "abandoned_run", None):  # As `optimize`'s threads have it.
                raise rsb.SimulationError(
                    f"An earlier run ({run}) broke run_timeout and is still running in this "
                    "process, so no other can start: restart the process, on Dask with "
                    "client.restart()."
                )
    try:
        _holders.append(threading.current_thread())
        yield
    finally:
        _holders.pop()
        _TURN.release()


@contextmanager
def borrowed_generators() -> Iterator[None]:
    """Keep other replications waiting, and put `random` and ``numpy.random`` back afterwards."""
    with turn():
        python_state = random.getstate()
        numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


@contextmanager
def seeded_generators(words: list[int]) -> Iterator[None]:
    """Borrow the global generators, and seed each from its half of ``words``."""
    with borrowed_generators(), _kept_from_other_threads():
        # They are the same algorithm: from the same words they would draw the same numbers.
        half = len(words) // 2
        random.seed(sum(word << 32 * place for place, word in enumerate(words[:half])))
        np.random.seed(words[half:])  # noqa: NPY002
        yield


@contextmanager
def _kept_from_other_threads() -> Iterator[None]:
    """Send other threads' draws from `random` to a spare generator.

    The lock holds back only other replications. A Dask worker's own thread draws from `random`
    whenever it sizes up a list, and would take numbers out of the middle of a replication.
    """
    owner: int | None = threading.get_ident()

    def by_thread(name: str) -> Callable[..., Any]:
        own, spare = getattr(_GLOBAL, name), getattr(_SPARE, name)
        return lambda *args: (own if owner in (threading.get_ident(), None) else spare)(*args)

    # Every other function of the module draws through one of these two.
    uniform, bits = by_thread("random"), by_thread("getrandbits")
    try:
        with (
            replaced(_GLOBAL, "random", uniform),
            replaced(_GLOBAL, "getrandbits", bits),
            replaced(random, "random", uniform),
            replaced(random, "getrandbits", bits),
        ):
            yield
    finally:
        owner = None  # A module that was imported meanwhile may have kept one of them.


@contextmanager
def silenced() -> Iterator[None]:
    """Drop what this thread prints. Use it within `borrowed_generators`."""
    stdout = _ForOtherThreads(sys.stdout)
    try:
        with replaced(sys, "stdout", stdout):
            yield
    finally:
        stdout.silent = None  # A logging handler that was made meanwhile may have kept it.


class _ForOtherThreads:
    """A text stream that passes on what every thread writes but the one that made it."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.silent: int | None = threading.get_ident()

    def write(self, text: str) -> Any:
        return len(text) if threading.get_ident() == self.silent else self._stream.write(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def watching(kind: type, note: Callable[[Any], object]) -> Iterator[None]:
    """Call ``note(instance)`` for each instance of a class that this thread makes."""
    initialise, thread = vars(kind)["__init__"], threading.get_ident()

    @functools.wraps(initialise)
    def watched(instance: Any, /, *args: Any, **kwargs: Any) -> None:
        initialise(instance, *args, **kwargs)
        if threading.get_ident() == thread:
            note(instance)

    with replaced(kind, "__init__", watched):
        yield


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Give an attribute another value for a while. Use it within `borrowed_generators`."""
    inherited, original = name not in vars(owner), vars(owner).get(name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        if inherited:
            delattr(owner, name)
        else:
            setattr(owner, name, original)


@contextmanager
def importing(extra: str) -> Iterator[None]:
    """Import a framework, or name the extra that installs it. (Importing salabim reseeds.)"""
    try:
        with borrowed_generators():
            yield
    except ModuleNotFoundError as error:
        package = (error.name or extra).partition(".")[0]
        raise rsb.MissingExtraError.of(package, extra) from error
