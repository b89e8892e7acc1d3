"""Leaving the warm-up out of every output, or saying why that cannot be done."""

from __future__ import annotations

import math
import operator
import reprlib
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import rsb_asktell as rsb
from rsb_adapters._isolation import replaced
from rsb_adapters._output import Note, Output, Reading, is_number, look_up, read, readers
from rsb_adapters._reachable import Reachable, Variable, counters_of

_Key: TypeAlias = tuple[str | None, int, object]  # The output, the id of an owner, and its key.

_OWN_VARIABLE = (
    "An output reads {!r} as it stands at the end. If it is a total or a log, it includes the "
    "warm-up. Give the model a method reset_statistics() that resets it, or that does nothing if "
    "the output is right as it is."
)
_FRAMEWORKS_RECORD = (
    "An output gets {!r} with the warm-up left in, since it also uses positions, the clock or a "
    "number that changed. Make sure that the function leaves the warm-up out itself."
)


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


class FrameworkRecords:
    """What a framework records, and gives to an output without the warm-up. Here, nothing."""

    closed: tuple[type, ...] = ()  # The types that hold records, and are not looked into.
    clocks: tuple[str, ...] = ()  # The variables that hold the time, which needs no warning.

    def end_warmup(self) -> None:
        """Reset the records, or note how far they have come."""

    def without_warmup(self) -> AbstractContextManager[None]:
        """Within the block, the records that were not reset lack their warm-up."""
        return nullcontext()

    def read_by(self, attributes: set[str]) -> set[str]:
        """Return those of an output's attributes that lead to what `without_warmup` changes."""
        return set()

    def is_record(self, name: str, attributes: set[str]) -> bool:
        """Return whether an output with these attributes means a record by ``name``."""
        return False

    def needs_whole(self, attributes: set[str]) -> bool:
        """Return whether an output with these attributes may need the warm-up left in."""
        return "now" in attributes  # The clock of SimPy and salabim, which counts from 0.


class Warmup:
    """Reads outputs without the warm-up, where `reset_statistics` does not reach.

    Make one before the run, call `end` after the warm-up, and `read` after the run.
    A list of numbers, tuples or dicts that has only been appended to is a log, and is read without
    its entries from the warm-up. But an output that uses positions, the clock, or a number that has
    changed may be leaving the warm-up out itself, so it reads its logs whole, and gets a note.
    So does one that reads anything else that changed during the warm-up.

    Parameters
    ----------
    outputs : dict
        The path or function of each output to watch.
    model : callable
        The user's model.
    given : callable
        Returns the objects that an output gets, from its path or function and the attributes that
        it names.
    records : FrameworkRecords
        The framework's own.
    resets : bool
        Whether the model resets its own variables, so that they need no watching.
    """

    def __init__(
        self,
        outputs: Mapping[str | None, Any],
        model: object,
        given: Callable[[Any, Collection[str]], Iterable[object]],
        records: FrameworkRecords,
        resets: bool,
    ) -> None:
        self._outputs, self._model, self._given = outputs, model, given
        self._records, self._resets = records, resets
        self._reachable = {n: Reachable(own, model, records.closed) for n, own in outputs.items()}
        for reachable in self._reachable.values():
            reachable.variables([])  # So that `given` is told the attributes.
        self._start = self._states()
        self._changed: dict[_Key, _State] = {}  # As they were at the end of the warm-up.
        self._growing: dict[_Key, float] = {}  # The last sizes of those that have never shrunk.

    def end(self) -> None:
        """Note what the warm-up has changed."""
        for key, state in ({} if self._resets else self._states()).items():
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

    def read(
        self,
        output: Output,
        result: Any,
        offered: Mapping[str, Any],
        find: Callable[[Any, str], Any] = look_up,
        refuse_counters: bool = False,
    ) -> Reading:
        """Return the outputs, as `_output.read` does, with notes on a warm-up that is left in."""
        states = self._look()
        readings = []
        for name, reader in readers(output).items():
            own = {key: state for key, state in states.items() if key[0] == name}
            logs, uncorrected = self._sort(own)
            whole = name in self._outputs and bool(
                uncorrected or self._needs_whole(name, own, logs)
            )
            with nullcontext() if whole else self._without_warmup(logs):
                one = {name: reader} if name is not None and reader is not None else reader
                reading = read(one, result, offered, find)
            if refuse_counters and len(uncorrected) == 1 and not logs:
                self._check_not_counter(reading, uncorrected[0], own[uncorrected[0]].variable)
            if whole:
                changed = {own[key].variable.name for key in uncorrected}
                changed -= set(self._records.clocks)
                recorded = self._records.read_by(self._reachable[name].attributes)
                for names, message in (
                    (changed or {log.variable.name for log in logs}, _OWN_VARIABLE),
                    (recorded, _FRAMEWORKS_RECORD),
                ):
                    reading.notes.extend(Note(name, message.format(n), None) for n in sorted(names))
            readings.append(reading)
        if not isinstance(output, dict):
            return readings[0]
        values: dict[str, float] = {}
        for reading in readings:
            assert isinstance(reading.value, dict)
            values |= reading.value
        return Reading(values, [note for reading in readings for note in reading.notes])

    def _sort(self, states: dict[_Key, _State]) -> tuple[list[_State], list[_Key]]:
        """Return the logs as the warm-up left them, and the other variables that it changed."""
        logs, others = {}, []
        for key, now in states.items():
            if (then := self._changed.get(key)) is None:
                continue
            start = self._start.get(key)
            if _is_log(then, now) and (start is None or start.size != now.size):
                logs[id(now.variable.value)] = then._replace(variable=now.variable)
            elif _was_changed(start, then, now):
                others.append(key)
        return list(logs.values()), others

    def _needs_whole(
        self, output: str | None, states: dict[_Key, _State], logs: list[_State]
    ) -> bool:
        """Return whether the output may be leaving the warm-up out itself."""
        reachable = self._reachable[output]
        owners = {key[1] for key in self._start}  # Not the rows that were added to a log.
        others = {s.variable.name for s in states.values()} - {s.variable.name for s in logs}
        return (
            not reachable.used_by_position <= others
            or self._records.needs_whole(reachable.attributes)
            or any(
                key not in self._start or self._start[key].size != state.size
                for key, state in states.items()
                if key[1] in owners and is_number(state.variable.value) and not self._resets
            )
        )

    @contextmanager
    def _without_warmup(self, logs: list[_State]) -> Iterator[None]:
        for log in logs:
            del log.variable.value[: len(log.items or ())]
        try:
            with self._records.without_warmup():
                yield
        finally:
            for log in logs:
                log.variable.value[:0] = log.items

    def _check_not_counter(self, reading: Reading, key: _Key, variable: Variable) -> None:
        """Refuse an output that is simply a total from time 0, since that is certainly wrong."""
        value = reading.value
        if isinstance(value, dict) and key[0] is not None:
            value = value[key[0]]
        is_total = key in self._growing and is_number(variable.value) and value == variable.value
        still_rises = is_total and variable.value > self._changed[key].size
        if still_rises and variable.name in counters_of(self._model):
            raise _cannot_remove(f"{variable.name!r}, which an output reads")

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
                if self._records.is_record(variable.name, reachable.attributes):
                    continue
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
