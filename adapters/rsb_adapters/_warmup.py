"""Leaving the warm-up out of every output, or saying why that cannot be done."""

from __future__ import annotations

import math
import operator
import reprlib
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import rsb_asktell as rsb
from rsb_adapters._isolation import replaced
from rsb_adapters._output import Note, Output, is_number, look_up, readers
from rsb_adapters._reachable import Reachable, Variable

_Key: TypeAlias = tuple[str | None, int, object]  # The output, the id of an owner, and its key.


def reset_statistics(output: Output, result: Any, already_reset: tuple[type, ...] = ()) -> None:
    """Call the result's ``reset_statistics()``, or else empty the lists that the outputs get."""
    if hasattr(result, "reset_statistics"):
        result.reset_statistics()
        return
    for reader in readers(output).values():
        _empty(look_up(result, reader) if isinstance(reader, str) else result, already_reset)


def _empty(records: Any, already_reset: tuple[type, ...]) -> None:
    if isinstance(records, already_reset):
        return
    if isinstance(records, Mapping | tuple):
        for part in records.values() if isinstance(records, Mapping) else records:
            _empty(part, already_reset)
    elif isinstance(records, list):
        records[:] = [record for record in records if isinstance(record, already_reset)]
    else:
        raise _cannot_remove(reprlib.repr(records))


def _cannot_remove(what: str) -> rsb.SettingError:
    return rsb.SettingError(
        f"warmup= cannot take the warm-up out of {what}: keep observations in lists, or return an "
        "object with a method reset_statistics()."
    )


class _State(NamedTuple):
    """A variable at one moment."""

    variable: Variable
    size: float  # Changes when the value does, and grows when something is added to it.
    items: tuple[Any, ...] | None  # Those of a list.


class Warmup:
    """Watches the variables that the outputs read and `reset_statistics` does not reach.

    Make one before the run, call `end` after the warm-up, and read the outputs within `removed`.
    A list of numbers, tuples or dicts that has only been appended to is a log, and is read without
    its entries from the warm-up. Whatever else changed during the warm-up cannot be corrected:
    `check_counters` refuses it if it only ever grew, and `notes` warns of it.

    Parameters
    ----------
    outputs : dict
        The path or function of each output.
    model : callable
        The user's model.
    given : callable
        Returns the objects that an output gets, from its path or function and the attributes that
        it names.
    closed : tuple of type
        The types whose warm-up is removed in another way.
    """

    def __init__(
        self,
        outputs: Mapping[str | None, Any],
        model: object,
        given: Callable[[Any, Collection[str]], Iterable[object]],
        closed: tuple[type, ...] = (),
    ) -> None:
        self._outputs, self._given = outputs, given
        self._reachable = {name: Reachable(own, model, closed) for name, own in outputs.items()}
        for reachable in self._reachable.values():
            reachable.variables([])  # So that `given` is told the attributes.
        self._start = self._states()
        self._changed: dict[_Key, _State] = {}  # As they were at the end of the warm-up.
        self._growing: dict[_Key, float] = {}  # The last sizes of those that have never shrunk.
        self._uncorrected: list[_Key] = []

    def attributes(self, output: str | None) -> set[str]:
        """Return the attributes that an output names."""
        return self._reachable[output].attributes

    def end(self) -> None:
        """Note what the warm-up has changed."""
        for key, state in self._states().items():
            before = self._start[key].size if key in self._start else 0
            if state.size != before or state.items:
                self._changed[key] = state
            if state.size > before:
                self._growing[key] = state.size

    @contextmanager
    def watching(self, env: Any) -> Iterator[None]:
        """Between the events of ``env``, look for variables that shrink: often at first."""
        step, events, due = env.step, 0, 0

        def step_and_look() -> None:
            nonlocal events, due
            events += 1
            if events > due and self._growing:
                due = events + (events + len(self._look())) // 10
            step()

        with replaced(env, "step", step_and_look if self._growing else step):
            yield

    @contextmanager
    def removed(self) -> Iterator[None]:
        """Within the block, the logs lack their entries from the warm-up."""
        logs: dict[int, tuple[list[Any], tuple[Any, ...]]] = {}
        for key, now in (self._look() if self._changed else {}).items():
            if (then := self._changed.get(key)) is None:
                continue
            start = self._start.get(key)
            if _is_log(then, now) and (start is None or start.size != now.size):
                logs[id(now.variable.value)] = now.variable.value, then.items or ()
            elif _was_changed(start, then, now):
                self._uncorrected.append(key)
        for log, early in logs.values():
            del log[: len(early)]
        try:
            yield
        finally:
            for log, early in logs.values():
                log[:0] = early

    def check_counters(self) -> None:
        """Refuse an output that reads a total which has been growing since the start."""
        names = {self._changed[key].variable.name for key in self._uncorrected}
        shrunk = {
            self._changed[k].variable.name for k in self._uncorrected if k not in self._growing
        }
        if counters := sorted(names - shrunk):
            raise _cannot_remove(f"{counters[0]!r}, which an output reads")

    def notes(self) -> dict[tuple[str | None, str], Note]:
        """Return a note for each output and name of a variable that may include the warm-up."""
        found = sorted({(key[0], self._changed[key].variable.name) for key in self._uncorrected})
        return {
            (output, name): Note(
                output,
                f"An output reads {name!r}, which changed during the warm-up and is read as it "
                "stands at the end. If it is a total, it includes the warm-up. Give the model a "
                "method reset_statistics() that resets its totals, or does nothing if it has none.",
                None,
            )
            for output, name in found
        }

    def _look(self) -> dict[_Key, _State]:
        states = self._states()
        self._growing = {
            key: states[key].size
            for key, size in self._growing.items()
            if key in states and states[key].size >= size
        }
        return states

    def _states(self) -> dict[_Key, _State]:
        states = {}
        for output, reachable in self._reachable.items():
            given = self._given(self._outputs[output], reachable.attributes)
            for variable in reachable.variables(given):
                if not math.isnan(size := _size(variable.value, reachable.attributes)):
                    items = tuple(variable.value) if isinstance(variable.value, list) else None
                    states[output, id(variable.owner), variable.key] = _State(variable, size, items)
        return states


def _size(value: Any, attributes: Collection[str]) -> float:
    """Return a number's magnitude, or a container's length plus the magnitudes of its numbers."""
    if is_number(value):
        return abs(float(value))
    if isinstance(value, type) or not isinstance(value, Sized):
        return math.nan
    if isinstance(value, list | deque) or hasattr(value, "shape"):
        with suppress(TypeError, ValueError):
            numbers = np.abs(np.asarray(value, float))
            return float(numbers.size + numbers[np.isfinite(numbers)].sum())
    elif isinstance(value, dict):
        if any(isinstance(item, list) for item in value.values()):
            return math.nan  # It gains a key with each new kind of observation.
    elif any(hasattr(value, name) for name in attributes):
        return math.nan  # The output reads a part of it, such as a queue's monitor.
    try:
        return len(value)
    except TypeError:  # As a sparse matrix raises.
        return math.nan


def _is_log(then: _State, now: _State) -> bool:
    """Return whether this is a list of plain records that has only been appended to."""
    if then.items is None or now.items is None or len(now.items) < len(then.items):
        return False
    plain = all(is_number(item) or isinstance(item, str | tuple | dict) for item in then.items)
    return plain and all(map(operator.is_, then.items, now.items))


def _was_changed(start: _State | None, then: _State, now: _State) -> bool:
    """Return whether the warm-up changed a variable, as opposed to setting it up once."""
    if start is not None and start.size == then.size:
        return False
    return now.size != then.size or (start is not None and is_number(now.variable.value))
