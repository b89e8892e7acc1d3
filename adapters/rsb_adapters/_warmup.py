"""Leaving the warm-up out of the outputs.

When the warm-up ends, the result's ``reset_statistics()`` is called, or else the lists that the
model returned are emptied. The framework's own records are reset then, or cut while they are read.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import rsb_asktell as rsb
from rsb_adapters._guessing import Guess
from rsb_adapters._output import Output, Reading, look_up, read, readers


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
        raise rsb.SettingError(
            f"warmup= cannot take the warm-up out of {reprlib.repr(records)}: keep observations in "
            "lists, or return an object with a method reset_statistics()."
        )


class FrameworkRecords:
    """What a framework records, and gives to an output without the warm-up. Here, nothing."""

    def end_warmup(self) -> None:
        """Reset the records, or note how far they have come."""

    def without_warmup(self) -> AbstractContextManager[None]:
        """Within the block, the records that were not reset lack their warm-up."""
        return nullcontext()


def read_after_warmup(
    output: Output,
    result: Any,
    offered: Mapping[str, Any],
    records: FrameworkRecords,
    guesses: Mapping[str | None, Guess],
    find: Callable[[Any, str], Any] = look_up,
) -> Reading:
    """Return the outputs, as `read` does, with the warm-up cut from the framework's ``records``.

    For programs of 0.3.0, an output's guess may cut other lists too, or leave the records whole.
    """

    def read_one(name: str | None, single: Output) -> Reading:
        guess = guesses.get(name, Guess())
        with guess.cutting_logs(), nullcontext() if guess.whole else records.without_warmup():
            reading = read(single, result, offered, find)
        reading.notes.extend(guess.notes)
        return reading

    if not isinstance(output, dict):
        return read_one(None, output)
    values, notes = {}, []
    for name, reader in output.items():
        reading = read_one(name, {name: reader})
        assert isinstance(reading.value, dict)
        values[name] = reading.value[name]
        notes += reading.notes
    return Reading(values, list(dict.fromkeys(notes)))  # Outputs that share a list share its note.
