"""Deciding, for each output, whether to cut the lists that it reads or to leave them whole."""

from __future__ import annotations

import math
import operator
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rsb_adapters._guessing.reachable import Reachable, Variable
from rsb_adapters._output import Note, Reader, is_number, wanted_by

_Key: TypeAlias = tuple[str | None, int, object]  # The output, the id of an owner, and its key.

_CUT_LIST = (
    "The list {!r} was cut on a guess: an output read it without its entries from the warm-up. "
    "That is wrong if the output needs them, as a balance does."
)
_WHOLE_VARIABLE = (
    "An output reads {!r} as it stands at the end. If it is a total or a log, it includes the "
    "warm-up."
)
_WHOLE_RECORD = (
    "An output gets {!r} with the warm-up left in, since it also uses positions, the clock or a "
    "number that changed. Make sure that the function leaves the warm-up out itself."
)


class _State(NamedTuple):
    """A variable at one moment."""

    variable: Variable
    size: float  # Changes when the value does, and grows when something is added to it.
    items: tuple[Any, ...] | None  # Those of a list.


class Guess(NamedTuple):
    """How to read one output. By default, nothing is guessed."""

    logs: Sequence[_State] = ()  # The lists to cut, as the warm-up left them.
    whole: bool = False  # Whether even the framework's records keep their warm-up.
    notes: Sequence[Note] = ()

    @contextmanager
    def cutting_logs(self) -> Iterator[None]:
        """Within the block, the logs lack their entries from the warm-up."""
        for log in self.logs:
            del log.variable.value[: len(log.items or ())]
        try:
            yield
        finally:
            for log in self.logs:
                log.variable.value[:0] = log.items


class Guesser:
    """Watches the variables that the outputs of a SimPy model read. Subclasses serve the others.

    Make one before the run, call `end_warmup` after the warm-up, and `guesses` after the run.
    A list of numbers, tuples or dicts that has only been appended to is a log, and is cut. But an
    output that uses positions, the clock, or anything else that has changed may be leaving the
    warm-up out itself, so it reads everything whole. Either way it gets a note. No variable is cut
    or noted if the result has ``reset_statistics()``.

    Parameters
    ----------
    outputs : dict
        The path or function of each output to watch.
    model : callable
        The user's model.
    result : object
        What the model returned.
    keywords : dict
        What a function may ask for beside the result.
    """

    _clocks: tuple[str, ...] = ()  # The variables that hold the time, which needs no note.
    _reset_remedy = (
        "Let the model return an object with a method reset_statistics(), which resets all that "
        "should lose its warm-up and leaves the rest."
    )
    _log_remedy = "For a log of observations, it is enough to return the list."

    def __init__(
        self,
        outputs: Mapping[str | None, Reader],
        model: object,
        result: Any,
        keywords: Mapping[str, Any],
    ) -> None:
        self._outputs, self._result, self._keywords = outputs, result, keywords
        self._resets = hasattr(result, "reset_statistics")
        self._reachable = {
            name: Reachable(reader, model, self._closed_types()) for name, reader in outputs.items()
        }
        for reachable in self._reachable.values():
            reachable.variables([])  # So that `_given` is told the attributes.
        self._start = self._states()
        self._changed: dict[_Key, _State] = {}  # As they were at the end of the warm-up.

    def end_warmup(self) -> None:
        """Note what the warm-up has changed."""
        if self._resets:
            return
        for key, state in self._states().items():
            before = self._start[key].size if key in self._start else 0
            if state.size != before or state.items:
                self._changed[key] = state

    def guesses(self) -> dict[str | None, Guess]:
        """Return how to read each output that is watched."""
        states = self._states()
        return {
            output: self._guess(output, {key: states[key] for key in states if key[0] == output})
            for output in self._outputs
        }

    def _guess(self, output: str | None, states: dict[_Key, _State]) -> Guess:
        logs, others = self._sort(states)
        # A list that was emptied explicitly has no entries from the warm-up.
        log_labels = {log.variable.label for log in logs if log.items}
        if not others and not self._needs_whole(output, states, logs):
            message = f"{_CUT_LIST} {self._reset_remedy} {self._log_remedy}"
            return Guess(logs, notes=_notes(message, log_labels))
        labels = {variable.label for variable in others if variable.name not in self._clocks}
        notes = _notes(f"{_WHOLE_VARIABLE} {self._reset_remedy}", labels or log_labels)
        notes += _notes(_WHOLE_RECORD, self._records_read(self._reachable[output].attributes))
        return Guess(whole=True, notes=notes)

    def _sort(self, states: dict[_Key, _State]) -> tuple[list[_State], list[Variable]]:
        """Return the logs as the warm-up left them, and the other variables that it changed."""
        logs, others = {}, []
        for key, now in states.items():
            if (then := self._changed.get(key)) is None:
                continue
            start = self._start.get(key)
            if _is_log(then, now) and (start is None or start.size != now.size):
                logs[id(now.variable.value)] = then._replace(variable=now.variable)
            elif _was_changed(start, then, now):
                others.append(now.variable)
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
            or self._counts_from_zero(reachable.attributes)
            or any(
                key not in self._start or self._start[key].size != state.size
                for key, state in states.items()
                if key[1] in owners and is_number(state.variable.value) and not self._resets
            )
        )

    def _states(self) -> dict[_Key, _State]:
        states = {}
        for output, reachable in self._reachable.items():
            given = self._given(reachable.attributes)
            given += wanted_by(self._outputs[output], self._keywords).items()
            for variable in reachable.variables(given):
                if self._is_record(variable.name, reachable.attributes):
                    continue
                if not math.isnan(size := _size(variable.value, reachable.attributes)):
                    items = tuple(variable.value) if isinstance(variable.value, list) else None
                    states[output, id(variable.owner), variable.key] = _State(variable, size, items)
        return states

    # What differs between frameworks. The `attributes` are those that an output names.

    def _closed_types(self) -> tuple[type, ...]:
        """Return the types that hold the framework's records, and are not looked into."""
        return ()

    def _given(self, attributes: set[str]) -> list[tuple[str, object]]:
        """Return the objects that the output gets beside its keywords, each with a label."""
        return [("result", self._result)]

    def _records_read(self, attributes: set[str]) -> set[str]:
        """Return the attributes that lead to records which are cut only while they are read."""
        return set()

    def _is_record(self, name: str, attributes: set[str]) -> bool:
        """Return whether the output means one of the framework's records by ``name``."""
        return False

    def _counts_from_zero(self, attributes: set[str]) -> bool:
        """Return whether the output reads something of the framework's that spans the whole run."""
        return "now" in attributes


def _notes(message: str, labels: set[str]) -> list[Note]:
    # On all outputs, since a result shows no note on an output that it merely reports.
    return [Note(None, message.format(label), None) for label in sorted(labels)]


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
