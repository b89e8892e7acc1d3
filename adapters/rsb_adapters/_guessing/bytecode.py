"""What a user's function does, as far as its compiled code shows. Workers may lack its source."""

from __future__ import annotations

import dis
import functools
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType

_BY_POSITION = {"enumerate", "iloc", "islice", "slice", "tail", "xs", "zip"}
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")
_NAMED = ("LOAD_ATTR", "LOAD_DEREF", "LOAD_GLOBAL")


def names_in_code(code: CodeType) -> tuple[set[str], set[str]]:
    """Return the names and the strings in a function's code, and in the functions within it."""
    names, strings, constants = set(code.co_names), set(), list(code.co_consts)
    while constants:
        constant = constants.pop()
        if isinstance(constant, str):
            strings.add(constant)
        elif isinstance(constant, tuple | frozenset):
            constants += constant
        elif isinstance(constant, CodeType):
            names.update(constant.co_names)
            constants += constant.co_consts
    return names, strings


@functools.lru_cache(256)
def used_by_position(code: CodeType) -> frozenset[str | None]:
    """Return the names of what the code indexes, and None if it uses positions in any other way.

    The other ways are to slice, to pair entries off, and to subtract from a length. A text key,
    ``row[1]`` for each row, and ``stations[0].waits`` pick no entry of a log, so they do not count.
    """
    found: set[str | None] = set()
    for own, steps in _instructions(code):
        if _BY_POSITION.intersection(own.co_names):
            found.add(None)
        rows = {
            _first(after.argval) for step, after in pairwise(steps) if step.opname == "FOR_ITER"
        }
        lengths = {_start(step) for step in steps if step.argval == "len"}
        for i, step in enumerate(steps):
            is_slice = step.opname.endswith("_SLICE") or isinstance(step.argval, slice)
            if is_slice or (_is_operator(step, "-") and _start(step) in lengths):
                found.add(None)
            elif step.opname == "BINARY_SUBSCR" or _is_operator(step, "[]"):
                container, key, after = steps[i - 2], steps[i - 1], steps[i + 1]
                is_field = isinstance(key.argval, str) or _first(container.argval) in rows
                if (key.opname in _CONSTANTS and is_field) or after.opname == "LOAD_ATTR":
                    continue
                is_named = container.opname in _NAMED and _start(container) == _start(step)
                found.add(container.argval if is_named else None)
    return frozenset(found)


def _instructions(code: CodeType) -> Iterator[tuple[CodeType, list[dis.Instruction]]]:
    """Yield the code and that of the functions within it, each with its instructions."""
    yield code, [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_operator(step: dis.Instruction, operator: str) -> bool:
    return step.opname == "BINARY_OP" and step.argrepr == operator


def _start(step: dis.Instruction) -> object:
    """Return where in the source the instruction's expression begins."""
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _first(argument: object) -> object:
    """Return an instruction's first argument: from Python 3.13, one may name two variables."""
    return argument[0] if isinstance(argument, tuple) and argument else argument
